"""A treebank as the choices that its trees make."""

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from deduce.errors import DeduceError, how_many, warn
from deduce.grammar.arrays import Array
from deduce.learning.preparation import TrainingSet
from deduce.models.neural.kernels.tree_crf import Table, TreeCRF, row
from deduce.models.neural.labels import Labels, chains_and_tags
from deduce.trees.cleaning import clean
from deduce.trees.tree import Tree

LONGEST = 300
"""The most words in a training tree, since the memory for its gradient grows with the square of its length."""
_ONE_IN, _MOST_HELD_OUT, _STRETCHES, _FEWEST_TREES = 25, 320, 8, 200


class Example(NamedTuple):
    words: Sequence[str]
    rows: Array
    """The spans that have a node."""
    chains: Array
    tags: Array
    sampling_rate: float
    """The probability of being in an epoch."""

    def gradient(self, scores: Table) -> tuple[float, Table]:
        """The loss, which is -log P(tree | words), and its gradient: the posteriors, less 1 for the tree's own."""
        sums, phrases, tags = (
            TreeCRF(scores),
            (self.rows, self.chains),
            (np.arange(len(self.tags)), self.tags),
        )
        gradient = sums.posteriors()
        gradient.spans[phrases] -= 1
        gradient.tags[tags] -= 1
        return sums.total - scores.spans[phrases].sum().item() - scores.tags[tags].sum().item(), gradient


class Examples(NamedTuple):
    labels: Labels
    training: list[Example]
    held_out: list[Example]
    gold: list[Tree]
    """The held-out trees."""

    @classmethod
    def of(cls, data: TrainingSet, held_out: TrainingSet | None, balance: bool) -> "Examples":
        """Make examples of trees. If none are given to hold out, some stretches of each treebank are."""
        flags = itertools.repeat(False) if held_out else itertools.chain(*map(_held_out_flags, data.sizes))
        given = [*zip(data.trees, data.weights(balance), flags)]
        if held_out:
            given += [(tree, 1, True) for tree in held_out.trees]
        short = [own for own in given if len(own[0].words()) <= LONGEST]
        if all(is_held_out for *_, is_held_out in short):
            raise DeduceError(f"there are no trees of at most {LONGEST} words to train on")
        if left_out := len(given) - len(short):
            warn(f"training leaves out {how_many(left_out, 'tree')} of more than {LONGEST} words")
        choices = [chains_and_tags(clean(tree)) for tree, *_ in short]
        labels = Labels.of(
            data.root_label,
            (chain for chains, _ in choices for chain in chains.values()),
            (tag for _, tags in choices for tag in tags),
        )
        found, tag_numbers = cls(labels, [], [], []), {tag: number for number, tag in enumerate(labels.tags)}
        for (tree, sampling_rate, is_held_out), (chains, tags) in zip(short, choices):
            rows = [row(start, end, len(tags)) for start, end in chains]
            columns = [labels.chain_numbers[chain] for chain in chains.values()]
            arrays = (np.array(own, int) for own in (rows, columns, [tag_numbers[tag] for tag in tags]))
            example = Example._make([tree.words(), *arrays, sampling_rate])
            if is_held_out:
                found.held_out.append(example)
                found.gold.append(tree)
            else:
                found.training.append(example)
        return found

    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.labels, len(self.training))).encode())
        for words, *arrays, sampling_rate in self.training + self.held_out:
            digest.update(repr((words, *map(np.ndarray.tolist, arrays), sampling_rate)).encode())
        return digest.hexdigest()[:32]


def _held_out_flags(trees: int) -> Iterable[bool]:
    """Which trees to hold out: whole stretches, so that they have new words as a new document would."""
    length = min(trees // _ONE_IN, _MOST_HELD_OUT) // _STRETCHES if trees >= _FEWEST_TREES else 0
    ends = [trees * (number + 1) // _STRETCHES for number in range(_STRETCHES)]
    return (any(end - length <= place < end for end in ends) for place in range(trees))
