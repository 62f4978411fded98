"""Listing the anchored rules of a sentence among the items that the coarsest level has left.

A symbol has several items over one span: one for each number of unary rules beneath it, up to a
bound, and a top item that takes over from any of these. Longer spans are built from top items.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from deduce import limits
from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.backends.jit.kernel import helper, kernel
from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.layout import FIRST_LEAF, SAME, Anchored

TOP = -1
PLACE = np.dtype([(name, np.int32) for name in ("symbol", "start", "end", "depth", "lacks")])
"""An item. `depth` counts the unary rules beneath, or is TOP. `lacks` has a bit for each required label to come."""
EDGE = np.dtype([(name, np.int32) for name in ("left", "right", "rule")])
_BYTES_PER_EDGE = 80  # with the values that the passes give it
_BYTES_PER_STATE = 26
_EDGES_PER_CALL = 2**17


class Rules(NamedTuple):
    """The rules of A are binary from first[A] and unary from first_unary[A] to first[A + 1]."""

    first: Array
    first_unary: Array
    left: Array
    right: Array
    logweight: Array
    longest_chain: int


class Allowed(NamedTuple):
    """What may be built in a sentence, and what must."""

    symbols: Array
    """[start, end, symbol]."""
    leaf: Array
    """[position, symbol]: the row of the word's weights under this tag, or -1."""
    required: Array
    """[start, end]: the row of `meets` for this span. Row 0 requires nothing."""
    meets: Array
    """[row, symbol]: a bit for each of the span's required labels that the symbol is. The last column has them all."""
    inside: Array
    outside: Array
    """[start, end, symbol]: log values in the coarse pass, where the sentence's total is taken out of the second."""
    floor: float
    """A binary rule is left out where its log posterior in that pass is below this."""


class _Workspace(NamedTuple):
    top: Array
    """[start, end, symbol]: the top item."""
    ends: Array
    """[start, symbol]: a bit for each position where a top item from here ends."""
    starts: Array
    chain: Array
    """[depth, lacks, symbol]: the items of the span in hand."""
    used: Array
    """Items, hyperedges and spans so far."""


def anchor(
    rules: Rules, allowed: Allowed, goal: int, max_memory: int | None
) -> tuple[Anchored, Array] | None:
    """The anchored rules and a `PLACE` for each item, with the goal last. None if the goal cannot be built."""
    length, symbols = allowed.leaf.shape
    spans = np.argwhere(allowed.symbols.any(axis=2))
    spans = spans[np.argsort(spans[:, 1] - spans[:, 0], kind="stable")]
    bits = np.zeros((2, length + 1, symbols, length // 64 + 1), np.uint64)
    chain = np.zeros((rules.longest_chain + 1, allowed.meets.max() + 1, symbols), np.int32)
    work = _Workspace(np.zeros(allowed.symbols.shape, np.int32), bits[0], bits[1], chain, np.array([1, 0, 0]))
    one_span = len(rules.left) * (length + chain.size // symbols) + 2 * chain.size
    places, first, edges = np.zeros(1, PLACE), np.zeros(2, np.int64), np.zeros(0, EDGE)
    places["symbol"] = symbols
    while work.used[2] < len(spans):
        limits.check_time()
        done = int(work.used[1])
        check_memory(done, 0, max_memory)
        if (needed := done + _EDGES_PER_CALL + one_span) > len(edges):
            places, first = (_grown(array, work.used[0] + 1, needed + done) for array in (places, first))
            edges = _grown(edges, done, needed + done)
        _anchor(rules, allowed, spans, work, places, first, edges, done + _EDGES_PER_CALL)
    items = work.top[0, length, goal] + 1
    if items == 1:
        return None
    left, right, rule = (edges[name][: first[items]].copy() for name in ("left", "right", "rule"))
    graph, places = Graph(first[: items + 1], left, right), places[:items]
    return Anchored(graph, places["symbol"].copy(), rule), places


def check_memory(edges: int, states: int, max_memory: int | None) -> None:
    """Raise an error if a chart of so many hyperedges and states would take too much memory."""
    size = edges * _BYTES_PER_EDGE + states * _BYTES_PER_STATE
    limits.MEMORY.check(size / limits.MEGABYTE, f"a chart of {edges:,} hyperedges", max_memory)


def _grown(array: Array, used: int, size: int) -> Array:
    grown = np.empty(size, array.dtype)
    grown[: len(array[:used])] = array[:used]
    return grown


@kernel
def _anchor(
    rules: Rules,
    allowed: Allowed,
    spans: Array,
    work: _Workspace,
    places: Array,
    first: Array,
    edges: Array,
    enough: int,
) -> None:
    """Go on through the spans, narrow ones first, until there are enough hyperedges."""
    used, chain, one = work.used, work.chain, np.uint64(1)
    while used[2] < len(spans) and used[1] < enough:
        start, end = spans[used[2], 0], spans[used[2], 1]
        here, meets = allowed.symbols[start, end], allowed.meets[allowed.required[start, end]]
        needs = meets[len(here)]
        for depth in range(len(chain)):
            for symbol in range(len(here)):
                for lacks in range(needs + 1):
                    chain[depth, lacks, symbol] = NOTHING
                    if not here[symbol]:
                        continue
                    if depth:
                        _add_unary(rules, chain[depth - 1], symbol, meets[symbol], needs, lacks, edges, used)
                    elif lacks == needs & ~meets[symbol]:
                        _add_lowest(rules, allowed, work, symbol, start, end, edges)
                    chain[depth, lacks, symbol] = _end_item(
                        places, first, used, symbol, start, end, depth, lacks
                    )
        for symbol in range(len(here)):
            for depth in range(len(chain) if here[symbol] else 0):
                _add_edge(edges, used, chain[depth, 0, symbol], NOTHING, SAME)
            item = _end_item(places, first, used, symbol, start, end, TOP, 0)
            if item != NOTHING:
                work.top[start, end, symbol] = item
                work.ends[start, symbol, end // 64] |= one << np.uint64(end % 64)
                work.starts[end, symbol, start // 64] |= one << np.uint64(start % 64)
        used[2] += 1


@helper
def _add_lowest(
    rules: Rules, allowed: Allowed, work: _Workspace, symbol: int, start: int, end: int, edges: Array
) -> None:
    """Add a word's hyperedge, or one for each A -> B C and split where a B from the start meets a C to the end."""
    used = work.used
    if end - start == 1:
        if allowed.leaf[start, symbol] >= 0:
            _write_edge(edges, used, NOTHING, NOTHING, FIRST_LEAF - allowed.leaf[start, symbol])
        return
    for word in range(start // 64, end // 64 + 1):
        for rule in range(rules.first[symbol], rules.first_unary[symbol]):
            left, right = np.uint32(rules.left[rule]), np.uint32(rules.right[rule])
            splits = work.ends[start, left, word] & work.starts[end, right, word]
            while splits:
                split = word * 64 + np.int64(trailing_zeros(splits))
                splits &= splits - np.uint64(1)
                _write_edge(edges, used, work.top[start, split, left], work.top[split, end, right], rule)
                below = allowed.inside[start, split, left] + allowed.inside[split, end, right]
                # Take it back if it is below the floor, which is quicker than a branch.
                used[1] -= allowed.outside[start, end, symbol] + rules.logweight[rule] + below < allowed.floor


@helper
def _add_unary(
    rules: Rules, below: Array, symbol: int, meets: int, needs: int, lacks: int, edges: Array, used: Array
) -> None:
    for lacked in range(needs + 1):
        if lacked & ~meets == lacks:
            for rule in range(rules.first_unary[symbol], rules.first[symbol + 1]):
                _add_edge(edges, used, below[lacked, rules.left[rule]], NOTHING, rule)


@helper
def _add_edge(edges: Array, used: Array, left: int, right: int, rule: int) -> None:
    if left != NOTHING:
        _write_edge(edges, used, left, right, rule)


@helper
def _write_edge(edges: Array, used: Array, left: int, right: int, rule: int) -> None:
    edge = edges[used[1]]
    edge.left, edge.right, edge.rule = left, right, rule
    used[1] += 1


@helper
def _end_item(
    places: Array, first: Array, used: Array, symbol: int, start: int, end: int, depth: int, lacks: int
) -> int:
    """Make an item of the hyperedges since the last one, if there are any."""
    item: int = used[0]
    if first[item] == used[1]:
        return NOTHING
    place = places[item]
    place.symbol, place.start, place.end, place.depth, place.lacks = symbol, start, end, depth, lacks
    first[item + 1], used[0] = used[1], item + 1
    return item
