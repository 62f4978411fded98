"""A deduction step by step."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from attrs import frozen

from deduce import limits
from deduce.core.chart import Chart
from deduce.core.edges import Hyperedge
from deduce.core.equations import solve
from deduce.core.hypergraph import lifter
from deduce.core.items import Item
from deduce.semirings import Semiring


@frozen
class TraceStep:
    """An item entering the chart, with every way in which it was proved. Items are numbered from 1."""

    number: int
    item: Item
    proofs: Sequence[tuple[Hyperedge, tuple[int, ...], tuple[int, ...]]]
    """Each hyperedge, with the numbers of its antecedents and of its side conditions."""


def trace(chart: Chart) -> Iterator[TraceStep]:
    numbers = {item: number for number, item in enumerate(chart.popped, 1)}
    for item, number in limits.timed(numbers.items()):
        proofs = [
            (edge, tuple(numbers[a] for a in edge.antecedents), tuple(numbers[c] for c in edge.conditions))
            for edge in chart.pushed[item]
        ]
        yield TraceStep(number, item, proofs)


class Moment(NamedTuple):
    """What changes when an item enters the chart."""

    found: Sequence[tuple[Item, Hyperedge]]
    """The hyperedges of which it is the last premise to come, each with its consequent."""
    values: dict[Item, Any]
    """Of those consequents, and of all that has been built on them."""


def moments(chart: Chart, semiring: Semiring[Any]) -> Iterator[Moment]:
    """What the axioms change in the chart, and then what each step of the trace does."""
    numbers = {item: number for number, item in enumerate(chart.popped, 1)}
    found: list[list[tuple[Item, Hyperedge]]] = [[] for _ in range(len(numbers) + 1)]
    for item, edges in chart.pushed.items():
        for edge in edges:
            found[max(map(numbers.__getitem__, edge.antecedents + edge.conditions), default=0)].append(
                (item, edge)
            )
    terms: dict[Item, list[tuple[Any, tuple[Item, ...]]]] = {}
    users: dict[Item, list[Item]] = {}
    values: dict[Item, Any] = {}
    lift = lifter(semiring)
    for new in found:
        for item, edge in new:
            terms.setdefault(item, []).append((lift(item, edge), edge.antecedents))
            for antecedent in edge.antecedents:
                users.setdefault(antecedent, []).append(item)
        stale = {item: terms[item] for item in _reached([item for item, _ in new], users)}
        values |= (changed := _solved(stale, values, semiring))
        yield Moment(new, changed)


def _solved(stale: dict[Item, Any], known: dict[Item, Any], semiring: Semiring[Any]) -> dict[Item, Any]:
    solved = solve(stale, lambda item: stale.get(item) or [(known[item], ())], semiring)
    return {item: solved[item] for item in stale}


def _reached(waiting: list[Item], users: dict[Item, list[Item]]) -> dict[Item, None]:
    reached: dict[Item, None] = {}
    for item in waiting:
        if item not in reached:
            reached[item] = None
            waiting += users.get(item, ())
    return reached
