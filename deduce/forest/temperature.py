"""A forest under a temperature T, which divides every log weight. The order of the parses stays as it is."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

from attrs import evolve, frozen

from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item
from deduce.core.orders import RANKING, SHORTEST, Order
from deduce.forest.deduction import Deduction, Loss
from deduce.forest.parses import Display
from deduce.rules.constraints import Constraints
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, LOG_COUNT, VITERBI, Semiring, tempered_inside
from deduce.text.source import Source

if TYPE_CHECKING:
    from deduce.rules.program import ProgramRuleSet

T = TypeVar("T")


class TemperedGraph(Hypergraph):
    """Its sums are those of the original graph in another semiring, so they run in that graph's kernels."""

    def __init__(self, original: Hypergraph, temperature: float) -> None:
        super().__init__(original.goal)
        self._original, self._temperature, self._sums = original, temperature, tempered_inside(temperature)

    def _tempered(self, edge: Hyperedge) -> Hyperedge:
        return Hyperedge(edge.antecedents, edge.logweight / self._temperature, *edge[2:])

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        return list(map(self._tempered, self._original.edges(item)))

    def edges_within(self, item: Item, outline: Callable[..., Any]) -> Sequence[Hyperedge]:
        return list(map(self._tempered, self._original.edges_within(item, outline)))

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        divisor = self._temperature if order is RANKING else 1
        return ((score / divisor, self._tempered(edge)) for score, edge in self._original.ranked(order, item))

    def _values(self, of_original: Callable[[Any], Any], semiring: Any) -> Callable[[Item], Any] | None:
        """Some values by way of the original graph, or None if the semiring must meet each weight itself."""
        if semiring is INSIDE or semiring in (BOOLEAN, COUNTING, LOG_COUNT, SHORTEST):
            return cast(Callable[[Item], Any], of_original(self._sums if semiring is INSIDE else semiring))
        if semiring is RANKING or semiring is VITERBI:
            best = of_original(semiring)
            return lambda item: best(item) / self._temperature
        return None

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        items = list(items)
        of_original = (
            self._original.inside
            if items == [self.goal]
            else functools.partial(self._original.values_of, items)
        )
        return self._values(of_original, semiring) or super().values_of(items, semiring)

    def total(self, semiring: Semiring[T]) -> T:
        return self._original.total(semiring) if semiring in (BOOLEAN, COUNTING) else super().total(semiring)

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        return self._values(self._original.outside, semiring) or super().outside(semiring)

    def contexts(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        return self._values(self._original.contexts, semiring) or super().contexts(semiring)

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        return (
            self._original.marginals(self._sums, floor)
            if semiring is INSIDE
            else super().marginals(semiring, floor)
        )

    def above(self, floor: float, semiring: Semiring[float] = INSIDE) -> Hypergraph:
        if semiring is not INSIDE:
            return super().above(floor, semiring)
        return TemperedGraph(self._original.above(floor, self._sums), self._temperature)

    def items(self) -> Iterable[Item]:
        return self._original.items()

    def named_items(self) -> Iterable[Item]:
        return self._original.named_items()

    def useful_items(self) -> Iterable[Item]:
        return self._original.useful_items()

    def size(self) -> tuple[int, int]:
        return self._original.size()

    def proved(self) -> bool:
        return self._original.proved()

    def has_zero_weights(self) -> bool:
        return self._original.has_zero_weights()


@frozen(slots=False, eq=False, getstate_setstate=True)  # a pickle leaves out what is cached
class Tempered:
    """A search whose weights are flattened once it has been pruned."""

    search: Deduction
    temperature: float

    @cached_property
    def chart(self) -> Hypergraph:
        return TemperedGraph(self.search.chart, self.temperature)

    @cached_property
    def parses(self) -> Hypergraph:
        return TemperedGraph(self.search.parses, self.temperature)

    def by_thresholds(self) -> "list[Tempered]":
        return [
            self if own is self.search else evolve(self, search=own) for own in self.search.by_thresholds()
        ]

    @property
    def display(self) -> Display:
        return self.search.display

    @property
    def exhaustive(self) -> bool:
        return self.search.exhaustive

    @property
    def pruned(self) -> bool:
        return self.search.pruned

    @property
    def max_memory(self) -> int | None:
        return self.search.max_memory

    @property
    def program(self) -> "ProgramRuleSet | None":
        return self.search.program

    def work(self) -> Stats:
        return self.search.work()

    def coarse_work(self) -> Stats:
        return self.search.coarse_work()

    def is_last_resort(self, best: Derivation) -> bool:
        return self.search.is_last_resort(best)

    def failure(self) -> tuple[str, str]:
        return self.search.failure()

    def failure_in(self, source: Source) -> tuple[str, str]:
        return self.search.failure_in(source)

    def explain(self, only_gold: Constraints | None = None) -> Loss | None:
        return self.search.explain(only_gold)

    def losses(self, items: Sequence[Item]) -> Iterator[Loss | None]:
        return self.search.losses(items)
