"""A forest as a networkx graph."""

import math
from typing import Any

import networkx

from deduce import limits
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, base_item, span_of, symbol_of

_BYTES_PER_HYPEREDGE = 2500


def to_networkx(forest: Hypergraph, **attributes: object) -> Any:
    hyperedges = forest.size()[1]
    limits.MEMORY.check(
        hyperedges * _BYTES_PER_HYPEREDGE / limits.MEGABYTE, f"a graph of {hyperedges:,} hyperedges"
    )
    graph, useful = networkx.DiGraph(**attributes), forest.useful()
    names = {item: f"i{number}" for number, item in enumerate(useful)}
    for item, name in limits.timed(names.items()):
        base = base_item(item)
        span = dict(zip(("start", "end"), span_of(base) or ()))
        symbol = {"symbol": str(symbol_of(base))} if isinstance(base, Constituent) or symbol_of(base) else {}
        graph.add_node(name, kind="item", label=str(base), goal=item == forest.goal, **symbol, **span)
    ways = ((item, edge) for item, edges in useful.items() for edge in edges)
    for number, (item, edge) in enumerate(limits.timed(ways)):
        name = f"h{number}"
        graph.add_node(
            name, kind="hyperedge", label=str(edge.rule or ""), weight=math.exp(min(edge.logweight, 709))
        )
        graph.add_edge(name, names[item])
        for position, antecedent in enumerate(edge.antecedents):
            # One item can fill several places, when it is empty.
            times = edge.antecedents.count(antecedent)
            graph.add_edge(names[antecedent], name, position=position - times + 1, times=times)
    return graph
