"""Splitting a sentence into the words of a model, or into letters."""

import itertools
import re
import string
from collections.abc import Callable, Sequence

from attrs import frozen

from deduce.text.lattice import Lattice
from deduce.text.source import SplitText

PUNCTUATION = string.punctuation + "“”‘’…«»–—。、！？"
TEXT_SETTINGS = ("tokenize", "split_hyphens", "as_typed", "characters", "lexer", "ignore")
"""The settings of a grammar that say how text becomes tokens."""
_ASCII_TOKEN = re.compile(r"\S+", re.ASCII)


class Verbatim(str):
    """Some letters of a text, as a word. A pattern sees it as it is, and not with its accents composed."""

    __slots__ = ()


class Lexeme(Verbatim):
    """A token that a grammar's lexer has found, with the terminals that matched it where it stood."""

    terminals: tuple[str, ...] = ()


class Letters(SplitText):
    """The letters of a text. A grammar's word may span several of them, but no break.

    A letter is one code point, exactly as it is written.
    """

    def __init__(self, text: str = "", is_letter: Callable[[str], bool] = lambda space: False) -> None:
        """White space only makes a break, unless `is_letter` says so of it."""
        breaks = {space for space in set(text) if space.isspace() and not is_letter(space)}
        groups = itertools.groupby(text, breaks.__contains__)
        self.runs = ["".join(run) for is_break, run in groups if not is_break]
        super().__init__(itertools.chain.from_iterable(self.runs), text)


def unit_of(words: Sequence[str]) -> str:
    """What messages call one position of a sentence: a word, a letter or a token."""
    first = words.arcs[0].word if isinstance(words, Lattice) else next(iter(words), "")
    is_letter = isinstance(words, Letters) or isinstance(first, Verbatim)
    return "token" if isinstance(first, Lexeme) else "letter" if is_letter else "word"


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
