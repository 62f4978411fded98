"""Skipping the rules that can take part in no parse of a sentence.

Each symbol gets two bit sets: the positions where it could start, and where it could end. They are
found from the words upwards, and narrowed from the goal downwards. A rule is relevant only if its
children's sets meet each other and its parent's. Positions are folded modulo 64, which can only
keep too much.
"""

import numpy as np

from deduce.compiled.jit import helper, kernel
from deduce.compiled.lanes import peek, unsigned
from deduce.compiled.layout import Array, Pairs, Words
from deduce.compiled.tables import INDEX, Tables

_MOST_ROUNDS = 50  # a grammar that needs more is parsed without skipping


def relevant_rules(tables: Tables, words: Words, goal: int) -> Array | None:
    """The indices of the relevant binary rules, in the order of `Pairs`."""
    below = np.zeros((2, len(tables.symbols)), np.int64)
    below[:, tables.nullable] = -1
    above, rules = np.zeros_like(below), np.empty(len(tables.by_pair), INDEX)
    count = _find(tables.binary, tables.unary, words, goal, below[0], below[1], above[0], above[1], rules)
    return None if count < 0 else rules[:count]


def restricted(pairs: Pairs, tables: Tables, rules: Array | None) -> Pairs:
    if rules is None:
        return pairs
    kept = Pairs(*(np.empty(len(rules) + 1, array.dtype) for array in pairs))
    return kept._replace(lefts=kept.lefts[: _regroup(tables.binary, pairs.weight, rules, kept)])


@helper
def _grow(sets: Array, symbol: int, positions: int) -> int:
    """Add positions to a set. Returns those that were new."""
    old: int = peek(sets, symbol)
    sets[unsigned(symbol)] = old | positions
    return positions & ~old


@kernel
def _find(
    binary: Array,
    unary: Array,
    words: Words,
    goal: int,
    starts: Array,
    ends: Array,
    firsts: Array,
    lasts: Array,
    rules: Array,
) -> int:
    length = len(words.first) - 1
    for position in range(length):
        for axiom in range(words.first[position], words.first[position + 1]):
            starts[words.symbol[axiom]] |= 1 << position % 64
            ends[words.symbol[axiom]] |= 1 << (position + 1) % 64
    rounds, new = 0, 1
    while new and rounds < _MOST_ROUNDS:
        rounds, new = rounds + 1, 0
        for rule in range(len(unary)):
            a, b = peek(unary, 2 * rule), peek(unary, 2 * rule + 1)
            new |= _grow(starts, a, peek(starts, b)) | _grow(ends, a, peek(ends, b))
        for index in range(len(binary)):
            rule = index if rounds % 2 else len(binary) - 1 - index  # to and fro needs fewer rounds
            a, b, c = peek(binary, 3 * rule), peek(binary, 3 * rule + 1), peek(binary, 3 * rule + 2)
            if peek(ends, b) & peek(starts, c):
                new |= _grow(starts, a, peek(starts, b)) | _grow(ends, a, peek(ends, c))
    firsts[goal], lasts[goal] = 1, 1 << length % 64
    possible = 0
    for rule in range(len(binary)):
        rules[unsigned(possible)] = rule
        possible += peek(ends, peek(binary, 3 * rule + 1)) & peek(starts, peek(binary, 3 * rule + 2)) != 0
    new = 1
    while new and rounds < _MOST_ROUNDS:
        rounds, new = rounds + 1, 0
        for rule in range(len(unary) - 1, -1, -1):
            a, b = peek(unary, 2 * rule), peek(unary, 2 * rule + 1)
            new |= _grow(firsts, b, peek(firsts, a) & peek(starts, b)) | _grow(
                lasts, b, peek(lasts, a) & peek(ends, b)
            )
        for index in range(possible):
            rule = peek(rules, index if rounds % 2 else possible - 1 - index)
            a, b, c = peek(binary, 3 * rule), peek(binary, 3 * rule + 1), peek(binary, 3 * rule + 2)
            first, last = peek(firsts, a) & peek(starts, b), peek(lasts, a) & peek(ends, c)
            if (first != 0) & (last != 0):
                middle = peek(ends, b) & peek(starts, c)
                new |= _grow(firsts, b, first) | _grow(lasts, b, middle)
                new |= _grow(firsts, c, middle) | _grow(lasts, c, last)
    count = 0
    for index in range(possible):
        rule = rules[unsigned(count)] = peek(rules, index)
        a, b, c = peek(binary, 3 * rule), peek(binary, 3 * rule + 1), peek(binary, 3 * rule + 2)
        count += (peek(firsts, a) & peek(starts, b) != 0) & (peek(lasts, a) & peek(ends, c) != 0)
    return -1 if new else count


@kernel
def _regroup(binary: Array, weight: Array, rules: Array, kept: Pairs) -> int:
    lefts = pairs = 0
    left = right = -1
    for index in range(len(rules)):
        rule = rules[index]
        kept.parent[index], kept.weight[index] = binary[rule, 0], weight[rule]
        if binary[rule, 1] != left:
            left, right = binary[rule, 1], -1
            kept.lefts[lefts], kept.first_pair[lefts] = left, pairs
            lefts += 1
        if binary[rule, 2] != right:
            right = binary[rule, 2]
            kept.right[pairs], kept.first_rule[pairs] = right, index
            pairs += 1
    kept.first_pair[lefts], kept.first_rule[pairs] = pairs, len(rules)
    return lefts
