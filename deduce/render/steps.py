"""A page that steps through a deduction. Its values are all computed here, and its script only shows them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from deduce.core import agendas
from deduce.core.chart import Chart
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import lifter
from deduce.core.items import Constituent, Item
from deduce.core.orders import FLOORED, unfloored
from deduce.errors import DeduceError
from deduce.forest.backpointers import Child
from deduce.forest.cells import best_items
from deduce.forest.parses import Display
from deduce.forest.trace import moments
from deduce.parser import Parser, Text
from deduce.render.cells import factor_text, times_sign
from deduce.render.chart_pictures import check_size
from deduce.render.pages import page, weight_of
from deduce.render.values import printable, probability_text, reported
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, VITERBI, Semiring

T = TypeVar("T")
MOST_STEPS, MOST_HYPEREDGES = 3000, 15_000


def steps_html(parser: Parser, text: Text, semiring: Semiring[Any] = VITERBI, **constraints: Any) -> str:
    """A page that steps through `parser.trace(text)`."""
    parser._check_semiring(semiring)
    check_size(len(words := parser.words_or_lattice(parser.split(text))), bool(parser.wrapped.program))
    deduction = parser._traced(text, **constraints)
    chart, display = cast(Chart, deduction.chart), deduction.display
    if len(chart.popped) > MOST_STEPS or chart.hyperedges > MOST_HYPEREDGES:
        raise DeduceError(
            f"a deduction of {len(chart.popped):,} steps and {chart.hyperedges:,} ways is too long for a page, which"
            f" holds {MOST_STEPS:,} and {MOST_HYPEREDGES:,}; use a shorter sentence, or draw it with --format svg"
        )
    numbers = {item: number for number, item in enumerate(chart.popped | dict.fromkeys(chart.pushed))}
    best = best_items(deduction)
    items = []
    for item in numbers:
        dropped = item not in chart.popped and (
            parser.agenda.exhaustive or not agendas.admits(chart.queue, item)
        )
        items.append(
            _item(item, chart.pushed[item][0], display, len(words))
            | {"best": item in best, "dropped": dropped}
        )
    data = {
        "items": items,
        "goal": numbers.get(chart.goal),
        "times": times_sign(semiring),
        "plus": "max" if semiring is VITERBI else "+" if semiring is INSIDE or semiring is COUNTING else "⊕",
        "hasValues": semiring is not BOOLEAN,
        **_history(chart, semiring, numbers),
    }
    notes = ["The search is pruned. The items that it drops are struck through."] if deduction.pruned else []
    return page("steps", "Chart of", words, notes, data)


def _item(item: Item, edge: Hyperedge, display: Display, length: int) -> dict[str, object]:
    (name, start, end), bracket = Child.of(item), display.bracket(item)
    start, end = (leaf := display.leaf(item, edge)) or (start, end)
    is_placed = start is not None and end is not None and 0 <= start <= end <= length
    return {
        "name": printable(name),
        "full": printable(str(item)),
        "label": bracket and printable(bracket.label),
        "span": [start, end] if is_placed else None,
        "isConstituent": isinstance(item, Constituent) or bool(leaf),
    }


def _history(chart: Chart, semiring: Semiring[T], numbers: dict[Item, int]) -> dict[str, object]:
    """The hyperedges, and for each step those that it finds and the values that it changes."""
    estimate, edges, steps = agendas.estimate_in(chart.queue), list[dict[str, object]](), []
    known: dict[Item, list[tuple[int, Hyperedge]]] = {}
    values: dict[Item, T] = {}
    scores: dict[Item, float] = {}
    lift, lift_score = lifter(semiring), lifter(FLOORED)

    def shown(value: T) -> str:
        return printable(factor_text(value, semiring))

    def state(item: Item) -> dict[str, object]:
        ways = sorted(known[item], key=lambda way: chart.tie_break(way[1]))
        winner = max(ways, key=lambda way: _product(lift_score(item, way[1]), way[1], scores, FLOORED))
        return {
            "text": shown(values[item]),
            "value": reported(values[item], semiring),
            "winner": winner[0],
            "products": {
                n: shown(_product(lift(item, edge), edge, values, semiring)) for n, edge in known[item]
            },
            **_priority(estimate, item, scores[item]),
        }

    for moment, ranked in zip(moments(chart, semiring), moments(chart, FLOORED)):
        values |= moment.values
        scores |= ranked.values
        first = len(edges)
        for item, edge in moment.found:
            known.setdefault(item, []).append((len(edges), edge))
            edges.append(
                {
                    "item": numbers[item],
                    "antecedents": [numbers[own] for own in edge.antecedents],
                    "conditions": [numbers[own] for own in edge.conditions],
                    "inference": printable(edge.inference),
                    "rule": None if edge.rule is None else printable(str(edge.rule)),
                    "weight": shown(lift(item, edge)),
                    "logweight": weight_of(edge),
                }
            )
        steps.append(
            {"found": [first, len(edges)], "changes": {numbers[item]: state(item) for item in moment.values}}
        )
    return {"edges": edges, "steps": steps}


def _product(weight: T, edge: Hyperedge, values: dict[Item, T], semiring: Semiring[T]) -> T:
    return functools.reduce(semiring.times, map(values.__getitem__, edge.antecedents), weight)


def _priority(estimate: Callable[[Item], float] | None, item: Item, score: float) -> dict[str, object]:
    if not estimate:
        return {}
    outside = estimate(item)
    priority = VITERBI.times(unfloored(score), outside)
    return {
        "priority": max(priority, -1e300),
        "estimate": (f"× {probability_text(outside)} = {probability_text(priority)}" if outside else ""),
    }
