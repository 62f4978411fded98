"""How a deduction system is written down (Shieber, Schabes and Pereira 1995)."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import compress
from typing import Any, ClassVar, NamedTuple

from attrs import frozen

from deduce.core.edges import Hyperedge
from deduce.core.items import Item

Keys = Callable[[Any], Iterable[Hashable]]


class Step(NamedTuple):
    """A consequent, the log weight of the step that proves it, and the rule that the step applies."""

    item: Item
    logweight: float = 0.0
    rule: Hashable = None


def _any_partner(item: Item) -> Iterable[Hashable]:
    return (None,)


@frozen
class Premise:
    """What stands in one place above an inference rule's line: an item of the class `kind`.

    The premises of a rule meet when they share a key. `keys` gives an item's keys; an item with none
    does not fit. Two items must not share more than one. A side condition (`side=True`) licenses
    the step and adds nothing to its value, however many items meet it. If all items with one key license
    the same steps, `once=True` saves time by using only the first.
    """

    kind: type
    keys: Keys = _any_partner
    side: bool = False
    once: bool = False


class Inference:
    """An inference rule. `conclude` takes one item for each premise and yields their consequents."""

    def __init__(self, conclude: Callable[..., Iterable[Step]], *premises: Premise) -> None:
        self.name = conclude.__name__
        self.conclude = conclude
        self.premises = premises
        self._sides = [premise.side for premise in premises]
        self._counted = [not side for side in self._sides]

    def split(self, items: tuple[Item, ...]) -> tuple[tuple[Item, ...], tuple[Item, ...]]:
        """The antecedents and the side conditions among the items that meet the premises."""
        if True not in self._sides:
            return items, ()
        if True not in self._counted:
            return (), items
        return tuple(compress(items, self._counted)), tuple(compress(items, self._sides))


class RuleSet:
    """A deduction system for one input: its axioms, inference rules and goal."""

    goal: Item
    """The item to be proved."""

    words: Sequence[str] = ()
    """The words that its items' spans are over. They become the leaves of its trees."""

    weights_at_most_one = False
    """Promise that no step weighs more than 1, which the best-first agendas rely on."""

    kernel: ClassVar[str | None] = None
    """The name of a compiled kernel that computes the same. A subclass may differ, so it does not inherit that."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "kernel" not in vars(cls):
            cls.kernel = None

    def axioms(self) -> Iterable[Step]:
        """Give a `Step` for each item that needs no premises."""
        raise NotImplementedError

    def inferences(self) -> Iterable[Inference]:
        """Give its rules, each an `Inference`."""
        raise NotImplementedError

    def stage(self, item: Item) -> int:
        """The exhaustive agenda takes lower stages first. No answer depends on it."""
        return 0

    def estimate(self, item: Item) -> float:
        """For A*: no less than the log weight of the best way to get from the item to the goal."""
        return 0.0

    def is_prunable(self, item: Item) -> bool:
        """Whether pruners judge an item that has a span. One that only passes on a value need not fill a beam."""
        return True

    def tie_break(self, edge: Hyperedge) -> Any:
        """A sort key among an item's equally good hyperedges. By default, the first found wins."""
        return 0
