"""Timing one sentence under one setting. This is all that a worker does."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve, field, frozen

from deduce import limits
from deduce.core.hypergraph import Stats, total_work
from deduce.errors import LimitError, collecting_caveats
from deduce.parser import Parser
from deduce.search.beam import Beam
from deduce.search.coarse_to_fine import CoarseToFine
from deduce.semirings import INSIDE
from deduce.text.tokens import Token, words_and_tags
from deduce.trees.tree import Tree


class Task(NamedTuple):
    candidate: int
    words: Sequence[Token]
    time_only: bool = False


class Measurement(NamedTuple):
    seconds: float
    tree: Tree | None = None
    best: float = -math.inf
    total: float | None = -math.inf
    """The log of all the parses' weight, or None if the search stops at the best parse."""
    work: Stats = Stats(0, 0, 0)
    coarse_work: Stats = Stats(0, 0, 0)
    failure: tuple[str, str | None] | None = None
    """The status and its cause, if the baseline has no parse."""
    caveats: Sequence[str] = ()
    gave_up: str | None = None
    """The status of a sentence that met a limit."""
    task_seconds: float = 0.0
    """The time with that of counting its work, and without any compiling."""


@frozen(eq=False)
class Measurer:
    """The function that workers run. It has a parser for each candidate."""

    parsers: Sequence[Parser]
    timeout: float | None
    _warm: set[tuple[int, str]] = field(factory=set)

    def __call__(self, task: Task) -> Measurement | LimitError:
        try:
            self._warm_up(task)
            began = limits.clock()
            return self._measure(task)._replace(task_seconds=limits.clock() - began)
        except LimitError as error:
            return error

    def _warm_up(self, task: Task) -> None:
        """Load the code and make each new word's rules, which happens at first use and is not to be timed."""
        parser, length = self.parsers[task.candidate], len(task.words)
        limits.LENGTH.check(length, f"a sentence of {length:,} words", parser.max_length)
        words = ["a", "b"] if parser.wrapped.batch_words else words_and_tags(task.words)[0]  # it has no rules
        new = [word for word in words if (task.candidate, word) not in self._warm]
        if new and parser.pruning:  # a user's pruner may count on whole sentences
            parser = evolve(
                parser, pruning=[part for part in parser.pruning if type(part) in (Beam, CoarseToFine)]
            )
        self._warm.update((task.candidate, word) for word in new)
        for start in range(0, len(new), 4):
            with limits.time_limit(self.timeout), collecting_caveats():  # nothing need be said of these
                parser.parse(new[start : start + 4]).best()

    def _measure(self, task: Task) -> Measurement:
        parser = self.parsers[task.candidate]
        with limits.time_limit(self.timeout), collecting_caveats() as caveats:
            began, off = time.perf_counter(), limits.seconds_off_the_clock()
            *abandoned, forest = forests = list(parser.searches(task.words))
            best = forest.best()
            seconds = max(time.perf_counter() - began - (limits.seconds_off_the_clock() - off), 0.0)
        if task.time_only:
            return Measurement(seconds)
        earlier = [*(each.deduction.coarse_work() for each in forests), *(each.stats for each in abandoned)]
        return Measurement(
            seconds,
            best.tree if best else None,
            best.logprob if best else -math.inf,
            None if not parser.agenda.exhaustive else forest.value(INSIDE) if best else -math.inf,
            forest.stats,
            total_work(earlier),
            None if best or task.candidate else (forest.status, forest.message),
            caveats,
        )
