"""Span masks: which labelled spans may be built. Constraints make one, and so does a coarse pass."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from attrs import frozen

from deduce.backends.backend import SpanMask
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, Item
from deduce.rules.constraints import Constraints, merged
from deduce.semirings import Semiring

if TYPE_CHECKING:
    from deduce.backends.cky.arrays.layout import Mask
    from deduce.grammar.arrays import Array


class Cut(NamedTuple):
    """A labelled span that was pruned: by what, with which score, and against which cut-off. `allow` has neither."""

    item: Constituent
    pruner: str
    score: float | None = None
    cutoff: float | None = None


@frozen
class ConstraintMask(SpanMask):
    """Allows what is not forbidden, and crosses no required span."""

    constraints: Constraints

    def allows(self, symbol: Any, start: int, end: int) -> bool:
        return self.constraints.allows(self.constraints.labels_for(symbol), start, end)

    def table(self, symbols: Sequence[Any], length: int) -> "Mask":
        from deduce.backends.cky.arrays.masks import constraint_mask

        return constraint_mask(self.constraints, symbols, length)


@frozen
class ItemMask(SpanMask):
    """Allows the items that pass a test. It is for rule sets in Python, and so has no table."""

    test: Callable[[Item], object]

    def admits(self, item: Item) -> bool:
        return bool(self.test(item))


def masks_of(constraints: Constraints) -> list[SpanMask]:
    return [ConstraintMask(constraints)] if constraints.on_spans else []


class Projection(Protocol):
    """From the symbols of a grammar to those of a coarser one."""

    @property
    def symbols(self) -> Mapping[Any, Any]: ...

    @property
    def groups(self) -> "Array":
        """The coarse symbol's number for each fine symbol's, with -1 for none."""


@frozen(slots=False, eq=False)
class MarginalMask(SpanMask):
    """Allows what has a log marginal above `cutoff` among the parses of an earlier pass."""

    parses: Hypergraph
    semiring: Semiring[float]
    cutoff: float
    name: str
    projection: Projection | None = None
    """None if that pass had the same symbols."""

    @cached_property
    def _marginals(self) -> dict[Item, float]:
        marginals = self.parses.marginals(self.semiring) if self.parses.proved() else {}
        return merged(marginals.items(), self.semiring.plus)

    def marginal(self, symbol: Any, start: int, end: int) -> float:
        coarse = self.projection.symbols.get(symbol) if self.projection else symbol
        if coarse is None or start == end:
            return 0.0
        return self._marginals.get(Constituent(coarse, start, end), -math.inf)

    def allows(self, symbol: Any, start: int, end: int) -> bool:
        return self.marginal(symbol, start, end) > self.cutoff

    def cut(self, item: Constituent) -> Cut | None:
        return None if self.allows(*item) else Cut(item, self.name, self.marginal(*item), self.cutoff)

    def table(self, symbols: Sequence[Any], length: int) -> "Mask":
        from deduce.backends.cky.derivations.values import KernelValues

        assert isinstance(self.parses, KernelValues) and self.projection, "the coarse pass was compiled too"
        groups = self.projection.groups
        table = self.parses.marginal_table(self.semiring).mask(groups, self.cutoff)
        return table._replace(total=len(self.projection.symbols) == len(groups))
