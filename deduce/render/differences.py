"""How one parse differs from another."""

from collections import Counter
from collections.abc import Sequence

from deduce.text.tokens import abridged
from deduce.trees.tree import Bracket, Tree

_MOST_LISTED = 4


def _brackets(tree: Tree) -> Counter[Bracket]:
    return Counter(Bracket(node.label, start, end) for node, start, end in tree.spans())


def marked(tree: Tree, first: Tree) -> Tree:
    """The tree with stars round the label of each node that the first lacks."""
    shared, spans = _brackets(first), tree.spans()

    def mark(node: Tree, children: list[Tree | str]) -> Tree:
        _, start, end = next(spans)  # a fold meets the nodes in the same order
        shared[Bracket(node.label, start, end)] -= 1
        return Tree(
            node.label if shared[Bracket(node.label, start, end)] >= 0 else f"*{node.label}*", children
        )

    return tree.fold(mark)


def difference(tree: Tree, first: Tree) -> str:
    """`with [NP the boy with a hat], without [VP saw the boy]`."""
    own, theirs, words = _brackets(tree), _brackets(first), tree.words()
    sides = [
        f"{name} {_listed([*only], words)}"
        for name, only in (("with", own - theirs), ("without", theirs - own))
        if only
    ]
    return ", ".join(sides) or "with the same brackets in another order"


def _listed(brackets: list[Bracket], words: Sequence[str]) -> str:
    shown = []
    for label, start, end in sorted(brackets, key=lambda b: (b.start - b.end, b.start))[:_MOST_LISTED]:
        shown.append(f"[{label} {abridged(words[start:end]) or 'ε'}]")
    return " ".join(shown) + f" and {len(brackets) - len(shown)} more" * (len(brackets) > len(shown))
