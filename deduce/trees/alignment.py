"""Which test tree goes with which gold tree.

In a file of one tree a line, a blank line may be a failed parse or only layout, and several trees on
a line may be one sentence or several. The reading that gives both files as many sentences is taken.
"""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Sequence

from deduce.errors import DeduceError, warn
from deduce.files import reading
from deduce.trees.cleaning import spoken_words
from deduce.trees.tree import Tree
from deduce.trees.treebank import SKIPPED, HowToRead, Located, no_trees, treebank_files, trees_in
from deduce.trees.unlabelled import are_bare, as_bare

SEVERAL = "(several)"
"""The label over the trees of one line. No file can hold it."""


class _Side:
    def __init__(self, files: Sequence[list[reading.Line]], how: HowToRead, joins: bool, bare: bool) -> None:
        self.trees: list[Located] = []
        self.lines: list[Located] = []
        """The same with a tree without words for each blank line, and if `joins`, one tree for each other."""
        for lines in files:
            trees = list(trees_in(lines, how._replace(as_written=how.as_written or bare or joins)))
            trees = [
                (place, as_bare(tree) if bare and tree is not SKIPPED else tree) for place, tree in trees
            ]
            self.trees += trees
            if any(
                place.text.count("(") > place.text.count(")") for place, tree in trees if tree is not SKIPPED
            ):
                self.lines += trees
                continue
            blanks = [(line.place, Tree("")) for line in lines if not line.text.strip()]
            self.lines += sorted(
                (_joined(trees) if joins else trees) + blanks, key=lambda entry: entry[0].line
            )

    def partners(self, sentences: int) -> list[Located]:
        """For so many gold trees: `lines`, less any blank ones at the end that are too many, or else `trees`."""
        lines = list(self.lines)
        while len(lines) > sentences and not lines[-1][0].text.strip():
            lines.pop()
        return lines if len(lines) == sentences or len(self.trees) < len(lines) < sentences else self.trees


def _joined(trees: list[Located]) -> list[Located]:
    groups = (
        (place, [tree for _, tree in group]) for place, group in itertools.groupby(trees, lambda t: t[0])
    )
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
    may_be_bare: bool = False,
) -> tuple[list[Located], list[Located]]:
    """evalb takes each line of both files for one sentence, whatever is on it.

    A gold tree that is skipped takes its partner along, and a test tree that is skipped is a failed parse.
    """
    texts = [
        [list(reading.file_lines(file, how.encoding)) for file in treebank_files([path])]
        for path in (gold_path, test_path)
    ]
    bare = False, False
    if may_be_bare:
        bare = are_bare(
            _first_trees(texts[0]), _first_trees(texts[1]), _first_trees(texts[0], as_written=False)
        )
    gold = _Side(texts[0], how, as_evalb, bare[0])
    if not gold.trees:
        raise no_trees(reading.source_name(gold_path))

    def paired(how: HowToRead) -> tuple[list[Located], list[Located]]:
        test = _Side(texts[1], how, as_evalb, bare[1])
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
    words = ((spoken_words(ours), spoken_words(theirs)) for (_, ours), (_, theirs) in zip(gold, test))
    if not how.as_written and (
        len(gold) != len(test) or any(theirs and ours != theirs for ours, theirs in words)
    ):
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
