"""Skipping the rules that can take part in no parse of a sentence.

Each symbol gets two bit sets: the positions where it could start, and where it could end. They are
found from the words upwards, and narrowed from the goal downwards. A rule is relevant only if its
children's sets meet each other and its parent's. Positions are folded modulo 64, which can only
keep too much.
"""

from typing import NamedTuple

import numpy as np

from deduce.backends.cky.arrays.grammar import Shape
from deduce.backends.cky.arrays.layout import Mask, Pairs, Parents, Unary, Words
from deduce.backends.cky.arrays.weights import Weights
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import peek, unsigned
from deduce.grammar.arrays import Array

_SIZES = 6  # pairs are grouped by their number of rules, up to this
_PASSED_ON = np.dtype([("starts", np.int64), ("ends", np.int64)])
_TALLY = np.dtype([("pairs", np.int64), ("rules", np.int64)])


class Positions(NamedTuple):
    """For each symbol: where it can start and end, and where it can do so within a parse."""

    starts: Array
    ends: Array
    firsts: Array
    lasts: Array
    wide_starts: Array
    wide_ends: Array
    """Where a mask lets it start and end if it covers several words, as the parent of a pair does."""


def positions(weights: Weights, words: Words, goal: int, length: int, mask: Mask | None) -> Positions:
    shape = weights.shape
    found = Positions(*np.zeros((4, len(shape.symbols)), np.int64), *np.full((2, len(shape.symbols)), -1))
    if mask and not len(shape.nullable):
        by_group = np.zeros((2, mask.rows.shape[1] + 1), np.int64)
        by_group[:, -1] = -1  # for the symbols that have no group
        _open_positions(mask, by_group)
        found = found._replace(
            wide_starts=by_group[0].take(mask.group), wide_ends=by_group[1].take(mask.group)
        )
    found.starts[shape.nullable] = found.ends[shape.nullable] = -1
    _find_upwards(weights.pairs, shape.unary, words, length, found, np.zeros(shape.pair_count, _PASSED_ON))
    _find_downwards(weights.parents, goal, length, found, np.zeros(len(shape.symbols), _PASSED_ON))
    return found


def anywhere(alive: Array) -> Positions:
    """Positions that keep just the rules among these symbols."""
    return Positions(*[-alive.astype(np.int64)] * 6)


def restricted(pairs: Pairs, shape: Shape, found: Positions) -> Pairs:
    count = len(pairs.right)
    kept = Pairs(
        *(
            np.empty((len(pairs.parent) if name in ("parent", "weight") else count) + 1, array.dtype)
            for name, array in zip(pairs._fields, pairs)
        )
    )
    found = found._replace(
        wide_starts=found.wide_starts & found.firsts, wide_ends=found.wide_ends & found.lasts
    )
    size = _restrict(
        pairs, shape.is_wide, found, kept, np.empty(count, np.uint8), np.zeros(4 * _SIZES + 1, _TALLY)
    )
    return kept._replace(left=kept.left[:size])


@kernel
def _open_positions(mask: Mask, by_group: Array) -> None:
    for width in range(2, len(mask.rows)):
        for group in range(mask.rows.shape[1]):
            for start in range(len(mask.rows) - width):
                is_open = mask.values[mask.rows[width, group] + start] > mask.cutoff
                by_group[0, group] |= is_open << start % 64
                by_group[1, group] |= is_open << (start + width) % 64


@helper
def _grow(sets: Array, symbol: int, added: int) -> int:
    """Add positions to a set. Returns those that were new."""
    old: int = peek(sets, symbol)
    sets[unsigned(symbol)] = old | added
    return added & ~old


@kernel
def _find_upwards(
    pairs: Pairs, unary: Unary, words: Words, length: int, found: Positions, passed_on: Array
) -> None:
    """For A -> B C, where ends[B] meets starts[C]: starts[A] |= starts[B], and ends[A] |= ends[C]."""
    starts, ends = found.starts, found.ends
    for slot in range(len(words.first) - 1):
        for axiom in range(words.first[slot], words.first[slot + 1]):
            starts[words.symbol[axiom]] |= 1 << slot % length % 64
            ends[words.symbol[axiom]] |= 1 << (slot % length + slot // length + 1) % 64
    new = 1
    while new:
        new = 0
        for rule in range(len(unary.parent)):
            parent, child = peek(unary.parent, rule), peek(unary.child, rule)
            new |= _grow(starts, parent, peek(starts, child)) | _grow(ends, parent, peek(ends, child))
        for pair in range(len(pairs.left)):
            left, right = peek(pairs.left, pair), peek(pairs.right, pair)
            first, last = peek(starts, left), peek(ends, right)
            changed = (first != passed_on[pair].starts) | (last != passed_on[pair].ends)
            if changed & (peek(ends, left) & peek(starts, right) != 0):
                passed_on[pair].starts, passed_on[pair].ends = first, last
                for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                    parent = peek(pairs.parent, rule)
                    new |= _grow(starts, parent, first & peek(found.wide_starts, parent))
                    new |= _grow(ends, parent, last & peek(found.wide_ends, parent))


@kernel
def _find_downwards(parents: Parents, goal: int, length: int, found: Positions, passed_on: Array) -> None:
    """For A -> B C: firsts[B] |= firsts[A] & starts[B], and lasts[C] |= lasts[A] & ends[C].

    lasts[B] and firsts[C] both gain ends[B] & starts[C]. If one of the three is empty, none gains.
    """
    starts, ends, firsts, lasts, wide_starts, wide_ends = found
    firsts[goal], lasts[goal] = 1, 1 << length % 64
    new = 1
    while new:
        new = 0
        for parent in range(len(firsts)):
            if (firsts[parent] == passed_on[parent].starts) & (lasts[parent] == passed_on[parent].ends):
                continue
            begins, stops = passed_on[parent].starts, passed_on[parent].ends = firsts[parent], lasts[parent]
            wide_begins, wide_stops = begins & wide_starts[parent], stops & wide_ends[parent]
            for production in range(peek(parents.first, parent), peek(parents.first, parent + 1)):
                left, right = peek(parents.left, production), peek(parents.right, production)
                if right >= 0:
                    first, middle = wide_begins & peek(starts, left), peek(ends, left) & peek(starts, right)
                    last = wide_stops & peek(ends, right)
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
    """Copy each A -> B C for which firsts[A] meets starts[B], lasts[B] firsts[C], and lasts[A] ends[C].

    Pairs that loop alike go together, by a counting sort, so that their branches are foreseen.
    """
    starts, ends, firsts, lasts, wide_starts, wide_ends = found
    for pair in range(len(pairs.left)):
        left, right, rules = peek(pairs.left, pair), peek(pairs.right, pair), 0
        if peek(lasts, left) & peek(firsts, right):
            for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                parent = peek(pairs.parent, rule)
                rules += (peek(wide_starts, parent) & peek(starts, left) != 0) & (
                    peek(wide_ends, parent) & peek(ends, right) != 0
                )
        kind = (2 * peek(is_wide, left) + peek(is_wide, right)) * _SIZES + min(rules, _SIZES) if rules else 0
        kinds[pair] = kind
        places[kind].pairs += rules > 0
        places[kind].rules += rules
    pair_count = rule_count = 0
    for kind in range(len(places)):
        pairs_here, rules_here = places[kind].pairs, places[kind].rules
        places[kind].pairs, places[kind].rules = pair_count, rule_count
        pair_count, rule_count = pair_count + pairs_here, rule_count + rules_here
    kept.first_rule[pair_count] = rule_count
    for pair in range(len(pairs.left)):
        kind = peek(kinds, pair)
        if kind:
            left, right = peek(pairs.left, pair), peek(pairs.right, pair)
            at, out = places[kind].pairs, places[kind].rules
            kept.left[at], kept.right[at], kept.first_rule[at] = left, right, out
            begins = stops = 0
            for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                parent = peek(pairs.parent, rule)
                first, last = (
                    peek(wide_starts, parent) & peek(starts, left),
                    peek(wide_ends, parent) & peek(ends, right),
                )
                if (first != 0) & (last != 0):
                    kept.parent[unsigned(out)], kept.weight[unsigned(out)] = (
                        parent,
                        pairs.weight[unsigned(rule)],
                    )
                    begins, stops, out = begins | first, stops | last, out + 1
            kept.starts[at], kept.ends[at] = begins, stops
            places[kind].pairs, places[kind].rules = at + 1, out
    return pair_count
