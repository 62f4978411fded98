"""A pruned search of one sentence, in either engine.

Both do the same for each span, narrow ones first: build what the gate and the constraints admit,
let the pruners choose, and score the chosen again without the rest.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from deduce.engine.agendas import Filtered
from deduce.engine.loop import run
from deduce.errors import DeduceError
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.edges import RANKING, Hyperedge, snap
from deduce.hypergraph.equations import solve
from deduce.hypergraph.graph import Hypergraph
from deduce.pruning.beam import Beam
from deduce.pruning.coarse_to_fine import CoarseToFine
from deduce.pruning.pruner import Cell, Pruner
from deduce.rules.base import Constituent
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints

Pruning = Sequence[Pruner | CoarseToFine]
Scores = dict[ChartSymbol, float]


def check(grammar: Grammar, pruning: Pruning) -> None:
    """Refuse what cannot work, before any sentence is read."""
    gates = [pruner for pruner in pruning if isinstance(pruner, CoarseToFine)]
    if len(gates) > 1:
        raise DeduceError("give one CoarseToFine with several levels, and not several")
    for gate in gates:
        gate.check(grammar)
    if pruning:
        grammar.derived(_steps_up)


class Search:
    def __init__(
        self,
        sentence: Sentence,
        pruning: Pruning,
        constraints: Constraints,
        compiled: bool,
        max_memory: int | None,
    ) -> None:
        self.sentence, self.constraints = sentence, constraints
        self._compiled, self._max_memory = compiled, max_memory
        self.coarse = next((pruner for pruner in pruning if isinstance(pruner, CoarseToFine)), None)
        self.gate = self.coarse.gate(sentence, compiled, max_memory) if self.coarse else None
        self.pruners = [pruner for pruner in pruning if not isinstance(pruner, CoarseToFine)]
        self.cells: dict[tuple[int, int], Cell] | None = None
        """Set this to a dictionary to have the cells recorded as the pruners saw them."""
        self.built = 0

    def run(self) -> Hypergraph:
        return self._run_compiled() if self._compiled else self._run_agenda()

    def admits(self, item: Constituent) -> bool:
        label = self.sentence.grammar.label(item.symbol)
        return self.constraints.admits(label, item.start, item.end) and (
            not self.gate or self.gate.admits(item)
        )

    def stages(self, cell: Cell) -> Iterator[tuple[Pruner, Cell, Cell]]:
        """Each pruner, with what it is offered and what it leaves."""
        for pruner in self.pruners:
            kept = set(pruner.keep(cell)) if cell.scores else set()
            offered, cell = (
                cell,
                Cell(
                    cell.sentence, cell.start, cell.end, {s: v for s, v in cell.scores.items() if s in kept}
                ),
            )
            yield pruner, offered, cell

    def _keep(self, start: int, end: int, scores: Scores) -> Mapping[Any, float]:
        cell = Cell(self.sentence, start, end, scores)
        if self.cells is not None:
            self.cells[start, end] = cell
        return [cell, *(left for _, _, left in self.stages(cell))][-1].scores

    def _run_agenda(self) -> Hypergraph:
        queue = _CellQueue(self.sentence, self.admits, self._keep)
        chart = run(CKY(self.sentence), Filtered(queue, self.admits), self._max_memory)
        self.built = queue.built
        return chart

    def _run_compiled(self) -> Hypergraph:
        from deduce.compiled import beam, search
        from deduce.compiled.graph import constraint_mask
        from deduce.compiled.table import NO_MASK

        choice: Any = self._keep
        if self.cells is None and not self.pruners:
            choice = search.KEEP_ALL
        elif self.cells is None and len(self.pruners) == 1 and type(only := self.pruners[0]) is Beam:
            merit = beam.Merit(*only.figures(self.sentence))
            choice = search.BeamSettings(merit, min(only.size or 2**62, 2**62), only.margin)
        gate, limit = (
            self.gate.mask() if self.gate else NO_MASK,
            constraint_mask(self.sentence, self.constraints),
        )
        chart, self.built = search.search(self.sentence, gate, limit, choice, self._max_memory)
        return chart


def _steps_up(grammar: Grammar) -> dict[ChartSymbol, list[tuple[ChartSymbol, float]]]:
    """For each symbol, the parents that it has over the same span."""
    steps: dict[ChartSymbol, list[tuple[ChartSymbol, float]]] = {}
    for chain, weight in zip(grammar.binarized.chains, grammar.binarized.chain_values(RANKING)):
        steps.setdefault(chain.child, []).append((chain.production.parent, weight))
    if any(weight > 0 for ways in steps.values() for _, weight in ways):
        best = solve(
            steps, lambda s: [(0.0, ()), *((w, (parent,)) for parent, w in steps.get(s, ()))], RANKING
        )
        if math.inf in best.values():
            raise DeduceError(
                f"{grammar.source}: a cycle weighs more than 1, so items have no best score to prune by"
            )
    return steps


class _CellQueue:
    """A bottom-up agenda for CKY that hands out only the items that the pruners keep."""

    def __init__(
        self,
        sentence: Sentence,
        admits: Callable[[Constituent], bool],
        keep: Callable[[int, int, Scores], Mapping[Any, float]],
    ) -> None:
        self._length, self._admits, self._keep = len(sentence), admits, keep
        self._steps, self._numbers = sentence.grammar.derived(_steps_up), sentence.grammar.binarized.numbers
        self._empty = list(sentence.grammar.binarized.nullable)
        self._cells: dict[tuple[int, int], Scores] = {}
        self._scores: dict[Constituent, float] = {}
        self.built = 0

    def push(self, item: Constituent, edge: Hyperedge) -> None:
        # Steps within a span are the business of `_close`, which has taken them by now.
        if (
            item.start < item.end
            and all(child.start < child.end for child in edge.antecedents)
            and len(edge.antecedents) != 1
        ):
            score = snap(edge.logweight) + sum(self._scores[child] for child in edge.antecedents)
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
        self.built += len(scores)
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
