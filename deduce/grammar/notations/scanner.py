"""Splitting the right side of a rule, in our own notation, into symbols, words, weights and operators."""

import functools
import re
from collections.abc import Container, Iterator

from deduce.errors import Place
from deduce.grammar.notations.tokens import ARROW, EMPTY, FEATURES, NUMBER, Token, unescaped

CLOSING_QUOTES = {"'": "'", '"': '"', "‘": "’", "’": "’", "“": "”", "”": "”", "„": "“”"}
_CHUNK = re.compile(r"\S+")
_NAME = re.compile(r"(?:\\\S|[^\s|\[()])+")
_OPERATOR = re.compile(r"[*+?]|\{\d+(?:,\d*)?\}")
_WITH_OPERATORS = re.compile(rf"((?:\\.|[^\\])+?)(?:{_OPERATOR.pattern}){{1,2}}")
_PATTERN = re.compile(r"/(?:\\\S|\[(?:\\\S|[^\s\]\\])+\]|[^\s/\\\[])+/i?(?=[\s|\[)*+?{]|$)")
_LIKE_A_PATTERN = re.compile(r"[\\\[{*+?|]")
_LIKE_FEATURES = re.compile(r"=|^[-+?][^\W\d]")
_ENDS_A_WORD = re.compile(r"[\s|\[)#*+?{]|$")
_NAME_THEN_WORD = re.compile(r"""([^'"]+)(?='[^']+'|"[^"]+")""")
_CLITIC = re.compile(r"""(?i)['’](s|m|d|ll|re|ve|em)?|\"""")


def scan(place: Place, offset: int, defined: Container[str], quoted: bool = True) -> Iterator[Token]:
    """The tokens of a line from `offset` on. Whatever has a rule is a name, however it is spelled.

    In a grammar without `quoted` words, a bracket or an operator that stands alone is a word.
    """
    text = place.text
    depth = 0
    while match := _CHUNK.search(text, offset):
        chunk, start = match.group(), match.start()
        if chunk in defined:
            yield Token("name", unescaped(chunk), place, start)
            offset = match.end()
            continue
        first = chunk[0]
        if first == "#":
            return
        if first == "|":
            token, offset = Token("|", first, place, start), start + 1
        elif first in CLOSING_QUOTES and (quoted or not _CLITIC.fullmatch(chunk)):
            word, offset = quoted_word(place, start)
            token = Token("word" if word else "empty", word, place, start)
        elif first == "[" and (chunk != "[" or re.match(rf"\[\s*{NUMBER.pattern}\s*\]", text[start:])):
            token, offset = _weight(place, start)
        elif first == "(" and (quoted or chunk != "("):
            token, offset, depth = Token("(", first, place, start), start + 1, depth + 1
        elif first == ")" and (quoted or depth):
            token, offset, depth = Token(")", first, place, start), start + 1, depth - 1
        elif (
            first == "/"
            and (found := _PATTERN.match(text, start))
            and (quoted or _LIKE_A_PATTERN.search(found[0]))
        ):
            token, offset = Token("pattern", found[0], place, start), found.end()
        elif first == "/" and re.match(r"/\S*\[", chunk):
            raise place.error("this pattern is not closed; it ends in /, and has \\s for a space", start)
        elif quoted and _OPERATOR.fullmatch(chunk):
            token, offset = Token("repeat", chunk, place, start), match.end()
        else:
            token, offset = _symbol(place, start, defined)
        yield token
        while token.kind in ("name", "word", "pattern", ")") and (found := _OPERATOR.match(text, offset)):
            yield Token("repeat", found[0], place, offset)
            offset = found.end()


def _weight(place: Place, start: int) -> tuple[Token, int]:
    end = place.text.find("]", start)
    if end < 0:
        raise place.error("this weight has no closing ]", start)
    token = Token("weight", place.text[start + 1 : end], place, start)
    if _LIKE_FEATURES.search(token.text) and "inf" not in token.text.lower():
        raise token.error(FEATURES)
    return token, end + 1


def _symbol(place: Place, start: int, defined: Container[str]) -> tuple[Token, int]:
    match = _NAME.match(place.text, start)
    name = match.group() if match else place.text[start]
    if name not in defined:
        joined = _NAME_THEN_WORD.match(name) or (name[-1] in "*+?}" and _WITH_OPERATORS.fullmatch(name[:200]))
        if joined and joined.group(1) in defined:
            name = joined.group(1)
        elif re.fullmatch(ARROW, name):
            raise place.error(
                "a second arrow: write one rule a line, and put a word like this in quotes", start
            )
        elif name in EMPTY:
            return Token("empty", name, place, start), start + len(name)
    return Token("name" if name in defined else "unquoted", unescaped(name), place, start), start + len(name)


def quoted_word(place: Place, start: int) -> tuple[str, int]:
    """A quoted word and the offset after it.

    As in NLTK, a backslash is an ordinary character. It is an escape only in a word whose first
    closing quote comes after a backslash and cannot be the end, as in 'o\\'clock'.
    """
    text, closing = place.text, CLOSING_QUOTES[place.text[start]]
    match = _up_to(closing).match(text, start + 1)
    if match and match.group(1).endswith("\\") and not _ENDS_A_WORD.match(text, match.end()):
        match = re.compile(rf"((?:\\.|[^\\{closing}])*)[{closing}]").match(text, start + 1)
        if match:
            return re.sub(r"\\(\W)", r"\1", match.group(1)), match.end()
    if not match:
        raise place.error("this quote is never closed", start)
    return match.group(1), match.end()


@functools.cache
def _up_to(closing: str) -> re.Pattern[str]:
    """A pattern for text up to a closing quote. A curly one is also the apostrophe, so it must end a word."""
    ending = "" if closing.isascii() else f"(?={_ENDS_A_WORD.pattern})"
    return re.compile(f"(.*?)[{closing}]{ending}")
