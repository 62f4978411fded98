"""A hypergraph as arrays: making one, and cutting hyperedges out of one that has no cycles."""

from typing import NamedTuple

import numpy as np

from deduce import limits
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.simd import peek, unsigned
from deduce.grammar.arrays import Array

NOTHING = 0
"""The item that stands for a missing antecedent. Its value is one."""
NO_LABEL = 0
"""A hyperedge's label says which weight and rule it has. This one weighs one, in every semiring."""


class Graph(NamedTuple):
    """Numbered items with binary hyperedges. Those of one item run from first[item] to first[item + 1]."""

    first: Array
    left: Array
    right: Array


def grouped(blocks: list[Array], size: int) -> tuple[Graph, Array]:
    """A graph and its labels, from rows of a consequent, two antecedents and a label. It empties the list of blocks."""
    first = np.zeros(size + 2, np.int64)
    for edges in blocks:
        _count_by_consequent(edges, first[2:])
    np.cumsum(first, out=first)
    left, right, labels = np.empty((3, first[-1]), np.int32)
    while blocks:
        limits.check_time()
        _group_by_consequent(blocks.pop(0), Graph(first[1:], left, right), labels)
    return Graph(first[:-1], left, right), labels


@kernel
def _count_by_consequent(edges: Array, counts: Array) -> None:
    for edge in range(len(edges)):
        counts[unsigned(peek(edges, 4 * edge))] += 1


@kernel
def _group_by_consequent(edges: Array, graph: Graph, labels: Array) -> None:
    """`graph.first` has the next free place of each consequent, and ends up with where its hyperedges stop."""
    for edge in range(len(edges)):
        consequent = unsigned(peek(edges, 4 * edge))
        at = unsigned(graph.first[consequent])
        graph.left[at], graph.right[at] = peek(edges, 4 * edge + 1), peek(edges, 4 * edge + 2)
        labels[at] = peek(edges, 4 * edge + 3)
        graph.first[consequent] += 1


class Subgraph(NamedTuple):
    graph: Graph
    items: Array
    """The number that each item had before."""
    edges: Array


def cut(graph: Graph, kept: Array) -> Subgraph | None:
    """What is part of a derivation of the last item by the `kept` hyperedges. None if there is no such derivation.

    Items must be numbered with antecedents first.
    """
    number, items = np.zeros((2, len(graph.first) - 1), np.int32)
    first, edges = np.zeros_like(graph.first), np.empty(len(kept), np.int32)
    size = _cut(graph, kept.copy(), number, items, first, edges)
    if size == 1:
        return None
    edges = edges[: first[size]]
    return Subgraph(
        Graph(first[: size + 1], number[graph.left[edges]], number[graph.right[edges]]), items[:size], edges
    )


@kernel
def _cut(graph: Graph, kept: Array, state: Array, items: Array, first: Array, edges: Array) -> int:
    """Upward, mark what can be built. Downward, mark what is used. Then `state` gets the new numbers."""
    built, used = 1, 2
    state[NOTHING] = built
    for item in range(NOTHING + 1, len(state)):
        for edge in range(graph.first[item], graph.first[item + 1]):
            kept[edge] = kept[edge] and state[graph.left[edge]] & state[graph.right[edge]]
            state[item] |= kept[edge]
    state[-1] *= used
    for item in range(len(state) - 1, NOTHING, -1):
        for edge in range(graph.first[item], graph.first[item + 1] if state[item] == used else 0):
            if kept[edge]:
                state[graph.left[edge]] = state[graph.right[edge]] = used
    state[NOTHING], size, count = NOTHING, 1, 0
    for item in range(NOTHING + 1, len(state)):
        if state[item] == used:
            for edge in range(graph.first[item], graph.first[item + 1]):
                edges[count] = edge
                count += kept[edge]
            state[item], items[size], first[size + 1] = size, item, count
            size += 1
    return size
