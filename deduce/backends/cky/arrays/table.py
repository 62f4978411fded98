"""One chart of numbers, and the memory that it lives in."""

import functools
import math
import weakref
from typing import Any

import numpy as np

from deduce import limits
from deduce.backends.cky.arrays.layout import FROZEN, INDEX, ITEM, NO_ROW, Mask, Rows
from deduce.backends.cky.arrays.weights import Weights
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import RoundedUp, SumProduct
from deduce.backends.jit.simd import LANES, MOST_LANES
from deduce.grammar.arrays import Array
from deduce.grammar.sentence import Sentence
from deduce.text.tokenizer import unit_of

_NEVER = 2**30
_MOST_SPARES = 4
_CACHE_LINE = 64
_spares: list[Array] = []


def borrow(size: int, kind: Any = float) -> Array:
    """Uninitialised numbers, used again once this very array is gone. Fresh pages cost as much as parsing does."""
    try:
        block = _spares.pop()
    except IndexError:
        block = np.empty(0, np.uint8)
    needed = size * np.dtype(kind).itemsize
    if len(block) < needed + _CACHE_LINE:
        block = np.empty(needed + _CACHE_LINE, np.uint8)
    borrowed = np.ndarray(size, kind, block, -block.ctypes.data % _CACHE_LINE)
    weakref.finalize(borrowed, _give_back, block)
    return borrowed


def _give_back(block: Array) -> None:
    if len(_spares) < _MOST_SPARES:
        _spares.append(block)


def _padded(count: int, lanes: int) -> int:
    return -(-count // lanes) * lanes


@functools.lru_cache(1024)
def _wide_rows(length: int, symbols: int, beam: int, lanes: int) -> int:
    """The room for all that can cover two words or more."""
    return sum(min(symbols, beam * starts) * _padded(starts, lanes) for starts in range(1, length))


class Table:
    """The values of all items in one arithmetic."""

    def __init__(self, weights: Weights, chart: Rows, ends: list[int]) -> None:
        self.weights, self.chart, self.length = weights, chart, len(chart.rows) - 1
        self.ends = ends
        """Where the rows of each width end."""
        self.scale = np.zeros(self.length + 1)
        """Values leave out a factor for each word; this is the log of those up to each position."""

    @classmethod
    def empty(
        cls, weights: Weights, sentence: Sentence, max_memory: int | None, beam: int | None = None
    ) -> "Table":
        """A chart with room for every item that could be proved, or kept by a beam. It holds those over no words."""
        shape, zero, length = weights.shape, weights.arithmetic.zero, len(sentence)
        lanes = MOST_LANES if isinstance(weights.arithmetic, RoundedUp) else LANES
        symbols, row = len(shape.symbols), _padded(length + 1, lanes)
        wide = symbols if sentence.is_wide else shape.wide_symbols
        size = (3 * symbols + 3) * row + _wide_rows(length, wide, beam or symbols, lanes)
        needed = (8 * size + 4 * symbols * (length + 1)) / limits.MEGABYTE
        limits.MEMORY.check(
            needed, f"a chart of up to {needed:,.0f} MB for {length:,} {unit_of(sentence.words)}s", max_memory
        )
        values, used = borrow(size, type(zero)), row + lanes
        values[:used] = zero
        rows = np.zeros((length + 1, symbols), INDEX if size < 2**32 else np.int64)
        narrowest, widest = np.full(symbols, _NEVER, np.int32), np.full(symbols, -1, np.int32)
        for symbol, value in weights.empty.items():
            rows[0, symbol], narrowest[symbol], widest[symbol] = used, 0, 0
            values[used : used + row] = zero
            values[used : used + length + 1] = value
            used += row
        return cls(weights, Rows(values, rows, narrowest, widest, np.array([used])), [used])

    def like(self, fill: float) -> "Table":
        """A table with the same rows and values of its own."""
        values = borrow(self.ends[-1] + 2 * LANES)
        values.fill(fill)
        return Table(self.weights, self.chart._replace(values=values, used=np.array([FROZEN])), self.ends)

    def raw(self, symbol: int, start: int, end: int) -> float:
        value: float = self.chart.values.item(self.chart.rows.item(end - start, symbol) + start)
        return value

    def log(self, symbol: int, start: int, end: int) -> float:
        value: float = self.weights.decode(self.raw(symbol, start, end))
        return value + self.scale.item(end) - self.scale.item(start)

    def places(self, items: Array) -> Array:
        """Where these items' values are."""
        return np.asarray(self.chart.rows[items["width"], items["symbol"]] + items["start"])

    def logs(self, items: Array) -> Array:
        values, start = self.chart.values[self.places(items)], items["start"]
        with np.errstate(divide="ignore"):
            logs: Array = np.log(values) if isinstance(self.weights.arithmetic, SumProduct) else values
        return np.asarray(logs + self.scale[start + items["width"]] - self.scale[start])

    def stored(self, log: float) -> float:
        """A log value as it would be stored, if there is no scale."""
        return math.exp(log) if isinstance(self.weights.arithmetic, SumProduct) else log

    def items(self, floor: float = -math.inf) -> Array:
        """An `ITEM` for each value above `floor`, narrowest first."""
        items = np.empty(self.ends[-1], ITEM)
        return items[: _items_above(self.chart, self.stored(floor), items)]

    def mask(self, group: Array | None = None, floor: float = -math.inf) -> Mask:
        """Allow what is above `floor` here."""
        if group is None:
            group = np.arange(self.chart.rows.shape[1], dtype=np.int32)
        return Mask(self.chart.values, self.chart.rows, group, self.stored(floor))


@kernel
def _items_above(chart: Rows, floor: float, items: Array) -> int:
    count = 0
    for width in range(len(chart.rows)):
        for symbol in range(chart.rows.shape[1]):
            row = chart.rows[width, symbol]
            for start in range(len(chart.rows) - width if row != NO_ROW else 0):
                if chart.values[row + start] > floor:
                    items[count].symbol, items[count].start, items[count].width = symbol, start, width
                    count += 1
    return count
