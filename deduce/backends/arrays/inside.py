"""Inside values of a graph in arrays, by one kernel for every semiring. A value is a row of floats.

    value[item] = the sum, over its hyperedges, of weight[label] * value[left] * value[right]

A cycle's equations are applied again and again until they change nothing. If that does not soon come about, as when
the sum diverges or nearly does, the cycle is left to Newton's method in `core/equations.py`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from deduce import limits
from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.backends.arrays.schedule import NO_CYCLE, Schedule
from deduce.backends.jit.kernel import OPTIONS, helper, kernel
from deduce.backends.jit.simd import LANES, call_on_rows, floor, larger, load, peek, store, unsigned
from deduce.core.equations import solve
from deduce.grammar.arrays import Array
from deduce.semirings import LOG_COUNT, Semiring

MOST_ROUNDS = 200
_EDGES_PER_CALL = 2**24  # between two looks at the clock
_NO_EXPONENT = -1e300  # that of zero


class Equations(NamedTuple):
    graph: Graph
    labels: Array
    weights: Array
    """The value of each label."""
    values: Array
    """The value of each item."""


class Best(NamedTuple):
    """Best scores, in logs."""

    tolerance: float = 0.0

    def add_edges(self, equations: Equations, first: int, stop: int, total: Array) -> None:
        graph, labels, weights, values = equations
        best = total[0]
        for edge in range(first, stop):
            left, right = unsigned(peek(graph.left, edge)), unsigned(peek(graph.right, edge))
            best = larger(weights[unsigned(peek(labels, edge)), 0] + values[left, 0] + values[right, 0], best)
        total[0] = best

    def encode(self, logs: Sequence[float] | Array) -> Array:
        return np.array(logs, float).reshape(-1, 1)

    def decode(self, rows: Array) -> Array:
        return rows[:, 0]


class Sums(NamedTuple):
    """Sums of weights, each a mantissa and a power of two. They have the range of logs, and need no `exp`."""

    tolerance: float = 2.0**-52

    def add_edges(self, equations: Equations, first: int, stop: int, total: Array) -> None:
        graph, labels, weights, values = equations
        mantissa, exponent = total[0], total[1]
        for edge in range(first, stop):
            left, right = unsigned(peek(graph.left, edge)), unsigned(peek(graph.right, edge))
            label = unsigned(peek(labels, edge))
            product = larger(weights[label, 0] * values[left, 0] * values[right, 0], 0.0)
            power = weights[label, 1] + values[left, 1] + values[right, 1]
            highest = larger(power, exponent)
            mantissa = mantissa * _two_to(exponent - highest) + product * _two_to(power - highest)
            exponent = highest
        shift = (np.float64(mantissa).view(np.int64) >> 52) - 1023
        if 0 < mantissa < math.inf:
            total[0], total[1] = mantissa * _two_to(float(-shift)), exponent + shift
        else:
            total[0], total[1] = mantissa, 0.0 if mantissa else _NO_EXPONENT

    def encode(self, logs: Sequence[float] | Array) -> Array:
        powers = np.asarray(logs, float) / math.log(2)
        rows, finite = np.empty((len(powers), 2)), np.clip(powers, -1e280, 1e280)
        rows[:, 1] = np.floor(finite)
        rows[:, 0] = np.exp2(finite - rows[:, 1])
        if (is_infinite := np.isinf(powers)).any():
            rows[is_infinite] = np.where(powers[is_infinite, None] > 0, [math.inf, 0.0], [0.0, _NO_EXPONENT])
        return rows

    def decode(self, rows: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(rows[:, 0]) + rows[:, 1] * math.log(2))


class Remainders(NamedTuple):
    """Counts modulo several primes below 2**24, so that 8 products add up exactly in a float. No weight counts."""

    primes: Array
    inverses: Array
    tolerance: float = 0.0

    def add_edges(self, equations: Equations, first: int, stop: int, total: Array) -> None:
        graph, _, _, values = equations
        sums, primes, inverses = load(total, 0), load(self.primes, 0), load(self.inverses, 0)
        for block in range(first, stop, 8):
            for edge in range(block, min(block + 8, stop)):
                sums = sums + load(values, LANES * peek(graph.left, edge)) * load(
                    values, LANES * peek(graph.right, edge)
                )
            sums = sums - floor(sums * inverses) * primes  # rounding can leave one prime too many or too few
        store(total, 0, sums)

    def encode(self, counts: Sequence[float] | Array) -> Array:
        return np.repeat(np.array(counts, float)[:, None], LANES, 1)

    def decode(self, rows: Array) -> Array:
        return rows


class CompiledSemiring(NamedTuple):
    """Any other semiring, through the address of a compiled function that adds one product to a total."""

    address: int
    tolerance: float = 2.0**-50

    def add_edges(self, equations: Equations, first: int, stop: int, total: Array) -> None:
        graph, labels, weights, values = equations
        for edge in range(first, stop):
            call_on_rows(
                self.address,
                total,
                weights[labels[edge]],
                values[graph.left[edge]],
                values[graph.right[edge]],
            )

    def encode(self, values: Sequence[Any] | Array) -> Array:
        return np.array(values, float).reshape(len(values), -1)

    def decode(self, rows: Array) -> Array:
        return rows[:, 0] if rows.shape[1] == 1 else rows


RowArithmetic = Best | Sums | Remainders | CompiledSemiring


def add_edges(self: RowArithmetic, equations: Equations, first: int, stop: int, total: Array) -> None:
    """Add some hyperedges' products to `total`. This stands for the method, which numba cannot call directly."""
    self.add_edges(equations, first, stop, total)


overload(add_edges, {"forceinline": True, **OPTIONS}, strict=False)(
    lambda self, equations, first, stop, total: self.instance_class.add_edges
)


def value_at(arithmetic: RowArithmetic, values: Array, item: int) -> Any:
    """One item's value as its semiring has it."""
    value = arithmetic.decode(values[item : item + 1]).tolist()[0]
    return tuple(value) if isinstance(value, list) else value


def new_values(arithmetic: RowArithmetic, semiring: Semiring[Any], size: int) -> Array:
    zero, one = arithmetic.encode([semiring.zero, semiring.one])
    values = np.empty((size, len(zero)))
    for column, number in enumerate(zero):
        values[:, column] = number
    values[NOTHING] = one
    return values


def fill(
    arithmetic: RowArithmetic, semiring: Semiring[Any], equations: Equations, schedule: Schedule
) -> None:
    """Compute the values of the scheduled items, which must be zero so far."""
    order, at = schedule.order, 0
    scratch = np.empty((len(order) + 1, equations.values.shape[1]))
    has_cycles = (
        schedule.cycle.any()
    )  # if not, numba leaves out the code for them, and compiles in half the time
    rounds = 0 if semiring is LOG_COUNT else MOST_ROUNDS
    while at < len(order):
        limits.check_time()
        at, unsettled = _fill(arithmetic, equations, schedule, scratch if has_cycles else None, rounds, at)
        members = order[at - unsettled : at]
        if unsettled and semiring is LOG_COUNT:
            equations.values[members] = arithmetic.encode([math.inf])
        elif unsettled:
            _solve_cycle(arithmetic, semiring, equations, schedule, members, scratch[1:])


def _solve_cycle(
    arithmetic: RowArithmetic,
    semiring: Semiring[Any],
    equations: Equations,
    schedule: Schedule,
    members: Array,
    constants: Array,
) -> None:
    graph, labels, weights, values = equations
    numbers = {member: number for number, member in enumerate(members.tolist())}

    def terms(item: int) -> list[tuple[Any, list[int]]]:
        if item not in numbers:
            return [(value_at(arithmetic, values, item), [])]
        return [(value_at(arithmetic, constants, numbers[item]), [])] + [
            (value_at(arithmetic, weights, labels[edge]), [graph.left.item(edge), graph.right.item(edge)])
            for edge in range(schedule.inner[item], graph.first[item + 1])
        ]

    solved = solve(numbers, terms, semiring)
    values[members] = arithmetic.encode([solved[member] for member in numbers])


@helper
def _two_to(power: float) -> float:
    """2 to a whole power, but never 0, so that infinity stays infinite."""
    return np.int64((int(larger(power, -1000.0)) + 1023) << 52).view(np.float64)


@kernel
def _fill(
    arithmetic: RowArithmetic,
    equations: Equations,
    schedule: Schedule,
    scratch: Array | None,
    rounds: int,
    at: int,
) -> tuple[int, int]:
    """Go on through the schedule for a while. Returns how far it came, and the size of a cycle that did not settle."""
    first, values, (order, cycle, inner), work = equations.graph.first, equations.values, schedule, 0
    while at < len(order) and work < _EDGES_PER_CALL:
        begin, own_cycle = at, cycle[order[at]]
        while at == begin or (own_cycle != NO_CYCLE and at < len(order) and cycle[order[at]] == own_cycle):
            item, at = order[at], at + 1
            stop = first[item + 1] if own_cycle == NO_CYCLE else inner[item]
            add_edges(arithmetic, equations, first[item], stop, values[item])
            work += stop - first[item]
        if scratch is not None:  # noqa: SIM102 (numba leaves out the branch only like this)
            if own_cycle != NO_CYCLE and not _settle(
                arithmetic, equations, order[begin:at], inner, scratch, rounds
            ):
                return at, at - begin
    return at, 0


@helper
def _settle(
    arithmetic: RowArithmetic, equations: Equations, members: Array, inner: Array, scratch: Array, rounds: int
) -> bool:
    """Gauss-Seidel iteration. The members' values so far are their constant terms, which go to `scratch[1:]`."""
    values, total = equations.values, scratch[0]
    for member in range(len(members)):
        for column in range(len(total)):
            scratch[member + 1, column] = values[members[member], column]
    for _ in range(rounds):
        is_settled = True
        for member in range(len(members)):
            item = members[member]
            for column in range(len(total)):
                total[column] = scratch[member + 1, column]
            add_edges(arithmetic, equations, inner[item], equations.graph.first[item + 1], total)
            for column in range(len(total)):
                old, new = values[item, column], total[column]
                is_settled &= old == new or abs(old - new) < arithmetic.tolerance * min(abs(old), abs(new))
                values[item, column] = new
        if is_settled:
            return True
    return False


@kernel
def push_posteriors(sums: Equations, order: Array, posteriors: Array) -> None:
    """From the goal down, in a graph without cycles: a hyperedge gets its share of its item's posterior.

    It passes that on to both antecedents. Posteriors are plain floats, which can underflow.
    """
    graph, labels, weights, values = sums
    for at in range(len(order) - 1, -1, -1):
        item = unsigned(peek(order, at))
        scale, exponent = larger(posteriors[item] / values[item, 0], 0.0), values[item, 1]
        for edge in range(graph.first[item], graph.first[item + unsigned(1)]):
            left, right = unsigned(peek(graph.left, edge)), unsigned(peek(graph.right, edge))
            label = unsigned(peek(labels, edge))
            power = min(weights[label, 1] + values[left, 1] + values[right, 1] - exponent, 2.0)
            share = scale * weights[label, 0] * values[left, 0] * values[right, 0] * _two_to(power)
            posteriors[left] += share
            posteriors[right] += share
