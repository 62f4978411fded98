"""The values that meanings are made of, and which features only hand a meaning upward."""

import functools
import importlib.util
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from deduce import limits, plugins
from deduce.errors import DeduceError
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
_MADE_UP = re.compile(r"\b(z|F|e0)\d+\b")
"""The variables that NLTK makes to avoid a capture. It numbers them by all that the process has done."""


class Collection(Compound):
    """`(a, b)` or `{a, b}`. With `+`, the parts that are collections themselves are joined into one."""

    def __init__(self, brackets: str, parts: Iterable[Value], is_joined: bool = False) -> None:
        self.brackets, self.parts = brackets, list(parts)
        if is_joined and not any(map(self._is_open, self.parts)):
            is_joined, joined = False, self.parts
            self.parts = [part for own in joined for part in (own.parts if self._is_alike(own) else [own])]
        self.is_joined, texts = is_joined, dict(enumerate(map(text_of, self.parts)))
        if brackets == "{}":
            firsts = sorted({text: at for at, text in texts.items()}.items())
            self.parts, texts = [self.parts[at] for _, at in firsts], {at: text for text, at in firsts}
        self._text = (
            ("+" if is_joined else ",")
            .join(texts.values())
            .join(brackets)
            .replace("{}", "{}" if texts else "{/}")
        )

    def _is_alike(self, part: Value) -> bool:
        return isinstance(part, Collection) and part.brackets == self.brackets

    def _is_open(self, part: Value) -> bool:
        return isinstance(part, Variable) or (self._is_alike(part) and part.is_joined)

    def variables(self) -> Iterator[Variable]:
        return (own for part in self.parts for _, own in parts_of(part) if isinstance(own, Variable))

    def substituted(self, value_of: Callable[[Value], Value]) -> Value:
        return Collection(self.brackets, map(value_of, self.parts), self.is_joined)

    def __str__(self) -> str:
        return self._text


class Term(Compound):
    """A term of logic, as in `<\\x.walk(x)>`. It is only text until something is put into it, which NLTK does."""

    def __init__(self, text: str, sign: str = "?") -> None:
        """The text has each variable as `?x`, whatever sign it really has."""
        self.text, self._sign = text.strip(), sign

    def variables(self) -> Iterator[Variable]:
        return (Variable(self._sign + name) for name in _VARIABLE.findall(self.text))

    def substituted(self, value_of: Callable[[Value], Value]) -> Value:
        if not (values := {variable: value_of(variable) for variable in self.variables()}):
            return self
        self.check()
        # Under other names, its own variables are apart from those in their values.
        expression = _expression(_VARIABLE.sub(r"?own_\1", self.text))
        for variable, value in values.items():
            argument = _expression(self._argument(variable, value))
            expression = expression.replace(logic().Variable(f"?own_{variable[1:]}"), argument)
        left = (variable for value in values.values() for variable in variables_of(value))
        try:
            return Term(_renumbered(expression.simplify()), next(left, "?")[0])
        except RecursionError:
            raise DeduceError(f"the reduction of {self} does not end") from None

    def check(self) -> None:
        _expression(self.text)

    def _argument(self, variable: Variable, value: Value) -> str:
        if isinstance(value, Structure | Collection):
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


@functools.lru_cache(10_000)
def _expression(text: str) -> Any:
    try:
        return logic().Expression.fromstring(text)
    except logic().LogicalExpressionException as error:
        raise DeduceError(f"<{text}> is no term of logic: {str(error).splitlines()[0]}") from None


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


def meaning_features(rules: Sequence[_Sides], start: Structure) -> frozenset[str]:
    """The features that hand up terms, joins or structures of several children, and can never make a step fail."""
    children = [child for _, rhs in rules for child in rhs]
    untested = set[str]().union(*(lhs for lhs, _ in rules)) - {NAME, SLASH, *start}
    untested = {f for f in untested if not any(_tests(child[f]) for child in children if f in child)}
    built = {f for lhs, rhs in rules for f in untested.intersection(lhs) if _is_built(lhs[f], len(rhs))}
    targets = _targets(rules, untested) if built else {}
    reached = (reached_from([feature], targets) for feature in built)
    return frozenset().union(*(features for features in reached if features <= untested))


def _tests(value: Value) -> bool:
    """Whether a value on a right side asks for anything."""
    return not all(_is_open(own) for _, own in parts_of(value))


def _is_open(value: Value) -> bool:
    return isinstance(value, Variable) or (isinstance(value, Structure) and SLASH not in value)


def _is_built(value: Value, children: int) -> bool:
    """Whether a value is of a kind that can differ between all the ways to parse a phrase."""
    if not isinstance(value, Structure):
        return isinstance(value, Compound)
    kinds = Compound | Variable if children > 1 else Compound
    return any(isinstance(own, kinds) for _, own in parts_of(value))


def _targets(rules: Sequence[_Sides], features: set[str]) -> dict[str, set[str]]:
    """For each feature, those of left sides that take its values, and `NAME` if it could make a step fail."""
    targets: dict[str, set[str]] = {feature: set() for feature in features}
    taken_apart: set[Path] = set()
    may_be_atoms: set[Path] = set()
    for lhs, rhs in rules:
        above, below = [*parts_of(lhs)][1:], [part for child in rhs for part in parts_of(child) if part[0]]
        for path, own in (part for part in below if part[0][0] in features):
            if isinstance(own, Structure):
                taken_apart.add(path)
            elif len(_paths_of(own, below)) > 1:
                targets[path[0]].add(NAME)
            else:
                targets[path[0]].update(other[0] for other in _paths_of(own, above))
        for path, own in (part for part in above if part[0][0] in features):
            is_moved = isinstance(own, Variable) and {*(_paths_of(own, below) or _paths_of(own, above))} != {
                path
            }
            if is_moved or not _is_open(own):
                may_be_atoms.add(path)
    for feature, *_ in taken_apart & may_be_atoms:
        targets[feature].add(NAME)
    return targets


def _paths_of(variable: Variable, parts: Iterable[tuple[Path, Value]]) -> list[Path]:
    return [path for path, own in parts if isinstance(own, Variable) and own == variable]
