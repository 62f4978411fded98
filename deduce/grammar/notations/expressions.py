"""Regular expressions over symbols: the right side of a rule, in any notation."""

import itertools
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

from deduce.errors import Place
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Pattern, Symbol, Word

MOST_ROWS = 64  # an expression that matches no more rows of symbols than this becomes plain rules
_LONGEST_REPEAT = 32
_MOST_LETTERS = 96
_ESCAPED = r"\\x\w{2}|\\U\w{8}|\w"


class Row(NamedTuple):
    parts: "tuple[Expression, ...]" = ()


class Choice(NamedTuple):
    options: "tuple[Expression, ...]"
    weights: tuple[float, ...] = ()
    """One for each option, and none above 1; or none at all."""

    def weighted(self) -> "Iterator[tuple[Expression, float]]":
        return zip(self.options, self.weights or itertools.repeat(1.0))


class LetterClass(Choice):
    """A choice of letters that was written as a class or a range."""

    __slots__ = ()


class Repeat(NamedTuple):
    body: "Expression"
    least: int
    most: int | None


class Except(NamedTuple):
    """`kept - excepted`, which `difference.py` takes out before any rules are made."""

    kept: "Expression"
    excepted: "Expression"
    sign: Token


Expression = Symbol | Row | Choice | Repeat | Except
NOTHING = Choice(())
Rows = dict[tuple[Symbol, ...], float]
"""Rows of symbols, each with the weight of the heaviest way to match it."""
OPERATORS = {"?": (0, 1), "*": (0, None), "+": (1, None)}


class Alternative(NamedTuple):
    lhs: str
    body: Expression
    weight: float | None
    place: Place


def alternatives_of(lhs: str, body: Expression, place: Place) -> list[Alternative]:
    """A choice at the top is several rules."""
    if not isinstance(body, Choice) or isinstance(body, LetterClass):
        return [Alternative(lhs, body, None, place)]
    return [Alternative(lhs, option, w if body.weights else None, place) for option, w in body.weighted()]


def row_of(parts: Sequence[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Row(tuple(parts))


def choice_of(options: Sequence[Expression]) -> Expression:
    return options[0] if len(options) == 1 else Choice(tuple(options))


def children(expression: Expression) -> Sequence[Expression]:
    if isinstance(expression, Repeat):
        return [expression.body]
    if isinstance(expression, Except):
        return expression[:2]
    return expression[0] if isinstance(expression, Row | Choice) else ()


def with_children(expression: Expression, parts: Sequence[Expression]) -> Expression:
    if isinstance(expression, Repeat):
        return expression._replace(body=parts[0])
    if isinstance(expression, Except):
        return Except(parts[0], parts[1], expression.sign)
    if isinstance(expression, Choice):
        return expression._replace(options=tuple(parts))
    return Row(tuple(parts)) if isinstance(expression, Row) else expression


def parts_of(expression: Expression) -> Iterator[Expression]:
    """The expression and all that is in it, from left to right."""
    stack = [expression]
    while stack:
        yield (part := stack.pop())
        stack += reversed(children(part))


def symbols_in(expression: Expression) -> Iterator[Symbol]:
    return (part for part in parts_of(expression) if isinstance(part, str | Word))


def replaced(expression: Expression, for_name: Callable[[str], Expression]) -> Expression:
    if isinstance(expression, str):
        return for_name(expression)
    return with_children(expression, [replaced(part, for_name) for part in children(expression)])


def escaped(text: str) -> str:
    """For a pattern, which holds no white space and no slash."""
    codes = ((c, ord(c)) for c in text)
    return "".join(
        c if c.isascii() and c.isalnum() else f"\\x{n:02x}" if n < 256 else f"\\U{n:08x}" for c, n in codes
    )


def letter_among(
    ranges: Iterable[tuple[int, int]], negated: bool = False, most_listed: int = _MOST_LETTERS
) -> Expression:
    """One letter, by ranges of its code. A few plain ones become words, and any others a pattern, which is exact."""
    ranges = list(ranges)
    if not negated and sum(last - first + 1 for first, last in ranges) <= most_listed:
        letters = dict.fromkeys(chr(code) for first, last in ranges for code in range(first, last + 1))
        if all(map(_is_plain, letters)):
            words = tuple(map(Word, letters))
            return words[0] if len(words) == 1 else LetterClass(words)
    spans = ("-".join(escaped(chr(code)) for code in dict.fromkeys(span)) for span in ranges)
    return Word(Pattern(f"/[{'^' if negated else ''}{''.join(spans)}]/"))


def _is_plain(letter: str) -> bool:
    """Whether it can be seen, and has no other spelling that a word would also match."""
    return (
        letter.isprintable()
        and unicodedata.is_normalized("NFD", letter)
        and not unicodedata.combining(letter)
    )


def ranges_of(terminal: Word) -> list[tuple[int, int]]:
    """The reverse of `letter_among`, for one of its terminals. A word of several letters has none."""
    text = terminal.text
    if not isinstance(text, Pattern):
        return [(ord(text), ord(text))] if len(text) == 1 else []

    def code(letter: str) -> int:
        return int(letter[2:], 16) if len(letter) > 1 else ord(letter)

    spans = re.findall(rf"({_ESCAPED})(?:-({_ESCAPED}))?", text)
    ranges = sorted((code(first), code(last or first)) for first, last in spans)
    if not text.startswith("/[^"):
        return ranges
    gaps, free = [], 0
    for first, last in [*ranges, (sys.maxunicode + 1, 0)]:
        gaps += [(free, first - 1)] if free < first else []
        free = max(free, last + 1)
    return gaps


def rows_of(expression: Expression) -> Rows | None:
    """All that it matches, with optional parts present first. None if that is too much to list."""
    if isinstance(expression, str | Word):
        return {(expression,): 1.0}
    if isinstance(expression, Row):
        return _product(map(rows_of, expression.parts))
    if isinstance(expression, Choice):
        return _union((rows_of(option), weight) for option, weight in expression.weighted())
    body, least, most = cast(Repeat, expression)
    if most is None or most > _LONGEST_REPEAT or (rows := rows_of(body)) is None:
        return None
    if most > 1 and most * max(map(len, rows), default=0) > _LONGEST_REPEAT:
        return None
    return _union((_product([rows] * times), 1.0) for times in range(most, least - 1, -1))


def _product(parts: Iterable[Rows | None]) -> Rows | None:
    rows: Rows = {(): 1.0}
    for part in parts:
        if part is None or len(rows) * len(part) > MOST_ROWS:
            return None
        rows = _heaviest((row + more, w * v) for row, w in rows.items() for more, v in part.items())
    return rows


def _union(options: Iterable[tuple[Rows | None, float]]) -> Rows | None:
    found: list[tuple[tuple[Symbol, ...], float]] = []
    for rows, weight in options:
        if rows is None or len(found) + len(rows) > MOST_ROWS:
            return None
        found += [(row, weight * own) for row, own in rows.items()]
    return _heaviest(found)


def _heaviest(weighted: Iterable[tuple[tuple[Symbol, ...], float]]) -> Rows:
    rows: Rows = {}
    for row, weight in weighted:
        rows[row] = max(weight, rows.get(row, 0.0))
    return rows


def combined(matches: Iterable[tuple[float | None, float]]) -> float:
    """The weight of a row, from each matching alternative's written weight and the weight inside it.

    Written weights add up. Without any, a row weighs no more for being matched twice.
    """
    matches = list(matches)
    if written := [weight * inside for weight, inside in matches if weight is not None]:
        return sum(written)
    return max(inside for _, inside in matches)
