"""The arrays that the latent kernels work on: anchored rules, blocks of weights, and the values of states."""

from typing import NamedTuple

import numpy as np

from deduce.backends.arrays.graph import Graph
from deduce.backends.jit.simd import LANES
from deduce.grammar.arrays import Array

MOST_STATES = 256
SAME = -1
"""In place of a rule: the item takes over the values of its one antecedent."""
FIRST_LEAF = -2
"""In place of a rule: FIRST_LEAF - n stands for a word, whose weights are row n of the leaves."""


class Anchored(NamedTuple):
    """Rules at their places in a sentence. A treebank is one too, in which each item has one hyperedge."""

    graph: Graph
    symbol: Array
    """Each item's symbol."""
    rule: Array
    """Each hyperedge's rule."""


class Blocks(NamedTuple):
    """A value for each rule A -> B C and each choice of states, at offset[rule] + (b * size[C] + c) * stride[A] + a.

    A's states lie side by side, and its stride pads them to whole vectors. A unary rule's right child has one state.
    """

    size: Array
    stride: Array
    offset: Array
    values: Array

    @classmethod
    def layout(cls, rules: Array, size: Array) -> "Blocks":
        """Blocks with no values yet. `rules` has a row of three symbols for each rule."""
        stride = padded(size)
        offset = offsets(stride[rules[:, 0]] * size[rules[:, 1]] * size[rules[:, 2]])
        return cls(size, stride, offset, np.zeros(0, np.float32))

    def zeroed(self) -> "Blocks":
        return self._replace(values=np.zeros(self.offset[-1], np.float32))


class States(NamedTuple):
    """The values of each item's states, from offset[item] on.

    The inside values of an item sum to one, and exp(scale[item]) is their true sum. Outside values are
    scaled so that inside * outside is the state's posterior.
    """

    offset: Array
    live: Array
    """From offset[item] on, the states that are not cut, in order."""
    live_count: Array
    """How many states of each item are not cut."""
    inside: Array
    outside: Array
    scale: Array
    factor: Array
    """Each hyperedge's factor, from the scales of its antecedents to that of its item."""
    posterior: Array
    """Each hyperedge's posterior."""

    @classmethod
    def zeros(cls, anchored: Anchored, blocks: Blocks) -> "States":
        offset = offsets(blocks.stride[anchored.symbol])
        items, states, edges = len(anchored.symbol), offset[-1], len(anchored.rule)
        return cls(
            offset,
            live=np.zeros(states, np.uint8),
            live_count=np.zeros(items, np.int32),
            inside=np.zeros(states, np.float32),
            outside=np.zeros(states),
            scale=np.zeros(items),
            factor=np.zeros(edges),
            posterior=np.zeros(edges),
        )


def padded(size: Array) -> Array:
    return np.asarray(-(-size // LANES) * LANES)


def offsets(sizes: Array) -> Array:
    """Where each of some pieces starts when they are laid end to end, and then where the last ends."""
    ends = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=ends[1:])
    return ends
