"""The chart that the kernel proves, as a hypergraph of the program's own items."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from deduce.backends.arrays.expansion import Hiding
from deduce.backends.arrays.hypergraph import ArrayHypergraph
from deduce.backends.cky.arrays.layout import Mask
from deduce.backends.cky.arrays.masks import NO_MASK
from deduce.backends.joins import kernels
from deduce.backends.joins.encoding import EncodedProgram, encode_argument
from deduce.backends.joins.proving import Prover
from deduce.backends.joins.relevance import RelevanceAnalysis
from deduce.backends.joins.tables import FIRST_SYMBOL, look_up
from deduce.core.items import Item
from deduce.grammar.arrays import Array
from deduce.programs.syntax import GOAL
from deduce.rules.facts import Arguments, Facts, item_of
from deduce.rules.program import Prepared, ProgramRuleSet, WithFactPosteriors
from deduce.semirings import INSIDE

_indexed: WeakKeyDictionary[Prepared, Prover] = WeakKeyDictionary()
"""For each prepared program, the state of the loop once all that needs no input has been proved."""
_analysed: WeakKeyDictionary[Prepared, RelevanceAnalysis] = WeakKeyDictionary()
_MOST_WORDS = 256  # beyond this, nearly every bit of the look-ahead is set


def _started(prepared: Prepared, mask: Mask, max_memory: int | None) -> Prover:
    def indexed(mask: Mask) -> Prover:
        prover = Prover(EncodedProgram(prepared), (rule.logweight for rule in prepared.definition.rules))
        prover.prove(prepared.facts, prepared.symbols.numbers, 0, mask, max_memory, kernels.Relevance())
        return prover

    if prepared not in _indexed:
        _indexed[prepared] = indexed(NO_MASK)
    if len(mask.group) and (_indexed[prepared].rows[:, 0] == kernels.CONSTITUENTS).any():
        return indexed(mask)
    return _indexed[prepared].copy()


def _relevance(
    rule_set: ProgramRuleSet, program: EncodedProgram, filters: Collection[str]
) -> kernels.Relevance:
    if not rule_set.may_look_ahead or len(rule_set.words) > _MOST_WORDS:
        return kernels.Relevance()
    if (prepared := rule_set.prepared) not in _analysed:
        _analysed[prepared] = RelevanceAnalysis(prepared, program, filters)
    return _analysed[prepared].relevance(rule_set.input_facts, rule_set.symbols.numbers)


class JoinedChart(ArrayHypergraph, WithFactPosteriors):
    """What a program proves of one input."""

    def __init__(self, rule_set: ProgramRuleSet, mask: Mask, max_memory: int | None) -> None:
        self._rule_set, self._inferences = rule_set, rule_set.prepared.inferences
        self._prover = prover = _started(rule_set.prepared, mask, max_memory)
        relevance = _relevance(rule_set, prover.program, self._filters())
        prover.prove(
            rule_set.input_facts, rule_set.symbols.numbers, len(rule_set.words), mask, max_memory, relevance
        )
        self._kinds, self._symbols = list(prover.program.arities.items()), rule_set.symbols.values
        shown = self._shown_kinds()
        is_hidden = np.array([kind not in shown and kind != "" for kind, _ in self._kinds])[prover.rows[:, 0]]
        hiding = Hiding(is_hidden, self._places(shown), prover.rows)
        super().__init__(*prover.graph(), np.concatenate(prover.logweights), self._goal_number(), hiding)

    def _shown_kinds(self) -> Collection[str]:
        return self._rule_set.prepared.definition.arities

    def _filters(self) -> Collection[str]:
        """The kinds that a proof always contains where it needs them as side conditions."""
        return ()

    def _goal_number(self) -> int:
        return self._number_of(GOAL, ())

    def _number_of(self, kind: str, arguments: Arguments) -> int:
        program, symbols = self._prover.program, self._rule_set.symbols.numbers
        row = np.zeros(program.width, np.int64)
        row[: 1 + len(arguments)] = (
            program.kinds[kind],
            *(encode_argument(value, symbols) for value in arguments),
        )
        return look_up(self._prover.tables.items, row)

    def _places(self, shown: Collection[str]) -> Array:
        plans = self._prover.program.rule_plans
        places = np.tile(
            np.arange(max(2, *(len(plan.antecedents) for plan in plans), 0)), (len(plans) + 1, 1)
        )
        for own, plan, inference in zip(places[1:], plans, self._inferences):
            joined = [at for at in plan.antecedents if inference.clause.premises[at].kind in shown]
            own[: len(joined)] = [joined.index(at) for at in inference.order if at in joined]
        return places.astype(np.int32)

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        symbols, items = self._symbols, []
        for kind, *codes in self._hiding.arguments[numbers].tolist():
            name, arity = self._kinds[kind]
            values = [code if code < FIRST_SYMBOL else symbols[code - FIRST_SYMBOL] for code in codes[:arity]]
            items.append(self._make_item(name, tuple(values)))
        return items

    def _make_item(self, kind: str, arguments: Arguments) -> Item:
        return item_of(kind, arguments)

    def _rule(self, label: int) -> Hashable:
        if label <= len(self._inferences):
            return self._inferences[label - 1].rule
        facts, index = self._prover.fact_of(label)
        return facts[index].rule

    def _inference(self, label: int, antecedents: int) -> str:
        return self._inferences[label - 1].name if label <= len(self._inferences) else "axiom"

    def fact_posteriors(self, facts: Facts) -> Sequence[float] | Array:
        posteriors = np.exp(self._log_marginals(INSIDE)) if self._pushed is None else self._pushed
        return np.asarray(posteriors[self._prover.fact_items[facts.kind]])
