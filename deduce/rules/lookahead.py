"""Look-ahead: what an item should wait for at each position, judging by the words to its right.

    A -> α • B β waits for B at j    if B can begin at j, and A -> α B • β can be finished from further on
    B can begin at j                 if it is the next word or its tag, or B -> • γ waits for something at j

This leaves out only items that lead to no parse. A symbol that can be empty is always waited for.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from deduce import limits
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Symbol
from deduce.grammar.sentence import Sentence
from deduce.rules.base import GrammarRuleSet
from deduce.rules.dots import Dot, all_dots

LEAST_RULES = 200  # a smaller grammar has little to save, and its counts of work should match a textbook's
Awaited = Sequence[tuple[Symbol, int]]


class _Moves:
    """The moves of a grammar's dots, indexed by the symbol that each passes."""

    def __init__(self, grammar: Grammar) -> None:
        self.nullable = grammar.nullable
        self.over: dict[Symbol, list[tuple[Dot, Dot]]] = {}
        """For each symbol, the dots before and after it."""
        dots = all_dots(grammar)
        for dot in dots:
            for symbol, moved in dot.after.items():
                self.over.setdefault(symbol, []).append((dot, moved))
        self.ends = {dot for dot in dots if dot.rule}

    def waiting(self, word: Sequence[Symbol], position: int, finishable: set[Dot]) -> dict[Dot, Awaited]:
        waiting: dict[Dot, list[tuple[Symbol, int]]] = defaultdict(list)
        symbols = list(dict.fromkeys([*word, *self.nullable]))
        seen = set(symbols)
        for symbol in symbols:
            awaited, can_be_empty = (symbol, position), symbol in self.nullable
            for dot, moved in self.over.get(symbol, ()):
                if can_be_empty or moved in finishable:
                    waiting[dot].append(awaited)
                    if not dot.before and dot.lhs not in seen:
                        seen.add(dot.lhs)
                        symbols.append(dot.lhs)
        return dict(waiting)


class _Corners:
    """The left-corner relation of a grammar."""

    def __init__(self, grammar: Grammar) -> None:
        self._nullable = grammar.nullable
        self._above: dict[Symbol, set[Symbol]] = defaultdict(set)
        self._begun: dict[tuple[Symbol, ...], set[Hashable]] = {}
        for rule in grammar.phrasal:
            for symbol in rule.rhs:
                self._above[symbol].add(rule.lhs)
                if symbol not in self._nullable:
                    break

    def begun_by(self, word: tuple[Symbol, ...]) -> set[Hashable]:
        if word not in self._begun:
            found, new = set(word), set(word)
            while new := set[Symbol]().union(*(self._above.get(symbol, ()) for symbol in new)) - found:
                found |= new
            self._begun[word] = {*found, *self._nullable}
        return self._begun[word]


def is_worth_looking_ahead(sentence: Sentence) -> bool:
    """Whether the grammar is large, and nobody wants the items that lead nowhere."""
    return len(sentence.grammar.phrasal) >= LEAST_RULES and not sentence.whole


def _looks_ahead(rule_set: GrammarRuleSet) -> bool:
    """Whether a rule set looks ahead. A subclass does not inherit that, since it may prove more."""
    return "looks_ahead" in vars(type(rule_set)) and is_worth_looking_ahead(rule_set.sentence)


class Siblings(dict[tuple[ChartSymbol, int], Sequence[Hashable]]):
    """For CKY: from a left child and its end, to the right children that can begin with the next word."""

    def __init__(self, rule_set: GrammarRuleSet) -> None:
        grammar, sentence = rule_set.grammar, rule_set.sentence
        self._binary = grammar.binarized.binary
        self._can_begin: list[set[Hashable]] = []
        if _looks_ahead(rule_set):
            words = map(sentence.symbols_from, range(len(sentence) + 1))
            self._can_begin = list(map(grammar.derived(_Corners).begun_by, words))

    def __missing__(self, key: tuple[ChartSymbol, int]) -> Sequence[Hashable]:
        symbol, end = key
        siblings: Iterable[ChartSymbol] = self._binary.get(symbol, ())
        if self._can_begin:
            siblings = filter(self._can_begin[end].__contains__, siblings)
        self[key] = found = [(sibling, end) for sibling in siblings]
        return found


@limits.no_collection()
def look_ahead(rule_set: GrammarRuleSet) -> Callable[[Dot, int], Awaited]:
    """From a dot and its position, to the symbols that it waits for, each with that position."""
    sentence = rule_set.sentence
    if not _looks_ahead(rule_set):
        return lambda dot, position: [(symbol, position) for symbol in dot.after]
    moves = sentence.grammar.derived(_Moves)
    words = list(map(sentence.symbols_from, range(len(sentence) + 1)))
    finishable, waiting = set(moves.ends), {}
    for position in reversed(range(len(words))):
        limits.check_time()
        waiting[position] = moves.waiting(words[position], position, finishable)
        finishable.update(waiting[position])
    return lambda dot, position: waiting[position].get(dot, ())
