"""`A - B` in EBNF. No rule can say that, so it becomes a pattern, with the rules of both sides written into it."""

from collections.abc import Sequence

from deduce import limits
from deduce.grammar.notations.drafts import pattern_of
from deduce.grammar.notations.expressions import (
    Alternative,
    Choice,
    Expression,
    Repeat,
    escaped,
    letter_among,
    replaced,
)
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Pattern, Word

_LONGEST_PATTERN = 50_000


class Exceptions:
    """Until all the rules are read, each exception is a name that no file can hold."""

    def __init__(self) -> None:
        self._sides: dict[str, tuple[Expression, Expression, Token]] = {}
        self._rules: dict[str, list[Expression]] = {}

    def noted(self, kept: Expression, excepted: Expression, sign: Token) -> Expression:
        match kept, excepted:
            case Word(low), Word(high) if (
                len(low) == len(high) == 1 and low < high
            ):  # it can only mean a range
                return letter_among([(ord(low), ord(high))])
        self._sides[name := f"\n{len(self._sides)}"] = kept, excepted, sign
        return name

    def resolved(self, alternatives: Sequence[Alternative]) -> Sequence[Alternative]:
        if not self._sides:
            return alternatives
        for lhs, body, _, _ in alternatives:
            self._rules.setdefault(lhs, []).append(body)
        return [each._replace(body=replaced(each.body, self._pattern)) for each in alternatives]

    def _pattern(self, name: str) -> Expression:
        if name not in self._sides:
            return name
        from deduce.grammar.patterns import matches

        kept, excepted, sign = self._sides[name]
        (whole, _), (part, _) = (self._regex(side, sign, 0) for side in (kept, excepted))
        word = pattern_of(sign._replace(text=f"/{whole}(?<!^{part})/"))
        return Repeat(word, 0, 1) if matches(Pattern(word.text), "") else word

    def _regex(self, expression: Expression, sign: Token, depth: int) -> tuple[str, bool]:
        """As one unit, and whether it is always one letter."""
        if depth > 2 * limits.PATTERN_NESTING.value():
            raise sign.error("the two sides of an exception must not be recursive")
        if isinstance(expression, Word):
            text = expression.text
            is_class = isinstance(text, Pattern)
            return (text[1:-1], True) if is_class else (f"(?:{escaped(text)})", len(text) == 1)
        if isinstance(expression, str) and expression in self._sides:
            (kept, one), (excepted, other) = (
                self._regex(e, sign, depth + 1) for e in self._sides[expression][:2]
            )
            if not (one and other):
                raise sign.error("an exception within another is read only if it is of single letters")
            return f"(?:{kept}(?<!{excepted}))", True
        if isinstance(expression, str):
            if expression not in self._rules:
                raise sign.error(f"this exception needs {expression}, which has no rule")
            expression = Choice(tuple(self._rules[expression]))
        if isinstance(expression, Repeat):
            body, least, most = expression
            return (
                f"(?:{self._regex(body, sign, depth + 1)[0]}{{{least},{'' if most is None else most}}})",
                False,
            )
        parts, size = [], 0
        for part in expression[0]:
            parts.append(self._regex(part, sign, depth + 1))
            if (size := size + len(parts[-1][0])) > _LONGEST_PATTERN:
                raise sign.error("the sides of this exception are too large to write as a pattern")
        is_choice = isinstance(expression, Choice)
        return f"(?:{('|' * is_choice).join(text for text, _ in parts)})", is_choice and all(
            one for _, one in parts
        )
