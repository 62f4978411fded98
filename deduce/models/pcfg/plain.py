"""The textbook's PCFG: each local tree is a rule, and weighs its count over that of its left side."""

from collections import Counter
from collections.abc import Iterable

from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Word
from deduce.learning.sample import prepare
from deduce.trees import cleaning
from deduce.trees.tree import Tree


def relative_frequencies(trees: Iterable[Tree], splice: Iterable[str], english: bool | None) -> Grammar:
    """The trees get a common root only if they lack one."""
    cleaned = [tree for tree in map(cleaning.clean, trees) if tree.words()]
    sample = prepare([cleaned], splice, english)
    rooted = [cleaning.splice(cleaning.with_root(tree), sample.spliced) for tree in cleaned]
    roots = {tree.label for tree in cleaned}
    if len(roots) == 1 and not roots & {*cleaning.WRAPPERS, *sample.spliced}:
        rooted = [child for tree in rooted for child in tree.children if isinstance(child, Tree)]
    else:
        rooted = [Tree(sample.root_label, tree.children) for tree in rooted]
    counts = Counter(
        (node.label, tuple(Word(child) if isinstance(child, str) else child.label for child in node.children))
        for tree in rooted
        for node in tree.subtrees()
    )
    totals = Counter[str]()
    for (lhs, _), count in counts.items():
        totals[lhs] += count
    grammar = Grammar(Rule(lhs, rhs, count / totals[lhs]) for (lhs, rhs), count in counts.items())
    grammar.source, grammar.settings = "<trained>", {"plain": True, **sample.settings(), "as_typed": False}
    return grammar
