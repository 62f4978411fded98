"""What `deduce check` says of a program: what it costs, what it must be given, and what is wrong with it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from attrs import frozen

from deduce.core.components import components
from deduce.programs.analysis import (
    built_in_kinds,
    check_arguments,
    kinds_beneath_goal,
    premise_kinds,
    unprovable_kinds,
)
from deduce.programs.planning import plan
from deduce.programs.syntax import CONSTITUENT, FROM_GRAMMAR, FROM_SENTENCE, Atom, Definition, Test


@frozen
class RuleCost:
    """The powers of the sentence's length that bound a rule's time, and the number of items that it makes."""

    name: str
    line: int
    time: int
    space: int


@frozen
class Problem:
    kind: str
    message: str
    line: int


@frozen
class Report:
    rules: Sequence[RuleCost]
    facts: int
    time: int
    space: int
    from_grammar: Sequence[str]
    """The kinds that a grammar must give."""
    from_caller: Sequence[str]
    problems: Sequence[Problem]
    notes: Sequence[Problem]
    """What may be a slip, and may be meant."""


def report(definition: Definition) -> Report:
    built_in = built_in_kinds(definition)
    check_arguments(
        definition, [kind for kind in definition.given if kind in built_in or kind in FROM_SENTENCE]
    )
    costs = [
        RuleCost(rule.name, rule.head.place.line, own.time, own.space)
        for rule, own in zip(definition.rules, plan(definition, {}))
    ]
    from_caller = [kind for kind in definition.given if kind not in built_in]
    return Report(
        rules=costs,
        facts=len(definition.clauses) - len(costs),
        time=max((cost.time for cost in costs), default=0),
        space=max((cost.space for cost in costs), default=0),
        from_grammar=[kind for kind in built_in if kind in FROM_GRAMMAR],
        from_caller=from_caller,
        problems=sorted(_problems(definition, from_caller), key=lambda problem: problem.line),
        notes=list(_lone_variables(definition)),
    )


def _problems(definition: Definition, from_caller: Sequence[str]) -> Iterator[Problem]:
    heads: dict[str, Atom] = {}
    for clause in definition.clauses:
        heads.setdefault(clause.head.kind, clause.head)

    def named(kind: str) -> str:
        return "constituent" if kind == CONSTITUENT else f"item of the kind {kind}"

    for kind in unprovable_kinds(definition):
        yield Problem("unprovable", f"no {named(kind)} can be proved", heads[kind].place.line)
    for kind in heads.keys() - kinds_beneath_goal(definition, with_sides=True):
        yield Problem("unused", f"no {named(kind)} can lead to the goal", heads[kind].place.line)
    for kind in from_caller:
        if near := get_close_matches(kind, {*heads, *FROM_SENTENCE, *FROM_GRAMMAR} - {kind}, 1, 0.75):
            message = f"no rule proves {kind}; did you mean {near[0]}?"
            yield Problem("undefined", message, definition.given[kind].place.line)
    yield from _unbounded(definition)


def _lone_variables(definition: Definition) -> Iterator[Problem]:
    for rule in definition.rules:
        uses = Counter(argument.variable for argument in rule.arguments if not argument.is_anonymous)
        for name in (name for name, count in uses.items() if name and count == 1):
            message = f'{name} stands only once, so it matches anything; write _ for that, or "{name}" for a constant'
            yield Problem("note", message, rule.head.place.line)


def _unbounded(definition: Definition) -> Iterator[Problem]:
    """The rules that can add to a number again and again, with no test and no other kind to stop them."""
    below = premise_kinds(definition, with_sides=True)
    group_of = {kind: group for group in components(below, below.__getitem__) for kind in group}
    for rule in definition.rules:
        stops: list[Atom | Test] = [
            *rule.tests,
            *(premise for premise in rule.premises if premise.kind not in group_of[rule.head.kind]),
        ]
        free = {premise.variable: premise.constant for atom in rule.premises for premise in atom.arguments}
        for name, offset in rule.head.arguments:
            is_alone = sum(name in premise.variables for premise in rule.premises) == 1
            if (
                name
                and offset != free[name]
                and is_alone
                and not any(name in stop.variables for stop in stops)
            ):
                message = f"nothing bounds {name}, so the program may never end"
                yield Problem("unbounded", message, rule.head.place.line)
                break
