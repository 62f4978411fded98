"""The forest explorer: a page on which to narrow the parses down."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from deduce import limits
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import likeliest
from deduce.core.items import Constituent, Item, base_item, span_of
from deduce.errors import DeduceError, collecting_caveats
from deduce.forest.ambiguity import Alternative, Choice
from deduce.forest.forest import Forest
from deduce.forest.parses import Display
from deduce.forest.proofs import ProgramDisplay
from deduce.render import ambiguity
from deduce.render.pages import page, weight_of
from deduce.render.readings import difference
from deduce.render.values import counted, percent_text, printable
from deduce.semirings import INSIDE
from deduce.text.lattice import Lattice
from deduce.trees.tree import Tree

MOST_HYPEREDGES = 40_000
_MOST_READINGS, _MOST_CHOICES, _LEAST_SHARE = 8, 8, 0.01


def explorer_html(forest: Forest, most_hyperedges: int = MOST_HYPEREDGES) -> str:
    """Give a page on which to explore a forest. A larger one is cut to its likeliest items."""
    graph, floor = likeliest(forest._whole("the explorer"), most_hyperedges, "a page")
    useful = graph.useful()
    numbers = {item: number for number, item in enumerate(useful)}
    items = []
    for label, span, has_words, edges in limits.timed(_laid_out(useful, forest._display)):
        ways = [[weight_of(edge), *map(numbers.__getitem__, edge.antecedents)] for edge in edges]
        items.append([label and printable(label), *(span or (0, 0)), has_words, ways])
    notes = [forest.message or ""] if not forest else []
    if forest.pruned:
        notes.append("The search was pruned, so the sentence may have more parses than these.")
    if floor:
        whole = counted(forest.count(), "parse")
        notes.append(
            f"The forest was too large for a page, so it is cut to the items with a posterior above {floor:g}."
            f" The counts here are those of what is left; the whole forest has {whole}."
        )
    data = {"items": items, "goal": numbers.get(graph.goal)}
    return page("explorer", "Parses of", forest.words, notes, data | _overview(forest))


class _Node(NamedTuple):
    """An item as the page takes it."""

    label: str | None
    span: tuple[int, int] | None
    has_words: bool
    """Whether the words of its span are its leaves, where it has no antecedents."""
    edges: Sequence[Hyperedge]


def _laid_out(useful: Mapping[Item, Sequence[Hyperedge]], display: Display) -> Iterable[_Node]:
    if isinstance(display, ProgramDisplay):
        return _of_program(useful, display)
    return (
        _Node(
            bracket and bracket.label,
            span_of(base_item(item)),
            isinstance(base_item(item), Constituent),
            edges,
        )
        for (item, edges), bracket in zip(useful.items(), map(display.bracket, useful))
    )


def _of_program(useful: Mapping[Item, Sequence[Hyperedge]], display: ProgramDisplay) -> Iterator[_Node]:
    """The page goes by spans, from left to right. A program's other items get the span of what lies beneath them."""
    words = {item: leaf for item, edges in useful.items() if (leaf := display.leaf(item, edges[0]))}
    if not display.has_constituents:
        for item, edges in useful.items():
            yield _Node(
                None if item in words else display.proof_label(item), words.get(item), item in words, edges
            )
        return
    spans = words | {
        item: own for item in useful if (own := span_of(display.bracket(item) or base_item(item)))
    }
    fixed = set(spans)

    def hull(edge: Hyperedge) -> tuple[int, int] | None:
        parts = [spans[own] for own in edge.antecedents if own in spans]
        return (min(start for start, _ in parts), max(end for _, end in parts)) if parts else None

    for _ in range(2):  # antecedents come first, except in a cycle
        for item in limits.timed(item for item in useful if item not in fixed):
            for own in filter(None, map(hull, useful[item])):
                spans[item] = min(own[0], spans.get(item, own)[0]), max(own[1], spans.get(item, own)[1])
    for item, edges in useful.items():
        in_order = [
            e._replace(antecedents=tuple(sorted(e.antecedents, key=lambda a: spans.get(a, ()))))
            for e in edges
        ]
        for edge in in_order:
            parts = [spans[own] for own in edge.antecedents if own in spans]
            if any(left[1] > right[0] for left, right in itertools.pairwise(parts)):
                raise DeduceError(f"the page needs parts that lie side by side, and those of {item} overlap")
        bracket = display.bracket(item)
        yield _Node(bracket and bracket.label, spans.get(item), item in fixed, in_order)


def _overview(forest: Forest) -> dict[str, object]:
    """The likely readings and the open choices, if the parses have probabilities that tell them apart."""
    distinct = "brackets" if forest._display.bracket_cost else "trees"  # a trained model varies every label
    floor = forest._real_share() if math.isfinite(forest.value(INSIDE)) else 0.0
    found: dict[str, object] = {
        "realShare": floor,
        "distinct": distinct,
        "readings": [],
        "otherReadings": "",
        "choices": [],
    }
    if not floor or isinstance(forest._display.words, Lattice):
        return found
    with collecting_caveats():  # they are of alternatives too unlikely to be shown
        choices = [choice for choice in forest.ambiguity(floor) if not choice.is_of_items][:_MOST_CHOICES]
    parses = list(itertools.islice(forest.readings(distinct), _MOST_READINGS))
    if distinct != "trees":
        parses = sorted(
            (p for p in parses if p is parses[0] or (p.share or 0) >= _LEAST_SHARE),
            key=lambda p: -(p.share or 0),
        )
    if (rest := 1 - sum(parse.share or 0 for parse in parses)) > 1e-9:
        found["otherReadings"] = f"All the other readings together have {percent_text(rest)}."
    found["readings"] = [
        {
            "tree": [
                [printable(x.label)] if isinstance(x, Tree) else x and printable(x) for x in parse.tree.walk()
            ],
            "logprob": max(parse.logprob, -1e8),
            "share": percent_text(parse.share),
            "text": printable(difference(parse.tree, parses[0].tree) if place else "the likeliest reading"),
        }
        for place, parse in enumerate(parses)
    ]
    return found | {"choices": [_choice(choice, forest.words, floor) for choice in choices]}


def _choice(choice: Choice, words: Sequence[str], floor: float) -> dict[str, object]:
    shown = ambiguity.worth_showing(choice, floor)
    alternatives = [
        {
            "share": percent_text(own.probability),
            "text": printable(ambiguity.reading(choice, own.children, words)),
            "constraints": _constraints_for(choice, own, shown),
        }
        for own in shown
    ]
    return {"question": printable(ambiguity.heading(choice, words)), "alternatives": alternatives}


def _constraints_for(
    choice: Choice, own: Alternative, shown: Sequence[Alternative]
) -> list[dict[str, object]]:
    """Choose an alternative: require its children, and forbid those of the others that could stand above them."""
    required = dict.fromkeys([choice.bracket, *own.children], True)
    others = (child for other in shown for child in other.children if child not in required)
    forbidden = {
        b: False for b in others if not any(c.start <= b.start and b.end <= c.end for c in own.children)
    }
    return [
        {"label": printable(label), "start": start, "end": end, "required": is_required}
        for (label, start, end), is_required in (required | forbidden).items()
        if label and start < end
    ]
