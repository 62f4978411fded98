"""The strings of a grammar's symbols: the shortest, all of each length, and random ones."""

import functools
import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from deduce import limits
from deduce.core.components import components
from deduce.grammar.analysis import reached_from
from deduce.grammar.binarize import ChartSymbol, Production
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol
from deduce.grammar.tools.lengths import Lengths

_MOST_CHOICES = 14
_Way = tuple[Production | None, Sequence[set[str]]]
"""A production, with the strings that each child has at one split. A word has no production."""


def by_length(string: Sequence[str]) -> tuple[int, Sequence[str]]:
    return len(string), string


class Shortest:
    """For each symbol that is part of a sentence, its shortest string, and the least that can stand around it."""

    def __init__(self, grammar: Grammar, leaves: Mapping[Symbol, Sequence[str]]) -> None:
        useful = [production for own in Lengths(grammar).productions.values() for production in own]
        self.leaves: Mapping[ChartSymbol, Sequence[str]] = dict(leaves.items())
        self.inside = {symbol: min(own, key=by_length) for symbol, own in self.leaves.items()}
        while self._shorten(reversed(useful)):
            limits.check_time()
        self.productions: dict[ChartSymbol, list[Production]] = defaultdict(list)
        for production in useful:
            if all(child in self.inside for child in production.children):
                self.productions[production.parent].append(production)
        self.outside: dict[ChartSymbol, tuple[str, str]] = {}
        waiting: list[tuple[int, tuple[str, str], int, ChartSymbol]] = [(0, ("", ""), 0, grammar.start)]
        arrival = itertools.count(1)
        while waiting and grammar.start in self.inside:
            _, (before, after), _, symbol = heapq.heappop(waiting)
            if symbol not in self.outside:
                self.outside[symbol] = before, after
                for _, children, *_ in self.productions[symbol]:
                    for at, child in enumerate(children):
                        around = before + self.of(children[:at]), self.of(children[at + 1 :]) + after
                        heapq.heappush(waiting, (sum(map(len, around)), around, next(arrival), child))
        self.chains: dict[ChartSymbol, list[ChartSymbol]] = defaultdict(list)
        """The children that can have all of a symbol's words."""
        for production, child, _ in grammar.binarized.chains:
            self.chains[production.parent] += [child] if child in self.outside else []

    def _shorten(self, productions: Iterable[Production]) -> bool:
        is_changed = False
        for parent, children, *_ in productions:
            if all(child in self.inside for child in children):
                string = self.of(children)
                if parent not in self.inside or by_length(string) < by_length(self.inside[parent]):
                    self.inside[parent], is_changed = string, True
        return is_changed

    def of(self, symbols: Iterable[ChartSymbol]) -> str:
        return "".join(map(self.inside.__getitem__, symbols))

    def sentence(self, symbol: ChartSymbol, string: str) -> str:
        """A shortest sentence in which a symbol has this string."""
        before, after = self.outside[symbol]
        return before + string + after

    def margin(self, symbol: ChartSymbol) -> int:
        """How much longer that sentence is than the string."""
        return sum(map(len, self.outside[symbol]))


class Enumeration:
    """All the strings of each symbol, by their length. A string that a symbol has in two ways is ambiguous."""

    def __init__(self, shortest: Shortest) -> None:
        self._shortest = shortest
        self._strings: dict[ChartSymbol, list[set[str]]] = {symbol: [] for symbol in shortest.outside}
        self._reported: set[tuple[object, ...]] = set()
        self.size = 0
        """How many strings it holds."""
        self._groups = list(components(self._strings, shortest.chains.__getitem__))

    def sentences(self, length: int, most: int, longest: float) -> Iterator[str]:
        """Find the strings of one length, from the lowest symbol up, and yield a sentence for each new ambiguity.

        It passes over a symbol that would take more than `most` steps, or whose sentences would be past `longest`.
        """
        for group in self._groups:
            limits.check_time()
            if (
                len(self._strings[group[0]]) != length
                or length + min(map(self._shortest.margin, group)) > longest
            ):
                continue
            for symbol in group:
                self._strings[symbol].append(set())
            if not self._fill(group, length, most):
                for symbol in group:
                    self._strings[symbol].pop()
                continue
            for symbol in group:
                self.size += len(self._strings[symbol][length])
                yield from (self._shortest.sentence(symbol, own) for own in self._ambiguous(symbol, length))

    def searched(self, longest: int) -> int:
        """The length up to which every sentence has been covered."""
        reached = (len(own) - 1 + self._shortest.margin(symbol) for symbol, own in self._strings.items())
        return min([longest, *reached])

    def _ways(self, symbol: ChartSymbol, length: int) -> list[_Way] | None:
        """The ways in which a symbol has strings of some length, or None if a child's are not known."""
        words = {own for own in self._shortest.leaves.get(symbol, ()) if len(own) == length}
        ways: list[_Way] = [(None, [words])]
        for production in self._shortest.productions[symbol]:
            children = production.children
            splits = [(k, length - k) for k in range(length + 1)] if len(children) == 2 else [(length,)]
            for split in splits if children or not length else ():
                parts = [self._known(child, own) for child, own in zip(children, split)]
                if not any(part is not None and not part for part in parts):
                    if None in parts:
                        return None
                    ways.append((production, [part for part in parts if part]))
        return ways

    def _known(self, symbol: ChartSymbol, length: int) -> set[str] | None:
        if length < len(self._shortest.inside[symbol]):
            return set()
        return self._strings[symbol][length] if length < len(self._strings[symbol]) else None

    def _fill(self, group: Sequence[ChartSymbol], length: int, most: int) -> bool:
        """Find the strings of some symbols that can rewrite as each other. False if that cannot be done."""
        is_changed = True
        while is_changed:
            is_changed = False
            for symbol in group:
                ways, own = self._ways(symbol, length), self._strings[symbol][length]
                if ways is None or sum(math.prod(map(len, parts)) for _, parts in ways) > most:
                    return False
                size = len(own)
                for _, parts in ways:
                    limits.check_time()
                    own |= _joined(parts)
                is_changed |= len(group) > 1 and len(own) > size
        return True

    def _ambiguous(self, symbol: ChartSymbol, length: int) -> Iterator[str]:
        """One string for each two productions that share some, and for each that shares some with itself."""
        ways = self._ways(symbol, length) or []
        if sum(math.prod(map(len, parts)) for _, parts in ways) == len(self._strings[symbol][length]):
            return
        firsts: dict[str, Production | None] = {}
        found: dict[tuple[object, ...], str] = {}
        for production, parts in ways:
            limits.check_time()
            for string in sorted((strings := _joined(parts)) & firsts.keys()):
                found.setdefault((symbol, id(firsts[string]), id(production)), string)
            firsts.update(dict.fromkeys(strings, production))
        yield from (string for key, string in found.items() if key not in self._reported)
        self._reported.update(found)


def _joined(parts: Sequence[set[str]]) -> set[str]:
    if len(parts) == 2:
        return {first + second for first in parts[0] for second in parts[1]}
    return set(parts[0]) if parts else {""}


def covering_sentences(shortest: Shortest) -> Iterator[str]:
    """A shortest sentence for each rule, and then for each recursive rule at the edge of each other."""
    rules: dict[ChartSymbol, list[Rule]] = {
        symbol: [production.rule for production in shortest.productions[symbol] if production.rule]
        for symbol in shortest.outside
    }
    below = functools.cache(lambda symbol: reached_from([symbol], shortest.chains))
    for rule in itertools.chain(*rules.values()):
        yield shortest.sentence(rule.lhs, shortest.of(rule.rhs))
    long_rules = [rule for own in rules.values() for rule in own if len(rule.rhs) > 1]
    for outer in long_rules:
        for at in (len(outer.rhs) - 1, 0):
            before, after = shortest.of(outer.rhs[:at]), shortest.of(outer.rhs[at + 1 :])
            for inner in (rule for rule in long_rules if rule.lhs in below(outer.rhs[at])):
                if outer.lhs in below(inner.rhs[0]) | below(inner.rhs[-1]):
                    yield shortest.sentence(outer.lhs, before + shortest.of(inner.rhs) + after)


def random_sentences(shortest: Shortest, seed: int) -> Iterator[str]:
    """Sentences in which one symbol makes a few free choices, and all else is as short as can be."""
    generator, symbols = random.Random(seed), [own for own in shortest.outside if shortest.productions[own]]
    while symbols:
        top, parts = generator.choice(symbols), []
        stack = [(top, generator.randint(3, _MOST_CHOICES))]
        while stack:
            symbol, choices = stack.pop()
            words, productions = shortest.leaves.get(symbol, ()), shortest.productions[symbol]
            option = generator.randrange(len(productions) + bool(words))
            if option == len(productions) or not choices:
                parts.append(generator.choice(words) if words and choices else shortest.inside[symbol])
                continue
            children = productions[option].children
            choices -= len(productions) + bool(words) > 1
            first = generator.randint(0, choices) if len(children) == 2 else choices
            shares = [
                (child, choices if _is_fixed(shortest, other) else own)
                for child, other, own in zip(children, children[::-1], (first, choices - first))
            ]
            stack += reversed(shares)
        yield shortest.sentence(top, "".join(parts))


def _is_fixed(shortest: Shortest, symbol: ChartSymbol) -> bool:
    """Whether a symbol is just a word, and so needs none of its parent's choices."""
    return not shortest.productions[symbol]
