"""Expectation maximisation over given trees, whose states are hidden."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from deduce.grammar.arrays import Array
from deduce.models.latent.counts import identity_map, normalized, sum_rows, width_of
from deduce.models.latent.kernels import inside_outside as kernels
from deduce.models.latent.kernels.estimation import add_merge_losses, add_uses
from deduce.models.latent.kernels.layout import FIRST_LEAF, Blocks, States
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.training.treebank import Shard
from deduce.models.latent.weights import phrasal_frequency, to_weights

T = TypeVar("T")
R = TypeVar("R")
_MOST_TIED = 3  # words seen at most this often with a tag share their states with their class
_UNLIKELY = 1e-3
_STEPS_BETWEEN_FULL_PASSES = 10


class Map(Protocol):
    """`map`, or that of a pool of threads."""

    def __call__(self, function: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]: ...


class FlatSmoothing(NamedTuple):
    """How much of a state's weights is the mean of its symbol's. With none, EM never lowers the likelihood."""

    rules: float = 0.01
    words: float = 0.1


class Treebank:
    """The treebank as EM goes over it."""

    def __init__(self, skeleton: Skeleton, shards: Sequence[Shard], jobs: int, map: Map) -> None:
        self.skeleton, self.shards, self.map = skeleton, shards, map
        rules = np.concatenate([shard.trees.rule for shard in shards])
        weights = np.concatenate([np.repeat(s.weights, np.diff(s.roots, prepend=0)) for s in shards])
        self.rule_counts = np.bincount(rules[rules >= 0], weights[rules >= 0])
        self.word_counts = np.bincount(words := FIRST_LEAF - rules[rules < 0], weights[rules < 0])
        # A thread counts whole rules, and in one order, so the sums are the same for any number of threads.
        orders = [np.argsort(shard.trees.rule, kind="stable") for shard in shards]
        self.tasks = [
            [order[shard.trees.rule[order] % jobs == job] for shard, order in zip(shards, orders)]
            for job in range(jobs)
        ]
        self.tied = np.arange(len(skeleton.word_tags))
        """The entry that stands for each word. A rare one would learn its own few trees by heart."""
        rare = np.append(np.bincount(words) <= _MOST_TIED, np.zeros(len(skeleton.classes), bool))
        rare &= skeleton.backoff >= 0
        while (moving := rare[self.tied]).any():
            self.tied[moving] = skeleton.backoff[self.tied[moving]]
        self.tied = np.unique(self.tied, return_inverse=True)[1]


class EM:
    """A run of EM. It holds expected counts, and each step replaces them."""

    def __init__(self, trees: Treebank, rules: Blocks, words: Array) -> None:
        self._trees, self.rules, self.words = trees, rules, words
        self._tags = trees.skeleton.word_tags
        self._states = [kernels.unpruned_states(shard.trees, rules) for shard in trees.shards]
        self._steps, self._was_full = 0, False

    def frequency(self) -> Array:
        lexical = sum_rows(self.words, self._tags, len(self.rules.size))
        return np.asarray(phrasal_frequency(self._trees.skeleton, self.rules) + lexical)

    def step(self, smoothing: FlatSmoothing, full: bool = False) -> float:
        """Take one step. Returns the log likelihood of the trees under the weights from before it.

        Most steps skip the states of a node that were unlikely in the last full pass.
        """
        trees, weights, frequency = self._trees, self.rules, self.frequency()
        full = full or not self._steps % _STEPS_BETWEEN_FULL_PASSES
        leaves = self._leaves(frequency, smoothing)
        to_weights(trees.skeleton, weights, frequency, smoothing.rules)
        same = identity_map(weights.size)

        def likelihood(task: tuple[Shard, States]) -> float:
            shard, states = task
            if full:
                kernels.allow_all_states(shard.trees.symbol, weights.size, states)
            elif self._was_full:
                items = np.arange(len(shard.trees.symbol), dtype=np.int32)
                cutoff = min(_UNLIKELY, shard.weights.min() / 100)  # a tree's posteriors sum to its weight
                kernels.prune_states(shard.trees.symbol, weights.size, same, items, states, states, cutoff)
            states.inside.fill(0)
            states.outside.fill(0)
            logs = kernels.inside_outside(shard.trees, weights, leaves, states, shard.roots, shard.weights)
            return float(logs @ shard.weights)

        total = sum(trees.map(likelihood, zip(trees.shards, self._states)))
        self._count(weights)
        self._steps, self._was_full = self._steps + 1, full
        return float(total)

    def _leaves(self, frequency: Array, smoothing: FlatSmoothing) -> Array:
        """[entry, state]: P(word | the tag in that state)."""
        trees, prior = self._trees, normalized(frequency)
        tied = normalized(sum_rows(self.words, trees.tied, trees.tied.max() + 1))
        table = tied.astype(np.float32)[trees.tied]
        table *= ((1 - smoothing.words) / np.maximum(prior, 1e-20)).astype(np.float32)[self._tags]
        table += smoothing.words
        table *= (self.words.sum(axis=1) / frequency.sum(axis=1)[self._tags]).astype(np.float32)[:, None]
        return table

    def _count(self, weights: Blocks) -> None:
        uses, words = weights.zeroed(), np.zeros_like(self.words)

        def count(edges: Sequence[Array]) -> None:
            scratch = np.zeros(kernels.SCRATCH, np.float32)
            for shard, states, own in zip(self._trees.shards, self._states, edges):
                add_uses(shard.trees, states, own, uses, words, scratch)

        list(self._trees.map(count, self._trees.tasks))
        np.multiply(uses.values, weights.values, out=uses.values)
        self.rules, self.words = uses, words

    def merge_losses(self) -> Array:
        """[symbol, pair of states]: the log likelihood that merging it would lose. It needs a full step first."""
        size, frequency = self.rules.size, self.frequency()
        losses = np.zeros((len(size), width_of(size) // 2))
        for shard, states in zip(self._trees.shards, self._states):
            add_merge_losses(shard.trees.symbol, size, states, frequency, losses)
        return losses
