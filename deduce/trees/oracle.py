"""The best that any choice from lists of parses could score."""

import itertools
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence

from deduce.errors import DeduceError
from deduce.files import reading
from deduce.trees.alignment import read_to_match
from deduce.trees.cleaning import clean, splice, with_root
from deduce.trees.heads import without_heads
from deduce.trees.punctuation import punctuation_tags
from deduce.trees.scoring import Score, counted_brackets
from deduce.trees.tree import Tree
from deduce.trees.treebank import HowToRead, Located, located_trees, trees_in


def scores_against(gold: Tree, trees: Iterable[Tree], punctuation: Container[str]) -> list[Score]:
    """Each tree's counts of brackets, and nothing else. All the trees are clean, rooted and of the same words."""
    positions = list(itertools.accumulate((tag not in punctuation for tag in gold.tags()), initial=0))
    wanted = Counter(counted_brackets(gold, positions))
    found = (Counter(counted_brackets(tree, positions)) for tree in trees)
    return [Score((wanted & brackets).total(), wanted.total(), brackets.total()) for brackets in found]


def closest(
    gold: Tree, trees: Sequence[Tree], punctuation: Container[str], spliced: Container[str] = ()
) -> int:
    """The index of the first tree with the highest F1, or of one with other words, so that scoring reports it."""
    gold, *cleaned = (splice(with_root(clean(without_heads(tree))), spliced) for tree in (gold, *trees))
    for number, tree in enumerate(cleaned):
        if len(tree.words()) != len(gold.words()):
            return number
    f1s = list(map(oracle_f1, scores_against(gold, cleaned, punctuation)))
    return f1s.index(max(f1s))


def oracle_trees(
    gold: Iterable[Tree], lists: Iterable[Iterable[Tree]], punctuation: Iterable[str] | None = None
) -> list[Tree | None]:
    """For each gold tree, the one in its list with the highest F1, or None if the list is empty."""
    gold, offered = list(gold), [list(trees) for trees in lists]
    if not all(isinstance(tree, Tree) for trees in offered for tree in trees):
        raise DeduceError("the lists must hold trees; a parse has its own as parse.tree")
    if len(gold) != len(offered):
        raise DeduceError(f"there are {len(gold):,} gold trees and {len(offered):,} lists")
    named = punctuation.split() if isinstance(punctuation, str) else punctuation
    ignored = punctuation_tags(gold) if named is None else set(named)
    return [nbest[closest(tree, nbest, ignored)] if nbest else None for tree, nbest in zip(gold, offered)]


def oracle_pairs(
    gold_path: reading.PathLike,
    lists_path: reading.PathLike,
    how: HowToRead,
    spliced: Container[str],
    punctuation: Container[str] | None,
) -> tuple[list[Located], list[Located]]:
    """The gold trees, and the closest of each one's list. Blank lines part the lists."""
    gold = list(located_trees([gold_path], how))
    ignored = punctuation_tags(tree for _, tree in gold) if punctuation is None else punctuation
    lines = reading.file_lines(lists_path, how.encoding)
    groups = itertools.groupby(lines, lambda line: bool(line.text.strip()))
    blocks = [list(block) for is_text, block in groups if is_text]

    def paired(how: HowToRead) -> tuple[list[Located], list[Located]]:
        lists = (list(trees_in(block, how)) or [(block[0].place, Tree(""))] for block in blocks)
        return gold, _closest_of_each(gold, lists, ignored, spliced)

    return read_to_match(paired, how)


def _closest_of_each(
    gold: list[Located], lists: Iterator[list[Located]], ignored: Container[str], spliced: Container[str]
) -> list[Located]:
    ahead = list(itertools.islice(lists, 2))
    if len(ahead) == 1 and len(ahead[0]) == len(gold):  # `parse -k 1` writes no blank lines
        return ahead[0]
    chosen = []
    for nbest, partner in zip(itertools.chain(ahead, lists), itertools.chain(gold, itertools.repeat(None))):
        if len({len(tree.words()) for _, tree in nbest}) > 1:
            raise nbest[0][0].error("these trees are not of one sentence; a blank line must follow each list")
        chosen.append(
            nbest[closest(partner[1], [tree for _, tree in nbest], ignored, spliced) if partner else 0]
        )
    return chosen


def oracle_f1(score: Score) -> float:
    """F1, which is full if neither tree has a bracket that counts."""
    return score.f1 if score.gold or score.test else 100.0
