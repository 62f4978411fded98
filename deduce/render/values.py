"""Numbers and words, for people and for JSON."""

import math
from decimal import Decimal
from typing import Any

from deduce import limits, semirings

_LOG_SEMIRINGS = (semirings.VITERBI, semirings.INSIDE)
_JSON_DECIMALS = 10  # beyond these, the two engines round differently


def printable(text: str) -> str:
    """Control characters as their codes, so that they cannot move a cursor or break a file."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() or c > "\x9f" and c < "\ud800" else repr(c)[1:-1] for c in text)
    )


def count_text(count: semirings.Count, grouped: bool = False) -> str:
    # Through Decimal, since Python refuses to print an int of more than 4,300 digits.
    return "inf" if count == math.inf else format(Decimal(count), ",f" if grouped else "f")


def probability_text(log: float) -> str:
    """Five digits of exp(log), however small or large."""
    if math.isinf(log):
        return "0" if log < 0 else "inf"
    if abs(log) < 700:
        return f"{math.exp(log):.5g}"
    return f"{Decimal(log).exp():.4e}"


def json_value(value: Any) -> Any:
    """JSON has no infinities: a log of zero is null, and a sum that diverges is "inf"."""
    if isinstance(value, float):
        return (
            None
            if value == -math.inf or math.isnan(value)
            else "inf"
            if value == math.inf
            else round(value, _JSON_DECIMALS) + 0.0
            if abs(value) > 1e-4
            else float(f"{value:.9g}")
        )
    if isinstance(value, (tuple, list)):
        return [json_value(part) for part in (limits.timed(value) if len(value) > 256 else value)]
    if isinstance(value, dict):
        return {str(key): json_value(part) for key, part in value.items()}
    return value if value is None or isinstance(value, (int, str)) else str(value)


def reported(value: Any, semiring: Any) -> Any:
    """A semiring's value as JSON has it."""
    if semiring is semirings.COUNTING:
        return count_text(value)
    return json_value(semiring.report(value) if hasattr(semiring, "report") else value)


def plain_text(value: Any, semiring: Any) -> str:
    """A semiring's value for a pipe: logs stay logs."""
    shown = reported(value, semiring)
    if isinstance(shown, bool):
        return str(shown).lower()
    if isinstance(shown, list):
        return " ".join("-inf" if part is None else str(part) for part in shown)
    return str(shown) if shown is not None else "-inf" if semiring in _LOG_SEMIRINGS else "none"


def short_text(value: Any, semiring: Any) -> str:
    """A semiring's value for a chart's cell: logs become probabilities."""
    if semiring in _LOG_SEMIRINGS:
        return probability_text(value)
    if isinstance(semiring, semirings.KBest):
        return " ".join(map(probability_text, value))
    shown = reported(value, semiring)
    return f"{shown:.5g}" if isinstance(shown, float) else plain_text(value, semiring)


def percent_text(share: float | None) -> str:
    if share is None:
        return "–"
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
