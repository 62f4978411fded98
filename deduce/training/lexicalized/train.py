"""Counting the events of `models/lexicalized/story.py` in a treebank."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from deduce.models.lexicalized.backoff import event
from deduce.models.lexicalized.deduction import tallest_chain
from deduce.models.lexicalized.model import LexicalizedModel
from deduce.models.lexicalized.probabilities import Counts
from deduce.models.lexicalized.story import (
    ADJACENT,
    BARE_WORD,
    BASE_NP,
    LEFT,
    RIGHT,
    STOP,
    TOP,
    Site,
    head_context,
    label_of,
    modifier,
    word_context,
)
from deduce.models.model import as_shown_by
from deduce.training.sample import spelled
from deduce.training.train import train
from deduce.trees.heads import HeadRules, RankedHeads
from deduce.trees.tree import Tree


class _Node(NamedTuple):
    symbol: str
    tag: str
    word: str
    is_phrase: bool = False


def train_lexicalized(
    trees: Iterable[Tree],
    *,
    heads: HeadRules | None = None,
    splice: Iterable[str] = (),
    english: bool | None = None,
) -> LexicalizedModel:
    """Train on trees as a treebank has them. `heads` are by default Collins's."""
    trees = list(trees)
    bare = train(trees, heads=heads, splice=splice, english=english)
    table = heads or HeadRules.load()
    events = _Events(RankedHeads._from_table(*table._lines()))
    shown = [tree for tree in (as_shown_by(bare, tree) for tree in trees) if tree.words()]
    for tree in shown if heads else table.checking(shown):
        events.count_modifier(TOP, tree.fold(events.count_phrase))
    counts = Counts(*(dict(sorted(own.items())) for own in (events.heads, events.modifiers, events.words)))
    return LexicalizedModel(bare, events.ranking, counts, max(1, *map(tallest_chain, shown)))


class _Events:
    def __init__(self, ranking: RankedHeads) -> None:
        self.ranking = ranking
        self.heads, self.modifiers, self.words = Counter[str](), Counter[str](), Counter[str]()

    def count_phrase(self, tree: Tree, below: list[_Node | str]) -> _Node:
        if len(below) == 1 and isinstance(below[0], str):
            return _Node(tree.label, tree.label, spelled(below[0]))
        children = [_Node(BARE_WORD, BARE_WORD, spelled(x)) if isinstance(x, str) else x for x in below]
        labels = [label_of(child.symbol) for child in children]
        is_base = tree.label == "NP" and not any(child.is_phrase for child in children)
        symbol = BASE_NP if is_base else tree.label
        head = children[at := self.ranking.head(tree.label, labels)]
        self.heads[event(head_context(symbol, head.tag, head.word), head.symbol)] += 1
        for side, outward in ((RIGHT, children[at + 1 :]), (LEFT, children[:at][::-1])):
            site = Site(symbol, side, ADJACENT, head.symbol, head.tag, head.word)
            for child in outward:
                self.count_modifier(site, child)
                site = site._replace(distance=child.symbol)
            self.modifiers[event(site, STOP)] += 1
        return _Node(symbol, head.tag, head.word, True)

    def count_modifier(self, site: Site, child: _Node) -> None:
        chosen = modifier(child.symbol, child.tag)
        self.modifiers[event(site, chosen)] += 1
        self.words[event(word_context(site, chosen), child.word)] += 1
