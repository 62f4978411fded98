"""The chart as the textbooks draw it, and the deduction step by step."""

import functools
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

from attrs import frozen

from deduce import limits, notebook
from deduce.engine.chart import Chart
from deduce.hypergraph.edges import Hyperedge, Item
from deduce.hypergraph.graph import Hypergraph
from deduce.hypergraph.orders import RANKING
from deduce.rules.base import Constituent
from deduce.semirings import Semiring


@frozen
class ChartEntry:
    symbol: str
    start: int
    end: int
    value: Any
    internal: bool
    """Is it a word or the prefix of a long rule, which no tree shows as a node?"""
    pruned: bool
    back_pointer: tuple[str, ...] | None
    """The antecedents of its best derivation, if they were asked for."""


@frozen
class ChartTable:
    """Every item that was proved, with its value in one semiring."""

    words: Sequence[str]
    semiring: Semiring[Any]
    entries: Sequence[ChartEntry]

    def _repr_html_(self) -> str:
        return notebook.drawn_by("chart", "chart_html", self)


def chart_entries(
    graph: Hypergraph,
    semiring: Semiring[Any],
    back_pointers: bool,
    skip: Container[Item] = (),
    pruned: bool = False,
) -> Iterator[ChartEntry]:
    items = [item for item in graph.items() if isinstance(item, Constituent) and item not in skip]
    value = graph.values_of(items, semiring)
    best = graph.values_of(items, RANKING) if back_pointers else None
    for item in limits.timed(items):
        pointer = tuple(map(_short_name, _best_edge(graph.edges(item), best).antecedents)) if best else None
        yield ChartEntry(
            item.name,
            item.start,
            item.end,
            value(item),
            not isinstance(item.symbol, str),
            pruned,
            pointer,
        )


def _best_edge(edges: Sequence[Hyperedge], best: Callable[[Item], float]) -> Hyperedge:
    def score(edge: Hyperedge) -> float:
        return functools.reduce(
            RANKING.times, map(best, edge.antecedents), RANKING.lift(edge.logweight, None)
        )

    return max(edges, key=score)


def _short_name(item: Item) -> str:
    return f"{item.name}:{item.start}-{item.end}" if isinstance(item, Constituent) else str(item)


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
