"""The chart as the textbooks draw it."""

import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from attrs import field, frozen

from deduce import limits, plugins
from deduce.core.items import Constituent, Item, Term, base_item, reading_order, span_of
from deduce.errors import DeduceError, LimitError
from deduce.forest.backpointers import Child, Way, Ways
from deduce.forest.deduction import Deduction, Loss
from deduce.forest.forest import Forest
from deduce.semirings import Semiring

T = TypeVar("T")
Place = tuple[int, int] | str
"""A span, or for the items that have none, their kind."""


@frozen
class ChartEntry:
    """A symbol over a span, with its value."""

    symbol: str
    start: Any
    end: Any
    """Both are None for an item that has no span."""
    value: Any
    internal: bool
    """Is it a word or the prefix of a long rule, which no tree shows as a node?"""
    pruned: bool
    back_pointer: tuple[str, ...] | None
    """The antecedents of its best derivation, if they were asked for."""
    label: str | None = None
    """What a tree shows for it, if anything."""
    in_best: bool = False
    """Is it part of the best parse?"""
    kind: str | None = None
    """For an item that has no span, its kind or the name of its class."""
    loss: Loss | None = None
    """For a pruned entry: the `pruner` that cut it, and its `reason`. None if it only needs a pruned item."""
    _likelihood: tuple[float, float] | None = field(default=None, repr=False, eq=False)
    _ways: Callable[[], list[Way]] | None = field(default=None, repr=False, eq=False)

    @property
    def ways(self) -> list[Way] | None:
        """Every way to build it, the best first, if they were asked for."""
        return self._ways() if self._ways else None

    def _order(self) -> tuple[float, ...]:
        sizes = self._likelihood or [self.value if isinstance(self.value, int | float) else 0]
        return self.pruned, *(-size for size in sizes)


class Cell(NamedTuple):
    entries: Sequence[ChartEntry]
    left_out: int


@frozen
class ChartTable:
    """Every item that was proved, with its value in one semiring."""

    words: Sequence[str]
    semiring: Semiring[Any]
    entries: Sequence[ChartEntry]
    _plain: "Callable[[], ChartTable] | None" = field(default=None, repr=False, eq=False)
    """For a trained model's own symbols: the same chart by its labels."""

    def _cells(self, top: int | None, internal: bool) -> dict[Place, Cell]:
        """The cells, each with its `top` entries by size, and with all those of the best parse."""
        spans: dict[Place, list[ChartEntry]] = {}
        for entry in limits.timed(self.entries):
            if internal or not entry.internal:
                spans.setdefault(entry.kind or (entry.start, entry.end), []).append(entry)
        cells = {}
        for span, entries in limits.timed(spans.items()):
            entries.sort(key=ChartEntry._order)
            shown = [entry for place, entry in enumerate(entries) if not top or place < top or entry.in_best]
            cells[span] = Cell(shown, len(entries) - len(shown))
        return cells

    def _repr_html_(self) -> str:
        return plugins.drawn_by("chart_pictures", "notebook_html", self)


@frozen
class ChartQuery:
    """What is to be read off a chart. With `labels`, the items that a tree shows alike are one entry."""

    semiring: Semiring[Any]
    back_pointers: bool
    ways: bool
    labels: bool

    def entries(self, deduction: Deduction, uncut: Deduction | None) -> list[ChartEntry]:
        """What only the `uncut` search has is marked as pruned."""
        groups, best = self._groups(deduction), best_items(deduction)
        found = list(self._entries(deduction, groups, best, None))
        if uncut:
            lost = {key: items for key, items in self._groups(uncut).items() if key not in groups}
            items = [item for own in lost.values() for item in own]
            found += self._entries(uncut, lost, set(), dict(zip(items, deduction.losses(items))))
        placed = [entry for entry in found if not entry.kind]
        placed.sort(key=lambda entry: (entry.end - entry.start, entry.start, entry.internal, entry.symbol))
        return placed + sorted(
            (entry for entry in found if entry.kind), key=lambda e: reading_order(e.symbol)
        )

    def _groups(self, deduction: Deduction) -> dict[Item, list[Item]]:
        """The constituents, and the other items if their ways are wanted or there are no constituents."""
        groups: dict[Item, list[Item]] = {}
        key: Callable[[Item], Item] = deduction.display.bracket if self.labels else base_item
        items, given = list(deduction.chart.items()), _given_kinds(deduction)
        has_constituents = _has_constituents(deduction, items)
        for item in limits.timed(items):
            if isinstance(item, Term):
                is_wanted = not (has_constituents and item.kind in given)
            else:
                is_placed = self.ways and base_item(item) is item and span_of(item)
                is_wanted = isinstance(item, Constituent) or bool(is_placed) or not has_constituents
            if is_wanted and (own := key(item)) is not None:
                groups.setdefault(own, []).append(item)
        return groups

    def _entries(
        self,
        deduction: Deduction,
        groups: dict[Item, list[Item]],
        best: set[Item],
        losses: dict[Item, Loss | None] | None,
    ) -> Iterator[ChartEntry]:
        """`losses` are given if the items were pruned."""
        display, everything = deduction.display, [item for items in groups.values() for item in items]
        ways = Ways(deduction.chart, everything, self.semiring, display, self.labels)
        posteriors = _posteriors(deduction) if self.labels else {}
        has_constituents, given = _has_constituents(deduction, everything), _given_kinds(deduction)
        for items in limits.timed(groups.values()):
            item, bracket, (name, start, end) = items[0], display.bracket(items[0]), Child.of(items[0])
            kind = item.kind if isinstance(item, Term) else type(item).__name__
            is_node = isinstance(item, Constituent) and isinstance(item.symbol, str)
            yield ChartEntry(
                symbol=bracket.label if bracket and self.labels else name,
                start=start,
                end=end,
                kind=kind if start is None else None,
                value=functools.reduce(self.semiring.plus, map(ways.value, items)),
                internal=not is_node if has_constituents else kind in given,
                pruned=losses is not None,
                loss=next(filter(None, map(losses.get, items)), None) if losses else None,
                back_pointer=ways.back_pointer(items) if self.back_pointers else None,
                label=bracket.label if bracket else None,
                in_best=not best.isdisjoint(items),
                likelihood=(posteriors.get(bracket, 0), max(map(ways.best, items))) if self.labels else None,
                ways=functools.partial(ways.of, items) if self.ways else None,
            )


def _has_constituents(deduction: Deduction, items: Sequence[Item]) -> bool:
    """Whether its rule set has any. A grammar's has, even if none is proved."""
    if deduction.program:
        return deduction.program.prepared.has_constituents
    return deduction.display.labels is not None or any(isinstance(item, Constituent) for item in items)


def _given_kinds(deduction: Deduction) -> Collection[str]:
    """The kinds of a program that have only facts."""
    if not deduction.program:
        return ()
    definition = deduction.program.prepared.definition
    return definition.arities.keys() - {rule.head.kind for rule in definition.rules}


def _if_any(answer: Callable[[], T]) -> T | None:
    """The answer, or None if there is none. A chart is drawn even where the weights diverge."""
    try:
        return answer()
    except LimitError:
        raise
    except DeduceError:
        return None


def _posteriors(deduction: Deduction) -> dict[Any, float]:
    return _if_any(Forest(deduction).posteriors) or {}


def best_items(deduction: Deduction) -> set[Item]:
    best = _if_any(deduction.parses.best)
    return {base_item(step.item) for step in best.steps()} if best else set()
