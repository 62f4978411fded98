"""Dotted rules, for Earley and left-corner parsing. Rules of one symbol share their beginnings."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from deduce.engine.ruleset import Inference, Premise, Step
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol
from deduce.grammar.sentence import Sentence
from deduce.rules.base import Constituent, GrammarRuleSet


class Dot:
    """A -> α •, for all the rules of A that begin with α."""

    __slots__ = ("after", "before", "lhs", "rule")

    def __init__(self, lhs: str, before: tuple[Symbol, ...] = ()) -> None:
        self.lhs, self.before = lhs, before
        self.after: dict[Symbol, Dot] = {}
        self.rule: Rule | None = None
        """The rule that ends here, if one does."""

    def __repr__(self) -> str:
        ways = [f"{symbol} …" if dot.after else str(symbol) for symbol, dot in self.after.items()]
        rest = " | ".join([*ways[:3], *["…"] * (len(ways) > 3)])
        return " ".join([self.lhs, "->", *map(str, self.before), "•", rest]).rstrip()


class Dotted(NamedTuple):
    """[A -> α • β, i, j]: α covers the words from i up to j."""

    dot: Dot
    start: int
    end: int

    def __str__(self) -> str:
        return f"[{self.dot}, {self.start}, {self.end}]"


class Wanted(NamedTuple):
    """[A?, j]: something to the left could use an A that starts at j."""

    wanted: Symbol
    position: int

    def __str__(self) -> str:
        return f"[{self.wanted}?, {self.position}]"


def dots_of(rules: Iterable[Rule]) -> dict[Symbol, Dot]:
    """The first dot of each symbol."""
    firsts: dict[Symbol, Dot] = {}
    for rule in rules:
        dot = firsts.get(rule.lhs) or firsts.setdefault(rule.lhs, Dot(rule.lhs))
        for symbol in rule.rhs:
            dot = dot.after.get(symbol) or dot.after.setdefault(symbol, Dot(rule.lhs, (*dot.before, symbol)))
        dot.rule = rule
    return firsts


def _first_dots(grammar: Grammar) -> dict[Symbol, Dot]:
    return dots_of(grammar.phrasal)


class DottedRuleSet(GrammarRuleSet):
    """The two rules that move a dot to the end."""

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence)
        self.firsts = self.grammar.derived(_first_dots)

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.advance, Premise(Dotted, self.wants), Premise(Constituent, self.offers))
        yield Inference(self.complete, Premise(Dotted))

    def advance(self, dotted: Dotted, child: Constituent) -> Iterator[Step]:
        yield Step(Dotted(dotted.dot.after[child.symbol], dotted.start, child.end))

    def complete(self, dotted: Dotted) -> Iterator[Step]:
        if rule := dotted.dot.rule:
            yield Step(Constituent(rule.lhs, dotted.start, dotted.end), rule.logweight, rule)

    def wants(self, dotted: Dotted) -> Iterable[Hashable]:
        return [(symbol, dotted.end) for symbol in dotted.dot.after]

    def offers(self, child: Constituent) -> Iterable[Hashable]:
        return [(child.symbol, child.start)]

    def stage(self, item: Constituent | Dotted | Wanted) -> int:
        return item.position if isinstance(item, Wanted) else item.end
