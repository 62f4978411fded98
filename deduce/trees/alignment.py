"""Which test tree goes with which gold tree.

In a file of one tree a line, a blank line may be a failed parse or only layout, and several trees on
a line may be one sentence or several. The reading that gives both files as many sentences is taken.
"""

import itertools
import warnings
from collections.abc import Sequence

from deduce.files import reading
from deduce.trees.bare import are_bare, as_bare
from deduce.trees.tree import Tree
from deduce.trees.treebank import SKIPPED, HowToRead, Located, no_trees, treebank_files, trees_in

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


def _first_trees(files: Sequence[list[reading.Line]]) -> list[Tree]:
    with warnings.catch_warnings(action="ignore"):  # they are read again
        trees = (
            tree for lines in files for _, tree in trees_in(lines, HowToRead(skip_bad=True, as_written=True))
        )
        return list(itertools.islice(trees, 50))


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
        [
            list(reading.reporting_guesses(reading.read_lines(file, how.encoding)))
            for file in treebank_files([path])
        ]
        for path in (gold_path, test_path)
    ]
    bare = are_bare(*map(_first_trees, texts)) if may_be_bare else (False, False)
    gold, test = (_Side(files, how, as_evalb, is_bare) for files, is_bare in zip(texts, bare))
    for path, found in ((gold_path, gold.trees), (test_path, test.lines)):
        if not found:
            raise no_trees(reading.source_name(path))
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
