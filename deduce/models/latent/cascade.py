"""The search of one sentence with latent grammars, and the forest of plain trees that it leaves."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, cast

import numpy as np
from attrs import evolve, frozen

from deduce import limits
from deduce.backends.arrays.hypergraph import SortedHypergraph
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats, Stored, total_work
from deduce.core.items import Constituent, Item
from deduce.errors import announce
from deduce.forest.forest import LAST_RESORT_CAVEAT
from deduce.forest.parses import Display
from deduce.grammar.arrays import Array
from deduce.grammar.rule import Rule
from deduce.models.latent.coarse_to_fine import Pass, Stage, passes, restricted
from deduce.models.latent.items import Items, Words
from deduce.models.latent.kernels.anchoring import Allowed, anchor
from deduce.models.latent.kernels.layout import FIRST_LEAF, SAME
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.weights import Weights
from deduce.search.cascade import TRAINED_BRACKET_COST, UNMET_CONSTRAINTS
from deduce.search.grammar_cascade import RefiningCascade
from deduce.search.masks import Cut, MarginalMask
from deduce.semirings import INSIDE

POWER = 1 / 3
"""A tree weighs the product of its rules' posteriors, each to this power, which leaves the trees in the same order.

One choice shows in several rules, so the plain product is far too sure of itself. On held-out
trees, a third makes a share about as likely to be right as it says.
"""
RULE_FACTOR = 0.01
"""An anchored rule goes on from the coarse pass if its posterior there is above this times the threshold."""
_LAST_RESORT_WEIGHT = math.log(1e-12)


class Grammars(Protocol):
    """What a search needs of its model."""

    @property
    def skeleton(self) -> Skeleton: ...

    @property
    def items(self) -> Items: ...

    @property
    def weights(self) -> Sequence[Weights]: ...


class _Result(NamedTuple):
    forest: Hypergraph
    finest: list[Stats]
    coarser: list[Stats]


@frozen(slots=False, eq=False)
class LatentCascade(RefiningCascade):
    """After the coarse grammar, a pass for each level of each latent grammar."""

    model: Grammars

    @property
    def display(self) -> Display:
        return Display(self.sentence.words, self.model.items.labels, TRAINED_BRACKET_COST, one_each=True)

    @property
    def chart(self) -> Hypergraph:
        return self._result.forest

    @cached_property
    def parses(self) -> Hypergraph:
        return self.chart  # the kernels have seen to the required spans

    def work(self) -> Stats:
        return total_work(self._result.finest)

    def earlier_work(self) -> list[Stats]:
        return [self.coarse.work(), *self._result.coarser]

    def _allowed(self) -> tuple[Allowed, Words]:
        floor = -math.inf if self.constraints.require else self.pruning.cutoff + math.log(RULE_FACTOR)
        return self.model.items.allowed(self.sentence, self.allowed_spans(), self.constraints, floor)

    def _passes(self) -> Iterator[tuple[Pass, Words]]:
        skeleton, max_memory = self.model.skeleton, self.max_memory
        if self.coarse.parses.total(INSIDE) == -math.inf:
            return
        allowed, words = self._allowed()
        if anchored := anchor(skeleton.by_parent, allowed, skeleton.start, max_memory):
            first = Stage(*anchored, np.zeros(len(anchored[0].rule)))
            for done in passes(self.model.weights, first, words.leaves, self.pruning.threshold, max_memory):
                yield done, words

    @cached_property
    def _result(self) -> _Result:
        totals, finest, coarser = [], list[Stats](), list[Stats]()
        for done, words in self._passes():
            items = len(done.stage.places) - 1
            (finest if done.is_finest else coarser).append(Stats(items, items, len(done.posterior)))
            if done.is_finest:
                totals.append(done.total)
            if len(totals) == len(self.model.weights) and (
                left := restricted(done.stage, done.stage.logs > -math.inf)
            ):
                return _Result(self._forest(left[0], words, sum(totals) / len(totals)), finest, coarser)
        return _Result(self._last_resort(), finest, coarser)

    def _forest(self, stage: Stage, words: Words, log_probability: float) -> SortedHypergraph:
        """Its weights are scaled to add up to the sentence's probability."""
        rules, items, phrasal = stage.anchored.rule, self.model.items, self.model.skeleton.coarse.phrasal

        def rule(edge: int) -> Hashable:
            number = rules.item(edge)
            return (
                None
                if number == SAME
                else phrasal[number]
                if number > SAME
                else words.rules[FIRST_LEAF - number]
            )

        logweight = np.where(rules == SAME, 0.0, stage.logs * (POWER / len(self.model.weights)))
        forest = SortedHypergraph(
            stage.anchored.graph, logweight, lambda item: items.at(stage.places.item(item)), rule
        )
        return forest.scaled_to(log_probability)

    def _last_resort(self) -> Hypergraph:
        """If there is no parse and pruning is not to blame: each word under its likeliest tag."""
        sentence, skeleton = self.sentence, self.model.skeleton
        tagless = not (sentence.words and all(sentence.entries))
        if tagless or self.constraints.on_spans or (self.pruned and self.parses_without_pruning()):
            return Stored(None, {})
        announce(LAST_RESORT_CAVEAT)
        counts = self.model.weights[0].level(0).frequency[:, 0]
        rules = [
            max(e.rules, key=lambda r: r.weight * counts[skeleton.numbers[r.lhs]]) for e in sentence.entries
        ]
        table = {Constituent(r.lhs, i, i + 1): [Hyperedge((), r.logweight, r)] for i, r in enumerate(rules)}
        goal = Constituent(skeleton.coarse.start, 0, len(rules))
        return Stored(goal, {**table, goal: [Hyperedge(tuple(table), _LAST_RESORT_WEIGHT)]})

    def parses_without_pruning(self) -> bool:
        return self.coarse.parses_without_pruning()

    def cause_of_failure(self) -> tuple[str, str]:
        return UNMET_CONSTRAINTS if self.parses_without_pruning() else self.coarse.cause_of_failure()

    def cuts(self, target: Derivation) -> Iterator[Cut | None]:
        items, steps, cutoff = self.model.items, list(target.steps())[::-1], self.pruning.cutoff
        steps.sort(key=lambda step: (item := items.coarse(step.item)).end - item.start)
        wanted = [items.coarse(step.item) for step in steps]
        if self.coarse.pruned:
            yield from self.coarse.cuts_among(
                sorted(wanted, key=lambda item: (item.end - item.start, item.start))
            )
        yield from map(self._level_zero.cut, wanted)
        yield from self._unlikely_rules(steps)
        for done, _ in self._passes():
            for item, step in limits.timed(zip(wanted, steps) if done.cuts else ()):
                if (score := self._posterior(done, step)) <= cutoff:
                    yield Cut(item, f"{self.mask.name} at level {done.level}", score, cutoff)

    @cached_property
    def _level_zero(self) -> MarginalMask:
        return evolve(self.mask, name=f"{self.mask.name} at level 0")

    def _unlikely_rules(self, steps: Sequence[Derivation]) -> Iterator[Cut]:
        items, (allowed, _) = self.model.items, self._allowed()
        for step in (step for step in steps if len(step.children) == 2 and isinstance(step.edge.rule, Rule)):
            places = [
                (start, end, symbol)
                for symbol, start, end, _ in map(items.place, [step.item, *step.edge.antecedents])
            ]
            values = allowed.outside[places[0]], allowed.inside[places[1]], allowed.inside[places[2]]
            if (score := cast(Rule, step.edge.rule).logweight + sum(map(float, values))) < allowed.floor:
                yield Cut(items.coarse(step.item), self._level_zero.name, score, allowed.floor)

    def cuts_among(self, items: Sequence[Item]) -> Iterator[Cut | None]:
        """What the coarse pass cut. The later levels cut hyperedges, and so have no one score for an item."""
        coarse = list(map(self.model.items.coarse, items))
        for item, cut in zip(coarse, self.coarse.cuts_among(coarse)):
            yield cut or (self._level_zero.cut(item) if self.pruning.threshold else None)

    def _posterior(self, done: Pass, step: Derivation) -> float:
        places, graph = done.stage.places, done.stage.anchored.graph

        def is_item(derivation: Derivation) -> Array:
            place = self.model.items.place(derivation.item)
            return np.asarray(
                np.all([places[name] == value for name, value in zip(places.dtype.names or (), place)], 0)
            )

        edges = np.repeat(is_item(step), np.diff(graph.first))
        for child, side in zip(step.children, (graph.left, graph.right)):
            edges &= is_item(child)[side]
        return math.log(total) if (total := done.posterior[edges].sum()) else -math.inf
