"""The arrays that kernels work on.

A chart is stored by symbol and width, as rows over start positions, so one vector instruction treats
several spans. Only rows with something alive in them exist; all others point at one row of zeros.
"""

from typing import NamedTuple

import numpy as np

from deduce.backends.jit.kernel import helper
from deduce.backends.jit.simd import lanes_of, peek, splat, store
from deduce.grammar.arrays import Array

INDEX = np.uint32  # unsigned, so that numba does not test for indexing from the end
ITEM = np.dtype([("symbol", np.int32), ("start", np.int32), ("width", np.int32)])
NO_ROW = 0
FROZEN = -1


class Rows(NamedTuple):
    """The value of [symbol, start, start + width] is `values[rows[width, symbol] + start]`."""

    values: Array
    rows: Array
    narrowest: Array
    widest: Array
    """For each symbol, the range of widths at which it is alive."""
    used: Array
    """One number: how much of `values` is taken, or FROZEN when no row may be added."""


class Mask(NamedTuple):
    """A span mask: an item may exist where the value of its symbol's group, in another chart, is above `cutoff`."""

    values: Array
    rows: Array
    group: Array
    """For each symbol; -1 is always allowed. Empty when there is no mask."""
    cutoff: float | np.int16
    total: bool = False
    """Every symbol has a group, so a span on which no group is allowed can be skipped."""


class Pairs(NamedTuple):
    """Binary rules, grouped by their pair of children."""

    left: Array
    right: Array
    starts: Array
    ends: Array
    """The positions, as bits modulo 64, where the pair's span can usefully start and end."""
    first_rule: Array
    parent: Array
    weight: Array


class Unary(NamedTuple):
    parent: Array
    child: Array


class Chains(NamedTuple):
    """Steps between items of one span, by components of adjacent symbols, in the order to apply them."""

    first_symbol: Array
    size: Array
    matrix: Array
    """Where a cyclic component's matrices begin in `steps` and `closures`, or -1."""
    steps: Array
    closures: Array
    first_step: Array
    """For each symbol, its steps into other components."""
    target: Array
    weight: Array


class Words(NamedTuple):
    """The axioms of each span, in the order of `Sentence.entries_by_width`."""

    first: Array
    symbol: Array
    weight: Array

    def peaks(self, zero: float, one: float) -> Array:
        """The best weight of each position, or `one` where it has none above `zero`."""
        best = np.maximum.reduceat(np.append(self.weight, zero), self.first[:-1])
        return np.where((best == zero) | (self.first[1:] == self.first[:-1]), one, best)


class Parents(NamedTuple):
    """All productions, grouped by parent. A missing child is -1."""

    first: Array
    left: Array
    right: Array
    weight: Array


class Scratch(NamedTuple):
    """Working memory for a kernel's own lists."""

    values: Array
    indices: Array


@helper
def axioms_of(words: Words, length: int, start: int, width: int) -> tuple[int, int]:
    """The range of those over one span."""
    slot = (width - 1) * length + start
    if not 0 < width * length < len(words.first):
        return 0, 0
    return peek(words.first, slot), peek(words.first, slot + 1)


@helper
def row_for(zero: float, chart: Rows, symbol: int, width: int) -> int:
    """The row of a symbol and width, made if need be."""
    row: int = peek(chart.rows, width * chart.rows.shape[1] + symbol)
    if row == NO_ROW and chart.used[0] != FROZEN:
        row = chart.rows[width, symbol] = chart.used[0]
        for block in range(0, len(chart.rows) - width, lanes_of(chart.values)):
            store(chart.values, row + block, splat(zero))
            chart.used[0] += lanes_of(chart.values)
    return row


@helper
def allows(mask: Mask, symbol: int, start: int, width: int) -> bool:
    if len(mask.group) == 0 or mask.group[symbol] < 0:
        return True
    return bool(mask.values[mask.rows[width, mask.group[symbol]] + start] > mask.cutoff)


@helper
def splits(chart: Rows, left: int, right: int, width: int, least: int) -> tuple[int, int]:
    """The range of the left child's widths at which both children could be alive, each `least` wide."""
    return (
        max(least, peek(chart.narrowest, left), width - peek(chart.widest, right)),
        min(width - least, peek(chart.widest, left), width - peek(chart.narrowest, right)) + 1,
    )


@helper
def useful_starts(pairs: Pairs, pair: int, width: int, block: int) -> int:
    """Bit i is set if the pair could be of use over this width from the start `block + i`."""
    return _rotated(peek(pairs.starts, pair), block) & _rotated(peek(pairs.ends, pair), block + width)


@helper
def _rotated(bits: int, by: int) -> int:
    """Thirty-two bits from bit `by` on, going round at 64."""
    return ((bits >> (by & 63)) & ~(-2 << (~by & 63)) | bits << (-by & 63)) & 0xFFFFFFFF
