"""The hyperedges of an item as the user's rule has them: with each hidden antecedent replaced by its own.

Such a hyperedge is a row of numbers: the label of its last step, the label that has its weight, and then its
antecedents, filled up with NOTHING.
"""

from typing import NamedTuple

from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import peek
from deduce.grammar.arrays import Array

STEP, WEIGHT, ANTECEDENTS = range(3)
TOO_MANY, TIED = -1, -2
_OPEN, _DONE = 1, 2


class Hiding(NamedTuple):
    """What turns the binary hyperedges of a graph into those that the user sees."""

    is_hidden: Array
    places: Array
    """For each label of a rule: where each antecedent stands in a row, when no hidden item is left in it."""
    arguments: Array
    """For each item, the numbers by which ties are broken."""


class Scores(NamedTuple):
    of_labels: Array
    of_items: Array


@kernel
def expand(graph: Graph, labels: Array, hiding: Hiding, item: int, rows: Array) -> int:
    """Write an item's hyperedges. Returns their number, or TOO_MANY. The last row is working memory."""
    return _expand(graph, labels, hiding, None, item, rows)


@helper
def _expand(graph: Graph, labels: Array, hiding: Hiding, best: Scores | None, item: int, rows: Array) -> int:
    """Given the `best` scores, it keeps only the hyperedges that reach them."""
    width, old = rows.shape[1], rows[-1]
    for column in range(width):
        rows[0, column] = item if column == ANTECEDENTS else NOTHING
    done, count, is_top = 0, 1, True
    while done < count:
        at = ANTECEDENTS
        while at < width and not (is_top or hiding.is_hidden[rows[done, at]]):
            at += 1
        for column in range(width):
            old[column] = rows[done, column]
        if at == width:
            for place in range(width - ANTECEDENTS if old[STEP] < len(hiding.places) else 0):
                rows[done, ANTECEDENTS + place] = old[ANTECEDENTS + hiding.places[old[STEP], place]]
            done += 1
            continue
        target = done
        for edge in range(graph.first[old[at]], graph.first[old[at] + 1]):
            left, right = peek(graph.left, edge), peek(graph.right, edge)
            if best is not None:  # noqa: SIM102 (numba leaves out the branch only like this)
                if (
                    best.of_labels[labels[edge]] + best.of_items[left] + best.of_items[right]
                    != best.of_items[old[at]]
                ):
                    continue
            if target == len(rows) - 1:
                return TOO_MANY
            _substitute(old, at, left, right, rows[target])
            rows[target, STEP] = labels[edge] if is_top else old[STEP]
            rows[target, WEIGHT] = max(labels[edge], old[WEIGHT])
            count = max(count, target + 1)
            target = count
        is_top = False
    return count


@helper
def _substitute(old: Array, at: int, left: int, right: int, new: Array) -> None:
    filled = ANTECEDENTS
    for column in range(ANTECEDENTS, len(old)):
        for item in (left, right) if column == at else (peek(old, column), NOTHING):
            if item != NOTHING:
                new[filled], filled = item, filled + 1
    for column in range(filled, len(new)):
        new[column] = NOTHING


@kernel
def best_steps(
    graph: Graph,
    labels: Array,
    hiding: Hiding,
    best: Scores,
    goal: int,
    breaks_ties: bool,
    rows: Array,
    state: Array,
    steps: Array,
) -> int:
    """Write each item of the best derivation with its hyperedge, antecedents first. Returns how many they are.

    The items that are still open wait at the far end of `steps`. It can also return TOO_MANY, or TIED if a cycle
    ties with the way out of it, or if it meets a tie that it is not to break.
    """
    width, done, top, fresh = rows.shape[1], 0, len(steps), goal
    state[NOTHING] = _DONE
    while fresh or top < len(steps):
        if fresh:
            count, least = _expand(graph, labels, hiding, best, fresh, rows), 0
            if count == TOO_MANY:
                return TOO_MANY
            if count > 1 and not breaks_ties:
                return TIED
            for row in range(1, count):
                least = row if _comes_before(hiding.arguments, rows[row], rows[least]) else least
            top -= 1
            state[fresh], steps[top, width] = _OPEN, fresh
            for column in range(width):
                steps[top, column] = rows[least, column]
        fresh = NOTHING
        for column in range(ANTECEDENTS, width):
            if state[steps[top, column]] == _OPEN:
                return TIED
            fresh = fresh if state[steps[top, column]] else steps[top, column]
        if not fresh:
            for column in range(width + 1):
                steps[done, column] = steps[top, column]
            state[steps[done, width]], done, top = _DONE, done + 1, top + 1
    return done


@helper
def _comes_before(arguments: Array, one: Array, other: Array) -> bool:
    """Ties go by the step's label, then by the antecedents' arguments, and last by the weight's label."""
    if one[STEP] != other[STEP]:
        return bool(one[STEP] < other[STEP])
    for place in range(ANTECEDENTS, len(one)):
        for column in range(arguments.shape[1]):
            if arguments[one[place], column] != arguments[other[place], column]:
                return bool(arguments[one[place], column] < arguments[other[place], column])
    return bool(one[WEIGHT] < other[WEIGHT])
