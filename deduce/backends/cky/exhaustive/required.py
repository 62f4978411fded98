"""Required spans in a compiled chart: their few cells are closed again in Python.

In such a cell, a symbol has a value for each set of labels that its chain must still meet. The
chart keeps the one with all of them, which is what wider spans build on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deduce.backends.cky.arrays.table import Table
from deduce.core.equations import solve
from deduce.grammar.arrays import Array
from deduce.rules.constraints import Constraints, Needs


class State(NamedTuple):
    symbol: int
    needs: Needs


class RequiredCell:
    def __init__(self, table: Table, constraints: Constraints, start: int, end: int) -> None:
        """A cell is made when its width has been combined, and not yet closed."""
        self._table, self._constraints = table, constraints
        self.start, self.end, self._needs = start, end, constraints.needs()[start, end]
        self._direct = self._values(table)
        self._inside: dict[State, float] = {}
        self._scale_then = 0.0
        self._children: dict[int, list[tuple[float, int]]] = {}

    def close(self) -> None:
        """inside[A, needs] = direct[A] if A meets the last need, + w * inside[B, what A leaves] for A -> B."""
        table, weights = self._table, self._table.weights
        alive = np.flatnonzero(self._values(table) > weights.arithmetic.zero).tolist()
        self._children = {symbol: [] for symbol in alive}
        chains = zip(
            weights.shape.chain_parent.tolist(), weights.shape.chain_child.tolist(), weights.chain_values
        )
        for parent, child, value in chains:
            if parent in self._children and child in self._children:
                self._children[parent].append((value, child))

        def terms(state: State) -> Iterator[tuple[float, list[State]]]:
            if not self._left(state):
                yield weights.decode(self._direct[state.symbol]), []
            yield from ((value, [child]) for value, child in self._steps(state))

        self._inside = solve([State(symbol, self._needs) for symbol in alive], terms, weights.semiring)
        self._store(table, {symbol: self._inside[State(symbol, self._needs)] for symbol in alive})
        self._scale_then = self._scale()

    def log(self, symbol: int, needs: Needs) -> float:
        value: float = self._inside.get(State(symbol, needs), -np.inf) + self._scale_then
        return value

    def outside(self, above: Table) -> dict[State, float]:
        """The outside value of each state, from what wider spans have passed to this cell of `above`."""
        weights, tops = self._table.weights, self._values(above)
        uses: dict[State, list[tuple[float, list[State]]]] = {
            state: ([(weights.decode(tops[state.symbol]), [])] if state.needs == self._needs else [])
            for state in self._inside
        }
        for state in self._inside:
            for value, child in self._steps(state):
                uses[child].append((value, [state]))
        return solve(uses, uses.__getitem__, weights.semiring)

    def store_outside(self, table: Table, outside: dict[State, float]) -> None:
        """Store the outside values of the states that have met every need, which alone reach narrower spans."""
        self._store_sums(table, {state: value for state, value in outside.items() if not self._left(state)})

    def store_marginals(self, table: Table, outside: dict[State, float]) -> None:
        times, scale = self._table.weights.semiring.times, self._scale()
        self._store_sums(
            table, {state: times(value, self.log(*state) - scale) for state, value in outside.items()}
        )

    def _scale(self) -> float:
        """The log of what the chart's values leave out for these words. It can change as wider spans are filled."""
        return float(self._table.scale[self.end] - self._table.scale[self.start])

    def _left(self, state: State) -> Needs:
        return self._constraints.still_needed(state.needs, self._table.weights.shape.symbols[state.symbol])

    def _steps(self, state: State) -> list[tuple[float, State]]:
        needs = self._left(state)
        return [(value, State(child, needs)) for value, child in self._children[state.symbol]]

    def _values(self, table: Table) -> Array:
        return np.asarray(table.chart.values[table.chart.rows[self.end - self.start] + self.start])

    def _store(self, table: Table, values: dict[int, float]) -> None:
        places = table.chart.rows[self.end - self.start, list(values)] + self.start
        table.chart.values[places] = table.weights.encode(list(values.values()))

    def _store_sums(self, table: Table, values: dict[State, float]) -> None:
        semiring = table.weights.semiring
        sums = dict.fromkeys(self._children, semiring.zero)
        for state, value in values.items():
            sums[state.symbol] = semiring.plus(sums[state.symbol], value)
        self._store(table, sums)
