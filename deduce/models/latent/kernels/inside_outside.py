"""Inside and outside values of latent states. A rule's block is worked through by vectors of parent states."""

import itertools
import math
from typing import Any

import numpy as np

from deduce import limits
from deduce.backends.arrays.graph import NOTHING
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import LANES, load, peek, store, unsigned
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.layout import FIRST_LEAF, MOST_STATES, SAME, Anchored, Blocks, States
from deduce.models.latent.kernels.single_precision import add_product, lane_sum, zeros

NEGLIGIBLE = 1e-11  # beside 1. Smaller values would multiply to denormal numbers, which are very slow.
SCRATCH = MOST_STATES * (1 + LANES)
_RIGHT = MOST_STATES  # in the scratch, after one item's states: a vector for each state of a right child
EDGES_PER_CALL = 100_000
_Row = tuple[Any, Any, Any, Any]
"""Four vectors of parent states. Their sums do not wait for each other, and they are read from memory in one run."""
_WIDE = 4 * LANES


@kernel
def inside(
    anchored: Anchored, blocks: Blocks, leaves: Array, states: States, scratch: Array, begin: int, stop: int
) -> None:
    """inside[A_a] = the sum, over A -> B C and states b and c, of weight[b, c, a] * inside[B_b] * inside[C_c]."""
    graph, scale, factor = anchored.graph, states.scale, states.factor
    states.inside[0] = 1.0
    for item in range(max(begin, NOTHING + 1), stop):
        edges, stride = range(graph.first[item], graph.first[item + 1]), blocks.stride[anchored.symbol[item]]
        largest = -math.inf
        for edge in edges:
            factor[edge] = scale[peek(graph.left, edge)] + scale[peek(graph.right, edge)]
            largest = max(largest, factor[edge])
        for lane in range(0, stride, LANES):
            store(scratch, lane, zeros())
        for edge in edges if largest > -math.inf else range(0):
            factor[edge] = 1.0 if factor[edge] == largest else math.exp(factor[edge] - largest)
            rule = peek(anchored.rule, edge)
            if rule > SAME:
                _inside_step(anchored, blocks, states, item, edge, scratch)
                continue
            for lane in range(0, stride, LANES):
                if rule == SAME:
                    below = load(states.inside, states.offset[graph.left[edge]] + lane)
                else:
                    below = load(leaves, (FIRST_LEAF - rule) * leaves.shape[1] + lane)
                store(scratch, lane, add_product(load(scratch, lane), below, factor[edge]))
        total = _store_inside(states, item, scratch)
        scale[item] = largest + math.log(total) if total else -math.inf
        for edge in edges:
            factor[edge] = factor[edge] / total if total else 0.0


@helper
def block_of(anchored: Anchored, blocks: Blocks, item: int, edge: int) -> tuple[int, int, int]:
    """Where the rule's block starts, its parent's stride, and the number of its right child's."""
    parent, right = peek(anchored.symbol, item), peek(anchored.symbol, peek(anchored.graph.right, edge))
    return (
        peek(blocks.offset, peek(anchored.rule, edge)),
        peek(blocks.stride, parent),
        peek(blocks.size, right),
    )


@helper
def _inside_step(
    anchored: Anchored, blocks: Blocks, states: States, item: int, edge: int, sums: Array
) -> None:
    left, right = peek(anchored.graph.left, edge), peek(anchored.graph.right, edge)
    at_left, at_right = peek(states.offset, left), peek(states.offset, right)
    block, stride, rights = block_of(anchored, blocks, item, edge)
    for lane in range(0, stride, _WIDE):
        count, totals = stride - lane, _zeros()
        for i in range(peek(states.live_count, left)):
            b, row = peek(states.live, at_left + i), _zeros()
            for j in range(peek(states.live_count, right)):
                c = peek(states.live, at_right + j)
                weights = _load(blocks.values, block + (b * rights + c) * stride + lane, count)
                row = _add_scaled(row, weights, states.inside[unsigned(at_right + c)])
            totals = _add_scaled(totals, row, states.inside[unsigned(at_left + b)])
        totals = _add_scaled(_load(sums, lane, count), totals, np.float32(states.factor[edge]))
        for part in range(min(count, _WIDE) // LANES):
            store(sums, lane + part * LANES, totals[part])


@helper
def _zeros() -> _Row:
    return zeros(), zeros(), zeros(), zeros()


@helper
def _load(values: Array, at: int, count: int) -> _Row:
    """The first `count` values from some place on, as far as a row holds them."""
    return (
        load(values, at),
        load(values, at + LANES) if count > LANES else zeros(),
        load(values, at + 2 * LANES) if count > 2 * LANES else zeros(),
        load(values, at + 3 * LANES) if count > 3 * LANES else zeros(),
    )


@helper
def _add_scaled(total: _Row, row: _Row, factor: float | np.float32) -> _Row:
    return (
        add_product(total[0], row[0], factor),
        add_product(total[1], row[1], factor),
        add_product(total[2], row[2], factor),
        add_product(total[3], row[3], factor),
    )


@helper
def _store_inside(states: States, item: int, sums: Array) -> float:
    """Store the sums of the live states, scaled to add up to one. Returns their total."""
    at, total = states.offset[item], 0.0
    for i in range(states.live_count[item]):
        total += sums[unsigned(peek(states.live, at + i))]
    unit = 1 / total if total else 0.0
    for i in range(states.live_count[item]):
        state = peek(states.live, at + i)
        part = sums[unsigned(state)] * unit
        states.inside[unsigned(at + state)] = part if part > NEGLIGIBLE else 0.0
    return total


@kernel
def outside(
    anchored: Anchored, blocks: Blocks, states: States, scratch: Array, begin: int, stop: int
) -> None:
    """outside[B_b] += the sum over a and c of outside[A_a] * weight[b, c, a] * inside[C_c], and likewise for C.

    The sum over b of that times inside[B_b] is the anchored rule's posterior.
    """
    graph = anchored.graph
    for item in range(stop - 1, max(begin, NOTHING + 1) - 1, -1):
        posterior = load_outside(blocks.stride[anchored.symbol[item]], states, item, scratch)
        for edge in range(graph.first[item], graph.first[item + 1]):
            rule, weight = peek(anchored.rule, edge), posterior * states.factor[edge]
            if not weight:
                states.posterior[edge] = 0.0
            elif rule > SAME:
                states.posterior[edge] = _outside_step(anchored, blocks, states, item, edge, weight, scratch)
            elif rule == SAME:
                child = peek(graph.left, edge)
                at, part = states.offset[child], 0.0
                for i in range(states.live_count[child]):
                    state = peek(states.live, at + i)
                    states.outside[at + state] += weight * scratch[state]
                    part += scratch[state] * states.inside[at + state]
                states.posterior[edge] = weight * part
            else:
                states.posterior[edge] = posterior


@helper
def load_outside(stride: int, states: States, item: int, scratch: Array) -> float:
    """Returns the item's posterior, and leaves its outside values, divided by that, in the scratch."""
    at, posterior = states.offset[item], 0.0
    for lane in range(0, stride, LANES):
        store(scratch, lane, zeros())
    for i in range(states.live_count[item]):
        state = unsigned(at + peek(states.live, at + i))
        posterior += states.inside[state] * states.outside[state]
    unit = 1 / posterior if posterior > 1e-300 else 0.0
    for i in range(states.live_count[item]):
        own = peek(states.live, at + i)
        value = states.outside[unsigned(at + own)] * unit
        scratch[unsigned(own)] = value if NEGLIGIBLE < value < 1 / NEGLIGIBLE else 0.0
    return posterior


@helper
def _outside_step(
    anchored: Anchored, blocks: Blocks, states: States, item: int, edge: int, weight: float, scratch: Array
) -> float:
    """Add one anchored rule's terms to the outside values of its children. Returns its posterior."""
    left, right = peek(anchored.graph.left, edge), peek(anchored.graph.right, edge)
    at_left, at_right = peek(states.offset, left), peek(states.offset, right)
    block, stride, rights = block_of(anchored, blocks, item, edge)
    for j in range(peek(states.live_count, right)):
        store(scratch, _RIGHT + j * LANES, zeros())
    posterior = 0.0
    for i in range(peek(states.live_count, left)):
        b, to_left = peek(states.live, at_left + i), zeros()
        from_left = states.inside[unsigned(at_left + b)]
        for lane in range(0, stride, _WIDE):
            above = _load(scratch, lane, stride - lane)
            for j in range(peek(states.live_count, right)):
                c, to_right = peek(states.live, at_right + j), _RIGHT + j * LANES
                weights, both = (
                    _load(blocks.values, block + (b * rights + c) * stride + lane, stride - lane),
                    zeros(),
                )
                both = add_product(add_product(both, weights[0], above[0]), weights[1], above[1])
                both = add_product(add_product(both, weights[2], above[2]), weights[3], above[3])
                to_left = add_product(to_left, both, states.inside[unsigned(at_right + c)])
                store(scratch, to_right, add_product(load(scratch, to_right), both, from_left))
        gain = weight * lane_sum(to_left)
        states.outside[unsigned(at_left + b)] += gain
        posterior += gain * from_left
    for j in range(peek(states.live_count, right) if right != NOTHING else 0):
        state = unsigned(at_right + peek(states.live, at_right + j))
        states.outside[state] += weight * lane_sum(load(scratch, _RIGHT + j * LANES))
    return posterior


@kernel
def allow_all_states(symbol: Array, size: Array, states: States) -> None:
    """Make every state of every item live."""
    for item in range(len(symbol)):
        states.live_count[item] = size[symbol[item]]
        for state in range(states.live_count[item]):
            states.live[states.offset[item] + state] = state


@kernel
def prune_states(
    symbol: Array, size: Array, parents: Array, origin: Array, coarse: States, fine: States, cutoff: float
) -> None:
    """Keep a state if its parent, parents[symbol, state], had a posterior above the cut-off in origin[item]."""
    fine.live_count[NOTHING] = 1
    for item in range(NOTHING + 1, len(symbol)):
        own, at, before, count = symbol[item], fine.offset[item], coarse.offset[origin[item]], 0
        for state in range(size[own]):
            parent = unsigned(before + peek(parents, own * parents.shape[1] + state))
            fine.live[unsigned(at + count)] = state
            count += coarse.inside[parent] * coarse.outside[parent] > cutoff
        fine.live_count[item] = count


def unpruned_states(anchored: Anchored, blocks: Blocks) -> States:
    states = States.zeros(anchored, blocks)
    allow_all_states(anchored.symbol, blocks.size, states)
    return states


def inside_outside(
    anchored: Anchored,
    blocks: Blocks,
    leaves: Array,
    states: States,
    goals: Array,
    weights: Array | float = 1.0,
) -> Array:
    """Fill `states`, whose values must be zero. Returns the log total of each goal, which has one state.

    The posteriors beneath a goal are multiplied by its weight. The kernels run in parts, to keep to a time limit.
    """
    scratch, first = np.zeros(SCRATCH, np.float32), anchored.graph.first
    cuts = np.searchsorted(first, range(EDGES_PER_CALL, first[-1], EDGES_PER_CALL)).tolist()
    parts = list(itertools.pairwise([0, *cuts, len(first) - 1]))
    for begin, stop in parts:
        limits.check_time()
        inside(anchored, blocks, leaves, states, scratch, begin, stop)
    states.outside[states.offset[goals]] = weights
    for begin, stop in reversed(parts):
        limits.check_time()
        outside(anchored, blocks, states, scratch, begin, stop)
    return states.scale[goals]
