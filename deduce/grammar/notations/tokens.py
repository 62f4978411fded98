"""The pieces of a rule's text, each with its place."""

import math
import re
from typing import NamedTuple

from deduce.errors import DeduceError, Place

ARROW = "-->|->|→|⟶|⇒|=>|::="
FEATURES = "feature grammars are not read; write the features into the names, as in NP_sg -> N_sg"
EMPTY = {"ε", "ϵ", "''", '""', "‘’", "“”"}
EMPTY_BY_CUSTOM = {"λ", "Λ", "ɛ", "𝜀", "𝜖", "∊", "epsilon", "eps", "lambda", "\\epsilon", "\\lambda"}
"""These may also be words."""

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
NUMBER = re.compile(rf"[-+−]?{_DECIMAL}(?:\s*/\s*{_DECIMAL})?", re.ASCII)
_ESCAPE = re.compile(r"\\([^\w\s]|[εϵ])")


class Token(NamedTuple):
    kind: str
    """Mostly name, word, pattern, empty, weight, repeat or a mark itself. A `bare` one is a name or a word."""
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
