"""Words and numbers, as text, as LaTeX and as JSON."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from deduce import limits, semirings
from deduce.text.document import visibly

_LOG_SEMIRINGS = (semirings.VITERBI, semirings.INSIDE)
_MOST_DIGITS = 200
_JSON_DECIMALS = 10  # beyond these, the two engines round differently
_SIGNS = {"←": "leftarrow", "×": "times", "⊗": "otimes", "✓": "surd", "·": "cdot", "ε": "varepsilon"}
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        **{character: f"{{{character}}}" for character in "[]"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # LaTeX's default encoding has a straight quote only in its typewriter font, and lacks the others.
        '"': r"\texttt{\char34}",
        **{c: rf"{{\fontencoding{{T1}}\selectfont {c}}}" for c in "«»‹›„‚ÐðÞþŊŋĐđĄąĘęĮįŲų"},
        **{c: rf"\ensuremath{{\{name}}}" for c, name in _SIGNS.items()},
    }
)
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[`!?])(?=`)|(?<=')(?=')")


def printable(text: str) -> str:
    """Control characters as their codes, so that they cannot move a cursor or break a file."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() or c > "\x9f" and c < "\ud800" else repr(c)[1:-1] for c in text)
    )


def shown_word(word: str) -> str:
    """A word, with signs for its white space if it has nothing else."""
    return visibly(word) if word.isspace() else word


def latex_text(text: str) -> str:
    """Text that stays text in LaTeX."""
    return _LIGATURE.sub("{}", printable(text).translate(_LATEX))


def text_width(text: str) -> int:
    """The width of text in terminal columns: two for a wide character, none for an accent."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def count_text(count: semirings.Count) -> str:
    # Through Decimal, since Python refuses to print an int of more than 4,300 digits.
    return "inf" if count == math.inf else f"{Decimal(count):f}"


def counted(count: semirings.Count, noun: str, is_lower_bound: bool = False) -> str:
    """A count of any size in a sentence: `at least 1,430 parses`."""
    number = "infinitely many" if count == math.inf else f"{Decimal(count):,f}"
    if len(number) > _MOST_DIGITS:
        number = f"about {Decimal(count):.2e}"
    return f"{'at least ' if is_lower_bound else ''}{number} {noun}{'s' if count != 1 else ''}"


def probability_text(log: float) -> str:
    """Five digits of exp(log), however small or large."""
    if math.isinf(log):
        return "0" if log < 0 else "inf"
    if abs(log) < 700:
        return f"{math.exp(log):.5g}"
    return f"{Decimal(log).exp():.4e}"


def json_value(value: object) -> object:
    """A value as JSON can hold it: a log of zero is null, and a sum that diverges is "inf"."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return "inf" if value == math.inf else None
        return round(value, _JSON_DECIMALS) + 0.0 if abs(value) > 1e-4 else float(f"{value:.9g}")
    if isinstance(value, (tuple, list)):
        return [json_value(part) for part in (limits.timed(value) if len(value) > 256 else value)]
    if isinstance(value, dict):
        return json_object(value)
    return value if value is None or isinstance(value, (int, str)) else str(value)


def json_object(fields: Mapping[str, object]) -> dict[str, object]:
    return {str(key): json_value(value) for key, value in fields.items()}


def reported(value: Any, semiring: Any) -> Any:
    """A semiring's value as JSON has it."""
    if semiring is semirings.COUNTING:
        return count_text(value)
    return json_value(semiring.report(value) if isinstance(semiring, semirings.Reporting) else value)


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
