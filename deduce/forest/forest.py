"""The packed forest: every parse of a sentence, in polynomial space."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from deduce import limits, notebook
from deduce.errors import DeduceError
from deduce.forest.parses import Display, Parse
from deduce.hypergraph.edges import Item
from deduce.hypergraph.graph import Hypergraph
from deduce.rules.constraints import plain
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, VITERBI, Count, Semiring
from deduce.trees.tree import Bracket

if TYPE_CHECKING:
    from deduce.forest.ambiguity import Choice

T = TypeVar("T")
_BYTES_PER_GRAPH_HYPEREDGE = 2500


class Stats(NamedTuple):
    """The work of a search: items put on the agenda, items taken into the chart, and hyperedges."""

    pushed: int
    popped: int
    hyperedges: int


class Forest:
    """Made by `Parser.parse` or `prove`. It is true when it holds a parse, and iterates best first."""

    def __init__(
        self,
        graph: Hypergraph,
        display: Display,
        stats: Callable[[], Stats],
        failure: Callable[[], tuple[str, str]] = lambda: ("no-parse", "the goal was not proved"),
        exhaustive: bool = True,
        pruned: bool = False,
    ) -> None:
        self._graph, self._display, self._stats, self._failure = graph, display, stats, failure
        self._exhaustive = exhaustive
        self.words = tuple(display.words)
        self.pruned = pruned
        """Was the search pruned? Then counts and totals are lower bounds."""

    def __bool__(self) -> bool:
        return self._graph.proved()

    @cached_property
    def _verdict(self) -> tuple[str, str | None]:
        return ("ok", None) if self else self._failure()

    @property
    def status(self) -> str:
        """`ok`, `no-parse`, `unknown-word`, or `pruned` when the pruning lost every parse."""
        return self._verdict[0]

    @property
    def message(self) -> str | None:
        """Why there is no parse."""
        return self._verdict[1]

    @property
    def stats(self) -> Stats:
        return self._stats()

    def _whole(self, purpose: str) -> Hypergraph:
        if not self._exhaustive:
            raise DeduceError(
                f"{purpose} needs the whole chart, but best-first and astar stop at the best parse;"
                " use the exhaustive agenda"
            )
        return self._graph

    def value(self, semiring: Semiring[T]) -> T:
        graph = self._graph if semiring in (VITERBI, BOOLEAN) else self._whole("this semiring")
        return graph.total(semiring)

    def count(self) -> Count:
        """The exact number of parses, or `math.inf`."""
        return self._whole("counting").total(COUNTING)

    def best(self) -> Parse | None:
        derivation = self._graph.best()
        return self._display.parse(derivation) if derivation else None

    def __iter__(self) -> Iterator[Parse]:
        logprob = math.inf
        for derivation in self._whole("listing parses").derivations():
            logprob = min(logprob, derivation.logweight)  # tied parses may differ in the last digit
            yield self._display.parse(derivation, logprob)

    def sample(self, count: int, seed: int | None = None) -> Iterator[Parse]:
        """Independent draws, each parse with a chance in proportion to its weight."""
        import random

        from deduce.hypergraph.sampling import samples

        drawn = samples(self._whole("sampling"), random.Random(seed)) if self else ()
        return map(self._display.parse, itertools.islice(drawn, count))

    def inside(self, semiring: Semiring[T] = INSIDE) -> dict[Item, T]:  # type: ignore[assignment]
        """The inside value of each item that is part of a parse."""
        return self._values(self._whole("inside values").inside(semiring))

    def outside(self, semiring: Semiring[T] = INSIDE) -> dict[Item, T]:  # type: ignore[assignment]
        """The outside value of each item that is part of a parse."""
        return self._values(self._whole("outside values").outside(semiring))

    def _values(self, value: Callable[[Item], T]) -> dict[Item, T]:
        return {item: value(item) for item in self._graph.useful_items()}

    def posteriors(self, minimum: float = 0.0) -> dict[Bracket, float]:
        """The expected number of times that each labelled span occurs: short of cycles, its probability."""
        graph = self._whole("a posterior")
        # A label can stand for many symbols, each far below the minimum.
        floor = math.log(minimum) - 20 if minimum > 0 else -math.inf
        sums: dict[Bracket, float] = {}
        for item, share in graph.marginals(INSIDE, floor).items() if self else ():
            if bracket := self._display.bracket(item):
                sums[bracket] = sums.get(bracket, 0.0) + math.exp(share)
        ordered = sorted(sums, key=lambda bracket: (bracket.start, -bracket.end, bracket.label))
        return {bracket: sums[bracket] for bracket in ordered if sums[bracket] >= minimum}

    def expected_counts(self) -> dict[Hashable, float]:
        """How often each rule is used, averaged over the parses by their weights."""
        return self._whole("an expected count").expected_counts() if self else {}

    def mbr(self, bracket_cost: float | None = None) -> Parse | None:
        """The parse with the most expected correct brackets, less `bracket_cost` for each bracket.

        The cost is 0 by default. A trained grammar can stack unlikely brackets on any span, so there it is 0.4.
        """
        from deduce.forest.mbr import decode

        if bracket_cost is None:
            bracket_cost = 0.4 if self._display.grammar and self._display.grammar.settings else 0.0
        posteriors = self.posteriors(1e-4)
        return (
            self._display.parse(decode(self._graph, self._display, posteriors, bracket_cost))
            if self
            else None
        )

    def ambiguity(self) -> "list[Choice]":
        """The labelled spans that can be built in more than one way, most consequential first."""
        from deduce.forest.ambiguity import choices

        return choices(self._whole("ambiguity"), self._display) if self else []

    def size(self) -> tuple[int, int]:
        """The numbers of items and of hyperedges that are part of a parse."""
        return self._whole("the forest").size()

    def to_networkx(self) -> Any:
        """A directed graph: from each antecedent to its hyperedge, and from that to its consequent."""
        import networkx

        hyperedges = self.size()[1]
        limits.MEMORY.check(
            hyperedges * _BYTES_PER_GRAPH_HYPEREDGE / limits.MEGABYTE, f"a graph of {hyperedges:,} hyperedges"
        )
        graph = networkx.DiGraph(sentence=" ".join(self.words), pruned=self.pruned)
        useful = self._whole("the forest").useful()
        names = {item: f"i{number}" for number, item in enumerate(useful)}
        for item, name in names.items():
            bare = plain(item)
            span = {"start": bare.start, "end": bare.end} if hasattr(bare, "end") else {}
            symbol = {"symbol": str(bare.symbol)} if hasattr(bare, "symbol") else {}
            graph.add_node(
                name, kind="item", label=str(item), goal=item == self._graph.goal, **symbol, **span
            )
        for number, (item, edge) in enumerate((head, e) for head, edges in useful.items() for e in edges):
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

    def __repr__(self) -> str:
        return f"<Forest of {' '.join(self.words)!r}>"

    def _repr_html_(self) -> str:
        return notebook.drawn_by("svg", "forest_html", self)
