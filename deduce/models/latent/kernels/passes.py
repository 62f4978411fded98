"""Running the latent kernels, with an eye on the clock."""

import itertools

import numpy as np

from deduce import limits
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels import inside_outside as kernels
from deduce.models.latent.kernels.layout import Anchored, Blocks, States

EDGES_PER_CALL = 100_000


def uncut(anchored: Anchored, blocks: Blocks) -> States:
    states = States.zeros(anchored, blocks)
    kernels.revive(anchored.symbol, blocks.size, states)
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

    The posteriors beneath a goal are multiplied by its weight.
    """
    scratch, first = np.zeros(kernels.SCRATCH, np.float32), anchored.graph.first
    bounds = [
        0,
        *np.searchsorted(first, range(EDGES_PER_CALL, first[-1], EDGES_PER_CALL)).tolist(),
        len(first) - 1,
    ]
    parts = list(itertools.pairwise(bounds))
    for begin, stop in parts:
        limits.check_time()
        kernels.inside(anchored, blocks, leaves, states, scratch, begin, stop)
    states.outside[states.place[goals]] = weights
    for begin, stop in reversed(parts):
        limits.check_time()
        kernels.outside(anchored, blocks, states, scratch, begin, stop)
    return states.scale[goals]
