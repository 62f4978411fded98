"""Brackets without labels, such as `((the owl) (sees (a vole)))`. As first read, each has a word for its label."""

import itertools
from collections.abc import Sequence

from deduce.trees.brackets import unescape
from deduce.trees.cleaning import clean
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Tree


def as_bare(tree: Tree) -> Tree:
    """Each bracket gets the label X, and each word a tag that says only whether it is punctuation."""

    def labelled(node: Tree, children: list[Tree | str]) -> Tree:
        parts = [unescape(node.label), *children] if node.label else children
        return Tree(
            "X", [Tree("." if is_punctuation(p) else "W", [p]) if isinstance(p, str) else p for p in parts]
        )

    return tree.fold(labelled)


def _looks_bare(trees: Sequence[Tree]) -> bool:
    labels = [node.label for tree in trees if tree.words() for node in tree.subtrees() if node is not tree]
    return "" in labels or 2 * sum(map(str.isupper, labels)) < len(labels)


def are_bare(gold: Sequence[Tree], test: Sequence[Tree], plain_gold: Sequence[Tree]) -> tuple[bool, bool]:
    """The readings under which most sentences have the same words; failing that, what each side looks like.

    The trees are as they were written. `plain_gold` are the gold ones with their dialect undone.
    """
    looks = _looks_bare(gold), _looks_bare(test)

    def words(trees: Sequence[Tree], bare: bool) -> list[list[str]]:
        sentences = ((as_bare(tree) if bare else clean(tree)).words() for tree in trees)
        return [[word.casefold() for word in words if any(map(str.isalnum, word))] for words in sentences]

    def merit(choice: tuple[bool, bool]) -> tuple[int, bool]:
        golds = [words(gold, True)] if choice[0] else [words(gold, False), words(plain_gold, False)]
        found = words(test, choice[1])
        return max(
            sum(ours == theirs for ours, theirs in zip(own, found) if ours) for own in golds
        ), choice == looks

    return max(itertools.product((False, True), (False, True)), key=merit)
