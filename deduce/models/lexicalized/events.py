"""How the model makes a phrase, and what each choice depends on. Training counts these events, and parsing weighs them.

A phrase has its head word and tag from above. It chooses its head child, then modifiers to the right
until STOP, and then to the left. A modifier is a symbol and a head tag, and then a head word.
Back-off gives up the parts of a context from last to first.
"""

from typing import NamedTuple

LEFT, RIGHT, STOP, ADJACENT = "left", "right", "stop", "none before"
NO_TAG = ""
"""The label of a word that has no tag."""
BASE_NP = "base NP"
"""A noun phrase of tags alone has a symbol of its own, since it takes other modifiers."""


class Site(NamedTuple):
    """Where a modifier is to come."""

    parent: str
    side: str
    distance: str
    """ADJACENT, or the modifier that came before."""
    head_child: str
    tag: str
    word: str
    above: str
    """The label over the parent. With it, the object of a preposition knows what its phrase attaches to."""

    def head_context(self) -> tuple[str, ...]:
        return self.parent, self.tag, self.word

    def modifier_context(self) -> tuple[str, ...]:
        return self.parent, self.side, self.distance, self.head_child, self.tag, self.word

    def word_context(self, modifier: str) -> tuple[str, ...]:
        return modifier, self.parent, self.side, self.head_child, self.tag, self.word, self.above


TOP = Site("", "", "", "", "", "", "")
"""The site at which the root comes, as its one modifier."""


def modifier(symbol: str, tag: str) -> str:
    """The outcome that a modifier is, before its word is chosen."""
    return f"{symbol} / {tag}"


def label_of(symbol: str) -> str:
    return "NP" if symbol == BASE_NP else symbol
