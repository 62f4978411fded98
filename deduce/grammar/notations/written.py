"""What every notation is read into, and what is written out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from deduce.grammar.lexicon import Unknown
from deduce.grammar.rule import Rule


class Written(NamedTuple):
    rules: Sequence[Rule]
    start: str
    hidden: Sequence[str] = ()
    """The symbols that no tree shows."""
    unknown: Unknown | None = None
    settings: Mapping[str, Any] = {}
    notation: str = "deduce"
