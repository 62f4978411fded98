"""`Earley` and `LeftCorner` in compiled code: the bundled programs of those names, shown with the classes' items."""

import functools
import itertools
import random
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from attrs import evolve

from deduce.backends.arrays.schedule import Schedule
from deduce.backends.backend import Rules, kernel_of
from deduce.backends.cky.arrays.layout import Mask
from deduce.backends.joins.chart import JoinedChart
from deduce.core.agendas import Exhaustive, Filtered
from deduce.core.chart import Chart
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, Item
from deduce.core.loop import run
from deduce.core.orders import Order
from deduce.files import bundled, reading
from deduce.grammar.sentence import Sentence
from deduce.programs.reader import read_program
from deduce.programs.syntax import CONSTITUENT
from deduce.rules.dotted import Dotted, Wanted
from deduce.rules.facts import Arguments
from deduce.rules.lookahead import is_worth_looking_ahead
from deduce.rules.program import ProgramRules
from deduce.semirings import Semiring, takes_item

_ITEMS = {CONSTITUENT: Constituent, "dotted": Dotted, "wanted": Wanted}
_SHOWN = {"earley": _ITEMS.keys() - {"wanted"}, "left-corner": _ITEMS.keys()}
"""The kinds that each class has items for."""


@functools.cache
def _program_named(name: str) -> ProgramRules:
    return ProgramRules(read_program(reading.read_lines(bundled.programs()[name]), name))


class DottedChart(JoinedChart):
    """The grammar's facts are hidden here, so a step has the weight and the rule of the fact that it uses.

    The classes order an item's hyperedges as the agenda finds them. Where that order matters, they are run again in
    Python, among the items that the kernel has proved.
    """

    _breaks_ties = False

    def __init__(self, rules: Rules, sentence: Sentence, mask: Mask, max_memory: int | None) -> None:
        self._rules, self._sentence, self._max_memory = rules, sentence, max_memory
        super().__init__(_program_named(str(kernel_of(rules)))(sentence), mask, max_memory)

    @functools.cached_property
    def _in_python(self) -> Chart:
        is_exact = self._needs_all_predictions()
        rule_set = self._rules(self._sentence if is_exact else evolve(self._sentence, whole=True))
        wanted = set(self.items() if is_exact else self.useful_items())
        queue = Filtered(
            Exhaustive().queue(rule_set), lambda item: item in wanted or isinstance(item, Wanted)
        )
        return run(rule_set, queue, self._max_memory)

    def _needs_all_predictions(self) -> bool:
        """The order also depends on which item first predicts another, even one that leads nowhere.

        With empty rules it often does. Without, it seldom does, and on a large grammar that is not worth the time.
        """
        grammar = self._sentence.grammar
        return bool(grammar.binarized.empty) or not is_worth_looking_ahead(self._sentence)

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        edges = super().edges(item)
        return self._in_python.edges(item) or edges if len(edges) > 1 else edges

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        for _, group in itertools.groupby(super().ranked(order, item), lambda pair: pair[0]):
            tied = list(group)
            if len(tied) > 1:
                places = {edge[:3]: place for place, edge in enumerate(self.edges(item))}
                tied.sort(key=lambda pair: places[pair[1][:3]])
            yield from tied

    def _chooser(self, generator: random.Random) -> Callable[[Item], Hyperedge]:
        return Hypergraph._chooser(self, generator)

    def _shown_kinds(self) -> Collection[str]:
        return _SHOWN[str(kernel_of(self._rules))]

    def _filters(self) -> Collection[str]:
        return () if self._needs_all_predictions() else ("dotted",)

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
