"""Back-pointers: the ways in which the items of a chart are built."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from attrs import evolve, frozen

from deduce import limits
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, lifter
from deduce.core.items import Constituent, Item, base_item, name_of, span_of
from deduce.core.orders import RANKING
from deduce.forest.parses import Display
from deduce.semirings import Semiring

SEVERAL = "…"
"""Under plain labels, this stands for a hidden item over some of a node's children."""


class Child(NamedTuple):
    name: str
    start: int | None = None
    end: int | None = None

    def __str__(self) -> str:
        return self.name if self.start is None else f"{self.name}:{self.start}-{self.end}"

    @classmethod
    def of(cls, item: Item) -> "Child":
        item = base_item(item)
        return cls(name_of(item), *span_of(item) or ())


@frozen
class Way:
    """One way to build an item of the chart."""

    children: tuple[Child, ...]
    rule: str | None
    word: str | None
    """In a lattice, the one that it takes."""
    factors: tuple[Any, ...]
    """The step's own value, and those of its children. There are none if it adds up several hidden ways."""
    value: Any
    best: float
    """The log weight of its best derivation."""

    @property
    def splits(self) -> list[int]:
        return [child.start for child in self.children[1:] if child.start is not None]


class _Part(NamedTuple):
    shown: tuple[Item, ...]
    value: Any
    best: float


class Ways:
    """Finds the ways to build a chart's items. With `labels`, they go by label, and hidden ones are skipped."""

    def __init__(
        self,
        graph: Hypergraph,
        items: Sequence[Item],
        semiring: Semiring[Any],
        display: Display,
        labels: bool,
    ) -> None:
        self._graph, self._items, self._semiring, self._display = graph, items, semiring, display
        self._labels, self._lift = labels, lifter(semiring)
        self.value = graph.values_of(items, semiring)
        self._appearances = functools.cache(self._appearances_of)

    @functools.cached_property
    def best(self) -> Callable[[Item], float]:
        return self._graph.values_of(self._items, RANKING)

    def of(self, items: Iterable[Item]) -> list[Way]:
        """The ways to build these items, best first. Those that look alike are added up."""
        found: dict[object, Way] = {}
        for way in sorted(itertools.chain(*map(self._ways, items)), key=lambda way: -way.best):
            key = (way.children, way.word) if self._labels else len(found)
            if first := found.get(key):
                total = self._semiring.plus(first.value, way.value)
                way = evolve(first, value=total, factors=first.factors if total == first.value else ())
            found[key] = way
        return list(found.values())

    def back_pointer(self, items: Sequence[Item]) -> tuple[str, ...]:
        """The names of the antecedents in the best way to build these items."""
        if self._labels:
            return tuple(map(str, self.of(items)[0].children))

        def score(step: _Part) -> float:
            return functools.reduce(RANKING.times, map(self.best, step.shown), step.best)

        best = max((step for step, _ in self._steps(items[0])), key=score)
        return tuple(str(Child.of(item) if isinstance(item, Constituent) else item) for item in best.shown)

    def _ways(self, item: Item) -> Iterator[Way]:
        for step, edge in self._steps(item):
            rule = None if self._labels or edge.rule is None else str(edge.rule)
            word = self._display.word(item, edge) if isinstance(item, Constituent) else None
            for children in limits.timed(itertools.product(*map(self._appearances, step.shown))):
                factors = step.value, *(child.value for child in children)
                value, best = functools.reduce(self._semiring.times, factors), step.best
                for child in children:
                    best = RANKING.times(best, child.best)
                yield Way(
                    tuple(child.shown[0] for child in children),
                    rule,
                    word,
                    factors,
                    value,
                    best,
                )

    def _is_hidden(self, item: Item) -> bool:
        return self._labels and not self._display.bracket(item)

    def _steps(self, item: Item) -> Iterator[tuple[_Part, Hyperedge]]:
        """An item's hyperedges, each continued through any lone antecedent that is hidden."""
        waiting: list[tuple[Item, Hyperedge, Any, float]] = [
            (item, edge, self._semiring.one, 0.0) for edge in self._graph.edges(item)
        ]
        for head, edge, value, best in limits.timed(waiting):
            value = self._semiring.times(value, self._lift(head, edge))
            best = RANKING.times(best, RANKING.lift(edge.logweight, None))
            if len(edge.antecedents) == 1 and self._is_hidden(lone := edge.antecedents[0]):
                waiting += [(lone, below, value, best) for below in self._graph.edges(lone)]
            else:
                yield _Part(edge.antecedents, value, best), edge

    def _appearances_of(self, item: Item) -> list[_Part]:
        """What an antecedent may show as. A hidden one may be any of several labels."""
        child = Child.of(item)
        if not self._is_hidden(item):
            bracket = self._display.bracket(item) if self._labels else None
            return [_Part((Child(*bracket) if bracket else child,), self.value(item), self.best(item))]
        found: dict[Child, _Part] = {}
        for way in self._ways(item):
            shown = way.children[0] if len(way.children) == 1 else child._replace(name=SEVERAL)
            earlier = found.get(shown, _Part((), self._semiring.zero, RANKING.zero))
            found[shown] = _Part(
                (shown,), self._semiring.plus(earlier.value, way.value), max(earlier.best, way.best)
            )
        return list(found.values())
