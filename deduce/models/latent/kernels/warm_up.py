"""Running this module compiles the kernels that a parse needs last, by using them on a chart of one word."""

import numpy as np

from deduce.backends.arrays.graph import Graph
from deduce.backends.arrays.hypergraph import SortedHypergraph
from deduce.backends.jit.simd import LANES
from deduce.core.orders import RANKING
from deduce.models.latent.kernels.inside_outside import inside_outside
from deduce.models.latent.kernels.layout import FIRST_LEAF, Anchored, Blocks, States
from deduce.semirings import INSIDE


def warm_up() -> None:
    graph = Graph(np.array([0, 0, 1]), *np.zeros((2, 1), np.int32))
    anchored = Anchored(graph, np.zeros(2, np.int32), np.array([FIRST_LEAF], np.int32))
    blocks = Blocks.layout(np.zeros((1, 3), int), np.ones(1, int)).zeroed()
    states = States.zeros(anchored, blocks)
    inside_outside(anchored, blocks, np.ones((1, LANES), np.float32), states, np.array([1]))
    for semiring in (INSIDE, RANKING):
        SortedHypergraph(graph, np.zeros(1), int, int).total(semiring)


if __name__ == "__main__":
    warm_up()
