"""The weights of one latent grammar, at each level of its states.

A word's weight under a state is its weight under the coarse tag, times how much the word prefers that state:

    P(word | tag_x) = P(word | tag) * P(x | tag, word) / P(x | tag)

P(x | tag, word) falls back on the word's lower-case form, and then on the rare words of ever wider
classes of shape and suffix. An unknown word takes the first of these that was seen with the tag.

Each level is smoothed towards the one before it, so a state borrows most from its nearest relatives.
"""

import threading
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce import limits
from deduce.grammar.arrays import Array
from deduce.models.latent.counts import Counts, normalized, sum_rows, sum_states, width_of
from deduce.models.latent.kernels.estimation import add_totals, interpolate, normalize, project_counts
from deduce.models.latent.kernels.layout import Blocks
from deduce.models.latent.skeleton import Skeleton


@frozen
class Smoothing:
    rules: float = 0.3
    """How much of a level's rule weights comes from the level before."""
    words: float = 0.3
    """How much of a level's word weights comes from the level before."""
    backoff: float = 5.0
    """How many occurrences of its own weigh as much as an entry's fallback."""
    rare: int = 10
    """Words seen at most this often with a tag count towards their classes."""


class Leaves(NamedTuple):
    """The words of a sentence, each under each of its tags."""

    tag: Array
    row: Array
    weight: Array


class Level(NamedTuple):
    """The weights among the states of one round."""

    blocks: Blocks
    """A rule gets its block when `Weights.level` is first asked for it, so only that much memory is touched."""
    block_sizes: Array
    frequency: Array
    """[symbol, state]: its expected count."""
    inverse_frequency: Array
    factors: Array
    """[tag, finest state, state]: from P(x | tag, word) among the finest states, to the word's factor here."""
    ancestors: Array
    """[symbol, finest state]: its state here."""
    given: Array
    """[symbol, state]: its probability given its state in the round before."""
    is_known: Array
    """For each rule, whether its block has been computed."""

    def leaves(self, leaves: Leaves, state_posteriors: Array) -> Array:
        factors = (state_posteriors.astype(np.float32)[:, None, :] @ self.factors[leaves.tag])[:, 0]
        return np.asarray(factors * leaves.weight[:, None], np.float32)


class Weights:
    """The rules' weights are far larger than their counts, and a run needs few, so each is computed at first use."""

    def __init__(self, skeleton: Skeleton, counts: Counts, smoothing: Smoothing) -> None:
        self._skeleton, self._counts, self._smoothing = skeleton, counts, smoothing
        self._frequency = counts.frequency(skeleton)
        self._prior = normalized(self._frequency)
        self._entries = _entry_posteriors(skeleton, counts.words, self._prior, smoothing)
        self._first_count = np.searchsorted(counts.rules.rule, np.arange(len(skeleton.rules) + 1))
        self._lock = threading.Lock()
        self.splits, self.rounds = counts.splits, counts.rounds
        self._used = [0] * len(self.splits)
        """How much of each level's memory is taken."""
        self._levels: list[Level] = []
        for number in range(len(self.splits)):
            self._levels.append(self._empty_level(number))

    def _empty_level(self, number: int) -> Level:
        (size, parents), rules, ancestors = (
            self.splits[number],
            self._skeleton.rules,
            self._counts.ancestors(number),
        )
        frequency = sum_states(self._frequency, ancestors, width_of(size))
        becomes = ancestors[:, :, None] == np.arange(width_of(size))
        factors, given = (
            becomes / np.maximum(normalized(frequency), 1e-9)[:, None, :],
            np.ones_like(frequency),
        )
        if number:
            coarse = self._levels[number - 1]
            siblings = np.take_along_axis(coarse.frequency, parents, axis=1)
            given = np.where(siblings > 0, frequency / np.maximum(siblings, 1e-30), 1.0)
            borrowed = np.take_along_axis(coarse.factors, parents[:, None, :], axis=2)
            factors = factors + self._smoothing.words * (borrowed - factors)
        blocks = Blocks.layout(rules, size).zeroed()
        return Level(
            blocks=blocks,
            block_sizes=np.diff(blocks.offset),
            frequency=frequency,
            inverse_frequency=_reciprocal(frequency),
            factors=factors.astype(np.float32),
            ancestors=ancestors,
            given=given,
            is_known=np.zeros(len(rules), bool),
        )

    def level(self, number: int, rules: Array | None = None) -> Level:
        """One round's weights, with the blocks of these rules, or of all. Numbers below 0 are passed over."""
        level = self._levels[number]
        rules = np.arange(len(level.is_known)) if rules is None else rules
        if not (is_known := level.is_known.take(rules, mode="clip")).all():
            missing = np.unique(np.maximum(rules[~is_known], 0)).astype(int)
            with self._lock, limits.off_the_clock():
                for depth, lower in enumerate(self._levels[: number + 1]):
                    if len(numbers := missing[~lower.is_known[missing]]):
                        self._compute(depth, numbers)
        return level

    def _compute(self, depth: int, numbers: Array) -> None:
        """Relative frequencies (Petrov and Klein 2007), smoothed towards the level before."""
        level, rules, (_, states, counts) = self._levels[depth], self._skeleton.rules, self._counts.rules
        ends = self._used[depth] + (sizes := level.block_sizes[numbers]).cumsum()
        level.blocks.offset[numbers] = ends - sizes
        project_counts(numbers, rules, self._first_count, states, counts, level.ancestors, level.blocks)
        normalize(numbers, rules, level.blocks, level.inverse_frequency, 0.0)
        if depth:
            coarse, parents = self._levels[depth - 1].blocks, self.splits[depth].parents
            row = np.zeros(parents.shape[1], np.float32)
            interpolate(
                numbers, rules, level.blocks, coarse, parents, level.given, self._smoothing.rules, row
            )
        self._used[depth], level.is_known[numbers] = ends[-1], True

    def state_posteriors(self, leaves: Leaves) -> Array:
        """P(x | tag, word) among the finest states."""
        return np.where(leaves.row[:, None] < 0, self._prior[leaves.tag], self._entries[leaves.row])


def phrasal_frequency(skeleton: Skeleton, counts: Blocks) -> Array:
    totals = np.zeros((len(counts.size), width_of(counts.size)))
    add_totals(skeleton.parents, counts, totals)
    return totals


def to_weights(skeleton: Skeleton, counts: Blocks, frequency: Array, smoothing: float = 0.0) -> None:
    """Turn counts into weights, in place."""
    normalize(np.arange(len(skeleton.rules)), skeleton.rules, counts, _reciprocal(frequency), smoothing)


def _reciprocal(frequency: Array) -> Array:
    return np.asarray(1 / np.maximum(frequency, 1e-20), np.float32)


def _entry_posteriors(skeleton: Skeleton, words: Array, prior: Array, smoothing: Smoothing) -> Array:
    """P(x | tag, entry) = (count(x) + b * P(x | tag, its fallback)) / (count + b)."""
    backoff, table = skeleton.backoff, np.zeros((len(skeleton.entries), words.shape[1]), np.float32)
    table[: len(words)] = words
    generations = [np.flatnonzero(backoff < 0)]
    while len(following := np.flatnonzero(np.isin(backoff, generations[-1]))):
        generations.append(following)
    is_rare = table.sum(axis=1) < smoothing.rare + 0.5
    for rows in reversed(generations[1:]):
        rows = rows[is_rare[rows] & (backoff[rows] >= len(words))]
        table[len(words) :] += sum_rows(table[rows], backoff[rows] - len(words), len(skeleton.classes))
    for depth, rows in enumerate(generations):
        fallback = table[backoff[rows]] if depth else prior[skeleton.tags[rows]]
        table[rows] = normalized(table[rows] + smoothing.backoff * fallback)
    return table
