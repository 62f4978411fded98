"""A program's rules on the agenda backend, just as they are written. This defines what a program means."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from deduce import limits
from deduce.core.items import Item
from deduce.core.loop import BYTES_PER_HYPEREDGE
from deduce.core.ruleset import Inference, Matches, Premise, Step
from deduce.programs.syntax import RELATIONS, Argument, Atom, Clause
from deduce.rules.facts import Arguments, item_of, parts_of

Binding = dict[str, Any]
_MATCHES_PER_CHECK = 4096


class RuleName(str):
    """The name of a program's rule. Two rules may have one name, and are still told apart."""

    number = 0

    def __eq__(self, other: object) -> bool:
        return self.number == other.number if isinstance(other, RuleName) else str.__eq__(self, other)

    __hash__ = str.__hash__


class ProgramInference(Inference):
    """One rule of a program."""

    def __init__(self, number: int, clause: Clause, order: Sequence[int], rule: Hashable) -> None:
        """`order` has the numbers of the premises as a step is to list them, and `rule` is what it says it applies."""
        self.clause, self.order, self.rule = clause, order, rule
        self.atoms = [clause.premises[at] for at in self.order]
        super().__init__(self._conclude, *(Premise(object, side=atom.is_side) for atom in self.atoms))
        self.name = RuleName(clause.name)
        self.name.number = number

    def _conclude(self, *premises: Item) -> Iterator[Step]:
        binding: Binding = {}
        for atom, item in zip(self.atoms, premises):
            self.bind(atom, parts_of(item)[1], binding)
        head = self.clause.head
        arguments = tuple([_value(argument, binding) for argument in head.arguments])
        yield Step(item_of(head.kind, arguments), self.clause.logweight, self.rule)

    def bind(self, atom: Atom, values: Arguments, binding: Binding) -> bool:
        """Give values to a premise's variables so that it is this item, if that can be done."""
        numeric = self.clause.numeric
        for (name, constant), value in zip(atom.arguments, values):
            if name is None:
                if value != constant:
                    return False
                continue
            if name in numeric and type(value) is not int:
                return False
            if binding.setdefault(name, own := value - constant if constant else value) != own:
                return False
        return True

    def passes(self, binding: Binding) -> bool:
        return all(
            RELATIONS[relation](_value(left, binding), _value(right, binding))
            for left, relation, right in self.clause.tests
        )


def _value(argument: Argument, binding: Binding) -> Any:
    name, constant = argument
    return constant if name is None else binding[name] + constant if constant else binding[name]


_Table = dict[Arguments, list[tuple[Item, Arguments]]]
"""The items that meet one premise, by the values of some of its arguments."""


class _LookUp(NamedTuple):
    position: int
    known: Sequence[Argument]
    table: _Table


class _Trigger(NamedTuple):
    """One premise of one rule: its own tables, and how to look up the other premises once it is met."""

    inference: ProgramInference
    position: int
    tables: dict[tuple[int, ...], _Table]
    look_ups: Sequence[_LookUp]


class ProgramIndex:
    """The index of a program's premises. Those of a rule are looked up one by one, the best known first."""

    def __init__(self, inferences: Sequence[ProgramInference]) -> None:
        self._triggers: dict[str, list[_Trigger]] = defaultdict(list)
        for inference in inferences:
            tables: list[dict[tuple[int, ...], _Table]] = [{} for _ in inference.atoms]
            for position, atom in enumerate(inference.atoms):
                look_ups = [
                    _LookUp(
                        other,
                        [inference.atoms[other].arguments[column] for column in columns],
                        tables[other].setdefault(columns, {}),
                    )
                    for other, columns in _look_up_order(inference.atoms, position)
                ]
                self._triggers[atom.kind].append(_Trigger(inference, position, tables[position], look_ups))

    def add(self, item: Item) -> Matches:
        found: Matches = []
        kind, values = parts_of(item)
        for inference, position, tables, look_ups in self._triggers[kind]:
            if not inference.bind(inference.atoms[position], values, binding := Binding()):
                continue
            for columns, table in tables.items():
                table.setdefault(tuple([values[column] for column in columns]), []).append((item, values))
            for premises in _completions(inference, look_ups, binding, {position: item}):
                found.append((inference, premises))
                if len(found) % _MATCHES_PER_CHECK == 0:
                    megabytes = len(found) * BYTES_PER_HYPEREDGE / limits.MEGABYTE
                    limits.MEMORY.check(megabytes, f"a chart of {len(found):,} hyperedges")
        return found

    def remove(self, item: Item) -> None:
        kind, values = parts_of(item)
        for inference, position, tables, _ in self._triggers[kind]:
            for columns, table in (
                tables.items() if inference.bind(inference.atoms[position], values, {}) else ()
            ):
                table[tuple([values[column] for column in columns])].remove((item, values))


def _completions(
    inference: ProgramInference, look_ups: Sequence[_LookUp], binding: Binding, items: dict[int, Item]
) -> Iterator[tuple[Item, ...]]:
    """Each way to meet the remaining premises and the tests. It recurses only as deep as the rule is long."""
    if not look_ups:
        if inference.passes(binding):
            yield tuple([items[position] for position in range(len(items))])
        return
    limits.check_time()
    position, known, table = look_ups[0]
    for items[position], values in table.get(tuple([_value(argument, binding) for argument in known]), ()):
        if inference.bind(inference.atoms[position], values, extended := binding.copy()):
            yield from _completions(inference, look_ups[1:], extended, items)


def _look_up_order(atoms: Sequence[Atom], first: int) -> Iterator[tuple[int, tuple[int, ...]]]:
    """The other premises, each with the columns that are known by its turn."""
    bound, waiting = {None, *atoms[first].variables}, [at for at in range(len(atoms)) if at != first]

    def known(at: int) -> tuple[int, ...]:
        return tuple(column for column, (name, _) in enumerate(atoms[at].arguments) if name in bound)

    while waiting:
        best = min(waiting, key=lambda at: (not known(at), len(atoms[at].arguments) - len(known(at))))
        yield best, known(best)
        waiting.remove(best)
        bound.update(atoms[best].variables)
