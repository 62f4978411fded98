"""One setting's measures beside the exhaustive search's, with a bootstrap for F1 (Efron and Tibshirani 1993)."""

import math
import statistics
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import define, field

from deduce.experiments.sweeps.rivals import Rival
from deduce.experiments.sweeps.rows import LEAST_SECONDS, Detail, Row
from deduce.experiments.sweeps.trial import Measure
from deduce.text.tokens import Token
from deduce.trees.scoring import Score, evaluate
from deduce.trees.tree import Tree

RESAMPLES = 2000
CONFIDENCE = 0.95


class Case(NamedTuple):
    number: int
    words: list[str]
    text: str
    gold: Tree | None
    tokens: Sequence[Token]
    """The words, with any tags that they were given."""


@define(slots=False, eq=False)
class Results:
    rival: Rival
    cases: Sequence[Case]
    measures: Sequence[Measure]
    baseline: "Results | None"
    """None for the exhaustive search itself."""
    repeats: list[list[float]] = field(factory=list)
    """For each run after the first, each sentence's seconds."""

    @property
    def _exact(self) -> "Results":
        return self.baseline or self

    @property
    def _runs(self) -> list[list[float]]:
        return [[measure.seconds for measure in self.measures], *self.repeats]

    @property
    def _seconds(self) -> float:
        return statistics.median(map(sum, self._runs))

    @cached_property
    def _lost(self) -> list[bool]:
        pairs = zip(self.measures, self._exact.measures)
        model = self.rival.parser.wrapped
        if model.default_pruning or model.searcher is not model:  # its weights shift with what is pruned
            return [ours.tree != exact.tree for ours, exact in pairs]
        return [ours.best < exact.best - 1e-7 or bool(exact.tree and not ours.tree) for ours, exact in pairs]

    @cached_property
    def _kept(self) -> list[float | None]:
        return [
            min(1.0, math.exp(ours.total - exact.total))
            if ours.total is not None and exact.total is not None and math.isfinite(exact.total)
            else None
            for ours, exact in zip(self.measures, self._exact.measures)
        ]

    @cached_property
    def _punctuation(self) -> tuple[str, ...]:
        gold = [case.gold for case in self.cases if case.gold]
        return evaluate(gold, [None] * len(gold)).punctuation

    @cached_property
    def _scores(self) -> list[Score]:
        """Empty unless every sentence has a gold tree."""
        gold = [case.gold for case in self.cases if case.gold]
        if len(gold) < len(self.cases):
            return []
        return [
            self.baseline._scores[number]
            if self.baseline and ours.tree == self.baseline.measures[number].tree
            else evaluate([tree], [ours.tree], punctuation=self._exact._punctuation).total
            for number, (tree, ours) in enumerate(zip(gold, self.measures))
        ]

    @cached_property
    def _f1(self) -> float:
        return sum(self._scores, Score()).f1

    @cached_property
    def _change(self) -> tuple[float, ...]:
        return (self._f1 - self._exact._f1, *f1_interval(self._scores, self._exact._scores))

    def row(self) -> Row:
        totals, kept = list(map(sum, self._runs)), [share for share in self._kept if share is not None]
        change, low, high = self._change if self._scores else (None, None, None)
        return Row(
            setting=self.rival.name,
            seconds=self._seconds,
            speedup=self._exact._seconds / self._seconds if self._seconds else 1.0,
            items=sum(measure.work.popped for measure in self.measures),
            hyperedges=sum(measure.work.hyperedges for measure in self.measures),
            search_errors=sum(self._lost),
            failures=sum(measure.tree is None for measure in self.measures),
            probability_kept=statistics.fmean(kept) if kept else None,
            f1=self._f1 if self._scores else None,
            sentences=len(self.cases),
            f1_change=change,
            f1_change_low=low,
            f1_change_high=high,
            coarse_items=sum(measure.coarse_work.popped for measure in self.measures),
            coarse_hyperedges=sum(measure.coarse_work.hyperedges for measure in self.measures),
            seconds_low=min(totals),
            seconds_high=max(totals),
            repeats=len(totals),
            too_quick=self._exact._seconds < LEAST_SECONDS,
            engine=self.rival.parser.engine,
            options=self.rival.options,
        )

    def details(self) -> Iterator[Detail]:
        for index, (case, measure, times) in enumerate(zip(self.cases, self.measures, zip(*self._runs))):
            f1 = self._scores[index].f1 if self._scores else None
            failure = measure.gave_up or (self._exact.measures[index].failure or ["pruned"])[0]
            yield Detail(
                setting=self.rival.name,
                sentence=case.number,
                tokens=case.words,
                status="ok" if measure.tree else failure,
                search_error=self._lost[index],
                f1=f1,
                f1_change=None if f1 is None else f1 - self._exact._scores[index].f1,
                logprob=measure.best if measure.tree else None,
                probability_kept=self._kept[index],
                seconds=statistics.median(times),
                items=measure.work.popped,
                hyperedges=measure.work.hyperedges,
                coarse_items=measure.coarse_work.popped,
                coarse_hyperedges=measure.coarse_work.hyperedges,
                tree=str(measure.tree) if measure.tree else None,
                input=case.text,
            )


def f1_interval(ours: Sequence[Score], theirs: Sequence[Score]) -> tuple[float, float]:
    """The middle of the differences in F1, over draws with replacement that give both sides the same sentences."""
    import numpy as np

    counts = np.array(
        [(a.matched, b.matched, a.gold + a.test, b.gold + b.test) for a, b in zip(ours, theirs)]
    )
    random = np.random.default_rng(0)  # so that every row, and every run, has the same draws
    draws = (
        np.bincount(random.integers(len(counts), size=len(counts)), minlength=len(counts))
        for _ in range(RESAMPLES)
    )
    sums = np.array([times @ counts for times in draws])
    f1 = 200 * sums[:, :2] / np.maximum(sums[:, 2:], 1)
    low, high = np.quantile(f1[:, 0] - f1[:, 1], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
