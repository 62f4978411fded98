"""Rules in columns: a weight, first or last, a symbol, and what it rewrites to. White space alone parts them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deduce.errors import Place, warn
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.directives import Directives
from deduce.grammar.notations.layout import rule_lines, warn_of_dropped_symbols
from deduce.grammar.notations.line_parser import RawRule, spec_from
from deduce.grammar.notations.tokens import ARROW, EMPTY, NUMBER, Token, no_rules, unescaped

_FIELD = re.compile(r"\S+")
_ARROW = re.compile(ARROW)
_WEIGHT = re.compile(rf"[\[(]?({NUMBER.pattern})[\])]?:?")


class _Line(NamedTuple):
    weight: Token | None
    lhs: Token
    rhs: list[Token]
    has_prior: bool = False


def read(places: Sequence[Place]) -> GrammarSpec:
    directives = Directives()
    fields = [_fields(place) for place in rule_lines(places, directives)]
    if not fields:
        raise no_rules(places)
    has_arrows = any(_ARROW.fullmatch(field.text) for field in fields[0][1:4])
    if _weight(fields[0][0]):
        lines = [_weight_first(line, has_arrows) for line in fields]
    else:
        lines = [_weight_last(line, any(map(_weight, fields[0][1:]))) for line in fields]
    if prior := next((line for line in lines if line.has_prior), None):
        warn(
            f"{prior.lhs.place}: of the two numbers, the first is read as the weight and the second is left out"
        )
    numbers = [line.weight.text for line in lines if line.weight]
    if len(numbers) > 2 and numbers in ([str(n + first) for n in range(len(lines))] for first in (0, 1)):
        warn(f"{lines[0].lhs.place}: the numbers are read as weights; to number the rules, write 1. or (1)")
    defined = {line.lhs.text for line in lines}
    rules = [RawRule(unescaped(line.lhs.text), line.lhs.place, line.weight) for line in lines]
    for rule, line in zip(rules, lines):
        rule.tokens += _symbols(line.rhs, defined)
    if has_arrows and (bar := next((t for r in rules for t in r.tokens[1:-1] if t.text == "|"), None)):
        warn(f"{bar.place}: with the weight before the rule, | is a word; give each alternative its own line")
    return spec_from(rules, directives, True, "columns")


def _fields(place: Place) -> list[Token]:
    return [Token("unquoted", found[0], place, found.start()) for found in _FIELD.finditer(place.text)]


def _weight(field: Token) -> Token | None:
    found = _WEIGHT.fullmatch(field.text)
    return field._replace(kind="weight", text=found[1]) if found else None


def _weight_first(fields: list[Token], has_arrows: bool) -> _Line:
    if len(fields) < 2:
        raise fields[0].place.error("expected a weight, a symbol and what it rewrites to", 0)
    weight = _weight(fields[0]) or fields[0]
    if not has_arrows:
        return _Line(weight, fields[1], fields[2:])
    has_prior = len(fields) > 3 and bool(_weight(fields[1]) and _ARROW.fullmatch(fields[3].text))
    lhs, *rhs = fields[1 + has_prior :]
    if not (rhs and _ARROW.fullmatch(rhs[0].text)):
        raise lhs.error("expected a weight, a symbol and an arrow, as in the first rule")
    return _Line(weight, lhs, rhs[1:], has_prior)


def _weight_last(fields: list[Token], weighted: bool) -> _Line:
    """Read a line that ends in its weight. A comment can begin only after that, so `#` before it is a symbol."""
    ends = [n for n in range(2, len(fields)) if fields[n].text.startswith("#") and _weight(fields[n - 1])]
    lhs, *rhs = fields[: ends[0]] if ends else fields
    if not weighted:
        return _Line(None, lhs, rhs)
    if not (rhs and (weight := _weight(rhs[-1]))):
        raise fields[-1].error("expected a weight at the end of the line, as in the first rule")
    return _Line(weight, lhs, [f._replace(text="\\#") if f.text == "#" else f for f in rhs[:-1]])


def _symbols(fields: list[Token], defined: set[str]) -> Iterator[Token]:
    for field in fields:
        text = field.text
        before, pound, _ = text.partition("#")
        if text in defined:
            yield field._replace(kind="name", text=unescaped(text))
        elif pound and (not before or before in defined):  # C# is a word, but V# ends in a comment
            if before:
                yield field._replace(kind="name", text=unescaped(before))
            warn_of_dropped_symbols(field.place, field.place.text[field.offset :], defined)
            return
        elif len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":
            yield field._replace(kind="word", text=text[1:-1])
        else:
            kind = "empty" if text in EMPTY - {"''"} else "unquoted"
            yield field._replace(kind=kind, text="#" if text == "\\#" else text)
