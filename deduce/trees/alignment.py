"""Which test tree goes with which gold tree.

In a file of one tree a line, a blank line may be a failed parse or only layout, and several trees on
a line may be one sentence or several. The reading that gives both files as many sentences is taken.
"""

import itertools

from deduce.errors import Place
from deduce.files import reading
from deduce.trees.brackets import parse_brackets
from deduce.trees.tree import Tree
from deduce.trees.treebank import treebank_files

Located = tuple[Place, Tree]
SEVERAL = "(several)"
"""The label over the trees of one line. No file can hold it."""


class _Side:
    def __init__(self, path: reading.PathLike, encoding: str | None, joins: bool) -> None:
        self.trees: list[Located] = []
        self.lines: list[Located] = []
        """The same with a tree without words for each blank line, and if `joins`, one tree for each other."""
        for file in treebank_files([path]):
            lines = list(reading.reporting_guesses(reading.read_lines(file, encoding)))
            trees = list(parse_brackets(lines, Tree))
            self.trees += trees
            if any(place.text.count("(") > place.text.count(")") for place, _ in trees):
                self.lines += trees
                continue
            blanks = [(line.place, Tree("")) for line in lines if not line.text.strip()]
            self.lines += sorted(
                (_joined(trees) if joins else trees) + blanks, key=lambda entry: entry[0].line
            )

    def up_to(self, sentences: int) -> list[Located]:
        """`lines`, less the blank ones at the end that are too many."""
        lines = list(self.lines)
        while len(lines) > sentences and not lines[-1][0].text.strip():
            lines.pop()
        return lines


def _joined(trees: list[Located]) -> list[Located]:
    groups = (
        (place, [tree for _, tree in group]) for place, group in itertools.groupby(trees, lambda t: t[0])
    )
    return [(place, group[0] if len(group) == 1 else Tree(SEVERAL, group)) for place, group in groups]


def aligned(
    gold_path: reading.PathLike,
    test_path: reading.PathLike,
    encoding: str | None = None,
    as_evalb: bool = False,
) -> tuple[list[Located], list[Located]]:
    """evalb takes each line of both files for one sentence, whatever is on it."""
    gold, test = (_Side(path, encoding, joins=as_evalb) for path in (gold_path, test_path))
    if as_evalb and len(gold.lines) == len(test.lines):
        return gold.lines, test.lines
    lines = test.up_to(len(gold.trees))
    if len(lines) == len(gold.trees) or len(test.trees) < len(lines) < len(gold.trees):
        return gold.trees, lines
    return gold.trees, test.trees
