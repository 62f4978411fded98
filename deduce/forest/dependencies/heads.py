"""Which child heads a phrase, and which words are verbs.

Heads go by a table of head rules, with two changes that keep apart what differs in meaning and join what does not.
A conjunction heads its conjuncts, so "old" can depend on "men" or on "men and women". And a verb phrase is headed by
its main verb, so it makes no difference whether an adverb attaches to that or to an auxiliary.
"""

import functools
import re

from deduce.trees.cleaning import category
from deduce.trees.heads import HeadRules, RankedHeads
from deduce.trees.punctuation import PENN_TAGS
from deduce.trees.tree import Tree

BARE = ""
"""The label of a word as a child of its parent."""
Rank = tuple[int, int, int]
_TEXTBOOK_LABELS = {
    "VB": "V|Verb|VERB|V_?[a-z]+|[IT]V|DTV|Cop",
    "MD": "Aux|AUX|Modal",
    "NN": "N|N'|Nbar|Noun|NOUN|Nom|NOM|Nominal|PN|PropN|PROPN|Proper-?Noun|Name",
    "IN": "P|Prep|Preposition|ADP",
    "JJ": "A|Adj|ADJ|Adjective",
    "CC": "Conj|CONJ|CCONJ|Coord|CONJP",
}
_CONJUNCTION, _VERB_PHRASE, _VERB, _WORD = (-4, 0, -1), (-3, 0, 1), (-2, 0, 1), (-1, 0, 1)
"""The ranks that come before any in the table. The last number says whether the leftmost wins, or the rightmost."""
_MISTAGGED_PREPOSITION = 0, 100, 1  # after all that the first line of the table lists
_CLAUSES = ("VP", "S", "SQ", "SINV")
_NOT_VERBAL = ("NP", "NML", "NX", "NN", "WHNP", "ADJP", "PP")


class Heads:
    """Ranks the children of a node, so that the least is its head."""

    def __init__(self, rules: HeadRules) -> None:
        self._rules = RankedHeads._from_table(*rules._lines())
        self._known = {label for line in rules._lines() for label in line.split()} - {"CONJP"}
        self.name, self._rank_at_one = functools.cache(self._name), functools.cache(self._ranked)

    def _name(self, label: str) -> str:
        """A label as the head rules know it. A textbook's `V` or `Prep` goes as its Penn tag."""
        name = category(re.split(r"(?<=\w)[\[/]", label)[0])  # less any features
        like = (tag for tag, pattern in _TEXTBOOK_LABELS.items() if re.fullmatch(pattern, name))
        return name if name in self._known else next(like, name)

    def check(self, tree: Tree) -> None:
        """Say so if a tree's labels are not those that the rules are for."""
        named = tree.fold(lambda node, children: Tree(self.name(node.label), children))
        list(self._rules.checking([named]))

    def has_verbs(self, label: str) -> bool:
        """Whether the words directly under a label are verbs."""
        return self.name(label).startswith(("VB", "MD", "VP"))

    def keeps_verbs(self, parent: str, label: str) -> bool:
        """Whether they still are under its parent. A participle in a noun phrase is taken for an adjective."""
        return self.name(label) == "VP" or self.name(parent) not in _NOT_VERBAL

    def rank(self, parent: str, label: str, position: int, is_first: bool) -> Rank:
        """A conjunction that comes first, as in "But he left", joins nothing."""
        line, place, direction = self._rank_at_one(parent, label, is_first)
        return line, place, direction * position

    def _ranked(self, parent: str, label: str, is_first: bool) -> Rank:
        parent, name = self.name(parent), self.name(label)
        if name == "CC" and not is_first:
            return _CONJUNCTION
        if name == "VP" and parent in _CLAUSES:
            return _VERB_PHRASE
        if name in ("VB", "MD") and parent == "S":  # as in S -> Verb NP
            return _VERB
        if parent == "PP" and is_first and name in PENN_TAGS - {"IN", "TO", "RB"}:
            return _MISTAGGED_PREPOSITION
        if label == BARE and parent not in ("NP", "NN"):
            return _WORD
        return self._rules.rank("NP" if parent == "NN" else parent, name, 1)


@functools.lru_cache(8)
def heads_by(rules: HeadRules) -> Heads:
    return Heads(rules)
