"""The deduction loop under pruning, for any rule set whose items have spans.

It takes one span at a time: from left to right by their ends, and with one end the narrow ones first. That order
suits rule sets that predict as well as those that do not. It proves all that it can over the span, lets the
pruners choose, and only then joins the items that stay with their neighbours. If more is proved over a span later,
the pruners are asked again, about the newcomers. An item that covers no words is never pruned.
"""

import math
from collections.abc import Callable, Collection, Container, Hashable, Iterator, Mapping, Sequence
from typing import Any

from deduce import limits
from deduce.core.agendas import Exhaustive, Filtered
from deduce.core.chart import Chart
from deduce.core.edges import Hyperedge
from deduce.core.equations import solve
from deduce.core.items import Item, name_of, span_of, symbol_of
from deduce.core.loop import check_limits
from deduce.core.orders import FLOORED
from deduce.core.ruleset import Inference, RuleSet
from deduce.errors import DeduceError

Keep = Callable[[int, int, dict[Any, float]], Container[Any]]
"""Given a span and the best score of each symbol over it, the symbols that stay."""
_Cell = dict[Item, list[Hyperedge]]
_NO_SPAN = (0, 0)


def key_in_cell(item: Item) -> Any:
    """What pruners know an item by: its symbol, or the item itself if its name says more than that."""
    symbol = symbol_of(item)
    return symbol if name_of(item) == str(symbol) else item


@limits.no_collection()
def run_pruned(
    rule_set: RuleSet, keep: Keep, admits: Callable[[Item], bool], max_memory: int | None = None
) -> Chart:
    """The chart of the items that `admits` lets in and `keep` lets stay."""
    return _PrunedLoop(rule_set, keep, admits, max_memory).run()


def _place(item: Item) -> tuple[int, int]:
    """The end and the width of an item's span, by which the cells are ordered."""
    start, end = span_of(item) or _NO_SPAN
    return (end, end - start) if start < end else _NO_SPAN


class _PrunedLoop:
    def __init__(
        self, rule_set: RuleSet, keep: Keep, admits: Callable[[Item], bool], max_memory: int | None
    ) -> None:
        self._rule_set, self._keep, self._admits, self._max_memory = rule_set, keep, admits, max_memory
        self._chart = Chart(rule_set, Filtered(Exhaustive().queue(rule_set), admits), can_remove=True)
        self._waiting: dict[tuple[int, int], _Cell] = {}
        self._scores: dict[Item, float] = {}
        """The best inside score of each item that stays."""
        self._offered: dict[tuple[int, int], dict[Hashable, float]] = {}

    def run(self) -> Chart:
        for item, logweight, rule in self._rule_set.axioms():
            self._push(item, Hyperedge((), logweight, rule))
        length = max(
            len(self._rule_set.words), *(end for end, _ in [_place(self._rule_set.goal), *self._waiting])
        )
        while self._waiting:
            place = min(self._waiting)
            self._fill(place, is_judged=place[1] not in (0, length))  # the whole sentence is never pruned
            check_limits(self._chart, self._max_memory)
        return self._chart

    def _push(self, item: Item, edge: Hyperedge) -> None:
        if item in self._scores or not self._admits(item):
            self._chart.record(item, edge)
        else:
            self._waiting.setdefault(_place(item), {}).setdefault(item, []).append(edge)

    def _fill(self, place: tuple[int, int], is_judged: bool) -> None:
        cell = self._waiting.pop(place)
        steps_out, joins = self._close(place, cell)
        scores = self._best_scores(cell, cell)
        if is_judged:
            scores = self._rescore_survivors(cell, self._chosen(place, scores))
        self._scores |= scores
        dropped = cell.keys() - scores.keys()
        for item in dropped:
            self._chart.remove(item)
        for item, edges in cell.items():
            for edge in (edge for edge in edges if dropped.isdisjoint(edge.antecedents + edge.conditions)):
                self._chart.record(item, edge)
        for item, edge in steps_out:
            if dropped.isdisjoint(edge.antecedents + edge.conditions):
                self._push(item, edge)
        for inference, premises in limits.timed(joins):
            for item, edge in _steps(inference, premises) if dropped.isdisjoint(premises) else ():
                self._push(item, edge)

    def _close(
        self, place: tuple[int, int], cell: _Cell
    ) -> tuple[list[tuple[Item, Hyperedge]], list[tuple[Inference, tuple[Item, ...]]]]:
        """Add to a cell all that follows within its span.

        It gives what must wait for the pruners: the steps that lead elsewhere, and the premises that reach outside.
        """
        steps_out, joins, agenda = [], [], list(cell)
        for taken in limits.timed(agenda):
            for inference, premises in self._chart.add(taken):
                if not all(_is_within(own, place) for own in inference.split(premises)[0]):
                    joins.append((inference, premises))
                    continue
                for item, edge in _steps(inference, premises):
                    is_new = item not in self._scores and self._admits(item)
                    if not (is_new and _place(item) == place):
                        steps_out.append((item, edge))
                        continue
                    if item not in cell:
                        agenda.append(item)
                    cell.setdefault(item, []).append(edge)
            check_limits(self._chart, self._max_memory, more=len(agenda))
        return steps_out, joins

    def _best_scores(self, cell: _Cell, allowed: Container[Item]) -> dict[Item, float]:
        """The Viterbi inside scores of those allowed items that can be proved without the cell's others."""

        def terms(item: Item) -> Iterator[tuple[float, Sequence[Item]]]:
            for edge in cell[item] if item in allowed else ():
                if all(own in allowed for own in edge.conditions if own in cell):
                    outside = sum(self._scores[own] for own in edge.antecedents if own not in cell)
                    yield (
                        FLOORED.lift(edge.logweight, None) + outside,
                        [a for a in edge.antecedents if a in cell],
                    )

        scores = solve(cell, terms, FLOORED)
        return {item: scores[item] for item in cell if scores[item] != -math.inf}

    def _rescore_survivors(self, cell: _Cell, chosen: Collection[Item]) -> dict[Item, float]:
        """The scores of the chosen items. One that needs a dropped item, if only as a side condition, goes with it."""
        while len(scores := self._best_scores(cell, chosen)) < len(chosen):
            chosen = scores
        return scores

    def _chosen(self, place: tuple[int, int], scores: Mapping[Item, float]) -> set[Item]:
        end, width = place
        keys = {item: key_in_cell(item) for item in scores if self._rule_set.is_prunable(item)}
        offered = self._offered.setdefault(place, {})
        for item, key in keys.items():
            if not scores[item] < math.inf:
                raise DeduceError(f"{item} has no best score to prune by; a cycle may weigh more than 1")
            offered[key] = max(scores[item], offered.get(key, -math.inf))
        kept = self._keep(end - width, end, offered) if keys else ()
        return {item for item in scores if item not in keys or keys[item] in kept}


def _is_within(item: Item, place: tuple[int, int]) -> bool:
    (end, width), (own_end, own_width) = place, _place(item)
    return not own_width or (end - width <= own_end - own_width and own_end <= end)


def _steps(inference: Inference, premises: tuple[Item, ...]) -> Iterator[tuple[Item, Hyperedge]]:
    antecedents, conditions = inference.split(premises)
    for item, logweight, rule in inference.conclude(*premises):
        yield item, Hyperedge(antecedents, logweight, rule, inference.name, conditions)
