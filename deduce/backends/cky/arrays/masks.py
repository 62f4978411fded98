"""Span masks as the arrays that the CKY kernels read."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from deduce.backends.cky.arrays.layout import INDEX, Mask
from deduce.backends.jit.simd import LANES
from deduce.grammar.arrays import Array
from deduce.rules.constraints import Constraints, Labels

NO_MASK = Mask(np.empty(0), np.empty((0, 0), INDEX), np.empty(0, np.int32), 0.0)
_ANY_OTHER = ""


def constraint_mask(constraints: Constraints, symbols: Sequence[object], length: int) -> Mask:
    """`Constraints.allows` as a mask. The symbols whose labels it cannot tell apart share a group."""
    named = [*constraints.forbid, *(constraints.only or ())]
    told_apart = {None, *(label for _, _, label in named)}
    shown = list(map(constraints.labels_for, symbols))
    kinds: dict[Labels, int] = {}
    group_of = {
        labels: kinds.setdefault(frozenset(x if x in told_apart else _ANY_OTHER for x in labels), len(kinds))
        for labels in dict.fromkeys(shown)
    }

    width, start = np.ogrid[: length + 1, : length + LANES]
    by_span = constraints.allowed(list(kinds), length)
    allowed = by_span[np.minimum(start, length), np.minimum(start + width, length)].transpose(0, 2, 1)
    return _mask(allowed, np.array([group_of[labels] for labels in shown]))


def _mask(allowed: Array, group: Array) -> Mask:
    """The mask of an array `[width, group, start]`, whose rows are padded to whole vectors."""
    rows = np.arange(0, allowed.size, allowed.shape[2], dtype=INDEX).reshape(allowed.shape[:2])
    return Mask(np.ascontiguousarray(allowed, float).ravel(), rows, group.astype(np.int32), 0.0)


def all_of(masks: Iterable[Mask], length: int) -> Mask:
    """What all the masks allow."""
    return functools.reduce(lambda a, b: both(a, b, length), masks, NO_MASK)


def both(first: Mask, second: Mask, length: int) -> Mask:
    """What both masks allow, with a group for each pair of their groups that some symbol has."""
    if not (len(first.group) and len(second.group)):
        return first if len(first.group) else second
    pairs, group = np.unique([first.group, second.group], axis=1, return_inverse=True)
    allowed = np.ones((length + 1, pairs.shape[1], length + LANES))
    for mask, groups in zip((first, second), pairs):
        for width in range(1, length + 1):
            starts = length - width + 1
            values = mask.values[mask.rows[width, groups][:, None] + np.arange(starts)]
            allowed[width, :, :starts] *= (values > mask.cutoff) | (groups < 0)[:, None]
    return _mask(allowed, group.ravel())
