"""Which test tree goes with which gold tree.

In a file of one tree a line, a blank line may be a failed parse or only layout, and several trees on
a line may be one sentence or several. The reading that gives both files as many sentences is taken.
Either file may have brackets without labels, such as `((the owl) (sees (a vole)))`.
"""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Sequence

from deduce.errors import DeduceError, warn
from deduce.files import reading
from deduce.trees.brackets import unescape
from deduce.trees.cleaning import clean, overt_words
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Tree
from deduce.trees.treebank import SKIPPED, HowToRead, Located, no_trees, treebank_files, trees_in

SEVERAL = "(several)"
"""The label over the trees of one line. No file can hold it."""


class _Side:
    """The gold or the test trees."""

    def __init__(
        self, files: Sequence[list[reading.Line]], how: HowToRead, joins: bool, unlabelled: bool
    ) -> None:
        self.trees: list[Located] = []
        self.lines: list[Located] = []
        """The trees, with an empty one for each blank line, and if `joins`, just one for each other line."""
        for lines in files:
            trees = list(trees_in(lines, how._replace(as_written=how.as_written or unlabelled or joins)))
            if unlabelled:
                trees = [(place, tree if tree is SKIPPED else _as_unlabelled(tree)) for place, tree in trees]
            self.trees += trees
            if any(p.text.count("(") > p.text.count(")") for p, tree in trees if tree is not SKIPPED):
                self.lines += trees
                continue
            blanks = [(line.place, Tree("")) for line in lines if not line.text.strip()]
            entries = _joined(trees) if joins else trees
            self.lines += sorted(entries + blanks, key=lambda entry: entry[0].line)

    def partners(self, sentences: int) -> list[Located]:
        """The partners of so many gold trees: `lines`, less any surplus blank ones at the end, or else `trees`."""
        lines = list(self.lines)
        while len(lines) > sentences and not lines[-1][0].text.strip():
            lines.pop()
        return lines if len(lines) == sentences or len(self.trees) < len(lines) < sentences else self.trees


def _joined(trees: list[Located]) -> list[Located]:
    by_line = itertools.groupby(trees, lambda located: located[0])
    groups = ((place, [tree for _, tree in group]) for place, group in by_line)
    return [(place, group[0] if len(group) == 1 else Tree(SEVERAL, group)) for place, group in groups]


def _first_trees(files: Sequence[list[reading.Line]], as_written: bool = True) -> list[Tree]:
    how, found = HowToRead(skip_bad=True, as_written=as_written), list[Tree]()
    # They are read again, and then anything wrong is said.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(DeduceError):
        found.extend(itertools.islice((tree for lines in files for _, tree in trees_in(lines, how)), 50))
    return found


def aligned(
    gold_path: reading.PathLike,
    test_path: reading.PathLike,
    how: HowToRead,
    as_evalb: bool = False,
    may_be_unlabelled: bool = False,
) -> tuple[list[Located], list[Located]]:
    """The gold and test trees, in step. With `as_evalb`, each line is one sentence, whatever is on it.

    A gold tree that is skipped takes its partner along, and a test tree that is skipped is a failed parse.
    """
    gold_files, test_files = (
        [list(reading.file_lines(file, how.encoding)) for file in treebank_files([path])]
        for path in (gold_path, test_path)
    )
    unlabelled = False, False
    if may_be_unlabelled:
        plain_gold = _first_trees(gold_files, as_written=False)
        unlabelled = _are_unlabelled(_first_trees(gold_files), _first_trees(test_files), plain_gold)
    gold = _Side(gold_files, how, as_evalb, unlabelled[0])
    if not gold.trees:
        raise no_trees(reading.source_name(gold_path))

    def paired(how: HowToRead) -> tuple[list[Located], list[Located]]:
        test = _Side(test_files, how, as_evalb, unlabelled[1])
        if not test.lines:
            raise no_trees(reading.source_name(test_path))
        return _paired(gold, test, as_evalb)

    return read_to_match(paired, how)


def read_to_match(
    paired: Callable[[HowToRead], tuple[list[Located], list[Located]]], how: HowToRead
) -> tuple[list[Located], list[Located]]:
    """Gold and test trees. A parser's trees have no dialect, so they stand as written if they have the gold words."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        gold, test = paired(how._replace(as_written=True))
    words = ((overt_words(ours), overt_words(theirs)) for (_, ours), (_, theirs) in zip(gold, test))
    differ = (theirs and ours != theirs for ours, theirs in words)
    if not how.as_written and (len(gold) != len(test) or any(differ)):
        return paired(how)
    for warning in caught:
        warn(str(warning.message))
    return gold, test


def _paired(gold: _Side, test: _Side, as_evalb: bool) -> tuple[list[Located], list[Located]]:
    ours, theirs = gold.lines, test.lines
    if not (as_evalb and len(ours) == len(theirs)):
        ours, theirs = gold.trees, test.partners(len(gold.trees))
    if len(ours) != len(theirs):  # a parser that skipped the same trees has written nothing for them
        ours = [located for located in ours if located[1] is not SKIPPED]
        theirs = test.partners(len(ours))
    gaps = {number for number, (_, tree) in enumerate(ours) if tree is SKIPPED}
    return _without(ours, gaps), _without(theirs, gaps)


def _without(trees: list[Located], gaps: set[int]) -> list[Located]:
    kept = (located for number, located in enumerate(trees) if number not in gaps)
    return [(place, Tree("") if tree is SKIPPED else tree) for place, tree in kept]


def _as_unlabelled(tree: Tree) -> Tree:
    """Reread a tree of brackets without labels, whose first words were taken for labels.

    Each bracket gets the label X, and each word a tag that says only whether it is punctuation.
    """

    def labelled(node: Tree, children: list[Tree | str]) -> Tree:
        parts = [unescape(node.label), *children] if node.label else children
        tagged = (Tree("." if is_punctuation(p) else "W", [p]) if isinstance(p, str) else p for p in parts)
        return Tree("X", tagged)

    return tree.fold(labelled)


def _looks_unlabelled(trees: Sequence[Tree]) -> bool:
    labels = [node.label for tree in trees if tree.words() for node in tree.subtrees() if node is not tree]
    return "" in labels or 2 * sum(map(str.isupper, labels)) < len(labels)


def _are_unlabelled(
    gold: Sequence[Tree], test: Sequence[Tree], plain_gold: Sequence[Tree]
) -> tuple[bool, bool]:
    """Whether each side has no labels: as makes most sentences agree in their words, or else as it looks.

    The trees are as they were written. `plain_gold` are the gold ones with their dialect undone.
    """
    looks = _looks_unlabelled(gold), _looks_unlabelled(test)

    def words(trees: Sequence[Tree], unlabelled: bool) -> list[list[str]]:
        sentences = ((_as_unlabelled(tree) if unlabelled else clean(tree)).words() for tree in trees)
        return [[word.casefold() for word in words if any(map(str.isalnum, word))] for words in sentences]

    def agreement(choice: tuple[bool, bool]) -> tuple[int, bool]:
        golds = [words(gold, True)] if choice[0] else [words(gold, False), words(plain_gold, False)]
        found = words(test, choice[1])
        agreeing = max(sum(ours == theirs for ours, theirs in zip(each, found) if ours) for each in golds)
        return agreeing, choice == looks

    return max(itertools.product((False, True), (False, True)), key=agreement)
