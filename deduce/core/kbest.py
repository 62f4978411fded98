"""Lazy best-first enumeration of derivations (Huang and Chiang 2005, algorithm 3).

An item's next derivation is either its next hyperedge over the best derivations of the antecedents,
or an earlier derivation with one antecedent moved one rank down. Finding it only ever looks into
parts of the last derivation, which is finite, so cycles need no special care after the first.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator

from deduce import limits
from deduce.core.components import grounded
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.items import Item

Ranks = tuple[int, ...]


class _Progress:
    """How far the enumeration of one item has come."""

    __slots__ = ("candidates", "edges", "exhausted", "found", "ranks", "scores")

    def __init__(self, first: Derivation, score: float, edges: Iterator[tuple[float, Hyperedge]]) -> None:
        self.found = [first]
        self.scores = [score]
        self.ranks: Ranks = (0,) * len(first.children)  # those of the last derivation found
        self.edges = edges
        self.candidates: list[tuple[float, int, Hyperedge, Ranks]] = []
        self.exhausted = False


class Ranking:
    """Lists the derivations of any item, best first, given each item's hyperedges in that order."""

    def __init__(self, ranked: Callable[[Item], Iterator[tuple[float, Hyperedge]]]) -> None:
        self._ranked = ranked
        self._progress: dict[Item, _Progress] = {}
        self._arrival = itertools.count()  # ties are served in order of arrival, so none waits for ever

    def of(self, item: Item) -> Iterator[Derivation]:
        progress = self._start(item)
        while not progress.exhausted:
            yield progress.found[-1]
            limits.check_time()
            self._advance(progress)

    def best(self, item: Item) -> Derivation:
        return self._start(item).found[0]

    def _start(self, root: Item) -> _Progress:
        """Find the best derivation of `root` by following best hyperedges."""
        progress = self._progress
        opened: dict[Item, tuple[float, Hyperedge, Iterator[tuple[float, Hyperedge]]]] = {}
        stack = [root]
        while stack:
            item = stack[-1]
            if item in progress:
                stack.pop()
            elif item in opened:
                score, edge, rest = opened.pop(item)
                self._begin(item, score, edge, rest)
            else:
                edges = self._ranked(item)
                score, edge = next(edges)
                opened[item] = score, edge, edges
                if any(antecedent in opened for antecedent in edge.antecedents):
                    self._start_in_tied_cycle(item)
                else:
                    stack.extend(edge.antecedents)
        return progress[root]

    def _begin(
        self, item: Item, score: float, edge: Hyperedge, rest: Iterator[tuple[float, Hyperedge]]
    ) -> None:
        children = [self._progress[antecedent].found[0] for antecedent in edge.antecedents]
        self._progress[item] = _Progress(Derivation(item, edge, children), score, rest)

    def _start_in_tied_cycle(self, root: Item) -> None:
        """A cycle of weight 1 ties with the way out of it. Take the lowest of the best derivations."""
        ways: list[tuple[Item, float, Hyperedge]] = []
        reached, seen = [root], {root}
        for item in reached:
            score, tied = next(itertools.groupby(self._ranked(item), key=lambda pair: pair[0]))
            for _, edge in tied:
                ways.append((item, score, edge))
                fresh = [
                    a for a in dict.fromkeys(edge.antecedents) if a not in seen and a not in self._progress
                ]
                seen.update(fresh)
                reached.extend(fresh)
        lowest = grounded((item, [a for a in edge.antecedents if a in seen]) for item, _, edge in ways)
        for item, score, edge in (ways[index] for index in lowest.values()):
            self._begin(item, score, edge, self._all_but(item, edge))

    def _all_but(self, item: Item, used: Hyperedge) -> Iterator[tuple[float, Hyperedge]]:
        edges = self._ranked(item)
        yield from itertools.takewhile(lambda pair: pair[1] != used, edges)
        yield from edges

    def _advance(self, root: _Progress) -> None:
        """Find one more derivation, or mark the item as exhausted."""
        stack = [root]
        while stack:
            progress = stack[-1]
            edge, ranks = progress.found[-1].edge, progress.ranks
            # Moving only the last moved antecedent, or a later one, reaches each tuple of ranks once.
            first = max((position for position, rank in enumerate(ranks) if rank), default=0)
            movable = [(p, self._progress[edge.antecedents[p]]) for p in range(first, len(ranks))]
            behind = next((c for p, c in movable if len(c.found) == ranks[p] + 1 and not c.exhausted), None)
            if behind:
                stack.append(behind)
                continue
            stack.pop()
            for position, child in movable:
                rank = ranks[position] + 1
                if rank < len(child.found):
                    score = progress.scores[-1] - child.scores[rank - 1] + child.scores[rank]
                    self._offer(progress, score, edge, (*ranks[:position], rank, *ranks[position + 1 :]))
            if not any(ranks) and (following := next(progress.edges, None)):
                self._offer(progress, *following, (0,) * len(following[1].antecedents))
            self._take_best(progress)

    def _offer(self, progress: _Progress, score: float, edge: Hyperedge, ranks: Ranks) -> None:
        heapq.heappush(progress.candidates, (-score, next(self._arrival), edge, ranks))

    def _take_best(self, progress: _Progress) -> None:
        if not progress.candidates:
            progress.exhausted = True
            return
        cost, _, edge, progress.ranks = heapq.heappop(progress.candidates)
        children = [
            (self._progress.get(antecedent) or self._start(antecedent)).found[rank]
            for antecedent, rank in zip(edge.antecedents, progress.ranks)
        ]
        progress.found.append(Derivation(progress.found[0].item, edge, children))
        progress.scores.append(-cost)
