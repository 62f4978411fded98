"""The values that meanings are made of, and which features only hand a meaning upward."""

import functools
import importlib.util
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from deduce import limits, plugins
from deduce.errors import DeduceError, announce
from deduce.features.structures import (
    NAME,
    SLASH,
    Compound,
    Path,
    Structure,
    Value,
    Variable,
    parts_of,
    text_of,
    variables_of,
)
from deduce.grammar.analysis import reached_from

_Sides = tuple[Structure, Sequence[Structure]]
"""The left side of a rule, and the categories on its right."""
_VARIABLE = re.compile(r"\?([^\W\d]\w*)")
_LIKE_DRT = re.compile(r"\(\s*\[|\+")
_MADE_UP = re.compile(r"\b(z|F|e0)\d+\b")
"""The variables that NLTK makes to avoid a capture. It numbers them by all that the process has done."""


class TupleOrSet(Compound):
    """`(a, b)` or `{a, b}`. With `+`, the parts that are collections themselves are joined into one."""

    def __init__(self, brackets: str, parts: Iterable[Value], is_joined: bool = False) -> None:
        self.brackets, self.parts = brackets, list(parts)
        if is_joined and not any(map(self._is_open, self.parts)):
            is_joined, joined = False, self.parts
            self.parts = [part for own in joined for part in (own.parts if self._is_alike(own) else [own])]
        self.is_joined = is_joined
        if brackets == "{}":
            by_text = {text_of(part): part for part in self.parts}
            self.parts = [by_text[text] for text in sorted(by_text)]

    def _is_alike(self, part: Value) -> bool:
        return isinstance(part, TupleOrSet) and part.brackets == self.brackets

    def _is_open(self, part: Value) -> bool:
        return isinstance(part, Variable) or (self._is_alike(part) and part.is_joined)

    def variables(self) -> Iterator[Variable]:
        return (own for part in self.parts for _, own in parts_of(part) if isinstance(own, Variable))

    def substituted(self, value_of: Callable[[Value], Value]) -> Value:
        return TupleOrSet(self.brackets, map(value_of, self.parts), self.is_joined)

    def written(self, text_of_part: Callable[[Value], str]) -> str:
        text = ("+" if self.is_joined else ",").join(map(text_of_part, self.parts))
        return "{/}" if self.brackets == "{}" and not self.parts else text.join(self.brackets)

    def __str__(self) -> str:
        return self.written(text_of)


class Term(Compound):
    """A term of logic, as in `<\\x.walk(x)>`. It is only text until something is put into it, which NLTK does."""

    def __init__(self, text: str, prefix: str = "?") -> None:
        """The text has each variable as `?x`, whatever prefix it really has."""
        self.text, self._prefix = text.strip(), prefix

    def variables(self) -> Iterator[Variable]:
        return (Variable(self._prefix + name) for name in _VARIABLE.findall(self.text))

    def substituted(self, value_of: Callable[[Value], Value]) -> Value:
        values = {variable: value_of(variable) for variable in self.variables()}
        if not values and not (")(" in self.text and has_logic()):  # nothing in it can be reduced
            return self
        self.check()
        # Under other names, its own variables are apart from those in their values.
        arguments = (self._argument(variable, value) for variable, value in values.items())
        expression, *others = _expressions(_VARIABLE.sub(r"?own_\1", self.text), *arguments)
        for variable, argument in zip(values, others):
            expression = expression.replace(logic().Variable(f"?own_{variable[1:]}"), argument)
        left = (variable for value in values.values() for variable in variables_of(value))
        try:
            return Term(_renumbered(expression.simplify()), next(left, "?")[0])
        except RecursionError:
            raise DeduceError(f"the reduction of {self} does not end") from None

    def unifies_with(self, other: Value) -> bool:
        """Two terms may differ in their spaces, and in the names of their bound variables."""
        if self == other or not isinstance(other, Term):
            return bool(self == other)
        if not has_logic():
            announce("without nltk, two terms unify only if they are written alike")
        return has_logic() and bool(operator.eq(*_expressions(self.text, other.text)))

    def check(self) -> None:
        _expressions(self.text)

    def _argument(self, variable: Variable, value: Value) -> str:
        if isinstance(value, Structure | TupleOrSet):
            raise DeduceError(f"?{variable[1:]} in {self} is {text_of(value)}, which is no term of logic")
        return value.text if isinstance(value, Term) else value if type(value) is str else text_of(value)

    def __str__(self) -> str:
        return f"<{self.text}>"


def logic() -> Any:
    with limits.off_the_clock():
        return plugins.require_extra("nltk.sem.logic", "a meaning with lambda terms", "logic")


@functools.cache
def has_logic() -> bool:
    return importlib.util.find_spec("nltk") is not None


def _expressions(*texts: str) -> list[Any]:
    """Some terms in NLTK's first-order logic, or if one of them is not, in its discourse representation theory."""
    try:
        return [_expression(text, False) for text in texts]
    except DeduceError:
        if not any(_LIKE_DRT.search(text) for text in texts):
            raise
    return [_expression(text, True) for text in texts]


def drt_parser() -> Any:
    return plugins.require_extra("nltk.sem.drt", "a discourse representation", "logic").DrtParser()


@functools.lru_cache(10_000)
def _expression(text: str, is_drt: bool) -> Any:
    try:
        return drt_parser().parse(text) if is_drt else logic().Expression.fromstring(text)
    except logic().LogicalExpressionException as error:
        raise DeduceError(f"<{text}> is no term of logic: {str(error).splitlines()[0]}") from None


def with_new_variables(value: Value, new_name: Callable[[str], str]) -> Value:
    """A value in whose terms each variable of a binding operator, such as `@x`, has another name."""
    if isinstance(value, Structure):
        return Structure({feature: with_new_variables(part, new_name) for feature, part in value.items()})
    if isinstance(value, TupleOrSet):
        return value.substituted(lambda part: with_new_variables(part, new_name))
    return (
        Term(re.sub(r"@\w+", lambda found: new_name(found[0]), value.text))
        if isinstance(value, Term)
        else value
    )


def _renumbered(expression: Any) -> str:
    """An expression as text, with its made-up variables numbered from 1, so that every run gives the same."""
    free, names = {variable.name for variable in expression.free()}, dict[str, str]()

    def renamed(found: re.Match[str]) -> str:
        numbered = (f"{found[1]}{number}" for number in range(1, len(names) + len(free) + 2))
        unused = (name for name in numbered if name not in free and name not in names.values())
        return (
            found[0] if found[0] in free else names.get(found[0]) or names.setdefault(found[0], next(unused))
        )

    return _MADE_UP.sub(renamed, str(expression))


def meaning_features(rules: Sequence[_Sides]) -> frozenset[str]:
    """The features that can be left out of the chart, and should be.

    They can be if no rule tests them, or anything that takes their values. They should be if some rule builds a
    value of theirs, as in `SEM=<?vp(?np)>`, since each way to parse a phrase could then make another category.
    """
    children = [child for _, rhs in rules for child in rhs]
    untested = set[str]().union(*(lhs for lhs, _ in rules)) - {NAME, SLASH}
    untested = {f for f in untested if all(_asks_nothing(child[f]) for child in children if f in child)}
    built = {f for lhs, rhs in rules for f in untested.intersection(lhs) if _is_built(lhs[f], len(rhs))}
    if not built:
        return frozenset()
    takers, can_fail = _flow(rules, untested)
    reached = (reached_from([feature], takers) for feature in built)
    return frozenset().union(*(features for features in reached if features <= untested - can_fail))


def _asks_nothing(value: Value) -> bool:
    """Whether a value on a right side has only variables, as `?x` and `[CORE=?x]` do."""
    return all(_is_open(part) for _, part in parts_of(value))


def _is_open(value: Value) -> bool:
    return isinstance(value, Variable) or (isinstance(value, Structure) and SLASH not in value)


def _is_built(value: Value, children: int) -> bool:
    """Whether a left side's value is a term, a join, or a structure such as `[L=?a, R=?b]` over several children."""
    if not isinstance(value, Structure):
        return isinstance(value, Compound)
    kinds = Compound | Variable if children > 1 else Compound
    return any(isinstance(part, kinds) for _, part in parts_of(value))


def _flow(rules: Sequence[_Sides], features: set[str]) -> tuple[dict[str, set[str]], set[str]]:
    """For each feature, those of left sides that take its values; and the features that can make a step fail.

    One can if its variable stands twice on a right side, as in `A[M=?m] B[M=?m]`. It also can if a rule takes it
    apart, as in `A[M=[CORE=?c]]`, while another may put something there that is no structure.
    """
    takers: dict[str, set[str]] = {feature: set() for feature in features}
    can_fail: set[str] = set()
    taken_apart: set[tuple[str, Path]] = set()
    may_be_atoms: set[tuple[str, Path]] = set()
    copies_from: dict[str, set[str]] = defaultdict(set)  # by the names of categories
    for lhs, rhs in rules:
        left = [(path, value) for path, value in parts_of(lhs) if path]
        right = [(path, value) for child in rhs for path, value in parts_of(child) if path]
        for child in rhs:
            for path, value in (part for part in parts_of(child) if part[0] and part[0][0] in features):
                if isinstance(value, Structure):
                    taken_apart.add((child[NAME], path))
                elif len(_paths_of(value, right)) > 1:
                    can_fail.add(path[0])
                else:
                    takers[path[0]].update(other[0] for other in _paths_of(value, left))
                    if path in _paths_of(value, left):
                        copies_from[lhs[NAME]].add(child[NAME])
        for path, value in (part for part in left if part[0][0] in features):
            sources = _paths_of(value, right) or _paths_of(value, left) if type(value) is Variable else [path]
            if {*sources} != {path} or not _is_open(value):
                may_be_atoms.add((lhs[NAME], path))
    for name, path in taken_apart:
        if any((other, path) in may_be_atoms for other in reached_from([name], copies_from)):
            can_fail.add(path[0])
    return takers, can_fail


def _paths_of(variable: Variable, parts: Iterable[tuple[Path, Value]]) -> list[Path]:
    return [path for path, value in parts if isinstance(value, Variable) and value == variable]
