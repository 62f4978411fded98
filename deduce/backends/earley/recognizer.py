"""Earley's recogniser over a binarised grammar, in linear time for left and right recursion.

A *prediction* is a symbol that is wanted at some position. Its *uses* say what to do when it is completed:

    a left use     A -> • B C     wait for C, where B ended
    a tail use     A -> X • B     complete the prediction of A, where X is one symbol, or nothing

Completing a right-recursive list runs through the tail uses of all its members, which makes the plain algorithm
quadratic. Leo (1991) skips to the top of such a chain. Here a prediction is skipped if it has no left use, and each
has a list of its *tops*: the nearest predictions above it that are not skipped. Leo allows one top. A list of them
keeps the time linear where the members of a list can begin or end in several places.

Only what has words is completed. A symbol that can be empty is passed over, as in Aycock and Horspool (2002).
Nothing is predicted that cannot begin with the next word. In every table, row 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

from deduce.backends.jit.kernel import helper, kernel
from deduce.grammar.arrays import Array

ROOT = 1
"""The prediction of the start symbol at position 0."""
UNARY, AFTER_EMPTY, BEFORE_EMPTY, LEFT = range(4)
"""How a child can be the first to have words: A -> B, A -> ε B, A -> B ε, or A -> B C."""
COMPLETING, PREDICTING, FINDING_TOPS = range(3)
WORK_PER_CALL = 2**22  # between two looks at the clock


def record(names: str, kind: type = np.int32) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for name in names.split()])


CORNER = record("child parent kind sibling label")
"""A left corner: one way in which a production's words can begin with those of one child."""
AXIOM = record("symbol label prediction")
PREDICTION = record("symbol start left_use tail_use first_top stop_top mark item_number")
"""`left_use` and `tail_use` begin linked lists. Each walk over predictions has a `mark` of its own."""
USE = record("next parent corner left")
"""`parent` is a prediction. `left` is the completion of X in a tail use, if X has words."""
COMPLETION = record("prediction item_number")
SYMBOL = record("begins_at first_corner prediction")
"""For one position: whether the symbol can begin there, by which left corners, and its prediction."""
STATE = record(
    "position phase mark predictions uses tops completions with_tops new_uses most_new_uses repeats", np.int64
)
"""How far the loop has come, and how much of each table is taken. `repeats` counts what is completed again."""


class Given(NamedTuple):
    """A grammar's left corners, by their child, and a sentence's axioms, by their start."""

    start: int
    first_corner: Array
    corners: Array
    first_axiom: Array
    axioms: Array
    first_ending: Array
    endings: Array
    """The numbers of the axioms, by their end."""


class Tables(NamedTuple):
    predictions: Array
    uses: Array
    tops: Array
    completions: Array
    first_completion: Array
    """For each position, where the completions that end there begin."""
    symbols: Array
    next_corner: Array
    stack: Array
    state: Array


@kernel
def recognize(given: Given, tables: Tables) -> bool:
    """Go on from left to right, and say whether that has ended. It pauses now and then, and when a table is full."""
    state, work = tables.state[0], 0
    while state.position < len(tables.first_completion) - 1:
        if work > WORK_PER_CALL or not _has_room(tables, state):
            return False
        if state.phase == COMPLETING:
            work += _complete_all(given, tables, state)
            state.phase = PREDICTING
        elif state.phase == PREDICTING:
            work += _find_corners(given, tables, state.position)
            _predict_all(given, tables, state)
            state.phase = FINDING_TOPS
        elif state.with_tops < state.predictions:
            work += _find_tops(tables, state)
        else:
            state.position, state.phase = state.position + 1, COMPLETING
    return True


@helper
def _has_room(tables: Tables, state: Any) -> bool:
    return bool(
        (state.predictions + len(tables.symbols) <= len(tables.predictions))
        & (state.uses + state.new_uses <= len(tables.uses))
        & (state.tops + state.predictions <= len(tables.tops))
        & (state.completions + state.predictions <= len(tables.completions))
    )


@helper
def is_top(predictions: Array, number: int) -> bool:
    return bool(predictions[number].left_use != 0 or number == ROOT)


@helper
def _complete_all(given: Given, tables: Tables, state: Any) -> int:
    """Complete the axioms that end here, then their tops, and so on."""
    at, work = state.completions, 0
    state.mark, state.new_uses = state.mark + 1, len(given.corners)
    for ending in range(given.first_ending[state.position], given.first_ending[state.position + 1]):
        prediction = given.axioms[given.endings[ending]].prediction
        if prediction:
            _complete(tables, state, prediction)
    while at < state.completions:
        completed = tables.predictions[tables.completions[at].prediction]
        for top in range(completed.first_top, completed.stop_top):
            _complete(tables, state, tables.tops[top])
        use = completed.left_use
        while use:
            use, state.new_uses = tables.uses[use].next, state.new_uses + 1
        at, work = at + 1, work + 1 + completed.stop_top - completed.first_top
    tables.first_completion[state.position + 1] = state.completions
    state.most_new_uses = max(state.most_new_uses, state.new_uses)
    return work


@helper
def _complete(tables: Tables, state: Any, prediction: int) -> None:
    if tables.predictions[prediction].mark == state.mark:
        state.repeats += 1
        return
    tables.predictions[prediction].mark = state.mark
    completion = tables.completions[state.completions]
    completion.prediction, completion.item_number = prediction, 0
    state.completions += 1


@helper
def _find_corners(given: Given, tables: Tables, position: int) -> int:
    """Look ahead: go up from the axioms that start here, and list each symbol's left corners that lead to them."""
    count = work = 0
    for axiom in range(given.first_axiom[position], given.first_axiom[position + 1]):
        count = _begin(tables, given.axioms[axiom].symbol, position, count)
    while count:
        count -= 1
        child = tables.stack[count]
        for corner in range(given.first_corner[child], given.first_corner[child + 1]):
            parent = given.corners[corner].parent
            count, work = _begin(tables, parent, position, count), work + 1
            tables.next_corner[corner] = tables.symbols[parent].first_corner
            tables.symbols[parent].first_corner = corner
    return work


@helper
def _begin(tables: Tables, symbol: int, position: int, count: int) -> int:
    """Note that a symbol can begin here, and if that is new, put it on the stack. Returns the stack's size."""
    own = tables.symbols[symbol]
    if own.begins_at == position:
        return count
    own.begins_at, own.first_corner, own.prediction = position, 0, 0
    tables.stack[count] = symbol
    return count + 1


@helper
def _predict_all(given: Given, tables: Tables, state: Any) -> None:
    """Predict what the completed left children wait for, and then the left corners of all that is predicted."""
    predictions, uses, position, parent = tables.predictions, tables.uses, state.position, state.predictions
    if position == 0:
        _begin(tables, given.start, position, 0)
        _predict(tables, state, given.start)
    for completion in range(tables.first_completion[position], state.completions):
        use = predictions[tables.completions[completion].prediction].left_use
        while use:
            right = given.corners[uses[use].corner].sibling
            if tables.symbols[right].begins_at == position:
                own = predictions[_predict(tables, state, right)]
                own.tail_use = _new_use(
                    tables, state, own.tail_use, uses[use].parent, uses[use].corner, completion
                )
            use = uses[use].next
    while parent < state.predictions:
        corner = tables.symbols[predictions[parent].symbol].first_corner
        while corner:
            own = predictions[_predict(tables, state, given.corners[corner].child)]
            if given.corners[corner].kind == LEFT:
                own.left_use = _new_use(tables, state, own.left_use, parent, corner, 0)
            else:
                own.tail_use = _new_use(tables, state, own.tail_use, parent, corner, 0)
            corner = tables.next_corner[corner]
        parent += 1
    for axiom in range(given.first_axiom[position], given.first_axiom[position + 1]):
        given.axioms[axiom].prediction = tables.symbols[given.axioms[axiom].symbol].prediction


@helper
def _predict(tables: Tables, state: Any, symbol: int) -> int:
    """The prediction of a symbol that can begin here. It is made if it is new."""
    if not tables.symbols[symbol].prediction:
        tables.symbols[symbol].prediction, new = state.predictions, tables.predictions[state.predictions]
        new.symbol, new.start, new.left_use, new.tail_use, new.mark = symbol, state.position, 0, 0, 0
        state.predictions += 1
    number: int = tables.symbols[symbol].prediction
    return number


@helper
def _new_use(tables: Tables, state: Any, rest: int, parent: int, corner: int, left: int) -> int:
    number: int = state.uses
    use, state.uses = tables.uses[number], number + 1
    use.next, use.parent, use.corner, use.left = rest, parent, corner, left
    return number


@helper
def _find_tops(tables: Tables, state: Any) -> int:
    """List the tops of the next prediction. Those of all earlier ones are known."""
    predictions, own, count, work = tables.predictions, state.with_tops, 1, 0
    state.mark += 1
    predictions[own].first_top, tables.stack[0] = state.tops, own
    while count:
        count -= 1
        use = predictions[tables.stack[count]].tail_use
        while use:
            parent, use, work = tables.uses[use].parent, tables.uses[use].next, work + 1
            if is_top(predictions, parent):
                _add_top(tables, state, parent)
            elif parent < own:
                for top in range(predictions[parent].first_top, predictions[parent].stop_top):
                    _add_top(tables, state, tables.tops[top])
                work += predictions[parent].stop_top - predictions[parent].first_top
            elif predictions[parent].mark != state.mark:
                predictions[parent].mark, tables.stack[count], count = state.mark, parent, count + 1
    predictions[own].stop_top, state.with_tops = state.tops, own + 1
    return work


@helper
def _add_top(tables: Tables, state: Any, top: int) -> None:
    if tables.predictions[top].mark == state.mark:
        state.repeats += 1
    else:
        tables.predictions[top].mark, tables.tops[state.tops] = state.mark, top
        state.tops += 1
