"""Skipping the rules that can take part in no parse of a sentence.

Each symbol gets two bit sets: the positions where it could start, and where it could end. They are
found from the words upwards, and narrowed from the goal downwards. A rule is relevant only if its
children's sets meet each other and its parent's. Positions are folded modulo 64, which can only
keep too much.
"""

from typing import NamedTuple

import numpy as np

from deduce.compiled.jit import helper, kernel
from deduce.compiled.lanes import peek, unsigned
from deduce.compiled.layout import Array, Pairs, Parents, Words
from deduce.compiled.tables import INDEX, Tables, Weights

_SIZES = 6  # pairs are grouped by their number of rules, up to this


class Positions(NamedTuple):
    """For each symbol: where it can start and end, and where it can do so within a parse."""

    starts: Array
    ends: Array
    firsts: Array
    lasts: Array


def positions(weights: Weights, words: Words, goal: int) -> Positions:
    tables = weights.tables
    found = Positions(*np.zeros((4, len(tables.symbols)), np.int64))
    found.starts[tables.nullable] = found.ends[tables.nullable] = -1
    _find_upwards(weights.pairs, tables.unary, words, found, np.zeros((len(tables.pair_keys), 2), np.int64))
    _find_downwards(
        weights.parents, goal, len(words.first) - 1, found, np.zeros((len(tables.symbols), 2), np.int64)
    )
    return found


def anywhere(alive: Array) -> Positions:
    """Positions that keep just the rules among these symbols."""
    return Positions(*[-alive.astype(np.int64)] * 4)


def restricted(pairs: Pairs, tables: Tables, found: Positions) -> Pairs:
    count = len(pairs.right)
    kept = Pairs(
        *(
            np.empty((len(pairs.parent) if name in ("parent", "weight") else count) + 1, array.dtype)
            for name, array in zip(pairs._fields, pairs)
        )
    )
    size = _restrict(
        pairs, tables.is_wide, found, kept, np.empty(count, np.uint8), np.zeros((4 * _SIZES + 1, 2), INDEX)
    )
    return kept._replace(left=kept.left[:size])


@helper
def _grow(sets: Array, symbol: int, added: int) -> int:
    """Add positions to a set. Returns those that were new."""
    old: int = peek(sets, symbol)
    sets[unsigned(symbol)] = old | added
    return added & ~old


@kernel
def _find_upwards(pairs: Pairs, unary: Array, words: Words, found: Positions, passed_on: Array) -> None:
    starts, ends = found.starts, found.ends
    for position in range(len(words.first) - 1):
        for axiom in range(words.first[position], words.first[position + 1]):
            starts[words.symbol[axiom]] |= 1 << position % 64
            ends[words.symbol[axiom]] |= 1 << (position + 1) % 64
    new = 1
    while new:
        new = 0
        for rule in range(len(unary)):
            parent, child = peek(unary, 2 * rule), peek(unary, 2 * rule + 1)
            new |= _grow(starts, parent, peek(starts, child)) | _grow(ends, parent, peek(ends, child))
        for pair in range(len(pairs.left)):
            left, right = peek(pairs.left, pair), peek(pairs.right, pair)
            first, last = peek(starts, left), peek(ends, right)
            changed = (first != passed_on[pair, 0]) | (last != passed_on[pair, 1])
            if changed & (peek(ends, left) & peek(starts, right) != 0):
                passed_on[pair, 0], passed_on[pair, 1] = first, last
                for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                    new |= _grow(starts, peek(pairs.parent, rule), first) | _grow(
                        ends, peek(pairs.parent, rule), last
                    )


@kernel
def _find_downwards(parents: Parents, goal: int, length: int, found: Positions, passed_on: Array) -> None:
    starts, ends, firsts, lasts = found
    firsts[goal], lasts[goal] = 1, 1 << length % 64
    new = 1
    while new:
        new = 0
        for parent in range(len(firsts)):
            if (firsts[parent] == passed_on[parent, 0]) & (lasts[parent] == passed_on[parent, 1]):
                continue
            begins, stops = passed_on[parent, 0], passed_on[parent, 1] = firsts[parent], lasts[parent]
            for production in range(peek(parents.first, parent), peek(parents.first, parent + 1)):
                left, right = peek(parents.left, production), peek(parents.right, production)
                if right >= 0:
                    first, middle = begins & peek(starts, left), peek(ends, left) & peek(starts, right)
                    last = stops & peek(ends, right)
                    fits = -((first != 0) & (middle != 0) & (last != 0))
                    new |= _grow(firsts, left, first & fits) | _grow(lasts, left, middle & fits)
                    new |= _grow(firsts, right, middle & fits) | _grow(lasts, right, last & fits)
                elif left >= 0:
                    new |= _grow(firsts, left, begins & peek(starts, left)) | _grow(
                        lasts, left, stops & peek(ends, left)
                    )


@kernel
def _restrict(
    pairs: Pairs, is_wide: Array, found: Positions, kept: Pairs, kinds: Array, places: Array
) -> int:
    """Copy the relevant rules. Pairs that loop alike go together, so that their branches are foreseen."""
    starts, ends, firsts, lasts = found
    for pair in range(len(pairs.left)):
        left, right, rules = peek(pairs.left, pair), peek(pairs.right, pair), 0
        if peek(lasts, left) & peek(firsts, right):
            for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                parent = peek(pairs.parent, rule)
                rules += (peek(firsts, parent) & peek(starts, left) != 0) & (
                    peek(lasts, parent) & peek(ends, right) != 0
                )
        kind = (2 * peek(is_wide, left) + peek(is_wide, right)) * _SIZES + min(rules, _SIZES) if rules else 0
        kinds[pair] = kind
        places[kind, 0] += rules > 0
        places[kind, 1] += rules
    pair_count = rule_count = 0
    for kind in range(len(places)):
        pairs_here, rules_here = peek(places, 2 * kind), peek(places, 2 * kind + 1)
        places[kind, 0], places[kind, 1] = pair_count, rule_count
        pair_count, rule_count = pair_count + pairs_here, rule_count + rules_here
    kept.first_rule[pair_count] = rule_count
    for pair in range(len(pairs.left)):
        kind = peek(kinds, pair)
        if kind:
            left, right = peek(pairs.left, pair), peek(pairs.right, pair)
            at, out = peek(places, 2 * kind), peek(places, 2 * kind + 1)
            kept.left[at], kept.right[at], kept.first_rule[at] = left, right, out
            begins = stops = 0
            for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                parent = peek(pairs.parent, rule)
                first, last = (
                    peek(firsts, parent) & peek(starts, left),
                    peek(lasts, parent) & peek(ends, right),
                )
                if (first != 0) & (last != 0):
                    kept.parent[unsigned(out)], kept.weight[unsigned(out)] = (
                        parent,
                        pairs.weight[unsigned(rule)],
                    )
                    begins, stops, out = begins | first, stops | last, out + 1
            kept.starts[at], kept.ends[at] = begins, stops
            places[kind, 0], places[kind, 1] = at + 1, out
    return pair_count
