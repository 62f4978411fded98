"""Readings: the parses that differ in what counts, each shown by its best tree and weighed by all of them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import NamedTuple, cast

from attrs import evolve

from deduce import limits
from deduce.core.distinct import distinct_derivations
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.errors import DeduceError, announce
from deduce.forest.parses import Display, Parse
from deduce.forest.shapes import Shapes
from deduce.forest.shares import ShapeSums
from deduce.semirings import INSIDE
from deduce.text.lattice import Lattice
from deduce.trees.tree import Tree

MOST_MISSES = 1000  # readings that are looked at and found too unlikely
MOST_HYPEREDGES = 20_000
SEARCH_BOUND = "the search for readings reached its bound, so there may be more with that share"
ROUNDING = 1e-9
_BYTES_PER_WORD, _FEWEST_WORDS = 1000, 10  # of a parse that is kept


class Likely(NamedTuple):
    parses: list[Parse]
    """The largest share first."""
    complete: bool
    """If not, the search could not prove that there are no more."""


def reading_limit(display: Display, max_memory: int | None) -> tuple[int, str]:
    """How many readings fit in memory, and the warning for when there are more."""
    bytes_each = _BYTES_PER_WORD * max(len(display.words), _FEWEST_WORDS)
    most = max(limits.MEMORY.value(max_memory) * limits.MEGABYTE // bytes_each, 1)
    return (
        most,
        f"only the first {most:,} readings with that share are kept; --max-memory makes room for more",
    )


class Readings:
    """The readings by trees, phrases or brackets."""

    gave_up = False

    def __init__(
        self, graph: Hypergraph, display: Display, distinct: str, total: float | None = None
    ) -> None:
        """Shares are of `total`, which is by default the graph's own."""
        self._graph, self._display, self._given_total = graph, display, total
        self._shapes = Shapes(display, distinct)
        self._sums = ShapeSums(graph, self._shapes)

    @cached_property
    def are_derivations(self) -> bool:
        """Is every derivation a reading of its own?"""
        display, distinct = self._display, self._shapes.distinct
        if display.one_each and distinct == "trees":
            return True
        if display.labels is not None or not (best := self._graph.best()) or display.tree(best):
            return False
        if distinct != "trees":
            raise DeduceError(f"these parses are proofs with no constituents, so they have no {distinct}")
        return True

    @cached_property
    def _total(self) -> float:
        return self._graph.total(INSIDE) if self._given_total is None else self._given_total

    def derivations(self) -> Iterator[Derivation]:
        """The best of each reading, best first."""
        if self.are_derivations:
            return self._graph.derivations()
        return (derivation for derivation, _ in distinct_derivations(self._graph, self._shapes.of_step))

    def parses(self, shares: bool) -> Iterator[Parse]:
        logprob = math.inf
        for derivation in self.derivations():
            logprob = min(logprob, derivation.logweight)  # tied parses may differ in the last digit
            parse = self._display.parse(derivation, logprob)
            yield self.with_share(parse) if shares else parse

    def with_share(self, parse: Parse) -> Parse:
        if self.are_derivations or not math.isfinite(self._total):
            return evolve(parse, share=self._share(parse.logprob))
        # The tree alone does not say where in a lattice it lies, nor what spans its nodes have if they need not nest.
        words = self._display.words
        is_lattice = isinstance(words, Lattice) and not words.is_of_letters
        if parse.derivation and (is_lattice or not self._display.nests):
            shape = parse.derivation.fold(self._shapes.of_step)
            return evolve(parse, share=self._share(self._sums.log_total(shape)))
        if is_lattice:
            return parse
        return evolve(parse, share=self._share(self.log_weight(parse.tree)))

    def log_weight(self, tree: Tree) -> float:
        """The log weight of all the derivations that have this tree's reading."""
        return self._sums.log_total(self._shapes.of_tree(self._display.as_in_chart(tree)))

    def _share(self, log: float) -> float | None:
        return min(math.exp(log - self._total), 1.0) if math.isfinite(self._total) else None

    def likely(self, least: float, max_memory: int | None) -> Likely:
        self._graph.finite_total(INSIDE)
        least *= 1 - ROUNDING
        most, too_many = reading_limit(self._display, max_memory)
        if self.are_derivations:
            ranked = itertools.takewhile(
                lambda parse: cast(float, parse.share) >= least, self.parses(shares=True)
            )
            found = list(itertools.islice(ranked, most + 1))
            if len(found) > most:
                announce(too_many)
            return Likely(found[:most], complete=len(found) <= most)
        # No reading that is still to come can have more than the share that is left.
        narrowed, lost = self._narrowed(least)
        left, found, misses = lost + cast(float, narrowed._share(narrowed._graph.total(INSIDE))), [], 0
        for parse in narrowed.parses(shares=True):
            if left < least or misses == MOST_MISSES or len(found) == most:
                break
            left -= (share := cast(float, parse.share))
            parse = self.with_share(parse) if lost and share + lost >= least else parse
            if cast(float, parse.share) >= least:
                found.append(parse)
            else:
                misses += 1
        else:
            left = lost  # all were seen, whatever rounding has left over
        if left >= least:
            announce(too_many if len(found) == most else SEARCH_BOUND)
        return Likely(sorted(found, key=lambda parse: -round(cast(float, parse.share), 12)), left < least)

    def _narrowed(self, least: float) -> "tuple[Readings, float]":
        """The readings whose every bracket is likely enough. A large forest is first cut, which loses some share."""
        graph, lost = self._graph, 0.0
        if graph.size()[1] > MOST_HYPEREDGES and (smaller := graph.above(math.log(least * 1e-4))).proved():
            graph, lost = smaller, max(1 - cast(float, self._share(smaller.total(INSIDE))), ROUNDING * least)
        posteriors: dict[Hashable, float] = defaultdict(float)
        for item, log in limits.timed(graph.marginals(INSIDE).items()):
            posteriors[self._shapes.mark(item)] += math.exp(log)
        posteriors[None] = 1
        floor = least - min(lost, least / 2)
        kept = Stored.trimmed(
            graph.goal, lambda item: graph.edges(item) if posteriors[self._shapes.mark(item)] >= floor else ()
        )
        return Readings(kept, self._display, self._shapes.distinct, self._total), lost
