"""Planning a program: each rule becomes joins of at most two premises, in the cheapest order.

    [A, i, k] <- [B, i, j], [C, j, k], binary(A, B, C)

becomes

    hidden(A, C, i, j) <- [B, i, j], binary(A, B, C)
    [A, i, k]          <- hidden(A, C, i, j), [C, j, k]

A hidden item keeps only the variables that are still needed, and sums over the rest. This is the folding of
McAllester (2002) and of Eisner and Blatz (2007). Each step of the rule is one tree of joins, so no count changes.
"""

import functools
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from deduce.programs.analysis import position_variables
from deduce.programs.syntax import Argument, Atom, Clause, Definition, Test

_TYPICAL_LENGTH, _TYPICAL_SYMBOLS = 30, 20
_MOST_ORDERED = 8  # premises; every order of more would take too long to try, so they are joined as written


class Size(NamedTuple):
    """How many facts of one kind there are, and how many distinct values each argument has."""

    facts: int
    values: Sequence[int]


@frozen
class Join:
    """A rule of at most two premises."""

    head: Atom
    premises: tuple[Atom, ...]
    tests: tuple[Test, ...]
    numeric: frozenset[str]
    """The variables that match only numbers."""
    rule: int | None = None
    """The number of the program's rule whose head this is. None if the head is hidden."""
    has_value: bool = True
    """Whether the head needs hyperedges. One that is only ever a side condition does not."""


@frozen
class RulePlan:
    """The joins of one rule, with the last one proving its head."""

    joins: tuple[Join, ...]
    antecedents: tuple[int, ...]
    """The numbers of the premises that are no side conditions, as the tree of joins has them from left to right."""
    time: int
    space: int
    """The powers of the sentence's length that bound the joins' work, and the number of their heads."""


def plan(definition: Definition, sizes: Mapping[str, Size]) -> list[RulePlan]:
    """A plan for each rule. `sizes` are those of the kinds whose facts are known; they only settle ties of degree."""
    symbols = max((values for size in sizes.values() for values in size.values), default=_TYPICAL_SYMBOLS)
    simplified = evolve(definition, clauses=tuple(map(_without_equations, definition.clauses)))
    return [
        _Planner(number, rule, positions, sizes, max(symbols, 2)).plan()
        for number, (rule, positions) in enumerate(position_variables(simplified).items())
    ]


def _without_equations(rule: Clause) -> Clause:
    """The rule with y + c for x wherever a test says x = y + c, so that a join can look x up."""
    for test in rule.tests:
        (x, own), relation, (y, other) = test
        if relation == "=" and x and y and x != y:
            break
    else:
        return rule

    def replaced(argument: Argument) -> Argument:
        return Argument(y, argument.constant + other - own) if argument.variable == x else argument

    head, *premises = (
        evolve(a, arguments=tuple(map(replaced, a.arguments))) for a in (rule.head, *rule.premises)
    )
    tests = [Test(replaced(t.left), t.relation, replaced(t.right)) for t in rule.tests if t is not test]
    if rule.numeric & {x, y}:
        tests.append(Test(Argument(y), "<=", Argument(y)))  # it still matches only numbers
    return _without_equations(evolve(rule, head=head, premises=tuple(premises), tests=tuple(tests)))


class _Tree(NamedTuple):
    """An order of joins for some premises, with estimates."""

    degree: int
    work: float
    size: float
    values: Mapping[str, float]
    """The variables that it keeps, each with its number of distinct values."""
    members: frozenset[int]
    children: "tuple[_Tree, ...]" = ()


class _Planner:
    def __init__(
        self, number: int, rule: Clause, positions: Mapping[str, str], sizes: Mapping[str, Size], symbols: int
    ) -> None:
        self._number, self._rule, self._positions = number, rule, positions
        self._sizes, self._symbols = sizes, symbols
        self._joins: list[Join] = []
        self._time = self._space = self._hidden_kinds = 0

    def plan(self) -> RulePlan:
        head, premises, tests = self._rule.head, self._rule.premises, list(self._rule.tests)
        counted = [premise for premise in premises if not premise.is_side]
        of_step = {name for atom in (head, *counted) for name in atom.variables}
        kept = dict(enumerate(premises))
        for members, own_tests in _existential_groups(premises, tests, of_step):
            conditions = [kept.pop(member) for member in members]
            kept[members[0]] = self._existential_condition(conditions, own_tests, of_step)
            tests = [test for test in tests if test not in own_tests]
        numbers = sorted(kept)
        order = self._add_joins(head, [kept[number] for number in numbers], tests, self._number)
        antecedents = tuple(numbers[at] for at in order if not kept[numbers[at]].is_side)
        return RulePlan(tuple(self._joins), antecedents, self._time, self._space)

    def _existential_condition(
        self, conditions: list[Atom], tests: list[Test], of_step: Collection[str]
    ) -> Atom:
        """One hidden side condition for several that share variables of their own, however many ways meet them."""
        for name in (name for test in tests for name in test.variables):
            if not any(name in condition.variables for condition in conditions):
                conditions.append(
                    evolve(next(p for p in self._rule.premises if name in p.variables), is_side=True)
                )
        names = dict.fromkeys(name for atom in conditions for name in atom.variables if name in of_step)
        condition = self._hidden(names, is_side=True)
        self._add_joins(condition, conditions, tests, None)
        return condition

    def _hidden(self, names: Iterable[str], is_side: bool) -> Atom:
        self._hidden_kinds += 1
        return Atom(f"hidden {self._number}.{self._hidden_kinds}", tuple(map(Argument, names)), is_side)

    def _add_joins(self, head: Atom, premises: list[Atom], tests: list[Test], rule: int | None) -> list[int]:
        """Add the joins that prove `head`. Returns the premises' numbers in the order of the tree of joins."""
        waiting, order = list(tests), list[int]()

        def add(tree: _Tree, is_root: bool = False) -> Atom:
            if not (tree.children or is_root):
                order.extend(tree.members)
                return premises[order[-1]]
            parts = tuple(map(add, tree.children or [tree]))
            bound = {name for part in parts for name in part.variables}
            ready = tuple(test for test in waiting if bound.issuperset(test.variables))
            waiting[:] = [test for test in waiting if test not in ready]
            own = head if is_root else self._hidden(tree.values, all(part.is_side for part in parts))
            numeric = self._rule.numeric & bound
            self._joins.append(Join(own, parts, ready, numeric, rule if is_root else None, not own.is_side))
            self._time = max(self._time, self._degree(bound))
            self._space = max(self._space, self._degree(own.variables))
            return own

        add(self._cheapest(head, premises, tests), is_root=True)
        return order

    def _degree(self, names: Iterable[str]) -> int:
        return len({self._positions[name] for name in names if name in self._positions})

    def _cheapest(self, head: Atom, premises: list[Atom], tests: list[Test]) -> _Tree:
        """The tree of joins of the least degree in the sentence's length, and then of the least estimated work."""

        def needed(members: frozenset[int]) -> set[str]:
            bound = {name for member in members for name in premises[member].variables}
            outside: list[Atom | Test] = [head, *(p for at, p in enumerate(premises) if at not in members)]
            outside += [test for test in tests if not bound.issuperset(test.variables)]
            return {name for part in outside for name in part.variables}

        def joined(left: _Tree, right: _Tree) -> _Tree:
            """The estimate is that of a relational database: values are independent, and evenly spread."""
            shared = {
                name: (left.values[name], right.values[name]) for name in left.values if name in right.values
            }
            matches = left.size * right.size / math.prod(map(max, shared.values()))
            values = {**left.values, **right.values, **{name: min(both) for name, both in shared.items()}}
            degree = max(left.degree, right.degree, self._degree(values))
            members = left.members | right.members
            wanted = needed(members)
            kept = {name: count for name, count in values.items() if name in wanted}
            size = min(matches, math.prod(kept.values()))
            return _Tree(degree, left.work + right.work + matches + size, size, kept, members, (left, right))

        @functools.cache
        def best(members: tuple[int, ...]) -> _Tree:
            if len(members) == 1:
                return self._leaf(premises[members[0]], members[0])
            trees = [joined(best(left), best(right)) for left, right in _halves(members)]
            return min(trees, key=lambda tree: (tree.degree, float(f"{tree.work:.2g}")))

        return best(tuple(range(len(premises))))

    def _leaf(self, premise: Atom, number: int) -> _Tree:
        known = self._sizes.get(premise.kind)
        values: dict[str, float] = {}
        for column, (name, _) in enumerate(premise.arguments):
            if name is not None:
                guess = _TYPICAL_LENGTH if name in self._positions else self._symbols
                values[name] = float(guess if not known else known.values[column] if known.facts else 1)
        symbols = math.prod(count for name, count in values.items() if name not in self._positions)
        size = known.facts if known else symbols * _TYPICAL_LENGTH ** self._degree(values)
        return _Tree(0, 0.0, size, values, frozenset([number]))


def _halves(members: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The ways to divide some premises in two, beginning with that of the written order."""
    first, *others = members
    for size in reversed(range(len(others))):
        for chosen in itertools.combinations(others, size):
            yield (first, *chosen), tuple(member for member in others if member not in chosen)
            if len(members) > _MOST_ORDERED:
                return


def _existential_groups(
    premises: Sequence[Atom], tests: Sequence[Test], of_step: Collection[str]
) -> list[tuple[list[int], list[Test]]]:
    """The side conditions and tests that are linked by variables which stand only in side conditions."""
    groups: list[set[str]] = []
    parts: list[Atom | Test] = [*premises, *tests]
    for part in parts:
        if own := {name for name in part.variables if name not in of_step}:
            own = own.union(*(group for group in groups if group & own))
            groups = [*(group for group in groups if not group & own), own]
    return [
        (
            [number for number, premise in enumerate(premises) if group.intersection(premise.variables)],
            [test for test in tests if group.intersection(test.variables)],
        )
        for group in groups
    ]
