"""Earley's algorithm. A premise in braces is a side condition.

axioms     [S -> • γ, 0, 0]        [A, i, i+1]  for A -> w(i+1)

           {[A -> α • B β, i, j]}
predict    ----------------------
              [B -> • γ, j, j]

           [A -> α • B β, i, k]   [B, k, j]                  [A -> γ •, i, j]
advance    --------------------------------      complete    ----------------   A -> γ
                [A -> α B • β, i, j]                            [A, i, j]

goal       [S, 0, n]
"""

from collections.abc import Iterator

from deduce.core.ruleset import Inference, Premise, Step
from deduce.rules.dotted import Dotted, DottedRuleSet


class Earley(DottedRuleSet):
    """The rule set that predicts top-down, from left to right."""

    looks_ahead = True
    kernel = "earley"

    def axioms(self) -> Iterator[Step]:
        if self.grammar.start in self.firsts:
            yield Step(Dotted(self.firsts[self.grammar.start], 0, 0))
        yield from self.scan()

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.predict, Premise(Dotted, self.wants, side=True, once=True))
        yield from super().inferences()

    def predict(self, dotted: Dotted) -> Iterator[Step]:
        for symbol, _ in self.wants(dotted):
            # The start symbol at 0 is an axiom, and a second proof would count every parse twice.
            if symbol in self.firsts and (symbol, dotted.end) != (self.grammar.start, 0):
                yield Step(Dotted(self.firsts[symbol], dotted.end, dotted.end))
