"""Counting over some sentences under given weights, here or in workers."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import define, evolve, field

from deduce.core.hypergraph import Hypergraph
from deduce.errors import LimitError, WorkerDied, collecting_caveats
from deduce.experiments.corpus import Mapper
from deduce.grammar.arrays import Array
from deduce.learning.reweighting.examples import Example
from deduce.learning.reweighting.objectives import TOO_LARGE, Objective, Unusable, Weighted

T = TypeVar("T")
_IN_A_TASK, _FEWEST_IN_A_TASK, _TASKS_AT_ONCE = 50, 5, 40


@define
class Counted:
    objective: float = 0.0
    used: int = 0
    skipped: Counter[str] = field(factory=Counter)
    """By the reason."""
    first_skipped: dict[str, str] = field(factory=dict)
    """For each reason, the place of its first sentence."""
    expected: Array | float = 0.0
    """How often the parses use each rule."""
    observed: Array | float = 0.0
    """The counts that come from gold trees."""

    def __add__(self, other: "Counted") -> "Counted":
        return Counted(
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
    now: Weighted
    objective: Objective

    def __call__(self, task: Task) -> Counted:
        space, logweights, parser = self.now
        if not np.array_equal(task.logweights, logweights):
            self.now = Weighted(
                space, task.logweights, evolve(parser, grammar=space.grammar(task.logweights))
            )
        counted, observed = Counted(), np.zeros(len(logweights))
        with collecting_caveats():
            expected = parser.search_for([]).engine.backend.expected_counts(
                self._parses(task, counted, observed)
            )
        if task.with_counts:
            counted.expected, counted.observed = (
                np.where(space.fixed, 0.0, counts) for counts in (space.vector(expected), observed)
            )
        return counted

    def _parses(self, task: Task, counted: Counted, observed: Array) -> Iterator[Hypergraph]:
        """Those whose expected counts are wanted. All else is added to the last two arguments."""
        for example in task.examples:
            try:
                evidence = self.objective(self.now, example)
            except (Unusable, LimitError) as error:
                reason, _, own = (str(error) if isinstance(error, Unusable) else TOO_LARGE).partition(": ")
                counted.skipped[reason] += 1
                counted.first_skipped.setdefault(reason, example.place + (f" ({own})" if own else ""))
                continue
            counted.objective += evidence.objective
            counted.used += 1
            if task.with_counts:
                for rules, times in evidence.observed:
                    np.add.at(observed, list(rules), times)
                yield from [evidence.expected] if evidence.expected else ()


def count(
    run: Mapper[Task, Counted],
    on_sentence: Callable[[], None],
    logweights: Array,
    examples: Iterable[Example],
    with_counts: bool,
) -> Counted:
    """Tasks are cut and summed in the same way for any number of workers, so the result is the same too."""
    total = Counted()
    in_a_task = _IN_A_TASK
    if isinstance(examples, list):  # the batch of one update, which two workers should be able to share
        in_a_task = min(in_a_task, max(_FEWEST_IN_A_TASK, -(-len(examples) // 2)))
    for wave in in_batches(in_batches(examples, in_a_task), _TASKS_AT_ONCE):
        for counted in run([Task(logweights, own, with_counts) for own in wave]):
            if isinstance(counted, WorkerDied):
                raise counted
            total += counted
            for _ in range(counted.used + counted.skipped.total()):
                on_sentence()
    return total


def in_batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, size)):
        yield batch
