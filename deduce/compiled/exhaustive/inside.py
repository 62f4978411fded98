"""The inside pass, one width at a time: `combine`, then `close`, then `finish`."""

import math
from typing import NamedTuple

from deduce.compiled.arrays.closure import close_matrix
from deduce.compiled.arrays.layout import (
    NO_ROW,
    Chains,
    Mask,
    Pairs,
    Rows,
    Words,
    allows,
    row_for,
    splits,
    useful_starts,
)
from deduce.compiled.machine.jit import helper, kernel
from deduce.compiled.machine.lanes import (
    LANES,
    count_above,
    if_above,
    lane_numbers,
    larger,
    load,
    peek,
    splat,
    store,
    unsigned,
)
from deduce.compiled.machine.rings import Ring, add_product
from deduce.grammar.arrays import Array


class Extremes(NamedTuple):
    """Of the finite values of one width."""

    least: float
    greatest: float


@kernel
def fill_widths(
    ring: Ring,
    pairs: Pairs,
    chains: Chains,
    words: Words,
    chart: Rows,
    mask: Mask,
    scratch: Array,
    ends: Array,
    first_width: int,
    stop_width: int,
) -> Extremes:
    """All three steps for a range of widths. Returns what the last `finish` does."""
    extremes = Extremes(0.0, 0.0)
    for width in range(first_width, stop_width):
        combine(ring, pairs, words, chart, width, scratch)
        close(ring, chains, chart, mask, width, scratch)
        extremes = finish(ring.zero, chart, width, scratch)
        ends[width] = chart.used[0]
    return extremes


@kernel
def combine(ring: Ring, pairs: Pairs, words: Words, chart: Rows, width: int, scratch: Array) -> None:
    """[A, i, j] += w * sum over k of [B, i, k] * [C, k, j], summing each pair B C once for all its rules."""
    values, rows = chart.values, chart.rows
    starts = len(rows) - width
    if width == 1:
        for start in range(starts):
            for axiom in range(words.first[start], words.first[start + 1]):
                values[row_for(ring.zero, chart, words.symbol[axiom], 1) + start] = words.weight[axiom]
        return
    for block in range(0, starts, 2 * LANES):
        in_row, count = ~(-1 << min(starts - block, 2 * LANES)), 0
        for pair in range(len(pairs.left)):  # listed first, since a branch here could not be foreseen
            first, stop = splits(chart, peek(pairs.left, pair), peek(pairs.right, pair), width, 1)
            scratch[unsigned(count)] = pair
            count += (useful_starts(pairs, pair, width, block) & in_row != 0) & (first < stop)
        for index in range(count):
            pair = int(scratch[unsigned(index)])
            useful = useful_starts(pairs, pair, width, block) & in_row
            near, far = useful & (1 << LANES) - 1, useful >> LANES
            if near and far:
                _combine_pair(ring, pairs, chart, pair, width, block, True)
            else:
                _combine_pair(ring, pairs, chart, pair, width, block + LANES * (near == 0), False)


@helper
def _combine_pair(
    ring: Ring,
    pairs: Pairs,
    chart: Rows,
    pair: int,
    width: int,
    block: int,
    double: bool,
) -> None:
    """One vector of starts, or with `double` two, which halves the cost of finding the rows."""
    values, rows = chart.values, chart.rows
    left, right = peek(pairs.left, pair), peek(pairs.right, pair)
    symbols, starts = rows.shape[1], len(rows) - width - block
    first, stop = splits(chart, left, right, width, 1)
    near = far = splat(ring.zero)
    for split in range(first, stop):
        a = peek(rows, split * symbols + left) + block
        b = peek(rows, (width - split) * symbols + right) + block + split
        near = add_product(ring, near, load(values, a), load(values, b))
        if double:
            far = add_product(ring, far, load(values, a + LANES), load(values, b + LANES))
    near = if_above(starts, lane_numbers(), near, ring.zero)
    far = if_above(starts - LANES, lane_numbers(), far, ring.zero)
    if count_above(larger(near, far), ring.zero):
        for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
            at, weight = (
                row_for(ring.zero, chart, peek(pairs.parent, rule), width) + block,
                pairs.weight[unsigned(rule)],
            )
            store(values, at, add_product(ring, load(values, at), near, weight))
            if double:
                store(values, at + LANES, add_product(ring, load(values, at + LANES), far, weight))


@kernel
def close(ring: Ring, chains: Chains, chart: Rows, mask: Mask, width: int, scratch: Array) -> None:
    """[A, i, j] += w * [B, i, j], for the steps that keep a span: A -> B, and A -> B C with an empty child.

    Components come children first. Within a cycle, the values are multiplied by its closure.
    """
    values, rows = chart.values, chart.rows
    starts = len(rows) - width
    for component in range(len(chains.size)):
        first, size, matrix = chains.first_symbol[component], chains.size[component], chains.matrix[component]
        for symbol in range(first, first + size):
            _apply_mask(ring, chart, mask, symbol, width)
        if matrix >= 0 and len(mask.group):
            _sum_masked_cycle(ring, chains.steps[matrix:], chart, mask, first, size, width, scratch)
        elif matrix >= 0:
            _sum_cycle(ring, chains.closures[matrix:], chart, first, size, width, scratch)
        for symbol in range(first, first + size):
            source = rows[width, symbol]
            for step in range(chains.first_step[symbol], chains.first_step[symbol + 1] if source else 0):
                target = row_for(ring.zero, chart, chains.target[step], width)
                for block in range(0, starts if target else 0, LANES):
                    total, below = load(values, target + block), load(values, source + block)
                    store(values, target + block, add_product(ring, total, below, chains.weight[step]))
    for symbol in range(rows.shape[1] if len(mask.group) else 0):
        _apply_mask(ring, chart, mask, symbol, width)


@kernel
def finish(zero: float, chart: Rows, width: int, scratch: Array) -> Extremes:
    """Drop the rows in which nothing is alive, and note the widths of the others."""
    values, rows = chart.values, chart.rows
    least, greatest = splat(math.inf), splat(zero)
    present = 0
    for symbol in range(rows.shape[1]):  # listed first, since a branch here could not be foreseen
        scratch[unsigned(present)] = symbol
        present += peek(rows, width * rows.shape[1] + symbol) != NO_ROW
    for index in range(present):
        symbol, alive = unsigned(scratch[unsigned(index)]), 0
        row = rows[width, symbol]
        for block in range(0, len(rows) - width, LANES):
            value = load(values, row + block)
            alive += count_above(value, zero)
            least = if_above(value, zero, if_above(value, least, least, value), least)
            greatest = if_above(math.inf, value, larger(value, greatest), greatest)
        if alive:
            chart.narrowest[symbol] = min(chart.narrowest[symbol], width)
            chart.widest[symbol] = width
        else:
            rows[width, symbol] = NO_ROW
    store(scratch, 0, least)
    store(scratch, LANES, greatest)
    low, high = math.inf, zero
    for lane in range(LANES):
        low, high = min(low, scratch[lane]), max(high, scratch[LANES + lane])
    return Extremes(low, high)


@helper
def _apply_mask(ring: Ring, chart: Rows, mask: Mask, symbol: int, width: int) -> None:
    row = chart.rows[width, symbol]
    if row != NO_ROW and len(mask.group) and mask.group[symbol] >= 0:
        allowed = mask.rows[width, mask.group[symbol]]
        for block in range(0, len(chart.rows) - width, LANES):
            value = load(chart.values, row + block)
            store(
                chart.values,
                row + block,
                if_above(load(mask.values, allowed + block), mask.cutoff, value, ring.zero),
            )


@helper
def _sum_cycle(
    ring: Ring, closure: Array, chart: Rows, first: int, size: int, width: int, scratch: Array
) -> None:
    """[A, i, j] = the sum over the cycle's B of closure[A, B] * [B, i, j]."""
    for block in range(0, len(chart.rows) - width, LANES):
        for j in range(size):
            store(scratch, j * LANES, load(chart.values, chart.rows[width, first + j] + block))
        for i in range(size):
            total = splat(ring.zero)
            for j in range(size):
                total = add_product(ring, total, load(scratch, j * LANES), closure[i * size + j])
            if count_above(total, ring.zero):
                row = row_for(ring.zero, chart, first + i, width)
                if row != NO_ROW:
                    store(chart.values, row + block, total)


@helper
def _sum_masked_cycle(
    ring: Ring, steps: Array, chart: Rows, mask: Mask, first: int, size: int, width: int, scratch: Array
) -> None:
    """A mask leaves a different part of the cycle at each start, so each needs its own closure."""
    members, before, closure = scratch, scratch[size:], scratch[2 * size :]
    for start in range(len(chart.rows) - width):
        count = 0
        for member in range(size):
            if allows(mask, first + member, start, width):
                members[count] = member
                before[count] = chart.values[chart.rows[width, first + member] + start]
                count += 1
        for i in range(count):
            for j in range(count):
                closure[i * count + j] = steps[int(members[i] * size + members[j])]
        close_matrix(ring, closure, count)
        for i in range(count):
            total = ring.zero
            for j in range(count):
                total = add_product(ring, total, before[j], closure[i * count + j])
            if total > ring.zero:
                row = row_for(ring.zero, chart, first + int(members[i]), width)
                if row != NO_ROW:
                    chart.values[row + start] = total
