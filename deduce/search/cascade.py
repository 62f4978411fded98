"""The cascade: the passes over one sentence, each of which leaves a span mask for the next.

A subclass says what its passes are. Thresholds, retries, failure and explanation are the same for all.
"""

import itertools
import math
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from attrs import astuple, evolve, field, frozen

from deduce import limits
from deduce.backends.engine import Engine
from deduce.core.agendas import Exhaustive
from deduce.core.chart import Chart
from deduce.core.components import components
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, total_work
from deduce.core.items import Constituent, Item, base_item, name_of, span_of
from deduce.core.pruned_loop import key_in_cell
from deduce.core.ruleset import PROGRAM, RuleSet
from deduce.errors import DeduceError, LimitError, announce, warn
from deduce.forest.deduction import Loss
from deduce.forest.parses import Display
from deduce.rules.constraints import Constraints, requiring_anywhere
from deduce.search.cell import Words
from deduce.search.coarse_to_fine import CoarseToFine
from deduce.search.masks import Cut, ItemMask, masks_of
from deduce.search.pruners import KernelPruner, Pruner, Selection, Widening, methods_of, pruner_name
from deduce.search.span_arrays import SpanArrays
from deduce.text.document import Document
from deduce.text.source import Source
from deduce.trees.labels import name_in

if TYPE_CHECKING:
    from deduce.rules.program import ProgramRuleSet

TRAINED_BRACKET_COST = 0.4  # a trained grammar can stack unlikely brackets on any span
UNMET_CONSTRAINTS = "no-parse", "no parse meets the constraints"
_WIDENINGS = 2
_LOWER_FACTOR, _LOWEST_FACTOR = 0.01, 0.0001  # of a model's own threshold


@frozen(slots=False, getstate_setstate=True)
class Pruning:
    """How a search is pruned: by masks and coarse passes, and then cell by cell. It is false if it cuts nothing."""

    coarse_to_fine: CoarseToFine | None = None
    pruners: tuple[Pruner, ...] = ()
    usual_threshold: float = field(default=0.0, eq=False, repr=False)
    """The model's own threshold, if the user gave none."""

    @classmethod
    def of(cls, given: Any, usual_threshold: float = 0.0, temperature: float = 1.0) -> "Pruning":
        """From what a user gives: None, one pruner or `CoarseToFine`, or a list of these.

        A temperature raises what is unlikely, so it lowers the model's own threshold.
        """
        parts = as_tuple(given)
        if coarse := [part for part in parts if isinstance(part, CoarseToFine)]:
            usual_threshold = 0.0
        lowered = max(usual_threshold**temperature, usual_threshold * _LOWEST_FACTOR)
        coarse = coarse or [CoarseToFine(min(usual_threshold, lowered))]
        if len(coarse) > 1:
            raise DeduceError("give one CoarseToFine with several levels, and not several")
        pruners = tuple(part for part in parts if not isinstance(part, CoarseToFine))
        pruning = cls(coarse[0] if coarse[0].threshold else None, pruners, usual_threshold)
        if (merits := pruning.having("merit")) and not pruning.choosers:
            warn(f"the merit of {merits[0][0]} has no effect without a beam or a threshold")
        return pruning

    @cached_property
    def _methods(self) -> list[dict[str, Callable[[Any], Any]]]:
        return list(map(methods_of, self.pruners))

    def having(self, method: str) -> list[tuple[str, Callable[[Any], Any]]]:
        """The name of each pruner that has a method, with that method."""
        return [(pruner_name(p), own[method]) for p, own in zip(self.pruners, self._methods) if method in own]

    @cached_property
    def choosers(self) -> list[Pruner]:
        """The pruners that choose cell by cell."""
        return [pruner for pruner, own in zip(self.pruners, self._methods) if "keep" in own]

    @property
    def is_by_cell(self) -> bool:
        """Whether the search takes a cell at a time. Under `allow` alone, it is the exhaustive one with a mask."""
        return bool(self.coarse_to_fine or self.choosers)

    def __iter__(self) -> Iterator[CoarseToFine | Pruner]:
        yield from [self.coarse_to_fine] if self.coarse_to_fine else []
        yield from self.pruners

    def __bool__(self) -> bool:
        return self.is_by_cell or any("allow" in own for own in self._methods)

    @property
    def threshold(self) -> float:
        return self.coarse_to_fine.threshold if self.coarse_to_fine else 0.0

    @property
    def cutoff(self) -> float:
        """The log of the threshold."""
        return math.log(self.threshold) if self.threshold else -math.inf

    def retries(self) -> Iterator["Pruning"]:
        """What to try, in turn, if this loses every parse. The last cuts nothing."""
        pruning = self
        for _ in range(_WIDENINGS):
            if pruning:
                yield (pruning := pruning._wider())
        if pruning:
            yield Pruning()

    def _wider(self) -> "Pruning":
        """A pruner that cannot be widened is left out, unless it has only a merit, which cuts nothing."""
        parts: list[object] = [part.wider() for part in self if isinstance(part, Widening)]
        if any(isinstance(part, KernelPruner) for part in parts):
            merits = (part for part, own in zip(self.pruners, self._methods) if own.keys() == {"merit"})
            parts += [part for part in merits if not isinstance(part, Widening)]
        return Pruning.of(parts)


def as_tuple(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


@frozen(slots=False, eq=False)
class Cascade:
    """The search of one sentence. It runs when it is first asked, and pickles as what it was given."""

    engine: Engine
    pruning: Pruning
    constraints: Constraints
    least_threshold: ClassVar[float] = 0.0
    """The threshold that is used in place of an exact search, for a model where that is too slow."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self, recurse=False)

    @property
    def display(self) -> Display:
        raise NotImplementedError

    @property
    def chart(self) -> Hypergraph:
        """The last pass: the items that the masks allow and the pruners keep."""
        raise NotImplementedError

    def earlier_work(self) -> Iterable[Stats]:
        """The work of each pass that only decides what the last one builds."""
        return ()

    def cuts(self, target: Derivation) -> Iterable[Cut | None]:
        """What the passes cut of a derivation, in the order in which they came to it."""
        raise NotImplementedError

    def cuts_among(self, items: Sequence[Any]) -> Iterable[Cut | None]:
        """For each of some items with spans, what cut it, as far as that is known."""
        return [None] * len(items)

    def known_labels(self) -> Container[str | None] | None:
        """The labels that its trees can have, if they are known beforehand."""
        return None

    def cause_of_failure(self) -> tuple[str, str]:
        """The status and the reason, if there is no parse and pruning is not to blame."""
        raise NotImplementedError

    def parses_without_pruning(self) -> bool:
        return self.exact().parses.proved()

    def is_last_resort(self, best: Derivation) -> bool:
        return False

    @property
    def program(self) -> "ProgramRuleSet | None":
        return None

    def _as_program_shows(self, display: Display) -> Display:
        if not self.program:
            return display
        from deduce.forest.proofs import ProgramDisplay

        return ProgramDisplay.of(self.program, display)

    @property
    def exhaustive(self) -> bool:
        return self.engine.exhaustive

    @property
    def max_memory(self) -> int | None:
        return self.engine.max_memory

    @property
    def pruned(self) -> bool:
        return bool(self.pruning)

    def _asked(self, method: str, read: Callable[..., SpanArrays]) -> tuple[SpanArrays, ...]:
        answers = tuple(read(*pair, self.display.words) for pair in self.pruning.having(method))
        if answers and (known := self.known_labels()) is not None:
            for own in answers:
                own.note_other_labels(known)
        return answers

    @cached_property
    def allowed(self) -> tuple[SpanArrays, ...]:
        """What each pruner's `allow` says of the sentence."""
        return self._asked("allow", SpanArrays.allowed_by)

    @cached_property
    def merits(self) -> tuple[SpanArrays, ...]:
        return self._asked("merit", SpanArrays.merit_of)

    @cached_property
    def effective_constraints(self) -> Constraints:
        """The constraints, with what the pruners do not allow as forbidden."""
        closing = ({key: own for key, own in each.by_label.items() if not own.all()} for each in self.allowed)
        permitted = tuple(filter(None, closing))
        return evolve(self.constraints, permitted=permitted) if permitted else self.constraints

    def _label_for_pruners(self, item: Item) -> str | None:
        bracket = self.display.bracket(item)
        return name_in(bracket.label) if bracket else None

    def _closed(self, item: Item) -> Cut | None:
        """Which pruner does not allow an item, if any."""
        label, span = self._label_for_pruners(item), span_of(item := base_item(item))
        for own in self.allowed if span else ():
            if not all(own.at(label, item.start, item.end)):
                return Cut(Constituent(label or name_of(item), item.start, item.end), own.pruner)
        return None

    @cached_property
    def parses(self) -> Hypergraph:
        if not self.constraints.require:
            return self.chart
        if not self.exhaustive:
            raise DeduceError("a required span needs the whole chart; use the exhaustive agenda")
        if not self.display.nests:
            return requiring_anywhere(self.chart, self.constraints)
        return self.engine.backend.with_required(self.chart, self.constraints)

    def by_thresholds(self) -> list[Self]:
        if not (usual := self.pruning.usual_threshold):
            return [self]
        own = self.pruning.threshold
        lower = min(own, max(usual * _LOWER_FACTOR, self.least_threshold))
        thresholds = dict.fromkeys([usual, own, lower])
        return [self if threshold == own else self._with_threshold(threshold) for threshold in thresholds]

    def _with_threshold(self, threshold: float) -> Self:
        return evolve(self, pruning=Pruning(CoarseToFine(threshold), self.pruning.pruners))

    def work(self) -> Stats:
        return self.chart.work()

    def coarse_work(self) -> Stats:
        return total_work(self.earlier_work())

    def exact(self, **changes: Any) -> Self:
        """The same search with no pruning, on the exhaustive agenda."""
        return evolve(self, engine=self._exact_engine(), pruning=Pruning(), **changes)

    def _exact_engine(self) -> Engine:
        return self.engine.bottom_up()

    def failure(self) -> tuple[str, str]:
        try:
            is_lost = self.pruned and self.parses_without_pruning()
        except LimitError:
            is_lost = True  # too large to tell, and "no parse" must never be a guess
        return (
            ("pruned", "pruning lost every parse; widen it, or use --retry")
            if is_lost
            else self.cause_of_failure()
        )

    def failure_in(self, source: Source) -> tuple[str, str]:
        status, message = self.failure()
        return status, f"{cast(Document, source.text).name}: {message}"

    def explain(self, only_gold: Constraints | None = None) -> Loss | None:
        exact = self.exact(constraints=only_gold) if only_gold else self.exact()
        if not only_gold and (threshold := min(self.pruning.threshold, self.least_threshold)):
            announce(
                f"this model is too slow with nothing cut, so coarse-to-fine {threshold:g} stands for that"
            )
            exact = evolve(exact, pruning=Pruning(CoarseToFine(threshold)))
        if not (target := exact.parses.best()):
            within = " within the constraints" if self.constraints else ""
            raise DeduceError(
                f"the grammar cannot build the gold tree{within}"
                if only_gold
                else "there is no parse even without pruning"
            )
        cut = next(filter(None, map(self._closed, items_by_width(target))), None)
        return self._loss(cut or next(filter(None, self.cuts(target)), None))

    def losses(self, items: Sequence[Item]) -> Iterator[Loss | None]:
        placed = [item for item in map(base_item, items) if span_of(item)]
        cuts = dict(zip(placed, self.cuts_among(placed))) if placed else {}
        return (self._loss(self._closed(item) or cuts.get(base_item(item))) for item in limits.timed(items))

    def _loss(self, cut: Cut | None) -> Loss | None:
        if not cut:
            return None
        symbol, start, end = cut.item
        return Loss(str(symbol), start, end, " ".join(self.display.words[start:end]), *cut[1:])


def items_by_width(target: Derivation) -> Sequence[Any]:
    """The items of a derivation that have spans: narrow ones first, and on one span children before parents."""
    items = [item for step in target.steps() if span_of(item := base_item(step.item))]
    items.reverse()
    return sorted(items, key=lambda item: (item.end - item.start, item.start))


@frozen(slots=False, eq=False)
class RuleSetCascade(Cascade):
    """One pass of any rule set, with no grammar behind it."""

    rule_set: RuleSet
    nests: bool = False
    """Whether its steps are known to divide their words from left to right, which makes required spans quicker."""

    @cached_property
    def display(self) -> Display:
        return self._as_program_shows(Display(self.rule_set.words, nests=self.nests))

    @property
    def program(self) -> "ProgramRuleSet | None":
        return cast("ProgramRuleSet", self.rule_set) if self.rule_set.kernel == PROGRAM else None

    def _exact_engine(self) -> Engine:
        return evolve(self.engine, agenda=Exhaustive())

    @cached_property
    def chart(self) -> Hypergraph:
        chart = self._run(self._selection() if self.pruning.is_by_cell else None)
        proved = chart.pushed if isinstance(chart, Chart) else {}
        for item, edges in limits.timed(proved.items()):
            if wrong := [edge.logweight for edge in edges if not edge.logweight < math.inf]:
                raise DeduceError(f"a step to {item} has the log weight {wrong[0]}")
        if self.constraints and not self._can_have_constituents(proved):
            raise DeduceError(
                "spans and tags cannot be asked for, since no item of this model is a Constituent"
            )
        has_spans = self.program.prepared.has_constituents if self.program else any(map(span_of, proved))
        if self.pruning and chart.proved() and not has_spans:
            announce("nothing was pruned, since no item of this rule set has a start and an end")
        return chart

    def _can_have_constituents(self, proved: Collection[Item]) -> bool:
        if self.program:
            return self.program.prepared.has_constituents
        return not proved or any(isinstance(item, Constituent) for item in proved)

    def _selection(self, record: dict[Any, Any] | None = None) -> Selection:
        if self.pruning.coarse_to_fine:
            raise DeduceError("coarse-to-fine needs plain rules, and this rule set has none; use a beam")
        labelled = [span for span in self.constraints.require if span.label]  # given tags are among these
        return Selection(Words(self.rule_set.words), self.pruning.choosers, self.merits, record, labelled)

    def _run(self, selection: Selection | None) -> Hypergraph:
        # Where spans need not nest, one that crosses a required span may be part of a parse. Under pruning it would
        # only take the place of others, in the usual case that they do.
        masks = masks_of(
            self.effective_constraints
            if self.nests or selection
            else evolve(self.effective_constraints, require=())
        )
        if self.allowed and not self.program:
            masks.append(ItemMask(lambda item: isinstance(item, Constituent) or not self._closed(item)))
        return self.engine.prove(self.rule_set, masks, selection)

    def _label_for_pruners(self, item: Item) -> str | None:
        """An item of the rule set's own class is no node, but a span that is closed to every label is closed to it."""
        if isinstance(item := base_item(item), Constituent) or not self.rule_set.is_prunable(item):
            return super()._label_for_pruners(item)
        return Words(()).label(item) or ""

    def cuts(self, target: Derivation) -> Iterator[Cut | None]:
        kept = set(self._run(selection := self._selection(record={})).items())
        lost = [item for item in items_by_width(target) if item not in kept]
        for item in itertools.chain(lost, self._lost_conditions(target, kept)):
            yield self._closed(item) or _cut_by(selection, item)

    def cuts_among(self, items: Sequence[Any]) -> Iterator[Cut | None]:
        self._run(selection := self._selection(record={}))
        return (_cut_by(selection, item) for item in items)

    def _lost_conditions(self, target: Derivation, kept: Container[Item]) -> Iterator[Item]:
        """The side conditions that a derivation's lost steps lack, and all else that these lack, lowest first."""
        whole = evolve(self, engine=Engine(max_memory=self.max_memory), pruning=Pruning()).chart

        def lacking(item: Item) -> list[Item]:
            return [own for e in whole.edges(item) for own in e.antecedents + e.conditions if own not in kept]

        lost = (item for step in target.steps() if (item := base_item(step.item)) not in kept)
        conditions = [
            own for item in lost for edge in whole.edges(item) for own in edge.conditions if own not in kept
        ]
        yield from filter(span_of, itertools.chain(*components(conditions, lacking)))

    def cause_of_failure(self) -> tuple[str, str]:
        return UNMET_CONSTRAINTS if self.constraints else ("no-parse", "the goal was not proved")


def _cut_by(selection: Selection, item: Any) -> Cut | None:
    cut = selection.cut(key_in_cell(item), item.start, item.end)
    return cut and cut._replace(item=cut.item._replace(symbol=name_of(item)))
