"""A treebank as the choices that its trees make."""

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from deduce.errors import DeduceError, how_many, warn
from deduce.grammar.arrays import Array
from deduce.learning.preparation import TrainingSet
from deduce.models.neural.kernels.tree_crf import Sums, Table, row
from deduce.models.neural.labels import Labels, choices_in
from deduce.trees.cleaning import clean
from deduce.trees.tree import Tree

LONGEST = 300
"""Words. The memory for a tree's gradient grows with the square of its length."""
_ONE_IN, _MOST_HELD_OUT, _STRETCHES, _FEWEST_TREES = 25, 320, 8, 200


class Example(NamedTuple):
    words: Sequence[str]
    rows: Array
    """The spans that have a node."""
    chains: Array
    tags: Array
    chance: float
    """That of being in an epoch."""

    def gradient(self, scores: Table) -> tuple[float, Table]:
        """The loss, which is -log P(tree | words), and its gradient: the posteriors, less 1 for the tree's own."""
        sums, phrases, tags = Sums(scores), (self.rows, self.chains), (np.arange(len(self.tags)), self.tags)
        gradient = sums.posteriors()
        gradient.spans[phrases] -= 1
        gradient.tags[tags] -= 1
        return sums.total - scores.spans[phrases].sum().item() - scores.tags[tags].sum().item(), gradient


class Examples(NamedTuple):
    labels: Labels
    training: list[Example]
    held_out: list[Example]
    gold: list[Tree]
    """The trees of those that are held out."""

    @classmethod
    def of(cls, data: TrainingSet, held_out: TrainingSet | None, balance: bool) -> "Examples":
        """If no trees are given to hold out, some stretches of each treebank are."""
        kept_back = itertools.repeat(False) if held_out else itertools.chain(*map(_kept_back, data.sizes))
        given = [*zip(data.trees, data.weights(balance), kept_back)]
        given += [(tree, 1, True) for tree in held_out.trees] if held_out else []
        short = [own for own in given if len(own[0].words()) <= LONGEST]
        if all(is_held_out for *_, is_held_out in short):
            raise DeduceError(f"there are no trees of at most {LONGEST} words to train on")
        if left_out := len(given) - len(short):
            warn(f"training leaves out {how_many(left_out, 'tree')} of more than {LONGEST} words")
        choices = [choices_in(clean(tree)) for tree, *_ in short]
        labels = Labels.of(
            data.root_label,
            (chain for chains, _ in choices for chain in chains.values()),
            (tag for _, tags in choices for tag in tags),
        )
        found, tag_numbers = cls(labels, [], [], []), {tag: number for number, tag in enumerate(labels.tags)}
        for (tree, chance, is_held_out), (chains, tags) in zip(short, choices):
            rows = [row(start, end, len(tags)) for start, end in chains]
            columns = [labels.chain_numbers[chain] for chain in chains.values()]
            arrays = (np.array(own, int) for own in (rows, columns, [tag_numbers[tag] for tag in tags]))
            example = Example._make([tree.words(), *arrays, chance])
            (found.held_out if is_held_out else found.training).append(example)
            found.gold.extend([tree] if is_held_out else [])
        return found

    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.labels, len(self.training))).encode())
        for words, *arrays, chance in self.training + self.held_out:
            digest.update(repr((words, *map(np.ndarray.tolist, arrays), chance)).encode())
        return digest.hexdigest()[:32]


def _kept_back(trees: int) -> Iterable[bool]:
    """Stretches, so that they have new words as a new document would."""
    length = min(trees // _ONE_IN, _MOST_HELD_OUT) // _STRETCHES if trees >= _FEWEST_TREES else 0
    ends = [trees * (number + 1) // _STRETCHES for number in range(_STRETCHES)]
    return (any(end - length <= place < end for end in ends) for place in range(trees))
