"""Reading expressions by recursive descent, for the notations in which a rule may run over any lines."""

import itertools
import re
import sys
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from deduce import limits
from deduce.errors import Place, warn
from deduce.grammar.notations.expressions import (
    Alternative,
    Choice,
    Expression,
    LetterClass,
    Repeat,
    choice_of,
    concat_of,
)
from deduce.grammar.notations.tokens import OPERATORS, Token, no_rules


def lex(places: Sequence[Place], lexemes: re.Pattern[str]) -> Iterator[Token]:
    """The tokens of some lines. A token's kind is the name of its group. `skip` is dropped; `unclosed` is an error."""
    text, line, line_start = "\n".join(place.text for place in places), 0, 0
    for found in lexemes.finditer(text):
        while found.start() > line_start + len(places[line].text):
            line, line_start = line + 1, line_start + len(places[line].text) + 1
        token = Token(str(found.lastgroup), found[0], places[line], found.start() - line_start)
        if token.kind == "unclosed":
            raise token.error(f"this {token.text} is never closed")
        if token.kind != "skip":
            yield token
        elif re.match(r"#\S", token.text) and token.place.text[: token.offset].strip():
            warn(
                f"{token.place}: the rest of this rule, from {token.text.split()[0][:40]}, is read as a comment"
            )


class Definition(NamedTuple):
    name: Token
    tokens: Sequence[Token]
    """The sign after the name, such as `=`, and then the right side."""


def split_at_heads(
    tokens: Sequence[Token], signs: Sequence[str], places: Sequence[Place]
) -> list[Definition]:
    """The definitions in a file. Each has a name and a sign, at the start of a line or after a semicolon."""
    if not tokens:
        raise no_rules(places)
    heads = [
        number
        for number, (name, sign) in enumerate(zip(tokens, tokens[1:]))
        if name.kind == "name" and sign.is_mark(*signs)
        if not number or tokens[number - 1].place.line < name.place.line or tokens[number - 1].is_mark(";")
    ]
    if heads[:1] != [0]:
        raise tokens[0].error("expected a rule, which begins with a name and a sign such as = or ::=")
    bounds = itertools.pairwise([*heads, len(tokens)])
    return [Definition(tokens[first], tokens[first + 1 : stop]) for first, stop in bounds]


def split_at_terminators(tokens: Iterable[Token], *terminators: str) -> Iterator[list[Token]]:
    groups = itertools.groupby(tokens, lambda token: token.is_mark(*terminators))
    return (list(statement) for is_end, statement in groups if not is_end)


def check_ranges(ranges: Iterable[tuple[int, int]], token: Token) -> None:
    if not all(first <= last <= sys.maxunicode for first, last in ranges):
        raise token.error("a range must run upwards, and stay within Unicode")


class ExpressionParser:
    """choice = concat | concat ...; concat = term term ...; a term is a leaf or a group, with operators."""

    bars: ClassVar[Sequence[str]] = ("|",)
    postfix: ClassVar[Container[str]] = OPERATORS
    groups: Mapping[str, tuple[str, tuple[int, int | None] | None]] = {
        "(": (")", None),
        "[": ("]", (0, 1)),
        "{": ("}", (0, None)),
    }
    """For each opening bracket, its closing one and how often its content may stand."""

    def alternatives(self, lhs: str, place: Place, tokens: Sequence[Token]) -> list[Alternative]:
        """Read a definition's tokens. A choice at the top is several rules."""
        self._tokens, self._next, self._depth = tokens, 1, 0
        self._delimiters = {*self.bars, *(closer for closer, _ in self.groups.values())}
        body = self.choice()
        if stray := self.peek():
            raise stray.error("this bracket closes nothing")
        if not isinstance(body, Choice) or isinstance(body, LetterClass):
            return [Alternative(lhs, body, None, place)]
        return [Alternative(lhs, option, w if body.weights else None, place) for option, w in body.weighted()]

    def peek(self) -> Token | None:
        return self._tokens[self._next] if self._next < len(self._tokens) else None

    def take(self, marks: Container[str] = (), kind: str | None = None) -> Token | None:
        """The next token, if it is one of these marks or of this kind."""
        token = self.peek()
        if token and (token.kind == kind or (token.kind == "mark" and token.text in marks)):
            self._next += 1
            return token
        return None

    def at_delimiter(self) -> bool:
        token = self.peek()
        return not token or (token.kind == "mark" and token.text in self._delimiters)

    def choice(self) -> Expression:
        options = [self.concat()]
        while self.take(self.bars):
            options.append(self.concat())
        return choice_of(options)

    def concat(self) -> Expression:
        parts = []
        while not self.at_delimiter():
            parts.append(self.term())
        return concat_of(parts)

    def term(self) -> Expression:
        term, bounds = self.primary(), None
        while operator := self.take(self.postfix):  # two different operators together are a star
            bounds = OPERATORS[operator.text if bounds in (None, OPERATORS[operator.text]) else "*"]
        return Repeat(term, *bounds) if bounds else term

    def primary(self) -> Expression:
        if self.at_delimiter():
            raise self._tokens[self._next - 1].error("something must follow this")
        token, self._next = self._tokens[self._next], self._next + 1
        if token.kind != "mark" or token.text not in self.groups:
            return self.leaf(token)
        closer, bounds = self.groups[token.text]
        self._depth += 1
        limits.PATTERN_NESTING.check(self._depth, f"{token.place}: this rule")
        body = self.choice()
        self._depth -= 1
        if not self.take((closer,)):
            raise token.error(f"this bracket has no closing {closer}")
        return Repeat(body, *bounds) if bounds else body

    def leaf(self, token: Token) -> Expression:
        raise NotImplementedError
