"""How a deduction system is written down (Shieber, Schabes and Pereira 1995)."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import compress, product, repeat
from typing import Any, ClassVar, NamedTuple, Protocol

from attrs import frozen

from deduce.core.edges import Hyperedge
from deduce.core.items import Item

Keys = Callable[[Any], Iterable[Hashable]]
PROGRAM = "joins"
"""The `kernel` of a rule program."""
_ByKey = dict[Hashable, list[Item]]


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


Matches = list[tuple[Inference, tuple[Item, ...]]]
"""Inference rules, each with one item for each of its premises."""


class PremiseIndex(Protocol):
    """The items of a chart, indexed so that an item's partners are a look-up."""

    def add(self, item: Item) -> Matches:
        """Index an item, and list each tuple of premises that it completes.

        A tuple is found when its last item arrives, and so exactly once. The item enters the index of each
        premise in turn, so that also holds when it fills several places of one rule.
        """

    def remove(self, item: Item) -> None: ...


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

    def _premise_index(self, can_remove: bool) -> PremiseIndex:
        """A new, empty index of the premises."""
        return _KeyIndex(self.inferences(), can_remove)


class _Place(NamedTuple):
    """One premise of one inference rule, with the items that have filled it and its fellows."""

    inference: Inference
    position: int
    keys: Keys
    own: _ByKey
    others: list[_ByKey]


def _only_new(keys: Keys) -> Keys:
    seen: set[Hashable] = set()

    def new_keys(item: Item) -> list[Hashable]:
        new = [key for key in keys(item) if key not in seen]
        seen.update(new)
        return new

    return new_keys


class _KeyIndex:
    """The index of rules whose premises meet when they share a key."""

    def __init__(self, inferences: Iterable[Inference], can_remove: bool) -> None:
        """If items can be removed, the first to meet a premise cannot stand for the later ones."""
        self._places: list[tuple[type, _Place]] = []
        self._places_of: dict[type, list[_Place]] = {}
        for inference in inferences:
            indexes: list[_ByKey] = [defaultdict(list) for _ in inference.premises]
            for position, premise in enumerate(inference.premises):
                others = indexes[:position] + indexes[position + 1 :]
                keys = _only_new(premise.keys) if premise.once and not can_remove else premise.keys
                self._places.append(
                    (premise.kind, _Place(inference, position, keys, indexes[position], others))
                )

    def add(self, item: Item) -> Matches:
        found = []
        if type(item) not in self._places_of:
            self._places_of[type(item)] = [place for kind, place in self._places if isinstance(item, kind)]
        for inference, position, keys, own, others in self._places_of[type(item)]:
            for key in keys(item):
                if not others:
                    found.append((inference, (item,)))
                    break
                own[key].append(item)
                if key in others[0]:
                    partners: list[Sequence[Item]] = [index.get(key, ()) for index in others]
                    partners.insert(position, (item,))
                    found += zip(repeat(inference), product(*partners))
        return found

    def remove(self, item: Item) -> None:
        for _, _, keys, own, others in self._places_of[type(item)]:
            for key in keys(item) if others else ():
                own[key].remove(item)
