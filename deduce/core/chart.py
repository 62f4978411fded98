"""The chart: what has been proved, and how."""

from collections.abc import Hashable, Iterable, Sequence

from deduce.core.agendas import Queue
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item
from deduce.core.ruleset import Matches, RuleSet


class Chart(Hypergraph):
    """The items that the agenda loop has proved, with their hyperedges and the indexes of the premises."""

    def __init__(self, rule_set: RuleSet, queue: Queue, can_remove: bool = False) -> None:
        super().__init__(rule_set.goal)
        self.queue = queue
        """The queue that filled the chart. It knows the items that were pushed and never popped."""
        self.pushed: dict[Item, list[Hyperedge]] = {}
        self.popped: dict[Item, None] = {}
        self.hyperedges = 0
        self.tie_break = rule_set.tie_break
        self._licensed: set[Hashable] = set()
        self._index = rule_set._premise_index(can_remove)

    def add(self, item: Item) -> Matches:
        """Take an item in, and list each tuple of premises that it completes."""
        self.popped[item] = None
        return self._index.add(item)

    def remove(self, item: Item) -> None:
        """Take an item out again, so that it meets no later partner."""
        del self.popped[item]
        self._index.remove(item)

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
