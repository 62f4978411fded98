"""Rules as NLTK's objects, and back."""

from collections.abc import Sequence
from typing import Any

from deduce import plugins
from deduce.grammar.rule import Rule, Symbol, Word


def from_nltk(grammar: Any) -> tuple[list[Rule], str]:
    """The rules, each once, and the start symbol."""
    from nltk import ProbabilisticProduction

    rules: dict[tuple[str, tuple[Symbol, ...]], float] = {}
    for production in grammar.productions():
        rhs = tuple(Word(s) if isinstance(s, str) else str(s.symbol()) for s in production.rhs() if s != "")
        key = str(production.lhs().symbol()), rhs
        is_weighted = isinstance(production, ProbabilisticProduction)
        rules[key] = rules.get(key, 0.0) + production.prob() if is_weighted else 1.0
    return [Rule(*key, weight) for key, weight in rules.items()], grammar.start().symbol()


def to_nltk(rules: Sequence[Rule], start: str) -> Any:
    nltk = plugins.require("nltk", "converting a grammar", "nltk")
    symbol = nltk.Nonterminal
    sides = [(symbol(r.lhs), [s.text if isinstance(s, Word) else symbol(s) for s in r.rhs]) for r in rules]
    if all(rule.weight == 1 for rule in rules):
        return nltk.CFG(symbol(start), [nltk.Production(*side) for side in sides])
    weighted = [nltk.ProbabilisticProduction(*side, prob=rule.weight) for side, rule in zip(sides, rules)]
    try:
        return nltk.PCFG(symbol(start), weighted)
    except ValueError:  # a PCFG insists that weights sum to one; a CFG carries them as they are
        return nltk.CFG(symbol(start), weighted)
