"""A program's plan and facts as the arrays that the kernel reads."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from deduce.backends.arrays.graph import NO_LABEL
from deduce.backends.joins import kernels
from deduce.backends.joins.kernels import END, NO_HYPEREDGE
from deduce.backends.joins.tables import (
    COLUMN,
    EXACT,
    FIRST_SYMBOL,
    INEXACT,
    LARGEST,
    MOST_EXACT_KINDS,
    Table,
)
from deduce.core.components import components, grounded
from deduce.grammar.arrays import Array
from deduce.programs.planning import Join, Size, plan
from deduce.programs.syntax import CONSTITUENT, Argument
from deduce.rules.facts import ArrayFacts, Facts
from deduce.rules.program import Prepared

_RELATIONS = {"=": kernels.EQUAL, "!=": kernels.UNEQUAL, "<": kernels.LESS, "<=": kernels.AT_MOST}
_BEFORE_INPUT, _INPUT, _AFTER_INPUT = range(3)
_LEAST_DUPLICATION = 1.5
_MORE_SYMBOLS, _LEAST_RADIX = 64, 15  # an input brings symbols of its own


class OutOfRange(Exception):
    """The kernel cannot hold some item. The agenda backend can."""


class _Source(NamedTuple):
    """Where a value comes from: a column of the item's row or of its partner's, plus an offset."""

    is_partners: bool
    column: int
    offset: int


def encode_argument(value: Any, symbols: Mapping[Hashable, int]) -> int:
    if type(value) is not int:
        return FIRST_SYMBOL + symbols[value]
    if abs(value) >= LARGEST // 2:  # so that two offsets cannot carry a number among the symbols
        raise OutOfRange
    return value


class EncodedProgram:
    """The plan of a prepared program. Its rules have the labels from 1 on, and facts those after them."""

    def __init__(self, prepared: Prepared) -> None:
        definition, self._symbols = prepared.definition, prepared.symbols.numbers
        self.rule_plans = plan(definition, {facts.kind: _size(facts) for facts in prepared.facts})
        joins = [join for rule in self.rule_plans for join in rule.joins]
        self.arities = {"": 0, CONSTITUENT: 3, **definition.arities}
        self.arities |= {join.head.kind: len(join.head.arguments) for join in joins}
        self._rule_names = {
            join.head.kind: rule.name
            for rule, own in zip(definition.rules, self.rule_plans)
            for join in own.joins[:-1]
        }
        self.kinds = {kind: number for number, kind in enumerate(self.arities)}
        self.width = 1 + max(self.arities.values())
        self._facts = {facts.kind: facts for facts in prepared.facts if facts.kind in definition.given}
        # A variable's name means the same throughout the joins of its rule.
        positions = prepared.positions
        is_position = {
            kind: [(kind, at) in positions for at in range(arity)] for kind, arity in self.arities.items()
        }
        in_keys: list[list[bool]] = [[]]
        for join in joins:
            own = {
                a.variable
                for p in join.premises
                for a, is_one in zip(p.arguments, is_position[p.kind])
                if is_one
            }
            in_keys.append([name in own for name in _shared(join)])
            if join.rule is None:
                is_position[join.head.kind] = [name in own for name in join.head.variables]
        self.empty_items = _empty_table(list(is_position.values()), len(self._symbols))
        self.empty_keys = _empty_table(in_keys, len(self._symbols))
        self._earliest, self._latest = _phases(
            joins, [facts.kind for facts in prepared.facts], definition.given
        )
        bits = [
            0 if kind in definition.given else sum(2 << at for at, is_one in enumerate(own[:60]) if is_one)
            for kind, own in is_position.items()
        ]
        self.plan = self._encoded(joins, np.array(bits))

    def describe(self, kind: str) -> str:
        """A kind's items, for a message."""
        if kind in self._rule_names:
            return f"partial steps of the rule {self._rule_names[kind]!r}"
        return "constituents" if kind == CONSTITUENT else f"of the kind {kind}"

    def rows(self, facts: Facts, symbols: Mapping[Hashable, int]) -> tuple[Array, Array]:
        """The facts as rows, and their log weights."""
        rows = np.zeros((len(facts), self.width), np.int64)
        rows[:, 0], arguments = self.kinds[facts.kind], slice(1, 1 + self.arities[facts.kind])
        if isinstance(facts, ArrayFacts):
            rows[:, arguments] = facts.rows
            return rows, facts.logweights
        if len(facts):
            rows[:, arguments] = [
                [encode_argument(value, symbols) for value in fact.arguments] for fact in facts
            ]
        return rows, np.array([fact.logweight for fact in facts], float)

    def _encoded(self, joins: Sequence[Join], positions: Array) -> kernels.Plan:
        triggers = sorted(
            (self.kinds[premise.kind], number, operand)
            for number, join in enumerate(joins)
            for operand, premise in enumerate(join.premises)
        )
        tests: list[tuple[int, ...]] = []
        values: list[tuple[int, ...]] = []
        records = [
            self._trigger(joins[number], number + 1, operand, tests, values)
            for _, number, operand in triggers
        ]
        return kernels.Plan(
            first_trigger=np.searchsorted([kind for kind, *_ in triggers], np.arange(len(self.kinds) + 1)),
            triggers=np.array(
                [tuple(map(own.get, kernels.TRIGGER.names or ())) for own in records], kernels.TRIGGER
            ),
            tests=np.array(tests, kernels.TEST),
            values=np.array(values, kernels.VALUE),
            positions=positions,
        )

    def _trigger(
        self,
        join: Join,
        number: int,
        operand: int,
        tests: list[tuple[int, ...]],
        values: list[tuple[int, ...]],
    ) -> dict[str, int]:
        """The fields of one premise's `TRIGGER`. It adds that premise's tests and values to the lists."""
        own, partner = join.premises[operand], join.premises[1 - operand] if len(join.premises) == 2 else None
        kind, bound = self.kinds[own.kind], dict[str, _Source]()
        for is_partners, atom in enumerate(filter(None, [own, partner])):
            for column, (name, offset) in enumerate(atom.arguments, 1):
                if name is not None:
                    bound.setdefault(name, _Source(bool(is_partners), column, -encode_argument(offset, {})))

        def constant(code: int) -> _Source:
            return _Source(False, 0, code - kind)

        def source(argument: Argument) -> _Source:
            name, value = argument
            code = encode_argument(value, self._symbols)
            return constant(code) if name is None else bound[name]._replace(offset=bound[name].offset + code)

        def listed(columns: Iterable[tuple[int, _Source]]) -> int:
            first = len(values)
            values.extend([*((column, *value[1:]) for column, value in columns), (END, 0, 0)])
            return first

        checks = [(source(test.left), test.relation, source(test.right)) for test in join.tests]
        for column, argument in enumerate(own.arguments, 1):
            if argument.variable in join.numeric:
                checks.insert(0, (_Source(False, column, 0), "<", constant(FIRST_SYMBOL)))
            if source(argument) != (itself := _Source(False, column, 0)):
                checks.append((itself, "=", source(argument)))
        alone = [check for check in checks if not (check[0].is_partners or check[2].is_partners)]
        first_test = len(tests)
        for left, relation, right in [*alone, *(check for check in checks if check not in alone)]:
            tests.append((_RELATIONS[relation], *left[:2], left.offset - right.offset, *right[:2]))

        # Rows are filled up with zeros, since their memory is used again for other kinds.
        shared, zero = _shared(join), Argument(None, 0)
        key = [*map(Argument, shared), *[zero] * (self.empty_keys.rows.shape[1] - 1 - len(shared))]
        head = [*join.head.arguments, *[zero] * (self.width - 1 - len(join.head.arguments))]
        columns = [
            (column, source(value), value.variable in (None, *shared)) for column, value in enumerate(head, 1)
        ]
        return {
            "join": number,
            "operand": operand,
            "has_partner": partner is not None,
            "is_indexed": partner is not None and self._latest[partner.kind] >= self._earliest[own.kind],
            "is_antecedent": not own.is_side,
            "partner_is_antecedent": partner is not None and not partner.is_side,
            "head": self.kinds[join.head.kind],
            "is_merged": self._is_worth_merging(join),
            "label": NO_HYPEREDGE if not join.has_value else NO_LABEL if join.rule is None else 1 + join.rule,
            "tests": first_test,
            "pair_tests": first_test + len(alone),
            "end_of_tests": len(tests),
            "key": listed(enumerate(map(source, key), 1)),
            "own_values": listed(
                (at, value) for at, value, both in columns if not (both or value.is_partners)
            ),
            "shared_values": listed((at, value) for at, value, both in columns if both),
            "partner_values": listed((at, value) for at, value, _ in columns if value.is_partners),
        }

    def _is_worth_merging(self, join: Join) -> bool:
        """Whether equal consequents must be found. Hidden ones need not be, if the grammar's facts make few of them."""
        dropped = {name for premise in join.premises for name in premise.variables}.difference(
            join.head.variables
        )
        for premise in join.premises if join.rule is None and join.has_value else ():
            if premise.kind in self._facts and dropped.issubset(premise.variables):
                kept = [at for at, (name, _) in enumerate(premise.arguments) if name not in dropped]
                facts = self._facts[premise.kind]
                return len(facts) > _LEAST_DUPLICATION * len(
                    {tuple([fact.arguments[at] for at in kept]) for fact in facts}
                )
        return True


def _empty_table(kinds: Sequence[Sequence[bool]], symbols: int) -> Table:
    """A table for kinds whose arguments are positions or not. The 32 bits of a code are shared out among these."""
    width = 1 + max(map(len, kinds))
    columns, fit = np.zeros((len(kinds), width), COLUMN), np.full(len(kinds), EXACT, np.int8)
    columns["radix"], columns["least"], columns["greatest"] = 1, 2**40, -(2**40)
    for kind, is_position in enumerate(kinds):
        of_symbols = max(symbols + _MORE_SYMBOLS, 2 ** (32 / max(len(is_position), 1)))
        of_positions = (2**32 / of_symbols ** min(is_position.count(False), 8)) ** (
            1 / max(sum(is_position), 1)
        )
        radixes = [int(of_positions if is_one else of_symbols) - 2 | 1 for is_one in is_position]
        own = columns[kind, 1 : 1 + len(radixes)]
        if (
            min(radixes, default=_LEAST_RADIX) >= _LEAST_RADIX
            and math.prod(radixes) <= 2**32
            and len(kinds) <= MOST_EXACT_KINDS
        ):
            own["radix"], own["stride"] = radixes, [math.prod(radixes[:at]) for at in range(len(radixes))]
        else:
            own["stride"], fit[kind] = [pow(0x9E3779B1, at + 1, 2**32) for at in range(len(radixes))], INEXACT
    return Table(np.zeros((1, width), np.int32), np.zeros(2, np.int64), columns, fit)


def _shared(join: Join) -> list[str]:
    first, *others = join.premises
    return [name for name in first.variables if others and name in others[0].variables]


def _size(facts: Facts) -> Size:
    columns = zip(*(fact.arguments for fact in facts))
    return Size(len(facts), [len(set(column)) for column in columns])


def _phases(
    joins: Sequence[Join], prepared: Collection[str], given: Collection[str]
) -> tuple[Mapping[str, int], Mapping[str, int]]:
    """When the first and the last item of each kind can be taken.

    First comes all that follows from the prepared facts, then the facts of the input, and then all else. An item need
    not be indexed for partners that have all come before it.
    """
    of_input = [kind for kind in given if kind not in prepared]
    clauses = [(join.head.kind, [premise.kind for premise in join.premises]) for join in joins]
    earliest = dict.fromkeys(grounded([*clauses, *((kind, []) for kind in prepared)]), _BEFORE_INPUT)
    users = defaultdict(list)
    for head, premises in clauses:
        for premise in premises:
            users[premise].append(head)
    latest = {kind: _AFTER_INPUT for group in components(of_input, users.__getitem__) for kind in group}
    at_input = dict.fromkeys(of_input, _INPUT)
    return defaultdict(lambda: _AFTER_INPUT, earliest | at_input), defaultdict(
        lambda: _BEFORE_INPUT, latest | at_input
    )
