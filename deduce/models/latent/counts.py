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
    """By symbol."""
    parents: Array
    """[symbol, state]: its state in the round before."""


class RuleCounts(NamedTuple):
    """Those that are not zero."""

    rule: Array
    states: Array
    """A row each for the parent, the left child and the right child."""
    value: Array

    @classmethod
    def at(cls, places: Array, count: Array, layout: Blocks, rules: Array) -> "RuleCounts":
        """From their places in the blocks, in order."""
        rule = np.repeat(np.arange(len(rules)), np.diff(np.searchsorted(places, layout.offset)))
        children, parent = np.divmod(places - layout.offset[rule], layout.room[rules[:, 0]][rule])
        return cls(rule, np.stack([parent, *np.divmod(children, layout.size[rules[:, 2]][rule])]), count)

    def places(self, layout: Blocks, rules: Array) -> Array:
        parent, left, right = self.states
        room, rights = layout.room[rules[:, 0]][self.rule], layout.size[rules[:, 2]][self.rule]
        return np.asarray(layout.offset[self.rule] + (left * rights + right) * room + parent)

    def blocks(self, rules: Array, size: Array) -> Blocks:
        blocks = Blocks.layout(rules, size).zeroed()
        np.add.at(blocks.values, self.places(blocks, rules), self.value.astype(np.float32))
        return blocks

    def renamed(self, rules: Array, names: Array) -> "RuleCounts":
        """Each state becomes names[symbol, state]."""
        return self._replace(states=names.ravel()[(rules.T * names.shape[1])[:, self.rule] + self.states])


@frozen(eq=False)
class Counts:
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
        names = identity(self.size)
        for split in self.splits[:level:-1]:
            names = np.take_along_axis(split.parents, names, axis=1)
        return names

    def frequency(self, skeleton: Skeleton) -> Array:
        """[symbol, state]: how often it is expected in the treebank."""
        width, parents = width_of(self.size), skeleton.parents[self.rules.rule]
        phrasal = np.bincount(
            parents * width + self.rules.states[0], self.rules.value, len(self.size) * width
        )
        return np.asarray(
            phrasal.reshape(-1, width)
            + sum_rows(self.words, skeleton.tags[: len(self.words)], len(self.size))
        )


def width_of(size: Array) -> int:
    """Of a table that has a row of states for any symbol."""
    return int(padded(size).max())


def identity(size: Array) -> Array:
    states = np.arange(width_of(size))
    return np.where(states < size[:, None], states, 0)


def sum_rows(table: Array, targets: Array, size: int) -> Array:
    """Add each row to the row that `targets` names for it."""
    width = table.shape[1]
    places = (targets[:, None] * width + np.arange(width)).ravel()
    return np.bincount(places, table.ravel(), size * width).reshape(size, width)


def sum_states(table: Array, names: Array, width: int) -> Array:
    """Add each value to the column that `names` gives for it."""
    places = (names + np.arange(len(table))[:, None] * width).ravel()
    return np.bincount(places, table.ravel(), len(table) * width).reshape(-1, width)


def shares(table: Array) -> Array:
    """Each row, scaled to sum to one."""
    return np.asarray(table / np.maximum(table.sum(axis=1, keepdims=True), 1e-30))
