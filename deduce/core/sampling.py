"""Exact samples: from the goal down, pick each hyperedge by its share of its item's inside weight."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.semirings import INSIDE


def samples(graph: Hypergraph, generator: random.Random) -> Iterator[Derivation]:
    graph.finite_total(INSIDE)
    inside = graph.inside(INSIDE)
    choices: dict[Item, tuple[Sequence[Hyperedge], list[float]]] = {}

    def pick(item: Item) -> Hyperedge:
        if item not in choices:
            edges, total = graph.edges(item), inside(item)
            shares = (math.exp(e.logweight + sum(map(inside, e.antecedents)) - total) for e in edges)
            choices[item] = edges, list(itertools.accumulate(shares))
        edges, cumulative = choices[item]
        return generator.choices(edges, cum_weights=cumulative)[0]

    while True:
        steps, stack = [], [graph.goal]
        while stack:
            limits.check_time()
            item = stack.pop()
            steps.append((item, edge := pick(item)))
            stack += edge.antecedents[::-1]
        built: list[Derivation] = []
        for item, edge in reversed(steps):
            children = [built.pop() for _ in edge.antecedents]
            built.append(Derivation(item, edge, children))
        yield built[0]
