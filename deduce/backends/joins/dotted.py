"""`Earley` and `LeftCorner` in compiled code: the bundled programs of those names, shown with the classes' items."""

import functools
from collections.abc import Collection
from typing import Any

from deduce.backends.arrays.schedule import Schedule
from deduce.backends.joins.chart import JoinedChart
from deduce.core.items import Constituent, Item
from deduce.files import bundled, reading
from deduce.programs.reader import read_program
from deduce.programs.syntax import CONSTITUENT
from deduce.rules.dotted import Dotted, Wanted
from deduce.rules.facts import Arguments
from deduce.rules.program import ProgramRules
from deduce.semirings import Semiring, takes_item

_ITEMS = {CONSTITUENT: Constituent, "dotted": Dotted, "wanted": Wanted}


@functools.cache
def program_named(name: str) -> ProgramRules:
    return ProgramRules(read_program(reading.read_lines(bundled.programs()[name]), name))


class DottedChart(JoinedChart):
    """The grammar's facts are hidden here, so a step has the weight and the rule of the fact that it uses."""

    def _shown_kinds(self) -> Collection[str]:
        is_earley = (
            self._rule_set.prepared.definition.source == "earley"
        )  # whose class has no item for what is wanted
        return _ITEMS.keys() - {"wanted"} if is_earley else _ITEMS

    def _goal_number(self) -> int:
        start = next(facts for facts in self._rule_set.facts if facts.kind == "start")[0].arguments
        return self._number_of(CONSTITUENT, (*start, 0, len(self._rule_set.words)))

    def _make_item(self, kind: str, arguments: Arguments) -> Item:
        return _ITEMS[kind](*arguments)

    def _inference(self, label: int, antecedents: int) -> str:
        name = str(super()._inference(label, antecedents))
        return "axiom" if name in ("begin", "scan") else name

    def _can_lift(self, semiring: Semiring[Any], order: Schedule) -> bool:
        """The arrays have a step and its fact apart, which is the same only if the step then counts for nothing."""
        is_neutral = not takes_item(semiring) and semiring.lift(0.0, None) == semiring.one
        return is_neutral and super()._can_lift(semiring, order)
