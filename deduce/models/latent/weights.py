"""The weights of one latent grammar, at each level of its states.

A word's weight under a state is its weight under the coarse tag, times how much the word prefers that state:

    P(word | tag_x) = P(word | tag) * P(x | tag, word) / P(x | tag)

P(x | tag, word) falls back on the word's lower-case form, and then on the rare words of ever wider
classes of shape and suffix. An unknown word takes the first of these that was seen with the tag.

Each level is smoothed towards the one before it, so a state borrows most from its nearest relatives.
"""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce.grammar.arrays import Array
from deduce.models.latent.counts import Counts, normalized, sum_rows, sum_states, width_of
from deduce.models.latent.kernels.estimation import add_totals, interpolate, normalize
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
    frequency: Array
    """[symbol, state]: its expected count."""
    factors: Array
    """[tag, finest state, state]: from P(x | tag, word) among the finest states, to the word's factor here."""

    def leaves(self, leaves: Leaves, state_posteriors: Array) -> Array:
        factors = (state_posteriors[:, None, :] @ self.factors[leaves.tag])[:, 0]
        return np.asarray(factors * leaves.weight[:, None], np.float32)


class Weights:
    def __init__(self, skeleton: Skeleton, counts: Counts, smoothing: Smoothing) -> None:
        self._skeleton, self._counts, self._smoothing = skeleton, counts, smoothing
        self._frequency = counts.frequency(skeleton)
        self._prior = normalized(self._frequency)
        self._entries = _entry_posteriors(skeleton, counts.words, self._prior, smoothing)
        self.splits, self.rounds = counts.splits, counts.rounds
        self.levels = [self._projected(0)]
        for number, split in enumerate(self.splits[1:], 1):
            self.levels.append(self._smoothed(self._projected(number), self.levels[-1], split.parents))

    def _projected(self, number: int) -> Level:
        """Relative frequencies among the states of one round (Petrov and Klein 2007)."""
        rules, size = self._skeleton.rules, self.splits[number].size
        ancestors = self._counts.ancestors(number)
        frequency = sum_states(self._frequency, ancestors, width_of(size))
        blocks = self._counts.rules.mapped(rules, ancestors).blocks(rules, size)
        to_weights(self._skeleton, blocks, frequency)
        becomes = ancestors[:, :, None] == np.arange(width_of(size))
        return Level(blocks, frequency, becomes / np.maximum(normalized(frequency), 1e-9)[:, None, :])

    def _smoothed(self, fine: Level, coarse: Level, parents: Array) -> Level:
        siblings = np.take_along_axis(coarse.frequency, parents, axis=1)
        given = np.where(siblings > 0, fine.frequency / np.maximum(siblings, 1e-30), 1.0)
        row = np.zeros(parents.shape[1], np.float32)
        interpolate(
            self._skeleton.rules, fine.blocks, coarse.blocks, parents, given, self._smoothing.rules, row
        )
        borrowed = np.take_along_axis(coarse.factors, parents[:, None, :], axis=2)
        return fine._replace(factors=fine.factors + self._smoothing.words * (borrowed - fine.factors))

    def state_posteriors(self, leaves: Leaves) -> Array:
        """P(x | tag, word) among the finest states."""
        return np.where(leaves.row[:, None] < 0, self._prior[leaves.tag], self._entries[leaves.row])


def phrasal_frequency(skeleton: Skeleton, counts: Blocks) -> Array:
    totals = np.zeros((len(counts.size), width_of(counts.size)))
    add_totals(skeleton.parents, counts, totals)
    return totals


def to_weights(skeleton: Skeleton, counts: Blocks, frequency: Array, smoothing: float = 0.0) -> None:
    """Turn counts into weights, in place."""
    normalize(skeleton.parents, counts, (1 / np.maximum(frequency, 1e-20)).astype(np.float32), smoothing)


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
