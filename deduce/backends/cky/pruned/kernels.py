"""Pruned Viterbi CKY, a cell at a time. Cells are short lists, so the work follows what is kept.

It fills the same chart as the exhaustive kernel; other semirings then use that chart as their mask.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from deduce.backends.cky.arrays.layout import Mask, Pairs, Rows, Words, allows, axioms_of, row_for
from deduce.backends.cky.pruned.merit import CONTEXT_STEPS, TAGS_PER_WORD, Merit
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import larger, peek, unsigned
from deduce.core.orders import FLOOR
from deduce.grammar.arrays import Array

LEFT, RIGHT = 1, 2
BOUNDS = np.dtype([("lefts", np.int64), ("rights", np.int64), ("end", np.int64)])
"""Where in the lists a cell's left children begin, where its right ones do, and where it ends."""


class Index(NamedTuple):
    """The grammar, for looking up from children."""

    offset: Array
    slot_pair: Array
    pair_left: Array
    """Left children's rows of pairs, interleaved: a pair's number is at `offset[left] + right`, if it has one."""
    sides: Array
    """For each symbol, whether it can be a LEFT child, a RIGHT child, or both."""
    first_step: Array
    target: Array
    weight: Array
    """For each symbol, its steps to parents over the same span."""


class Cell(NamedTuple):
    """The cell being built. Between cells, all scores are -inf."""

    symbols: Array
    score: Array
    before_steps: Array
    pairs: Array
    pair_score: Array
    queue: Array
    queued: Array
    chosen: Array
    merit: Array


class Kept(NamedTuple):
    """The finished cells, as lists."""

    symbol: Array
    score: Array
    bounds: Array
    """`BOUNDS`, by width and start."""
    ends: Array
    """Where the chart's rows of each width end."""
    length: Array
    built: Array
    """One number each: the length of the lists, and how many items were built."""


class Offers(NamedTuple):
    """The cells of one width, side by side, while Python chooses among their symbols."""

    symbol: Array
    score: Array
    before_steps: Array
    bounds: Array
    """Where each cell begins, and where the last one ends."""
    marks: Array
    """A bit for each symbol. All are 0 between cells."""


@kernel
def interleave(pairs: Pairs, first_pair: Array, offset: Array, slot_pair: Array, free: int) -> int:
    """Slide each left child's row along until it meets only free slots.

    Returns the last offset, or -1 if there is no room.
    """
    at = 0
    for left in range(len(offset)):
        first, stop = peek(first_pair, left), peek(first_pair, left + 1)
        pair = first
        while pair < stop:
            if at + len(offset) >= len(slot_pair):
                return -1
            at, pair = (at, pair + 1) if slot_pair[at + pairs.right[pair]] == free else (at + 1, first)
        offset[left] = at
        for pair in range(first, stop):
            slot_pair[at + pairs.right[pair]] = pair
    return at


@kernel
def search_widths(
    pairs: Pairs,
    index: Index,
    words: Words,
    mask: Mask,
    other: Mask,
    merit: Merit,
    size: int,
    margin: float,
    cell: Cell,
    kept: Kept,
    chart: Rows,
    first_width: int,
    stop_width: int,
) -> None:
    """For each span, narrow ones first: `build`, choose by merit, and `commit`."""
    for width in range(first_width, stop_width):
        for start in range(len(chart.rows) - width):
            built = build(pairs, index, words, mask, other, cell, kept, start, width)
            chosen = _choose(merit, size, margin, cell, built, start, start + width, len(chart.rows) - 1)
            commit(index, cell, kept, chart, built, chosen, start, width)
        kept.ends[width] = chart.used[0]


@kernel
def offer_cells(
    pairs: Pairs,
    index: Index,
    words: Words,
    mask: Mask,
    other: Mask,
    merit: Merit,
    size: int,
    margin: float,
    cell: Cell,
    kept: Kept,
    offers: Offers,
    width: int,
) -> None:
    """The first half of `search_widths`, for one width. It lists what the beam leaves, by the symbols' numbers."""
    at = 0
    for start in range(len(kept.ends) - width):
        built = build(pairs, index, words, mask, other, cell, kept, start, width)
        chosen = _choose(merit, size, margin, cell, built, start, start + width, len(kept.ends) - 1)
        for member in range(chosen):
            offers.marks[unsigned(peek(cell.symbols, member) >> 6)] |= 1 << (peek(cell.symbols, member) & 63)
        for word in range(len(offers.marks)):
            bits, offers.marks[word] = offers.marks[word], 0
            while bits:
                symbol, place = unsigned(64 * word + trailing_zeros(bits)), unsigned(at)
                offers.symbol[place], offers.before_steps[place] = symbol, cell.before_steps[symbol]
                offers.score[place] = _unfloored(cell.score[symbol])
                bits, at = bits & (bits - 1), at + 1
        offers.bounds[start + 1] = at
        _clear(cell, built)


@kernel
def commit_cells(
    index: Index, cell: Cell, kept: Kept, chart: Rows, offers: Offers, stays: Array, width: int
) -> None:
    """Score again and store the symbols that stay, for one width."""
    for start in range(len(kept.ends) - width):
        chosen = 0
        for at in range(offers.bounds[start], offers.bounds[start + 1]):
            if stays[unsigned(at)]:
                symbol = cell.symbols[unsigned(chosen)] = peek(offers.symbol, at)
                cell.before_steps[unsigned(symbol)], chosen = offers.before_steps[unsigned(at)], chosen + 1
        _rescore(index, cell, chosen)
        commit(index, cell, kept, chart, chosen, chosen, start, width)
    kept.ends[width] = chart.used[0]


@kernel
def offered_merits(
    merit: Merit, symbols: Array, scores: Array, bounds: Array, width: int, merits: Array
) -> None:
    for start in range(len(bounds) - 1):
        for at in range(bounds[start], bounds[start + 1]):
            merits[at] = _merit(merit, peek(symbols, at), scores[at], start, start + width)


@kernel
def build(
    pairs: Pairs,
    index: Index,
    words: Words,
    mask: Mask,
    other: Mask,
    cell: Cell,
    kept: Kept,
    start: int,
    width: int,
) -> int:
    """[A, i, j] = the best of w * [B, i, k] * [C, k, j] over kept items, and then of w * [B, i, j].

    Returns how many `cell.symbols` there are.
    """
    built = 0
    first, stop = axioms_of(words, len(kept.ends) - 1, start, width)
    for axiom in range(first, stop):
        built = _offer(mask, other, cell, built, words.symbol[axiom], words.weight[axiom], start, width)
    if width > 1 and _is_open(mask, start, width):
        for met in range(_meet(index, cell, kept, start, width)):
            pair = unsigned(cell.pairs[met])
            score, cell.pair_score[pair] = cell.pair_score[pair], -math.inf
            for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                parent, weight = peek(pairs.parent, rule), pairs.weight[unsigned(rule)]
                built = _offer(mask, other, cell, built, parent, score + weight, start, width)
    waiting = 0
    for member in range(built):
        symbol = unsigned(cell.symbols[member])
        cell.before_steps[symbol] = cell.score[symbol]
        waiting = _enqueue(index, cell, waiting, symbol)
    taken = 0
    while taken < waiting:
        symbol, taken = _dequeue(cell, taken), taken + 1
        for step in range(peek(index.first_step, symbol), peek(index.first_step, symbol + 1)):
            parent, score = peek(index.target, step), cell.score[symbol] + index.weight[unsigned(step)]
            if score > cell.score[unsigned(parent)]:
                built = _offer(mask, other, cell, built, parent, score, start, width)
                if cell.score[unsigned(parent)] == score:
                    waiting = _enqueue(index, cell, waiting, unsigned(parent))
    kept.built[0] += built
    return built


@kernel
def commit(
    index: Index, cell: Cell, kept: Kept, chart: Rows, built: int, chosen: int, start: int, width: int
) -> None:
    """Keep the first `chosen` of the cell's symbols, with the scores that they have without the rest."""
    if chosen < built:
        _rescore(index, cell, chosen)
    bounds = kept.bounds[width, start]
    bounds.lefts = kept.length[0]
    bounds.rights = _list_children(index, cell, kept, chosen, LEFT, bounds.lefts)
    bounds.end = kept.length[0] = _list_children(index, cell, kept, chosen, RIGHT, bounds.rights)
    for member in range(chosen):
        symbol = cell.symbols[member]
        if cell.score[symbol] > -math.inf:
            chart.values[row_for(-math.inf, chart, symbol, width) + start] = cell.score[symbol]
            chart.narrowest[symbol], chart.widest[symbol] = min(chart.narrowest[symbol], width), width
    _clear(cell, built)


@helper
def _clear(cell: Cell, built: int) -> None:
    for member in range(built):
        symbol = unsigned(cell.symbols[member])
        cell.score[symbol] = cell.before_steps[symbol] = -math.inf
        cell.chosen[symbol] = False


@helper
def _list_children(index: Index, cell: Cell, kept: Kept, chosen: int, side: int, length: int) -> int:
    """Add the chosen that can be children on this side to the lists. Returns their new length."""
    for member in range(chosen):
        symbol = cell.symbols[member]
        if index.sides[symbol] & side and cell.score[symbol] > -math.inf:
            kept.symbol[length], kept.score[length] = symbol, cell.score[symbol]
            length += 1
    return length


@helper
def _is_open(mask: Mask, start: int, width: int) -> bool:
    """Does the mask let anything stand on this span?"""
    if not mask.total:
        return True
    for group in range(mask.rows.shape[1]):  # noqa: SIM110 (numba has no generators)
        if mask.values[mask.rows[width, group] + start] > mask.cutoff:
            return True
    return False


@helper
def _meet(index: Index, cell: Cell, kept: Kept, start: int, width: int) -> int:
    """Find the best score of each pair of children over all splits. No branch depends on a hit."""
    met, no_pair = 0, len(index.pair_left) - 1
    cell.pair_score[no_pair] = 0.0  # so that it never counts as newly met
    for split in range(1, width):
        before, after = kept.bounds[split, start], kept.bounds[width - split, start + split]
        first, stop = after.rights, after.end
        for a in range(before.lefts, before.rights):
            left, left_score = peek(kept.symbol, a), kept.score[unsigned(a)]
            offset = peek(index.offset, left)
            for b in range(first, stop):
                found = peek(index.slot_pair, offset + peek(kept.symbol, b))
                pair = unsigned(found if peek(index.pair_left, found) == left else no_pair)
                old = cell.pair_score[pair]
                cell.pairs[unsigned(met)] = pair
                met += old == -math.inf
                cell.pair_score[pair] = larger(left_score + kept.score[unsigned(b)], old)
    return met


@helper
def _offer(
    mask: Mask, other: Mask, cell: Cell, built: int, symbol: int, score: float, start: int, width: int
) -> int:
    if allows(mask, symbol, start, width) and allows(other, symbol, start, width):
        old = cell.score[unsigned(symbol)]
        cell.symbols[unsigned(built)] = symbol
        cell.score[unsigned(symbol)] = larger(score, old)
        built += old == -math.inf
    return built


@helper
def _enqueue(index: Index, cell: Cell, waiting: int, symbol: int) -> int:
    if peek(index.first_step, symbol) < peek(index.first_step, symbol + 1) and not cell.queued[symbol]:
        cell.queue[waiting & (len(cell.queue) - 1)], cell.queued[symbol] = symbol, True
        waiting += 1
    return waiting


@helper
def _dequeue(cell: Cell, taken: int) -> int:
    symbol: int = cell.queue[taken & (len(cell.queue) - 1)]
    cell.queued[symbol] = False
    return symbol


@helper
def _rescore(index: Index, cell: Cell, chosen: int) -> None:
    """Take the steps again, among the chosen alone."""
    waiting = taken = 0
    for member in range(chosen):
        symbol = unsigned(cell.symbols[member])
        cell.score[symbol], cell.chosen[symbol] = cell.before_steps[symbol], True
        waiting = _enqueue(index, cell, waiting, symbol)
    while taken < waiting:
        symbol, taken = _dequeue(cell, taken), taken + 1
        for step in range(peek(index.first_step, symbol), peek(index.first_step, symbol + 1)):
            parent, score = (
                unsigned(peek(index.target, step)),
                cell.score[symbol] + index.weight[unsigned(step)],
            )
            if cell.chosen[parent] and score > cell.score[parent]:
                cell.score[parent] = score
                waiting = _enqueue(index, cell, waiting, parent)


@helper
def _merit(merit: Merit, symbol: int, score: float, start: int, end: int) -> float:
    context, value = merit.context, score + merit.prior[unsigned(symbol)]
    for side in range(2 if context.size else 0):
        position, best = unsigned(end if side else start), -math.inf
        for choice in range(TAGS_PER_WORD):
            fit = peek(context, symbol * context.shape[1] + merit.rows[side, position, choice])
            best = larger(merit.weights[side, position, choice] + fit / CONTEXT_STEPS, best)
        value += best
    if len(merit.group):
        value += merit.added[unsigned(start), unsigned(end), merit.group[unsigned(symbol)]]
    return _unfloored(value)  # all that weigh 0 tie


@helper
def _unfloored(score: float) -> float:
    return score if score > FLOOR / 2 else -math.inf


@helper
def _choose(
    merit: Merit, size: int, margin: float, cell: Cell, built: int, start: int, end: int, length: int
) -> int:
    """Move the symbols to keep to the front, and return how many they are. The whole sentence's cell keeps all."""
    if end - start >= length or not (built > size or margin < math.inf):
        return built
    symbols, merits, cutoff = cell.symbols, cell.merit, -math.inf
    for member in range(built):
        symbol = peek(symbols, member)
        value = _merit(merit, symbol, cell.score[unsigned(symbol)], start, end)
        merits[unsigned(member)], cutoff = value, larger(value - margin, cutoff)
    chosen = 0
    for member in range(built):
        passes = merits[unsigned(member)] >= cutoff
        _swap(cell, member, chosen)
        chosen += passes
    # Quickselect, by merit and then by symbol number. Swapping always is cheaper than deciding whether to.
    low, high = 0, chosen - 1
    while low < size <= high:
        _swap(cell, (low + high) // 2, high)
        better, pivot, pivot_symbol = low, merits[high], peek(symbols, high)
        for member in range(low, high):
            value = merits[unsigned(member)]
            passes = (value > pivot) | ((value == pivot) & (peek(symbols, member) < pivot_symbol))
            _swap(cell, member, better)
            better += passes
        _swap(cell, better, high)
        low, high = (better + 1, high) if better < size else (low, better - 1)
    return min(chosen, size)


@helper
def _swap(cell: Cell, i: int, j: int) -> None:
    a, b = unsigned(i), unsigned(j)
    cell.symbols[a], cell.symbols[b] = cell.symbols[b], cell.symbols[a]
    cell.merit[a], cell.merit[b] = cell.merit[b], cell.merit[a]
