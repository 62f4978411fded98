"""Reading a filled chart of log values: its items, their hyperedges, and the best derivation."""

import math

from deduce.compiled.jit import kernel
from deduce.compiled.lanes import LANES, count_above, load
from deduce.compiled.layout import NO_ROW, Array, Pairs, Parents, Rows, Words, splits

AXIOM = -1


@kernel
def edges(
    parents: Parents,
    words: Words,
    chart: Rows,
    symbol: int,
    start: int,
    width: int,
    found: Array,
    scores: Array,
) -> int:
    """Write an item's hyperedges as (production, width of the left child), and their scores."""
    values, rows = chart.values, chart.rows
    count = 0
    if width == 1:
        for axiom in range(words.first[start], words.first[start + 1]):
            if words.symbol[axiom] == symbol:
                found[0, 0], found[0, 1], scores[0] = AXIOM, axiom - words.first[start], words.weight[axiom]
                count = 1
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
                found[count, 0], found[count, 1], scores[count] = production, split, score
                count += 1
    return count


@kernel
def best_steps(
    parents: Parents, words: Words, chart: Rows, goal: int, found: Array, scores: Array, steps: Array
) -> int:
    """Write the best derivation, breadth first, as (symbol, start, width, production, split).

    Returns its size, or 0 if it does not fit, as when a cycle of weight 1 ties with the way out of it.
    """
    steps[0, 0], steps[0, 1], steps[0, 2] = goal, 0, len(chart.rows) - 1
    done, size = 0, 1
    while done < size:
        if size + 2 > len(steps):
            return 0
        start, width = steps[done, 1], steps[done, 2]
        best = 0
        for edge in range(edges(parents, words, chart, steps[done, 0], start, width, found, scores)):
            if scores[edge] > scores[best]:
                best = edge
        production, split = found[best, 0], found[best, 1]
        steps[done, 3], steps[done, 4] = production, split
        done += 1
        if production != AXIOM and parents.left[production] >= 0:
            steps[size, 0], steps[size, 1], steps[size, 2] = parents.left[production], start, split
            size += 1
        if production != AXIOM and parents.right[production] >= 0:
            steps[size, 0], steps[size, 1], steps[size, 2] = (
                parents.right[production],
                start + split,
                width - split,
            )
            size += 1
    return size


@kernel
def items_above(chart: Rows, floor: float, items: Array) -> int:
    """Write (symbol, start, width) of each item whose value is above `floor`, as far as there is room."""
    count = 0
    for width in range(len(chart.rows)):
        for symbol in range(chart.rows.shape[1]):
            row = chart.rows[width, symbol]
            for start in range(len(chart.rows) - width if row != NO_ROW else 0):
                if chart.values[row + start] > floor:
                    if count < len(items):
                        items[count, 0], items[count, 1], items[count, 2] = symbol, start, width
                    count += 1
    return count


@kernel
def share_out(
    parents: Parents,
    words: Words,
    chart: Rows,
    items: Array,
    posteriors: Array,
    found: Array,
    scores: Array,
    uses: Array,
) -> int:
    """Divide each item's posterior among its productions, adding to `uses`. Returns the hyperedges seen."""
    seen = 0
    for item in range(len(items)):
        symbol, start, width = items[item, 0], items[item, 1], items[item, 2]
        inside = chart.values[chart.rows[width, symbol] + start]
        count = edges(parents, words, chart, symbol, start, width, found, scores)
        seen += count
        for edge in range(count if len(uses) else 0):
            if found[edge, 0] != AXIOM:
                uses[found[edge, 0]] += posteriors[item] * math.exp(scores[edge] - inside)
    return seen


@kernel
def count_binary_edges(pairs: Pairs, chart: Rows) -> int:
    """How many times a binary rule meets both its children in the chart."""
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
