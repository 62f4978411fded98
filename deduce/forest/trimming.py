"""Cutting a forest down to a size that plain Python, or a web page, can hold."""

import math

from deduce.core.hypergraph import Hypergraph
from deduce.errors import DeduceError, announce
from deduce.semirings import INSIDE

_FLOORS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


def likeliest(graph: Hypergraph, most_hyperedges: int, purpose: str) -> tuple[Hypergraph, float]:
    """The forest and 0, or if it is too large for its purpose, its items above some posterior and that posterior."""
    kept, floor = graph, 0.0
    for higher in _FLOORS:
        if kept.size()[1] <= most_hyperedges:
            break
        if math.isinf(graph.total(INSIDE)):
            raise DeduceError("this forest is too large to use whole, and has no probabilities to cut it by")
        smaller = graph.above(math.log(higher))
        if not smaller.proved():
            break
        kept, floor = smaller, higher
    if floor:
        announce(
            f"the forest is too large for {purpose}, so it is cut to the items with a posterior above {floor:g}"
        )
    return kept, floor
