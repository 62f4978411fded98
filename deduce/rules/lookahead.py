"""Look-ahead: what a dot should wait for at each position, judging by the words to its right.

    A -> α • B β waits for B at j    if B can begin at j, and A -> α B • β can be finished from further on
    B can begin at j                 if it is the next word or its tag, or B -> • γ waits for something at j

This leaves out only items that lead to no parse. A symbol that can be empty is always waited for.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Symbol
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.components import grounded
from deduce.rules.dots import Dot, first_dots

LEAST_RULES = 200  # a smaller grammar has little to save, and its counts of work should match a textbook's
Awaited = Sequence[tuple[Symbol, int]]


class _Moves:
    def __init__(self, grammar: Grammar) -> None:
        has_empty = any(not rule.rhs for rule in grammar.phrasal)
        self.nullable = grounded((rule.lhs, rule.rhs) for rule in grammar.phrasal) if has_empty else {}
        self.over: dict[Symbol, list[tuple[Dot, Dot]]] = {}
        """For each symbol, the dots before and after it."""
        dots = list(grammar.derived(first_dots).values())
        for dot in dots:
            for symbol, moved in dot.after.items():
                self.over.setdefault(symbol, []).append((dot, moved))
                dots.append(moved)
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


@limits.no_collection()
def look_ahead(sentence: Sentence) -> Callable[[Dot, int], Awaited]:
    """From a dot and its position, to the symbols that it waits for, each with that position."""
    if sentence.whole or len(sentence.grammar.phrasal) < LEAST_RULES:
        return lambda dot, position: [(symbol, position) for symbol in dot.after]
    moves = sentence.grammar.derived(_Moves)
    words = [entry.symbols() for entry in sentence.entries] + [[]]
    finishable, waiting = set(moves.ends), {}
    for position in reversed(range(len(words))):
        limits.check_time()
        waiting[position] = moves.waiting(words[position], position, finishable)
        finishable.update(waiting[position])
    return lambda dot, position: waiting[position].get(dot, ())
