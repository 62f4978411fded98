"""From the recogniser's tables to the items and hyperedges that are part of a parse, from right to left.

Some items that end at j are known to be useful: the goal, and the left children of hyperedges that end later.
Any other item that ends at j is useful if it leads to one of these by tail uses. So a walk up from the words,
along just such uses, meets every useful item and no other, also those that the recogniser skipped.
"""

from typing import Any, NamedTuple

import numpy as np

from deduce.backends.arrays.graph import NOTHING
from deduce.backends.earley.recognizer import (
    AFTER_EMPTY,
    BEFORE_EMPTY,
    WORK_PER_CALL,
    Given,
    Tables,
    is_top,
    record,
)
from deduce.backends.jit.kernel import helper, kernel
from deduce.grammar.arrays import Array

PROGRESS = record("position items edges taken queued", np.int64)


class Extracted(NamedTuple):
    items: Array
    """Rows of a symbol, a start and an end."""
    edges: Array
    """Rows of a consequent, two antecedents and a label. An antecedent without words is `~symbol`."""
    queue: Array
    progress: Array


@kernel
def extract(given: Given, tables: Tables, found: Extracted, room: int) -> bool:
    """Go on, and say whether that has ended. It pauses now and then, and with `room` or fewer free rows."""
    progress, state, last_edge = found.progress[0], tables.state[0], found.progress[0].edges + WORK_PER_CALL
    while progress.taken < progress.queued or progress.position > 1:
        if progress.edges + room > min(len(found.edges), last_edge + room):
            return False
        if progress.items + 2 * room > len(found.items):
            return False
        if progress.taken < progress.queued:
            _follow_uses(given, tables, found, progress, found.queue[progress.taken])
            progress.taken += 1
        else:
            progress.position, progress.taken, progress.queued = progress.position - 1, 0, 0
            state.mark += 2  # the lower one marks what is useful, and the higher what has also been queued
            _mark_useful(tables, progress.position)
            _take_axioms(given, tables, found, progress)
    return True


@helper
def _mark_useful(tables: Tables, position: int) -> None:
    """Mark the useful completions that end here. Most come before their tops, so a few rounds are enough."""
    predictions, useful, is_changed = tables.predictions, tables.state[0].mark - 1, True
    while is_changed:
        is_changed = False
        for at in range(tables.first_completion[position + 1] - 1, tables.first_completion[position] - 1, -1):
            number, item = tables.completions[at].prediction, tables.completions[at].item_number
            if predictions[number].mark < useful and (item or _has_useful_top(tables, number)):
                predictions[number].mark, predictions[number].item_number, is_changed = useful, item, True


@helper
def _has_useful_top(tables: Tables, prediction: int) -> bool:
    own = tables.predictions[prediction]
    for top in range(own.first_top, own.stop_top):  # noqa: SIM110 (numba has no generators)
        if tables.predictions[tables.tops[top]].mark >= tables.state[0].mark - 1:
            return True
    return False


@helper
def _take_axioms(given: Given, tables: Tables, found: Extracted, progress: Any) -> None:
    for ending in range(given.first_ending[progress.position], given.first_ending[progress.position + 1]):
        axiom = given.axioms[given.endings[ending]]
        item = _useful_item(tables, found, progress, axiom.prediction) if axiom.prediction else NOTHING
        if item:
            _add_edge(found, progress, item, NOTHING, NOTHING, axiom.label)


@helper
def _useful_item(tables: Tables, found: Extracted, progress: Any, prediction: int) -> int:
    """The item of a prediction that ends here, or NOTHING if it is of no use. A new one joins the queue."""
    own, queued = tables.predictions[prediction], tables.state[0].mark
    if own.mark < queued - 1:
        if is_top(tables.predictions, prediction) or not _has_useful_top(tables, prediction):
            return NOTHING
        own.item_number = NOTHING
    if own.mark < queued:
        own.mark, found.queue[progress.queued], progress.queued = queued, prediction, progress.queued + 1
        if not own.item_number:
            own.item_number = _new_item(found, progress, own.symbol, own.start, progress.position)
    item: int = own.item_number
    return item


@helper
def _follow_uses(given: Given, tables: Tables, found: Extracted, progress: Any, prediction: int) -> None:
    child = tables.predictions[prediction]
    number = child.tail_use
    while number:
        use = tables.uses[number]
        parent = _useful_item(tables, found, progress, use.parent)
        if parent:
            corner, left, right = given.corners[use.corner], child.item_number, NOTHING
            if use.left:
                completion = tables.completions[use.left]
                if not completion.item_number:
                    first = tables.predictions[completion.prediction]
                    completion.item_number = _new_item(
                        found, progress, first.symbol, first.start, child.start
                    )
                left, right = completion.item_number, child.item_number
            elif corner.kind == AFTER_EMPTY:
                left, right = ~corner.sibling, child.item_number
            elif corner.kind == BEFORE_EMPTY:
                right = ~corner.sibling
            _add_edge(found, progress, parent, left, right, corner.label)
        number = use.next


@helper
def _new_item(found: Extracted, progress: Any, symbol: int, start: int, end: int) -> int:
    item: int = progress.items
    found.items[item, 0], found.items[item, 1], found.items[item, 2] = symbol, start, end
    progress.items += 1
    return item


@helper
def _add_edge(found: Extracted, progress: Any, item: int, left: int, right: int, label: int) -> None:
    edges, at = found.edges, progress.edges
    edges[at, 0], edges[at, 1], edges[at, 2], edges[at, 3] = item, left, right, label
    progress.edges += 1
