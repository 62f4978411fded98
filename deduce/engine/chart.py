"""The chart: what has been proved, indexed so that an item's partners are a look-up."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from deduce.engine.ruleset import Inference, Premise, RuleSet
from deduce.hypergraph.edges import Hyperedge, Item
from deduce.hypergraph.graph import Hypergraph, Stats

Index = dict[Hashable, list[Item]]


class Chart(Hypergraph):
    def __init__(self, rule_set: RuleSet) -> None:
        super().__init__(rule_set.goal)
        self.pushed: dict[Item, list[Hyperedge]] = {}
        self.popped: dict[Item, None] = {}
        self.hyperedges = 0
        self._tie_break = rule_set.tie_break
        self._licensed: set[Hashable] = set()
        self._places: list[tuple[Inference, int, Premise, Index, list[Index]]] = []
        for inference in rule_set.inferences():
            indexes: list[Index] = [defaultdict(list) for _ in inference.premises]
            for position, premise in enumerate(inference.premises):
                others = indexes[:position] + indexes[position + 1 :]
                self._places.append((inference, position, premise, indexes[position], others))

    def add(self, item: Item) -> Iterator[tuple[Inference, tuple[Item, ...]]]:
        """Index an item, and yield each tuple of premises that it completes.

        A tuple is found when its last item arrives, and so exactly once. The item enters each index
        in turn, so that also holds when it fills several places of one rule.
        """
        self.popped[item] = None
        for inference, position, premise, own, others in self._places:
            for key in premise.keys(item) if isinstance(item, premise.kind) else ():
                if not others:
                    yield inference, (item,)
                    continue
                own[key].append(item)
                if key in others[0]:
                    for partners in itertools.product(*[index.get(key, ()) for index in others]):
                        yield inference, (*partners[:position], item, *partners[position:])

    def record(self, item: Item, edge: Hyperedge) -> bool:
        """Store a hyperedge, unless other side conditions have licensed the same step before."""
        if edge.conditions:
            step = (item, edge._replace(conditions=()))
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
        return sorted(edges, key=self._tie_break) if len(edges) > 1 else edges

    def items(self) -> Iterable[Item]:
        return self.popped

    def work(self) -> Stats:
        return Stats(len(self.pushed), len(self.popped), self.hyperedges)

    def proved(self) -> bool:
        return self.goal in self.popped
