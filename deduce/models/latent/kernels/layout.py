"""What the latent kernels are given."""

from typing import NamedTuple

import numpy as np

from deduce.backends.jit.simd import LANES
from deduce.backends.packed.graph import Graph
from deduce.grammar.arrays import Array

SAME = -1
"""In place of a rule: the item takes over the values of its one antecedent."""
FIRST_LEAF = -2
"""In place of a rule: FIRST_LEAF - n stands for a word, whose weights are row n of the leaves."""


class Anchored(NamedTuple):
    """Rules at their places in a sentence. A treebank is one too, in which each item has one hyperedge."""

    graph: Graph
    symbol: Array
    """By item."""
    rule: Array
    """By hyperedge."""


class Blocks(NamedTuple):
    """A value for each rule A -> B C and each choice of states, at offset[rule] + (b * size[C] + c) * room[A] + a.

    A's states lie side by side, padded to whole vectors. A unary rule has a right child of one state.
    """

    size: Array
    room: Array
    offset: Array
    values: Array

    @classmethod
    def layout(cls, rules: Array, size: Array) -> "Blocks":
        """With no values yet. `rules` has a row of three symbols for each."""
        room = padded(size)
        offset = offsets(room[rules[:, 0]] * size[rules[:, 1]] * size[rules[:, 2]])
        return cls(size, room, offset, np.zeros(0, np.float32))

    def zeroed(self) -> "Blocks":
        return self._replace(values=np.zeros(self.offset[-1], np.float32))


class States(NamedTuple):
    """The values of each item's states, from place[item] on.

    The inside values of an item sum to one, and exp(scale[item]) is their true sum. Outside values are
    scaled so that inside * outside is the state's posterior.
    """

    place: Array
    alive: Array
    """From place[item] on, the states that are not cut, in order."""
    living: Array
    """By item, how many those are."""
    inside: Array
    outside: Array
    scale: Array
    factor: Array
    """By hyperedge: from the scales of its antecedents to that of its item."""
    posterior: Array
    """By hyperedge."""

    @classmethod
    def zeros(cls, anchored: Anchored, blocks: Blocks) -> "States":
        place = offsets(blocks.room[anchored.symbol])
        items, states, edges = len(anchored.symbol), place[-1], len(anchored.rule)
        return cls(
            place,
            np.zeros(states, np.uint8),
            np.zeros(items, np.int32),
            np.zeros(states, np.float32),
            np.zeros(states),
            np.zeros(items),
            np.zeros(edges),
            np.zeros(edges),
        )


MOST_STATES = 256


def padded(size: Array) -> Array:
    return np.asarray(-(-size // LANES) * LANES)


def offsets(sizes: Array) -> Array:
    """Where each of some pieces starts when they are laid end to end, and then where the last ends."""
    ends = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=ends[1:])
    return ends
