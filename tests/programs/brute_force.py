"""Seeded random programs, and what they mean by trying every value of every variable."""

import functools
import itertools
import math
import operator
import random
from typing import NamedTuple

VALUES = [*range(-2, 6), "a", "b"]
RELATIONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "!=": operator.ne}
ARITIES = {"f": 2, "g": 1, "p": 1, "q": 2, "r": 2, "goal": 0}
WEIGHTS = [1, 1, 1, 0.5, 0.25, 0.1, 0.03, 0]


class Variable(NamedTuple):
    name: str
    offset: int = 0

    def __str__(self):
        return f"{self.name} {self.offset:+}" if self.offset else self.name


class Rule(NamedTuple):
    head: tuple
    premises: list
    sides: list
    tests: list
    weight: float


def written(part):
    return f'"{part}"' if isinstance(part, str) else str(part)


def atom_text(atom):
    kind, *arguments = atom
    return f"{kind}({', '.join(map(written, arguments))})" if arguments else kind


def program_text(rules, generator):
    lines = []
    for rule in rules:
        body = [*map(atom_text, rule.premises), *(f"{{{atom_text(side)}}}" for side in rule.sides)]
        body += [f"{written(left)} {relation} {written(right)}" for left, relation, right in rule.tests]
        generator.shuffle(body)
        name = generator.choice(["", "step: "])
        lines.append(f"{name}{atom_text(rule.head)}{' <- ' if body else ''}{', '.join(body)} [{rule.weight}]")
    return "\n".join(lines)


def random_program(seed):
    """Rules, and the caller's facts with their log weights. Half of the programs may have cycles."""
    generator = random.Random(seed)
    kinds = list(ARITIES)

    def argument(names):
        if not names or generator.random() < 0.1:
            return generator.choice([0, 1, "a"])
        return Variable(generator.choice(names), generator.choice([0] * 8 + [1, -1]))

    def atom(kind, names):
        return (kind, *(argument(names) for _ in range(ARITIES[kind])))

    rules = []
    for head_kind in ["p", "q", "r", "goal", *generator.choices(kinds[2:], k=4)]:
        usable = kinds[:-1] if seed % 2 and len(rules) > 3 else kinds[: kinds.index(head_kind)]
        body = [
            atom(generator.choice(usable), "wxyz") for _ in range(generator.choice([1, 2, 2, 3, 3, 4, 5]))
        ]
        bound = sorted({part.name for own in body for part in own if isinstance(part, Variable)})
        head, tests = atom(head_kind, bound), []
        for _ in range(generator.choice([0, 0, 1, 2]) if bound else 0):
            left, right = (Variable(generator.choice(bound), generator.choice([0, 0, 1])) for _ in "lr")
            tests.append((left, generator.choice(list(RELATIONS)), generator.choice([right, right, 1])))
        shifted = {
            part.name for own in [head, *body] for part in own if isinstance(part, Variable) and part.offset
        }
        for part in (part for part in head if isinstance(part, Variable) and part.name in shifted):
            tests += [(0, "<=", part), (part, "<", 4)]  # so that it ends
        sides = generator.choice([0, 0, 1, 2, len(body) // 2])
        rules.append(Rule(head, body[sides:], body[:sides], tests, generator.choice(WEIGHTS)))
    x, y, z = map(Variable, "xyz")
    recursive = [
        (("q", x, y), [("q", x, z), ("q", z, y)]),
        (("p", x), [("p", y), ("f", x, y)]),
        (("r", x, y), [("r", y, x), ("g", x)]),
        (("p", x), [("r", x, y), ("q", y, z), ("p", z)]),
    ]
    for head, body in generator.sample(recursive, 2) if seed % 2 else ():
        rules += [Rule(head, body, [], [], generator.choice(WEIGHTS)), Rule(("goal",), [head], [], [], 0.5)]
    rules.append(Rule(("p", generator.choice([0, 1, "b"])), [], [], [], generator.choice(WEIGHTS)))
    rules.append(Rule(("goal",), [("f", 5, 5), ("g", 5)], [], [], 1))  # so that both kinds are in use
    values = [0, 1, 2, "a"]
    facts = {
        kind: {
            arguments: math.log(generator.choice([1, 0.5, 0.2]))
            for arguments in itertools.product(values, repeat=ARITIES[kind])
            if generator.random() < 0.55
        }
        for kind in "fg"
    }
    return program_text(rules, generator), rules, facts


def instances(rule):
    """Each way to give values to the variables: its head, its antecedents and its side conditions."""
    atoms = [rule.head, *rule.premises, *rule.sides]
    parts = [part for own in [*atoms, *rule.tests] for part in own if isinstance(part, Variable)]
    names = sorted({part.name for part in parts})
    numeric = {part.name for part in parts if part.offset}
    numeric |= {
        part.name for test in rule.tests if "<" in test[1] for part in test if isinstance(part, Variable)
    }
    for values in itertools.product(*(VALUES[:-2] if name in numeric else VALUES for name in names)):
        binding = dict(zip(names, values))

        def value(part, binding=binding):
            if not isinstance(part, Variable):
                return part
            return binding[part.name] + part.offset if part.offset else binding[part.name]

        if all(RELATIONS[relation](value(left), value(right)) for left, relation, right in rule.tests):
            head, *body = (tuple(map(value, atom)) for atom in atoms)
            yield head, tuple(body[: len(rule.premises)]), body[len(rule.premises) :]


class Meaning:
    """The steps that prove each item, as weights with antecedents."""

    def __init__(self, rules, facts):
        self.steps = {
            (kind, *own): [(math.exp(log), ())] for kind in facts for own, log in facts[kind].items()
        }
        waiting = [(number, *instance) for number, rule in enumerate(rules) for instance in instances(rule)]
        taken = set()
        while (
            ready := {
                (number, head, premises)
                for number, head, premises, sides in waiting
                if all(map(self.steps.__contains__, (*premises, *sides)))
            }
            - taken
        ):
            taken |= ready
            for number, head, premises in ready:
                self.steps.setdefault(head, []).append((rules[number].weight, premises))

    def beneath(self, item):
        found = list(dict.fromkeys(own for _, below in self.steps.get(item, ()) for own in below))
        for own in found:
            found += {deeper for _, below in self.steps[own] for deeper in below}.difference(found)
        return found

    def count(self):
        if any(item in self.beneath(item) for item in self.beneath(("goal",))):
            return math.inf

        @functools.cache
        def count(item):
            return sum(math.prod(map(count, below)) for _, below in self.steps.get(item, ()))

        return count(("goal",))

    def weights(self, item=("goal",)):
        """The weight of every proof."""
        return [
            weight * math.prod(parts)
            for weight, below in self.steps.get(item, ())
            for parts in itertools.product(*map(self.weights, below))
        ]

    def total(self, plus=sum, nudged=None):
        """The limit of ever deeper proofs, or None if it does not soon settle. One fact may weigh a little more."""
        values = dict.fromkeys([("goal",), *self.beneath(("goal",))], 0.0)
        for _ in range(400):
            before, values = (
                values,
                {
                    item: plus(
                        [
                            0.0,
                            *(w * math.prod(map(values.get, below)) for w, below in self.steps.get(item, ())),
                        ]
                    )
                    * (1 + 1e-7 * (item == nudged))
                    for item in values
                },
            )
            if not all(value < 1e30 for value in values.values()):
                return None
            if before == values:
                return values["goal",]
        return None
