"""Naming the cycle that makes the derivations infinitely many."""

import math

from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.semirings import LOG_COUNT


def find_cycle(graph: Hypergraph) -> list[Item]:
    """Items that are each built from the next, and the last from the first. Empty if the count is finite.

    An item with infinitely many derivations has an antecedent with as many, so following these comes round.
    """
    count = graph.inside(LOG_COUNT)
    path: dict[Item, None] = {}
    item = graph.goal
    if not graph.proved() or count(item) < math.inf:
        return []
    while item not in path:
        path[item] = None
        endless = dict.fromkeys(
            a for edge in graph.edges(item) for a in edge.antecedents if count(a) == math.inf
        )
        item = next((earlier for earlier in reversed(path) if earlier in endless), next(iter(endless)))
    walked = list(path)
    return walked[walked.index(item) :]
