"""Timing one sentence under one setting. This is all that a worker does."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from attrs import field, frozen

from deduce import limits
from deduce.core.hypergraph import Stats, total_work
from deduce.errors import LimitError, collecting_caveats
from deduce.parser import Parser
from deduce.semirings import INSIDE
from deduce.text.tokens import Token, words_and_tags
from deduce.trees.tree import Tree


class Task(NamedTuple):
    rival: int
    words: Sequence[Token]
    time_only: bool = False


class Measure(NamedTuple):
    seconds: float
    tree: Tree | None = None
    best: float = -math.inf
    total: float | None = -math.inf
    """None if the search stops at the best parse, and so cannot tell."""
    work: Stats = Stats(0, 0, 0)
    coarse_work: Stats = Stats(0, 0, 0)
    failure: tuple[str, str | None] | None = None
    """If the exhaustive search has no parse: its status, and why."""
    caveats: Sequence[str] = ()
    gave_up: str | None = None
    """The status of a sentence that met a limit."""


@frozen(eq=False)
class Trial:
    parsers: Sequence[Parser]
    timeout: float | None
    _warm: set[tuple[int, str]] = field(factory=set)

    def __call__(self, task: Task) -> Measure | LimitError:
        try:
            self._warm_up(task)
            return self._measure(task)
        except LimitError as error:
            return error

    def _warm_up(self, task: Task) -> None:
        """Code is loaded, and each word's rules are made, at first use. That is not parsing."""
        parser, length = self.parsers[task.rival], len(task.words)
        limits.LENGTH.check(length, f"a sentence of {length:,} words", parser.max_length)
        words = ["a", "b"] if parser.wrapped.batch_words else words_and_tags(task.words)[0]  # it has no rules
        new = [word for word in words if (task.rival, word) not in self._warm]
        self._warm.update((task.rival, word) for word in new)
        for start in range(0, len(new), 4):
            with limits.time_limit(self.timeout), collecting_caveats():  # nothing need be said of these
                parser.parse(new[start : start + 4]).best()

    def _measure(self, task: Task) -> Measure:
        parser = self.parsers[task.rival]
        with limits.time_limit(self.timeout), collecting_caveats() as caveats:
            began = time.perf_counter()
            *abandoned, forest = forests = list(parser.searches(task.words))
            best = forest.best()
            seconds = time.perf_counter() - began
        if task.time_only:
            return Measure(seconds)
        earlier = [*(each.deduction.coarse_work() for each in forests), *(each.stats for each in abandoned)]
        return Measure(
            seconds,
            best.tree if best else None,
            best.logprob if best else -math.inf,
            None if not parser.agenda.exhaustive else forest.value(INSIDE) if best else -math.inf,
            forest.stats,
            total_work(earlier),
            None if best or task.rival else (forest.status, forest.message),
            caveats,
        )
