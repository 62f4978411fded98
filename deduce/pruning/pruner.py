"""What a pruner is."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from attrs import frozen

from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence


@frozen
class Cell:
    """All that was proved over one span from the items kept so far."""

    sentence: Sentence
    """The `Sentence`. Under a neural model it has only `words`."""
    start: int
    """Where the span starts, counted from 0."""
    end: int
    """Where it ends."""
    scores: Mapping[Any, float]
    """Each symbol's best log weight. Nonterminals are strings; words and the prefixes of long rules are not."""


class Pruner(Protocol):
    """Chooses the items of each span, narrow spans first. The whole sentence's cell is never offered.

    Two methods are optional. `wider()` gives a milder pruner for a retry. `judge(cell)` gives each
    symbol's figure of merit and the cut-off, for explanations.
    """

    def keep(self, cell: Cell) -> Iterable[Any]:
        """The symbols that stay. One that can only be built from a dropped one goes with it."""


def kept_by(pruner: Pruner, cell: Cell) -> set[Any]:
    kept: object = pruner.keep(cell)
    if not isinstance(kept, Iterable):
        raise DeduceError(f"{type(pruner).__name__}.keep must return the symbols that stay, not {kept!r}")
    return set(kept)
