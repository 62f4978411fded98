"""CKY, over the binarised grammar.

axioms   [A, i, i+1]   for A -> w(i+1)          [A, i, i]   for A -> ε

         [B, i, j]                              [B, i, k]   [C, k, j]
unary    ---------     A -> B         binary    ---------------------   A -> B C
         [A, i, j]                                    [A, i, j]

goal     [S, 0, n]

The beginning of a long rule is an item too, but only if something that it needs can come next.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from deduce.core.edges import Hyperedge
from deduce.core.items import Constituent
from deduce.core.ruleset import Inference, Premise, Step
from deduce.grammar.sentence import Sentence
from deduce.rules.base import GrammarRuleSet
from deduce.rules.lookahead import Siblings

INFERENCES = ("axiom", "unary", "binary")
"""The name of a step, by its number of antecedents."""


class CKY(GrammarRuleSet):
    """The bottom-up rule set, which has tuned kernels of its own. Pass the class as a parser's `rules`."""

    looks_ahead = True
    kernel = "cky"

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence)
        self.binarized = self.grammar.binarized
        self.siblings = Siblings(self)

    def axioms(self) -> Iterator[Step]:
        yield from self.scan()
        for parent, _, logweight, rule in self.binarized.empty:
            for position in range(len(self.sentence) + 1):
                yield Step(Constituent(parent, position, position), logweight, rule)

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.unary, Premise(Constituent))
        yield Inference(self.binary, Premise(Constituent, self.wants), Premise(Constituent, self.offers))

    def unary(self, child: Constituent) -> Iterator[Step]:
        for parent, _, logweight, rule in self.binarized.unary.get(child.symbol, ()):
            yield Step(Constituent(parent, child.start, child.end), logweight, rule)

    def binary(self, left: Constituent, right: Constituent) -> Iterator[Step]:
        for parent, _, logweight, rule in self.binarized.binary[left.symbol][right.symbol]:
            if rule or self.siblings[parent, right.end]:
                yield Step(Constituent(parent, left.start, right.end), logweight, rule)

    def wants(self, left: Constituent) -> Iterable[Hashable]:
        return self.siblings[left.symbol, left.end]

    def offers(self, right: Constituent) -> Iterable[Hashable]:
        return [(right.symbol, right.start)]

    def stage(self, item: Constituent) -> int:
        return item.end - item.start

    def tie_break(self, edge: Hyperedge) -> Any:
        """The order in which the compiled engine meets hyperedges, so that both list parses alike."""
        numbers = [self.binarized.numbers[child.symbol] for child in edge.antecedents]
        return len(numbers), numbers, edge.antecedents[0].end if numbers else 0
