"""The three distributions of the model."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from deduce.models.lexicalized.backoff import BackOff
from deduce.models.lexicalized.events import (
    STOP,
    Site,
    head_context,
    modifier,
    modifier_context,
    word_context,
)

# The lengths of the contexts that each backs off through, and their Witten-Bell constants.
HEADS: Mapping[int, float] = {1: 0.1, 2: 5, 3: 5}
MODIFIERS: Mapping[int, float] = {2: 0.1, 3: 8, 4: 8, 5: 8, 6: 8}
WORDS: Mapping[int, float] = {1: 5, 3: 5, 5: 5, 6: 5, 7: 2}


class Counts(NamedTuple):
    heads: Mapping[str, int]
    modifiers: Mapping[str, int]
    words: Mapping[str, int]


class Probabilities:
    """All are natural logs."""

    def __init__(self, counts: Counts, symbols: int, tags: int) -> None:
        self._heads, self._modifiers, self._words = (
            BackOff(own, constants) for own, constants in zip(counts, (HEADS, MODIFIERS, WORDS))
        )
        self._any_symbol, self._any_modifier = 1 / symbols, 1 / (symbols * tags + 1)

    def head_child(self, site: Site) -> float:
        return math.log(self._heads.probability(head_context(site), site.head_child, self._any_symbol))

    def stop(self, site: Site) -> float:
        return math.log(self._modifiers.probability(modifier_context(site), STOP, self._any_modifier))

    def modifier(self, site: Site, symbol: str, tag: str, word: str, given_tag: float) -> float:
        """`given_tag` is P(word | tag), from the lexicon."""
        chosen = modifier(symbol, tag)
        return math.log(
            self._modifiers.probability(modifier_context(site), chosen, self._any_modifier)
            * self._words.probability(word_context(site, chosen), word, given_tag)
        )
