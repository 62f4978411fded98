"""The hypergraph that every backend gives and that a forest reads."""

import functools
import itertools
import math
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from deduce import limits
from deduce.core.components import components, grounded
from deduce.core.edges import Derivation, FlatDerivation, Hyperedge
from deduce.core.equations import solve
from deduce.core.items import Item, base_item
from deduce.core.kbest import Ranking
from deduce.core.orders import RANKING, SHORTEST, Order
from deduce.errors import DeduceError, announce
from deduce.semirings import BOOLEAN, INSIDE, LOG_COUNT, Semiring, takes_item

if TYPE_CHECKING:
    import random

T = TypeVar("T")
_FLOORS = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


class Stats(NamedTuple):
    """The work of a search: items put on the agenda, items taken into the chart, and hyperedges."""

    pushed: int
    popped: int
    hyperedges: int


class DeadEnd(NamedTuple):
    """How far a sentence without a parse can be read from the left."""

    position: int
    wanted: Container[Any]
    """The symbols that could begin there."""
    could_end: bool
    """Whether the words up to there are a sentence."""


def total_work(parts: Iterable[Stats]) -> Stats:
    return Stats(*map(sum, zip(Stats(0, 0, 0), *parts)))


def lifter(semiring: Semiring[T]) -> Callable[[Item, Hyperedge], T]:
    """The function that gives a hyperedge its own value, telling the semiring the item if it asks for that."""
    lift: Callable[..., T] = semiring.lift
    if takes_item(semiring):
        return lambda item, edge: lift(edge.logweight, edge.rule, base_item(item))
    return lambda item, edge: lift(edge.logweight, edge.rule)


class SpanVectors(Protocol):
    """Inside values of all symbols at once, over a span that is divided in given ways. The caller numbers them."""

    capacity: int

    def fill(
        self, vector: int, start: int, end: int, halves: Sequence[tuple[int, int]], is_bracket: bool
    ) -> None: ...

    def log_total(self, vector: int) -> float | None: ...


class Hypergraph:
    """Items and the hyperedges that prove them. A subclass gives `edges` and `items`, and the rest for speed."""

    def __init__(self, goal: Item) -> None:
        self.goal = goal
        self._inside: list[tuple[object, Callable[[Item], Any]]] = []  # a semiring need not be hashable

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        """The hyperedges that prove an item, in the order that breaks ties."""
        raise NotImplementedError

    def items(self) -> Iterable[Item]:
        """All that was proved, whether or not it leads to the goal."""
        raise NotImplementedError

    def edges_within(self, item: Item, outline: Callable[..., Any]) -> Sequence[Hyperedge]:
        """An item's hyperedges, less perhaps those that an outline rules out."""
        return self.edges(item)

    def bracketings(self) -> "SpanVectors | None":
        """A quicker way to sum the parses that have one unlabelled bracketing, if it has one."""
        return None

    def named_items(self) -> Iterable[Item]:
        """The items, less perhaps some that are only steps on the way through a long rule."""
        return self.items()

    def work(self) -> Stats:
        return Stats(0, 0, 0)

    def dead_end(self) -> DeadEnd | None:
        """Where the search stopped, if it went from left to right and found no parse."""
        return None

    def proved(self) -> bool:
        return bool(self.total(BOOLEAN))

    def inside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        """Look up the inside values of the items that lead to the goal."""
        for known, values in self._inside:
            if known is semiring:
                return values
        self._inside.append((semiring, values := self.values_of([self.goal], semiring)))
        return values

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        """Look up the inside values of these items, and of those beneath them."""
        lift, zero = lifter(semiring), semiring.zero
        values = solve(
            items, lambda item: [(lift(item, e), e.antecedents) for e in self.edges(item)], semiring
        )
        return lambda item: values.get(item, zero)

    def total(self, semiring: Semiring[T]) -> T:
        return self.inside(semiring)(self.goal)

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        """outside(a) = the sum, over hyperedges that use a, of outside(consequent) * weight * siblings."""
        inside, lift = self.inside(semiring), lifter(semiring)
        uses: dict[Item, list[tuple[T, tuple[Item, ...]]]] = {self.goal: [(semiring.one, ())]}
        for item, edges in limits.timed(self.useful().items()):
            for edge in edges:
                for position, antecedent in enumerate(edge.antecedents):
                    context = lift(item, edge)
                    for sibling in edge.antecedents[:position] + edge.antecedents[position + 1 :]:
                        context = semiring.times(context, inside(sibling))
                    uses.setdefault(antecedent, []).append((context, (item,)))
        values = solve(uses, uses.__getitem__, semiring)
        return lambda item: values.get(item, semiring.zero)

    def contexts(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        """Outside values that are to be multiplied by inside ones, and so may be anything where these are zero."""
        return self.outside(semiring)

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        """log(inside * outside / total) of the items where that is above `floor`."""
        total = self.finite_total(semiring)
        inside, outside = self.inside(semiring), self.outside(semiring)
        shares = ((item, semiring.times(inside(item), outside(item)) - total) for item in self.useful())
        return {item: share for item, share in shares if share > floor}

    def expected_counts(self) -> dict[Hashable, float]:
        total = self.finite_total(INSIDE)
        inside, outside = self.inside(INSIDE), self.outside(INSIDE)
        counts: dict[Hashable, float] = {}
        for item, edges in limits.timed(self.useful().items()):
            for edge in edges:
                share = outside(item) + edge.logweight + sum(map(inside, edge.antecedents)) - total
                if edge.rule is not None and share > -math.inf:
                    counts[edge.rule] = counts.get(edge.rule, 0.0) + math.exp(share)
        return counts

    def finite_total(self, semiring: Semiring[float]) -> float:
        total = self.total(semiring)
        if total == math.inf:
            raise DeduceError("the weights of the parses diverge, so they have no probabilities")
        if total == -math.inf and self.proved():
            raise DeduceError("every parse weighs 0, so they have no probabilities")
        return total

    def useful(self) -> dict[Item, Sequence[Hyperedge]]:
        """The items that lead to the goal, antecedents first, with their hyperedges."""
        found: dict[Item, Sequence[Hyperedge]] = {}

        def antecedents(item: Item) -> list[Item]:
            limits.check_time()
            found[item] = self.edges(item)
            return [antecedent for edge in found[item] for antecedent in edge.antecedents]

        roots = [self.goal] if self.proved() else []
        return {item: found[item] for component in components(roots, antecedents) for item in component}

    def useful_items(self) -> Iterable[Item]:
        return self.useful()

    def choice_points(self) -> Iterable[Item]:
        """The useful items that have several hyperedges, less perhaps some that make the same choice as another."""
        return (item for item, edges in self.useful().items() if len(edges) > 1)

    def users(self) -> Callable[[Item], tuple[Item, Hyperedge] | None]:
        """Look up one step of a parse that has an item as its antecedent. The goal may have none."""
        useful = self.useful()
        return {a: (item, edge) for item in useful for edge in useful[item] for a in edge.antecedents}.get

    def above(self, floor: float, semiring: Semiring[float] = INSIDE) -> "Hypergraph":
        """The part made of the items whose log posterior is above `floor`."""
        likely = self.marginals(semiring, floor)
        return Stored.trimmed(self.goal, lambda item: self.edges(item) if item in likely else ())

    def size(self) -> tuple[int, int]:
        """How many items lead to the goal, and how many hyperedges they have."""
        useful = self.useful()
        return len(useful), sum(map(len, useful.values()))

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        """The item's hyperedges with the scores of their best derivations, best first."""
        best, lift = self.inside(order), order.lift
        scored = [(lift(e.logweight, e.rule) + sum(map(best, e.antecedents)), e) for e in self.edges(item)]
        return iter(sorted((pair for pair in scored if pair[0] > -math.inf), key=lambda pair: -pair[0]))

    def derivations(self) -> Iterator[Derivation]:
        """Every derivation of the goal, lazily, best first. Those that weigh 0 come last."""
        self.check_best()
        return itertools.chain(self._in_order(RANKING), self._weightless())

    def check_best(self) -> None:
        if self.total(RANKING) == math.inf:
            raise DeduceError(
                "there is no best parse: a cycle weighs more than 1, so each is beaten by a longer"
            )

    def _in_order(self, order: Order) -> Iterator[Derivation]:
        if self.total(order) == -math.inf:
            return iter(())
        return Ranking(functools.partial(self.ranked, order)).of(self.goal)

    def _weightless(self) -> Iterator[Derivation]:
        """The others have all been listed by now, so passing over them again at most doubles the work."""
        if self.has_zero_weights():
            yield from (d for d in self._in_order(SHORTEST) if d.logweight == -math.inf)

    def has_zero_weights(self) -> bool:
        """Whether some parse may weigh 0."""
        return any(edge.logweight == -math.inf for edges in self.useful().values() for edge in edges)

    def best(self) -> Derivation | None:
        return next(self.derivations(), None)

    def flat_best(self) -> FlatDerivation | None:
        """The best derivation as columns, if it has a quick way to these."""
        return None

    def samples(self, generator: "random.Random") -> Iterator[Derivation]:
        """Exact samples: from the goal down, pick each hyperedge by its share of its item's inside weight."""
        self.finite_total(INSIDE)
        pick = self._chooser(generator)
        while True:
            steps, stack = [], [self.goal]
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

    def _chooser(self, generator: "random.Random") -> Callable[[Item], Hyperedge]:
        inside = self.inside(INSIDE)
        choices: dict[Item, tuple[Sequence[Hyperedge], list[float]]] = {}

        def pick(item: Item) -> Hyperedge:
            if item not in choices:
                edges, total = self.edges(item), inside(item)
                shares = (math.exp(e.logweight + sum(map(inside, e.antecedents)) - total) for e in edges)
                choices[item] = edges, list(itertools.accumulate(shares))
            edges, cumulative = choices[item]
            return generator.choices(edges, cum_weights=cumulative)[0]

        return pick


class Stored(Hypergraph):
    """A hypergraph held as a table, in which every item has a derivation."""

    def __init__(self, goal: Item, table: Mapping[Item, Sequence[Hyperedge]]) -> None:
        super().__init__(goal)
        self._table = table

    @classmethod
    def trimmed(cls, goal: Item, edges: Callable[[Item], Sequence[Hyperedge]]) -> "Stored":
        """Collect what lies beneath the goal, less the hyperedges that need something unprovable."""
        table = {goal: edges(goal)}
        reached = [goal]
        for item in limits.timed(reached):
            for edge in table[item]:
                for antecedent in edge.antecedents:
                    if antecedent not in table:
                        table[antecedent] = edges(antecedent)
                        reached.append(antecedent)
        alive = grounded((item, edge.antecedents) for item in table for edge in table[item])
        return cls(goal, {i: [e for e in table[i] if all(a in alive for a in e.antecedents)] for i in alive})

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        return self._table.get(item, ())

    def items(self) -> Iterable[Item]:
        return self._table

    def proved(self) -> bool:
        return self.goal in self._table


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
