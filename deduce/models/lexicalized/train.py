"""Training a lexicalised model: counting the events of `events.py` in a treebank."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from deduce.learning.preparation import check_chain
from deduce.model import wrap
from deduce.models.lexicalized.cascade import tallest_chain
from deduce.models.lexicalized.events import (
    ADJACENT,
    BASE_NP,
    LEFT,
    NO_TAG,
    RIGHT,
    STOP,
    TOP,
    Site,
    label_of,
    modifier,
)
from deduce.models.lexicalized.model import LexicalizedModel
from deduce.models.lexicalized.probabilities import Counts, event
from deduce.models.pcfg.train import train
from deduce.text.tokens import spelled
from deduce.trees.heads import HeadRules, RankedHeads
from deduce.trees.tree import Tree


class _Node(NamedTuple):
    symbol: str
    tag: str
    word: str
    children: "Sequence[_Node]" = ()
    head: int = 0


def train_lexicalized(
    trees: Iterable[Tree],
    *,
    heads: HeadRules | None = None,
    splice: Iterable[str] = (),
    english: bool | None = None,
) -> LexicalizedModel:
    """Train a `LexicalizedModel` on trees as a treebank has them. `heads` are by default Collins's."""
    trees = list(trees)
    coarse = train(trees, heads=heads, splice=splice, english=english)
    table = heads or HeadRules.load()
    events = _EventCounter(RankedHeads._from_table(*table._lines()))
    normalized = [tree for tree in (wrap(coarse).normalized(tree) for tree in trees) if tree.words()]
    for tree in normalized if heads else table.checking(normalized):
        events.count_tree(tree)
    counts = Counts(*(dict(sorted(own.items())) for own in (events.heads, events.modifiers, events.words)))
    tallest = check_chain(max(1, *map(tallest_chain, normalized)))
    return LexicalizedModel(coarse, events.ranking, counts, tallest)


class _EventCounter:
    def __init__(self, ranking: RankedHeads) -> None:
        self.ranking = ranking
        self.heads, self.modifiers, self.words = Counter[str](), Counter[str](), Counter[str]()

    def count_tree(self, tree: Tree) -> None:
        self.count_modifier(TOP, root := tree.fold(self._headed))
        phrases = [(root, TOP.parent)] if root.children else []
        for phrase, above in phrases:
            self.count_phrase(phrase, above)
            phrases += [(child, label_of(phrase.symbol)) for child in phrase.children if child.children]

    def _headed(self, tree: Tree, below: list[_Node | str]) -> _Node:
        if len(below) == 1 and isinstance(below[0], str):
            return _Node(tree.label, tree.label, spelled(below[0]))
        children = [_Node(NO_TAG, NO_TAG, spelled(x)) if isinstance(x, str) else x for x in below]
        at = self.ranking.head(tree.label, [label_of(child.symbol) for child in children])
        is_base = tree.label == "NP" and not any(child.children for child in children)
        return _Node(BASE_NP if is_base else tree.label, children[at].tag, children[at].word, children, at)

    def count_phrase(self, phrase: _Node, above: str) -> None:
        symbol, tag, word, children, at = phrase
        site = Site(symbol, RIGHT, ADJACENT, children[at].symbol, tag, word, above)
        self.heads[event(site.head_context(), site.head_child)] += 1
        for side, outward in ((RIGHT, children[at + 1 :]), (LEFT, children[:at][::-1])):
            site = site._replace(side=side, distance=ADJACENT)
            for child in outward:
                self.count_modifier(site, child)
                site = site._replace(distance=child.symbol)
            self.modifiers[event(site.modifier_context(), STOP)] += 1

    def count_modifier(self, site: Site, child: _Node) -> None:
        chosen = modifier(child.symbol, child.tag)
        self.modifiers[event(site.modifier_context(), chosen)] += 1
        self.words[event(site.word_context(chosen), child.word)] += 1
