"""Left-corner parsing: a rule begins bottom-up, from its first child, but only where it is wanted.

A premise in braces is a side condition. `advance` and `complete` are as in Earley's algorithm.

    axioms     [S?, 0]        [A, i, i+1]  for A -> w(i+1)

               {[A -> α • B β, i, j]}                   {[A?, i]}
    want       ----------------------        descend    ---------   A -> B β
                      [B?, j]                            [B?, i]

               {[A?, i]}   [B, i, j]                    {[A?, i]}
    project    ---------------------         vanish     ---------   A -> ε
                [A -> B • β, i, j]                      [A, i, i]

    goal       [S, 0, n]
"""

from collections.abc import Hashable, Iterable, Iterator

from deduce.core.items import Constituent
from deduce.core.ruleset import Inference, Premise, Step
from deduce.rules.dots import Dot
from deduce.rules.dotted import Dotted, DottedRuleSet, Wanted

_NO_RULES = Dot("")


class LeftCorner(DottedRuleSet):
    """The rule set that starts a rule once its first child is found, if something to the left can use it."""

    looks_ahead = True
    kernel = "left-corner"

    def axioms(self) -> Iterator[Step]:
        yield Step(Wanted(self.grammar.start, 0))
        yield from self.scan()

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.want, Premise(Dotted, self.wants, side=True, once=True))
        yield Inference(self.descend, Premise(Wanted, side=True))
        yield Inference(self.vanish, Premise(Wanted, side=True))
        yield Inference(
            self.project, Premise(Wanted, self.corners, side=True), Premise(Constituent, self.offers)
        )
        yield from super().inferences()

    def want(self, dotted: Dotted) -> Iterator[Step]:
        return (Step(Wanted(symbol, end)) for symbol, end in self.wants(dotted) if symbol in self.firsts)

    def descend(self, above: Wanted) -> Iterator[Step]:
        return self.want(Dotted(self._first(above), above.position, above.position))

    def vanish(self, above: Wanted) -> Iterator[Step]:
        if rule := self._first(above).rule:
            yield Step(Constituent(rule.lhs, above.position, above.position), rule.logweight, rule)

    def project(self, above: Wanted, corner: Constituent) -> Iterator[Step]:
        return self.advance(Dotted(self._first(above), corner.start, corner.start), corner)

    def corners(self, above: Wanted) -> Iterable[Hashable]:
        return self.awaited(self._first(above), above.position)

    def _first(self, above: Wanted) -> Dot:
        return self.firsts.get(above.wanted, _NO_RULES)
