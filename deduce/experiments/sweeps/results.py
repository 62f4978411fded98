"""What a sweep reports: a row for each setting, and a detail for each of its sentences."""

import math
import statistics
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import define, field, frozen

from deduce.experiments.sweeps.candidates import Candidate
from deduce.experiments.sweeps.measurement import Measurement
from deduce.text.tokens import Token
from deduce.trees.scoring import Score, evaluate
from deduce.trees.tree import Tree

RESAMPLES = 2000
CONFIDENCE = 0.95
LEAST_SECONDS = 0.1  # below this, a time is mostly overhead and noise


@frozen
class Row:
    setting: str
    seconds: float
    """The median of the repeats."""
    speedup: float
    items: int
    hyperedges: int
    search_errors: int
    """Sentences whose best parse was lost."""
    failures: int
    """Sentences left with no parse."""
    probability_kept: float | None
    """The mean share of a sentence's total weight; None if no sentence has a finite one."""
    f1: float | None
    sentences: int
    f1_change: float | None = None
    f1_change_low: float | None = None
    f1_change_high: float | None = None
    coarse_items: int = 0
    coarse_hyperedges: int = 0
    seconds_low: float = 0.0
    seconds_high: float = 0.0
    repeats: int = 1
    too_quick: bool = False
    """Whether the sweep's times are too small to compare."""
    engine: str = ""
    options: str | None = None
    recommended: bool = False
    undecided: bool = False
    """Whether the sentences are too few to tell if it keeps within the tolerance."""

    @property
    def accuracy(self) -> float:
        """F1 if there are gold trees, and else the percentage of sentences that keep their best parse."""
        return self.f1 if self.f1 is not None else 100 * (1 - self.search_errors / self.sentences)

    @property
    def work(self) -> int:
        return self.hyperedges + self.coarse_hyperedges

    @property
    def cost(self) -> float:
        """The time, or where times are too small the work; a setting that is slow even then comes last."""
        if not self.too_quick:
            return self.seconds
        return self.work if self.seconds < LEAST_SECONDS else math.inf


@frozen
class Detail:
    setting: str
    sentence: int
    """Its number in the input, from 1."""
    tokens: list[str]
    status: str
    search_error: bool
    f1: float | None
    f1_change: float | None
    logprob: float | None
    probability_kept: float | None
    seconds: float
    items: int
    hyperedges: int
    coarse_items: int
    coarse_hyperedges: int
    tree: str | None
    input: str
    """The gold tree or the text, as `deduce parse --explain` reads it."""


class Case(NamedTuple):
    """A sentence of a sweep."""

    number: int
    words: list[str]
    text: str
    gold: Tree | None
    tokens: Sequence[Token]
    """The words, with any tags that they were given."""


@define(slots=False, eq=False)
class Results:
    """One setting's measurements, beside those of the baseline."""

    candidate: Candidate
    cases: Sequence[Case]
    measurements: Sequence[Measurement]
    baseline: "Results | None"
    """None for the baseline itself."""
    repeats: list[list[float]] = field(factory=list)
    """For each run after the first, each sentence's seconds."""

    @property
    def _reference(self) -> "Results":
        return self.baseline or self

    @property
    def _runs(self) -> list[list[float]]:
        return [[each.seconds for each in self.measurements], *self.repeats]

    @property
    def _seconds(self) -> float:
        return statistics.median(map(sum, self._runs))

    @cached_property
    def _search_errors(self) -> list[bool]:
        pairs = zip(self.measurements, self._reference.measurements)
        model = self.candidate.parser.wrapped
        if model.default_pruning or model.searcher is not model:  # its weights shift with what is pruned
            return [ours.tree != exact.tree for ours, exact in pairs]
        return [ours.best < exact.best - 1e-7 or bool(exact.tree and not ours.tree) for ours, exact in pairs]

    @cached_property
    def _probability_kept(self) -> list[float | None]:
        return [
            min(1.0, math.exp(ours.total - exact.total))
            if ours.total is not None and exact.total is not None and math.isfinite(exact.total)
            else None
            for ours, exact in zip(self.measurements, self._reference.measurements)
        ]

    @cached_property
    def _punctuation(self) -> tuple[str, ...]:
        gold = [case.gold for case in self.cases if case.gold]
        return evaluate(gold, [None] * len(gold)).punctuation

    @cached_property
    def _scores(self) -> list[Score]:
        """Each sentence's score, or none unless every sentence has a gold tree."""
        gold = [case.gold for case in self.cases if case.gold]
        if len(gold) < len(self.cases):
            return []
        return [
            self.baseline._scores[number]
            if self.baseline and ours.tree == self.baseline.measurements[number].tree
            else evaluate([tree], [ours.tree], punctuation=self._reference._punctuation).total
            for number, (tree, ours) in enumerate(zip(gold, self.measurements))
        ]

    @cached_property
    def _f1(self) -> float:
        return sum(self._scores, Score()).f1

    @cached_property
    def _f1_change(self) -> tuple[float, ...]:
        return (self._f1 - self._reference._f1, *f1_interval(self._scores, self._reference._scores))

    def row(self) -> Row:
        totals, kept = (
            list(map(sum, self._runs)),
            [share for share in self._probability_kept if share is not None],
        )
        change, low, high = self._f1_change if self._scores else (None, None, None)
        return Row(
            setting=self.candidate.name,
            seconds=self._seconds,
            speedup=self._reference._seconds / self._seconds if self._seconds else 1.0,
            items=sum(each.work.popped for each in self.measurements),
            hyperedges=sum(each.work.hyperedges for each in self.measurements),
            search_errors=sum(self._search_errors),
            failures=sum(each.tree is None for each in self.measurements),
            probability_kept=statistics.fmean(kept) if kept else None,
            f1=self._f1 if self._scores else None,
            sentences=len(self.cases),
            f1_change=change,
            f1_change_low=low,
            f1_change_high=high,
            coarse_items=sum(each.coarse_work.popped for each in self.measurements),
            coarse_hyperedges=sum(each.coarse_work.hyperedges for each in self.measurements),
            seconds_low=min(totals),
            seconds_high=max(totals),
            repeats=len(totals),
            too_quick=self._reference._seconds < LEAST_SECONDS,
            engine=self.candidate.parser.engine,
            options=self.candidate.options,
        )

    def details(self) -> Iterator[Detail]:
        for index, (case, measured, times) in enumerate(zip(self.cases, self.measurements, zip(*self._runs))):
            f1 = self._scores[index].f1 if self._scores else None
            failure = measured.gave_up or (self._reference.measurements[index].failure or ["pruned"])[0]
            yield Detail(
                setting=self.candidate.name,
                sentence=case.number,
                tokens=case.words,
                status="ok" if measured.tree else failure,
                search_error=self._search_errors[index],
                f1=f1,
                f1_change=None if f1 is None else f1 - self._reference._scores[index].f1,
                logprob=measured.best if measured.tree else None,
                probability_kept=self._probability_kept[index],
                seconds=statistics.median(times),
                items=measured.work.popped,
                hyperedges=measured.work.hyperedges,
                coarse_items=measured.coarse_work.popped,
                coarse_hyperedges=measured.coarse_work.hyperedges,
                tree=str(measured.tree) if measured.tree else None,
                input=case.text,
            )


def f1_interval(ours: Sequence[Score], theirs: Sequence[Score]) -> tuple[float, float]:
    """A confidence interval for the difference in F1, by the paired bootstrap (Efron and Tibshirani 1993)."""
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
