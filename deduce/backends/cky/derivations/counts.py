"""How often each rule is used, summed over the charts of any number of sentences.

    uses[A -> B C] = weight * the sum over i, k and j of outside[A, i, j] * inside[B, i, k] * inside[C, k, j]

Outside values are already divided by the total, and their scale cancels that of the inside values.
"""

import math
from collections.abc import Hashable

import numpy as np

from deduce import limits
from deduce.backends.cky.arrays.grammar import Shape
from deduce.backends.cky.arrays.layout import NO_ROW, Pairs, Rows, Unary, splits
from deduce.backends.cky.arrays.table import Table
from deduce.backends.cky.arrays.weights import Weights
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import Arithmetic, SumProduct, add_product
from deduce.backends.jit.simd import LANES, count_above, load, splat, store
from deduce.grammar.arrays import Array
from deduce.grammar.lexicon import Entry
from deduce.semirings import INSIDE


class Tally:
    """The expected counts of one grammar's rules, summed over the charts that are added."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._unary = np.flatnonzero((shape.left >= 0) & (shape.right < 0))
        self._empty = np.flatnonzero(shape.left < 0).tolist()
        self._uses = np.zeros(len(shape.productions))
        self._lanes: dict[Weights, tuple[Array, Array]] = {}
        """For each arithmetic that has been met, a vector of sums for each binary and each unary production."""
        self._axioms: dict[Entry, tuple[Array, Array, Array]] = {}

    def add(self, passes: Passes) -> None:
        """The sentence's total must be finite."""
        shape, inside, outside = self._shape, passes.inside(INSIDE), passes.outside(INSIDE)
        weights, arithmetic, above = inside.weights, inside.weights.arithmetic, outside.chart.values
        if weights not in self._lanes:
            self._lanes[weights] = tuple(
                np.full(len(x) * LANES, arithmetic.zero) for x in (shape.by_pair, self._unary)
            )  # type: ignore[assignment]
        binary, unary = self._lanes[weights]
        for width in range(inside.length + 1):
            limits.check_time()
            _count_binary(arithmetic, weights.pairs, inside.chart, above, width, binary)
            _count_unary(arithmetic, shape.unary, inside.chart, above, width, unary)
        for production in self._empty:
            logs = (outside.log(shape.parent[production], at, at) for at in range(inside.length + 1))
            self._uses[production] += sum(math.exp(log + shape.logweight[production]) for log in logs)
        for start, end, entry in passes.sentence.spans():
            self._add_axioms(entry, outside, start, end)

    def _add_axioms(self, entry: Entry, outside: Table, start: int, end: int) -> None:
        if entry not in self._axioms:
            symbols = np.array([self._shape.numbers[symbol] for symbol in entry.symbols()])
            self._axioms[entry] = (
                symbols,
                np.array([a.logweight for a in entry.axioms]),
                np.zeros(len(symbols)),
            )
        symbols, logweights, uses = self._axioms[entry]
        values = outside.chart.values[outside.chart.rows[end - start, symbols] + start]
        uses += np.exp(
            _logs(outside.weights, values) + logweights + outside.scale[end] - outside.scale[start]
        )

    def counts(self) -> dict[Hashable, float]:
        shape, uses = self._shape, self._uses.copy()
        for weights, lanes in self._lanes.items():
            for productions, sums in zip((shape.by_pair, self._unary), lanes):
                with np.errstate(invalid="ignore"):
                    logs = _logs(weights, sums).reshape(-1, LANES) + shape.logweight[productions, None]
                uses[productions] += np.nansum(np.exp(logs), 1)  # zero times infinity is zero
        used = np.flatnonzero((uses > 0) & shape.named[shape.parent])
        counts: dict[Hashable, float] = {
            shape.productions[p].rule: n for p, n in zip(used.tolist(), uses[used].tolist())
        }
        for entry, (_, _, own) in self._axioms.items():
            for axiom, use in zip(entry.axioms, own.tolist()):
                if axiom.rule and use:
                    counts[axiom.rule] = counts.get(axiom.rule, 0.0) + use
        return counts


def mean_logweight(passes: Passes) -> float | None:
    """The sum over rules of uses * log weight, for a grammar without empty rules. None if the chart is in logs.

    It visits only the binary rules that this sentence can use.
    """
    (inside, pairs, *_), outside, shape = passes.filled(INSIDE), passes.outside(INSIDE), passes.shape
    if not isinstance(arithmetic := inside.weights.arithmetic, SumProduct):
        return None
    is_unary = (shape.left >= 0) & (shape.right < 0)
    weights = np.concatenate(
        [pairs.weight[: pairs.first_rule[len(pairs.left)]], inside.weights.parents.weight[is_unary]]
    )
    sums, unary = np.zeros(len(weights) * LANES), LANES * (len(weights) - len(shape.unary.parent))
    for width in range(1, inside.length + 1):
        limits.check_time()
        _count_binary(arithmetic, pairs, inside.chart, outside.chart.values, width, sums)
        _count_unary(arithmetic, shape.unary, inside.chart, outside.chart.values, width, sums[unary:])
    mean: float = ((weights * np.log(weights)) @ sums.reshape(-1, LANES)).sum().item()
    for start, end, entry in passes.sentence.spans():
        for symbol, logweight, _ in entry.axioms:
            mean += math.exp(outside.log(shape.numbers[symbol], start, end) + logweight) * logweight
    return mean


def _logs(weights: Weights, values: Array) -> Array:
    if not isinstance(weights.arithmetic, SumProduct):
        return values
    return np.asarray(np.log(values, out=np.full(len(values), -math.inf), where=values > 0))


@kernel
def _count_binary(
    arithmetic: Arithmetic, pairs: Pairs, chart: Rows, outside: Array, width: int, sums: Array
) -> None:
    inside, rows = chart.values, chart.rows
    for pair in range(len(pairs.left)):
        left, right = pairs.left[pair], pairs.right[pair]
        first, stop = splits(chart, left, right, width, 0)
        for block in range(0, len(rows) - width if first < stop else 0, LANES):
            below, is_summed = splat(arithmetic.zero), False
            for rule in range(pairs.first_rule[pair], pairs.first_rule[pair + 1]):
                above = load(outside, rows[width, pairs.parent[rule]] + block)
                if not count_above(above, arithmetic.zero):
                    continue
                for split in range(first, first if is_summed else stop):
                    a, b = rows[split, left], rows[width - split, right]
                    if a != NO_ROW and b != NO_ROW:
                        below = add_product(
                            arithmetic, below, load(inside, a + block), load(inside, b + block + split)
                        )
                is_summed = True
                store(sums, rule * LANES, add_product(arithmetic, load(sums, rule * LANES), above, below))


@kernel
def _count_unary(
    arithmetic: Arithmetic, unary: Unary, chart: Rows, outside: Array, width: int, sums: Array
) -> None:
    for rule in range(len(unary.parent)):
        above, below = chart.rows[width, unary.parent[rule]], chart.rows[width, unary.child[rule]]
        for block in range(0, len(chart.rows) - width if above != NO_ROW and below != NO_ROW else 0, LANES):
            product = load(outside, above + block), load(chart.values, below + block)
            store(
                sums, rule * LANES, add_product(arithmetic, load(sums, rule * LANES), product[0], product[1])
            )
