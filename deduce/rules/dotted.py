"""Dotted rules, for Earley and left-corner parsing."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from deduce.core.items import Constituent
from deduce.core.ruleset import Inference, Premise, Step
from deduce.grammar.rule import Symbol
from deduce.grammar.sentence import Sentence
from deduce.rules.base import GrammarRuleSet
from deduce.rules.dots import Dot, first_dots
from deduce.rules.lookahead import Awaited, look_ahead


class Dotted(NamedTuple):
    """[A -> α • β, i, j]: α covers the words from i up to j."""

    dot: Dot
    start: int
    end: int

    def __str__(self) -> str:
        return f"[{self.dot}, {self.start}, {self.end}]"

    @property
    def name(self) -> str:
        """What a chart calls it. If a rule may also end at the dot, the rest is in brackets."""
        before, dot, rest = str(self.dot).partition(" • ")
        return f"{before}{dot}({rest})" if rest and self.dot.rule else str(self.dot)


class Wanted(NamedTuple):
    """[A?, j]: something to the left could use an A that starts at j."""

    wanted: Symbol
    position: int

    def __str__(self) -> str:
        return f"[{self.wanted}?, {self.position}]"


class DottedRuleSet(GrammarRuleSet):
    """The two rules that move a dot to the end."""

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence)
        self.firsts = self.grammar.derived(first_dots)
        self.awaited = look_ahead(self)

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.advance, Premise(Dotted, self.wants), Premise(Constituent, self.offers))
        yield Inference(self.complete, Premise(Dotted))

    def advance(self, dotted: Dotted, child: Constituent) -> Iterator[Step]:
        dot = dotted.dot.after[child.symbol]
        if dot.rule or self.awaited(dot, child.end):
            yield Step(Dotted(dot, dotted.start, child.end))

    def complete(self, dotted: Dotted) -> Iterator[Step]:
        if rule := dotted.dot.rule:
            yield Step(Constituent(rule.lhs, dotted.start, dotted.end), rule.logweight, rule)

    def wants(self, dotted: Dotted) -> Awaited:
        return self.awaited(dotted.dot, dotted.end)

    def offers(self, child: Constituent) -> Iterable[Hashable]:
        return [(child.symbol, child.start)]

    def stage(self, item: Constituent | Dotted | Wanted) -> int:
        return item.position if isinstance(item, Wanted) else item.end
