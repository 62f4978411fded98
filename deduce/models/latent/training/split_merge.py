"""One round: split every state in two, merge back the half of the splits that helps least, and smooth."""

import itertools
from collections.abc import Callable

import numpy as np

from deduce.grammar.arrays import Array
from deduce.models.latent.counts import Counts, RuleCounts, Split, identity_map, sum_states, width_of
from deduce.models.latent.kernels.layout import Blocks
from deduce.models.latent.serialization import check_size
from deduce.models.latent.training.em import EM, FlatSmoothing, Treebank

STEPS = {"split": 35, "merged": 15}
NOISE = 0.1
LEAST_COUNT = 1e-3  # or for a rule whose counts are all below 1, that share of the largest

OnStep = Callable[[str, float], None]
"""Gets the phase and the log likelihood after each step of EM."""


def unsplit(trees: Treebank) -> Counts:
    size = np.ones(len(trees.skeleton.symbols) + 1, np.int64)
    rules = np.arange(len(trees.rule_counts))
    words = np.zeros((len(trees.word_counts), width_of(size)), np.float32)
    words[:, 0] = trees.word_counts
    rule_counts = RuleCounts(rules, np.zeros((3, len(rules)), int), trees.rule_counts)
    return Counts([Split(size, identity_map(size))], rule_counts, words)


def next_round(trees: Treebank, counts: Counts, generator: np.random.Generator, on_step: OnStep) -> Counts:
    def run(em: EM, phase: str) -> EM:
        for left in reversed(range(STEPS[phase])):
            on_step(phase, em.step(FlatSmoothing(), full=not left))
        return em

    rules, tags = trees.skeleton.rules, trees.skeleton.word_tags
    em = run(EM(trees, *_split(trees, counts, generator)), "split")
    split, state_map = _merge(em.rules.size, em.merge_losses())
    merged = _sparse(em.rules, rules).mapped(rules, state_map).blocks(rules, split.size)
    words = sum_states(em.words, state_map[tags], width_of(split.size)).astype(np.float32)
    del em
    em = run(EM(trees, merged, words), "merged")
    kept = _sparse(em.rules, rules)
    least = np.minimum(LEAST_COUNT, em.words.max(axis=1, keepdims=True) / 10)  # a word may weigh very little
    words = np.where(em.words > least, _rounded(em.words), np.float32(0))
    return Counts([*counts.splits, split], kept._replace(value=_rounded(kept.value)), words)


def _sparse(counts: Blocks, rules: Array) -> RuleCounts:
    """The counts that are not negligible. Every rule keeps its largest."""
    least = LEAST_COUNT * np.minimum(np.maximum.reduceat(counts.values, counts.offset[:-1]), 1)
    indexes = np.flatnonzero(counts.values > np.repeat(least, np.diff(counts.offset)))
    return RuleCounts.at(indexes, counts.values[indexes], counts, rules)


def _rounded(counts: Array) -> Array:
    """Round to eight binary digits, which is all that counts deserve, so that the model's file packs well."""
    digits, exponents = np.frexp(counts)
    return np.asarray(np.ldexp(np.round(digits * 256) / 256, exponents), np.float32)


def _split(trees: Treebank, counts: Counts, generator: np.random.Generator) -> tuple[Blocks, Array]:
    """Split each state x into 2x and 2x + 1, which share its counts, with some noise to tell them apart."""
    skeleton, old = trees.skeleton, counts.rules
    copies = np.full(len(counts.size), 2)
    copies[[skeleton.start, -1]] = 1
    check_size(layout := Blocks.layout(skeleton.rules, counts.size * copies))
    blocks, of_rule = layout.zeroed(), copies[skeleton.rules[old.rule]].T
    for halves in itertools.product((0, 1), repeat=3):
        half = np.array(halves)[:, None]
        has = (half < of_rule).all(axis=0)
        indexes = old._replace(states=old.states * of_rule + half).indexes(blocks, skeleton.rules)
        noise = generator.uniform(1 - NOISE, 1 + NOISE, len(indexes))
        blocks.values[indexes[has]] = (old.value / of_rule.prod(axis=0) * noise)[has]
    words = np.repeat(counts.words, 2, axis=1)[:, : width_of(blocks.size)] / 2
    return blocks, (words * generator.uniform(1 - NOISE, 1 + NOISE, words.shape)).astype(np.float32)


def _merge(size: Array, losses: Array) -> tuple[Split, Array]:
    """The states that are left, and [symbol, state]: the one that each becomes."""
    is_pair = np.arange(losses.shape[1]) < size[:, None] // 2
    order = np.argsort(np.where(is_pair, -losses, np.inf), axis=None, kind="stable")
    stays = np.zeros(losses.size, bool)
    stays[order[: (is_pair.sum() + 1) // 2]] = True
    is_new = np.stack([is_pair, stays.reshape(losses.shape)], axis=2).reshape(len(size), -1)
    state_map = np.maximum(is_new.cumsum(axis=1) - 1, 0)
    left = state_map[:, -1] + 1
    parents = np.zeros((len(size), width_of(left)), np.int64)
    symbols, states = np.nonzero(is_new)
    parents[symbols, state_map[symbols, states]] = states // 2
    return Split(left, parents), state_map
