"""The trees of `tree_crf.py` as a packed hypergraph, made of the labelled spans and tags that are kept.

A label is a chain of one or more nodes over one span. Over each span, there are these items:

    CHILDREN  ->  a tag, if it is one word; else FIRST over its beginning and REST over its end
    chain     ->  CHILDREN, or the chain without its top node
    FIRST     ->  any kept chain; for one word, also CHILDREN
    REST      ->  FIRST or CHILDREN

An item in capitals that would have just one antecedent is left out, and that antecedent stands for it.
"""

from typing import NamedTuple

import numpy as np

from deduce.backends.arrays.graph import NOTHING, Graph, cut
from deduce.backends.jit.kernel import helper, kernel
from deduce.grammar.arrays import Array
from deduce.limits import MEGABYTE, MEMORY
from deduce.models.neural.kernels.tree_crf import NO_NODE, Table, spans_of

CHILDREN, FIRST, REST = -1, -2, -3
"""Other symbols are numbered from 0: the root in the place of NO_NODE, then the chains, and then the tags."""
_BYTES_OF_AN_EDGE, _BYTES_OF_AN_ITEM = 60, 50


class Chains(NamedTuple):
    below: Array
    """For each chain, the same without its top node, which comes before it."""
    longest: int
    no_tag: int
    """The tag that stands for none, or -1. A chain over it would show like a tag, and so is not built."""


class Packing(NamedTuple):
    graph: Graph
    logweight: Array
    places: Array
    """For each item: its symbol, start and end."""


class _Workspace(NamedTuple):
    first: Array
    left: Array
    right: Array
    logweight: Array
    places: Array
    used: Array
    """How many items and hyperedges there are so far."""


def pack(scores: Table, kept: Table, shape: Chains, max_memory: int | None) -> Packing | None:
    """The forest of what is kept, or None if that makes no tree. The score of NO_NODE must be 0."""
    below, longest, no_tag = shape
    length, rows = len(scores.tags), len(scores.spans)
    kept_rows = np.asarray(kept.spans.any(1))
    choices = int(np.count_nonzero(kept.spans) + np.count_nonzero(kept.tags))
    items = min(choices * longest, scores.spans.size + scores.tags.size) + 3 * rows + 2
    edges = items + choices + int((length - spans_of(length)[1][kept_rows]).sum())
    size = (edges * _BYTES_OF_AN_EDGE + items * _BYTES_OF_AN_ITEM) / MEGABYTE
    MEMORY.check(size, f"a forest of about {size:,.0f} MB", max_memory)
    left, right = np.empty((2, edges), np.int32)
    first, places = np.zeros(items + 1, np.int32), np.zeros((items, 3), np.int32)
    work = _Workspace(first, left, right, np.empty(edges), places, used=np.array([1, 0]))
    halves, chains = np.zeros((2, length + 1, length + 1), np.int32), np.zeros(len(below), np.int32)
    if not _pack(scores, kept, kept_rows, below, no_tag, halves[0], halves[1], chains, work):
        return None
    items, edges = work.used.tolist()
    useful = cut(Graph(work.first[: items + 1], left[:edges], right[:edges]), np.ones(edges, bool))
    return useful and Packing(useful.graph, work.logweight[useful.edges], work.places[useful.items])


@helper
def _add_edge(work: _Workspace, left: int, right: int, logweight: float) -> None:
    edge = work.used[1]
    work.left[edge], work.right[edge], work.logweight[edge] = left, right, logweight
    work.used[1] += 1


@helper
def _add_unary(work: _Workspace, item: int) -> None:
    if item != NOTHING:
        _add_edge(work, item, NOTHING, 0.0)


@helper
def _end_item(work: _Workspace, symbol: int, start: int, end: int) -> int:
    """Make an item of the hyperedges since the last one, if there are any."""
    item, edges = work.used[0], work.used[1] - work.first[work.used[0]]
    if not edges:
        return NOTHING
    if symbol < 0 and edges == 1 and work.right[work.first[item]] == NOTHING:
        work.used[1] -= 1
        return work.left[work.first[item]]  # type: ignore[no-any-return]
    work.places[item, 0], work.places[item, 1], work.places[item, 2] = symbol, start, end
    work.first[item + 1] = work.used[1]
    work.used[0] += 1
    return item  # type: ignore[no-any-return]


@helper
def _add_chains(
    work: _Workspace, scores: Array, kept: Array, below: Array, chains: Array, i: int, j: int
) -> None:
    """Add a span's chains, each weighing what it adds to the one beneath. `chains` has CHILDREN, and gets them."""
    for chain in range(NO_NODE + 1, len(chains)):
        chains[chain] = kept[chain]
    for chain in range(len(chains) - 1, NO_NODE, -1):
        if chains[chain] and below[chain] != NO_NODE:
            chains[below[chain]] = 1
    for chain in range(NO_NODE + 1, len(chains)):
        if chains[chain]:
            _add_edge(work, chains[below[chain]], NOTHING, scores[chain] - scores[below[chain]])
            chains[chain] = _end_item(work, chain, i, j)
    for chain in range(NO_NODE + 1, len(chains)):
        if kept[chain]:
            _add_unary(work, chains[chain])


@kernel
def _pack(
    scores: Table,
    kept: Table,
    kept_rows: Array,
    below: Array,
    no_tag: int,
    first: Array,
    rest: Array,
    chains: Array,
    work: _Workspace,
) -> bool:
    length, row = len(scores.tags), -1
    for width in range(1, length + 1):
        for i in range(length - width + 1):
            j, row, word = i + width, row + 1, NOTHING
            if not kept_rows[row]:
                continue
            tags = work.used[0]
            for tag in range(scores.tags.shape[1] if width == 1 else 0):
                if kept.tags[i, tag]:
                    _add_edge(work, NOTHING, NOTHING, scores.tags[i, tag])
                    item = _end_item(work, len(below) + tag, i, j)
                    word = item if tag == no_tag else word
            for item in range(tags, work.used[0]):
                _add_unary(work, NOTHING if item == word else item)
            for k in range(i + 1, j):
                if first[i, k] and rest[k, j]:
                    _add_edge(work, first[i, k], rest[k, j], 0.0)
            chains[NO_NODE] = children = _end_item(work, CHILDREN, i, j)
            if children:
                _add_chains(work, scores.spans[row], kept.spans[row], below, chains, i, j)
            if width == 1 and kept.spans[row, NO_NODE]:
                _add_unary(work, children)
                _add_unary(work, word)
            first[i, j] = _end_item(work, FIRST, i, j)
            _add_unary(work, first[i, j])
            _add_unary(work, children if width > 1 and kept.spans[row, NO_NODE] else NOTHING)
            rest[i, j] = _end_item(work, REST, i, j)
    _add_unary(work, rest[0, length])
    return _end_item(work, NO_NODE, 0, length) != NOTHING
