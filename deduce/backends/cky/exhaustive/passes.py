"""Running the kernels over a sentence: inside and outside values, and exact counts."""

import math
from typing import NamedTuple

import numpy as np
from attrs import evolve

from deduce import limits
from deduce.backends.cky.arrays.grammar import Shape
from deduce.backends.cky.arrays.layout import Mask, Pairs, Scratch, Words
from deduce.backends.cky.arrays.masks import NO_MASK, for_bounds
from deduce.backends.cky.arrays.table import Table
from deduce.backends.cky.arrays.weights import Weights, WeightsIn
from deduce.backends.cky.exhaustive.inside import close, combine, fill_widths, finish
from deduce.backends.cky.exhaustive.relevance import Positions, anywhere, positions, restricted
from deduce.backends.cky.exhaustive.required import RequiredCell, State
from deduce.backends.cky.exhaustive.scaling import OutOfRange, Scaler
from deduce.backends.jit.kernel import as_kernel
from deduce.backends.jit.semirings import (
    LogSum,
    MaxPlus,
    Modular,
    RoundedUp,
    SumProduct,
    from_remainders,
    primes,
)
from deduce.core.orders import Order
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.semirings import COUNTING, LOG_COUNT, Count, Semiring

LARGEST_FLOAT_COUNT = 2**32  # up to here, the error of the floats is far below one
WORK_PER_CALL = 10**8  # between two looks at the clock
WIDTHS_PER_SCALING = 4
_combine, _close, _finish = as_kernel(combine), as_kernel(close), as_kernel(finish)


class Filled(NamedTuple):
    """An inside chart, and what it was made from."""

    table: Table
    pairs: Pairs
    words: Words
    cells: dict[tuple[int, int], RequiredCell]


class Passes:
    def __init__(
        self,
        sentence: Sentence,
        max_memory: int | None = None,
        mask: Mask = NO_MASK,
        required: Constraints | None = None,
    ) -> None:
        """Unless the sentence is `whole`, items that cannot lead to the goal may be missing or undervalued."""
        self.sentence, self.max_memory, self.mask = sentence, max_memory, mask
        self.required, self.any_mask = required, mask if len(mask.group) else None
        self.shape = sentence.grammar.derived(Shape)
        self.start = self.shape.numbers[sentence.grammar.start]
        self.done: dict[Semiring[float], Filled] = {}
        self._positions: Positions | None = None

    @classmethod
    def within(cls, searched: Filled, sentence: Sentence, max_memory: int | None) -> "Passes":
        """Passes over just the items that a pruned search has kept."""
        passes = cls(evolve(sentence, whole=True), max_memory, searched.table.mask())
        passes.done[searched.table.weights.semiring] = searched
        passes._positions = anywhere(searched.table.chart.widest >= 0)
        return passes

    def filled(self, semiring: Semiring[float]) -> Filled:
        """The chart in an `Order`, INSIDE or LOG_COUNT."""
        if semiring not in self.done:
            derived = self.sentence.grammar.derived
            try:
                arithmetic = MaxPlus if isinstance(semiring, Order) else SumProduct
                self.done[semiring] = self.fill(derived(WeightsIn(arithmetic, semiring)))
            except OutOfRange:
                self.done[semiring] = self.fill(derived(WeightsIn(LogSum, semiring)))
        return self.done[semiring]

    def inside(self, semiring: Semiring[float]) -> Table:
        return self.filled(semiring).table

    def count(self) -> Count:
        """Floats give the size of the count. If they cannot hold it, its remainders give its digits."""
        goal = self.start, 0, len(self.sentence)
        log = self.inside(LOG_COUNT).log(*goal)
        if math.isinf(log):
            return math.inf if log > 0 else 0
        if log < math.log(LARGEST_FLOAT_COUNT):
            return round(math.exp(log))
        # These weights are used too rarely to keep.
        modular = (
            (prime, Weights(self.shape, Modular(float(prime), 1 / prime), COUNTING)) for prime in primes()
        )
        return from_remainders(((prime, int(self.fill(own).table.raw(*goal))) for prime, own in modular), log)

    def fill(self, weights: Weights, words: Words | None = None) -> Filled:
        arithmetic, length = weights.arithmetic, len(self.sentence)
        table = Table.empty(weights, self.sentence, self.max_memory)
        words = words or weights.words(self.sentence.entries_by_width)
        if self._positions is None and not self.sentence.whole:
            self._positions = positions(weights, words, self.start, length, self.any_mask)
        pairs = restricted(weights.pairs, self.shape, self._positions) if self._positions else weights.pairs
        filled = Filled(table, pairs, words, {})
        scaler = Scaler(table, words) if isinstance(arithmetic, SumProduct) else None
        mask = for_bounds(self.mask) if self.any_mask and isinstance(arithmetic, RoundedUp) else self.any_mask
        scratch, ends = weights.scratch(), np.zeros(length + 1, int)
        step = 1 if self.required else max(1, WORK_PER_CALL // (len(pairs.left) * length**2 + 1))
        step = min(step, WIDTHS_PER_SCALING) if scaler else step
        for width in range(1, length + 1, step):
            limits.check_time()
            stop = min(width + step, length + 1)
            if self.required:
                self._fill_width(filled, self.required, width, scratch)
                ends[width] = table.chart.used[0]
            else:
                fill_widths(
                    arithmetic,
                    pairs,
                    weights.upward,
                    words,
                    table.chart,
                    mask,
                    scratch,
                    ends,
                    width,
                    stop,
                )
            table.ends += ends[width:stop].tolist()
            if scaler:
                scaler.watch()
        return filled

    def _fill_width(self, filled: Filled, required: Constraints, width: int, scratch: Scratch) -> None:
        """The three steps of `fill_widths`, with the required cells closed again before the last."""
        table, weights = filled.table, filled.table.weights
        _combine(weights.arithmetic, filled.pairs, filled.words, table.chart, width, scratch)
        cells = {(i, j): RequiredCell(table, required, i, j) for i, j in required.needs() if j - i == width}
        _close(weights.arithmetic, weights.upward, table.chart, self.any_mask, width, scratch)
        for cell in cells.values():
            cell.close()
        filled.cells.update(cells)
        rows = table.chart.rows[width].copy()
        _finish(weights.arithmetic.zero, table.chart, width, scratch)
        if cells:  # a symbol that is only found lower on a chain still needs its row for the outside pass
            table.chart.rows[width] = rows

    def outside(self, semiring: Semiring[float]) -> Table:
        """Outside values divided by the total, which must be finite."""
        return self._outside(self.filled(semiring))[0]

    def _outside(self, filled: Filled) -> tuple[Table, dict[RequiredCell, dict[State, float]]]:
        from deduce.backends.cky.exhaustive.outside import drop_dead, outside_step

        inside, weights, arithmetic = filled.table, filled.table.weights, filled.table.weights.arithmetic
        table = inside.like(arithmetic.zero)
        table.scale = -inside.scale
        goal = inside.chart.rows[-1, self.start]
        total = inside.chart.values[goal]
        if total > arithmetic.zero:
            table.chart.values[goal] = 1 / total if isinstance(arithmetic, SumProduct) else -total
        scratch, chains = weights.scratch(), {}
        for width in reversed(range(table.length + 1)):
            limits.check_time()
            rows = (table.ends[width - 1] if width else 0, table.ends[width])
            drop_dead(arithmetic.zero, inside.chart.values, table.chart.values, *rows)
            here = {
                cell: cell.outside(table) for cell in filled.cells.values() if cell.end - cell.start == width
            }
            _close(
                arithmetic, weights.downward, table.chart, self.any_mask if width else None, width, scratch
            )
            drop_dead(arithmetic.zero, inside.chart.values, table.chart.values, *rows)
            for cell, states in here.items():
                cell.store_outside(table, states)
                chains[cell] = states
            if width:
                outside_step(arithmetic, filled.pairs, inside.chart, table.chart.values, width)
        return table, chains

    def marginals(self, semiring: Semiring[float]) -> Table:
        """inside * outside / total. With required spans, that holds only of the items that have words."""
        inside, (table, chains) = self.inside(semiring), self._outside(self.filled(semiring))
        arithmetic, used = inside.weights.arithmetic, inside.ends[-1]
        values = table.chart.values[:used]
        times = np.multiply if isinstance(arithmetic, SumProduct) else np.add
        with np.errstate(invalid="ignore"):
            np.fmax(times(values, inside.chart.values[:used], out=values), arithmetic.zero, out=values)
        for cell, states in chains.items():
            cell.store_marginals(table, states)
        table.scale = np.zeros_like(table.scale)
        return table
