"""Where the parses differ: the labelled spans that can be built in more than one way."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from deduce import limits
from deduce.core.components import components
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, likeliest
from deduce.core.items import Item
from deduce.errors import announce
from deduce.forest.parses import ROOT_LABEL, Display
from deduce.semirings import INSIDE, LOG_COUNT, VITERBI
from deduce.trees.tree import Bracket

REAL_SHARE = 0.05
"""An alternative that is less likely than this is not worth a reader's time."""
MOST_HYPEREDGES = 60_000
MOST_WAYS = 300_000  # of all items together: a long rule can divide its words in exponentially many ways
_CAPS = (20_000, 2000, 200)

Children = tuple[Bracket, ...]
"""A bare word is a bracket with the label ""."""


@frozen
class Alternative:
    """One row of children that a labelled span can have."""

    children: Children
    share_of_parses: float | None
    """None when the parses are infinitely many."""
    probability: float | None
    """None when their weights diverge."""


@frozen
class Choice:
    """A labelled span that can be built in several ways."""

    bracket: Bracket
    alternatives: tuple[Alternative, ...]
    """The likeliest first."""
    stake: float
    """How much goes to the alternatives after the first: probability, or failing that share of parses."""
    complete: bool = True
    """If not, the span may have unlikely alternatives that are not listed."""
    is_of_items: bool = False
    """Whether its rule set has no constituents, so that each bracket is only an item's name."""

    def is_open(self, min_share: float) -> bool:
        """Whether its second alternative has at least this probability, or may have, if there are none."""
        probability = self.alternatives[1].probability
        return probability is None or probability >= min_share - 1e-12


class _Logs(NamedTuple):
    """The logs of the total weight and of the number of some derivations."""

    weight: float
    number: float

    def times(self, other: "_Logs") -> "_Logs":
        return _Logs(INSIDE.times(self.weight, other.weight), INSIDE.times(self.number, other.number))

    def plus(self, other: "_Logs") -> "_Logs":
        return _Logs(INSIDE.plus(self.weight, other.weight), INSIDE.plus(self.number, other.number))


Expansions = dict[Children, _Logs]
_NONE = _Logs(-math.inf, -math.inf)


class _ByItems(Display):
    def bracket(self, item: Item) -> Bracket:
        return Bracket(str(item), 0, 0)


def choices(graph: Hypergraph, display: Display) -> list[Choice]:
    """An alternative's share is outside(span) * rule * inside(children) / total, over the whole forest."""
    kept, floor = likeliest(graph, MOST_HYPEREDGES, "listing every choice")
    edges, total = kept.useful(), _Logs(graph.total(INSIDE), graph.total(LOG_COUNT))
    if is_of_items := display.labels is None and not any(map(display.bracket, edges)):
        display = _ByItems()
    inside, outside = (_paired(total, side) for side in (graph.inside, graph.contexts))

    def hidden(edge: Hyperedge) -> list[Item]:
        return [antecedent for antecedent in edge.antecedents if not display.bracket(antecedent)]

    order = [item for item, *_ in components(edges, lambda item: [a for e in edges[item] for a in hidden(e)])]
    cap = _cap({item: list(map(hidden, edges[item])) for item in limits.timed(order)})
    ways: dict[Item, Expansions] = {}
    capped: set[Item] = set()
    shares: dict[Bracket, Expansions] = defaultdict(dict)
    for item in order:
        built, bracket = _expansions(item, edges[item], display, inside, ways), display.bracket(item)
        if len(built) > cap or capped and any(a in capped for edge in edges[item] for a in hidden(edge)):
            announce(f"there are too many ways to build some spans, so each keeps only its likeliest {cap:,}")
            built = dict(heapq.nlargest(int(cap), built.items(), key=lambda way: way[1]))
            capped.add(bracket or item)
        if bracket:
            context = outside(item)
            _add(shares[bracket], ((children, logs.times(context)) for children, logs in built.items()))
        else:
            ways[item] = built
    if graph.goal in ways:
        shares[Bracket(ROOT_LABEL, 0, len(display.words))] = ways[graph.goal]
    found = [
        evolve(
            _choice(bracket, alternatives, total),
            complete=not floor and bracket not in capped,
            is_of_items=is_of_items,
        )
        for bracket, alternatives in limits.timed(shares.items())
        if len(alternatives) > 1
    ]
    return sorted(
        found,
        key=lambda c: (-round(c.stake, 9), c.bracket.end - c.bracket.start, c.bracket.start, c.bracket.label),
    )


def usual_min_share(graph: Hypergraph) -> float:
    """Where every parse weighs 1, no choice is more real than another."""
    is_unweighted = (
        math.isclose(graph.total(INSIDE), graph.total(LOG_COUNT), abs_tol=1e-9) and graph.total(VITERBI) == 0
    )
    return 0.0 if is_unweighted else REAL_SHARE


def _cap(below: Mapping[Item, Sequence[Sequence[Item]]]) -> float:
    """How many ways each item can keep, given the hidden antecedents of its hyperedges. Children come first."""
    for cap in (math.inf, *_CAPS):
        kept: dict[Item, float] = {}
        work = 0.0
        for item, edges in limits.timed(below.items()):
            ways = sum(math.prod(kept.get(antecedent, 0.0) for antecedent in hidden) for hidden in edges)
            kept[item], work = min(ways, cap), work + ways
        if work <= MOST_WAYS:
            break
    return cap


def _paired(total: _Logs, side: Callable[..., Callable[[Item], float]]) -> Callable[[Item], _Logs]:
    weight, number = (
        side(s) if math.isfinite(t) else lambda item: 0.0 for s, t in zip((INSIDE, LOG_COUNT), total)
    )
    return lambda item: _Logs(weight(item), number(item))


def _add(ways: Expansions, more: Iterable[tuple[Children, _Logs]]) -> None:
    for children, logs in more:
        ways[children] = ways.get(children, _NONE).plus(logs)


def _expansions(
    item: Item,
    edges: Sequence[Hyperedge],
    display: Display,
    inside: Callable[[Item], _Logs],
    hidden: dict[Item, Expansions],
) -> Expansions:
    """The item's children as a tree shows them, looking through prefixes and other hidden items."""
    ways: Expansions = {}
    for edge in edges:
        limits.check_time()
        leaf = display.leaf(item, edge)
        partial: list[tuple[Children, _Logs]] = [
            ((Bracket("", *leaf),) if leaf else (), _Logs(edge.logweight, 0.0))
        ]
        for antecedent in edge.antecedents:
            bracket = display.bracket(antecedent)
            endings = {(bracket,): inside(antecedent)} if bracket else hidden.get(antecedent, {})
            partial = [(a + b, x.times(y)) for a, x in partial for b, y in endings.items()]
        if display.sorts:
            partial = [
                (tuple(sorted(children, key=lambda child: child[1:])), logs) for children, logs in partial
            ]
        _add(ways, partial)
    return ways


def _choice(bracket: Bracket, ways: Expansions, total: _Logs) -> Choice:
    def share(log: float, of: float) -> float | None:
        return math.exp(log - of) if math.isfinite(of) else None

    def size(alternative: Alternative) -> float:
        return round(alternative.probability or alternative.share_of_parses or 0.0, 12)

    found = [
        Alternative(c, share(logs.number, total.number), share(logs.weight, total.weight))
        for c, logs in ways.items()
    ]
    found.sort(key=lambda alternative: (-size(alternative), alternative.children))
    return Choice(bracket, tuple(found), sum(map(size, found[1:])))
