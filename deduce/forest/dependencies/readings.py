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
from deduce.forest.dependencies.differences import Described, difference
from deduce.forest.dependencies.heads import heads_by
from deduce.forest.dependencies.shares import ReadingSums
from deduce.forest.dependencies.structures import ILL_FORMED, Structure, Structures
from deduce.forest.dependencies.well_formed import phrases_like
from deduce.forest.parses import Display, Parse
from deduce.forest.readings import MOST_MISSES, SEARCH_BOUND, Likely
from deduce.semirings import INSIDE
from deduce.trees.heads import HeadRules

SEVERAL = 5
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
        self, graphs: Sequence[Callable[[], Hypergraph]], own: int, display: Display, rules: HeadRules | None
    ) -> None:
        """Shares are of the graph `own`, or of a later one if that is needed."""
        self._graphs, self._own, self._display = graphs, own, display
        heads = heads_by(rules or HeadRules.load())
        self._structures = self._checking = Structures(display, heads)
        if best := graphs[own]().best():
            if not (tree := display.tree(best)):
                raise DeduceError(
                    "these parses are proofs with no constituents, so they have no dependencies"
                )
            heads.check(tree)
            if display.is_trained and not self._structures.is_lattice:
                self._checking = Structures(display, heads, phrases_like(tree))
        self._found: list[_Found] = []
        self._coming = self._search()
        self.gave_up = False

    def _search(self) -> Iterator[_Found]:
        """What only a lower threshold finds comes last: among so unlikely trees, the model's order says little."""
        seen: set[Structure] = set()
        for number, graph in enumerate(self._graphs):
            if number > self._own and len(seen) >= SEVERAL:
                return
            self._own = max(number, self._own)
            for derivation, reading in self._well_formed(graph()):
                if reading not in seen:
                    seen.add(reading)
                    yield derivation, reading

    def _well_formed(self, graph: Hypergraph) -> Iterator[_Found]:
        steps = 0

        def structure(item: Item, edge: Hyperedge, below: Sequence[Structure]) -> Structure:
            nonlocal steps
            if (steps := steps + 1) > _MOST_STEPS and self._checking is not self._structures:
                raise _TooManySteps
            return self._checking.of_step(item, edge, below)

        try:
            for derivation, found in distinct_derivations(graph, structure):
                if found is not ILL_FORMED:
                    steps = 0
                    yield derivation, found.reading
        except _TooManySteps:
            self.gave_up = True

    def _listed(self) -> Iterator[_Found]:
        for number in itertools.count():
            self._found += itertools.islice(self._coming, max(number + 1 - len(self._found), 0))
            if number == len(self._found):
                return
            yield self._found[number]

    @cached_property
    def _graph(self) -> Hypergraph:
        """The graph that shares are of. It does not depend on how many readings are asked for."""
        if self._own + 1 < len(self._graphs):
            list(itertools.islice(self._listed(), SEVERAL))
        return self._graphs[self._own]()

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
        first, said = None, set[str | None]()
        for parse in parses:
            tags = () if self._structures.is_lattice else map(self._structures.heads.name, parse.tree.tags())
            conjunctions = {at for at, tag in enumerate(tags) if tag == "CC"}
            described = Described(self._reading_of(parse), self._display.words, conjunctions)
            text = difference(described, first) if first else None
            said.add(text := difference(described, first, is_whole=True) if first and text in said else text)
            yield evolve(parse, difference=text)
            first = first or described

    def _reading_of(self, parse: Parse) -> Structure:
        if parse.derivation:
            return self._structures.of_derivation(parse.derivation).reading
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
            reading = self._structures.of_derivation(derivation).reading
            sums[reading] = INSIDE.plus(sums.get(reading, -math.inf), derivation.logweight)
        return sums, not next(derivations, None)

    def likely(self, least: float, max_memory: int | None) -> Likely:
        """Ill-formed readings are weighed too, since no reading to come can have more than the share that is left."""
        self._graph.finite_total(INSIDE)
        least, left, misses, found = least * (1 - 1e-9), 1.0, 0, list[Parse]()
        is_whole = True
        seen: set[Structure] = set()
        for derivation, structure in distinct_derivations(self._graph, self._structures.of_step):
            if left < least or misses == MOST_MISSES // (1 if is_whole else 10):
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
        if left >= least:
            announce(SEARCH_BOUND)
        found.sort(key=lambda parse: -round(cast(float, parse.share), 12))
        return Likely(list(self._compared(iter(found))), left < least)

    def _well_formed_like(self, best: Derivation, reading: Structure) -> Derivation | None:
        if self._checking.of_derivation(best) is not ILL_FORMED:
            return best
        listed = itertools.islice(self._listed(), 4 * SEVERAL)
        return next((derivation for derivation, own in listed if own == reading), None)
