"""Splitting the right side of a rule into symbols, words, weights and punctuation."""

import math
import re
from collections.abc import Container, Iterator
from typing import Literal, NamedTuple

from deduce.errors import DeduceError, Place

ARROW = "-->|->|→|⟶|⇒|=>|::="
FEATURES = "feature grammars are not read; write the features into the names, as in NP_sg -> N_sg"
EMPTY = {"ε", "ϵ", "''", '""', "‘’", "“”"}

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
NUMBER = re.compile(rf"[-+−]?{_DECIMAL}(?:\s*/\s*{_DECIMAL})?", re.ASCII)
_CLOSING_QUOTES = {"'": "'", '"': '"', "‘": "’", "’": "’", "“": "”", "”": "”", "„": "“”"}
_CHUNK = re.compile(r"\S+")
_NAME = re.compile(r"(?:\\\S|[^\s|\[()])+")
_ESCAPE = re.compile(r"\\([^\w\s]|[εϵ])")
_ENDS_A_WORD = re.compile(r"[\s|\[)#*+?]|$")
_NAME_THEN_WORD = re.compile(r"""([^'"]+)(?='[^']+'|"[^"]+")""")


class Token(NamedTuple):
    kind: Literal["name", "bare", "word", "empty", "weight", "|", "(", ")"]
    """A `name` is surely a nonterminal; what a `bare` token is depends on the notation."""
    text: str
    place: Place
    offset: int

    def error(self, cause: str) -> DeduceError:
        return self.place.error(cause, self.offset)


def unescaped(name: str) -> str:
    return _ESCAPE.sub(r"\1", name) if "\\" in name else name


def weight_of(token: Token) -> float:
    text = token.text.strip()
    if not NUMBER.fullmatch(text):
        raise token.error(f"the weight {text!r} is not a number; write one like [0.5], [1e-05] or [1/3]")
    top, _, bottom = text.replace(",", ".").replace("−", "-").partition("/")
    if bottom and not float(bottom):
        raise token.error(f"the weight {text} divides by zero")
    weight = float(top) / float(bottom or 1)
    if weight < 0:
        raise token.error(f"the weight {text} is negative")
    if not math.isfinite(weight) or (not weight and re.match(r"[^eE]*[1-9]", top)):
        raise token.error(f"the weight {text} is outside the range of floating point, 1e-323 to 1e308")
    return abs(weight)


def scan(place: Place, offset: int, defined: Container[str]) -> Iterator[Token]:
    """The tokens of a line from `offset` on. Whatever has a rule is a name, however it is spelled."""
    text = place.text
    depth = 0
    while match := _CHUNK.search(text, offset):
        chunk, start = match.group(), match.start()
        first = chunk[0]
        if first == "#":
            return
        if chunk in defined:
            token, offset = Token("name", unescaped(chunk), place, start), match.end()
        elif first == "|":
            token, offset = Token("|", first, place, start), start + 1
        elif first in _CLOSING_QUOTES:
            word, offset = _quoted(place, start)
            token = Token("word" if word else "empty", word, place, start)
        elif first == "[" and (chunk != "[" or re.match(rf"\[\s*{NUMBER.pattern}\s*\]", text[start:])):
            offset = text.find("]", start) + 1
            if not offset:
                raise place.error("this weight has no closing ]", start)
            token = Token("weight", text[start + 1 : offset - 1], place, start)
            if re.search(r"=|^[-+?][^\W\d]", token.text) and "inf" not in token.text.lower():
                raise token.error(FEATURES)
        elif first == "(" and chunk != "(":
            token, offset, depth = Token("(", first, place, start), start + 1, depth + 1
        elif first == ")" and depth:
            token, offset, depth = Token(")", first, place, start), start + 1, depth - 1
        else:
            token, offset = _bare(place, start, defined)
        if token.kind in ("word", ")") and text[offset : offset + 1] in ("*", "+", "?"):
            raise _repetition(place, offset, text[start:offset] if token.kind == "word" else "X")
        yield token


def _bare(place: Place, start: int, defined: Container[str]) -> tuple[Token, int]:
    match = _NAME.match(place.text, start)
    name = match.group() if match else place.text[start]
    if name not in defined:
        if (joined := _NAME_THEN_WORD.match(name)) and joined.group(1) in defined:
            name = joined.group(1)
        elif re.fullmatch(ARROW, name):
            raise place.error(
                "a second arrow: write one rule a line, and put a word like this in quotes", start
            )
        elif name[-1] in "*+?" and name[:-1] in defined:
            raise _repetition(place, start + len(name) - 1, name[:-1])
        elif name in EMPTY:
            return Token("empty", name, place, start), start + len(name)
    return Token("name" if name in defined else "bare", unescaped(name), place, start), start + len(name)


def _repetition(place: Place, offset: int, repeated: str) -> DeduceError:
    operator = place.text[offset]
    if operator == "?":
        return place.error(f"? is not an operator; write an optional symbol as ({repeated})", offset)
    name = re.sub(r"\W", "", repeated).capitalize() + "s"
    last = "ε" if operator == "*" else repeated
    return place.error(
        f"{operator} is not an operator; put a new symbol here, with the recursive rule"
        f" {name} -> {repeated} {name} | {last}",
        offset,
    )


def _quoted(place: Place, start: int) -> tuple[str, int]:
    """A quoted word and the offset after it.

    As in NLTK, a backslash is an ordinary character. It is an escape only in a word whose first
    closing quote comes after a backslash and cannot be the end, as in 'o\\'clock'.
    """
    text, closing = place.text, _CLOSING_QUOTES[place.text[start]]
    # A curly closing quote is also the apostrophe, so it closes only at the end of a word.
    ending = "" if closing.isascii() else f"(?={_ENDS_A_WORD.pattern})"
    match = re.compile(f"(.*?)[{closing}]{ending}").match(text, start + 1)
    if match and match.group(1).endswith("\\") and not _ENDS_A_WORD.match(text, match.end()):
        match = re.compile(rf"((?:\\.|[^\\{closing}])*)[{closing}]").match(text, start + 1)
        if match:
            return re.sub(r"\\(\W)", r"\1", match.group(1)), match.end()
    if not match:
        raise place.error("this quote is never closed", start)
    return match.group(1), match.end()
