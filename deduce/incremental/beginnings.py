"""The best analysis of a sentence so far, as an ordinary parse in a grammar of beginnings."""

from collections.abc import Iterator

from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Projected
from deduce.grammar.rule import Rule, Symbol, Word, rule_with_log
from deduce.parser import Parser


def prefix_parser(grammar: Grammar) -> Parser:
    """A parser whose trees are beginnings of trees: `X…` holds the last word so far, and `X?` is yet to come."""
    labels = dict(grammar.labels)

    def variant(symbol: Symbol, mark: str, label: str | None) -> str:
        labels[f"{symbol} {mark}"] = label  # a space keeps the name apart from the grammar's own
        return f"{symbol} {mark}"

    def begun(symbol: Symbol) -> Symbol:
        return symbol if isinstance(symbol, Word) else variant(symbol, "…", grammar.label(symbol))

    def awaited(symbol: Symbol) -> str:
        label = str(symbol) if isinstance(symbol, Word) else grammar.label(symbol)
        return variant(symbol, "?", label and f"{label}?")

    def rules() -> Iterator[Rule]:
        for rule in grammar.phrasal:
            for last, symbol in enumerate(rule.rhs):
                rhs = [*rule.rhs[:last], begun(symbol), *map(awaited, rule.rhs[last + 1 :])]
                yield rule_with_log(str(begun(rule.lhs)), rhs, rule.logweight)
        for symbol in dict.fromkeys(symbol for rule in grammar.phrasal for symbol in rule.rhs[1:]):
            yield Rule(awaited(symbol), [])

    phrasal = [*grammar.phrasal, *rules()]
    lexicon = Projected(grammar.lexicon, {tag: [(tag, 0.0), (str(begun(tag)), 0.0)] for tag in grammar.tags})
    return Parser(Grammar._of(phrasal, lexicon, str(begun(grammar.start)), labels=labels))
