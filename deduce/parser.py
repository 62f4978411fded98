"""The front door: grammar + rule set + agenda + pruners -> forest."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve, field, frozen

from deduce import limits
from deduce.deduction import Deduction
from deduce.engine.agendas import Agenda, Exhaustive
from deduce.engine.ruleset import RuleSet
from deduce.errors import DeduceError
from deduce.forest.cells import ChartTable, TraceStep, chart_entries, trace
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence, split_words
from deduce.pruning import search
from deduce.pruning.explain import Loss, first_loss
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, only_this_tree
from deduce.rules.earley import Earley
from deduce.rules.forecast import Forecast
from deduce.rules.left_corner import LeftCorner
from deduce.semirings import VITERBI, Semiring
from deduce.trees.cleaning import clean
from deduce.trees.tree import Tree

RULE_SETS = {"cky": CKY, "earley": Earley, "left-corner": LeftCorner}
ENGINES = ("auto", "agenda", "compiled")
_RETRIES = 3
_HUGE = 100_000  # characters

Text = str | Sequence[str]
"""A sentence to be split into words, or its words."""


def _pruners(pruning: Any) -> tuple[Any, ...]:
    return () if pruning is None else tuple(pruning) if isinstance(pruning, (list, tuple)) else (pruning,)


@frozen
class Parser:
    """`pruning` is a pruner or a list of them. With `retry`, a search that loses every parse is widened."""

    grammar: Grammar
    rules: Callable[[Sentence], RuleSet] = field(default=CKY, kw_only=True)
    agenda: Agenda = field(default=Exhaustive(), kw_only=True)
    pruning: search.Pruning = field(default=None, converter=_pruners, kw_only=True)
    retry: bool = field(default=False, kw_only=True)
    engine: str = field(default="auto", kw_only=True)
    tokenize: bool | None = field(default=None, kw_only=True)
    lowercase: bool = field(default=False, kw_only=True)
    strip_punctuation: bool = field(default=False, kw_only=True)
    max_length: int | None = field(default=None, kw_only=True)
    max_memory: int | None = field(default=None, kw_only=True)
    _forecast: Forecast = field(factory=Forecast, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise DeduceError(f"the engine must be one of {', '.join(ENGINES)}, not {self.engine!r}")
        if self.engine == "compiled" and not self._can_compile:
            raise DeduceError(
                "the compiled engine runs only CKY with the exhaustive agenda; use the agenda engine"
            )
        search.check(self.grammar, self.pruning)

    @property
    def _can_compile(self) -> bool:
        return self.rules is CKY and self.agenda == Exhaustive()

    def split(self, text: Text) -> list[str]:
        """The words of a sentence. A list of words is taken as already tokenised."""
        if not isinstance(text, str):
            return list(text)
        if len(text) > _HUGE and len(words := text.split()) > limits.LENGTH.value(self.max_length):
            return words  # it will be refused, so spend no time on it
        return split_words(self.grammar, text, self.tokenize, self.lowercase, self.strip_punctuation)

    def engine_for(self, sentences: Iterable[Text]) -> str:
        """The engine for these sentences, which are about to be parsed."""
        if self.engine != "auto" or not self._can_compile:
            return "compiled" if self.engine == "compiled" else "agenda"
        pays = self._forecast.pays_to_compile(self.grammar, map(self.split, sentences))
        return "compiled" if pays else "agenda"

    def parse(
        self,
        text: Text,
        *,
        require: Iterable[Any] = (),
        forbid: Iterable[Any] = (),
        tags: Mapping[int, str] | Sequence[str | None] = (),
    ) -> Forest:
        """Spans are `(start, end)` or `(start, end, label)`; `tags` go by position, counted from 0."""
        deduction = self._deduction(text, require=require, forbid=forbid, tags=tags)
        for retries_left in reversed(range(_RETRIES if self.retry else 0)):
            if not deduction.pruning or deduction.parses.proved():
                break
            wider = [
                pruner.wider() for pruner in deduction.pruning if retries_left and hasattr(pruner, "wider")
            ]
            deduction = evolve(deduction, pruning=wider)
        return deduction.forest()

    def chart(
        self,
        text: Text,
        semiring: Semiring[Any] = VITERBI,
        *,
        back_pointers: bool = False,
        **constraints: Any,
    ) -> ChartTable:
        """Every item over every span, also those that lead nowhere. Items lost to pruning are marked."""
        if not self.agenda.exhaustive and semiring is not VITERBI:
            raise DeduceError("this semiring needs the whole chart; use the exhaustive agenda")
        deduction = evolve(self._deduction(text, **constraints), whole=True)
        entries = list(chart_entries(deduction.chart, semiring, back_pointers))
        if self.pruning:
            unpruned, kept = evolve(deduction, pruning=()).chart, set(deduction.chart.items())
            entries += chart_entries(unpruned, semiring, back_pointers, skip=kept, pruned=True)
        entries.sort(key=lambda entry: (entry.end - entry.start, entry.start, entry.internal, entry.symbol))
        return ChartTable(deduction.sentence.words, semiring, entries)

    def trace(self, text: Text, **constraints: Any) -> Iterator[TraceStep]:
        """The agenda engine's deduction, item by item."""
        return trace(evolve(self, engine="agenda")._deduction(text, **constraints).chart)

    def explain(self, text: Text | Tree, **constraints: Any) -> Loss | None:
        """The first item that pruning lost of the exact best parse, or of a given tree; None if it lost none."""
        if isinstance(text, Tree):
            deduction = self._deduction(clean(text).words(), **constraints)
            target = deduction.exact(constraints=only_this_tree(text, self.grammar)).parses.best()
            obstacle = "the grammar cannot build the gold tree"
        else:
            deduction = self._deduction(text, **constraints)
            target, obstacle = deduction.exact().parses.best(), "there is no parse even without pruning"
        if target is None:
            raise DeduceError(obstacle)
        return first_loss(deduction.search, target)

    def _deduction(self, text: Text, **given: Any) -> Deduction:
        words, constraints = self.split(text), Constraints(**given)
        limits.LENGTH.check(len(words), f"a sentence of {len(words):,} words", self.max_length)
        constraints.check(self.grammar, len(words))
        sentence = Sentence.look_up(self.grammar, words, constraints.tags)
        with limits.off_the_clock():
            compiled = self.engine_for([words]) == "compiled"
            if compiled:
                importlib.import_module("deduce.compiled.search")
        return Deduction(
            sentence, constraints, self.rules, self.agenda, self.pruning, compiled, self.max_memory
        )
