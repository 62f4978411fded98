"""The cell of one span, as a pruner's `keep` sees it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from attrs import evolve, field, frozen

from deduce.core.items import symbol_of
from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence
from deduce.search.span_arrays import SpanArrays
from deduce.trees.labels import name_in

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.search import OfferedCells
    from deduce.grammar.arrays import Array

MERITS = ("context", "prior", "inside")


class Words(NamedTuple):
    """What a pruner is told of a sentence that has no grammar."""

    words: Sequence[str]
    scores_have_context: bool = False
    """Whether the scores of its cells are log posteriors, and not inside scores."""
    labels: Mapping[Any, str | None] | None = None
    """What a tree shows for each symbol, if not the symbol itself."""

    def label(self, key: Any) -> str | None:
        if self.labels is not None:
            return self.labels.get(key)
        symbol = key if isinstance(key, str) else symbol_of(key)
        return name_in(symbol) if isinstance(symbol, str) else None


class KernelScores(NamedTuple):
    """Scores that are still where the kernel wrote them."""

    cells: "OfferedCells"
    places: "slice | Array"


@frozen
class Cell:
    """All that was proved over one span from the items kept so far."""

    sentence: Sentence
    """The `Sentence`. Where there is no grammar, it has only `words`."""
    start: int
    """Where the span starts, counted from 0."""
    end: int
    """Where it ends."""
    _scores: Mapping[Any, float] | KernelScores
    _added: tuple[SpanArrays, ...] = field(default=(), repr=False)
    """The merits of the user's pruners."""
    _as_dict: list[dict[Any, float]] = field(factory=list, init=False, repr=False, eq=False)
    """It holds the kernel's scores as a dict, once that has been asked for."""

    @property
    def values(self) -> "Array":
        """Each symbol's best log weight, as an array that cannot be changed."""
        if type(own := self._scores) is KernelScores:
            return own.cells.values[own.places]
        import numpy as np

        values = np.array(list(self.scores.values()), float)
        values.flags.writeable = False
        return values

    @property
    def symbols(self) -> Sequence[Any]:
        """The symbols, in the order of `values`."""
        if isinstance(own := self._scores, KernelScores):
            return list(map(own.cells.symbols.__getitem__, own.cells.numbers[own.places].tolist()))
        return list(own)

    @property
    def merits(self) -> "Array":
        """What a beam ranks these symbols by, with the default figure of merit."""
        import numpy as np

        return np.asarray(self._merits(MERITS[0]), float)

    @property
    def scores(self) -> Mapping[Any, float]:
        """Each symbol's best log weight, as a dict. It is slower than `values`.

        Nonterminals are strings; words and the prefixes of long rules are not.
        """
        if not isinstance(self._scores, KernelScores):
            return self._scores
        if not self._as_dict:
            self._as_dict.append(dict(zip(self.symbols, self.values.tolist())))
        return self._as_dict[0]

    def _size(self) -> int:
        return len(self.values) if isinstance(self._scores, KernelScores) else len(self._scores)

    def _only(self, stays: "Sequence[bool] | Array") -> "Cell":
        if not isinstance(own := self._scores, KernelScores):
            return evolve(self, scores=dict(itertools.compress(own.items(), stays)))
        return evolve(self, scores=KernelScores(own.cells, own.cells.places[own.places][stays]))

    def _merits(self, figure: str) -> "Sequence[float] | Array":
        """The scores, plus one of the `MERITS`, plus the merits of the user's pruners."""
        if isinstance(sentence := cast(Sentence | Words, self.sentence), Words):
            _check_without_grammar(sentence, figure)
            span = self.start, self.end
            return [
                score + sum(x for own in self._added for x in own.at(sentence.label(key), *span))
                for key, score in self.scores.items()
            ]
        from deduce.search.merit import figures_of_merit

        merit = figures_of_merit(sentence, figure, self._added)
        if isinstance(own := self._scores, KernelScores):
            return own.cells.merits(merit)[own.places]
        numbers = list(map(sentence.grammar.binarized.numbers.__getitem__, own))
        return self.values + merit.bonuses(numbers, self.start, self.end)


def _check_without_grammar(sentence: Words, figure: str) -> None:
    if sentence.scores_have_context and figure != MERITS[0]:
        raise DeduceError(f"this model's scores have their context in them, so the merit cannot be {figure}")
    if figure == "prior":
        raise DeduceError("the merit prior needs a grammar; without one, the merit is the inside score")
