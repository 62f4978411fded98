"""A grammar with at most two children a rule, which has the same trees with the same weights.

    A -> B C D [w]    becomes    A -> <B C> D [w]    and    <B C> -> B C [1]

All rules that begin with B C share the prefix symbol <B C>, which never shows in a tree.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

from deduce.core.components import components, grounded
from deduce.core.equations import solve
from deduce.grammar.rule import LazySequence, Rule, Symbol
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
        """Binarise the `rules` that are not lexical. `tags` are the left sides of those that are."""
        self.start = start
        self.tags = list(tags)
        self.prefixes: dict[tuple[ChartSymbol, Symbol], Prefix] = {}
        self._rules = rules
        self.productions: Sequence[Production] = [p for rule in rules for p in self._productions(rule)]
        self.empty = [production for production in self.productions if not production.children]

    @classmethod
    def restored(
        cls,
        rules: Sequence[Rule],
        tags: Iterable[str],
        start: str,
        *,
        symbols: list[ChartSymbol],
        chains: Sequence[int],
        component_sizes: Sequence[int],
    ) -> "Binarized":
        """The binarised form of unary and binary rules whose order is known, without making them all."""
        binarized = cls((), tags, start)
        binarized._rules = rules
        binarized.productions = productions = LazySequence(partial(_production_at, rules), len(rules))
        binarized.symbols, binarized.numbers = symbols, {symbol: n for n, symbol in enumerate(symbols)}
        binarized.chains = [Chain(productions[n], productions[n].children[0]) for n in chains]
        bounds = pairwise(accumulate(component_sizes, initial=0))
        binarized.chain_components = [symbols[first:stop] for first, stop in bounds]
        return binarized

    def _productions(self, rule: Rule) -> Iterator[Production]:
        """The productions of a rule's new prefixes, and then its own."""
        children: tuple[ChartSymbol, ...] = rule.rhs
        if len(children) > 2:
            first: ChartSymbol = rule.rhs[0]
            for symbol in rule.rhs[1:-1]:
                if (pair := (first, symbol)) not in self.prefixes:
                    self.prefixes[pair] = Prefix(*pair)
                    yield Production(self.prefixes[pair], pair, 0.0, None)
                first = self.prefixes[pair]
            children = (first, rule.rhs[-1])
        yield Production(rule.lhs, children, rule.logweight, rule)

    @cached_property
    def unary(self) -> dict[ChartSymbol, list[Production]]:
        """The unary productions, by child."""
        unary: dict[ChartSymbol, list[Production]] = {}
        for production in self.productions:
            if len(production.children) == 1:
                unary.setdefault(production.children[0], []).append(production)
        return unary

    @cached_property
    def binary(self) -> dict[ChartSymbol, dict[ChartSymbol, list[Production]]]:
        """The binary productions, by left child and then by right child."""
        binary: dict[ChartSymbol, dict[ChartSymbol, list[Production]]] = {}
        for production in self.productions:
            if len(children := production.children) == 2:
                binary.setdefault(children[0], {}).setdefault(children[1], []).append(production)
        return binary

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
        siblings = (semiring.one if chain.empty is None else empty[chain.empty] for chain in self.chains)
        weights = (semiring.lift(production.logweight, production.rule) for production, _, _ in self.chains)
        return list(map(semiring.times, weights, siblings))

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

    def __getstate__(self) -> dict[str, object]:
        """Leave out the indexes. Without prefixes each production is a rule, and is quicker to make than to read."""
        state = {name: value for name, value in vars(self).items() if name not in ("unary", "binary")}
        if not self.prefixes:
            state["productions"] = LazySequence(partial(_production_at, self._rules), len(self._rules))
        return state


def _production_at(rules: Sequence[Rule], index: int) -> Production:
    rule = rules[index]
    return Production(rule.lhs, rule.rhs, rule.logweight, rule)
