"""Eisner's parser as a rule set in Python, which the bundled program is compared with."""

from attrs import frozen

from deduce import Inference, Premise, RuleSet, Step


@frozen
class Left:  # a head with all its dependents on the left, as far as the word `edge`
    head: int
    edge: int


@frozen
class Right:
    head: int
    edge: int


@frozen
class Arc:  # a head, a dependent, and all that lies between them
    head: int
    dependent: int


class Eisner(RuleSet):
    goal = "tree"

    def __init__(self, length, score):
        self.length, self.score = length, score

    def axioms(self):
        return [Step(half(word, word)) for word in range(self.length) for half in (Left, Right)]

    def inferences(self):
        left, right = Premise(Left, lambda half: [half.head]), Premise(Right, lambda half: [half.head])
        yield Inference(self.link, Premise(Right, lambda r: [r.edge + 1]), Premise(Left, lambda x: [x.edge]))
        yield Inference(self.extend, Premise(Arc, lambda a: [a.dependent] * (a.head > a.dependent)), left)
        yield Inference(self.extend, Premise(Arc, lambda a: [a.dependent] * (a.head < a.dependent)), right)
        yield Inference(self.root, left, right)

    def link(self, right, left):
        for arc in (right.head, left.head), (left.head, right.head):
            yield Step(Arc(*arc), self.score(*arc), rule=arc)

    def extend(self, arc, half):
        yield Step(type(half)(arc.head, half.edge))

    def root(self, left, right):
        if (left.edge, right.edge) == (0, self.length - 1):
            yield Step(self.goal)
