"""Minimum Bayes risk decoding: the parse with the most expected correct brackets (Goodman 1996)."""

from collections.abc import Callable, Mapping

from deduce import limits
from deduce.core.components import components
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, likeliest
from deduce.core.items import Item, base_item, span_of
from deduce.errors import announce
from deduce.forest.parses import Display
from deduce.trees.tree import Bracket

MOST_HYPEREDGES = 30_000


def decode(
    graph: Hypergraph,
    display: Display,
    posteriors_above: Callable[[float], Mapping[Bracket, float]],
    cost: float,
) -> Derivation:
    """The best derivation if each node gains its bracket's posterior less `cost`. No item is twice on a path."""
    kept, floor = likeliest(graph, MOST_HYPEREDGES, "minimum-risk decoding")
    edges, posteriors = kept.useful(), posteriors_above(floor)
    # A bracket gains once, however often it is repeated over its span; so each result keeps those on its top.
    best: dict[Item, tuple[float, frozenset[Bracket], Derivation]] = {}
    for cycle in components(edges, lambda item: (a for edge in edges[item] for a in edge.antecedents)):
        within: dict[Item, frozenset[Item]] = {}
        if len(cycle) > 1:
            announce("minimum-risk decoding searches a cycle greedily, so another tree may gain more")
        for _ in cycle:
            limits.check_time()
            for item in cycle:
                bracket = display.bracket(item)
                for edge in edges[item]:
                    if any(a not in best or item in within.get(a, ()) for a in edge.antecedents):
                        continue
                    parts = [best[antecedent] for antecedent in edge.antecedents]
                    span = span_of(base_item(item))
                    top = frozenset(b for _, brackets, _ in parts for b in brackets if b[1:] == span)
                    gain = sum(part[0] for part in parts)
                    if bracket and bracket.start < bracket.end:
                        gain += (0.0 if bracket in top else min(posteriors.get(bracket, 0.0), 1.0)) - cost
                        top |= {bracket}
                    derivation = Derivation(item, edge, [part[2] for part in parts])
                    if item not in best or _is_better(gain - best[item][0], derivation, best[item][2]):
                        best[item] = gain, top, derivation
                        within[item] = frozenset([item]).union(*(within.get(a, ()) for a in edge.antecedents))
    return best[graph.goal][2]


def _is_better(advantage: float, new: Derivation, old: Derivation) -> bool:
    """Whether a derivation gains more. A tie, as between the words of a lattice, goes to the heavier."""
    return advantage > 1e-12 or (advantage > -1e-12 and new.logweight > old.logweight + 1e-9)
