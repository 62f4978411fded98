"""The forest explorer: a page on which to narrow the parses down. Its script computes all that follows a choice."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from deduce import limits
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, likeliest
from deduce.core.items import Constituent, Item, base_item, span_of
from deduce.errors import DeduceError, collecting_caveats
from deduce.forest.ambiguity import REAL_SHARE
from deduce.forest.dependencies.readings import DependencyReadings
from deduce.forest.forest import Forest
from deduce.forest.parses import ROOT_LABEL, Display
from deduce.forest.proofs import ProgramDisplay
from deduce.render.pages import page, weight_of
from deduce.render.values import counted, latex_text, printable
from deduce.text.lattice import Lattice
from deduce.trees.brackets import escape

MOST_HYPEREDGES = 40_000
_MOST_READINGS = 24
_Table = Mapping[Item, Sequence[Hyperedge]]


def explorer_html(forest: Forest, most_hyperedges: int = MOST_HYPEREDGES) -> str:
    """Give a page on which to explore a forest. A larger one is cut to its likeliest items."""
    graph, floor = likeliest(forest._whole("the explorer"), most_hyperedges, "a page")
    useful, display = graph.useful(), forest._display
    nodes = dict(zip(useful, limits.timed(_laid_out(useful, display))))
    noun = "derivation" if forest.counts_derivations else "parse"
    notes = [forest.message or ""] if not forest else []
    if forest.pruned:
        notes.append(f"The search was pruned, so the sentence may have more {noun}s than these.")
    if floor:
        notes.append(
            f"The forest was too large for a page, so it is cut to the items with a posterior above {floor:g}."
            f" The counts here are those of what is left; the whole forest has {counted(forest.count(), noun)}."
        )
    items, numbers = _items(nodes, display, lambda item: item)
    words = [arc.word for arc in display.words.arcs] if isinstance(display.words, Lattice) else forest.words
    texts = [*words, *(node.label for node in nodes.values() if node.label)]
    data: dict[str, object] = {
        "items": items,
        "goal": numbers.get(graph.goal),
        "noun": noun,
        "rootLabel": ROOT_LABEL,
        "realShare": REAL_SHARE,
        "spellings": [[printable(text), escape(text), latex_text(text)] for text in dict.fromkeys(texts)],
        "readings": _readings(forest, graph, nodes, most_hyperedges),
    }
    return page("explorer", "Parses of", forest.words, notes, data)


class _Node(NamedTuple):
    """An item as the page takes it."""

    label: str | None
    span: tuple[int, int] | None
    has_words: bool
    """Whether the words of its span are its leaves, where it has no antecedents."""
    edges: Sequence[Hyperedge]


def _items(
    nodes: Mapping[Item, _Node], display: Display, original: Callable[[Item], Item]
) -> tuple[list[list[object]], dict[Item, int]]:
    """Items as `forest.js` takes them, and their numbers. In a lattice, each word that a step takes is an item too."""
    numbers = {item: number for number, item in enumerate(nodes)}
    items: list[list[object]] = []
    words: list[list[object]] = []
    for item, (label, span, has_words, edges) in limits.timed(nodes.items()):
        ways = [[weight_of(edge), *map(numbers.__getitem__, edge.antecedents)] for edge in edges]
        for way, edge in zip(ways, edges):
            if word := display.word(original(item), edge):
                way.append(len(nodes) + len(words))
                words.append([None, *(span or (0, 0)), printable(word), [[0]]])
        items.append([label and printable(label), *(span or (0, 0)), has_words, ways])
    return items + words, numbers


def _readings(
    forest: Forest, graph: Hypergraph, nodes: Mapping[Item, _Node], most_hyperedges: int
) -> dict[str, object] | None:
    """A trained model's readings by dependencies, each as the goal of a forest that has only its derivations.

    So the script needs no head rules to weigh them anew after a choice.
    """
    display = forest._display
    if not (forest and display.is_trained and display.nests) or isinstance(display.words, Lattice):
        return None
    parts: dict[Item, _Node] = {}
    found = []
    with collecting_caveats() as caveats:
        readings = DependencyReadings([lambda: graph], 0, display, forest._head_rules).graphs()
    if caveats:  # the head rules do not fit, so the page lists trees
        return None
    with collecting_caveats():  # they are of readings too unlikely to be shown
        for parse, own in itertools.islice(readings, _MOST_READINGS):
            parts |= {part: nodes[part[0]]._replace(edges=own.edges(part)) for part in own.items()}
            found.append((own.goal, printable(parse.difference or "the reading of the best parse")))
            if sum(len(part.edges) for part in parts.values()) > 2 * most_hyperedges:
                break
    items, numbers = _items(parts, display, lambda part: part[0])
    return {"items": items, "listed": [{"goal": numbers[goal], "text": text} for goal, text in found]}


def _laid_out(useful: _Table, display: Display) -> Iterable[_Node]:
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


def _of_program(useful: _Table, display: ProgramDisplay) -> Iterator[_Node]:
    """The page goes by spans, from left to right. A program's other items get the span of what lies beneath them."""
    words = {item: leaf for item, edges in useful.items() if (leaf := display.leaf(item, edges[0]))}
    if not display.has_constituents:
        for item, edges in useful.items():
            yield _Node(display.proof_label(item), words.get(item), item in words, edges)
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
