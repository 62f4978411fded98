"""The steps of CKY or of Earley's algorithm as numbered productions, and their left corners as arrays."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from deduce.backends.earley.recognizer import AFTER_EMPTY, BEFORE_EMPTY, CORNER, LEFT, UNARY
from deduce.core.components import grounded
from deduce.core.items import Constituent, Item
from deduce.grammar.analysis import leaves
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.rules.cky import INFERENCES
from deduce.rules.dots import Dot, all_dots
from deduce.rules.dotted import Dotted


class NamedProduction(NamedTuple):
    """A production with the name of its inference rule."""

    parent: Any
    children: tuple[Any, ...]
    logweight: float
    rule: Hashable
    inference: str


class NumberedGrammar:
    """The productions that can be part of a tree. They are in the order in which `CKY.tie_break` has them."""

    def __init__(self, grammar: Grammar, productions: Sequence[NamedProduction]) -> None:
        symbols = [*grammar.binarized.symbols, *(production.parent for production in productions)]
        self.symbols: list[Any] = list(dict.fromkeys(symbols))
        self.numbers = numbers = {symbol: number for number, symbol in enumerate(self.symbols)}
        self._kinds = [Dotted if isinstance(symbol, Dot) else Constituent for symbol in self.symbols]
        words = [(leaf, ()) for leaf in leaves(grammar)]
        productive = grounded([*words, *(production[:2] for production in productions)])
        kept = (
            production._replace(
                parent=numbers[production.parent], children=_numbered(production.children, numbers)
            )
            for production in productions
            if all(child in productive for child in production.children)
        )
        self.productions = sorted(
            kept, key=lambda production: (len(production.children), production.children)
        )
        nullable = grounded(production[:2] for production in self.productions)
        self.empty: dict[int, list[int]] = {symbol: [] for symbol in nullable}
        """For each symbol that can be empty, the indexes of the productions by which it can."""
        for index, (parent, children, *_) in enumerate(self.productions):
            if all(child in nullable for child in children):
                self.empty[parent].append(index)
        corners = self._corners([numbers[leaf] for leaf, _ in words])
        self.corners = np.array([(-1, 0, 0, 0, 0), *sorted(corners)], CORNER)
        self.first_corner = np.searchsorted(self.corners["child"], np.arange(len(self.symbols) + 1))

    def _corners(self, words: Iterable[int]) -> list[tuple[int, int, int, int, int]]:
        """A `CORNER`'s label is the index of its production."""
        steps = [(parent, [child]) for parent, children, *_ in self.productions for child in children]
        has_words, corners = grounded([*((word, []) for word in words), *steps]), []
        for index, (parent, children, *_) in enumerate(self.productions):
            if len(children) == 1:
                corners.append((children[0], parent, UNARY, 0, index))
            elif children:
                left, right = children
                corners += [(right, parent, AFTER_EMPTY, left, index)] if left in self.empty else []
                corners += [(left, parent, BEFORE_EMPTY, right, index)] if right in self.empty else []
                corners += [(left, parent, LEFT, right, index)] if right in has_words else []
        return corners

    def left_corners(self) -> dict[int, list[int]]:
        """The symbols that each symbol's words can begin with, one step down."""
        below = defaultdict(list)
        for child, parent, *_ in self.corners[1:].tolist():
            below[parent].append(child)
        return below

    def items(self, rows: Array) -> list[Item]:
        """The item of each row of a symbol's number, a start and an end."""
        make, kinds, symbols = tuple.__new__, self._kinds, self.symbols  # twice as fast as the classes' own
        return [make(kinds[number], (symbols[number], start, end)) for number, start, end in rows.tolist()]


def _numbered(symbols: Iterable[Any], numbers: dict[Any, int]) -> tuple[int, ...]:
    return tuple(map(numbers.__getitem__, symbols))


def with_prefixes(grammar: Grammar) -> NumberedGrammar:
    """The steps of CKY."""
    productions = grammar.binarized.productions
    return NumberedGrammar(
        grammar, [NamedProduction(*own, INFERENCES[len(own.children)]) for own in productions]
    )


def with_dots(grammar: Grammar) -> NumberedGrammar:
    """The steps of Earley's algorithm. A dotted rule is a symbol, which is empty until its dot has moved."""
    productions = []
    for dot in all_dots(grammar):
        if not dot.before:
            productions.append(NamedProduction(dot, (), 0.0, None, "predict"))
        productions += (
            NamedProduction(moved, (dot, over), 0.0, None, "advance") for over, moved in dot.after.items()
        )
        if dot.rule:
            productions.append(NamedProduction(dot.lhs, (dot,), dot.rule.logweight, dot.rule, "complete"))
    return NumberedGrammar(grammar, productions)
