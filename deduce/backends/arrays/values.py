"""Inside and outside values, counts and marginals of a graph in arrays."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from deduce import limits
from deduce.backends.arrays import schedule
from deduce.backends.arrays.expansion import ANTECEDENTS
from deduce.backends.arrays.graph import NO_LABEL, NOTHING, Graph
from deduce.backends.arrays.inside import (
    Best,
    Equations,
    Remainders,
    RowArithmetic,
    Sums,
    fill,
    new_values,
    push_posteriors,
    value_at,
)
from deduce.backends.arrays.items import ArrayItems
from deduce.backends.arrays.schedule import Schedule
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import from_remainders, primes
from deduce.backends.jit.simd import LANES
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Item, base_item
from deduce.core.orders import GRID, RANKING, Order
from deduce.grammar.arrays import Array
from deduce.semirings import (
    BOOLEAN,
    COUNTING,
    INSIDE,
    LOG_COUNT,
    VITERBI,
    Closed,
    Count,
    LogSums,
    Semiring,
    is_compiled,
    takes_item,
)

T = TypeVar("T")
_MOST_BITS_BY_REMAINDERS = 5000  # each two hundred take a pass over the whole graph


class ItemValues(NamedTuple):
    """The values of a graph's items in one semiring, with what they were computed from."""

    arithmetic: RowArithmetic
    equations: Equations

    def all(self) -> Array:
        return self.arithmetic.decode(self.equations.values)


class ArrayValues(ArrayItems):
    """Inside and outside values in arrays. Semirings that are not numeric or compiled fall back to `Hypergraph`."""

    @cached_property
    def _tables(self) -> dict[tuple[int, bool], tuple[object, ItemValues | None]]:
        return {}

    @cached_property
    def _logs(self) -> dict[Semiring[float], Array]:
        return {}

    def _values(self, semiring: Semiring[Any], of_everything: bool = False) -> ItemValues | None:
        """The inside values, or None if the semiring must run in Python."""
        if (key := (id(semiring), of_everything)) not in self._tables:
            order = self._everything if of_everything else self._useful
            if values := self._unsolved(semiring, order):
                fill(values.arithmetic, semiring, values.equations, order)
            self._tables[key] = semiring, values  # which keeps the semiring, and so its id
        return self._tables[key][1]

    def _unsolved(self, semiring: Semiring[Any], order: Schedule) -> ItemValues | None:
        arithmetic: RowArithmetic | None
        labels = self._labels
        if isinstance(semiring, Order | LogSums) or semiring is VITERBI:
            arithmetic, lifted = (
                Sums() if isinstance(semiring, LogSums) else Best(),
                self._lifted_logs(semiring),
            )
        elif is_compiled(semiring) and self._can_lift(semiring, order):
            from deduce.backends.arrays.compiling import arithmetic_for

            if not (arithmetic := arithmetic_for(semiring, len(labels))):
                return None
            labels, lifted = self._lifted(semiring, order)
        else:
            return None
        values = new_values(arithmetic, semiring, self._size)
        return ItemValues(arithmetic, Equations(self._graph, labels, arithmetic.encode(lifted), values))

    def _lifted_logs(self, semiring: Semiring[float]) -> Array:
        logs = self._logweights
        if semiring is RANKING:
            return np.asarray(np.floor(logs / GRID) * GRID)
        if semiring is LOG_COUNT:
            return np.zeros(len(logs))
        if semiring in (VITERBI, INSIDE):
            return logs
        if isinstance(semiring, LogSums):  # whose lift takes an array as well
            return cast(Array, semiring.lift(cast(float, logs), None))
        return np.array([0.0, *(semiring.lift(logs.item(n), self._rule(n)) for n in range(1, len(logs)))])

    def _can_lift(self, semiring: Semiring[Any], order: Schedule) -> bool:
        return isinstance(semiring, Closed) or not order.cycle.any()

    def _lifted(self, semiring: Any, order: Schedule) -> tuple[Array, Any]:
        """New labels with their values: one for each label in use, or if `lift` is told the item, for each pair."""
        heads = np.repeat(np.arange(self._size), np.diff(self._graph.first)) if takes_item(semiring) else 0
        is_scheduled, count = np.zeros(self._size, bool), len(self._logweights)
        is_scheduled[order.order] = True
        is_lifted = np.repeat(is_scheduled, np.diff(self._graph.first)) & (self._labels != NO_LABEL)
        keys, labels = np.unique(
            np.append(0, (heads * count + self._labels) * is_lifted), return_inverse=True
        )
        heads, own = np.divmod(keys[1:], count)
        steps = [self._logweights[own].tolist(), map(self._rule, limits.timed(own.tolist()))]
        if takes_item(semiring):
            steps.append(map(base_item, self._items_at(heads)))
        return labels[1:].astype(np.int32), [semiring.one, *map(semiring.lift, *steps)]

    def _look_up(self, values: ItemValues, zero: T) -> Callable[[Item], T]:
        numbers, (arithmetic, (*_, rows)) = self._numbers, values
        if isinstance(arithmetic, Best | Sums):
            logs = values.all()
            return lambda item: cast(T, logs.item(numbers[item])) if item in numbers else zero
        return lambda item: value_at(arithmetic, rows, numbers[item]) if item in numbers else zero

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        items = list(items)
        values = self._values(semiring, of_everything=items != [self.goal])
        return self._look_up(values, semiring.zero) if values else super().values_of(items, semiring)

    def total(self, semiring: Semiring[T]) -> T:
        if not self.proved():
            return semiring.zero
        if semiring is COUNTING or semiring is BOOLEAN:
            return cast(T, semiring is BOOLEAN or self._count())
        values = self._values(semiring)
        return (
            value_at(values.arithmetic, values.equations.values, self._goal)
            if values
            else super().total(semiring)
        )

    def _count(self) -> Count:
        """A float gives the size of the count. If it cannot hold it, its remainders give its digits."""
        if self._useful.cycle.any():
            return math.inf
        mantissa, exponent = cast(ItemValues, self._values(LOG_COUNT)).equations.values[self._goal].tolist()
        if exponent < 52:
            return round(math.ldexp(mantissa, int(exponent)))
        if exponent > _MOST_BITS_BY_REMAINDERS:
            return self._count_in_python()
        return from_remainders(self._remainders(), (exponent + 1) * math.log(2))

    def _count_in_python(self) -> int:
        """Count the items that floats cannot, with whole numbers. Each is dropped after its last use."""
        mantissas, exponents = cast(ItemValues, self._values(LOG_COUNT)).equations.values.T
        (first, left, right), order = self._graph, self._useful.order
        large = order[exponents[order] >= 52]
        is_from_large = np.repeat(np.isin(np.arange(self._size), large), np.diff(first))
        uses = np.bincount(np.concatenate([left[is_from_large], right[is_from_large]]), minlength=self._size)
        counts: dict[int, int] = {}

        def take(item: int) -> int:
            if item not in counts:
                return round(math.ldexp(mantissas.item(item), int(exponents.item(item))))
            uses[item] -= 1
            return counts[item] if uses[item] else counts.pop(item)

        for item in limits.timed(large.tolist()):
            own = slice(first.item(item), first.item(item + 1))
            counts[item] = sum(take(a) * take(b) for a, b in zip(left[own].tolist(), right[own].tolist()))
        return counts[self._goal]

    def _remainders(self) -> Iterator[tuple[int, int]]:
        coming = primes()
        while some := list(itertools.islice(coming, LANES)):
            arithmetic = Remainders(np.array(some, float), 1 / np.array(some))
            values = new_values(arithmetic, COUNTING, self._size)
            fill(arithmetic, COUNTING, Equations(self._graph, self._labels, values, values), self._useful)
            yield from zip(some, map(int, values[self._goal]))

    def _outside(self, semiring: Semiring[Any]) -> ItemValues | None:
        if not (inside := self._values(semiring)):
            return None
        arithmetic, (graph, labels, weights, known) = inside
        reversal = (
            self._reversed
            if labels is self._labels
            else schedule.reverse(graph, labels, self._useful, self._goal)
        )
        values = new_values(arithmetic, semiring, 2 * self._size)
        values[: self._size] = known
        fill(arithmetic, semiring, Equations(reversal[0], reversal[1], weights, values), reversal[2])
        return ItemValues(arithmetic, Equations(graph, labels, weights, values[self._size :]))

    @cached_property
    def _reversed(self) -> tuple[Graph, Array, Schedule]:
        return schedule.reverse(self._graph, self._labels, self._useful, self._goal)

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        values = self._outside(semiring) if self.proved() else None
        return self._look_up(values, semiring.zero) if values else super().outside(semiring)

    @cached_property
    def _pushed(self) -> Array | None:
        """The posteriors of the items in one quick pass, or None if there is a cycle."""
        if self._useful.cycle.any():
            return None
        self.finite_total(INSIDE)
        posteriors = np.zeros(self._size)
        posteriors[self._goal] = 1.0
        push_posteriors(cast(ItemValues, self._values(INSIDE)).equations, self._useful.order, posteriors)
        return posteriors

    def _log_marginals(self, semiring: Semiring[float]) -> Array:
        """log(inside * outside / total) of every item."""
        if semiring not in self._logs:
            total = self.finite_total(semiring)
            with np.errstate(invalid="ignore", divide="ignore"):
                if (
                    semiring is INSIDE
                    and self._pushed is not None
                    and self._pushed[self._useful.order].min() > 1e-280
                ):
                    self._logs[semiring] = np.log(self._pushed)
                else:
                    inside, outside = (
                        cast(ItemValues, self._values(semiring)),
                        cast(ItemValues, self._outside(semiring)),
                    )
                    self._logs[semiring] = np.fmax(inside.all() + outside.all() - total, -math.inf)
        return self._logs[semiring]

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        if not self.proved():
            return {}
        logs, useful = self._log_marginals(semiring), self._shown(self._useful.order)
        likely = useful[logs[useful] > floor]
        return dict(zip(self._items_at(likely), logs[likely].tolist()))

    def expected_counts(self) -> dict[Hashable, float]:
        uses, counts = np.zeros(len(self._logweights)), dict[Hashable, float]()
        logs = self._log_marginals(INSIDE), cast(ItemValues, self._values(INSIDE)).all(), self._logweights
        _count_labels(self._graph, self._labels, self._useful.order, *logs, uses)
        for label in limits.timed(np.flatnonzero(uses).tolist()):
            if label != NO_LABEL and (rule := self._rule(label)) is not None:
                counts[rule] = counts.get(rule, 0.0) + uses.item(label)
        return counts

    def above(self, floor: float, semiring: Semiring[float] = INSIDE) -> Hypergraph:
        is_likely = self._log_marginals(semiring) > floor
        is_likely[NOTHING] = True

        def edges(item: Item) -> Sequence[Hyperedge]:
            rows = cast(Array, self._expanded(number := self._numbers[item]))
            return self._edges_of(rows[is_likely[rows[:, ANTECEDENTS:]].all(1) & is_likely[number]])

        return Stored.trimmed(self.goal, edges)


@kernel
def _count_labels(
    graph: Graph, labels: Array, items: Array, posteriors: Array, inside: Array, weights: Array, uses: Array
) -> None:
    """In logs, a hyperedge is used posterior[item] * weight * inside[left] * inside[right] / inside[item] times."""
    for item in items:
        for edge in range(graph.first[item], graph.first[item + 1] if posteriors[item] > -math.inf else 0):
            product = weights[labels[edge]] + inside[graph.left[edge]] + inside[graph.right[edge]]
            uses[labels[edge]] += math.exp(posteriors[item] + product - inside[item])
