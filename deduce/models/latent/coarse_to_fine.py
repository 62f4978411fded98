"""Coarse-to-fine through the levels of a latent grammar (Petrov and Klein 2007).

Each level runs inside and outside over the anchored rules and the states that the level before left.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from deduce.backends.arrays.graph import cut
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.anchoring import check_memory
from deduce.models.latent.kernels.inside_outside import allow_all_states, inside_outside, prune_states
from deduce.models.latent.kernels.layout import Anchored, States
from deduce.models.latent.weights import Leaves, Weights


class Stage(NamedTuple):
    """The anchored rules that are left after some passes."""

    anchored: Anchored
    places: Array
    logs: Array
    """The sum of each hyperedge's log posteriors under the grammars so far."""


class Pass(NamedTuple):
    """The result of inside and outside at one level."""

    level: int
    stage: Stage
    posterior: Array
    total: float
    """The log probability of the sentence."""
    is_finest: bool
    cuts: bool


def passes(
    grammars: Sequence[Weights], stage: Stage, leaves: Leaves, threshold: float, max_memory: int | None
) -> Iterator[Pass]:
    """Run the first grammar level by level, then the finest level of each other one, while anything is left."""
    states, origin = None, np.empty(0, np.int32)
    for number, grammar in enumerate(grammars):
        finest, state_posteriors = grammar.rounds, grammar.state_posteriors(leaves)
        for depth in range(1 if threshold and finest and not number else finest, finest + 1):
            level, anchored = grammar.level(depth, stage.anchored.rule), stage.anchored
            check_memory(len(anchored.rule), level.blocks.stride[anchored.symbol].sum(), max_memory)
            coarse, states = states, States.zeros(anchored, level.blocks)
            if coarse and not number:
                parents = grammar.splits[depth].parents
                prune_states(anchored.symbol, level.blocks.size, parents, origin, coarse, states, threshold)
            else:
                allow_all_states(anchored.symbol, level.blocks.size, states)
            goal = np.array([len(anchored.symbol) - 1])
            [total] = inside_outside(
                anchored, level.blocks, level.leaves(leaves, state_posteriors), states, goal
            )
            if depth == finest:
                with np.errstate(divide="ignore"):
                    stage = stage._replace(logs=stage.logs + np.log(states.posterior))
            cuts = bool(threshold) and not number and (depth < finest or len(grammars) > 1)
            yield Pass(depth, stage, states.posterior, float(total), depth == finest, cuts)
            if cuts:
                if not (kept := restricted(stage, states.posterior > threshold)):
                    return
                stage, origin = kept


def restricted(stage: Stage, edges: Array) -> tuple[Stage, Array] | None:
    """The stage that these hyperedges alone can build, and the number that each item had before."""
    if not (left := cut(stage.anchored.graph, edges)):
        return None
    anchored = Anchored(left.graph, stage.anchored.symbol[left.items], stage.anchored.rule[left.edges])
    return Stage(anchored, stage.places[left.items], stage.logs[left.edges]), left.items
