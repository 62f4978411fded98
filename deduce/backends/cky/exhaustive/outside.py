"""The outside pass: `combine` of the inside pass, run backwards. It shares the inside chart's rows."""

from deduce.backends.cky.arrays.layout import NO_ROW, Pairs, Rows, splits, useful_starts
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import Arithmetic, add_product
from deduce.backends.jit.simd import LANES, count_above, if_above, load, splat, store
from deduce.grammar.arrays import Array


@kernel
def outside_step(semiring: Arithmetic, pairs: Pairs, chart: Rows, outside: Array, width: int) -> None:
    """outside[B, i, k] += outside[A, i, j] * w * inside[C, k, j], and likewise for C.

    A child as wide as its parent has had its share from `close`; its empty sibling gets one here.
    """
    inside, rows = chart.values, chart.rows
    for pair in range(len(pairs.left)):
        left, right = pairs.left[pair], pairs.right[pair]
        first, stop = splits(chart, left, right, width, 0)
        if first >= stop:
            continue
        for block in range(0, len(rows) - width, LANES):
            if not useful_starts(pairs, pair, width, block) & (1 << LANES) - 1:
                continue
            above = splat(semiring.zero)
            for rule in range(pairs.first_rule[pair], pairs.first_rule[pair + 1]):
                parent = load(outside, rows[width, pairs.parent[rule]] + block)
                above = add_product(semiring, above, parent, pairs.weight[rule])
            for split in range(first, stop if count_above(above, semiring.zero) else first):
                a, b = rows[split, left], rows[width - split, right]
                if a == NO_ROW or b == NO_ROW:
                    continue
                a, b = a + block, b + block + split
                if split < width:
                    store(outside, a, add_product(semiring, load(outside, a), above, load(inside, b)))
                if split > 0:
                    store(outside, b, add_product(semiring, load(outside, b), above, load(inside, a)))


@kernel
def drop_dead(zero: float, inside: Array, outside: Array, begin: int, end: int) -> None:
    """An item that was never proved has no outside value. That also keeps it from passing one on."""
    for at in range(begin, end, LANES):
        store(outside, at, if_above(load(inside, at), zero, load(outside, at), zero))
