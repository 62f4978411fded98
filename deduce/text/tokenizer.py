"""Splitting a sentence into the words of a model."""

import re
import string
from collections.abc import Callable

from attrs import frozen

PUNCTUATION = string.punctuation + "“”‘’…«»–—。、！？"
TEXT_SETTINGS = ("tokenize", "split_hyphens", "as_typed", "characters")
"""The settings of a grammar that say how text becomes tokens."""
_ASCII_TOKEN = re.compile(r"\S+", re.ASCII)


def _no_word(word: str) -> bool:
    return False


@frozen
class Tokenizer:
    knows: Callable[[str], bool] = _no_word
    """Whether a token is a word of the model."""
    open: bool = False
    """Whether the model takes words that it does not know."""
    penn: bool = False
    """Whether the model was trained on the tokens of the Penn Treebank."""
    hyphens: bool = False
    """Whether its compounds were split at their hyphens."""

    def split(
        self,
        text: str,
        tokenize: bool | None = None,
        lowercase: bool = False,
        strip_punctuation: bool = False,
    ) -> list[str]:
        """Split at white space, and with `tokenize` also as the Penn Treebank does.

        A non-breaking or other unusual space separates words too, except inside a word that the
        model has or could have.
        """
        tokenize = self.penn if tokenize is None else tokenize
        words: list[str] = []
        for chunk in _ASCII_TOKEN.findall(text.lower() if lowercase else text):
            whole = chunk.isascii() or self.knows(chunk) or (self.open and not tokenize and chunk.strip())
            words += [chunk] if whole else chunk.split()
        if strip_punctuation:
            stripped = [word.strip(PUNCTUATION) for word in words]
            words = [word if self.knows(word) else rest for word, rest in zip(words, stripped) if rest]
        if not tokenize:
            return words
        from deduce.text.penn import penn_tokens

        return penn_tokens(words, self.knows, self.hyphens, self.open)
