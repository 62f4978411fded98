"""The inside pass, one width at a time: `combine`, then `close`, then `finish`."""

from deduce.backends.cky.arrays.layout import (
    NO_ROW,
    Chains,
    Mask,
    Pairs,
    Rows,
    Scratch,
    Words,
    allows,
    axioms_of,
    row_for,
    splits,
    useful_starts,
)
from deduce.backends.cky.arrays.weights import close_matrix
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.semirings import Arithmetic, add_product
from deduce.backends.jit.simd import (
    count_above,
    if_above,
    lane_numbers,
    lanes_of,
    larger,
    load,
    peek,
    splat,
    store,
    unsigned,
)
from deduce.grammar.arrays import Array


@kernel
def fill_widths(
    semiring: Arithmetic,
    pairs: Pairs,
    chains: Chains,
    words: Words,
    chart: Rows,
    mask: Mask | None,
    scratch: Scratch,
    ends: Array,
    first_width: int,
    stop_width: int,
) -> None:
    """All three steps for a range of widths. Where there is no mask, numba leaves out the code for one."""
    for width in range(first_width, stop_width):
        combine(semiring, pairs, words, chart, width, scratch)
        close(semiring, chains, chart, mask, width, scratch)
        finish(semiring.zero, chart, width, scratch)
        ends[width] = chart.used[0]


@helper
def combine(
    semiring: Arithmetic, pairs: Pairs, words: Words, chart: Rows, width: int, scratch: Scratch
) -> None:
    """[A, i, j] += w * sum over k of [B, i, k] * [C, k, j], summing each pair B C once for all its rules."""
    values, listed = chart.values, scratch.indices
    starts, lanes = len(chart.rows) - width, lanes_of(values)
    for start in range(starts):
        first, stop = axioms_of(words, len(chart.rows) - 1, start, width)
        for axiom in range(first, stop):
            at = row_for(semiring.zero, chart, peek(words.symbol, axiom), width) + start
            values[at] = add_product(semiring, values[at], words.weight[axiom], semiring.one)
    for block in range(0, starts if width > 1 else 0, 2 * lanes):
        in_row, count = ~(-1 << min(starts - block, 2 * lanes)), 0
        for pair in range(len(pairs.left)):  # listed first, since a branch here could not be foreseen
            first, stop = splits(chart, peek(pairs.left, pair), peek(pairs.right, pair), width, 1)
            listed[unsigned(count)] = pair
            count += (useful_starts(pairs, pair, width, block) & in_row != 0) & (first < stop)
        for index in range(count):
            pair = peek(listed, index)
            useful = useful_starts(pairs, pair, width, block) & in_row
            near, far = useful & (1 << lanes) - 1, useful >> lanes
            if near and far:
                _combine_pair(semiring, pairs, chart, pair, width, block, True)
            else:
                _combine_pair(semiring, pairs, chart, pair, width, block + lanes * (near == 0), False)


@helper
def _combine_pair(
    semiring: Arithmetic,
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
    symbols, starts, lanes = rows.shape[1], len(rows) - width - block, lanes_of(values)
    first, stop = splits(chart, left, right, width, 1)
    near = far = splat(semiring.zero)
    for split in range(first, stop):
        a = peek(rows, split * symbols + left) + block
        b = peek(rows, (width - split) * symbols + right) + block + split
        near = add_product(semiring, near, load(values, a), load(values, b))
        if double:
            far = add_product(semiring, far, load(values, a + lanes), load(values, b + lanes))
    near = if_above(min(starts, lanes), lane_numbers(values), near, semiring.zero)
    far = if_above(min(starts - lanes, lanes), lane_numbers(values), far, semiring.zero)
    if count_above(larger(near, far), semiring.zero):
        for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
            at = row_for(semiring.zero, chart, peek(pairs.parent, rule), width) + block
            weight = pairs.weight[unsigned(rule)]
            store(values, at, add_product(semiring, load(values, at), near, weight))
            if double:
                store(values, at + lanes, add_product(semiring, load(values, at + lanes), far, weight))


@helper
def close(
    semiring: Arithmetic, chains: Chains, chart: Rows, mask: Mask | None, width: int, scratch: Scratch
) -> None:
    """[A, i, j] += w * [B, i, j], for the steps that keep a span: A -> B, and A -> B C with an empty child.

    Components come children first. Within a cycle, the values are multiplied by its closure.
    """
    values, rows = chart.values, chart.rows
    starts, chained = len(rows) - width, 0
    for component in range(len(chains.size)):
        first, size, matrix = chains.first_symbol[component], chains.size[component], chains.matrix[component]
        if mask is not None:
            for symbol in range(first, first + size):
                _apply_mask(semiring, chart, mask, symbol, width)
            chained += size
            if matrix >= 0 and not _is_one_group(mask, first, size):
                _sum_masked_cycle(semiring, chains.steps[matrix:], chart, mask, first, size, width, scratch)
                matrix = -1
        if matrix >= 0:
            _sum_cycle(semiring, chains.closures, matrix, chart, first, size, width, scratch.values)
        for symbol in range(first, first + size):
            source = peek(rows, width * rows.shape[1] + symbol)
            for step in range(
                peek(chains.first_step, symbol), peek(chains.first_step, symbol + 1) if source else 0
            ):
                target = row_for(semiring.zero, chart, peek(chains.target, step), width)
                for block in range(0, starts if target else 0, lanes_of(values)):
                    total, below = load(values, target + block), load(values, source + block)
                    store(values, target + block, add_product(semiring, total, below, chains.weight[step]))
    if mask is not None:
        listed, count = scratch.indices, 0
        for symbol in range(chained, rows.shape[1]):  # the symbols of chains come first
            listed[unsigned(count)] = symbol
            count += (peek(rows, width * rows.shape[1] + symbol) != NO_ROW) & (peek(mask.group, symbol) >= 0)
        for index in range(count):
            _apply_mask(semiring, chart, mask, peek(listed, index), width)


@helper
def finish(zero: float, chart: Rows, width: int, scratch: Scratch) -> None:
    """Drop the rows in which nothing is alive, and note the widths of the others."""
    values, rows, listed = chart.values, chart.rows, scratch.indices
    present = 0
    for symbol in range(rows.shape[1]):  # listed first, since a branch here could not be foreseen
        listed[unsigned(present)] = symbol
        present += peek(rows, width * rows.shape[1] + symbol) != NO_ROW
    for index in range(present):
        symbol, alive = listed[unsigned(index)], 0
        for block in range(0, len(rows) - width, lanes_of(values)):
            alive += count_above(load(values, rows[width, symbol] + block), zero)
        if alive:
            chart.narrowest[symbol] = min(chart.narrowest[symbol], width)
            chart.widest[symbol] = width
        else:
            rows[width, symbol] = NO_ROW


@helper
def _is_one_group(mask: Mask, first: int, size: int) -> bool:
    """Whether the mask allows all of a cycle's symbols or none, wherever it is."""
    others = 0
    for symbol in range(first + 1, first + size):
        others += peek(mask.group, symbol) != peek(mask.group, first)
    return not others


@helper
def _apply_mask(semiring: Arithmetic, chart: Rows, mask: Mask, symbol: int, width: int) -> None:
    row, group = peek(chart.rows, width * chart.rows.shape[1] + symbol), peek(mask.group, symbol)
    if (row != NO_ROW) & (group >= 0):
        allowed = peek(mask.rows, width * mask.rows.shape[1] + group)
        for block in range(0, len(chart.rows) - width, lanes_of(chart.values)):
            merit, value = load(mask.values, allowed + block), load(chart.values, row + block)
            store(chart.values, row + block, if_above(merit, mask.cutoff, value, semiring.zero))


@helper
def _sum_cycle(
    semiring: Arithmetic,
    closures: Array,
    matrix: int,
    chart: Rows,
    first: int,
    size: int,
    width: int,
    before: Array,
) -> None:
    """[A, i, j] = the sum over the cycle's B of closure[A, B] * [B, i, j]."""
    lanes = lanes_of(before)
    for block in range(0, len(chart.rows) - width, lanes):
        for j in range(size):
            store(before, j * lanes, load(chart.values, chart.rows[width, first + j] + block))
        for i in range(size):
            total = splat(semiring.zero)
            for j in range(size):
                total = add_product(semiring, total, load(before, j * lanes), closures[matrix + i * size + j])
            if count_above(total, semiring.zero):
                row = row_for(semiring.zero, chart, first + i, width)
                if row != NO_ROW:
                    store(chart.values, row + block, total)


@helper
def _sum_masked_cycle(
    semiring: Arithmetic,
    steps: Array,
    chart: Rows,
    mask: Mask,
    first: int,
    size: int,
    width: int,
    scratch: Scratch,
) -> None:
    """A mask leaves a different part of the cycle at each start, so each needs its own closure."""
    members, before, closure = scratch.indices, scratch.values, scratch.values[size:]
    for start in range(len(chart.rows) - width):
        count = alive = 0
        for member in range(size):
            if allows(mask, first + member, start, width):
                members[count] = member
                before[count] = chart.values[chart.rows[width, first + member] + start]
                alive += before[count] > semiring.zero
                count += 1
        count = count if alive else 0
        for i in range(count):
            for j in range(count):
                closure[i * count + j] = steps[members[i] * size + members[j]]
        close_matrix(semiring, closure, count)
        for i in range(count):
            total = semiring.zero
            for j in range(count):
                total = add_product(semiring, total, before[j], closure[i * count + j])
            if total > semiring.zero:
                row = row_for(semiring.zero, chart, first + members[i], width)
                if row != NO_ROW:
                    chart.values[row + start] = total
