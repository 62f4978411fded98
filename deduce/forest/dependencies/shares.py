"""The total weight of the derivations that have a given reading.

This is the inside algorithm, over the items whose spans the reading allows. The reading tells each node's head word.
Which child has that word is found only further down, so a node guesses that child's rank, and its hidden items carry
the guess: the child with the head word must have that rank, and every other a worse one.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from deduce.core.edges import Derivation, Hyperedge
from deduce.core.equations import solve
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Item, base_item, span_of
from deduce.forest.dependencies.heads import BARE, Rank
from deduce.forest.dependencies.structures import Structure, Structures
from deduce.semirings import INSIDE
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Bracket

_NO_HEAD, _SEVERAL_HEADS = -1, -2


class _Parent(NamedTuple):
    """What the children of a node must fit."""

    label: str
    first: int
    """Its first word."""
    head: int
    rank: Rank
    has_verbs: bool


Part = tuple[Item, int, _Parent | bool]
"""An item, a number for what the reading says of its span, and its parent or else whether its words are verbs."""


class ReadingSums:
    """Readings have most of their parts in common, so the values are kept from one to the next."""

    def __init__(self, graph: Hypergraph, structures: Structures) -> None:
        self._graph, self._display, self._heads = graph, structures.display, structures.heads
        self._bracket, self._edges = structures.bracket, functools.cache(graph.edges)
        self._is_word = [not is_punctuation(word) for word in self._display.words]
        self._span = functools.cache(lambda item: span_of(base_item(item)) or (0, len(self._is_word)))
        self._holders = functools.cache(self._holders_of)
        self._known: dict[Part, float] = {}
        self._numbers: dict[tuple[object, ...], int] = {}

    def log_total(self, reading: Structure) -> float:
        if (whole := self._goal_for(reading)) not in self._known:
            self._known |= solve([whole], self._terms, INSIDE)
        return self._known[whole]

    def derivations(self, reading: Structure) -> Hypergraph:
        """The hypergraph of a reading's derivations. Its items are `Part`s."""

        def edges(part: Part) -> list[Hyperedge]:
            return [edge._replace(antecedents=tuple(parts)) for edge, parts in self._hyperedges(part)]

        return Stored.trimmed(self._goal_for(reading), edges)

    def _goal_for(self, reading: Structure) -> Part:
        """Make a reading the one that is asked about, and give its goal."""
        heads = dict(reading.arcs)
        self._wanted = [(heads.get(at, _NO_HEAD), at in reading.verbs) for at in range(len(self._is_word))]
        self._over = functools.cache(self._read_span)
        return self._graph.goal, self._over(0, len(self._is_word))[0], False

    def _read_span(self, start: int, end: int) -> tuple[int, int]:
        """A number for what the reading says of a span, and the one word in it whose head lies outside."""
        wanted = self._wanted[start:end]
        tops = [
            at for at, (head, _) in enumerate(wanted, start) if self._is_word[at] and not start <= head < end
        ]
        number = self._numbers.setdefault(tuple(wanted), len(self._numbers))
        return number, tops[0] if len(tops) == 1 else _SEVERAL_HEADS if tops else _NO_HEAD

    def _terms(self, part: Part) -> Iterator[tuple[float, list[Part]]]:
        known = self._known
        for edge, parts in self._hyperedges(part):
            if (logweight := edge.logweight + sum([known[own] for own in parts if own in known])) > -math.inf:
                yield logweight, [own for own in parts if own not in known]

    def _hyperedges(self, part: Part) -> Iterator[tuple[Hyperedge, list[Part]]]:
        item, _, above = part
        for parent in self._guesses(item, node, bool(above)) if (node := self._bracket(item)) else [above]:
            for edge in self._edges(item):
                if (parts := self._parts(item, edge, parent)) is not None:
                    yield edge, parts

    def _guesses(self, item: Item, node: Bracket, has_verbs: bool) -> list[_Parent | bool]:
        """The node as a parent, once for each rank that its head child may have."""
        if (head := self._over(node.start, node.end)[1]) == _NO_HEAD:
            return [False]
        first = self._is_word.index(True, node.start)
        ranks = {
            self._heads.rank(node.label, own, head, start <= first)
            for own, start in self._holders(item, head)
        }
        return [_Parent(node.label, first, head, rank, has_verbs) for rank in sorted(ranks)]

    def _holders_of(self, node: Item, word: int) -> set[tuple[str, int]]:
        """The label and the start of each child of a node that can have some word."""
        found, hidden, seen = set(), [node], {node}
        for item in hidden:
            for edge in self._edges(item):
                found |= set() if edge.antecedents else {(BARE, word)}
                for own in edge.antecedents:
                    if (span := self._span(own))[0] <= word < span[1]:
                        if bracket := self._bracket(own):
                            found.add((bracket.label, bracket.start))
                        elif own not in seen:
                            seen.add(own)
                            hidden.append(own)
        return found

    def _parts(self, item: Item, edge: Hyperedge, parent: _Parent | bool) -> list[Part] | None:
        """What a step asks of its antecedents, or None if the reading rules it out."""
        parts: list[Part] = []
        if not edge.antecedents and isinstance(parent, _Parent):
            words = (at for at in range(*self._display.leaf(item, edge) or (0, 0)) if self._is_word[at])
            if not all(
                self._fits(parent, BARE, at, at) and self._wanted[at][1] == parent.has_verbs for at in words
            ):
                return None
        for own in edge.antecedents:
            number, head = self._over(*self._span(own))
            if not (child := self._bracket(own)):
                parts.append((own, number, parent))
            elif head == _NO_HEAD or not isinstance(parent, _Parent):
                parts.append((own, number, False))
            elif head != _SEVERAL_HEADS and self._fits(parent, child.label, child.start, head):
                has_verbs = self._heads.has_verbs(child.label) and self._heads.keeps_verbs(
                    parent.label, child.label
                )
                parts.append((own, number, has_verbs))
            else:
                return None
        return parts

    def _fits(self, parent: _Parent, label: str, start: int, head: int) -> bool:
        if head != parent.head and self._wanted[head][0] != parent.head:
            return False
        rank = self._heads.rank(parent.label, label, head, start <= parent.first)
        return rank == parent.rank if head == parent.head else rank > parent.rank


def of_items(root: Derivation) -> Derivation:
    """A derivation of `Part`s as one of their items."""

    def step(part: Part, edge: Hyperedge, children: list[Derivation]) -> Derivation:
        return Derivation(
            part[0], edge._replace(antecedents=tuple(own[0] for own in edge.antecedents)), children
        )

    return root.fold(step)
