"""The least solution of a system of polynomial equations in a semiring.

    value(x) = sum over the terms (c, ys) of x, of c * value(y1) * ... * value(yn)

Components are solved in order. One without a cycle is a plain sum. A cycle is solved by Newton's
method for semirings (Esparza, Kiefer and Luttenberger 2010), whose first step is already exact when
the equations are linear, as those of unary rules are.
"""

import heapq
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from deduce import limits
from deduce.core.components import Node, components
from deduce.errors import DeduceError
from deduce.semirings import Approximate, Closed, Semiring, WithDoubleRoots

T = TypeVar("T")
Term = tuple[T, Sequence[Node]]
_MOST_NEWTON_STEPS = 200
_SLOW = 18  # Newton doubles its digits with each step, except at a double root, where its steps only halve


def solve(
    roots: Iterable[Node], terms_of: Callable[[Node], Iterable[Term[T, Node]]], semiring: Semiring[T]
) -> dict[Node, T]:
    """The values of `roots` and of all that they depend on, in an order with dependencies first."""
    plus, times = semiring.plus, semiring.times
    pending: dict[Node, list[Term[T, Node]]] = {}
    values: dict[Node, T] = {}
    newton: _Newton[T] | None = None

    def successors(node: Node) -> list[Node]:
        limits.check_time()
        pending[node] = terms = list(terms_of(node))
        return [factor for _, factors in terms for factor in factors]

    for component in components(roots, successors):
        system = {node: pending.pop(node) for node in component}
        node = component[0]
        if len(component) > 1 or any(node in factors for _, factors in system[node]):
            newton = newton or _Newton(semiring, node)
            values.update(newton.solve(system, values))
            continue
        total = semiring.zero
        for product, factors in system[node]:
            for factor in factors:
                product = times(product, values[factor])
            total = plus(total, product)
        values[node] = total
    return values


class _Newton(Generic[T]):
    """Newton's method for one component with a cycle."""

    def __init__(self, semiring: Semiring[T], in_cycle: object) -> None:
        if not isinstance(semiring, Closed):
            raise DeduceError(
                f"{in_cycle} is part of a cycle, and the semiring {type(semiring).__name__} cannot sum"
                " one: give it a method star(a) that returns one + a + a*a + ..."
            )
        self._semiring: Closed[T] = semiring
        self._close = semiring.close if isinstance(semiring, Approximate) else operator.eq

    def solve(self, system: dict[Node, list[Term[T, Node]]], known: dict[Node, T]) -> dict[Node, T]:
        semiring = self._semiring
        plus, times, zero = semiring.plus, semiring.times, semiring.zero
        # The residual is what the equations add to the present estimate. It is built up from the terms
        # that each step leaves out, since a semiring has no subtraction.
        residual = dict.fromkeys(system, zero)
        cyclic: list[tuple[Node, T, list[Node]]] = []
        for node, terms in system.items():
            for constant, factors in terms:
                for factor in factors:
                    if factor not in system:
                        constant = times(constant, known[factor])
                if unknowns := [factor for factor in factors if factor in system]:
                    cyclic.append((node, constant, unknowns))
                else:
                    residual[node] = plus(residual[node], constant)
        estimate = step = dict.fromkeys(system, zero)
        for steps in range(_MOST_NEWTON_STEPS):
            before, step = step, _solve_linear(_jacobian(cyclic, estimate, semiring), residual, semiring)
            residual = _left_out(cyclic, estimate, step, semiring)
            estimate = {node: plus(value, step[node]) for node, value in estimate.items()}
            if all(self._close(plus(value, residual[node]), value) for node, value in estimate.items()):
                return _at_limit(estimate, step, before, semiring) if steps > _SLOW else estimate
        raise DeduceError(
            f"the value of {next(iter(system))} does not settle in the semiring {type(semiring).__name__};"
            " give it a method close(a, b) that says when two values are as good as equal"
        )


def _at_limit(
    estimate: dict[Node, T], step: dict[Node, T], before: dict[Node, T], semiring: Semiring[T]
) -> dict[Node, T]:
    """The estimate, or the double root that it is short of if the steps were still halving at the end."""
    if isinstance(semiring, WithDoubleRoots) and all(
        semiring.halves(step[node], before[node]) for node in estimate
    ):
        return {node: semiring.at_double_root(value) for node, value in estimate.items()}
    return estimate


def _jacobian(
    cyclic: list[tuple[Node, T, list[Node]]], at: dict[Node, T], semiring: Semiring[T]
) -> dict[Node, dict[Node, T]]:
    rows: dict[Node, dict[Node, T]] = {node: {} for node in at}
    for node, constant, unknowns in cyclic:
        for position, unknown in enumerate(unknowns):
            slope = constant
            for other in unknowns[:position] + unknowns[position + 1 :]:
                slope = semiring.times(slope, at[other])
            rows[node][unknown] = semiring.plus(rows[node].get(unknown, semiring.zero), slope)
    return rows


def _left_out(
    cyclic: list[tuple[Node, T, list[Node]]], at: dict[Node, T], step: dict[Node, T], semiring: Semiring[T]
) -> dict[Node, T]:
    """The terms of f(at + step) in which `step` stands twice or more."""
    plus, times, zero = semiring.plus, semiring.times, semiring.zero
    residual = dict.fromkeys(at, zero)
    for node, never, unknowns in cyclic:
        if len(unknowns) > 1:
            once = twice = zero
            for unknown in unknowns:
                old, new = at[unknown], step[unknown]
                twice = plus(times(twice, plus(old, new)), times(once, new))
                once = plus(times(once, old), times(never, new))
                never = times(never, old)
            residual[node] = plus(residual[node], twice)
    return residual


def _solve_linear(
    rows: dict[Node, dict[Node, T]], constants: dict[Node, T], semiring: Closed[T]
) -> dict[Node, T]:
    """x = rows * x + constants, by Gaussian elimination with `star` in place of division."""
    plus, times, zero = semiring.plus, semiring.times, semiring.zero
    values = dict(constants)
    users: dict[Node, dict[Node, None]] = {node: {} for node in rows}
    for user, row in rows.items():
        for node in row:
            users[node][user] = None
    order = []
    for pivot in _cheapest_first(list(rows), lambda node: len(rows[node]) * len(users[node])):
        limits.check_time()
        order.append(pivot)
        row = rows[pivot]
        for node in row:
            del users[node][pivot]
        if pivot in row:
            loops = semiring.star(row.pop(pivot))
            values[pivot] = times(loops, values[pivot])
            row.update({node: times(loops, slope) for node, slope in row.items()})
        for user in users[pivot]:
            target = rows[user]
            through = target.pop(pivot)
            values[user] = plus(values[user], times(through, values[pivot]))
            for node, slope in row.items():
                target[node] = plus(target.get(node, zero), times(through, slope))
                users[node][user] = None
    for pivot in reversed(order):
        for node, slope in rows[pivot].items():
            values[pivot] = plus(values[pivot], times(slope, values[node]))
    return values


def _cheapest_first(nodes: list[Node], cost: Callable[[Node], int]) -> Iterator[Node]:
    """Markowitz's order, which keeps a large sparse system sparse. Costs change as nodes are taken."""
    heap = sorted((cost(node), number) for number, node in enumerate(nodes))
    while heap:
        earlier, number = heapq.heappop(heap)
        if (now := cost(nodes[number])) > earlier:
            heapq.heappush(heap, (now, number))
        else:
            yield nodes[number]
