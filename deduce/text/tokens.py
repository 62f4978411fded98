"""Tokens: their tags, their spelling, and where they stand in the text that they came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from deduce.errors import DeduceError

Token = str | Sequence[str | Sequence[str] | None]
"""A word, or a word and its tag or list of tags."""
Span = tuple[int, int]
_QUOTES = re.compile(r"""``|''|["“”]""")
_CHARACTERS = str.maketrans(
    {
        **dict.fromkeys("‘’‛ʼ", "'"),
        **dict.fromkeys("“”„‟", '"'),
        **dict.fromkeys("‐‑‒–−", "-"),
        "—": "--",
        "―": "--",
        "…": "...",
    }
)
_WORDS = {
    **{"``": '"', "''": '"', "`": "'", "---": "--"},
    **{"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"},
}


def words_and_tags(tokens: Iterable[Token]) -> tuple[list[str], dict[int, str]]:
    """The words, and by position the tags of those that have one."""
    if isinstance(tokens, bytes) or not isinstance(tokens, Iterable):
        raise DeduceError(f"a sentence is a string or a list of words, not {type(tokens).__name__}")
    words: list[str] = []
    tags: dict[int, str] = {}
    for position, token in enumerate(tokens):
        match token:
            case str(word) | (str(word), None):
                words.append(word)
            case (str(word), str(tag)):
                words.append(word)
                tags[position] = tag
            case (str(word), [*several]) if several and all(isinstance(tag, str) for tag in several):
                words.append(word)
                tags[position] = "|".join(several)
            case _:
                raise DeduceError(
                    f"word {position + 1} is {token!r}, but must be a string or a pair (word, tag)"
                )
    if "" in words:
        raise DeduceError(f"word {words.index('') + 1} is empty, and a tree could not show it")
    return words, tags


def abridged(words: Sequence[str]) -> str:
    """A phrase for a message, less its middle if it is long."""
    return " ".join(words if len(words) <= 8 else [*words[:3], "…", *words[-3:]])


def _folded(text: str) -> str:
    """Text without the differences of case and accents that tokenising may make."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFD", text.casefold())


def _folded_letters(text: str) -> str:
    return text.lower() if text.isascii() else "".join(map(_folded, text))


def _origins(text: str) -> list[int]:
    """For each character of the folded text, the position of the one that it comes from."""
    return [at for at, letter in enumerate(text) for _ in _folded(letter)]


def offsets(text: str, tokens: Sequence[str]) -> list[Span]:
    """Each token's start and end, in characters. One that is not found is empty."""
    folded = _folded_letters(text)
    origin = range(len(text) + 1) if text.isascii() else [*_origins(text), len(text)]
    spans, cursor = [], 0
    for token in tokens:
        wanted = _folded_letters(token)
        if quote := token in ("``", "''") and _QUOTES.search(folded, cursor):
            start, cursor = quote.span()
        elif (start := folded.find(wanted, cursor)) >= 0:
            cursor = start + len(wanted)
        else:
            start = cursor
        spans.append((origin[start], origin[cursor]))
    return spans


def typed_words(text: str, tokens: Sequence[str]) -> list[tuple[str, list[int]]]:
    """What stands between spaces, each with the numbers of its tokens."""
    chunks = re.finditer(r"\S+", text)
    words: list[tuple[str, list[int]]] = []
    end = 0
    for number, (start, _) in enumerate(offsets(text, tokens)):
        if start >= end and (chunk := next((chunk for chunk in chunks if chunk.end() > start), None)):
            words.append((chunk.group(), []))
            end = chunk.end()
        if words:
            words[-1][1].append(number)
    return words


def as_typed(word: str) -> str:
    """A word with its quotes, brackets and dashes as a plain keyboard spells them."""
    plain = word if word.isascii() else word.translate(_CHARACTERS)
    return _WORDS.get(plain, plain)


def spelled(word: str) -> str:
    """A word as a trained model spells it."""
    return as_typed(unicodedata.normalize("NFC", word))
