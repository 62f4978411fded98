"""A page that steps through a deduction. Its values are all computed here, and its script only shows them."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from attrs import evolve

from deduce.core import agendas
from deduce.core.chart import Chart
from deduce.core.components import components
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import lifter
from deduce.core.items import Constituent, Item, Term, name_of, span_of
from deduce.core.orders import FLOORED, unfloored
from deduce.errors import DeduceError
from deduce.forest.cells import best_items
from deduce.forest.deduction import Loss
from deduce.forest.forest import Forest
from deduce.forest.parses import Display
from deduce.forest.trace import moments
from deduce.parser import Parser, Text
from deduce.render import captions
from deduce.render.cells import factor_text, times_sign
from deduce.render.chart_pictures import check_size
from deduce.render.pages import page, weight_of
from deduce.render.values import printable, probability_text, reported
from deduce.rules.dots import Dot
from deduce.rules.dotted import Dotted, Wanted
from deduce.search.cascade import Cascade
from deduce.semirings import BOOLEAN, VITERBI, Semiring

T = TypeVar("T")
MOST_STEPS, MOST_HYPEREDGES = 3000, 15_000
_MOST_RULES = 24  # in the name of one dotted item


def steps_html(parser: Parser, text: Text, semiring: Semiring[Any] = VITERBI, **constraints: Any) -> str:
    """A page that steps through `parser.trace(text)`."""
    parser._check_semiring(semiring)
    check_size(len(words := parser.words_or_lattice(parser.split(text))), bool(parser.wrapped.program))
    cascade = cast(Cascade, parser._traced(text, **constraints))
    chart, display, forest = cast(Chart, cascade.chart), cascade.display, Forest(cascade)
    if len(chart.popped) > MOST_STEPS or chart.hyperedges > MOST_HYPEREDGES:
        raise DeduceError(
            f"a deduction of {len(chart.popped):,} steps and {chart.hyperedges:,} ways is too long for a page, which"
            f" holds {MOST_STEPS:,} and {MOST_HYPEREDGES:,}; use a shorter sentence, or draw it with --format svg"
        )
    numbers = {item: number for number, item in enumerate(chart.popped | dict.fromkeys(chart.pushed))}
    left_out = (item for item in chart.pushed if item not in chart.popped)
    dropped = [item for item in left_out if parser.agenda.exhaustive or not agendas.admits(chart.queue, item)]
    reasons = dict(zip(dropped, map(printable, captions.drop_captions(cascade, dropped))))
    loss = _loss(parser, text, constraints) if cascade.pruned else None
    lost = loss and (loss.symbol, (loss.start, loss.end))
    caption = captions.semiring_caption(semiring)
    best = best_items(cascade) if caption.has_best else set()
    has_trees = any(map(display.bracket, numbers))
    items = [
        _item(item, chart.pushed[item][0], display, len(words))
        | {
            "best": item in best,
            "dropped": reasons.get(item),
            "lost": (name_of(item), span_of(item)) == lost,
            "helper": has_trees and not display.bracket(item) and captions.helper_caption(item),
        }
        for item in numbers
    ]
    data = {
        "items": items,
        "goal": numbers.get(chart.goal),
        "goalName": printable(_with_span(chart.goal)),
        "semiring": caption._asdict() | {"times": times_sign(semiring)},
        "hasValues": semiring is not BOOLEAN,
        "hasSets": any(isinstance(item, Dotted | Wanted) for item in numbers),
        "isPruned": cascade.pruned,
        "merits": list(dict.fromkeys(map(printable, captions.merit_captions(parser)))),
        "outcome": list(map(printable, captions.outcome_captions(cascade, chart, loss))),
        **_history(chart, semiring, numbers, display),
    }
    notes = [f"There is no parse: {forest.message}."] if forest.status == "unknown-word" else []
    return page("steps", "Chart of", words, notes, data)


def _loss(parser: Parser, text: Text, constraints: dict[str, Any]) -> Loss | None:
    """The first item that pruning lost of the best parse. The exact search may be too large for the agenda engine."""
    try:
        return evolve(parser, engine="auto").explain(text, **constraints)
    except DeduceError:  # there is no best parse to lose, or it cannot be found within the limits
        return None


def _item(item: Item, edge: Hyperedge, display: Display, length: int) -> dict[str, object]:
    bracket, leaf = display.bracket(item), display.leaf(item, edge)
    span = (item.position, item.position) if isinstance(item, Wanted) else leaf or span_of(item)
    span = span if span and 0 <= span[0] <= span[1] <= length else None
    return {
        "name": printable(_name(item)),
        "full": printable(str(item)),
        "label": bracket and printable(bracket.label),
        "span": span,
        # An item with a kind is listed under that, and not under its span.
        "kind": printable(item.kind) if isinstance(item, Term) else None if span else type(item).__name__,
        "isConstituent": isinstance(item, Constituent) or bool(leaf),
    }


def _name(item: Item) -> str:
    """An item's name, with its dotted rules written out."""
    match item:
        case Dotted(dot):
            return _whole_rules(dot)
        case Wanted(symbol):
            return f"{symbol}?"
        case Term(kind, arguments):
            return str(Term(kind, tuple(_whole_rules(a) if isinstance(a, Dot) else a for a in arguments)))
    return name_of(item)


def _with_span(item: Item) -> str:
    span = span_of(item)
    return f"{_name(item)} [{span[0]},{span[1]}]" if span else _name(item)


def _whole_rules(dot: Dot) -> str:
    at, rules = len(dot.before), list(itertools.islice(dot.rules(), _MOST_RULES + 1))
    sides = [" ".join(map(str, [*rule.rhs[:at], "•", *rule.rhs[at:]])) for rule in rules[:_MOST_RULES]]
    return f"{dot.lhs} -> {' | '.join(sides)}{' | …' if rules[_MOST_RULES:] else ''}"


def _history(
    chart: Chart, semiring: Semiring[T], numbers: dict[Item, int], display: Display
) -> dict[str, object]:
    """The hyperedges, and for each step those that it finds and the values that it changes."""
    estimate, edges, steps = agendas.estimate_in(chart.queue), list[dict[str, object]](), []
    known: dict[Item, list[tuple[int, Hyperedge]]] = {}
    values: dict[Item, T] = {}
    scores: dict[Item, float] = {}
    lift, lift_score = lifter(semiring), lifter(FLOORED)
    cycles = components(
        numbers, lambda item: [own for edge in chart.pushed[item] for own in edge.antecedents]
    )
    component = {item: number for number, cycle in enumerate(cycles) for item in cycle}

    def shown(value: T) -> str:
        return printable(factor_text(value, semiring))

    def rank(item: Item, edge: Hyperedge) -> tuple[Any, ...]:
        """A sort key, best first. A way round a cycle must lose a tie, or the best tree would have no end."""
        is_cyclic = any(component[own] == component[item] for own in edge.antecedents)
        score = _product(lift_score(item, edge), edge, scores, FLOORED)
        return -score, is_cyclic, 0 if is_cyclic else chart.tie_break(edge)

    def state(item: Item) -> dict[str, object]:
        ways = sorted(known[item], key=lambda way: rank(item, way[1]))
        return {
            "text": shown(values[item]),
            "value": reported(values[item], semiring),
            "ways": [[n, shown(_product(lift(item, edge), edge, values, semiring))] for n, edge in ways],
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
                    "word": (word := display.word(item, edge)) and printable(word),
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
        "priority": {
            "log": max(priority, -1e300),
            "text": probability_text(priority),
            "estimate": probability_text(outside) if outside else None,
        }
    }
