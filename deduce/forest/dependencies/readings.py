"""Listing the readings by dependencies, each with its share and its difference from the first."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import cast

from attrs import evolve

from deduce.core.distinct import distinct_derivations
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.errors import DeduceError, announce
from deduce.forest.dependencies.differences import DependencyTree, wordings
from deduce.forest.dependencies.heads import heads_by
from deduce.forest.dependencies.shares import ReadingSums, of_items
from deduce.forest.dependencies.structures import ILL_FORMED, Structure, Structures
from deduce.forest.dependencies.well_formed import phrases_like
from deduce.forest.parses import Display, Parse
from deduce.forest.readings import MOST_MISSES, ROUNDING, SEARCH_BOUND, Likely, reading_limit
from deduce.semirings import INSIDE
from deduce.trees.heads import HeadRules

FEWEST_READINGS = 5
"""If the model's usual threshold leaves fewer readings than this, a lower one is tried."""
MOST_HYPEREDGES = 50_000  # for an exact share
MOST_TREES = 1000  # that are summed, where the inside algorithm cannot follow a reading
_FLOORS = (1e-5, 1e-4, 1e-3, 1e-2)
_MOST_STEPS = 30_000  # from one well-formed reading to the next
_Found = tuple[Derivation, Structure]


class _TooManySteps(Exception):
    pass


class DependencyReadings:
    """The readings of a sentence. Its `graphs` are from searches with ever lower thresholds."""

    def __init__(
        self,
        graphs: Sequence[Callable[[], Hypergraph]],
        given: int,
        display: Display,
        rules: HeadRules | None,
    ) -> None:
        """`given` is the index of the forest's own graph. Shares are of that, or of a later one if that is needed."""
        self._graphs, self._widest, self._display = graphs, given, display
        heads = heads_by(rules or HeadRules.load())
        self._structures = self._checked_structures = Structures(display, heads)
        if best := graphs[given]().best():
            if not (tree := display.tree(best)):
                raise DeduceError(
                    "these parses are proofs with no constituents, so they have no dependencies"
                )
            heads.check(tree)
            if display.is_trained and not self._structures.is_lattice:
                self._checked_structures = Structures(display, heads, phrases_like(tree))
        self._found: list[_Found] = []
        self._coming = self._search()
        self.gave_up = False

    def _search(self) -> Iterator[_Found]:
        """What only a lower threshold finds comes last: among so unlikely trees, the model's order says little."""
        seen = {reading for _, reading in self._found}
        for number, graph in enumerate(self._graphs):
            if number > self._widest and len(seen) >= FEWEST_READINGS:
                return
            self._widest = max(number, self._widest)
            for derivation, reading in self._well_formed(graph()):
                if reading not in seen:
                    seen.add(reading)
                    yield derivation, reading

    def _well_formed(
        self, graph: Hypergraph, original: Callable[[Item], Item] = lambda item: item
    ) -> Iterator[_Found]:
        steps = 0

        def structure(item: Item, edge: Hyperedge, below: Sequence[Structure]) -> Structure:
            nonlocal steps
            if (steps := steps + 1) > _MOST_STEPS and self._checked_structures is not self._structures:
                raise _TooManySteps
            return self._checked_structures.of_step(original(item), edge, below)

        try:
            for derivation, found in distinct_derivations(graph, structure):
                if found is not ILL_FORMED:
                    steps = 0
                    yield derivation, found.reading
        except _TooManySteps:
            self.gave_up = True

    def _listed(self) -> Iterator[_Found]:
        for number in itertools.count():
            try:
                self._found += itertools.islice(self._coming, max(number + 1 - len(self._found), 0))
            except BaseException:  # such as a time limit, after which the generator would seem to have ended
                self._coming = self._search()
                raise
            if number == len(self._found):
                return
            yield self._found[number]

    @cached_property
    def _graph(self) -> Hypergraph:
        """The graph that shares are of. It does not depend on how many readings are asked for."""
        if self._widest + 1 < len(self._graphs):
            list(itertools.islice(self._listed(), FEWEST_READINGS))
        return self._graphs[self._widest]()

    def derivations(self) -> Iterator[Derivation]:
        yield from (derivation for derivation, _ in self._listed())
        if self.gave_up:
            announce("the search for well-formed readings reached its bound, so there may be more")

    def parses(self, shares: bool) -> Iterator[Parse]:
        parses = map(self._display.parse, self.derivations())
        return (self.with_share(parse) if shares else parse for parse in self._compared(parses))

    def graphs(self) -> Iterator[tuple[Parse, Hypergraph]]:
        """Each reading of a row of words, with the hypergraph of its derivations."""
        sums = ReadingSums(self._graph, self._structures)
        return ((parse, sums.derivations(self._reading_of(parse))) for parse in self.parses(shares=False))

    def _compared(self, parses: Iterator[Parse]) -> Iterator[Parse]:
        """In a lattice, a reading is compared with the first that has its words."""
        firsts: dict[frozenset[object], DependencyTree] = {}
        said: set[str] = set()
        for parse in parses:
            tags = () if self._structures.is_lattice else map(self._structures.heads.name, parse.tree.tags())
            conjunctions = {at for at, tag in enumerate(tags) if tag == "CC"}
            tree = DependencyTree(reading := self._reading_of(parse), self._display.words, conjunctions)
            first = firsts.setdefault(reading.words, tree)
            parts = (
                [] if reading.words == next(iter(firsts)) else [f"its words are {tree.quoted(tree.words)}"]
            )
            texts = (
                ["; ".join(parts)]
                if first is tree
                else ("; ".join([*parts, own]) for own in wordings(tree, first))
            )
            said.add(text := next((own for own in texts if own not in said), ""))
            yield evolve(parse, difference=text or None)

    def _reading_of(self, parse: Parse) -> Structure:
        if parse.derivation:
            return parse.derivation.fold(self._structures.of_step).reading
        if self._structures.is_lattice:
            raise DeduceError("a tree does not say where in a lattice it lies")
        return self._structures.of_tree(parse.tree).reading

    def with_share(self, parse: Parse) -> Parse:
        if not math.isfinite(total := self._graph.total(INSIDE)):
            return parse
        log, is_whole = self._log_weight(self._reading_of(parse))
        log = log if is_whole else max(log, parse.logprob)
        return evolve(parse, share=min(math.exp(log - total), 1.0), share_complete=is_whole)

    def _log_weight(self, reading: Structure) -> tuple[float, bool]:
        """The log weight of a reading's derivations, and whether that is of them all."""
        if self._display.nests and not self._structures.is_lattice:
            return self._sums[0].log_total(reading), self._sums[1]
        return self._of_best_trees[0].get(reading, -math.inf), self._of_best_trees[1]

    @cached_property
    def _sums(self) -> tuple[ReadingSums, bool]:
        """Over the whole graph, or if that is too large, over its likely items."""
        kept = graph = self._graph
        for floor in _FLOORS:
            if kept.size()[1] <= MOST_HYPEREDGES or not (smaller := graph.above(math.log(floor))).proved():
                break
            kept = smaller
        return ReadingSums(kept, self._structures), kept is graph

    @cached_property
    def _of_best_trees(self) -> tuple[dict[Structure, float], bool]:
        sums, derivations = dict[Structure, float](), self._graph.derivations()
        for derivation in itertools.islice(derivations, MOST_TREES):
            reading = derivation.fold(self._structures.of_step).reading
            sums[reading] = INSIDE.plus(sums.get(reading, -math.inf), derivation.logweight)
        return sums, not next(derivations, None)

    def likely(self, least: float, max_memory: int | None) -> Likely:
        """Ill-formed readings are weighed too, since no reading to come can have more than the share that is left."""
        self._graph.finite_total(INSIDE)
        least, left, misses, found = least * (1 - ROUNDING), 1.0, 0, list[Parse]()
        most, too_many = reading_limit(self._display, max_memory)
        is_whole = True
        seen: set[Structure] = set()
        for derivation, structure in distinct_derivations(self._graph, self._structures.of_step):
            if left < least or misses == MOST_MISSES // (1 if is_whole else 10) or len(found) == most:
                break
            if structure.reading not in seen:
                seen.add(structure.reading)
                parse = self.with_share(self._display.parse(derivation))
                left, is_whole = left - cast(float, parse.share), parse.share_complete
                if cast(float, parse.share) < least:
                    misses += 1
                elif shown := self._well_formed_like(derivation, structure.reading):
                    found.append(self.with_share(self._display.parse(shown)))
        else:
            left = 0 if is_whole else left  # all were seen, whatever rounding has left over
        if not (complete := left < least and not self.gave_up):
            announce(too_many if len(found) == most else SEARCH_BOUND)
        found.sort(key=lambda parse: -round(cast(float, parse.share), 12))
        return Likely(list(self._compared(iter(found))), complete)

    def _well_formed_like(self, best: Derivation, reading: Structure) -> Derivation | None:
        """The best well-formed derivation of a reading, given its best of all."""
        if best.fold(self._checked_structures.of_step) is not ILL_FORMED:
            return best
        if not self._display.nests:
            return next((derivation for derivation, own in self._listed() if own == reading), None)
        found = next(self._well_formed(self._sums[0].derivations(reading), lambda part: part[0]), None)
        return found and of_items(found[0])
