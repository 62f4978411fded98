"""What every notation is read into, and what is written out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from deduce.grammar.lexicon import Unknown
from deduce.grammar.rule import Rule

STANDARDS = ("ebnf", "iso", "w3c", "abnf", "jsgf")
"""The notations that other tools read too, and that have no directives of their own."""
LIKELY_STARTS = frozenset({"ROOT", "TOP", "START", "Root", "Start", "VROOT", "S1"})


class Written(NamedTuple):
    rules: Sequence[Rule]
    start: str
    hidden: Sequence[str] = ()
    """The symbols that no tree shows."""
    unknown: Unknown | None = None
    settings: Mapping[str, Any] = {}
    notation: str = "deduce"
    labels: Mapping[str, str] = {}
    """The symbols that trees show under another name."""
    by_letters: "Written | None" = None
    """The rules to use letter by letter, if these are others."""
