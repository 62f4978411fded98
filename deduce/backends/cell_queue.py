"""The agenda of a grammar's pruned search in plain Python.

Both backends do the same for each span, narrow ones first: build what the span masks
allow, let the pruners choose, and score the chosen again without the rest.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

from deduce.backends.backend import Scores
from deduce.core.edges import Hyperedge
from deduce.core.equations import solve
from deduce.core.items import Constituent
from deduce.core.orders import FLOORED
from deduce.core.pruned_loop import Keep
from deduce.errors import DeduceError
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence


def steps_up(grammar: Grammar) -> dict[ChartSymbol, list[tuple[ChartSymbol, float]]]:
    """The parents that each symbol has over the same span, with the log weights of those steps."""
    steps: dict[ChartSymbol, list[tuple[ChartSymbol, float]]] = {}
    for chain, weight in zip(grammar.binarized.chains, grammar.binarized.chain_values(FLOORED)):
        steps.setdefault(chain.child, []).append((chain.production.parent, weight))
    if any(weight > 0 for ways in steps.values() for _, weight in ways):
        best = solve(
            steps, lambda s: [(0.0, ()), *((w, (parent,)) for parent, w in steps.get(s, ()))], FLOORED
        )
        if math.inf in best.values():
            raise DeduceError(
                f"{grammar.source}: a cycle weighs more than 1, so items have no best score to prune by"
            )
    return steps


class CellQueue:
    """A bottom-up agenda for CKY that hands out only the items that the pruners keep."""

    def __init__(
        self,
        sentence: Sentence,
        admits: Callable[[Constituent], bool],
        keep: Keep,
    ) -> None:
        self._length, self._admits, self._keep = len(sentence), admits, keep
        self._steps, self._numbers = sentence.grammar.derived(steps_up), sentence.grammar.binarized.numbers
        self._empty = list(sentence.grammar.binarized.nullable)
        self._cells: dict[tuple[int, int], Scores] = {}
        self._scores: dict[Constituent, float] = {}

    def push(self, item: Constituent, edge: Hyperedge) -> None:
        # Steps within a span are the business of `_close`, which has taken them by now.
        if (
            item.start < item.end
            and all(child.start < child.end for child in edge.antecedents)
            and len(edge.antecedents) != 1
        ):
            score = FLOORED.lift(edge.logweight, None) + sum(
                self._scores[child] for child in edge.antecedents
            )
            cell = self._cells.setdefault((item.start, item.end), {})
            cell[item.symbol] = max(score, cell.get(item.symbol, -math.inf))

    def __iter__(self) -> Iterator[Constituent]:
        yield from (Constituent(symbol, at, at) for at in range(self._length + 1) for symbol in self._empty)
        for width in range(1, self._length + 1):
            for start in range(self._length - width + 1):
                if direct := self._cells.pop((start, start + width), None):
                    yield from self._choose(direct, start, start + width)

    def _choose(self, direct: Scores, start: int, end: int) -> Iterator[Constituent]:
        scores = self._close(direct, lambda symbol: self._admits(Constituent(symbol, start, end)))
        if end - start < self._length:
            kept = self._keep(
                start, end, {s: scores[s] for s in sorted(scores, key=self._numbers.__getitem__)}
            )
            scores = self._close({s: score for s, score in direct.items() if s in kept}, kept.__contains__)
        for symbol, score in scores.items():
            item = Constituent(symbol, start, end)
            self._scores[item] = score
            yield item

    def _close(self, direct: Scores, allowed: Callable[[ChartSymbol], bool]) -> Scores:
        scores, waiting = dict(direct), deque(direct)
        while waiting:
            child = waiting.popleft()
            for parent, weight in self._steps.get(child, ()):
                if scores[child] + weight > scores.get(parent, -math.inf) and allowed(parent):
                    scores[parent] = scores[child] + weight
                    waiting.append(parent)
        return scores
