"""The packed forest: every parse of a sentence, in polynomial space."""

import functools
import itertools
import math
import operator
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

from attrs import evolve

from deduce import limits, plugins
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item, PendingItem, base_item, reading_order
from deduce.errors import DeduceError, LastResort, announce
from deduce.forest.deduction import Deduction
from deduce.forest.parses import Parse
from deduce.rules.constraints import merged
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, VITERBI, Count, Semiring
from deduce.text.document import Document
from deduce.text.lattice import Lattice
from deduce.text.source import Source
from deduce.text.tokens import Span
from deduce.trees.tree import Bracket, Tree

if TYPE_CHECKING:
    from deduce.forest.ambiguity import Choice
    from deduce.forest.causes import Cause
    from deduce.forest.dependencies.readings import DependencyReadings
    from deduce.forest.readings import Likely, Readings
    from deduce.trees.heads import HeadRules

T = TypeVar("T")
MOST_COUNTED = 10_000


LAST_RESORT_CAVEAT = LastResort("the model has no likelier parse than its last resort, a flat row of tags")
_PRUNED_LAST_RESORT = LastResort(
    "the pruned search left nothing likelier than the model's last resort, a flat row of tags"
)


def check_min_share(share: float) -> None:
    if not 0 < share <= 1:
        raise DeduceError(f"the least share must be above 0 and at most 1, as in 0.01 for 1%, not {share:g}")


class Forest:
    """Holds all the parses of a sentence, packed. `Parser.parse` and `prove` make one. It is true if it has a parse."""

    def __init__(
        self, deduction: Deduction, source: Source | None = None, head_rules: "HeadRules | None" = None
    ) -> None:
        self.deduction, self._source, self._head_rules = deduction, source, head_rules
        self._display = evolve(deduction.display, source=source) if source is not None else deduction.display
        self.words = tuple(self._display.words)
        """The sentence, as it was split."""
        self.pruned = deduction.pruned
        """Was the search pruned? Then counts and totals are lower bounds."""
        self._by_distinct: dict[str, Readings | DependencyReadings] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy searches again when it is first asked, since a chart is far larger than what made it."""
        return Forest, (self.deduction, self._source, self._head_rules)

    def in_text(self, source: Source) -> "Forest":
        """The same forest, with the text of its words, so that trees have offsets and messages have places."""
        return Forest(self.deduction, source, self._head_rules)

    def with_head_rules(self, rules: "HeadRules") -> "Forest":
        """Give the same forest, whose readings by dependencies go by these `HeadRules`, and not by the model's."""
        return Forest(self.deduction, self._source, rules)

    @property
    def _graph(self) -> Hypergraph:
        return self.deduction.parses

    def searched(self) -> "Forest":
        """This forest, with its search begun, so that what is wrong with the request is raised now."""
        _ = self._graph
        return self

    def __bool__(self) -> bool:
        return self._graph.proved()

    @cached_property
    def _outcome(self) -> tuple[str, str | None]:
        if self:
            return "ok", None
        if self._source is not None and isinstance(self._source.text, Document):
            return self.deduction.failure_in(self._source)
        return self.deduction.failure()

    @property
    def status(self) -> str:
        """`ok`, `no-parse`, `unknown-word`, or `pruned` when the pruning lost every parse."""
        return self._outcome[0]

    @property
    def message(self) -> str | None:
        """Why there is no parse."""
        return self._outcome[1]

    @property
    def stats(self) -> Stats:
        """The work of the search: items `pushed` and `popped`, and `hyperedges`."""
        return self.deduction.work()

    def _whole(self, purpose: str) -> Hypergraph:
        if not self.deduction.exhaustive:
            raise DeduceError(
                f"{purpose} needs the whole chart, but best-first and astar stop at the best parse;"
                " use the exhaustive agenda"
            )
        return self._graph

    def value(self, semiring: Semiring[T]) -> T:
        """Give the sentence's value in a semiring."""
        if isinstance(semiring, str):
            raise DeduceError(
                f"give a semiring such as deduce.semirings.COUNTING, and not the name {semiring!r}"
            )
        graph = self._graph if semiring in (VITERBI, BOOLEAN) else self._whole("this semiring")
        return graph.total(semiring)

    def count(self) -> Count:
        """Give the exact number of parses, or `math.inf`."""
        return self._whole("counting").total(COUNTING)

    @property
    def counts_derivations(self) -> bool:
        """Does the model have symbols that show alike, so that `count` can pass the number of trees?"""
        return self._display.counts_derivations

    def label(self, item: Item) -> str | None:
        """What a tree shows for an item, if anything."""
        bracket = self._display.bracket(item)
        return bracket.label if bracket else None

    def cycle(self) -> list[Item]:
        """What makes the count infinite, if it is: items that are each built from the next, round and round."""
        from deduce.core.hypergraph import find_cycle

        return list(map(base_item, find_cycle(self._whole("counting"))))

    @limits.no_collection()
    def best(self) -> Parse | None:
        """Give the best parse, or None if there is none."""
        if flat := self._graph.flat_best():
            return Parse(self._display.flat_tree(flat), flat.logweight, functools.cache(self._graph.best))
        derivation = self._graph.best()
        if derivation and self.deduction.is_last_resort(derivation):
            announce(_PRUNED_LAST_RESORT if self.pruned else LAST_RESORT_CAVEAT)
        return self._display.parse(derivation) if derivation else None

    def _is_last_resort(self) -> bool:
        return bool((best := self._graph.best()) and self.deduction.is_last_resort(best))

    def __iter__(self) -> Iterator[Parse]:
        """Yield each parse once, best first. The rest are not built, however many they are."""
        return self.readings(shares=False)

    def _readings(self, distinct: str, purpose: str) -> "Readings | DependencyReadings":
        from deduce.forest.readings import Readings

        if distinct not in self._by_distinct:
            graph = self._whole(purpose)
            self._by_distinct[distinct] = (
                self._by_dependencies()
                if distinct == "dependencies"
                else Readings(graph, self._display, distinct)
            )
            if self.counts_derivations and self:
                self.best()  # which says if it is a last resort
        return self._by_distinct[distinct]

    def _by_dependencies(self) -> "DependencyReadings":
        from deduce.forest.dependencies.readings import DependencyReadings

        searches = self.deduction.by_thresholds() if self else [self.deduction]
        graphs = [functools.partial(operator.attrgetter("parses"), search) for search in searches]
        own = next(at for at, search in enumerate(searches) if search is self.deduction)
        return DependencyReadings(graphs, own, self._display, self._head_rules)

    def readings(self, distinct: str = "trees", shares: bool = True) -> Iterator[Parse]:
        """The best parse of each reading, best first, with the reading's share.

        Parses are one reading if they have the same `trees`, the same `phrases` whatever their tags,
        the same unlabelled `brackets` of two or more words, or the same `dependencies` and verbs.
        By dependencies, the readings that only a lower threshold finds come last.
        """
        return self._readings(distinct, "listing parses").parses(shares)

    def likely(self, min_share: float, distinct: str = "trees") -> "Likely":
        """Give the `parses` whose readings have at least this share, largest first, and whether that is `complete`."""
        from deduce.forest.readings import Likely

        check_min_share(min_share)
        if not self:
            return Likely([], complete=True)
        return self._readings(distinct, "a share").likely(min_share, self.deduction.max_memory)

    def count_readings(self, distinct: str) -> tuple[Count, bool]:
        """Give the number of readings, and whether that is all. Any but `trees` are counted only up to 10,000."""
        if distinct == "trees" or (distinct == "phrases" and self.count() == math.inf):
            return self.count(), True
        listed = (readings := self._readings(distinct, "counting")).derivations()
        count = sum(1 for _ in itertools.islice(listed, MOST_COUNTED))
        complete = not next(listed, None)
        if not complete:
            announce(f"readings are counted only up to {MOST_COUNTED:,}; --min-share counts the likely ones")
        return count, complete and not readings.gave_up

    def _prepare_shares(self, distinct: str) -> bool:
        """Fill first the chart that shares need, since the best parse can be read from it. False if there is none."""
        needs_only_total = self.deduction.exhaustive and self._display.one_each and distinct == "trees"
        return (needs_only_total and self._graph.total(INSIDE) > -math.inf) or bool(self)

    def with_share(self, parse: Parse, distinct: str = "trees") -> Parse:
        """The same parse with the share of its reading. That stays None if the search stopped at the best parse."""
        return self._readings(distinct, "a share").with_share(parse) if self.deduction.exhaustive else parse

    def logprob(self, tree: Tree) -> float:
        """The log weight of one tree, over all its derivations. It is `-inf` if the tree is not in the forest."""
        words, given = self._display.words, tree.words()
        if (program := self.deduction.program) and not program.prepared.has_constituents:
            raise DeduceError("this program has no constituents, so a tree does not tell one of its proofs")
        if isinstance(words, Lattice) and not words.is_of_letters:
            raise DeduceError("a tree does not say where in a lattice it lies; parse its words as a sentence")
        if tuple("".join(given) if isinstance(words, Lattice) else given) != self.words or not self:
            return -math.inf
        return cast("Readings", self._readings("trees", "a tree's weight")).log_weight(tree)

    def sample(self, count: int, seed: int | None = None) -> Iterator[Parse]:
        """Independent draws, each parse with a chance in proportion to its weight."""
        import random

        drawn = self._whole("sampling").samples(random.Random(seed)) if self else ()
        return map(self._display.parse, itertools.islice(drawn, count))

    def inside(self, semiring: Semiring[T] = INSIDE) -> dict[Item, T]:  # type: ignore[assignment]
        """The inside value of each item that is part of a parse."""
        graph = self._whole("inside values")
        value, values, lower = graph.inside(semiring), {}, []
        for item in limits.timed(graph.useful_items()):
            if isinstance(item, PendingItem):
                lower.append(item)
            else:
                values[item] = value(item)
        # With a cycle, an item can stand both above and below a required label. Below, more can be beneath it.
        lower.sort(key=lambda state: -len(state.needs))
        return values | {state.item: value(state) for state in lower}

    def outside(self, semiring: Semiring[T] = INSIDE) -> dict[Item, T]:  # type: ignore[assignment]
        """The outside value of each item that is part of a parse. In `VITERBI`, that is its max-outside value."""
        graph = self._whole("outside values")
        value = graph.outside(semiring)
        return merged(((item, value(item)) for item in limits.timed(graph.useful_items())), semiring.plus)

    def posteriors(self, minimum: float = 0.0) -> dict[Any, float]:
        """Map each `Bracket` to how often it is expected to occur, which without cycles is its probability.

        For a rule set that has no constituents, it maps each item.
        """
        graph = self._whole("a posterior")
        # A label can stand for many symbols, each far below the minimum.
        floor = math.log(minimum) - 20 if minimum > 0 else -math.inf
        logs, sums = graph.marginals(INSIDE, floor) if self else {}, dict[Bracket, float]()
        for item, share in limits.timed(logs.items()):
            if bracket := self._display.bracket(item):
                sums[bracket] = sums.get(bracket, 0.0) + math.exp(share)
        if not sums and self._display.labels is None:
            shares = merged(((item, math.exp(log)) for item, log in logs.items()), operator.add)
            return {
                item: shares[item] for item in sorted(shares, key=reading_order) if shares[item] >= minimum
            }
        ordered = sorted(sums, key=lambda bracket: (bracket.start, -bracket.end, bracket.label))
        return {bracket: sums[bracket] for bracket in ordered if sums[bracket] >= minimum}

    def marginals(self, kind: str) -> Any:
        """For a program: how often each fact or item of a kind is expected, in the form in which the facts were given.

        That is an array for an array, and else a dict by the arguments.
        """
        from deduce.forest.proofs import marginals

        if not (program := self.deduction.program):
            raise DeduceError("marginals go by the kinds of a program's items; for a grammar, use posteriors")
        return marginals(self._whole("a marginal"), program, kind)

    def expected_counts(self) -> dict[Hashable, float]:
        """How often each rule is used, averaged over the parses by their weights."""
        return self._whole("an expected count").expected_counts() if self else {}

    def mbr(self, bracket_cost: float | None = None) -> Parse | None:
        """The parse with the most expected correct brackets, less `bracket_cost` for each bracket.

        The cost is 0 by default. A trained grammar can stack unlikely brackets on any span, so there it is 0.4.
        """
        from deduce.forest.mbr import decode

        cost = self._display.bracket_cost if bracket_cost is None else bracket_cost
        graph = self._whole("a posterior")
        return self._display.parse(decode(graph, self._display, self.posteriors, cost)) if self else None

    def ambiguity(self, min_share: float = 0.0) -> "list[Choice]":
        """The labelled spans that can be built in more than one way, most consequential first.

        With `min_share`, it gives only those whose second alternative has at least that probability.
        A choice has its `bracket` and its `alternatives`, each with `children`, `share_of_parses` and `probability`.
        """
        from deduce.forest.ambiguity import choices

        if not 0 <= min_share <= 1:
            raise DeduceError(f"the least share must be from 0 to 1, not {min_share:g}")
        found = choices(self._whole("ambiguity"), self._display) if self else []
        return [choice for choice in found if choice.is_open(min_share)]

    def causes(self) -> "list[Cause]":
        """Group the places of ambiguity by their causes, in time that is linear in the size of the forest."""
        from deduce.forest.causes import causes

        if self.deduction.program:
            raise DeduceError("causes go by a grammar's rules, so they need cky, earley or left-corner")
        return causes(self._whole("ambiguity"), self._display) if self else []

    def offsets(self, start: int, end: int) -> Span | None:
        """Give where the words between two positions start and end in the text, if a text was parsed."""
        return None if self._source is None else self._source.bounds.of(start, end)

    def _real_share(self) -> float:
        from deduce.forest.ambiguity import usual_min_share

        return usual_min_share(self._whole("ambiguity")) if self else 0.0

    def size(self) -> tuple[int, int]:
        """The numbers of items and of hyperedges that are part of a parse."""
        return self._whole("the forest").size()

    def to_networkx(self) -> Any:
        """Give a directed graph, with arcs from each antecedent to its hyperedge, and from that to its consequent.

        A node's `kind` is "item" or "hyperedge". An item can be several of a hyperedge's antecedents, and its arc's
        `times` says how many. [The graph](python.md#the-forest-as-a-graph) lists every attribute.
        """
        from deduce.forest.network import to_networkx

        return to_networkx(self._whole("the forest"), self._display, self.pruned)

    @staticmethod
    def from_networkx(graph: Any) -> "Forest":
        """Make a forest of a graph that `to_networkx` gave, and that may have lost nodes or got other weights since."""
        from deduce.forest.network import from_networkx

        return Forest(from_networkx(graph))

    def __repr__(self) -> str:
        return f"<Forest of {' '.join(self.words)!r}>"

    def _repr_html_(self) -> str:
        return plugins.drawn_by("svg", "forest_html", self)
