"""The chart: what has been proved, indexed so that an item's partners are a look-up."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import product, repeat
from typing import NamedTuple

from deduce.core.agendas import Queue
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item
from deduce.core.ruleset import Inference, Keys, RuleSet

Index = dict[Hashable, list[Item]]


class _Place(NamedTuple):
    """One premise of one inference rule, with the items that have filled it and its fellows."""

    inference: Inference
    position: int
    keys: Keys
    own: Index
    others: list[Index]


def _only_new(keys: Keys) -> Keys:
    seen: set[Hashable] = set()

    def new_keys(item: Item) -> list[Hashable]:
        new = [key for key in keys(item) if key not in seen]
        seen.update(new)
        return new

    return new_keys


class Chart(Hypergraph):
    """The items that the agenda loop has proved, with their hyperedges and the indexes of the premises."""

    def __init__(self, rule_set: RuleSet, queue: Queue, can_remove: bool = False) -> None:
        """If items can be removed, the first to meet a premise cannot stand for the later ones."""
        super().__init__(rule_set.goal)
        self.queue = queue
        """The queue that filled the chart. It knows the items that were pushed and never popped."""
        self.pushed: dict[Item, list[Hyperedge]] = {}
        self.popped: dict[Item, None] = {}
        self.hyperedges = 0
        self.tie_break = rule_set.tie_break
        self._licensed: set[Hashable] = set()
        self._places: list[tuple[type, _Place]] = []
        self._places_of: dict[type, list[_Place]] = {}
        for inference in rule_set.inferences():
            indexes: list[Index] = [defaultdict(list) for _ in inference.premises]
            for position, premise in enumerate(inference.premises):
                others = indexes[:position] + indexes[position + 1 :]
                keys = _only_new(premise.keys) if premise.once and not can_remove else premise.keys
                self._places.append(
                    (premise.kind, _Place(inference, position, keys, indexes[position], others))
                )

    def add(self, item: Item) -> list[tuple[Inference, tuple[Item, ...]]]:
        """Index an item, and list each tuple of premises that it completes.

        A tuple is found when its last item arrives, and so exactly once. The item enters each index
        in turn, so that also holds when it fills several places of one rule.
        """
        self.popped[item] = None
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
        """Take an item out again, so that it meets no later partner."""
        del self.popped[item]
        for _, _, keys, own, others in self._places_of[type(item)]:
            for key in keys(item) if others else ():
                own[key].remove(item)

    def record(self, item: Item, edge: Hyperedge) -> bool:
        """Store a hyperedge, unless other side conditions have licensed the same step before."""
        if edge.conditions:
            step = (item, edge[:-1])
            if step in self._licensed:
                return False
            self._licensed.add(step)
        self.pushed.setdefault(item, []).append(edge)
        self.hyperedges += 1
        return True

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        if item not in self.popped:
            return ()
        edges = self.pushed[item]
        return sorted(edges, key=self.tie_break) if len(edges) > 1 else edges

    def items(self) -> Iterable[Item]:
        return self.popped

    def work(self) -> Stats:
        return Stats(len(self.pushed), len(self.popped), self.hyperedges)

    def proved(self) -> bool:
        return self.goal in self.popped
