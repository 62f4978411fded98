"""The search of one sentence with latent grammars, and the forest of plain trees that it leaves."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from attrs import astuple, evolve, frozen

from deduce import limits
from deduce.backends.packed.hypergraph import Packed
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats, Stored, total_work
from deduce.core.items import Constituent
from deduce.errors import announce
from deduce.forest.forest import LAST_RESORT_CAVEAT
from deduce.forest.parses import Display
from deduce.grammar.arrays import Array
from deduce.models.latent.hierarchy import Pass, Stage, keeping, passes
from deduce.models.latent.items import Items, Words
from deduce.models.latent.kernels.anchoring import anchor
from deduce.models.latent.kernels.layout import FIRST_LEAF, SAME
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.weights import Weights
from deduce.pruning.explain import Loss
from deduce.rules.constraints import merged
from deduce.search.deduction import TRAINED_BRACKET_COST, GrammarDeduction
from deduce.semirings import INSIDE

POWER = 1 / 3
"""A tree weighs the product of its rules' posteriors, each to this power, which leaves the trees in the same order.

One choice shows in several rules, so the plain product is far too sure of itself. On held-out
trees, a third makes a share about as likely to be right as it says.
"""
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
class LatentDeduction:
    model: Grammars
    bare: GrammarDeduction
    """The coarsest level, with the constraints and any other pruners."""
    threshold: float
    exhaustive = True

    @property
    def max_memory(self) -> int | None:
        return self.bare.max_memory

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self, recurse=False)

    @property
    def display(self) -> Display:
        return Display(self.bare.sentence.words, self.model.items.labels, TRAINED_BRACKET_COST, one_each=True)

    @property
    def pruned(self) -> bool:
        return bool(self.threshold) or self.bare.pruned

    @property
    def parses(self) -> Hypergraph:
        return self._result.forest

    chart = parses

    def work(self) -> Stats:
        return total_work(self._result.finest)

    def coarse_work(self) -> Stats:
        return total_work([self.bare.work(), *self._result.coarser])

    def exact(self, **changes: Any) -> "LatentDeduction":
        return evolve(self, bare=self.bare.exact(**changes), threshold=0.0)

    @property
    def _floor(self) -> float:
        return math.log(self.threshold) if self.threshold else -math.inf

    def _passes(self) -> Iterator[tuple[Pass, Words]]:
        bare, skeleton, max_memory = self.bare, self.model.skeleton, self.bare.engine.max_memory
        if bare.parses.total(INSIDE) == -math.inf:
            return
        likely = bare.engine.likely(bare.parses, bare.sentence, self._floor)
        allowed, words = self.model.items.allowed(bare.sentence, likely, bare.constraints)
        if anchored := anchor(skeleton.by_parent, allowed, skeleton.start, max_memory):
            first = Stage(*anchored, np.zeros(len(anchored[0].rule)))
            for done in passes(self.model.weights, first, words.leaves, self.threshold, max_memory):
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
                left := keeping(done.stage, done.stage.logs > -math.inf)
            ):
                return _Result(self._forest(left[0], words, sum(totals) / len(totals)), finest, coarser)
        return _Result(self._last_resort(), finest, coarser)

    def _forest(self, stage: Stage, words: Words, log_probability: float) -> Packed:
        """Its weights are scaled to add up to the sentence's probability."""
        rules, items, phrasal = stage.anchored.rule, self.model.items, self.model.skeleton.bare.phrasal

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
        forest = Packed(stage.anchored.graph, logweight, lambda item: items.at(stage.places.item(item)), rule)
        return forest.scaled_to(log_probability)

    def _last_resort(self) -> Hypergraph:
        """If there is no parse and pruning is not to blame: each word under its likeliest tag."""
        sentence, skeleton = self.bare.sentence, self.model.skeleton
        tagless = not (sentence.words and all(sentence.entries))
        if tagless or self.bare.constraints.on_spans or (self.pruned and self.bare.exact().parses.proved()):
            return Stored(None, {})
        announce(LAST_RESORT_CAVEAT)
        counts = self.model.weights[0].levels[0].frequency[:, 0]
        rules = [
            max(e.rules, key=lambda r: r.weight * counts[skeleton.numbers[r.lhs]]) for e in sentence.entries
        ]
        table = {Constituent(r.lhs, i, i + 1): [Hyperedge((), r.logweight, r)] for i, r in enumerate(rules)}
        goal = Constituent(skeleton.bare.start, 0, len(rules))
        return Stored(goal, {**table, goal: [Hyperedge(tuple(table), _LAST_RESORT_WEIGHT)]})

    def is_last_resort(self, best: Derivation) -> bool:
        return False  # it was announced when it was made

    def failure(self) -> tuple[str, str]:
        if not self.bare.exact().parses.proved():
            return self.bare.failure()
        if self.pruned:
            return "pruned", "pruning lost every parse; widen it, or use --retry"
        return "no-parse", "no parse meets the constraints"

    def first_loss(self, target: Derivation) -> Loss | None:
        """At the earliest level that lost any part of it."""
        items, steps = self.model.items, list(target.steps())[::-1]
        steps.sort(key=lambda step: (item := items.bare(step.item)).end - item.start)
        wanted = [items.bare(step.item) for step in steps]
        if self.bare.pruned and (loss := self.bare.first_lost(wanted)):
            return loss
        for level, scores in self._scores(steps, wanted):
            for (symbol, start, end), score in zip(wanted, scores):
                if score <= self._floor:
                    words = " ".join(self.bare.sentence.words[start:end])
                    pruner = f"coarse-to-fine {self.threshold:g} at level {level}"
                    return Loss(symbol, start, end, words, pruner, score, self._floor)
        return None

    def _scores(
        self, steps: Sequence[Derivation], wanted: Sequence[Constituent]
    ) -> Iterator[tuple[int, list[float]]]:
        """For each level that cuts, the log posteriors that it gives these steps."""
        posteriors = merged(self.bare.parses.marginals(INSIDE).items(), INSIDE.plus)
        yield 0, [posteriors.get(item, -math.inf) for item in wanted]
        for done, _ in self._passes():
            if done.cuts:
                yield done.level, [self._posterior(done, step) for step in limits.timed(steps)]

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
