"""A feature grammar as plain rules, with one symbol for each category that its rules can build.

There may be no end to these, so they are found by the fewest words that each needs. The rules up to some length give
all the sentences of that length, with their parses and weights, and the tools of plain grammars then apply.
"""

import functools
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import cast

from deduce import limits
from deduce.features.categories import Category, DottedRule, Unifier, key_of
from deduce.features.reader import FeatureRule
from deduce.features.structures import NAME
from deduce.grammar.grammar import Expansion, Grammar
from deduce.grammar.rule import Rule, Symbol, Word

_Symbol = Category | DottedRule | Word
_PAIRS_PER_RULE = 100  # how many steps may fail for each that the limit allows


def expansions(grammar: Grammar, unifier: Unifier) -> Iterator[Expansion]:
    """The plain rules up to each length in turn. The last, if there is one, is for every length."""
    found = _Found(grammar, unifier)
    for length in itertools.count():
        found.add_all_of(length)
        is_whole = length >= 2 * max(found.longest, 1)
        yield Expansion(math.inf if is_whole else length, functools.partial(found.grammar, len(found.rules)))
        if is_whole:
            return


class _Found:
    def __init__(self, grammar: Grammar, unifier: Unifier) -> None:
        self._grammar, self._unifier = grammar, unifier
        self.rules: dict[tuple[str, tuple[Symbol, ...]], Rule] = {}
        self.longest = 0
        """The most words that any symbol needs."""
        self._pairs = 0
        self._names: dict[_Symbol, Symbol] = {}
        self._hidden: list[str] = []
        self._start = self._new_hidden(unifier.start.structure[NAME])
        self._waiting: list[_Symbol] = []
        self._partials: dict[int, dict[str | Word, list[DottedRule]]] = defaultdict(lambda: defaultdict(list))
        self._children: dict[int, dict[str | Word, list[Category | Word]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def grammar(self, size: int) -> Grammar:
        """The grammar of the first rules. If none has a sentence, it has one rule that never ends."""
        rules = [
            Rule(self._start, [self._start] * 2) if not self._has_sentence(size) else None,
            *itertools.islice(self.rules.values(), size),
        ]
        grammar = self._grammar.with_rules(filter(None, rules), self._start)
        grammar.source, grammar.labels = self._grammar.source, dict.fromkeys(self._hidden)
        return grammar

    def _has_sentence(self, size: int) -> bool:
        return any(lhs == self._start for lhs, _ in itertools.islice(self.rules, size))

    def add_all_of(self, length: int) -> None:
        """Add the rules whose shortest trees have so many words."""
        for rule in self._grammar.rules if length < 2 else ():
            if isinstance(rule, FeatureRule) and len(rule.rhs) == length and (rule.word or not rule.rhs):
                self._add(self._unifier.of_axiom(rule), rule.rhs, rule)
        self._waiting += self._grammar.inline_words.values() if length == 1 else ()
        for split in range(1, length):
            for key, partials in self._partials[split].items():
                self._combine(partials, self._children[length - split][key])
        while self._waiting:
            self.longest = length
            if isinstance(symbol := self._waiting.pop(), DottedRule):
                self._partials[length][symbol.wanted].append(symbol)
                self._combine([symbol], self._children[0][symbol.wanted])
                continue
            self._children[length][key_of(symbol)].append(symbol)
            self._combine(
                [*self._unifier.initial_rules(key_of(symbol)), *self._partials[0][key_of(symbol)]], [symbol]
            )
            if isinstance(symbol, Category) and self._unifier.is_start(symbol):
                self.rules[self._start, (self._names[symbol],)] = Rule(self._start, [self._names[symbol]])

    def _combine(self, partials: list[DottedRule], children: list[Category | Word]) -> None:
        for partial in partials if children else ():
            limits.check_time()
            self._pairs += len(children)
            size = max(len(self.rules), self._pairs / _PAIRS_PER_RULE)
            limits.EXPANSION.check(size, f"{self._grammar.source}: writing out its categories")
            for child in children:
                if (result := self._unifier.after(partial, child)) is not None:
                    before = [self._names[partial]] if partial.dot else []
                    rhs = *before, self._names.get(child, child)
                    self._add(result, rhs, partial.rule.written if isinstance(result, Category) else None)

    def _add(
        self, symbol: Category | DottedRule, rhs: tuple[Symbol, ...], written: FeatureRule | None
    ) -> None:
        if symbol not in self._names:
            self._names[symbol] = (
                re.sub(r"\s", "␣", symbol)
                if isinstance(symbol, Category)
                else self._new_hidden(symbol.rule.lhs[NAME])
            )
            self._waiting.append(symbol)
        lhs = str(self._names[symbol])
        if (lhs, rhs) in self.rules:  # two written rules make this one, and each is a parse
            other = self._new_hidden(cast(Category, symbol).name)
            self.rules[lhs, (other,)] = Rule(lhs, [other])
            lhs = other
        self.rules[lhs, rhs] = (
            Rule(lhs, rhs, written.weight, line=written.line) if written else Rule(lhs, rhs)
        )

    def _new_hidden(self, name: str) -> str:
        self._hidden.append(f"{name}.{len(self._hidden)}")
        return self._hidden[-1]
