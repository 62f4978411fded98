"""Preparing treebanks for training: cleaning and rooting their trees, and guessing their language."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from deduce.errors import DeduceError, warn
from deduce.files.model_file import LONGEST_CHAIN
from deduce.text.tokens import as_typed
from deduce.trees import cleaning
from deduce.trees.cleaning import ROOT, WRAPPERS
from deduce.trees.tree import Tree

_ENGLISH_PAIRS = {("DT", "the"), ("DT", "a"), ("IN", "of"), ("IN", "in"), ("CC", "and"), ("TO", "to")}


class TrainingSet(NamedTuple):
    """The prepared trees of one or more treebanks."""

    trees: list[Tree]
    """The trees, each under `ROOT`, with function tags but no traces."""
    sizes: list[int]
    """How many trees came from each treebank."""
    root_label: str
    pairs: Counter[tuple[str, str]]
    """The counts of tags with their words in lower case."""
    english: bool
    spliced: list[str]

    def weights(self, balance: bool) -> list[float]:
        """Each tree's weight. With `balance`, every treebank weighs as much as the one with the fewest words."""
        if not balance:
            return [1] * len(self.trees)
        trees = iter(self.trees)
        words = [sum(len(tree.words()) for tree in itertools.islice(trees, size)) for size in self.sizes]
        weights = [max(round(min(words) / count, 3), 0.001) for count in words]
        return [weight for weight, size in zip(weights, self.sizes) for _ in range(size)]

    def settings(self) -> dict[str, Any]:
        return {
            "english": self.english,
            "trees": len(self.trees),
            "tokenize": self.english,
            "split_hyphens": self.pairs["HYPH", "-"] > 0,
            "as_typed": True,
            "splice": self.spliced,
        }


def prepare(
    treebanks: Iterable[Iterable[Tree]],
    splice: Iterable[str] = (),
    english: bool | None = None,
    held_out: bool = False,
) -> TrainingSet:
    """Clean and root the trees, and splice labels out. `held_out` says that they will not be trained on."""
    labels = {splice} if isinstance(splice, str) else set(splice)
    wrappers: Counter[str] = Counter()
    rooted, unseen = [], set(labels)
    sizes: Counter[int] = Counter()
    for number, tree in ((number, tree) for number, trees in enumerate(treebanks) for tree in trees):
        root = cleaning.with_root(cleaning.remove_empty_nodes(cleaning.remove_traces(tree)))
        if unseen:
            unseen -= {cleaning.category(node.label) for node in root.subtrees() if not node.is_tag}
        if root.words():
            sizes[number] += 1
            wrappers[tree.label if tree.label and tree.label in WRAPPERS else ROOT] += 1
            rooted.append(cleaning.merge_repeats(cleaning.splice(root, labels) if labels else root))
    if not rooted:
        raise DeduceError(f"there are no trees with words to {'hold out' if held_out else 'train on'}")
    if unseen and not held_out:
        warn(f"no phrase is labelled {' or '.join(sorted(unseen))}, so there is none to splice out")
    pairs = Counter(
        (tag, as_typed(word).lower()) for tree in rooted for tag, word in zip(tree.tags(), tree.words())
    )
    if english is None:
        english = sum(pairs[pair] for pair in _ENGLISH_PAIRS) > 0.02 * pairs.total()
    return TrainingSet(
        rooted, [*sizes.values()], wrappers.most_common(1)[0][0], pairs, english, sorted(labels)
    )


def check_chain(height: int) -> int:
    """Give back the number of phrases over one span, or raise an error if no model's file can hold so many."""
    if height >= LONGEST_CHAIN:
        raise DeduceError(
            f"a tree has a chain of {height:,} phrases over the same words, and this kind of model takes fewer"
            f" than {LONGEST_CHAIN:,}; remove the tree, or train a pcfg"
        )
    return height
