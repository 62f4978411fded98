"""A grammar with at most two children a rule, which has the same trees with the same weights.

    A -> B C D [w]    becomes    A -> <B C> D [w]    and    <B C> -> B C [1]

All rules that begin with B C share the prefix symbol <B C>, which never shows in a tree.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from deduce.grammar.rule import Rule, Symbol
from deduce.hypergraph.components import components, grounded
from deduce.hypergraph.equations import solve
from deduce.semirings import Semiring

T = TypeVar("T")


class Prefix:
    """The first children of some rules. There is one object for each prefix of a grammar."""

    __slots__ = ("first", "last")

    def __init__(self, first: "ChartSymbol", last: Symbol) -> None:
        self.first, self.last = first, last

    def symbols(self) -> list[Symbol]:
        backwards, rest = [self.last], self.first
        while isinstance(rest, Prefix):
            backwards.append(rest.last)
            rest = rest.first
        return [rest, *reversed(backwards)]

    def __repr__(self) -> str:
        return f"<{' '.join(map(str, self.symbols()))}>"


ChartSymbol = Symbol | Prefix


class Production(NamedTuple):
    parent: ChartSymbol
    children: tuple[ChartSymbol, ...]
    logweight: float
    rule: Rule | None
    """The rule as written, or None for the production of a prefix."""


class Chain(NamedTuple):
    """A parent over the same words as its child: by a unary rule, or with an empty sibling."""

    production: Production
    child: ChartSymbol
    empty: ChartSymbol | None = None


class Binarized:
    def __init__(self, rules: Sequence[Rule], tags: Iterable[str], start: str) -> None:
        """`rules` are those that are not lexical, and `tags` the left sides of those that are."""
        self.start = start
        self.tags = list(tags)
        self.productions: list[Production] = []
        self.prefixes: dict[tuple[ChartSymbol, Symbol], Prefix] = {}
        for rule in rules:
            children: tuple[ChartSymbol, ...] = rule.rhs
            if len(children) > 2:
                first: ChartSymbol = rule.rhs[0]
                for symbol in rule.rhs[1:-1]:
                    first = self.prefixes.get((first, symbol)) or self._new_prefix(first, symbol)
                children = (first, rule.rhs[-1])
            self.productions.append(Production(rule.lhs, children, rule.logweight, rule))

        self.empty = [production for production in self.productions if not production.children]
        self.unary: dict[ChartSymbol, list[Production]] = {}
        self.binary: dict[ChartSymbol, dict[ChartSymbol, list[Production]]] = {}
        for production in self.productions:
            children = production.children
            if len(children) == 1:
                self.unary.setdefault(children[0], []).append(production)
            elif children:
                self.binary.setdefault(children[0], {}).setdefault(children[1], []).append(production)

    def _new_prefix(self, first: ChartSymbol, last: Symbol) -> Prefix:
        prefix = self.prefixes[first, last] = Prefix(first, last)
        self.productions.append(Production(prefix, (first, last), 0.0, None))
        return prefix

    @cached_property
    def nullable(self) -> dict[ChartSymbol, int]:
        return grounded((p.parent, p.children) for p in self.productions) if self.empty else {}

    def empty_values(self, semiring: Semiring[T]) -> dict[ChartSymbol, T]:
        """The value of each nullable symbol over no words."""
        terms: dict[ChartSymbol, list[tuple[T, tuple[ChartSymbol, ...]]]] = {s: [] for s in self.nullable}
        for parent, children, logweight, rule in self.productions if terms else ():
            if all(child in terms for child in children):
                terms[parent].append((semiring.lift(logweight, rule), children))
        return solve(terms, terms.__getitem__, semiring)

    @cached_property
    def chains(self) -> list[Chain]:
        chains = [Chain(production, child) for child, group in self.unary.items() for production in group]
        for production in self.productions if self.nullable else ():
            if len(production.children) == 2:
                for child, sibling in (production.children, production.children[::-1]):
                    if sibling in self.nullable:
                        chains.append(Chain(production, child, sibling))
        return chains

    def chain_values(self, semiring: Semiring[T]) -> list[T]:
        """The value of each chain: that of its production, times that of its empty sibling."""
        empty = self.empty_values(semiring)
        return [
            semiring.times(
                semiring.lift(p.logweight, p.rule), semiring.one if sibling is None else empty[sibling]
            )
            for p, _, sibling in self.chains
        ]

    @cached_property
    def chain_components(self) -> list[list[ChartSymbol]]:
        """The symbols of chains, grouped into cycles, with children before parents."""
        children: dict[ChartSymbol, list[ChartSymbol]] = {}
        for chain in self.chains:
            children.setdefault(chain.production.parent, []).append(chain.child)
        return list(components(children, lambda symbol: children.get(symbol, ())))

    @cached_property
    def numbers(self) -> dict[ChartSymbol, int]:
        """A number for each symbol. The symbols of chains come first, in their order."""
        symbols = [symbol for component in self.chain_components for symbol in component]
        symbols += [self.start, *self.tags, *(production.parent for production in self.productions)]
        symbols += [child for production in self.productions for child in production.children]
        return {symbol: number for number, symbol in enumerate(dict.fromkeys(symbols))}

    @cached_property
    def symbols(self) -> list[ChartSymbol]:
        return list(self.numbers)
