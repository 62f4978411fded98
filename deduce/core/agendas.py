"""Agendas: the order in which proved items enter the chart."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from attrs import frozen

from deduce.core.edges import Hyperedge
from deduce.core.items import Item, span_of
from deduce.core.orders import FLOORED
from deduce.core.ruleset import RuleSet
from deduce.errors import DeduceError


class Queue(Protocol):
    """An agenda at work on one input."""

    def push(self, item: Item, edge: Hyperedge) -> None:
        """Called for every hyperedge, also while the queue is being iterated."""

    def __iter__(self) -> Iterator[Item]:
        """Yield pushed items, each at most once."""


class Agenda(Protocol):
    """Says in what order proved items enter the chart."""

    @property
    def exhaustive(self) -> bool:
        """Whether every pushed item enters the chart. If not, only the best parse can be read from it."""

    def queue(self, rule_set: RuleSet) -> Queue:
        """Give an iterable of items with a method `push(item, hyperedge)`, which is called while it is iterated."""


@frozen
class Exhaustive:
    """The agenda that takes every item, stage by stage. For CKY that is bottom-up, narrow spans first."""

    exhaustive = True

    def queue(self, rule_set: RuleSet) -> Queue:
        return _StageQueue(rule_set.stage)


@frozen
class CellByCell:
    """Like `Exhaustive`, but each stage goes from left to right. For CKY that is the order of a lecture."""

    exhaustive = True

    def queue(self, rule_set: RuleSet) -> Queue:
        return _StageQueue(lambda item: (rule_set.stage(item), (span_of(item) or (0, 0))[0]))


@frozen
class BestFirst:
    """The agenda that takes the item with the best inside score first (Knuth 1977), and stops at the goal."""

    exhaustive = False

    def queue(self, rule_set: RuleSet) -> Queue:
        return _PriorityQueue(rule_set, lambda item: 0.0)


@frozen
class AStar:
    """Like `BestFirst`, but by inside score times the rule set's outside estimate (Klein and Manning 2003)."""

    exhaustive = False

    def queue(self, rule_set: RuleSet) -> Queue:
        return _PriorityQueue(rule_set, rule_set.estimate)


AGENDAS = {"exhaustive": Exhaustive(), "cells": CellByCell(), "best-first": BestFirst(), "astar": AStar()}


@frozen
class Filtered:
    """A queue that turns some items away."""

    queue: Queue
    admits: Callable[[Item], bool]

    def push(self, item: Item, edge: Hyperedge) -> None:
        if self.admits(item):
            self.queue.push(item, edge)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.queue)


def admits(queue: Queue, item: Item) -> bool:
    return not isinstance(queue, Filtered) or queue.admits(item)


def estimate_in(queue: Queue) -> Callable[[Item], float] | None:
    """The outside estimate by which a queue ranks, or None if it does not go by weights."""
    queue = queue.queue if isinstance(queue, Filtered) else queue
    return queue.estimate if isinstance(queue, _PriorityQueue) else None


class _StageQueue:
    def __init__(self, stage: Callable[[Item], Any]) -> None:
        self._stage = stage
        self._seen: set[Item] = set()
        self._waiting: dict[Any, list[Item]] = {}

    def push(self, item: Item, edge: Hyperedge) -> None:
        if item not in self._seen:
            self._seen.add(item)
            self._waiting.setdefault(self._stage(item), []).append(item)

    def __iter__(self) -> Iterator[Item]:
        while self._waiting:
            yield from self._waiting.pop(min(self._waiting))


class _PriorityQueue:
    def __init__(self, rule_set: RuleSet, estimate: Callable[[Item], float]) -> None:
        from sortedcontainers import SortedList

        if not rule_set.weights_at_most_one:
            raise DeduceError(
                "best-first and astar are exact only when no weight is above 1, and that does not hold here"
                " (a rule set in Python promises it with weights_at_most_one); use the exhaustive agenda"
            )
        self._goal = rule_set.goal
        self.estimate = estimate
        self._scores: dict[Item, float] = {}
        self._uses: dict[Item, list[tuple[Item, Hyperedge]]] = {}
        self._waiting = SortedList()
        self._arrival = itertools.count()

    def push(self, item: Item, edge: Hyperedge) -> None:
        if edge.logweight > 0:
            raise DeduceError(f"a step to {item} weighs more than 1; use the exhaustive agenda")
        for antecedent in edge.antecedents:
            self._uses[antecedent].append((item, edge))
        self._offer(item, edge)

    def _offer(self, item: Item, edge: Hyperedge) -> None:
        score = FLOORED.lift(edge.logweight, edge.rule) + sum(self._scores[a] for a in edge.antecedents)
        if score > self._scores.get(item, -math.inf):
            self._scores[item] = score
            self._waiting.add((score + self.estimate(item), -next(self._arrival), score, item))

    def __iter__(self) -> Iterator[Item]:
        while self._waiting and self._goal not in self._uses:
            _, _, score, item = self._waiting.pop()
            if score < self._scores[item]:
                continue
            if item not in self._uses:
                self._uses[item] = []
                yield item
                continue
            # Side conditions and uneven estimates can improve an item after it has entered the chart.
            for consequent, edge in self._uses[item]:
                self._offer(consequent, edge)
