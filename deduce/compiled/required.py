"""Required spans in a compiled chart: their few cells are closed again in Python."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from deduce.compiled.layout import Array
from deduce.compiled.table import Table
from deduce.grammar.grammar import Grammar
from deduce.hypergraph.equations import solve
from deduce.rules.constraints import Needs, still_needed

State = tuple[int, Needs]
"""A symbol, and the labels that its chain must still meet."""


class RequiredCells:
    def __init__(self, table: Table, grammar: Grammar, required: Mapping[tuple[int, int], Needs]) -> None:
        self._table, self._grammar, self._required = table, grammar, required
        self._before: dict[int, Array] = {}
        self.below: dict[tuple[int, int], dict[State, Any]] = {}
        """For each required span, the values on the way down its chains."""

    def before_closing(self, width: int) -> None:
        self._before = {
            start: self._cell(start, width) for start, end in self._required if end - start == width
        }

    def after_closing(self, width: int) -> None:
        table = self._table
        for start, before in self._before.items():
            span = start, start + width
            alive = np.flatnonzero(self._cell(start, width) > table.weights.ring.zero).tolist()
            tops = [(symbol, self._required[span]) for symbol in alive]
            values = self._solve(tops, before)
            at = table.chart.rows[width, alive] + start
            table.chart.values[at] = table.weights.encode([values[top] for top in tops])
            scale = table.scale[span[1]] - table.scale[start]
            self.below[span] = {state: value + scale if scale else value for state, value in values.items()}

    def _cell(self, start: int, width: int) -> Array:
        chart = self._table.chart
        return np.asarray(chart.values[chart.rows[width] + start])

    def _solve(self, tops: list[State], before: Array) -> dict[State, Any]:
        weights = self._table.weights
        tables = weights.tables
        children: dict[int, list[tuple[Any, int]]] = {symbol: [] for symbol, _ in tops}
        for parent, child, value in zip(
            tables.chain_parent.tolist(), tables.chain_child.tolist(), weights.chain_values
        ):
            if parent in children and child in children:
                children[parent].append((value, child))

        def terms(state: State) -> Iterator[tuple[Any, list[State]]]:
            symbol, needs = state
            needs = still_needed(needs, self._grammar.label(tables.symbols[symbol]))
            if not needs:
                yield weights.decode(before[symbol]), []
            for value, child in children[symbol]:
                yield value, [(child, needs)]

        return solve(tops, terms, weights.semiring)
