"""Where tokens stand in the text that they came from."""

import re
import unicodedata
from collections.abc import Sequence

Span = tuple[int, int]
_QUOTES = re.compile(r"""``|''|["“”]""")


def _folded(text: str) -> str:
    """Without the differences that splitting may make."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFD", text.casefold())


def offsets(text: str, tokens: Sequence[str]) -> list[Span]:
    """Each token's start and end, in characters. One that is not found is empty."""
    letters = list(map(_folded, text))
    folded, origin = "".join(letters), [at for at, letter in enumerate(letters) for _ in letter] + [len(text)]
    spans, cursor = [], 0
    for token in tokens:
        wanted = "".join(map(_folded, token))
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
