"""The order in which a graph's values are computed, and the reversed graph, whose inside values are outside values."""

from typing import NamedTuple

import numpy as np

from deduce.backends.arrays.graph import NO_LABEL, NOTHING, Graph
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.simd import peek
from deduce.grammar.arrays import Array

NO_CYCLE = 0
_FINISHED = 2**31 - 1


class Schedule(NamedTuple):
    """Some items of a graph, with antecedents first, and with the members of each cycle side by side."""

    order: Array
    cycle: Array
    """For each item, a number that it shares with the others of its strongly connected component, or NO_CYCLE."""
    inner: Array
    """For each member of a cycle, where its hyperedges from within the cycle begin. They are its last."""


def as_numbered(graph: Graph) -> Schedule:
    """The schedule of a graph without cycles whose items are numbered with antecedents first."""
    size = len(graph.first) - 1
    return Schedule(np.arange(NOTHING + 1, size, dtype=np.int32), np.zeros(size, np.int32), graph.first[1:])


def topological_order(graph: Graph, labels: Array, roots: Array) -> Schedule:
    """The schedule of some items and all that they are built from. It reorders the hyperedges in cycles."""
    size = len(graph.first) - 1
    (lowest, cycle), (order, unfinished, path, entered) = (
        np.zeros((2, size), np.int32),
        np.empty((4, size), np.int32),
    )
    count = _components(
        graph, roots, lowest, unfinished, path, entered, np.empty(size, np.int64), order, cycle
    )
    return _with_inner(graph, labels, order[:count].copy(), cycle)


def _with_inner(graph: Graph, labels: Array, order: Array, cycle: Array) -> Schedule:
    if not len(members := order[cycle[order] != NO_CYCLE]):
        return Schedule(order, cycle, graph.first[1:])
    inner = np.empty(len(cycle), np.int64)
    _put_inner_last(graph, labels, members, cycle, inner)
    return Schedule(order, cycle, inner)


def reverse(graph: Graph, labels: Array, useful: Schedule, goal: int) -> tuple[Graph, Array, Schedule]:
    """A graph of twice the items, in which item size + a stands for the outside value of a.

    Each hyperedge from a and b to c becomes one from outside[c] and b to outside[a], and likewise one to outside[b].
    The first half of the items have no hyperedges; their values are to be the inside values.
    """
    size = len(graph.first) - 1
    first = np.zeros(2 * size + 2, np.int64)
    first[size + goal + 2] = 1
    _count_uses(graph, useful.order, first[size + 2 :])
    first[size + NOTHING + 2] = 0
    np.cumsum(first, out=first)
    left, right, own = np.empty((3, first[-1]), np.int32)
    at = first[size + goal + 1]
    left[at], right[at], own[at] = NOTHING, NOTHING, NO_LABEL  # the goal's outside value is one
    first[size + goal + 1] += 1
    _list_uses(graph, labels, useful.order, Graph(first[size + 1 :], left, right), own)
    flipped = Graph(first[:-1], left, right)
    cycle = np.concatenate([np.zeros_like(useful.cycle), useful.cycle])
    return flipped, own, _with_inner(flipped, own, useful.order[::-1] + np.int32(size), cycle)


@kernel
def _components(
    graph: Graph,
    roots: Array,
    lowest: Array,
    unfinished: Array,
    path: Array,
    entered: Array,
    cursor: Array,
    order: Array,
    cycle: Array,
) -> int:
    """Tarjan's algorithm, as in `core/components.py`. It fills `order` and `cycle`, and returns how many it reached."""
    lowest[NOTHING], done, waiting = _FINISHED, 0, 0
    for root in roots:
        depth, fresh = -1, NOTHING if lowest[root] else root
        while fresh or depth >= 0:
            if fresh:
                unfinished[waiting], waiting, depth = fresh, waiting + 1, depth + 1
                path[depth], entered[depth], cursor[depth], lowest[fresh] = (
                    fresh,
                    waiting,
                    graph.first[fresh],
                    waiting,
                )
            item, edge, fresh = path[depth], cursor[depth], NOTHING
            low, stop = peek(lowest, item), graph.first[item + 1]
            while edge < stop:
                left, right = peek(graph.left, edge), peek(graph.right, edge)
                reach = min(peek(lowest, left), peek(lowest, right))
                if reach == 0:
                    fresh = right if lowest[left] else left
                    break
                if reach != _FINISHED:
                    low, cycle[item] = min(low, reach), item
                edge += 1
            lowest[item], cursor[depth] = low, edge
            if not fresh:
                depth -= 1
                while low == entered[depth + 1] <= waiting:
                    waiting -= 1
                    member = order[done] = unfinished[waiting]
                    lowest[member], cycle[member], done = _FINISHED, cycle[item], done + 1
    return done


@kernel
def _put_inner_last(graph: Graph, labels: Array, members: Array, cycle: Array, inner: Array) -> None:
    left, right = graph.left, graph.right
    for item in members:
        at = graph.first[item]
        for edge in range(at, graph.first[item + 1]):
            if cycle[left[edge]] != cycle[item] and cycle[right[edge]] != cycle[item]:
                for array in (left, right, labels):
                    array[at], array[edge] = array[edge], array[at]
                at += 1
        inner[item] = at


@kernel
def _count_uses(graph: Graph, items: Array, counts: Array) -> None:
    for item in items:
        for edge in range(graph.first[item], graph.first[item + 1]):
            counts[peek(graph.left, edge)] += 1
            counts[peek(graph.right, edge)] += 1


@kernel
def _list_uses(graph: Graph, labels: Array, items: Array, uses: Graph, own: Array) -> None:
    """`uses.first` has the next free place of each antecedent, and ends up with where its hyperedges stop."""
    size = len(graph.first) - 1
    for item in items:
        for edge in range(graph.first[item], graph.first[item + 1]):
            left, right = peek(graph.left, edge), peek(graph.right, edge)
            for used, sibling in ((left, right), (right, left)):
                if used != NOTHING:
                    at = uses.first[used]
                    uses.left[at], uses.right[at], own[at] = size + item, sibling, labels[edge]
                    uses.first[used] = at + 1
