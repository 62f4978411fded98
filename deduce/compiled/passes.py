"""Running the kernels over a sentence: inside and outside values, and exact counts."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from deduce import limits
from deduce.compiled.inside import close, combine, fill_widths, finish
from deduce.compiled.layout import Array, Mask, Pairs, Words
from deduce.compiled.relevance import Positions, anywhere, positions, restricted
from deduce.compiled.required import RequiredCells
from deduce.compiled.rings import LogSum, MaxPlus, Modular, Ring, SumProduct
from deduce.compiled.table import NO_MASK, Table
from deduce.compiled.tables import Tables, Weights
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.edges import RANKING
from deduce.rules.constraints import Needs
from deduce.semirings import COUNTING, LOG_COUNT, Count, Semiring

# Two values and a weight within these bounds multiply to a normal float, so nothing is lost unseen.
_VALUE_RANGE, _WEIGHT_RANGE, _CLOSURE_RANGE = 1e120, 1e30, 1e150
_DRIFT_RANGE = 1e30
_WORK_PER_CALL = 10**8  # between two looks at the clock


class _OutOfRange(Exception):
    """Plain weights will not do for this sentence."""


class Passes:
    def __init__(
        self,
        sentence: Sentence,
        max_memory: int | None = None,
        mask: Mask = NO_MASK,
        required: Mapping[tuple[int, int], Needs] | None = None,
        whole: bool = False,
    ) -> None:
        """Unless `whole`, items that cannot lead to the goal may be missing or undervalued."""
        self.whole = whole
        self._best_words: Words | None = None
        self._positions: Positions | None = None
        self.sentence, self.max_memory, self.mask = sentence, max_memory, mask
        self.required = required or {}
        self.tables = sentence.grammar.derived(Tables)
        self.goal = (self.tables.numbers[sentence.grammar.start], 0, len(sentence))
        self.filled: dict[int, Table] = {}
        self.cells: dict[int, RequiredCells] = {}

    def inside(self, semiring: Semiring[float]) -> Table:
        """The chart in RANKING, INSIDE or LOG_COUNT."""
        if id(semiring) not in self.filled:
            try:
                table = self._fill(MaxPlus() if semiring is RANKING else SumProduct(), semiring)
            except _OutOfRange:
                table = self._fill(LogSum(), semiring)
            self.filled[id(semiring)] = table
        return self.filled[id(semiring)]

    def count(self) -> Count:
        """Floats give the size of the count. If they cannot hold it, its remainders give its digits."""
        table = self.inside(LOG_COUNT)
        log = table.log(*self.goal)
        if math.isinf(log):
            return math.inf if log > 0 else 0
        if log < math.log(2**32):
            return round(math.exp(log))  # the error of the floats is still far below one
        count, modulus, primes = 0, 1, _primes()
        while math.log(modulus) < log + 1:
            prime = next(primes)
            remainder = round(self._fill(Modular(float(prime), 1 / prime), COUNTING).log(*self.goal))
            count += modulus * ((remainder - count) * pow(modulus, -1, prime) % prime)
            modulus *= prime
        return count

    def words(self, weights: Weights) -> Words:
        """The axioms. Plain weights are scaled in place, so only logs are kept for use again."""
        if not isinstance(weights.ring, MaxPlus):
            return weights.words(self.sentence.entries)
        self._best_words = self._best_words or weights.words(self.sentence.entries)
        return self._best_words

    def pairs(self, weights: Weights) -> Pairs:
        """The binary rules that this sentence needs."""
        if self._positions is None and not self.whole:
            self._positions = positions(weights, self.words(weights), self.goal[0])
        elif self._positions is None and (searched := self.filled.get(id(RANKING))):
            self._positions = anywhere(searched.chart.widest >= 0)
        return restricted(weights.pairs, self.tables, self._positions) if self._positions else weights.pairs

    def _fill(self, ring: Ring, semiring: Semiring[Any]) -> Table:
        weights = self.tables.weights(ring, semiring)
        table = Table.empty(weights, len(self.sentence), self.max_memory)
        chart, words = table.chart, self.words(weights)
        pairs = self.pairs(weights)
        scaler = _Scaler(table, words) if isinstance(ring, SumProduct) else None
        cells = self.cells[id(semiring)] = RequiredCells(table, self.sentence.grammar, self.required)
        scratch = np.empty(weights.scratch_size)
        length, ends = table.length, np.zeros(table.length + 1, int)
        step = 1 if scaler or self.required else max(1, _WORK_PER_CALL // (len(pairs.left) * length**2 + 1))
        for width in range(1, length + 1, step):
            limits.check_time()
            widths = width, min(width + step, length + 1)
            if self.required:
                combine(ring, pairs, words, chart, width, scratch)
                cells.before_closing(width)
                close(ring, weights.upward, chart, self.mask, width, scratch)
                cells.after_closing(width)
                extremes, ends[width] = finish(ring.zero, chart, width, scratch), chart.used[0]
            else:
                extremes = fill_widths(
                    ring, pairs, weights.upward, words, chart, self.mask, scratch, ends, widths
                )
            table.ends += ends[slice(*widths)].tolist()
            if scaler:
                scaler.watch(*extremes)
        return table

    def outside(self, semiring: Semiring[float]) -> Table:
        """Outside values divided by the total, which must be finite."""
        from deduce.compiled.outside import drop_dead, spread

        inside = self.inside(semiring)
        weights, ring = inside.weights, inside.weights.ring
        table = inside.like(ring.zero)
        table.scale = -inside.scale
        goal = inside.chart.rows[-1, self.goal[0]]
        total = inside.chart.values[goal]
        if total > ring.zero:
            table.chart.values[goal] = 1 / total if isinstance(ring, SumProduct) else -total
        scratch = np.empty(weights.scratch_size)
        pairs = self.pairs(weights)
        for width in reversed(range(table.length + 1)):
            limits.check_time()
            rows = (table.ends[width - 1] if width else 0, table.ends[width])
            drop_dead(ring.zero, inside.chart.values, table.chart.values, *rows)
            close(ring, weights.downward, table.chart, self.mask if width else NO_MASK, width, scratch)
            drop_dead(ring.zero, inside.chart.values, table.chart.values, *rows)
            if width:
                spread(ring, pairs, inside.chart, table.chart.values, width)
        return table

    def marginals(self, semiring: Semiring[float]) -> Table:
        """inside * outside / total."""
        inside, table = self.inside(semiring), self.outside(semiring)
        ring, used = inside.weights.ring, inside.ends[-1]
        values = table.chart.values[:used]
        times = np.multiply if isinstance(ring, SumProduct) else np.add
        with np.errstate(invalid="ignore"):
            np.fmax(times(values, inside.chart.values[:used], out=values), ring.zero, out=values)
        table.scale = np.zeros_like(table.scale)
        return table


class _Scaler:
    """Keeps plain weights near 1 by taking a factor out of each word, and watches their range."""

    def __init__(self, table: Table, words: Words) -> None:
        self._table = table
        self._extremes: list[tuple[float, float]] = []
        if not _weights_in_range(table.weights):
            raise _OutOfRange
        if len(words.weight):
            sizes = np.diff(words.first)
            best = np.maximum.reduceat(np.append(words.weight, 0.0), words.first[:-1])
            best[(sizes == 0) | (best == 0)] = 1.0
            if not _within(words.weight, _CLOSURE_RANGE):
                raise _OutOfRange
            words.weight[:] /= np.repeat(best, sizes)
            table.scale[1:] = np.cumsum(np.log(best))

    def watch(self, least: float, greatest: float) -> None:
        """Take note of the newest width. If it has drifted far from 1, scale every word again."""
        self._extremes.append((least, greatest))
        if least < 1 / _VALUE_RANGE or greatest > _VALUE_RANGE:
            raise _OutOfRange
        if greatest and not 1 / _DRIFT_RANGE < greatest < _DRIFT_RANGE:
            table, drift = self._table, math.log(greatest) / len(self._extremes)
            table.scale += drift * np.arange(table.length + 1)
            for width, (low, high) in enumerate(self._extremes, 1):
                factor = math.exp(-drift * width)
                table.chart.values[table.ends[width - 1] : table.ends[width]] *= factor
                self._extremes[width - 1] = low * factor, high * factor
                if low * factor < 1 / _VALUE_RANGE or high * factor > _VALUE_RANGE:
                    raise _OutOfRange


def _within(values: Array, bound: float) -> bool:
    finite = values[(values > 0) & (values < math.inf)]
    return bool(((finite > 1 / bound) & (finite < bound)).all())


def _weights_in_range(weights: Weights) -> bool:
    if weights.in_range is None:
        chains = weights.upward
        plain = [weights.parents.weight, chains.weight, chains.steps, np.array(list(weights.empty.values()))]
        weights.in_range = _within(np.concatenate(plain), _WEIGHT_RANGE) and _within(
            chains.closures, _CLOSURE_RANGE
        )
    return weights.in_range


def _primes() -> Iterator[int]:
    divisors = np.arange(3, 2**12, 2)
    return (number for number in range(2**24 - 1, 2**12, -2) if (number % divisors).all())
