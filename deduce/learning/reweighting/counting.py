"""Summing the objective and the counts of rules over sentences, in this process or in workers."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import define, evolve, field

from deduce.core.hypergraph import Hypergraph
from deduce.errors import LimitError, WorkerDied, collecting_caveats
from deduce.experiments.parallel import Mapper
from deduce.grammar.arrays import Array
from deduce.learning.reweighting.examples import Example
from deduce.learning.reweighting.objectives import TOO_LARGE, Objective, Unusable, WeightedParser

T = TypeVar("T")
_TASK_SIZE, _LEAST_TASK_SIZE, _TASKS_AT_ONCE = 50, 5, 40


@define
class Statistics:
    """The sums over some sentences under one vector of weights."""

    objective: float = 0.0
    used: int = 0
    skipped: Counter[str] = field(factory=Counter)
    """How many sentences were left out, by the reason."""
    first_skipped: dict[str, str] = field(factory=dict)
    """For each reason, the place of its first sentence."""
    expected: Array | float = 0.0
    """How often the parses use each rule."""
    observed: Array | float = 0.0
    """The counts that come from gold trees."""

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.objective + other.objective,
            self.used + other.used,
            self.skipped + other.skipped,
            other.first_skipped | self.first_skipped,
            self.expected + other.expected,
            self.observed + other.observed,
        )


class Task(NamedTuple):
    logweights: Array
    examples: Sequence[Example]
    with_counts: bool


@define
class Worker:
    """Computes the statistics of a task. It keeps its parser until the weights change."""

    current: WeightedParser
    objective: Objective

    def __call__(self, task: Task) -> Statistics:
        index, logweights, parser = self.current
        if not np.array_equal(task.logweights, logweights):
            reweighted = evolve(parser, grammar=index.grammar(task.logweights))
            self.current = WeightedParser(index, task.logweights, reweighted)
        statistics, observed = Statistics(), np.zeros(len(logweights))
        with collecting_caveats():
            backend = parser.search_for([]).engine.backend
            expected = backend.expected_counts(self._parses(task, statistics, observed))
        if task.with_counts:
            statistics.expected = np.where(index.fixed, 0.0, index.vector(expected))
            statistics.observed = np.where(index.fixed, 0.0, observed)
        return statistics

    def _parses(self, task: Task, statistics: Statistics, observed: Array) -> Iterator[Hypergraph]:
        """The forests whose expected counts are wanted. All else is added to the last two arguments."""
        for example in task.examples:
            try:
                contribution = self.objective(self.current, example)
            except (Unusable, LimitError) as error:
                reason, _, detail = (str(error) if isinstance(error, Unusable) else TOO_LARGE).partition(": ")
                statistics.skipped[reason] += 1
                statistics.first_skipped.setdefault(
                    reason, example.place + (f" ({detail})" if detail else "")
                )
                continue
            statistics.objective += contribution.objective
            statistics.used += 1
            if task.with_counts:
                for rules, times in contribution.observed:
                    np.add.at(observed, list(rules), times)
                if contribution.expected:
                    yield contribution.expected


def count(
    run: Mapper[Task, Statistics],
    on_sentence: Callable[[], None],
    logweights: Array,
    examples: Iterable[Example],
    with_counts: bool,
) -> Statistics:
    """Sum the examples' statistics. Tasks are cut and added in one way, so any number of workers gives one result."""
    total = Statistics()
    task_size = _TASK_SIZE
    if isinstance(examples, list):  # the batch of one update, which two workers should be able to share
        task_size = min(task_size, max(_LEAST_TASK_SIZE, -(-len(examples) // 2)))
    for tasks in in_batches(in_batches(examples, task_size), _TASKS_AT_ONCE):
        for statistics in run([Task(logweights, batch, with_counts) for batch in tasks]):
            if isinstance(statistics, WorkerDied):
                raise statistics
            total += statistics
            for _ in range(statistics.used + statistics.skipped.total()):
                on_sentence()
    return total


def in_batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, size)):
        yield batch
