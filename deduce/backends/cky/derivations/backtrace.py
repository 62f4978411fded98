"""Reading a filled chart of log values: an item's hyperedges, and the best derivation."""

import math

import numpy as np

from deduce.backends.cky.arrays.layout import ITEM, Pairs, Parents, Rows, Words, axioms_of, splits
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import LANES, count_above, load
from deduce.grammar.arrays import Array

AXIOM = -1
HIDDEN, ANY, NO_SPLIT = -1, -2, -3
"""In place of a label's number."""
EDGE = np.dtype([("production", np.int32), ("split", np.int32), ("score", float)])
"""`split` is the width of the left child, or for an AXIOM which of its span's axioms it is."""
STEP = np.dtype([*ITEM.descr, ("production", np.int32), ("split", np.int32)])


@kernel
def edges(
    parents: Parents, words: Words, chart: Rows, symbol: int, start: int, width: int, found: Array
) -> int:
    """Write an `EDGE` for each way to prove [A, i, j], scored w * [B, i, k] * [C, k, j]. Returns their number."""
    values, rows = chart.values, chart.rows
    count = 0
    first, stop = axioms_of(words, len(rows) - 1, start, width)
    for axiom in range(first, stop):
        if words.symbol[axiom] == symbol and words.weight[axiom] > -math.inf:
            found[count].production, found[count].split = AXIOM, axiom - first
            found[count].score, count = words.weight[axiom], count + 1
    for production in range(parents.first[symbol], parents.first[symbol + 1]):
        left, right = parents.left[production], parents.right[production]
        first, stop = width, width + 1
        if right >= 0:
            first, stop = splits(chart, left, right, width, 0)
        elif left < 0 and width > 0:
            continue
        for split in range(first, stop):
            score = parents.weight[production]
            if left >= 0:
                score += values[rows[split, left] + start]
            if right >= 0 and score > -math.inf:
                score += values[rows[width - split, right] + start + split]
            if score > -math.inf:
                found[count].production, found[count].split, found[count].score = production, split, score
                count += 1
    return count


@kernel
def best_steps(parents: Parents, words: Words, chart: Rows, goal: int, found: Array, steps: Array) -> int:
    """Write the best derivation, breadth first: each `STEP` takes the first of its item's best hyperedges.

    Returns its size, or 0 if it does not fit, as when a cycle of weight 1 ties with the way out of it.
    """
    done, size = 0, _append(steps, 0, goal, 0, len(chart.rows) - 1)
    while done < size:
        if size + 2 > len(steps):
            return 0
        step, best = steps[done], 0
        for edge in range(edges(parents, words, chart, step.symbol, step.start, step.width, found)):
            if found[edge].score > found[best].score:
                best = edge
        production, split = step.production, step.split = found[best].production, found[best].split
        done += 1
        if production != AXIOM and parents.left[production] >= 0:
            size = _append(steps, size, parents.left[production], step.start, split)
        if production != AXIOM and parents.right[production] >= 0:
            size = _append(steps, size, parents.right[production], step.start + split, step.width - split)
    return size


@helper
def _append(steps: Array, size: int, symbol: int, start: int, width: int) -> int:
    steps[size].symbol, steps[size].start, steps[size].width = symbol, start, width
    return size + 1


@kernel
def count_edges(parents: Parents, words: Words, chart: Rows, items: Array, found: Array) -> int:
    count = 0
    for item in items:
        count += edges(parents, words, chart, item.symbol, item.start, item.width, found)
    return count


@kernel
def count_binary_edges(pairs: Pairs, chart: Rows) -> int:
    """The number of (A -> B C, i, k, j) for which both [B, i, k] and [C, k, j] are in the chart."""
    values, rows = chart.values, chart.rows
    count = 0
    for width in range(len(rows)):
        for pair in range(len(pairs.left)):
            left, right, meetings = pairs.left[pair], pairs.right[pair], 0
            first, stop = splits(chart, left, right, width, 0)
            for split in range(first, stop):
                a, b = rows[split, left], rows[width - split, right] + split
                whole = (len(rows) - width) // LANES * LANES
                for block in range(0, whole, LANES):
                    meetings += count_above(load(values, a + block) + load(values, b + block), -math.inf)
                for start in range(whole, len(rows) - width):
                    meetings += values[a + start] + values[b + start] > -math.inf
            count += meetings * (pairs.first_rule[pair + 1] - pairs.first_rule[pair])
    return count


@kernel
def keep_fitting(left: Array, right: Array, shown: Array, wanted: Array, found: Array, count: int) -> int:
    """Keep the `EDGE`s whose children each show as wanted[split, side], or do not show. Returns their number."""
    kept = 0
    for edge in range(count):
        production, split = found[edge].production, found[edge].split
        if production == AXIOM or (
            _fits(shown, left[production], wanted[split, 0])
            and _fits(shown, right[production], wanted[split, 1])
        ):
            found[kept].production, found[kept].split = production, split
            kept += 1
    return kept


@helper
def _fits(shown: Array, symbol: int, wanted: int) -> bool:
    return symbol < 0 or (wanted != NO_SPLIT and (wanted == ANY or shown[symbol] in (HIDDEN, wanted)))
