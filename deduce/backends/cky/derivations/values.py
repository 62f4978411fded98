"""A hypergraph whose items and inside values come from the kernels, in the semirings that they know."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar, cast

from deduce import limits
from deduce.backends.cky.arrays.table import Table
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, Item, PendingItem
from deduce.core.orders import RANKING, SHORTEST, Order
from deduce.grammar.arrays import Array
from deduce.semirings import BOOLEAN, COUNTING, LOG_COUNT, VITERBI, LogSums, Semiring

T = TypeVar("T")
_ITEMS_PER_CALL = 2**15  # between two looks at the clock


def is_numeric(semiring: object) -> bool:
    return semiring in (RANKING, SHORTEST) or isinstance(semiring, LogSums)


class KernelValues(Hypergraph):
    def __init__(self, passes: Passes) -> None:
        super().__init__(Constituent(passes.sentence.grammar.start, 0, len(passes.sentence)))
        self.passes = passes

    def inside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        if not is_numeric(semiring):
            return super().inside(semiring)
        (table, _, _, cells), numbers = self.passes.filled(cast(Any, semiring)), self.passes.shape.numbers

        def value(item: Item) -> Any:
            if cells and isinstance(item, PendingItem):
                symbol, start, end = item.item
                return cells[start, end].log(numbers[symbol], item.needs)
            return table.log(numbers[item.symbol], item.start, item.end)

        return value

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        numeric: Any = RANKING if semiring is VITERBI else semiring
        return self.inside(numeric) if is_numeric(numeric) else super().values_of(items, semiring)

    def total(self, semiring: Semiring[T]) -> T:
        value: Any
        if semiring is COUNTING:
            value = self.passes.count()
        elif semiring is BOOLEAN:
            value = self.total(self._cheapest()) > -math.inf
        elif semiring is VITERBI and math.isinf(score := self.total(RANKING)):
            value = score
        elif semiring is VITERBI:
            value = cast(Derivation, self.best()).logweight
        else:
            value = super().total(semiring)
        return cast(T, value)

    def marginal_table(self, semiring: Semiring[float]) -> Table:
        numeric = RANKING if semiring is VITERBI else semiring
        self.finite_total(numeric)
        return self.passes.marginals(numeric)

    def has_zero_weights(self) -> bool:
        return self.passes.shape.has_zero_weights or self.passes.sentence.has_zero_weights()

    @cached_property
    def support(self) -> Order:
        """An order whose chart holds every item."""
        return SHORTEST if self.has_zero_weights() else RANKING

    def _cheapest(self) -> Semiring[float]:
        """A semiring whose chart holds every item, and if possible is there already."""
        return LOG_COUNT if LOG_COUNT in self.passes.done else self.support

    def constituents(self, items: Array) -> Iterator[Constituent]:
        symbols = self.passes.shape.symbols
        for batch in batches(items):
            yield from [Constituent(symbols[s], start, start + width) for s, start, width in batch.tolist()]

    def items(self) -> Iterable[Item]:
        return self.constituents(self.passes.inside(self._cheapest()).items())

    def named_items(self) -> Iterable[Item]:
        items = self.passes.inside(self._cheapest()).items()
        return self.constituents(items[self.passes.shape.named[items["symbol"]]])


def batches(items: Array) -> Iterator[Array]:
    for first in range(0, len(items), _ITEMS_PER_CALL):
        limits.check_time()
        yield items[first : first + _ITEMS_PER_CALL]
