"""A grammar's trees by the number of their words: a chart over words that could be anything."""

import math
from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.grammar.analysis import reached_from, useful
from deduce.grammar.binarize import ChartSymbol, Prefix, Production
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Word


class Lengths:
    """How many words each useful symbol can have, worked out one length at a time."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar, binarized = grammar, grammar.binarized
        wanted: set[ChartSymbol] = set(grammar.derived(useful))
        self.productions: dict[ChartSymbol, list[Production]] = {}
        for production in reversed(binarized.productions):  # a rule before its prefixes
            rule = production.rule
            if production.parent in wanted and (not rule or wanted.issuperset(rule.rhs)):
                self.productions.setdefault(production.parent, []).insert(0, production)
                wanted.update(child for child in production.children if isinstance(child, Prefix))
        self._parents: dict[ChartSymbol, list[ChartSymbol]] = {}
        for chain in binarized.chains:
            if chain.production.parent in wanted:
                self._parents.setdefault(chain.child, []).append(chain.production.parent)
        self._leaves: list[ChartSymbol] = [
            symbol for symbol in wanted if isinstance(symbol, Word) or symbol in grammar.tags
        ]
        self._symbols: list[set[ChartSymbol]] = [set(binarized.nullable)]
        self._lengths: dict[ChartSymbol, list[int]] = {}

    def symbols(self, length: int) -> set[ChartSymbol]:
        limits.LENGTH.check(length, f"a sentence of {length:,} words")
        while (next_length := len(self._symbols)) <= length:
            found = reached_from(self._without_chains(next_length), self._parents)
            self._symbols.append(found)
            for symbol in found:
                self._lengths.setdefault(symbol, []).append(next_length)
        return self._symbols[length]

    def _without_chains(self, length: int) -> list[ChartSymbol]:
        """The symbols that have so many words by a lexical or binary rule."""
        if length == 1:
            return self._leaves
        groups = self.productions.items()
        return [parent for parent, group in groups if any(any(self.splits(p, length)) for p in group)]

    def splits(self, production: Production, length: int) -> Iterator[int]:
        """The lengths of the left child at which both children have words."""
        if len(production.children) == 2:
            left, right = production.children
            yield from (
                k for k in self._lengths.get(left, ()) if k < length and right in self._symbols[length - k]
            )

    def of_sentences(self, longest: int | None = None) -> Iterator[int]:
        """The lengths that sentences have. A tree cannot be more than twice as long as its longest child."""
        length = last = 0
        while length <= max(2 * last, 1) and (longest is None or length <= longest):
            symbols = self.symbols(length)
            last = length if symbols else last
            if self.grammar.start in symbols:
                yield length
            length += 1


class LengthGraph(Hypergraph):
    """Items are (symbol, length). The goal is a sentence of any of the given lengths."""

    def __init__(self, lengths: Lengths, allowed: Sequence[int]) -> None:
        super().__init__(None)
        self._lengths, self._allowed = lengths, allowed

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        lengths, grammar = self._lengths, self._lengths.grammar
        if item is None:
            return [Hyperedge(((grammar.start, length),)) for length in self._allowed]
        symbol, length = item
        weight = (1.0 if isinstance(symbol, Word) else grammar.tags.get(symbol, 0.0)) if length == 1 else 0.0
        edges = [Hyperedge((), math.log(weight))] if weight else []
        for _, children, logweight, _ in lengths.productions.get(symbol, ()):
            divisions = [(k, length - k) for k in range(length + 1)] if len(children) == 2 else [(length,)]
            for division in divisions if children or not length else ():
                if all(child in lengths.symbols(k) for child, k in zip(children, division)):
                    edges.append(Hyperedge(tuple(zip(children, division)), logweight))
        return edges
