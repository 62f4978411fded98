"""One chart of numbers, and the memory that it lives in."""

import math
import weakref

import numpy as np

from deduce import limits
from deduce.compiled.backtrace import items_above
from deduce.compiled.lanes import LANES
from deduce.compiled.layout import FROZEN, Array, Mask, Rows
from deduce.compiled.rings import SumProduct
from deduce.compiled.tables import INDEX, Weights

NO_MASK = Mask(np.empty(0), np.empty((0, 0), INDEX), np.empty(0, np.int32), 0.0)
_NEVER = 2**30
_MOST_SPARES = 4
_spares: list[Array] = []


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def borrow(owner: object, size: int) -> Array:
    """Uninitialised floats for as long as `owner` lives. Fresh pages cost as much as parsing does."""
    try:
        block = _spares.pop()
    except IndexError:
        block = np.empty(0)
    if len(block) < size + LANES:
        block = np.empty(size + LANES)
    weakref.finalize(owner, _give_back, block)
    aligned = -block.ctypes.data // 8 % LANES
    return block[aligned : aligned + size]


def _give_back(block: Array) -> None:
    if len(_spares) < _MOST_SPARES:
        _spares.append(block)


class Table:
    """The values of all items in one ring."""

    chart: Rows

    def __init__(self, weights: Weights, length: int) -> None:
        self.weights, self.length = weights, length
        self.scale = np.zeros(length + 1)
        """Values leave out a factor for each word; this is the log of those up to each position."""
        self.ends: list[int] = []
        """Where the rows of each width end."""

    @classmethod
    def empty(cls, weights: Weights, length: int, max_memory: int | None, beam: int | None = None) -> "Table":
        """A chart with room for every item that could be proved, or kept by a beam. It holds those over no words."""
        tables, zero = weights.tables, weights.ring.zero
        symbols, row = len(tables.symbols), padded(length + 1)
        rows_of_width = (min(tables.wide_symbols, (beam or symbols) * starts) for starts in range(1, length))
        size = (3 * symbols + 3) * row + sum(n * padded(starts) for starts, n in enumerate(rows_of_width, 1))
        needed = (8 * size + 4 * symbols * (length + 1)) / limits.MEGABYTE
        limits.MEMORY.check(needed, f"a chart of up to {needed:,.0f} MB for {length:,} words", max_memory)
        table = cls(weights, length)
        values, used = borrow(table, size), row + LANES
        values[:used] = zero
        rows = np.zeros((length + 1, symbols), INDEX if size < 2**32 else np.int64)
        narrowest, widest = np.full(symbols, _NEVER, np.int32), np.full(symbols, -1, np.int32)
        for symbol, value in weights.empty.items():
            rows[0, symbol], narrowest[symbol], widest[symbol] = used, 0, 0
            values[used : used + row] = zero
            values[used : used + length + 1] = value
            used += row
        table.chart = Rows(values, rows, narrowest, widest, np.array([used]))
        table.ends.append(used)
        return table

    def like(self, fill: float | None = None) -> "Table":
        """A table with the same rows and values of its own."""
        table = Table(self.weights, self.length)
        values = borrow(table, self.ends[-1] + 2 * LANES)
        if fill is not None:
            values.fill(fill)
        table.chart = self.chart._replace(values=values, used=np.array([FROZEN]))
        table.ends = self.ends
        return table

    def log(self, symbol: int, start: int, end: int) -> float:
        value: float = self.weights.decode(
            self.chart.values.item(self.chart.rows.item(end - start, symbol) + start)
        )
        return value + self.scale.item(end) - self.scale.item(start)

    def logs(self, items: Array) -> Array:
        symbol, start, width = items.T
        values = self.chart.values[self.chart.rows[width, symbol] + start]
        with np.errstate(divide="ignore"):
            logs: Array = np.log(values) if isinstance(self.weights.ring, SumProduct) else values
        return np.asarray(logs + self.scale[start + width] - self.scale[start])

    def stored(self, log: float) -> float:
        """A log value as it would be stored, if there is no scale."""
        return math.exp(log) if isinstance(self.weights.ring, SumProduct) else log

    def count(self) -> int:
        return items_above(self.chart, self.weights.ring.zero, np.empty((0, 3), np.int32))

    def items(self, floor: float = -math.inf) -> Array:
        """Rows of (symbol, start, width), narrowest first."""
        items = np.empty((self.ends[-1], 3), np.int32)
        return items[: items_above(self.chart, self.stored(floor), items)]

    def mask(self, group: Array | None = None, floor: float = -math.inf) -> Mask:
        """Allow what is above `floor` here. Valid only while this table lives."""
        if group is None:
            group = np.arange(self.chart.rows.shape[1], dtype=np.int32)
        return Mask(self.chart.values, self.chart.rows, group, self.stored(floor))
