"""Expectation maximisation over given trees, whose states are hidden."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from deduce.grammar.arrays import Array
from deduce.models.latent.counts import identity, shares, sum_rows, width_of
from deduce.models.latent.kernels.estimation import add_merge_losses, add_uses
from deduce.models.latent.kernels.inside_outside import SCRATCH, descend, inside_outside, revive, uncut
from deduce.models.latent.kernels.layout import FIRST_LEAF, Blocks, States
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.training.treebank import Part
from deduce.models.latent.weights import phrasal_frequency, to_weights

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
TIED = 3  # words seen at most this often with a tag share their states with their class
UNLIKELY = 1e-3
_STEPS_BETWEEN_FULL_PASSES = 10


class FlatSmoothing(NamedTuple):
    """How much of a state's weights is the mean of its symbol's. With none, EM never lowers the likelihood."""

    rules: float = 0.01
    words: float = 0.1


class Trees:
    """The treebank as EM goes over it."""

    def __init__(self, skeleton: Skeleton, parts: Sequence[Part], jobs: int, each: Map) -> None:
        self.skeleton, self.parts, self.each = skeleton, parts, each
        rules = np.concatenate([part.trees.rule for part in parts])
        weights = np.concatenate([np.repeat(part.weights, np.diff(part.roots, prepend=0)) for part in parts])
        self.rule_counts = np.bincount(rules[rules >= 0], weights[rules >= 0])
        self.word_counts = np.bincount(words := FIRST_LEAF - rules[rules < 0], weights[rules < 0])
        # A thread counts whole rules, and in one order, so the sums are the same for any number of threads.
        orders = [np.argsort(part.trees.rule, kind="stable") for part in parts]
        self.tasks = [
            [order[part.trees.rule[order] % jobs == job] for part, order in zip(parts, orders)]
            for job in range(jobs)
        ]
        self.tied = np.arange(skeleton.words)
        """The entry that stands for each word. A rare one would learn its own few trees by heart."""
        rare = np.append(np.bincount(words) <= TIED, np.zeros(len(skeleton.classes), bool)) & (
            skeleton.backoff >= 0
        )
        while (moving := rare[self.tied]).any():
            self.tied[moving] = skeleton.backoff[self.tied[moving]]
        self.tied = np.unique(self.tied, return_inverse=True)[1]


class EM:
    """It holds expected counts, and each step replaces them."""

    def __init__(self, trees: Trees, rules: Blocks, words: Array) -> None:
        self._trees, self.rules, self.words = trees, rules, words
        self._tags = trees.skeleton.tags[: len(words)]
        self._states = [uncut(part.trees, rules) for part in trees.parts]
        self._steps, self._was_full = 0, False

    def frequency(self) -> Array:
        lexical = sum_rows(self.words, self._tags, len(self.rules.size))
        return np.asarray(phrasal_frequency(self._trees.skeleton, self.rules) + lexical)

    def step(self, smoothing: FlatSmoothing, full: bool = False) -> float:
        """Returns the log likelihood of the trees under the weights that the counts gave before the step.

        Most steps skip the states of a node that were unlikely in the last full pass.
        """
        trees, weights, frequency = self._trees, self.rules, self.frequency()
        full = full or not self._steps % _STEPS_BETWEEN_FULL_PASSES
        leaves = self._leaves(frequency, smoothing)
        to_weights(trees.skeleton, weights, frequency, smoothing.rules)
        same = identity(weights.size)

        def likelihood(task: tuple[Part, States]) -> float:
            part, states = task
            if full:
                revive(part.trees.symbol, weights.size, states)
            elif self._was_full:
                items = np.arange(len(part.trees.symbol), dtype=np.int32)
                cutoff = min(UNLIKELY, part.weights.min() / 100)  # a tree's posteriors sum to its weight
                descend(part.trees.symbol, weights.size, same, items, states, states, cutoff)
            states.inside.fill(0)
            states.outside.fill(0)
            return float(
                inside_outside(part.trees, weights, leaves, states, part.roots, part.weights) @ part.weights
            )

        total = sum(trees.each(likelihood, zip(trees.parts, self._states)))
        self._count(weights)
        self._steps, self._was_full = self._steps + 1, full
        return float(total)

    def _leaves(self, frequency: Array, smoothing: FlatSmoothing) -> Array:
        trees, prior = self._trees, shares(frequency)
        own = shares(sum_rows(self.words, trees.tied, trees.tied.max() + 1)).astype(np.float32)[trees.tied]
        own *= ((1 - smoothing.words) / np.maximum(prior, 1e-20)).astype(np.float32)[self._tags]
        own += smoothing.words
        own *= (self.words.sum(axis=1) / frequency.sum(axis=1)[self._tags]).astype(np.float32)[:, None]
        return own

    def _count(self, weights: Blocks) -> None:
        uses, words = weights.zeroed(), np.zeros_like(self.words)

        def count(edges: Sequence[Array]) -> None:
            scratch = np.zeros(SCRATCH, np.float32)
            for part, states, own in zip(self._trees.parts, self._states, edges):
                add_uses(part.trees, states, own, uses, words, scratch)

        list(self._trees.each(count, self._trees.tasks))
        np.multiply(uses.values, weights.values, out=uses.values)
        self.rules, self.words = uses, words

    def merge_losses(self) -> Array:
        """[symbol, pair of states], after a full step."""
        size, frequency = self.rules.size, self.frequency()
        losses = np.zeros((len(size), width_of(size) // 2))
        for part, states in zip(self._trees.parts, self._states):
            add_merge_losses(part.trees.symbol, size, states, frequency, losses)
        return losses
