"""The cascade of a grammar, and of the models whose first pass is a grammar's."""

import itertools
import math
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

from attrs import evolve, frozen

from deduce.backends.backend import LikelySpans, SpanMask, kernel_of
from deduce.backends.engine import Engine
from deduce.core.agendas import Exhaustive
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent
from deduce.core.ruleset import PROGRAM
from deduce.errors import LimitError
from deduce.forest.parses import Display
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import LAST_RESORT, Rule
from deduce.grammar.segmentation import letters_of, segmented
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.rules.uniqueness import one_each
from deduce.search.cascade import TRAINED_BRACKET_COST, UNMET_CONSTRAINTS, Cascade, Pruning, items_by_width
from deduce.search.coarse_to_fine import SCORES
from deduce.search.masks import Cut, MarginalMask, masks_of
from deduce.search.pruners import Selection
from deduce.semirings import INSIDE
from deduce.text.source import Source

if TYPE_CHECKING:
    from deduce.rules.program import ProgramRuleSet
    from deduce.search.span_arrays import SpanArrays

_MOST_LETTERS = 120


def look_up(
    grammar: Grammar, words: Sequence[str], constraints: Constraints, whole: bool = False
) -> tuple[Constraints, Sentence]:
    """Constraints and words in the terms of a grammar, as its cascade takes them."""
    sentence = evolve(Sentence.look_up(grammar, words, constraints.tags), whole=whole)
    return constraints.under(grammar), constraints.words_that_fit(sentence)


class _CoarsePasses(NamedTuple):
    charts: list[Hypergraph]
    mask: MarginalMask | None
    """What the last one leaves. None if some pass has no parse, and so knows nothing."""


@frozen(slots=False, eq=False)
class GrammarCascade(Cascade):
    """A pass with each coarse grammar, and then one with the grammar itself, under the pruners."""

    sentence: Sentence

    @cached_property
    def program(self) -> "ProgramRuleSet | None":
        rules = self.engine.rules
        return cast("ProgramRuleSet", rules(self.sentence)) if kernel_of(rules) == PROGRAM else None

    @cached_property
    def display(self) -> Display:
        grammar = self.sentence.grammar
        cost = TRAINED_BRACKET_COST if grammar.is_trained else 0.0
        display = Display(
            self.sentence.words, grammar.labels, cost, one_each(self.sentence), nullable=grammar.nullable
        )
        return self._as_program_shows(display)

    def is_last_resort(self, best: Derivation) -> bool:
        steps = itertools.islice(best.steps(), 3 if self.program else 1)  # a program's root rule is a fact
        rules = (step.edge.rule for step in steps)
        return self.sentence.grammar.is_trained and any(
            isinstance(r, Rule) and r.rhs == (LAST_RESORT,) for r in rules
        )

    @cached_property
    def _coarse(self) -> _CoarsePasses:
        if not (settings := self.pruning.coarse_to_fine):
            return _CoarsePasses([], None)
        charts, mask, semiring = list[Hypergraph](), None, SCORES[settings.score]
        by_cky = self.engine.bottom_up()
        for link in settings.links(self.sentence.grammar):
            sentence = self.constraints.words_that_fit(link.sentence(self.sentence, self.constraints.tags))
            constraints = link.constraints(self._grammar_constraints)
            charts.append(parses := by_cky.chart(sentence, _masks(mask, constraints)))
            if constraints.require:
                parses = by_cky.backend.with_required(parses, constraints)
            if not math.isfinite(parses.total(semiring)):
                return _CoarsePasses(charts, None)
            mask = MarginalMask(parses, semiring, self.pruning.cutoff, str(settings), link)
        return _CoarsePasses(charts, mask)

    @cached_property
    def chart(self) -> Hypergraph:
        return self.engine.chart(
            self.sentence, _masks(self._coarse.mask, self._grammar_constraints), self._selection()
        )

    @cached_property
    def _grammar_constraints(self) -> Constraints:
        return (
            self.effective_constraints
            if self.effective_constraints.labels
            else self.effective_constraints.under(self.sentence.grammar)
        )

    def _selection(self, record: dict[Any, Any] | None = None) -> Selection | None:
        if not self.pruning.is_by_cell:
            return None
        return Selection(self.sentence, self.pruning.choosers, self.merits, record)

    def known_labels(self) -> Container[str | None]:
        return self.sentence.grammar.derived(_shown_labels)

    @cached_property
    def parses(self) -> Hypergraph:
        return Stored(None, {}) if self.sentence.unknown else super().parses

    def work(self) -> Stats:
        return Stats(0, 0, 0) if self.sentence.unknown else self.chart.work()

    def earlier_work(self) -> Iterable[Stats]:
        if self.sentence.unknown:
            return ()
        if (
            self.pruning.is_by_cell and (by_cky := self.engine.bottom_up()) != self.engine
        ):  # that is where it is pruned
            deciding = evolve(self, engine=by_cky)
            return deciding.coarse_work(), deciding.work()
        return [chart.work() for chart in self._coarse.charts]

    def cuts(self, target: Derivation) -> Iterator[Cut | None]:
        yield from self.cuts_among(items := items_by_width(target))
        if self.program and self.pruning.is_by_cell:
            kept = set(evolve(self, engine=self.engine.bottom_up()).chart.items())
            name = "the pruned search, which builds only what the grammar's rules do under CKY"
            yield from (Cut(item, name) for item in items if item not in kept)

    def _exact_engine(self) -> Engine:
        """A program may prove more or less than CKY does."""
        return evolve(self.engine, agenda=Exhaustive()) if self.program else self.engine.bottom_up()

    def cuts_among(self, items: Sequence[Any]) -> Iterator[Cut | None]:
        mask, selection = self._coarse.mask, self._selection(record={})
        if selection:
            self.engine.bottom_up().chart(self.sentence, _masks(mask, self._grammar_constraints), selection)
        for item in items:
            if selection and isinstance(item, Constituent):
                yield (mask and mask.cut(item)) or selection.cut(*item)
            else:
                yield None

    def cause_of_failure(self) -> tuple[str, str]:
        status, message = self._diagnosis()
        hint = "; it has a parse letter by letter (try --characters)" if self._parses_as_letters() else ""
        return status, message + hint

    def _parses_as_letters(self) -> bool:
        """Whether it parses letter by letter. That is slow, so it is tried only if the words look foreign."""
        grammar, words = self.sentence.grammar, self.sentence.words
        is_odd = len(words) == 1 or 3 * len(self.sentence.unknown) >= len(words)
        letters = sum(map(len, words))
        if (
            not is_odd
            or self.sentence.is_lattice
            or self.constraints
            or not len(words) < letters <= _MOST_LETTERS
        ):
            return False
        grammar = grammar.letter_grammar or grammar
        try:
            lattice = segmented(grammar, letters_of(grammar, " ".join(words)), self.max_memory)
            return self.exact(sentence=Sentence.look_up(grammar, lattice)).parses.proved()
        except LimitError:
            return False

    def failure_in(self, source: Source) -> tuple[str, str]:
        from deduce.forest import diagnosis

        free = self._free()
        dead_end = free.chart.dead_end() if self.engine.backend.is_for_long_inputs else None
        if not dead_end and not free.parses.proved():
            dead_end = diagnosis.dead_end_among(self.sentence, free._bottom_up().chart.named_items())
        if not dead_end or (dead_end.position == len(self.sentence) and dead_end.could_end):
            return super().failure_in(source)
        return "no-parse", diagnosis.in_document(self.sentence, dead_end, source)

    def _free(self) -> "GrammarCascade":
        """The same search, with no pruning and no constraints."""
        if not (self.pruning or self.constraints):
            return self
        sentence = Sentence.look_up(self.sentence.grammar, self.sentence.words)
        return GrammarCascade(self.engine, Pruning(), Constraints(), sentence)

    def _bottom_up(self) -> "GrammarCascade":
        """The same search, such that it finds every constituent of the sentence."""
        if self.engine.keeps_everything:
            return self
        return evolve(self, engine=self.engine.bottom_up(), sentence=evolve(self.sentence, whole=True))

    def _diagnosis(self) -> tuple[str, str]:
        from deduce.forest import diagnosis

        if self.sentence.unknown:
            return "unknown-word", diagnosis.unknown_words(self.sentence)
        free = self._free()
        if self.engine.backend.is_for_long_inputs:
            if dead_end := free.chart.dead_end():
                return "no-parse", diagnosis.in_sentence(self.sentence, dead_end)
            if free.chart.proved():
                return UNMET_CONSTRAINTS
        free = free._bottom_up()
        items = list(free.chart.named_items())
        if self.constraints and (free.sentence.unknown or free.chart.goal in items):
            return UNMET_CONSTRAINTS
        if free.chart.goal in items:
            return "no-parse", "the rule set did not prove its goal, though the grammar has a parse"
        return "no-parse", diagnosis.no_parse(free.sentence, items)


def _shown_labels(grammar: Grammar) -> set[str | None]:
    return set(map(grammar.label, grammar.nonterminals))


def _masks(coarse: MarginalMask | None, constraints: Constraints) -> list[SpanMask]:
    return [*filter(None, [coarse]), *masks_of(constraints)]


@frozen(slots=False, eq=False)
class RefiningCascade(Cascade):
    """A pass with a coarse grammar, under the pruners, whose posteriors decide what a model of its own may build."""

    sentence: Sentence

    @cached_property
    def coarse(self) -> GrammarCascade:
        return GrammarCascade(
            self.engine, Pruning(pruners=self.pruning.pruners), self.constraints, self.sentence
        )

    def _with_threshold(self, threshold: float) -> Self:
        other = super()._with_threshold(threshold)
        vars(other)["coarse"] = self.coarse  # which does not depend on the threshold
        return other

    @property
    def allowed(self) -> "tuple[SpanArrays, ...]":
        return self.coarse.allowed

    @cached_property
    def mask(self) -> MarginalMask:
        """What the coarse pass leaves."""
        name = f"coarse-to-fine {self.pruning.threshold:g}"
        return MarginalMask(self.coarse.parses, INSIDE, self.pruning.cutoff, name)

    def allowed_spans(self) -> LikelySpans:
        """All that the mask allows."""
        return self.engine.backend.spans_above(self.coarse.parses, self.sentence, self.pruning.cutoff)
