"""From the counts of latent rules to their weights."""

from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.simd import LANES, load, store, unsigned
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.layout import Blocks
from deduce.models.latent.kernels.single_precision import add_product, lane_sum, zeros

_LEAST_WEIGHT = 1e-13


@kernel
def add_totals(parents: Array, counts: Blocks, totals: Array) -> None:
    """totals[A, a] += the sum over b and c of count[b, c, a], for each rule of A."""
    for rule in range(len(parents)):
        parent = parents[rule]
        for row in range(counts.offset[rule], counts.offset[rule + 1], counts.room[parent]):
            for state in range(counts.size[parent]):
                totals[parent, state] += counts.values[row + state]


@kernel
def normalise(parents: Array, blocks: Blocks, units: Array, smoothing: float) -> None:
    """With p = count * units[A, a], the weight is (1 - smoothing) * p + smoothing * (the mean of p over a)."""
    values = blocks.values
    for rule in range(len(parents)):
        parent = parents[rule]
        room, size = blocks.room[parent], blocks.size[parent]
        for row in range(blocks.offset[rule], blocks.offset[rule + 1], room):
            sums = zeros()
            for lane in range(0, room, LANES):
                sums = add_product(
                    sums, load(values, row + lane), load(units, parent * units.shape[1] + lane)
                )
            total = lane_sum(sums)
            if total:
                for state in range(size):
                    weight = (1 - smoothing) * values[row + state] * units[
                        parent, state
                    ] + smoothing * total / size
                    values[row + state] = weight if weight > _LEAST_WEIGHT else 0.0
            else:
                for lane in range(0, room, LANES):
                    store(values, row + lane, zeros())


@kernel
def blend(
    rules: Array, fine: Blocks, coarse: Blocks, parents: Array, given: Array, share: float, row: Array
) -> None:
    """fine[b, c, a] = (1 - share) * fine[b, c, a] + share * coarse[b', c', a'] * given[B, b] * given[C, c].

    The primed states are the `parents` of the others, and given[B, b] is P(b | b').
    """
    for rule in range(len(rules)):
        parent, left, right = rules[rule, 0], rules[rule, 1], rules[rule, 2]
        at, room, gathered = fine.offset[rule], fine.room[parent], -1
        for b in range(fine.size[left]):
            for c in range(fine.size[right]):
                above = parents[left, b] * coarse.size[right] + parents[right, c]
                for a in range(room if above != gathered else 0):
                    value = coarse.values[
                        unsigned(coarse.offset[rule] + above * coarse.room[parent] + parents[parent, a])
                    ]
                    row[a] = value if a < fine.size[parent] else 0.0
                gathered, factor = above, share * given[left, b] * given[right, c]
                for lane in range(0, room, LANES):
                    own = add_product(zeros(), load(fine.values, at + lane), 1 - share)
                    store(fine.values, at + lane, add_product(own, load(row, lane), factor))
                at += room
