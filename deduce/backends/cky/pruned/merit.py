"""Figures of merit for one sentence, as both backends read them. Importing this does not load numba."""

from typing import NamedTuple

import numpy as np

from deduce.grammar.arrays import Array

TAGS_PER_WORD = 2
CONTEXT_STEPS = 8  # to a unit of log, so that a symbol's contexts fit in two cache lines


class Merit(NamedTuple):
    """merit = inside + prior[symbol] + for each side, the best of weight + context[symbol, row] / CONTEXT_STEPS.

    A user's merit adds added[start, end, group[symbol]].
    """

    prior: Array
    context: Array = np.empty((0, 0), np.int8)
    rows: Array = np.empty((2, 0, 0), np.uint32)
    weights: Array = np.empty((2, 0, 0))
    """Like `rows`, by side, position and choice of the neighbouring word's tag."""
    group: Array = np.empty(0, np.uint32)
    added: Array = np.empty((0, 0, 0))

    def bonuses(self, symbols: list[int], start: int, end: int) -> Array:
        """What is added to these symbols' inside scores."""
        total = self.prior[symbols]
        for side, position in enumerate((start, end) if self.context.size else ()):
            fits = self.context[np.ix_(symbols, self.rows[side, position])] / CONTEXT_STEPS
            total = total + (fits + self.weights[side, position]).max(axis=1)
        return total + self.added[start, end, self.group[symbols]] if len(self.group) else total
