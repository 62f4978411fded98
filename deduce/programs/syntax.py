"""The parts of a rule program."""

import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from attrs import evolve, field, frozen

from deduce.errors import DeduceError, Place

GOAL = "goal"
CONSTITUENT = "[]"
"""The kind of `[A, i, j]`."""

FROM_SENTENCE = {"word": "w i j", "length": "n"}
FROM_GRAMMAR = {
    "start": "S",
    "scanned": "A i j",
    "empty": "A",
    "unary": "A B",
    "binary": "A B C",
    "first": "A D",
    "next": "D B E",
    "last": "D A",
}
"""The kinds that a sentence and a grammar give, each with its arguments."""
POSITIONS = frozenset("ijn")
"""Those of these arguments that are positions."""

RELATIONS: Mapping[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
}


class Argument(NamedTuple):
    """A variable plus a whole number, or with no variable, a constant."""

    variable: str | None
    constant: Any = 0

    @property
    def is_anonymous(self) -> bool:
        """Whether it was written `_`. Each of these is a variable of its own, with a name that no user can write."""
        return self.variable is not None and self.variable.startswith("_ ")


def variables_in(arguments: Iterable[Argument]) -> list[str]:
    return list(dict.fromkeys(name for name, _ in arguments if name is not None))


@frozen
class Atom:
    """An item as a rule writes it, with variables."""

    kind: str
    arguments: tuple[Argument, ...]
    is_side: bool = False
    """Whether it is a side condition, which licenses a step and adds nothing to its value."""
    place: Place = field(default=Place("", 0), eq=False)
    column: int = field(default=0, eq=False)

    @property
    def variables(self) -> list[str]:
        return variables_in(self.arguments)

    def error(self, cause: str) -> DeduceError:
        return self.place.error(cause, self.column)


class Test(NamedTuple):
    """A comparison of two arguments, by one of the `RELATIONS`."""

    left: Argument
    relation: str
    right: Argument

    @property
    def variables(self) -> list[str]:
        return variables_in([self.left, self.right])


@frozen(eq=False, slots=False)
class Clause:
    """An inference rule, or a fact if it has no premises. It prints as it was written."""

    name: str
    """Its own name, or else its line."""
    head: Atom
    premises: tuple[Atom, ...]
    tests: tuple[Test, ...]
    logweight: float
    text: str
    is_named: bool

    @property
    def is_fact(self) -> bool:
        return not self.premises

    @property
    def arguments(self) -> list[Argument]:
        """Those of its head, its premises and its tests."""
        of_atoms = [argument for atom in (self.head, *self.premises) for argument in atom.arguments]
        return of_atoms + [side for left, _, right in self.tests for side in (left, right)]

    @cached_property
    def numeric(self) -> frozenset[str]:
        """The variables that are added to or put in order, and so match only numbers."""
        ordered = (name for test in self.tests if "<" in test.relation for name in test.variables)
        return frozenset([*ordered, *(name for name, constant in self.arguments if name and constant)])

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<{self.text}>"


@frozen(eq=False, slots=False)
class Definition:
    """The clauses of a program, with the text and the name of the file that they were read from."""

    clauses: tuple[Clause, ...]
    text: str
    source: str
    _variants: dict[frozenset[str], "Definition"] = field(factory=dict, init=False, repr=False)

    @cached_property
    def rules(self) -> list[Clause]:
        return [clause for clause in self.clauses if not clause.is_fact]

    def atoms(self) -> Iterator[Atom]:
        return (atom for clause in self.clauses for atom in (clause.head, *clause.premises))

    @cached_property
    def arities(self) -> dict[str, int]:
        """The number of arguments of each kind."""
        return {atom.kind: len(atom.arguments) for atom in self.atoms()}

    @cached_property
    def given(self) -> dict[str, Atom]:
        """The kinds that the program does not prove, each with its first use."""
        proved = {clause.head.kind for clause in self.clauses}
        given: dict[str, Atom] = {}
        for atom in self.atoms():
            if atom.kind not in proved:
                given.setdefault(atom.kind, atom)
        return given

    @cached_property
    def constants(self) -> dict[Any, None]:
        """The numbers and strings that it names, in order."""
        return {
            constant: None for clause in self.clauses for name, constant in clause.arguments if name is None
        }

    def without(self, kinds: Collection[str]) -> "Definition":
        """The program less its rules and facts for these kinds, which then count as given."""
        proved = frozenset(kind for kind in kinds if kind not in self.given)
        if proved and proved not in self._variants:
            kept = tuple(clause for clause in self.clauses if clause.head.kind not in proved)
            self._variants[proved] = evolve(self, clauses=kept)
        return self._variants[proved] if proved else self
