"""Surprisals by word, as a table of reading times needs them."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from deduce.text.offsets import typed_words


class WordSurprisal(NamedTuple):
    word: str
    bits: float
    unknown: bool
    """If so, the figure is that of a whole class of words."""


def by_word(
    tokens: Sequence[str], bits: Sequence[float], unknown: Container[int], text: str | None = None
) -> list[WordSurprisal]:
    """With `text`, the tokens of each word as it was typed are summed: `did` and `n't` give `didn't`."""
    words = typed_words(text, tokens) if text else [(token, [number]) for number, token in enumerate(tokens)]
    found = []
    for word, numbers in words:
        own = [bits[number] for number in numbers]
        total = math.inf if math.inf in own else sum(own)
        found.append(WordSurprisal(word, total, any(number in unknown for number in numbers)))
    return found
