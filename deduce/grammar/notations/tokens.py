"""Tokens, and the values of those that several notations share: names, weights and repetition counts."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from deduce import limits
from deduce.errors import DeduceError, Place
from deduce.grammar.rule import Pattern

ARROW = "-->|->|→|⟶|⇒|=>|::="
FEATURES = "these seem to be features, which only --notation features reads"
EMPTY = {"ε", "ϵ", "''", '""', "‘’", "“”"}
EMPTY_BY_CUSTOM = {"λ", "Λ", "ɛ", "𝜀", "𝜖", "∊", "epsilon", "eps", "lambda", "\\epsilon", "\\lambda"}
"""Spellings of the empty string that may also be words."""
OPERATORS = {"?": (0, 1), "*": (0, None), "+": (1, None)}

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
NUMBER = re.compile(rf"[-+−]?{_DECIMAL}(?:\s*/\s*{_DECIMAL})?", re.ASCII)
_ESCAPE = re.compile(r"\\([^\w\s]|[εϵ])")


class Token(NamedTuple):
    kind: str
    """Mostly name, word, pattern, empty, weight, repeat or a mark itself. An `unquoted` symbol has no rule."""
    text: str
    place: Place
    offset: int

    def is_mark(self, *marks: str) -> bool:
        return self.kind == "mark" and self.text in marks

    def error(self, cause: str) -> DeduceError:
        return self.place.error(cause, self.offset)


def no_rules(places: Sequence[Place]) -> DeduceError:
    return places[0]._replace(text="").error("there are no rules; a rule looks like S -> NP VP", 0)


def unescaped(name: str) -> str:
    return _ESCAPE.sub(r"\1", name) if "\\" in name else name


def angled(name: str) -> str:
    """A name in angle brackets as a symbol, which holds no white space."""
    return f"<{'_'.join(name[1:-1].split())}>"


def weight_of(token: Token) -> float:
    text = token.text.strip()
    if not NUMBER.fullmatch(text):
        advice = "write one like [0.5], [1e-05] or [1/3]. For optional parts in square brackets, use --notation ebnf"
        if re.search(r"\w-\w", text) and len(text) < 10:
            advice = f"for a class of letters, write the pattern /[{text}]/"
        raise token.error(f"the weight {text!r} is not a number; {advice}")
    top, _, bottom = text.replace(",", ".").replace("−", "-").partition("/")
    if bottom and not float(bottom):
        raise token.error(f"the weight {text} divides by zero")
    weight = float(top) / float(bottom or 1)
    if weight < 0:
        raise token.error(
            f"the weight {text} is negative; if these are log weights, write the exponential of each"
        )
    if not math.isfinite(weight) or (not weight and re.match(r"[^eE]*[1-9]", top)):
        raise token.error(f"the weight {text} is outside the range of floating point, 1e-323 to 1e308")
    return abs(weight)


def bounds_of(token: Token) -> tuple[int, int | None]:
    """The least and most repetitions that `?`, `*`, `+`, `{2}`, `{2,}` or `{2,5}` allows."""
    if token.text in OPERATORS:
        return OPERATORS[token.text]
    least, comma, most = token.text.strip("{}").partition(",")
    return checked_bounds(token, least, most if comma else least)


def checked_bounds(token: Token, least: str, most: str) -> tuple[int, int | None]:
    low, high = int(least[:12] or 0), int(most[:12]) if most else None
    if high is not None and high < low:
        raise token.error(f"at least {low} times is more than at most {high}")
    limits.EXPANSION.check(high or low, f"{token.place}: this repetition")
    return low, high


def pattern_of(token: Token) -> Pattern:
    from deduce.grammar.patterns import compiled

    pattern = Pattern(f"/(?i){token.text[1:-1]}" if token.text.endswith("i") else token.text)
    try:
        compiled(pattern)
    except DeduceError as error:
        raise token.error(str(error)) from None
    return pattern
