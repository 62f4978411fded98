"""Regular expressions over symbols: the right side of a rule, in any notation."""

import itertools
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from deduce.errors import Place
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Pattern, Symbol, Word

MOST_EXPANSIONS = 64  # an expression with no more expansions than this becomes plain rules
_LONGEST_REPEAT = 32
_MOST_LETTERS = 96
_ESCAPED = r"\\x\w{2}|\\U\w{8}|\w"


class Concat(NamedTuple):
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


Expression = Symbol | Concat | Choice | Repeat | Except
NOTHING = Choice(())
Expansions = dict[tuple[Symbol, ...], float]
"""The strings of symbols that an expression matches, each with the weight of its heaviest match."""


class Alternative(NamedTuple):
    lhs: str
    body: Expression
    weight: float | None
    place: Place


def concat_of(parts: Sequence[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else Concat(tuple(parts))


def choice_of(options: Sequence[Expression]) -> Expression:
    return options[0] if len(options) == 1 else Choice(tuple(options))


def word_or_empty(text: str) -> Expression:
    return Word(text) if text else Concat()


def children(expression: Expression) -> Sequence[Expression]:
    if isinstance(expression, Repeat):
        return [expression.body]
    if isinstance(expression, Except):
        return expression[:2]
    return expression[0] if isinstance(expression, Concat | Choice) else ()


def with_children(expression: Expression, parts: Sequence[Expression]) -> Expression:
    if isinstance(expression, Repeat):
        return expression._replace(body=parts[0])
    if isinstance(expression, Except):
        return Except(parts[0], parts[1], expression.sign)
    if isinstance(expression, Choice):
        return expression._replace(options=tuple(parts))
    return Concat(tuple(parts)) if isinstance(expression, Concat) else expression


def parts_of(expression: Expression) -> Iterator[Expression]:
    """The expression and all that is in it, from left to right."""
    stack = [expression]
    while stack:
        yield (part := stack.pop())
        stack += reversed(children(part))


def symbols_in(expression: Expression) -> Iterator[Symbol]:
    return (part for part in parts_of(expression) if isinstance(part, str | Word))


def escaped(text: str) -> str:
    """Text as part of a pattern, which holds no white space and no slash."""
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
    """Whether a letter can be seen, and has no other spelling that a word would also match."""
    return (
        letter.isprintable()
        and unicodedata.is_normalized("NFD", letter)
        and not unicodedata.combining(letter)
    )


def code_point(letter: str) -> int:
    """The code of a letter, or the one in an escape such as `#x20` or `\\x20`."""
    return int(letter[2:], 16) if len(letter) > 1 else ord(letter)


def ranges_of(terminal: Word) -> list[tuple[int, int]]:
    """The reverse of `letter_among`, for one of its terminals. A word of several letters has none."""
    text = terminal.text
    if not isinstance(text, Pattern):
        return [(ord(text), ord(text))] if len(text) == 1 else []
    spans = re.findall(rf"({_ESCAPED})(?:-({_ESCAPED}))?", text)
    ranges = sorted((code_point(first), code_point(last or first)) for first, last in spans)
    if not text.startswith("/[^"):
        return ranges
    gaps, free = [], 0
    for first, last in [*ranges, (sys.maxunicode + 1, 0)]:
        if free < first:
            gaps.append((free, first - 1))
        free = max(free, last + 1)
    return gaps


def expansions_of(expression: Expression) -> Expansions | None:
    """All that an expression matches, with optional parts present first. None if that is too much to list."""
    if isinstance(expression, str | Word):
        return {(expression,): 1.0}
    if isinstance(expression, Concat):
        return _product(map(expansions_of, expression.parts))
    if isinstance(expression, Choice):
        return _union((expansions_of(option), weight) for option, weight in expression.weighted())
    body, least, most = cast(Repeat, expression)
    if most is None or most > _LONGEST_REPEAT or (expansions := expansions_of(body)) is None:
        return None
    if most > 1 and most * max(map(len, expansions), default=0) > _LONGEST_REPEAT:
        return None
    return _union((_product([expansions] * times), 1.0) for times in range(most, least - 1, -1))


def _product(parts: Iterable[Expansions | None]) -> Expansions | None:
    expansions: Expansions = {(): 1.0}
    for part in parts:
        if part is None or len(expansions) * len(part) > MOST_EXPANSIONS:
            return None
        expansions = _heaviest(
            (rhs + more, w * v) for rhs, w in expansions.items() for more, v in part.items()
        )
    return expansions


def _union(options: Iterable[tuple[Expansions | None, float]]) -> Expansions | None:
    found: list[tuple[tuple[Symbol, ...], float]] = []
    for expansions, weight in options:
        if expansions is None or len(found) + len(expansions) > MOST_EXPANSIONS:
            return None
        found += [(rhs, weight * inner) for rhs, inner in expansions.items()]
    return _heaviest(found)


def _heaviest(weighted: Iterable[tuple[tuple[Symbol, ...], float]]) -> Expansions:
    expansions: Expansions = {}
    for rhs, weight in weighted:
        expansions[rhs] = max(weight, expansions.get(rhs, 0.0))
    return expansions


def combined_weight(matches: Iterable[tuple[float | None, float]]) -> float:
    """The weight of an expansion, from each matching alternative's written weight and the weight inside it.

    Written weights add up. Without any, an expansion weighs no more for being matched twice.
    """
    matches = list(matches)
    if written := [weight * inside for weight, inside in matches if weight is not None]:
        return sum(written)
    return max(inside for _, inside in matches)


def rules_by_name(alternatives: Sequence[Alternative]) -> dict[str, list[Expression]]:
    rules: dict[str, list[Expression]] = {}
    for lhs, body, _, _ in alternatives:
        rules.setdefault(lhs, []).append(body)
    return rules


def names_under(expression: Expression, rules: Mapping[str, Sequence[Expression]]) -> list[str]:
    """The names in an expression, and those that their rules lead to."""
    waiting, names = [expression], dict[str, None]()
    for part in (part for each in waiting for part in parts_of(each)):
        if isinstance(part, str) and part not in names:
            names[part] = None
            waiting += rules.get(part, ())
    return list(names)


def regex_of(expression: Expression) -> str:
    """An expression over terminals as a regular expression. A name is taken to be one already."""
    if isinstance(expression, Word):
        if not isinstance(text := expression.text, Pattern):
            return escaped(text)
        inner = text[1:-1]
        return (
            inner if re.fullmatch(r"\[[^]]+\]", inner) else re.sub(r"^\(\?:\(\?i\)", "(?i:", f"(?:{inner})")
        )
    if isinstance(expression, str):
        return expression
    parts = [*map(regex_of, children(expression))]
    if isinstance(expression, Repeat):
        _, least, most = expression
        return f"(?:{parts[0]})" + (
            "*" if (least, most) == (0, None) else f"{{{least},{'' if most is None else most}}}"
        )
    if isinstance(expression, LetterClass):
        return f"[{''.join(parts)}]"
    return "".join(parts) if isinstance(expression, Concat) else f"(?:{'|'.join(parts) if parts else '(?!)'})"
