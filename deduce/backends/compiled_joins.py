"""The compiled backend of rule programs. It imports numba only once it is chosen."""

import contextlib
import functools
import importlib
from typing import cast

from attrs import frozen

from deduce import limits
from deduce.backends.agenda import AgendaBackend
from deduce.backends.backend import Backend, Rules, Run, kernel_of
from deduce.backends.compiled_cky import CkyBackend
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import PROGRAM, RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.cky import CKY


@frozen
class JoinBackend(Backend):
    """The compiled backend of programs. It leaves to the agenda numbers past 2**28, and beams with no grammar."""

    name = "compiled"
    start_up = 30_000
    speed = 100

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        return kernel_of(rules) in (PROGRAM, "earley", "left-corner") and agenda == Exhaustive()

    def load(self) -> None:
        _load()

    def for_cky(self) -> Backend:
        return CkyBackend()

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Hypergraph:
        from deduce.backends.cky.arrays.masks import all_of
        from deduce.backends.cky.derivations.graph import CompiledChart
        from deduce.backends.joins.chart import JoinedChart
        from deduce.backends.joins.dotted import DottedChart
        from deduce.backends.joins.encoding import OutOfRange
        from deduce.rules.program import ProgramRuleSet

        if run.pruning:  # by CKY, as on the agenda
            mask = cast(CompiledChart, CkyBackend().chart(CKY, sentence, run)).passes.mask
        else:
            mask = all_of(
                (own.table(sentence.grammar.binarized.symbols, len(sentence)) for own in run.masks),
                len(sentence),
            )
        if kernel_of(rules) != PROGRAM:
            return DottedChart(rules, sentence, mask, run.max_memory)
        try:
            return JoinedChart(cast(ProgramRuleSet, rules(sentence)), mask, run.max_memory)
        except OutOfRange:
            return AgendaBackend().chart(rules, sentence, run)

    def prove(self, rule_set: RuleSet, run: Run) -> Hypergraph:
        from deduce.backends.cky.arrays.masks import all_of
        from deduce.backends.joins.chart import JoinedChart
        from deduce.backends.joins.encoding import OutOfRange
        from deduce.rules.program import ProgramRuleSet

        if isinstance(rule_set, ProgramRuleSet) and not run.pruning:
            with contextlib.suppress(OutOfRange):
                length = len(rule_set.words)
                mask = all_of((own.table(rule_set.symbols.values, length) for own in run.masks), length)
                return JoinedChart(rule_set, mask, run.max_memory)
        return AgendaBackend().prove(rule_set, run)


@functools.cache
def _load() -> None:
    with limits.off_the_clock():
        importlib.import_module("deduce.backends.joins.dotted")
