"""The exact best derivation, from a chart of 16-bit bounds, which is quicker to fill than one of floats.

Every weight in that chart is rounded up, so an item's bound is no less than its best score. Only the few
derivations whose bounds come near the goal's can be the best, and these are scored again exactly. Inside
values are bounds too, so a chart of these serves as well if it is there already.
"""

import math

import numpy as np

from deduce.backends.cky.arrays.layout import Parents, Rows, Words, axioms_of, splits
from deduce.backends.cky.arrays.weights import UNITS, WeightsIn
from deduce.backends.cky.derivations.backtrace import AXIOM, STEP, edges
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.semirings import MaxPlus, RoundedUp, SumProduct
from deduce.backends.jit.simd import peek, unsigned
from deduce.core.orders import RANKING
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.semirings import INSIDE

MARGIN_PER_WORD = 1.5  # a word takes about two rules, and rounding adds half a unit to each
ARCS_PER_WORD = 256
LEAST_SHARES = (0.05, 0.01, 0.002, 0.0004)
_ROUNDING = 1e-6
MOST_WORDS = 128  # the scores of a longer sentence tend to leave the range of 16 bits
_NODE = np.dtype([*STEP.descr, ("child", np.int32), ("least", float), ("score", float)], align=True)
"""An item, the least that it must score to be of use, and the best hyperedge to it so far."""
_ARC = np.dtype([(name, np.int32) for name in ("node", "production", "split", "child")] + [("weight", float)])
"""A hyperedge to a node. Its children are the nodes from `child` on."""


def _in_units(grammar: Grammar) -> Parents | None:
    """The exact weights on the scale of the bounds. None if one is above 1, or if all are 1 and so all parses tie."""
    parents = grammar.derived(WeightsIn(MaxPlus, RANKING)).parents
    suits = parents.weight.max(initial=0.0) == 0.0 > parents.weight.min(initial=0.0)
    return parents._replace(weight=parents.weight * UNITS) if suits else None


def rescored_steps(passes: Passes, found: Array) -> Array | None:
    """What `best_steps` would find, or None if the bounds cannot tell: too many parses are near, or none is."""
    sentence, derived = passes.sentence, passes.sentence.grammar.derived
    if len(sentence) > MOST_WORDS or sentence.is_wide or not (parents := derived(_in_units)):
        return None
    # Each parse has each word once, so taking out a word's best weight keeps their order, and saves range.
    words = derived(WeightsIn(MaxPlus, RANKING)).words(sentence.entries)
    logs = words.weight - np.repeat(words.peaks(-math.inf, 0.0), np.diff(words.first))
    rounded = derived(WeightsIn(RoundedUp, RANKING))
    bounds = passes.fill(rounded, words._replace(weight=rounded.encode(logs))).table
    words = words._replace(weight=logs * UNITS)

    nodes, arcs, steps = _workspace(len(sentence))
    bound, margin = bounds.raw(passes.start, 0, len(sentence)), MARGIN_PER_WORD * (len(sentence) + 2)
    while bound - margin > rounded.arithmetic.zero:
        count = _unfold(parents, words, bounds.chart, passes.start, bound - margin, found, nodes, arcs)
        if count < 0:
            break
        if size := _choose(parents, nodes, arcs[:count], steps):
            return steps[:size]
        margin *= 1.5
    return None


def steps_from_sums(passes: Passes) -> Array | None:
    """The best derivation's steps from the chart of inside values, or None if it has too small a share."""
    (table, *_), sentence = passes.filled(INSIDE), passes.sentence
    total = table.raw(passes.start, 0, len(sentence))
    if not (isinstance(table.weights.arithmetic, SumProduct) and 0 < total < math.inf):
        return None
    exact = sentence.grammar.derived(WeightsIn(MaxPlus, RANKING))
    arrays = table.weights.parents, exact.parents.weight, exact.words(sentence.entries), table.chart
    nodes, arcs, steps = _workspace(len(sentence))
    for share in LEAST_SHARES:
        if (count := _unfold_sums(*arrays, passes.start, total * share, nodes, arcs)) < 0:
            break
        nodes["least"][0] = table.log(passes.start, 0, len(sentence)) + math.log(share) + _ROUNDING
        if size := _choose(exact.parents, nodes, arcs[:count], steps):
            return steps[:size]
    return None


def _workspace(length: int) -> tuple[Array, Array, Array]:
    capacity = ARCS_PER_WORD * (length + 1)
    return np.empty(2 * capacity + 1, _NODE), np.empty(capacity, _ARC), np.empty(2 * capacity + 1, STEP)


@kernel
def _unfold_sums(
    parents: Parents,
    logs: Array,
    words: Words,
    sums: Rows,
    goal: int,
    least: float,
    nodes: Array,
    arcs: Array,
) -> int:
    """`_unfold` for plain weights, where least[B] = least[A] / (w * inside[C]). Arcs get their weights from `logs`."""
    values, rows = sums.values, sums.rows
    done, count, size = 0, 0, _add(nodes, 0, goal, 0, len(rows) - 1, least)
    while done < size:
        symbol, start, width, least = (
            nodes[done].symbol,
            nodes[done].start,
            nodes[done].width,
            nodes[done].least,
        )
        first, stop = axioms_of(words, len(rows) - 1, start, width)
        for axiom in range(first, stop):
            if words.symbol[axiom] == symbol and count < len(arcs):
                count = _add_arc(arcs, count, done, AXIOM, axiom - first, size, words.weight[axiom])
        for production in range(parents.first[symbol], parents.first[symbol + 1]):
            left, right = peek(parents.left, production), peek(parents.right, production)
            first, stop = splits(sums, left, right, width, 0) if right >= 0 else (width, width + 1)
            for split in range(first, stop if left >= 0 or not width else first):
                a = values[peek(rows, split * rows.shape[1] + left) + start] if left >= 0 else 1.0
                b = (
                    values[peek(rows, (width - split) * rows.shape[1] + right) + start + split]
                    if right >= 0
                    else 1.0
                )
                product = parents.weight[unsigned(production)] * a * b
                if product >= least and count < len(arcs):
                    count = _add_arc(arcs, count, done, production, split, size, logs[production])
                    if left >= 0:
                        size = _add(nodes, size, left, start, split, a * least / product)
                    if right >= 0:
                        size = _add(nodes, size, right, start + split, width - split, b * least / product)
        if count == len(arcs):
            return -1
        done += 1
    return count


@helper
def _add_arc(
    arcs: Array, count: int, node: int, production: int, split: int, child: int, weight: float
) -> int:
    arc = arcs[count]
    arc.node, arc.production, arc.split, arc.child, arc.weight = node, production, split, child, weight
    return count + 1


@kernel
def _unfold(
    parents: Parents,
    words: Words,
    bounds: Rows,
    goal: int,
    least: float,
    found: Array,
    nodes: Array,
    arcs: Array,
) -> int:
    """Write, from the goal down, each hyperedge whose bound reaches its node's `least`. Returns their number, or -1.

    For A -> B C [w]: least[B] = least[A] - w - bound[C], and likewise for C.
    """
    done, count, size = 0, 0, _add(nodes, 0, goal, 0, len(bounds.rows) - 1, least)
    while done < size:
        node = nodes[done]
        for edge in range(edges(parents, words, bounds, node.symbol, node.start, node.width, found)):
            production, split, score = found[edge].production, found[edge].split, found[edge].score
            if score < node.least:
                continue
            if count == len(arcs):
                return -1
            arc, count = arcs[count], _add_arc(arcs, count, done, production, split, size, score)
            for side in range(_children(parents, production)):
                symbol = parents.right[production] if side else parents.left[production]
                start, width = node.start + side * split, node.width - split if side else split
                bound = bounds.values[bounds.rows[width, symbol] + start]
                size = _add(nodes, size, symbol, start, width, bound - (score - node.least))
                arc.weight -= bound
        done += 1
    return count


@kernel
def _choose(parents: Parents, nodes: Array, arcs: Array, steps: Array) -> int:
    """score[A] = the most of w + score[B] + score[C]. Of equal hyperedges the first wins, as in `best_steps`.

    Writes the best derivation breadth first, and returns its size. If it scores below the goal's `least`,
    a better one may not have been unfolded, so that gives 0.
    """
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        node, score = nodes[arc.node], arc.weight
        for side in range(_children(parents, arc.production)):
            score += nodes[arc.child + side].score
        if score >= node.score:
            node.score, node.production, node.split, node.child = score, arc.production, arc.split, arc.child
    if nodes[0].score < nodes[0].least:
        return 0
    done, size = 0, 1
    steps[0].symbol = 0  # until its turn, a step holds just the number of its node
    while done < size:
        step, node = steps[done], nodes[steps[done].symbol]
        step.symbol, step.start, step.width = node.symbol, node.start, node.width
        step.production, step.split, done = node.production, node.split, done + 1
        for side in range(_children(parents, node.production)):
            steps[size].symbol, size = node.child + side, size + 1
    return size


@helper
def _children(parents: Parents, production: int) -> int:
    return 0 if production == AXIOM or parents.left[production] < 0 else 1 + (parents.right[production] >= 0)


@helper
def _add(nodes: Array, size: int, symbol: int, start: int, width: int, least: float) -> int:
    node = nodes[size]
    node.symbol, node.start, node.width, node.least, node.score = symbol, start, width, least, -math.inf
    return size + 1
