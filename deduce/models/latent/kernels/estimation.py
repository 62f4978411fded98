"""Estimating a latent grammar: expected counts and merge losses from a treebank, and weights from counts.

In a treebank, hyperedge n builds item n + 1.
"""

import math

import numpy as np

from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import LANES, load, peek, store, unsigned
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.inside_outside import block_of, load_outside
from deduce.models.latent.kernels.layout import FIRST_LEAF, Anchored, Blocks, States
from deduce.models.latent.kernels.single_precision import add_product, lane_sum, zeros

_LEAST_WEIGHT = 1e-13


@kernel
def add_uses(
    trees: Anchored, states: States, edges: Array, uses: Blocks, words: Array, scratch: Array
) -> None:
    """uses[b, c, a] += outside[A_a] * inside[B_b] * inside[C_c]. Times the weight, that is the expected count.

    words[leaf, a] += the posterior of the tag's state a.
    """
    for edge in edges:
        item, rule = edge + 1, trees.rule[edge]
        if rule <= FIRST_LEAF:
            at = states.offset[item]
            for i in range(states.live_count[item]):
                state = peek(states.live, at + i)
                words[FIRST_LEAF - rule, state] += states.inside[at + state] * states.outside[at + state]
            continue
        left, right = trees.graph.left[edge], trees.graph.right[edge]
        at_left, at_right = states.offset[left], states.offset[right]
        block, stride, rights = block_of(trees, uses, item, edge)
        weight = load_outside(stride, states, item, scratch) * states.factor[edge]
        for i in range(states.live_count[left]):
            b = peek(states.live, at_left + i)
            for lane in range(0, stride, LANES):
                scaled = add_product(
                    zeros(), load(scratch, lane), weight * states.inside[unsigned(at_left + b)]
                )
                for j in range(peek(states.live_count, right)):
                    c = peek(states.live, at_right + j)
                    at = block + (b * rights + c) * stride + lane
                    from_right = states.inside[unsigned(at_right + c)]
                    store(uses.values, at, add_product(load(uses.values, at), scaled, from_right))


@kernel
def add_merge_losses(symbol: Array, size: Array, states: States, frequency: Array, losses: Array) -> None:
    """losses[A, x] += what the log likelihood would lose if A's states 2x and 2x + 1 were one, at each node alone.

    There, the merged state has the mean of their inside values, by frequency, and the sum of their outside values.
    """
    inside, outside = states.inside, states.outside
    for item in range(1, len(symbol)):
        own, at, weight = symbol[item], states.offset[item], 1e-300
        for state in range(size[own]):
            weight += inside[at + state] * outside[at + state]
        for pair in range(size[own] // 2):
            one, other = at + 2 * pair, at + 2 * pair + 1
            p, q = frequency[own, 2 * pair], frequency[own, 2 * pair + 1]
            mean = (p * inside[one] + q * inside[other]) / (p + q + 1e-300)
            merged = mean * (outside[one] + outside[other])
            apart = inside[one] * outside[one] + inside[other] * outside[other]
            losses[own, pair] -= weight * math.log(max(1 + (merged - apart) / weight, 1e-30))


@kernel
def add_totals(parents: Array, counts: Blocks, totals: Array) -> None:
    """totals[A, a] += the sum over b and c of count[b, c, a], for each rule of A."""
    for rule in range(len(parents)):
        parent = parents[rule]
        for row in range(counts.offset[rule], counts.offset[rule + 1], counts.stride[parent]):
            for state in range(counts.size[parent]):
                totals[parent, state] += counts.values[row + state]


@kernel
def project_counts(
    numbers: Array, rules: Array, first: Array, states: Array, counts: Array, ancestors: Array, blocks: Blocks
) -> None:
    """blocks[b', c', a'] = the sum of count[b, c, a] over the states that have these `ancestors`, for some rules."""
    for rule in numbers:
        parent, left, right = rules[rule, 0], rules[rule, 1], rules[rule, 2]
        for place in range(blocks.offset[rule], _end_of(rule, rules, blocks), LANES):
            store(blocks.values, place, zeros())
        for at in range(first[rule], first[rule + 1]):
            children = ancestors[left, states[1, at]] * blocks.size[right] + ancestors[right, states[2, at]]
            place = blocks.offset[rule] + children * blocks.stride[parent] + ancestors[parent, states[0, at]]
            blocks.values[place] += np.float32(counts[at])


@kernel
def normalize(numbers: Array, rules: Array, blocks: Blocks, units: Array, smoothing: float) -> None:
    """With p = count * units[A, a], the weight is (1 - smoothing) * p + smoothing * (the mean of p over a)."""
    values = blocks.values
    for rule in numbers:
        parent = rules[rule, 0]
        stride, size = blocks.stride[parent], blocks.size[parent]
        for row in range(blocks.offset[rule], _end_of(rule, rules, blocks), stride):
            sums = zeros()
            for lane in range(0, stride, LANES):
                sums = add_product(
                    sums, load(values, row + lane), load(units, parent * units.shape[1] + lane)
                )
            total = lane_sum(sums)
            if total:
                for state in range(size):
                    own = (1 - smoothing) * values[row + state] * units[parent, state]
                    weight = own + smoothing * total / size
                    values[row + state] = weight if weight > _LEAST_WEIGHT else 0.0
            else:
                for lane in range(0, stride, LANES):
                    store(values, row + lane, zeros())


@kernel
def interpolate(
    numbers: Array,
    rules: Array,
    fine: Blocks,
    coarse: Blocks,
    parents: Array,
    given: Array,
    mix: float,
    row: Array,
) -> None:
    """fine[b, c, a] = (1 - mix) * fine[b, c, a] + mix * coarse[b', c', a'] * given[B, b] * given[C, c].

    The primed states are the `parents` of the others, and given[B, b] is P(b | b').
    """
    for rule in numbers:
        parent, left, right = rules[rule, 0], rules[rule, 1], rules[rule, 2]
        at, stride, gathered = fine.offset[rule], fine.stride[parent], -1
        for b in range(fine.size[left]):
            for c in range(fine.size[right]):
                above = parents[left, b] * coarse.size[right] + parents[right, c]
                for a in range(stride if above != gathered else 0):
                    value = coarse.values[
                        unsigned(coarse.offset[rule] + above * coarse.stride[parent] + parents[parent, a])
                    ]
                    row[a] = value if a < fine.size[parent] else 0.0
                gathered, factor = above, mix * given[left, b] * given[right, c]
                for lane in range(0, stride, LANES):
                    own = add_product(zeros(), load(fine.values, at + lane), 1 - mix)
                    store(fine.values, at + lane, add_product(own, load(row, lane), factor))
                at += stride


@helper
def _end_of(rule: int, rules: Array, blocks: Blocks) -> int:
    size: int = blocks.stride[rules[rule, 0]] * blocks.size[rules[rule, 1]] * blocks.size[rules[rule, 2]]
    return int(peek(blocks.offset, rule) + size)
