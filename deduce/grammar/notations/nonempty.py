"""ISO's `x-`, which is x but for the empty string. Its trees keep their nodes.

A symbol that can be empty is split in two, and both show under its name:

    s = b-;  b = a, a;  a = ["x"];      gives      s = b_some;  b_some = a_some, a | a_none, a_some;  ...
"""

import itertools
from collections.abc import Sequence

from deduce.grammar.notations.expressions import (
    NOTHING,
    Alternative,
    Choice,
    Except,
    Expression,
    Repeat,
    Row,
    children,
    with_children,
)
from deduce.grammar.rule import Word


def without_empty_exceptions(given: Sequence[Alternative]) -> tuple[list[Alternative], dict[str, str]]:
    """The same alternatives without `x-`, and the label that each new symbol shows."""
    splitter = _Splitter(given)
    return splitter.alternatives(), splitter.labels


class _Splitter:
    def __init__(self, given: Sequence[Alternative]) -> None:
        self._given = given
        self._nullable: set[str] = set()
        while more := {each.lhs for each in given if self._can_be_empty(each.body)} - self._nullable:
            self._nullable |= more
        self.labels: dict[str, str] = {}
        self._names: dict[tuple[str, bool], str] = {}
        self._waiting: list[tuple[str, bool]] = []

    def alternatives(self) -> list[Alternative]:
        resolved = [each._replace(body=self._resolved(each.body)) for each in self._given]
        added: list[Alternative] = []
        for name, is_empty in self._waiting:
            part, lhs = self._empty if is_empty else self._nonempty, self._names[name, is_empty]
            added += [each._replace(lhs=lhs, body=part(each.body)) for each in resolved if each.lhs == name]
        return resolved + added

    def _can_be_empty(self, expression: Expression) -> bool:
        if isinstance(expression, str | Word | Except):
            return isinstance(expression, str) and expression in self._nullable
        if isinstance(expression, Repeat) and not expression.least:
            return True
        return (any if isinstance(expression, Choice) else all)(map(self._can_be_empty, children(expression)))

    def _resolved(self, expression: Expression) -> Expression:
        if isinstance(expression, Except):
            return self._nonempty(self._resolved(expression.kept))
        return with_children(expression, [*map(self._resolved, children(expression))])

    def _name(self, name: str, is_empty: bool) -> str:
        if (name, is_empty) not in self._names:
            taken = {each.lhs for each in self._given}
            names = (f"{name}_{'none' if is_empty else 'some'}{'_' * extra}" for extra in itertools.count())
            self._names[name, is_empty] = new = next(own for own in names if own not in taken)
            self.labels[new] = name
            self._waiting.append((name, is_empty))
        return self._names[name, is_empty]

    def _empty(self, expression: Expression) -> Expression:
        """An expression for just the matches that have no word."""
        if not self._can_be_empty(expression):
            return NOTHING
        if isinstance(expression, str):
            return self._name(expression, is_empty=True)
        return with_children(expression, [*map(self._empty, children(expression))])

    def _nonempty(self, expression: Expression) -> Expression:
        """An expression for just the matches that have a word. A row's are told apart by the first part with one."""
        if not self._can_be_empty(expression):
            return expression
        if isinstance(expression, str):
            return self._name(expression, is_empty=False)
        if isinstance(expression, Choice):
            return Choice(tuple(map(self._nonempty, expression.options)))
        if isinstance(expression, Repeat):
            body, least, most = expression
            if not self._can_be_empty(body):
                return Repeat(body, 1, most) if most != 0 else NOTHING
            if most is None:
                return Row((self._empty(expression), self._nonempty(body), expression))
            return self._nonempty(Row((body,) * most))
        parts = children(expression)
        return Choice(
            tuple(
                Row((*map(self._empty, parts[:first]), self._nonempty(part), *parts[first + 1 :]))
                for first, part in enumerate(parts)
            )
        )
