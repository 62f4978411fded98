"""Reading expressions by recursive descent, for the notations in which a rule may run over any lines."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import ClassVar

from deduce import limits
from deduce.errors import Place, warn
from deduce.grammar.notations.expressions import OPERATORS, Expression, Repeat, choice_of, row_of
from deduce.grammar.notations.tokens import Token


def lex(places: Sequence[Place], lexemes: re.Pattern[str]) -> Iterator[Token]:
    """A token's kind is the name of its group. `skip` is left out, and `unclosed` is an error."""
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


def by_heads(tokens: Sequence[Token], definers: Container[str]) -> Iterator[tuple[Token, Sequence[Token]]]:
    """Each rule's name, and its tokens from the definer on. A rule begins a line, or follows a semicolon."""
    heads = [
        number
        for number, (name, mark) in enumerate(zip(tokens, tokens[1:]))
        if name.kind == "name" and mark.kind == "mark" and mark.text in definers
        if not number
        or tokens[number - 1].place.line < name.place.line
        or tokens[number - 1][:2] == ("mark", ";")
    ]
    if tokens and heads[:1] != [0]:
        raise tokens[0].error("expected a rule, which begins with a name and a sign such as = or ::=")
    for first, stop in zip(heads, [*heads[1:], len(tokens)]):
        yield tokens[first], tokens[first + 1 : stop]


class Descent:
    """choice = row | row ...; row = term term ...; and a term is a leaf or a group, with any operators."""

    bars: ClassVar[Container[str]] = ("|",)
    postfix: ClassVar[Container[str]] = OPERATORS
    groups: Mapping[str, tuple[str, tuple[int, int | None] | None]] = {
        "(": (")", None),
        "[": ("]", (0, 1)),
        "{": ("}", (0, None)),
    }
    """For each opening bracket, its closing one and how often its content may stand."""

    def read(self, tokens: Sequence[Token]) -> Expression:
        """The first token is the sign after the rule's name."""
        self._tokens, self._next, self._depth = tokens, 1, 0
        self._closers = {closer for closer, _ in self.groups.values()}
        body = self.choice()
        if stray := self.peek():
            raise stray.error("this bracket closes nothing")
        return body

    def peek(self) -> Token | None:
        return self._tokens[self._next] if self._next < len(self._tokens) else None

    def take(self, marks: Container[str] = (), kind: str | None = None) -> Token | None:
        """The next token, if it is one of these marks or of this kind."""
        token = self.peek()
        if token and (token.kind == kind or (token.kind == "mark" and token.text in marks)):
            self._next += 1
            return token
        return None

    def ends_row(self) -> bool:
        token = self.peek()
        return not token or (
            token.kind == "mark" and (token.text in self.bars or token.text in self._closers)
        )

    def choice(self) -> Expression:
        options = [self.row()]
        while self.take(self.bars):
            options.append(self.row())
        return choice_of(options)

    def row(self) -> Expression:
        parts = []
        while not self.ends_row():
            parts.append(self.term())
        return row_of(parts)

    def term(self) -> Expression:
        term, bounds = self.primary(), None
        while operator := self.take(self.postfix):  # two different operators together are a star
            bounds = OPERATORS[operator.text if bounds in (None, OPERATORS[operator.text]) else "*"]
        return Repeat(term, *bounds) if bounds else term

    def primary(self) -> Expression:
        if self.ends_row():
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
