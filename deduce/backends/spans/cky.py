"""CKY over spans, in logs. Arrays are by sentence, start and end. A left half also weighs `as_left`."""

import math
from collections.abc import Iterator

import numpy as np

from deduce import limits
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import Arithmetic, add_product
from deduce.grammar.arrays import Array

_SPLITS_AT_ONCE = 4_000_000


def _widths(lengths: Array) -> Iterator[tuple[int, int]]:
    """The ranges of widths to fill in one call each, since a kernel cannot look at the clock."""
    longest = int(lengths.max(initial=1))
    step = max(_SPLITS_AT_ONCE // longest**2, 1)
    return ((least, least + step - 1) for least in range(1, longest + 1, step))


def fill(semiring: Arithmetic, spans: Array, as_left: Array, lengths: Array, inside: Array) -> None:
    for least, most in _widths(lengths):
        _fill(semiring, spans, as_left, lengths, inside, least, most)
        limits.check_time()


def outside(
    spans: Array, as_left: Array, inside: Array, lengths: Array, posteriors: Array, rights: Array
) -> None:
    """Fill in each span's posterior, and in `rights` the part of it in which the span is no left half."""
    roots = np.arange(len(lengths)), 0, lengths
    posteriors[roots] = rights[roots] = 1.0
    for least, most in reversed(list(_widths(lengths))):
        _outside(spans, as_left, inside, lengths, posteriors, rights, least, most)
        limits.check_time()


def best_spans(as_left: Array, inside: Array, length: int) -> tuple[Array, Array]:
    """The starts and ends of one sentence's best tree. After the root come the halves of each wider span in turn."""
    starts, ends = np.zeros((2, 2 * length - 1), int)
    ends[0] = length
    _best_splits(as_left, inside, starts, ends)
    return starts, ends


@kernel
def _fill(
    semiring: Arithmetic, spans: Array, as_left: Array, lengths: Array, inside: Array, least: int, most: int
) -> None:
    """inside[i, j] = spans[i, j] * the sum over k of as_left[i, k] * inside[i, k] * inside[k, j]."""
    for s in range(len(lengths)):
        for width in range(least, min(most, lengths[s]) + 1):
            for i in range(lengths[s] - width + 1):
                total = semiring.one if width == 1 else semiring.zero
                for k in range(i + 1, i + width):
                    total = add_product(
                        semiring, total, inside[s, i, k] + as_left[s, i, k], inside[s, k, i + width]
                    )
                inside[s, i, i + width] = total + spans[s, i, i + width]


@kernel
def _outside(
    spans: Array,
    as_left: Array,
    inside: Array,
    lengths: Array,
    posteriors: Array,
    rights: Array,
    least: int,
    most: int,
) -> None:
    """From the root down, both halves of a split gain posterior[i, j] * the split's share of inside[i, j]."""
    for s in range(len(lengths)):
        for width in range(min(most, lengths[s]), least - 1, -1):
            for i in range(lengths[s] - width + 1):
                j = i + width
                for k in range(i + 1, j if posteriors[s, i, j] else i):
                    left = inside[s, i, k] + as_left[s, i, k]
                    share = posteriors[s, i, j] * math.exp(
                        spans[s, i, j] + left + inside[s, k, j] - inside[s, i, j]
                    )
                    posteriors[s, i, k] += share
                    posteriors[s, k, j] += share
                    rights[s, k, j] += share


@kernel
def _best_splits(as_left: Array, inside: Array, starts: Array, ends: Array) -> None:
    listed = 1
    for at in range(len(starts)):
        i, j, best, split = starts[at], ends[at], -math.inf, 0
        for k in range(i + 1, j):
            score = inside[i, k] + as_left[i, k] + inside[k, j]
            if score > best:
                best, split = score, k
        if split:
            starts[listed], ends[listed], starts[listed + 1], ends[listed + 1] = i, split, split, j
            listed += 2
