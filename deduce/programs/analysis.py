"""What can be told of a program without running it: which arguments are positions, and what its proofs look like."""

import itertools
from collections.abc import Collection, Mapping

from deduce.core.components import components, grounded
from deduce.programs.syntax import (
    CONSTITUENT,
    FROM_GRAMMAR,
    FROM_SENTENCE,
    GOAL,
    POSITIONS,
    Atom,
    Clause,
    Definition,
)

Column = tuple[str, int]
"""A kind, and the number of one of its arguments."""
_SIGNATURES = {kind: names.split() for kind, names in (FROM_SENTENCE | FROM_GRAMMAR).items()}


def built_in_kinds(definition: Definition) -> list[str]:
    """The kinds that the program does not prove, and whose facts a sentence or a grammar can give."""
    given = definition.given.items()
    return [kind for kind, atom in given if len(_SIGNATURES.get(kind, ())) == len(atom.arguments) > 0]


def position_columns(definition: Definition) -> set[Column]:
    """The arguments that grow with the sentence.

    They are the positions of words and constituents, what is added to or put in order, and all that shares a
    variable with one of these.
    """
    seeds: list[object] = [(CONSTITUENT, 1), (CONSTITUENT, 2)]
    for kind in built_in_kinds(definition):
        seeds += [(kind, column) for column, name in enumerate(_SIGNATURES[kind]) if name in POSITIONS]
    links: dict[object, list[object]] = {}
    for rule in definition.rules:
        seeds += [(rule, name) for name in rule.numeric]
        pairs: list[tuple[object, object]] = [
            ((rule, name), (atom.kind, column))
            for atom in (rule.head, *rule.premises)
            for column, (name, _) in enumerate(atom.arguments)
            if name
        ]
        pairs += [
            ((rule, t.left.variable), (rule, t.right.variable)) for t in rule.tests if len(t.variables) == 2
        ]
        for one, other in pairs:
            links.setdefault(one, []).append(other)
            links.setdefault(other, []).append(one)
    reached = {node for group in components(seeds, lambda node: links.get(node, ())) for node in group}
    columns = ((kind, column) for kind, arity in definition.arities.items() for column in range(arity))
    return {column for column in columns if column in reached}


def position_variables(definition: Definition) -> dict[Clause, dict[str, str]]:
    """Group each rule's position variables that differ by a constant. The number of groups is its degree.

    Each is mapped to one of its group. A word's two ends differ by a constant, as do arguments that come only from
    them. The sentence's length is a constant, and so in no group.
    """
    columns = position_columns(definition)
    built_in = built_in_kinds(definition)
    ties: dict[str, set[tuple[int, int]]] = {
        kind: {(1, 2)} for kind in ("word", "scanned") if kind in built_in
    }
    while True:
        representatives = {
            rule: _representatives(rule, columns, ties, "length" in built_in) for rule in definition.rules
        }
        found: dict[str, set[tuple[int, int]]] = {}
        for rule, own in representatives.items():
            moving = [own.get(name) if name else None for name, _ in rule.head.arguments]
            pairs = {
                (a, b) for a, b in itertools.combinations(range(len(moving)), 2) if moving[a] == moving[b]
            }
            pairs = {pair for pair in pairs if all((rule.head.kind, column) in columns for column in pair)}
            found[rule.head.kind] = found.get(rule.head.kind, pairs) & pairs
        if all(pairs <= ties.get(kind, set()) for kind, pairs in found.items()):
            return representatives
        ties |= {kind: pairs | ties.get(kind, set()) for kind, pairs in found.items()}


def _representatives(
    rule: Clause, columns: Collection[Column], ties: Mapping[str, set[tuple[int, int]]], has_length: bool
) -> dict[str, str]:
    representatives: dict[str | None, str | None] = {None: None}  # a constant does not move
    for atom in rule.premises:
        representatives |= {
            name: name for at, (name, _) in enumerate(atom.arguments) if (atom.kind, at) in columns
        }
    together = [
        (atom.arguments[a].variable, atom.arguments[b].variable)
        for atom in rule.premises
        for a, b in ties.get(atom.kind, ())
    ]
    together += [
        (atom.arguments[0].variable, None) for atom in rule.premises if has_length and atom.kind == "length"
    ]
    for pair in together:
        ends = [representatives[name] for name in pair]
        representatives |= {
            name: None if None in ends else ends[0] for name, own in representatives.items() if own in ends
        }
    return {
        name: representative for name, representative in representatives.items() if name and representative
    }


def left_to_right(rule: Clause, columns: Collection[Column]) -> list[int]:
    """Order a rule's premises so that one that ends at j precedes one that starts there, and else as written.

    Positions order a tree's nodes, except for empty ones at one place. These keep this order.
    """
    ends = [
        [own for at, own in enumerate(atom.arguments) if (atom.kind, at) in columns] for atom in rule.premises
    ]

    def precedes(one: int, other: int) -> bool:
        return one != other and min(len(ends[one]), len(ends[other])) > 1 and ends[one][-1] == ends[other][0]

    order, waiting = [], list(range(len(ends)))
    while waiting:
        order.append(min(waiting, key=lambda at: any(precedes(other, at) for other in waiting)))
        waiting.remove(order[-1])
    return order


def check_arguments(definition: Definition, built_in: Collection[str]) -> None:
    """Refuse a program that misuses the kinds that a sentence or a grammar gives it."""
    for rule in definition.rules:
        for atom in (premise for premise in rule.premises if premise.kind in built_in):
            signature = _SIGNATURES[atom.kind]
            written = f"{atom.kind}({', '.join(signature)})"
            if len(atom.arguments) != len(signature):
                raise atom.error(f"this kind is given as {written}")
            for (name, _), meaning in zip(atom.arguments, signature):
                if name in rule.numeric and meaning not in POSITIONS:
                    raise atom.error(f"{name} is used as a number, but it is the {meaning} of {written}")


def unprovable_kinds(definition: Definition) -> list[str]:
    """The kinds of which no item can be proved, whatever is given."""
    clauses = [
        (clause.head.kind, [premise.kind for premise in clause.premises]) for clause in definition.clauses
    ]
    provable = grounded([*clauses, *((kind, []) for kind in definition.given)])
    return [kind for kind in definition.arities if kind not in provable]


def premise_kinds(definition: Definition, with_sides: bool) -> dict[str, list[str]]:
    """For each kind, the kinds of its rules' premises."""
    below: dict[str, list[str]] = {kind: [] for kind in definition.arities}
    for rule in definition.rules:
        below[rule.head.kind] += [
            premise.kind for premise in rule.premises if with_sides or not premise.is_side
        ]
    return below


def kinds_beneath_goal(definition: Definition, with_sides: bool) -> set[str]:
    """The kinds that a proof of the goal can use."""
    below = premise_kinds(definition, with_sides)
    return {kind for group in components([GOAL], below.__getitem__) for kind in group}


def has_one_root(definition: Definition) -> bool:
    """Whether every proof of the goal has one constituent above all its others."""
    with_constituents = {CONSTITUENT}  # the kinds that can have a constituent at or beneath them
    for _ in definition.arities:
        with_constituents |= {
            rule.head.kind
            for rule in definition.rules
            if any(_is_counted_among(p, with_constituents) for p in rule.premises)
        }
    waiting = [GOAL]
    for kind in waiting:
        for clause in (clause for clause in definition.clauses if clause.head.kind == kind):
            below = [
                premise.kind for premise in clause.premises if _is_counted_among(premise, with_constituents)
            ]
            if len(below) != 1:
                return False
            if below[0] not in (CONSTITUENT, *waiting):
                waiting.append(below[0])
    return True


def _is_counted_among(premise: Atom, kinds: Collection[str]) -> bool:
    return premise.kind in kinds and not premise.is_side
