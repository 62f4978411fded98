"""What is said about a listed parse, how it differs from another, and why a list has no end."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence

from deduce.forest.forest import Forest
from deduce.forest.parses import Parse
from deduce.render.values import percent_text, printable, probability_text
from deduce.text.tokens import abridged
from deduce.trees.tree import Bracket, Tree

_MOST_LISTED = 4


def share_text(parse: Parse) -> str:
    """A parse's share. One that is summed over only some of its reading's trees is rounded down, behind a sign."""
    if parse.share is None or parse.share_complete:
        return percent_text(parse.share)
    return (
        f"≥ {math.floor(parse.share * 1000) / 10:.1f}%"
        if parse.share >= 0.001
        else f"≥ {100 * parse.share:.1g}%"
    )


def caption(parse: Parse, number: int = 0, first: Parse | None = None, columns: int = 80) -> str:
    """A parse's share and weight. With `first`, a second line says how it differs from that parse."""
    share = "" if parse.share is None else f"{share_text(parse)}  "
    line = f"{f'{number}. ' if number else ''}{share}p = {probability_text(parse.logprob)}  (log {parse.logprob:.4f})"
    if not first:
        return line
    change = parse.difference or (
        "the same as the first" if parse.tree == first.tree else difference(parse.tree, first.tree)
    )
    return (
        line + "\n" + textwrap.fill(printable(change), columns, initial_indent="   ", subsequent_indent="   ")
    )


def cycle_labels(forest: Forest) -> list[str]:
    """The symbols of a cycle that makes the count infinite, with the first again at the end."""
    cycle = forest.cycle()
    labels = [label for item in cycle if (label := forest.label(item))] or list(map(str, cycle))
    return labels + labels[:1]


def infinity_text(forest: Forest) -> str:
    advice = "; --min-share 0.01 gives the likely readings" if forest.counts_derivations else ""
    return f"the parses are infinitely many, by the cycle {' -> '.join(cycle_labels(forest))}{advice}"


def _brackets(tree: Tree) -> Counter[Bracket]:
    return Counter(Bracket(node.label, start, end) for node, start, end in tree.spans())


def starred(tree: Tree, first: Tree) -> Tree:
    """The tree with stars round the label of each node that the first lacks."""
    shared, spans = _brackets(first), tree.spans()

    def mark(node: Tree, children: list[Tree | str]) -> Tree:
        _, start, end = next(spans)  # a fold meets the nodes in the same order
        shared[bracket := Bracket(node.label, start, end)] -= 1
        return Tree(node.label if shared[bracket] >= 0 else f"*{node.label}*", children)

    return tree.fold(mark)


def difference(tree: Tree, first: Tree) -> str:
    """How a tree differs from the first: `with [NP the boy with a hat], without [VP saw the boy]`."""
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
        own = words[start:end]
        is_repeated = any(words[at : at + len(own)] == own for at in range(len(words)) if at != start)
        shown.append(f"[{label} {abridged(own) or 'ε'}]" + (f":{start}-{end}" if is_repeated else ""))
    return " ".join(shown) + (f" and {len(brackets) - len(shown)} more" if len(brackets) > len(shown) else "")
