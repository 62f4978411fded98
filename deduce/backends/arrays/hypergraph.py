"""A graph in arrays as a `Hypergraph`. Items and hyperedges become objects only when they are asked for."""

import heapq
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from deduce import limits
from deduce.backends.arrays import expansion, schedule
from deduce.backends.arrays.expansion import ANTECEDENTS, STEP, WEIGHT, Hiding
from deduce.backends.arrays.graph import NO_LABEL, NOTHING, Graph
from deduce.backends.arrays.schedule import Schedule
from deduce.backends.arrays.values import (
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
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import from_remainders, primes
from deduce.backends.jit.simd import LANES
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Item, base_item
from deduce.core.orders import GRID, RANKING, Order
from deduce.grammar.arrays import Array
from deduce.rules.cky import INFERENCES
from deduce.semirings import (
    BOOLEAN,
    COUNTING,
    INSIDE,
    LOG_COUNT,
    VITERBI,
    Closed,
    Count,
    Semiring,
    is_compiled,
    takes_item,
)

if TYPE_CHECKING:
    import random

T = TypeVar("T")
FIRST_ROWS = 256
MOST_ROWS = 2**18
"""An item with more hyperedges than this has them listed one by one, and its ties broken as they come."""
_BYTES_PER_HYPEREDGE = 300
_BATCH = 2**14


class _Values(NamedTuple):
    """The values of a graph's items in one semiring, with what they were computed from."""

    arithmetic: RowArithmetic
    equations: Equations

    def all(self) -> Array:
        return self.arithmetic.decode(self.equations.values)


class ArrayHypergraph(Hypergraph):
    """A graph in which every item has a derivation. A subclass says what its items and labels stand for."""

    def __init__(
        self, graph: Graph, labels: Array, logweights: Array, goal: int, hiding: Hiding | None = None
    ) -> None:
        """`labels` are by hyperedge and `logweights` by label. The goal is NOTHING if it was not proved."""
        self._graph, self._labels, self._logweights, self._goal = graph, labels, logweights, goal
        self._size = size = len(graph.first) - 1
        self._hiding = hiding or Hiding(
            np.zeros(size, bool), np.empty((0, 2), np.int32), np.empty((size, 0), np.int32)
        )
        self._items: dict[int, Item] = {}
        self._numbers: dict[Item, int] = {}
        self._edges: dict[int, list[Hyperedge]] = {}
        self._tables: dict[tuple[int, bool], tuple[object, _Values | None]] = {}
        self._logs: dict[Semiring[float], Array] = {}
        self._scores_by_semiring: dict[Semiring[float], expansion.Scores] = {}
        self._rows = np.empty((FIRST_ROWS, ANTECEDENTS + self._hiding.places.shape[1]), np.int32)
        super().__init__(self._item(goal) if goal else None)

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        raise NotImplementedError

    def _rule(self, label: int) -> Hashable:
        raise NotImplementedError

    def _inference(self, label: int, antecedents: int) -> str:
        return INFERENCES[antecedents]

    # Objects

    def _item(self, number: int) -> Item:
        if number not in self._items:
            self._items_at(np.array([number]))
        return self._items[number]

    def _items_at(self, numbers: Array) -> list[Item]:
        items: list[Item] = []
        for first in range(0, len(numbers), _BATCH):
            limits.check_time()
            items += self._make_items(numbers[first : first + _BATCH])
        self._items.update(zip(listed := numbers.tolist(), items))
        self._numbers.update(zip(items, listed))
        return items

    def _edge(self, row: Sequence[int]) -> Hyperedge:
        antecedents = tuple([self._item(number) for number in row[ANTECEDENTS:] if number])
        inference = self._inference(row[STEP], len(antecedents))
        return Hyperedge(antecedents, self._logweights.item(row[WEIGHT]), self._rule(row[WEIGHT]), inference)

    def _edges_of(self, rows: Array) -> list[Hyperedge]:
        if len(rows) > 8:
            wanted = set(rows[:, ANTECEDENTS:].ravel().tolist()) - {NOTHING}
            self._items_at(np.array([number for number in wanted if number not in self._items], int))
        return list(map(self._edge, limits.timed(rows.tolist())))

    def _expanded(self, number: int, most: float = MOST_ROWS) -> Array | None:
        """An item's hyperedges as rows, in the order that breaks ties. None if they are more than `most`."""
        while (count := expansion.expand(self._graph, self._labels, self._hiding, number, self._rows)) < 0:
            if not self._make_room(most):
                return None
        rows, arguments = self._rows[:count], self._hiding.arguments
        keys = arguments[rows[:, ANTECEDENTS:]].reshape(count, -1).T[::-1]
        return np.asarray(
            rows[np.lexsort((rows[:, WEIGHT], *keys, rows[:, STEP]))] if count > 1 else rows.copy()
        )

    def _make_room(self, most: float) -> bool:
        if (count := len(self._rows)) > most:
            return False
        limits.MEMORY.check(count * _BYTES_PER_HYPEREDGE / limits.MEGABYTE, f"a list of {count:,} hyperedges")
        self._rows = np.empty((2 * count, self._rows.shape[1]), np.int32)
        return True

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        if item not in self._numbers:
            return ()
        if (number := self._numbers[item]) not in self._edges:
            self._edges[number] = self._edges_of(cast(Array, self._expanded(number, math.inf)))
        return self._edges[number]

    def _shown(self, numbers: Array) -> Array:
        return np.asarray(numbers[~self._hiding.is_hidden[numbers]])

    def items(self) -> Iterable[Item]:
        return self._items_at(self._shown(np.arange(NOTHING + 1, self._size)))

    def useful_items(self) -> Iterable[Item]:
        return self._items_at(self._shown(self._useful.order))

    def proved(self) -> bool:
        return self._goal != NOTHING

    def has_zero_weights(self) -> bool:
        return bool(self._logweights.min() == -math.inf)

    def size(self) -> tuple[int, int]:
        return self._size_of(self._shown(self._useful.order))

    def work(self) -> Stats:
        items, hyperedges = self._size_of(self._shown(np.arange(NOTHING + 1, self._size, dtype=np.int32)))
        return Stats(items, items, hyperedges)

    def _size_of(self, numbers: Array) -> tuple[int, int]:
        """An item has as many hyperedges as it has derivations that end at the first items that show."""
        (first, left, right), is_hidden = self._graph, self._hiding.is_hidden
        if not is_hidden.any():
            return len(numbers), int(np.diff(first)[numbers].sum())
        graph = Graph(first, left * is_hidden[left], right * is_hidden[right])
        weights, values = (
            Sums().encode(np.zeros(len(self._logweights))),
            new_values(Sums(), LOG_COUNT, self._size),
        )
        order = schedule.beneath(graph, self._labels, numbers)
        fill(Sums(), LOG_COUNT, Equations(graph, self._labels, weights, values), order)
        return len(numbers), round((values[numbers, 0] * np.exp2(values[numbers, 1])).sum())

    # Values

    @cached_property
    def _useful(self) -> Schedule:
        return schedule.beneath(self._graph, self._labels, np.array([self._goal], np.int32))

    @cached_property
    def _everything(self) -> Schedule:
        return schedule.beneath(self._graph, self._labels, np.arange(self._size, dtype=np.int32))

    def _values(self, semiring: Semiring[Any], of_everything: bool = False) -> _Values | None:
        """The inside values, or None if the semiring must run in Python."""
        if (key := (id(semiring), of_everything)) not in self._tables:
            order = self._everything if of_everything else self._useful
            if values := self._unsolved(semiring, order):
                fill(values.arithmetic, semiring, values.equations, order)
            self._tables[key] = semiring, values  # which keeps the semiring, and so its id
        return self._tables[key][1]

    def _unsolved(self, semiring: Semiring[Any], order: Schedule) -> _Values | None:
        arithmetic: RowArithmetic | None
        labels = self._labels
        if isinstance(semiring, Order) or semiring in (VITERBI, INSIDE, LOG_COUNT):
            arithmetic, lifted = (
                Sums() if semiring in (INSIDE, LOG_COUNT) else Best(),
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
        return _Values(arithmetic, Equations(self._graph, labels, arithmetic.encode(lifted), values))

    def _lifted_logs(self, semiring: Semiring[float]) -> Array:
        logs = self._logweights
        if semiring is RANKING:
            return np.asarray(np.floor(logs / GRID) * GRID)
        if semiring is LOG_COUNT:
            return np.zeros(len(logs))
        if semiring in (VITERBI, INSIDE):
            return logs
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

    def _look_up(self, values: _Values, zero: T) -> Callable[[Item], T]:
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
        mantissa, exponent = cast(_Values, self._values(LOG_COUNT)).equations.values[self._goal].tolist()
        if exponent < 52:
            return round(math.ldexp(mantissa, int(exponent)))
        return from_remainders(self._remainders(), (exponent + 1) * math.log(2))

    def _remainders(self) -> Iterator[tuple[int, int]]:
        coming = primes()
        while some := list(itertools.islice(coming, LANES)):
            arithmetic = Remainders(np.array(some, float), 1 / np.array(some))
            values = new_values(arithmetic, COUNTING, self._size)
            fill(arithmetic, COUNTING, Equations(self._graph, self._labels, values, values), self._useful)
            yield from zip(some, map(int, values[self._goal]))

    def _outside(self, semiring: Semiring[Any]) -> _Values | None:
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
        return _Values(arithmetic, Equations(graph, labels, weights, values[self._size :]))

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
        push_posteriors(cast(_Values, self._values(INSIDE)).equations, self._useful.order, posteriors)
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
                        cast(_Values, self._values(semiring)),
                        cast(_Values, self._outside(semiring)),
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
        logs = self._log_marginals(INSIDE), cast(_Values, self._values(INSIDE)).all(), self._logweights
        _count_labels(self._graph, self._labels, self._useful.order, *logs, uses)
        for label in limits.timed(np.flatnonzero(uses).tolist()):
            if label != NO_LABEL and (rule := self._rule(label)) is not None:
                counts[rule] = counts.get(rule, 0.0) + uses.item(label)
        return counts

    def above(self, floor: float) -> Hypergraph:
        is_likely = self._log_marginals(INSIDE) > floor
        is_likely[NOTHING] = True

        def edges(item: Item) -> Sequence[Hyperedge]:
            rows = cast(Array, self._expanded(number := self._numbers[item], math.inf))
            return self._edges_of(rows[is_likely[rows[:, ANTECEDENTS:]].all(1) & is_likely[number]])

        return Stored.trimmed(self.goal, edges)

    # Derivations

    def _scores(self, semiring: Semiring[float]) -> expansion.Scores:
        if semiring not in self._scores_by_semiring:
            logs = np.ascontiguousarray(cast(_Values, self._values(semiring)).all())
            self._scores_by_semiring[semiring] = expansion.Scores(self._lifted_logs(semiring), logs)
        return self._scores_by_semiring[semiring]

    @limits.no_collection()
    def best(self) -> Derivation | None:
        """The first of `derivations`, with the search for it left to a kernel."""
        if math.isinf(self.total(RANKING)):
            return super().best()
        steps = np.empty((len(self._useful.order), self._rows.shape[1] + 1), np.int32)
        arrays = self._graph, self._labels, self._hiding, self._scores(RANKING), self._goal
        while (count := expansion.best_steps(*arrays, self._rows, np.zeros(self._size, np.uint8), steps)) < 0:
            if count == expansion.TIED_CYCLE or not self._make_room(MOST_ROWS):
                return super().best()
        made: dict[int, Derivation] = {}
        for item, (*row, number) in zip(
            self._items_at(steps[:count, -1]), limits.timed(steps[:count].tolist())
        ):
            made[number] = Derivation(item, self._edge(row), [made[own] for own in row[ANTECEDENTS:] if own])
        return made[self._goal]

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        scores = self._scores(order)
        if (rows := self._expanded(self._numbers[item])) is None:
            yield from self._ranked_one_by_one(scores, self._numbers[item])
            return
        totals = _totals(scores, rows)
        for row in (-totals).argsort(kind="stable").tolist() if len(rows) > 1 else [0]:
            if totals.item(row) > -math.inf:
                yield totals.item(row), self._edge(rows[row].tolist())

    def _ranked_one_by_one(self, scores: expansion.Scores, number: int) -> Iterator[tuple[float, Hyperedge]]:
        """A best-first search over rows that may still have hidden items, whose best scores are known."""
        later = itertools.count(
            0, -1
        )  # among ties, the newest row goes first, as it is the nearest to its end
        waiting = [(0.0, 0, [NO_LABEL, NO_LABEL, number])]
        while waiting:
            limits.check_time()
            cost, _, row = heapq.heappop(waiting)
            if not (rows := self._substitutions(row)):
                yield -cost, self._edge(self._in_place(row))
            for own in rows:
                if (score := _totals(scores, np.array([own])).item()) > -math.inf:
                    heapq.heappush(waiting, (-score, next(later), own))

    def _substitutions(self, row: list[int]) -> list[list[int]]:
        """The rows in which one hidden item is replaced, or at first the item itself. There are none at the end."""
        (first, left, right), is_hidden = self._graph, self._hiding.is_hidden
        at = next((at for at in range(ANTECEDENTS, len(row)) if is_hidden[row[at]] or not row[STEP]), 0)
        own = slice(first[row[at]], first[row[at] + 1]) if at else slice(0)
        return [
            [
                row[STEP] or label,
                max(row[WEIGHT], label),
                *row[ANTECEDENTS:at],
                *filter(None, pair),
                *row[at + 1 :],
            ]
            for label, *pair in zip(self._labels[own].tolist(), left[own].tolist(), right[own].tolist())
        ]

    def _in_place(self, row: list[int]) -> list[int]:
        if row[STEP] >= len(self._hiding.places):
            return row
        places = self._hiding.places[row[STEP], : len(row) - ANTECEDENTS].tolist()
        return [*row[:ANTECEDENTS], *(row[ANTECEDENTS + place] for place in places)]

    def _chooser(self, generator: "random.Random") -> Callable[[Item], Hyperedge]:
        scores, choices = self._scores(INSIDE), dict[int, tuple[Array, list[float]] | None]()

        def shares(rows: Array) -> list[float]:
            totals = _totals(scores, rows)
            return list(np.cumsum(np.exp(totals - totals.max())).tolist())

        def choose(item: Item) -> Hyperedge:
            if (number := self._numbers[item]) not in choices:
                rows = self._expanded(number)
                choices[number] = None if rows is None else (rows, shares(rows))
            if choice := choices[number]:
                return self._edge(generator.choices(choice[0], cum_weights=choice[1])[0].tolist())
            row = [NO_LABEL, NO_LABEL, number]
            while options := self._substitutions(row):
                padded = np.array([own + [NOTHING] * (len(row) + 1 - len(own)) for own in options])
                row = generator.choices(options, cum_weights=shares(padded))[0]
            return self._edge(self._in_place(row))

        return choose


def _totals(scores: expansion.Scores, rows: Array) -> Array:
    return np.asarray(scores.of_labels[rows[:, WEIGHT]] + scores.of_items[rows[:, ANTECEDENTS:]].sum(1))


@kernel
def _count_labels(
    graph: Graph, labels: Array, items: Array, posteriors: Array, inside: Array, weights: Array, uses: Array
) -> None:
    """In logs, a hyperedge is used posterior[item] * weight * inside[left] * inside[right] / inside[item] times."""
    for item in items:
        for edge in range(graph.first[item], graph.first[item + 1] if posteriors[item] > -math.inf else 0):
            product = weights[labels[edge]] + inside[graph.left[edge]] + inside[graph.right[edge]]
            uses[labels[edge]] += math.exp(posteriors[item] + product - inside[item])


class SortedHypergraph(ArrayHypergraph):
    """A graph whose items all lead to the last, and come after their antecedents. Each hyperedge has its own weight."""

    def __init__(
        self, graph: Graph, logweight: Array, item: Callable[[int], Item], rule: Callable[[int], Hashable]
    ) -> None:
        self._make_item, self._rule_of_edge = item, rule
        graph = graph._replace(first=graph.first.astype(np.int64, copy=False))
        labels = np.arange(NO_LABEL + 1, len(logweight) + 1, dtype=np.int32)
        super().__init__(graph, labels, np.append(0.0, logweight), len(graph.first) - 2)
        self._useful = self._everything = schedule.as_numbered(graph)

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        return map(self._make_item, numbers.tolist())

    def _rule(self, label: int) -> Hashable:
        return self._rule_of_edge(label - 1)

    def scaled_to(self, log_total: float) -> "SortedHypergraph":
        """The same graph with the goal's hyperedges scaled, so that its derivations add up to this."""
        logweight = self._logweights[1:].copy()
        logweight[self._graph.first[-2] :] += log_total - self.total(INSIDE)
        return SortedHypergraph(self._graph, logweight, self._make_item, self._rule_of_edge)
