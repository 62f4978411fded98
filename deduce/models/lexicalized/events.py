"""How the model makes a phrase, and what each choice depends on. Training counts these events, and parsing weighs them.

A phrase has its head word and tag from above. It chooses its head child, then modifiers to the right
until STOP, and then to the left. A modifier is a symbol and a head tag, and then a head word.
Back-off gives up the parts of a context from last to first.
"""

from typing import NamedTuple

LEFT, RIGHT, STOP, ADJACENT = "left", "right", "stop", "none before"
BARE_WORD = ""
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


TOP = Site("", "", "", "", "", "", "")
"""The root comes as the one modifier here."""


def head_context(site: Site) -> tuple[str, ...]:
    return site.parent, site.tag, site.word


def modifier_context(site: Site) -> tuple[str, ...]:
    return site.parent, site.side, site.distance, site.head_child, site.tag, site.word


def modifier(symbol: str, tag: str) -> str:
    return f"{symbol} / {tag}"


def word_context(site: Site, modifier: str) -> tuple[str, ...]:
    return modifier, site.parent, site.side, site.head_child, site.tag, site.word, site.above


def label_of(symbol: str) -> str:
    return "NP" if symbol == BASE_NP else symbol
