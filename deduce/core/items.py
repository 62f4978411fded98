"""Items, and the three things that the rest of the package asks of one: its span, its symbol and its name.

An item is any hashable value. One that has whole numbers as `start` and `end` covers those words, so it stands in
the chart, and constraints and pruners apply to it. It may also have a `symbol`, which is what they go by, and a
`name` to be shown under. A `Constituent` has all of these, and is a node of the tree.
"""

import re
from numbers import Integral
from typing import Any, NamedTuple

from attrs import frozen

Item = Any
"""Any hashable value."""


class Constituent(NamedTuple):
    """[A, i, j]: the symbol A covers the words from i up to j.

    It becomes a node of the tree when the symbol is a string. One that is proved from no antecedents
    has its words as its children.
    """

    symbol: Any
    start: int
    end: int

    def __str__(self) -> str:
        return f"[{self.symbol}, {self.start}, {self.end}]"

    @property
    def name(self) -> str:
        """What a chart calls it. A subclass with more fields, such as a head word, shows them here."""
        return str(self.symbol)


class Term(NamedTuple):
    """An item of a program: a `kind` with its `arguments`. A constituent is a `Constituent` instead."""

    kind: str
    arguments: tuple[Any, ...] = ()

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(map(str, self.arguments))})" if self.arguments else self.kind


@frozen
class PendingItem:
    """A copy of an item on a required span, beneath which some of the required labels must still come."""

    item: Item
    needs: frozenset[Any]
    """The labels that are still to come. None stands for any label."""

    def __str__(self) -> str:
        return str(self.item)


def base_item(item: Item) -> Item:
    """The item as its rule set proved it, without what a required span has added."""
    return item.item if isinstance(item, PendingItem) else item


def span_of(item: Item) -> tuple[int, int] | None:
    """The positions at which an item starts and ends, if it covers words."""
    match item:
        case object(start=int() | Integral() as start, end=int() | Integral() as end):
            return int(start), int(end)
    return None


def symbol_of(item: Item) -> Any:
    """The symbol of an item, or None if it has none."""
    match item:
        case object(symbol=symbol):
            return symbol
    return None


def name_of(item: Item) -> str:
    """What a chart calls an item. In its cell, one without a `name` that prints as [X, i, j] is called X."""
    match item, span_of(item):
        case object(name=str(name)), (_, _):
            return name
        case _, (start, end) if (text := str(item)).startswith("[") and text.endswith(f", {start}, {end}]"):
            return text[1:].removesuffix(f", {start}, {end}]")
    return str(item)


def reading_order(item: Item) -> list[Any]:
    """A key that sorts items as they print, with 9 before 10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]{1,99})", str(item)))]
