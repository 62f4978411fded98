"""A forest as a networkx graph, and back. All attributes are plain values, so the graph can go through a file."""

import json
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import networkx
from attrs import field, frozen

from deduce import limits
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent, Item, base_item, span_of, symbol_of
from deduce.errors import DeduceError
from deduce.forest.deduction import Loss
from deduce.forest.parses import Display
from deduce.grammar.rule import Rule, Word
from deduce.rules.constraints import Constraints
from deduce.text.lattice import Arc, Lattice
from deduce.text.source import Source
from deduce.trees.tree import Bracket, Tree

_BYTES_PER_HYPEREDGE = 2500
_LARGEST_LOG = 700  # of a weight that a float holds with all its digits


def to_networkx(forest: Hypergraph, display: Display, pruned: bool) -> Any:
    hyperedges = forest.size()[1]
    limits.MEMORY.check(
        hyperedges * _BYTES_PER_HYPEREDGE / limits.MEGABYTE, f"a graph of {hyperedges:,} hyperedges"
    )
    useful, words = forest.useful(), display.words
    has_constituents = display.labels is not None or any(map(display.bracket, useful))
    graph = networkx.DiGraph(
        sentence=" ".join(words),
        pruned=pruned,
        words=json.dumps(list(words)),
        input="words" if not isinstance(words, Lattice) else "letters" if words.is_of_letters else "lattice",
        trees="proofs"
        if not has_constituents
        else "nested"
        if display.nests
        else "placed"
        if display.sorts
        else "listed",
        counts_derivations=display.counts_derivations,
        bracket_cost=float(display.bracket_cost),
    )
    names = {item: f"i{number}" for number, item in enumerate(useful)}
    for item, name in limits.timed(names.items()):
        base, bracket = base_item(item), display.bracket(item)
        span = dict(
            zip(
                ("start", "end"),
                (bracket and bracket[1:]) or span_of(base) or display.leaf(item, useful[item][0]) or (),
            )
        )
        symbol = {"symbol": str(symbol_of(base))} if isinstance(base, Constituent) or symbol_of(base) else {}
        node = (bracket and bracket.label) if has_constituents else display.proof_label(item)
        shown = {} if node is None else {"node": str(node)}
        graph.add_node(
            name, kind="item", label=str(base), goal=item == forest.goal, **symbol, **span, **shown
        )
    ways = ((item, edge) for item, edges in useful.items() for edge in edges)
    for number, (item, edge) in enumerate(limits.timed(ways)):
        graph.add_node(name := f"h{number}", **_attributes(item, edge, display))
        graph.add_edge(name, names[item])
        for antecedent in dict.fromkeys(edge.antecedents):
            # One item can fill several places, when it is empty.
            places = [at for at, own in enumerate(edge.antecedents) if own == antecedent]
            apart = {"positions": " ".join(map(str, places))} if places[-1] - places[0] >= len(places) else {}
            graph.add_edge(names[antecedent], name, position=places[0], times=len(places), **apart)
    return graph


def _attributes(item: Item, edge: Hyperedge, display: Display) -> dict[str, object]:
    attributes: dict[str, object] = {"kind": "hyperedge", "label": str(edge.rule or "")}
    attributes |= {"weight": _weight(edge.logweight), "arity": len(edge.antecedents)}
    if _LARGEST_LOG < abs(edge.logweight) < math.inf:
        attributes["logweight"] = edge.logweight
    if (leaf := display.leaf(item, edge)) and display.words:
        attributes["word"] = display.word(item, edge) or " ".join(display.words[slice(*leaf)])
    return attributes


def _weight(logweight: float) -> float:
    return math.exp(min(logweight, 709))


@frozen(cache_hash=True)
class GraphItem:
    """An item of a graph. It prints as its `label`."""

    id: Hashable
    label: str = field(eq=False)
    node: str | None = field(eq=False)
    start: int | None = field(eq=False)
    end: int | None = field(eq=False)
    is_leaf: bool = field(eq=False)

    def __str__(self) -> str:
        return self.label


class _Placed(NamedTuple):
    span: tuple[int, int]
    node: Tree | str


@frozen
class _GraphDisplay(Display):
    """Trees as a graph's attributes describe them."""

    trees: str = field(kw_only=True)

    @property
    def sorts(self) -> bool:  # type: ignore[override]
        return self.trees == "placed"

    def leaf(self, item: Item, edge: Hyperedge) -> tuple[int, int] | None:
        return (item.start, item.end) if item.is_leaf and not edge.antecedents else None

    def bracket(self, item: Item) -> Bracket | None:
        return (
            None if item.node is None or self.trees == "proofs" else Bracket(item.node, item.start, item.end)
        )

    def tree(self, root: Derivation) -> Tree | None:
        return None if self.trees == "proofs" else self._proof_tree(root)

    def _proof_tree(self, root: Derivation) -> Tree:
        for step in reversed(list(root.steps())):
            item, parts = step.item, [part for child in step.children for part in child.nodes or ()]
            if leaf := self.leaf(item, step.edge):
                word = self.word(item, step.edge)
                parts = [_Placed(leaf, word)] if word else self._words_in(*leaf)
            if self.sorts and item.node is not None:
                parts = self._in_place(parts, item.start, item.end)
            node = None if item.node is None else Tree(item.node, [part.node for part in parts])
            step.nodes = (_Placed((item.start, item.end), node),) if node else tuple(parts)
        tops = [part.node for part in root.nodes or ()]
        return tops[0] if len(tops) == 1 and isinstance(tops[0], Tree) else Tree("goal", tops)

    def _words_in(self, start: int, end: int) -> list[_Placed]:
        return [
            _Placed((at, at + 1), self.words[at]) for at in range(max(start, 0), min(end, len(self.words)))
        ]

    def _in_place(self, parts: list[_Placed], start: int, end: int) -> list[_Placed]:
        """A program's children go by their positions, and the words between them are children too."""
        between = [] if isinstance(self.words, Lattice) else self._words_in(start, end)
        between = [word for word in between if not any(i <= word.span[0] < j for (i, j), _ in parts)]
        return sorted(parts + between, key=lambda part: part.span)


@frozen(eq=False)
class GivenForest:
    """The deduction behind a forest that was not searched for, but read from a graph."""

    table: Mapping[Item, Sequence[Hyperedge]]
    goal: Item
    display: Display
    pruned: bool
    parses: Hypergraph = field(init=False)
    exhaustive, max_memory, program = True, None, None

    @parses.default
    def _trimmed(self) -> Hypergraph:
        return Stored.trimmed(self.goal, lambda item: self.table.get(item, ()))

    def __reduce__(self) -> tuple[Any, ...]:
        return GivenForest, (self.table, self.goal, self.display, self.pruned)

    @property
    def chart(self) -> Hypergraph:
        return self.parses

    def by_thresholds(self) -> "list[GivenForest]":
        return [self]

    def work(self) -> Stats:
        return Stats(0, 0, 0)

    coarse_work = work

    def is_last_resort(self, best: Derivation) -> bool:
        return False

    def failure(self) -> tuple[str, str]:
        return "no-parse", "the graph has no proof of its goal"

    def failure_in(self, source: Source) -> tuple[str, str]:
        return self.failure()

    def explain(self, only_gold: Constraints | None = None) -> Loss | None:
        return None

    def losses(self, items: Sequence[Item]) -> Iterator[Loss | None]:
        return iter([None] * len(items))


def from_networkx(graph: Any) -> GivenForest:
    if not isinstance(graph, networkx.DiGraph) or not {"words", "input", "trees"} <= graph.graph.keys():
        raise DeduceError(
            "expected a directed graph as to_networkx gives it, with the attributes of the graph itself"
        )
    about, nodes = graph.graph, graph.nodes
    for name, kind in nodes(data="kind"):
        if kind not in ("item", "hyperedge"):
            raise DeduceError(f"the node {name} needs the kind 'item' or 'hyperedge', not {kind!r}")
        if alike := [own for own in graph.successors(name) if nodes[own].get("kind") == kind]:
            raise DeduceError(f"the arc from {name} to {alike[0]} must join an item and a hyperedge")
    items = {name: _item(graph, name) for name, kind in limits.timed(nodes(data="kind")) if kind == "item"}
    if len(goals := [item for name, item in items.items() if nodes[name].get("goal")]) > 1:
        raise DeduceError(f"only one item can be the goal, and both {goals[0].id} and {goals[1].id} are")
    table: dict[Item, list[Hyperedge]] = {item: [] for item in items.values()}
    arcs = set[Arc]()
    for name, node in limits.timed((name, node) for name, node in nodes(data=True) if name not in items):
        antecedents = _antecedents(graph, name)
        if len(antecedents) < node.get("arity", 0):  # it has lost one
            continue
        for item in map(items.__getitem__, graph.successors(name)):
            rule: Hashable = node.get("label") or None
            if "word" in node and about["input"] != "words":
                rule = Rule(item.node or item.label, [Word(node["word"])])
                arcs.add(Arc(item.start, item.end, node["word"]))
            table[item].append(Hyperedge(tuple(map(items.get, antecedents)), _logweight(name, node), rule))
    words: Sequence[str] = tuple(json.loads(about["words"]))
    if about["input"] != "words":
        words = Lattice.over_letters(words, sorted(arcs))
        words.is_of_letters = about["input"] == "letters"
    display = _GraphDisplay(
        words,
        None if about["trees"] == "proofs" else {},
        about.get("bracket_cost", 0.0),
        one_each=not about.get("counts_derivations"),
        nests=about["trees"] == "nested",
        trees=about["trees"],
    )
    return GivenForest(table, goals[0] if goals else None, display, bool(about.get("pruned")))


def _item(graph: Any, name: Hashable) -> Any:
    node, is_leaf = graph.nodes[name], any("word" in graph.nodes[own] for own in graph.predecessors(name))
    if "weight" in node:
        raise DeduceError(
            f"the item {name} has a weight, but only hyperedges can; weigh those that lead to it"
        )
    needs_span = is_leaf or ("node" in node and graph.graph["trees"] != "proofs")
    if needs_span and not (isinstance(node.get("start"), int) and isinstance(node.get("end"), int)):
        raise DeduceError(f"the item {name} is a part of a tree, so it needs a start and an end")
    return GraphItem(
        name, node.get("label", str(name)), node.get("node"), node.get("start"), node.get("end"), is_leaf
    )


def _antecedents(graph: Any, name: Hashable) -> list[Hashable]:
    placed: list[tuple[int, Hashable]] = []
    for antecedent, _, arc in graph.in_edges(name, data=True):
        first = arc.get("position", len(placed))
        places = arc["positions"].split() if "positions" in arc else range(first, first + arc.get("times", 1))
        placed += [(int(at), antecedent) for at in places]
    return [antecedent for _, antecedent in sorted(placed, key=lambda pair: pair[0])]


def _logweight(name: Hashable, node: Mapping[str, Any]) -> float:
    weight = node.get("weight", 1.0)
    if "logweight" in node and node.get("weight") in (None, _weight(node["logweight"])):
        return float(node["logweight"])
    if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
        raise DeduceError(
            f"the weight of the hyperedge {name} must be a finite number, 0 or more, not {weight!r}"
        )
    return math.log(weight) if weight else -math.inf
