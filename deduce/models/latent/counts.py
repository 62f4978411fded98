"""One latent grammar, as the expected counts that it was estimated from. Every coarser level follows by adding up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce.grammar.arrays import Array
from deduce.models.latent.kernels.layout import Blocks, padded
from deduce.models.latent.skeleton import Skeleton


class Split(NamedTuple):
    """The states after one round."""

    size: Array
    """How many states each symbol has."""
    parents: Array
    """[symbol, state]: its state in the round before."""


class RuleCounts(NamedTuple):
    """The counts of rules with states, less those that are zero."""

    rule: Array
    states: Array
    """A row each for the parent, the left child and the right child."""
    value: Array

    @classmethod
    def at(cls, indexes: Array, count: Array, layout: Blocks, rules: Array) -> "RuleCounts":
        """The counts at these indexes of the blocks, which are in order."""
        rule = np.repeat(np.arange(len(rules)), np.diff(np.searchsorted(indexes, layout.offset)))
        children, parent = np.divmod(indexes - layout.offset[rule], layout.stride[rules[:, 0]][rule])
        return cls(rule, np.stack([parent, *np.divmod(children, layout.size[rules[:, 2]][rule])]), count)

    def indexes(self, layout: Blocks, rules: Array) -> Array:
        parent, left, right = self.states
        stride, rights = layout.stride[rules[:, 0]][self.rule], layout.size[rules[:, 2]][self.rule]
        return np.asarray(layout.offset[self.rule] + (left * rights + right) * stride + parent)

    def blocks(self, rules: Array, size: Array) -> Blocks:
        blocks = Blocks.layout(rules, size).zeroed()
        np.add.at(blocks.values, self.indexes(blocks, rules), self.value.astype(np.float32))
        return blocks

    def mapped(self, rules: Array, state_map: Array) -> "RuleCounts":
        """The same counts, where each state becomes state_map[symbol, state]."""
        return self._replace(
            states=state_map.ravel()[(rules.T * state_map.shape[1])[:, self.rule] + self.states]
        )


@frozen(eq=False)
class Counts:
    """One latent grammar: its states in each round, and the counts of the last."""

    splits: Sequence[Split]
    """Round 0 has one state a symbol."""
    rules: RuleCounts
    words: Array
    """[entry, state], for the entries that are words."""

    @property
    def size(self) -> Array:
        return self.splits[-1].size

    @property
    def rounds(self) -> int:
        return len(self.splits) - 1

    def ancestors(self, level: int) -> Array:
        """[symbol, state]: its state in an earlier round."""
        state_map = identity_map(self.size)
        for split in self.splits[:level:-1]:
            state_map = np.take_along_axis(split.parents, state_map, axis=1)
        return state_map

    def frequency(self, skeleton: Skeleton) -> Array:
        """[symbol, state]: how often it is expected in the treebank."""
        width, symbols = width_of(self.size), len(self.size)
        indexes = skeleton.parents[self.rules.rule] * width + self.rules.states[0]
        phrasal = np.bincount(indexes, self.rules.value, symbols * width).reshape(-1, width)
        return np.asarray(phrasal + sum_rows(self.words, skeleton.word_tags, symbols))


def width_of(size: Array) -> int:
    """The width of a table whose rows can hold the states of any symbol."""
    return int(padded(size).max())


def identity_map(size: Array) -> Array:
    """[symbol, state]: the state itself."""
    states = np.arange(width_of(size))
    return np.where(states < size[:, None], states, 0)


def sum_rows(table: Array, targets: Array, size: int) -> Array:
    """Add each row to the row that `targets` names for it."""
    width = table.shape[1]
    indexes = (targets[:, None] * width + np.arange(width)).ravel()
    return np.bincount(indexes, table.ravel(), size * width).reshape(size, width)


def sum_states(table: Array, state_map: Array, width: int) -> Array:
    """Add each value to the column that `state_map` gives for it."""
    indexes = (state_map + np.arange(len(table))[:, None] * width).ravel()
    return np.bincount(indexes, table.ravel(), len(table) * width).reshape(-1, width)


def normalized(table: Array) -> Array:
    """Each row, scaled to sum to one."""
    return np.asarray(table / np.maximum(table.sum(axis=1, keepdims=True), 1e-30))
