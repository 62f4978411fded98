"""Feature structures, and their unification.

A value is an atom, a `Variable`, a `Structure`, or a `Compound` with variables in it. No value ever changes: all that
unification learns goes into `Bindings`. A structure that several paths share is a variable that is bound to it, so
what is added to it by one path shows by all.
"""

import functools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from deduce import limits

NAME, SLASH, LENGTH = "*type*", "*slash*", "*length*"
"""The features that hold the `S` and the `NP` of `S/NP`, and the length of a list, whose others are its indexes."""
ATOMS = frozenset([str, bool, int, type(None)])
Value = Any
Path = tuple[str, ...]
_NAME = re.compile(r"[\w-]*")
_BARE_ATOM = re.compile(r"(?!(?:None|True|False)$)[^\W\d]\w*", re.ASCII)


class Variable(str):
    """`?x` in a rule. Variables from elsewhere begin with another prefix, so they never need renaming."""

    __slots__ = ()


class Structure(dict[str, Value]):
    """Features and their values. One without a `SLASH` has no gap, and so does not unify with one that has."""

    __slots__ = ()


Bindings = dict[Variable, Value]


class Compound:
    """A value that is made of others, and that only an equal one unifies with."""

    def variables(self) -> Iterator[Variable]:
        raise NotImplementedError

    def substituted(self, value_of: Callable[[Value], Value]) -> Value:
        """The value, with each part replaced by what it stands for."""
        raise NotImplementedError

    def unifies_with(self, other: Value) -> bool:
        return bool(self == other)

    def written(self, text_of_part: Callable[[Value], str]) -> str:
        return str(self)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


class Clash(NamedTuple):
    """Two values of one feature that do not unify."""

    path: Path
    first: Value
    second: Value


class Mismatch(Exception):
    """Two values do not unify."""


class TooLarge(Exception):
    """A structure is nested past the limit, as a cyclic one is."""


def resolved(value: Value, bindings: Bindings) -> tuple[Variable | None, Value]:
    """The last variable on the way from a value to what it stands for, and that. An unbound one stands for itself."""
    variable = None
    while type(value) is Variable:
        variable = value
        if (value := bindings.get(variable, variable)) is variable:
            break
    return variable, value


def unify(
    first: Value, second: Value, bindings: Bindings, clashes: list[Clash] | None = None, path: Path = ()
) -> Value:
    """Add to the bindings what makes two values one, and return that.

    Given `clashes`, it lists these and goes on. A feature that clashes is left open, so one fault is found only once.
    """
    one, first = resolved(first, bindings)
    other, second = resolved(second, bindings)
    if one is not None and one == other:
        return one
    if type(first) is Variable:
        bindings[first] = other or second
        return first
    if type(second) is Variable:
        bindings[second] = one or first
        return second
    if type(first) is Structure and type(second) is Structure:
        if one and other:
            bindings[other] = one
        merged = _merged(first, second, bindings, clashes, path)
        if variable := one or other:
            bindings[variable] = merged
        return variable or merged
    if first != second and not _are_equal_compounds(first, second, bindings):
        if clashes is None:
            raise Mismatch
        clashes.append(Clash(path, first, second))
        for variable in filter(None, (one, other)):
            del bindings[variable]
        return Variable(f"!{'.'.join(path)}")
    return first


def _merged(
    first: Structure, second: Structure, bindings: Bindings, clashes: list[Clash] | None, path: Path
) -> Structure:
    merged = Structure({**second, **first})
    if (SLASH in first) != (SLASH in second):
        merged[SLASH] = unify(
            first.get(SLASH, False), second.get(SLASH, False), bindings, clashes, (*path, SLASH)
        )
    for feature, value in first.items():
        if (other := second.get(feature, value)) is not value:
            merged[feature] = unify(value, other, bindings, clashes, (*path, feature))
    return merged


def _are_equal_compounds(first: Value, second: Value, bindings: Bindings) -> bool:
    if not (isinstance(first, Compound) or isinstance(second, Compound)):
        return False
    pair, _ = instantiated(Structure(first=first, second=second), bindings, "?")
    return isinstance(pair["first"], Compound) and pair["first"].unifies_with(pair["second"])


def instantiated(structure: Structure, bindings: Bindings, prefix: str) -> tuple[Structure, Bindings]:
    """A structure with its variables replaced by their values, and the bindings of the parts that it shares.

    The variables that are left are named after their first features, behind a prefix. So two structures that differ
    only in their variables' names come out alike.
    """
    deepest = limits.CATEGORY_NESTING.value() if bindings else 0
    uses: dict[Variable, int] = {}
    names: dict[Variable, Variable] = {}
    shared: Bindings = {}

    def count(own: Structure, depth: int) -> None:
        if depth > deepest:
            raise TooLarge
        for value in own.values():
            if type(value) is Variable:
                variable, value = resolved(value, bindings)
                if type(value) is Structure and variable:
                    uses[variable] = uses.get(variable, 0) + 1
                    if uses[variable] > 1:
                        continue
            if type(value) is Structure:
                count(value, depth + 1)

    def built(value: Value, feature: str) -> Value:
        variable, value = resolved(value, bindings)
        if variable and (value is variable or uses.get(variable, 0) > 1):
            if variable not in names:
                stem = prefix + (feature[0].lower() if feature[0].isalpha() and feature.isascii() else "x")
                name = stem if stem not in names.values() else f"{stem}{len(names) + 1}"
                names[variable] = Variable(name)
                if value is not variable:
                    shared[names[variable]] = built(value, feature)
            return names[variable]
        if type(value) is Structure:
            return Structure(
                {key: own if type(own) in ATOMS else built(own, key) for key, own in sorted(value.items())}
            )
        return value.substituted(lambda part: built(part, feature)) if isinstance(value, Compound) else value

    if bindings:
        count(structure, 0)
    return built(structure, "x"), shared


def parts_of(value: Value, path: Path = ()) -> Iterator[tuple[Path, Value]]:
    """A value and all the values in it, each with its path. A compound's variables have the compound's."""
    yield path, value
    if isinstance(value, Structure):
        for feature, own in value.items():
            yield from parts_of(own, (*path, feature))
    elif isinstance(value, Compound):
        yield from ((path, variable) for variable in value.variables())


def variables_of(value: Value) -> Iterator[Variable]:
    for own in value.values() if type(value) is Structure else [value]:
        if type(own) is Variable:
            yield own
        elif type(own) not in ATOMS:
            yield from own.variables() if isinstance(own, Compound) else variables_of(own)


def _atom(value: Value) -> str:
    return value if type(value) is str and _BARE_ATOM.fullmatch(value) else repr(value)


@functools.lru_cache(10_000, typed=True)
def _atomic_feature(name: str, value: Value) -> str:
    return "-+"[value] + name if type(value) is bool else f"{name}={_atom(value)}"


def text_of(value: Value, shared: Bindings | None = None, is_category: bool = False) -> str:
    """A value in NLTK's notation, with no spaces. A shared part is `(1)[...]` at first, and `->(1)` from then on."""
    tags: dict[Variable, int] = {}

    def feature(name: str, own: Value) -> str:
        if type(own) in ATOMS:
            return _atomic_feature(name, own)
        return f"{name}->({tags[own]})" if type(own) is Variable and own in tags else f"{name}={text(own)}"

    def text(own: Value, may_be_bare: bool = False) -> str:
        if type(own) in ATOMS:
            return _atom(own)
        if type(own) is Variable:
            if own in tags or own not in (shared or ()):
                return f"->({tags[own]})" if own in tags else f"?{own[1:]}"
            tags[own] = len(tags) + 1
            return f"({tags[own]}){text((shared or {})[own])}"
        if type(own) is not Structure:
            return str(own.written(text))
        if LENGTH in own:
            return f"[{','.join(text(own[str(at)]) for at in range(own[LENGTH]))}]"
        name, gap = own.get(NAME, ""), own.get(SLASH, False)
        has_name = isinstance(name, str) and (type(name) is Variable or _NAME.fullmatch(name))
        inside = [
            feature(*pair) for pair in own.items() if pair[0] != SLASH and not (pair[0] == NAME and has_name)
        ]
        if gap is not False and type(gap) is not Structure:
            inside.append(feature(SLASH, gap))
        head = (name if type(name) is str else text(name)) if has_name else ""
        body = f"{head}[{','.join(inside)}]" if inside or not (head and may_be_bare) else head
        return f"{body}/{text(gap, True)}" if type(gap) is Structure else body

    return text(value, is_category)
