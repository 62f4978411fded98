"""The dependency structure of a derivation or a tree. This is the definition of a reading."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from deduce.core.edges import Hyperedge
from deduce.core.items import Item
from deduce.forest.dependencies.heads import BARE, Heads
from deduce.forest.dependencies.well_formed import Phrases
from deduce.forest.parses import Display
from deduce.text.lattice import Lattice
from deduce.trees.punctuation import is_punctuation
from deduce.trees.tree import Bracket, Tree


class Child(NamedTuple):
    """A node or a word, as its parent sees it."""

    label: str
    start: int
    end: int
    head: int | None
    """Its head word. None if it has only punctuation, which depends on nothing."""
    verbs: tuple[int, ...] = ()
    """The words directly under it that are verbs, if its parent keeps them so."""
    kind: str = BARE
    """What `Phrases` calls it."""


class Structure(NamedTuple):
    """A row of children, and the dependencies beneath them. A word goes by the position where it starts."""

    children: tuple[Child, ...] = ()
    arcs: frozenset[tuple[int, int]] = frozenset()
    """Each word that has found its head, with that."""
    verbs: frozenset[int] = frozenset()
    words: frozenset[tuple[int, int, str]] = frozenset()
    """In a lattice, the start, the end and the text of each word that it takes."""

    @property
    def reading(self) -> "Structure":
        """What is left of a whole sentence's structure, whatever its root is called."""
        return self._replace(children=())


ILL_FORMED = Structure(verbs=frozenset([-1]))
"""Stands for every derivation that has an ill-formed phrase."""


class Structures:
    """Computes the structures of one sentence's derivations and trees."""

    def __init__(self, display: Display, heads: Heads, phrases: Phrases | None = None) -> None:
        self.display, self.heads, self._phrases = display, heads, phrases
        self.is_lattice = isinstance(display.words, Lattice)
        self.bracket = functools.cache(display.bracket)
        self._node = functools.cache(self._node_over)
        texts = enumerate(() if self.is_lattice else display.words)
        self._bare = [Child(BARE, at, at + 1, None if is_punctuation(text) else at) for at, text in texts]

    def of_step(self, item: Item, edge: Hyperedge, below: Sequence[Structure]) -> Structure:
        if (
            self.is_lattice
            and (word := self.display.word(item, edge))
            and (span := self.display.leaf(item, edge))
        ):
            child = Child(BARE, *span, None if is_punctuation(word) else span[0])
            below = [Structure((child,), words=frozenset([(*span, word)]))]
        return self.over(self.bracket(item), below)

    def of_tree(self, tree: Tree) -> Structure:
        """The structure of a tree over a row of words."""
        spans = tree.spans()

        def combine(node: Tree, below: list[Structure | str]) -> Structure:
            _, start, end = next(spans)  # a fold meets the nodes in the same order
            return self.over(
                Bracket(node.label, start, end), [own for own in below if not isinstance(own, str)]
            )

        return tree.fold(combine)

    def over(self, bracket: Bracket | None, parts: Sequence[Structure]) -> Structure:
        """The structure that some parts make together, under a node if there is one."""
        joined = parts[0] if parts else Structure()
        for part in parts[1:]:
            if joined is ILL_FORMED or part is ILL_FORMED:
                return ILL_FORMED
            joined = Structure(
                joined.children + part.children,
                joined.arcs | part.arcs,
                joined.verbs | part.verbs,
                joined.words | part.words,
            )
        if bracket is None or joined is ILL_FORMED:
            return joined
        if (node := self._node(bracket, joined.children)) is ILL_FORMED:
            return node
        return Structure(node.children, joined.arcs | node.arcs, joined.verbs | node.verbs, joined.words)

    def _node_over(self, bracket: Bracket, row: tuple[Child, ...]) -> Structure:
        """A node as a row of one, with the arcs and the verbs that it adds."""
        heads, (label, start, end) = self.heads, bracket
        nodes = [Bracket(child.kind, child.start, child.end) for child in row if child.label != BARE]
        if (kind := self._phrases.kind(bracket, nodes) if self._phrases else BARE) is None:
            return ILL_FORMED
        children = [(child, child.head) for child in self._with_words(bracket, row) if child.head is not None]
        if not children:
            return Structure((Child(*bracket, None, (), kind),) if start < end else ())
        _, head = min(
            (heads.rank(label, child.label, word, at == 0), word) for at, (child, word) in enumerate(children)
        )
        own = [word for child, word in children if child.label == BARE and heads.has_verbs(label)]
        return Structure(
            (Child(*bracket, head, tuple(own), kind),),
            frozenset((word, head) for _, word in children if word != head),
            frozenset(verb for child in row for verb in child.verbs if heads.keeps_verbs(label, child.label)),
        )

    def _with_words(self, bracket: Bracket, row: Sequence[Child]) -> list[Child]:
        """A node's children from left to right. In a row of words, those between them are children too."""
        children, at = [], max(bracket.start, 0)
        for child in sorted(row, key=lambda own: own[1:3]) if self.display.sorts else row:
            children += [*self._bare[at : child.start], child]
            at = max(at, child.end)
        return children + self._bare[at : bracket.end]
