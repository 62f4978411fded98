"""Sums over trees in which a node may have any number of children, with each tree counted once.

A span has a label, or has NO_NODE. A flat node could then be split into halves in many ways. Here a left half
must be a node or a word, which leaves only the way that branches to the right.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from deduce.backends.jit.semirings import Arithmetic, LogSum, MaxPlus
from deduce.backends.spans.cky import best_spans, fill, outside
from deduce.grammar.arrays import Array

NO_NODE = 0


class Table(NamedTuple):
    """A number for each choice in a sentence: its score, say, or its posterior."""

    spans: Array
    """[row, label], where `row` gives the row of a span."""
    tags: Array
    """[word, tag]."""


@functools.lru_cache(256)
def spans_of(length: int) -> tuple[Array, Array]:
    """The start and the end of each row. Narrow spans come first."""
    less_one, last = np.triu_indices(length)
    return last - less_one, last + 1


def row(start: Array | int, end: Array | int, length: int) -> Array | int:
    """The row of a span in a table."""
    narrower = end - start - 1
    return narrower * length - narrower * (narrower - 1) // 2 + start


class TreeCRF:
    """The distribution over a sentence's trees. A tree's score is the sum of those of its spans and its tags."""

    def __init__(self, scores: Table) -> None:
        self._scores, self._length = scores, len(scores.tags)
        self._at = 0, *spans_of(self._length)
        self._best_label, self._labels, self._label_softmax = _softmax(scores.spans[:, NO_NODE + 1 :])
        _, tags, self._tag_softmax = _softmax(scores.tags)
        self._any = np.logaddexp(self._labels, scores.spans[:, NO_NODE])
        self._chart = self._filled(LogSum(), self._labels, self._any)
        self.total: float = self._chart[2].item(0, 0, self._length) + tags.sum().item()
        """The log of the sum over all trees. The methods need it to be finite."""

    def _filled(self, semiring: Arithmetic, labelled: Array, either: Array) -> tuple[Array, Array, Array]:
        length = self._length
        spans, as_left, inside = np.zeros((3, 1, length + 1, length + 1))
        spans[self._at] = either
        factors = labelled - np.where(either > -math.inf, either, 0)
        factors[:length] = 0
        as_left[self._at] = factors
        fill(semiring, spans, as_left, np.array([length]), inside)
        return spans, as_left, inside

    def posteriors(self) -> Table:
        """The posterior of each choice. NO_NODE's is that of a word with no phrase, or of a node's last children."""
        length = self._length
        present, rights = np.zeros((2, 1, length + 1, length + 1))
        outside(*self._chart, np.array([length]), present, rights)
        present, free = present[self._at], rights[self._at]
        free[:length] = 1
        either = np.where(self._any > -math.inf, self._any, 0)
        labelled = np.maximum(present - free, 0) + free * np.exp(self._labels - either)
        spans = np.empty_like(self._scores.spans)
        spans[:, NO_NODE] = free * np.exp(self._scores.spans[:, NO_NODE] - either)
        np.multiply(self._label_softmax, labelled.astype(spans.dtype)[:, None], out=spans[:, NO_NODE + 1 :])
        return Table(spans, self._tag_softmax)

    def best(self) -> tuple[Array, Array]:
        """The rows of the best tree, and their labels."""
        length, none = self._length, self._scores.spans[:, NO_NODE]
        _, as_left, inside = self._filled(MaxPlus(), self._best_label, np.maximum(self._best_label, none))
        rows = np.asarray(row(*best_spans(as_left[0], inside[0], length), length))
        options = self._scores.spans[rows]
        options[1::2, NO_NODE][rows[1::2] >= length] = -math.inf
        return rows, options.argmax(1)


def _softmax(scores: Array) -> tuple[Array, Array, Array]:
    """For each row: its best score, the log of its total, and each entry's part of that total."""
    best = scores.max(1, initial=-math.inf)
    softmax = scores - np.where(best > -math.inf, best, 0)[:, None]
    np.exp(softmax, out=softmax)
    totals = np.maximum(softmax.sum(1), 1)
    softmax /= totals[:, None]
    return best.astype(float), best + np.log(totals, dtype=float), softmax
