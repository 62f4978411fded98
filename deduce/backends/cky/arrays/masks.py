"""Span masks as the arrays that the CKY kernels read."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from deduce.backends.cky.arrays.layout import INDEX, Mask
from deduce.backends.jit.simd import LANES, MOST_LANES
from deduce.grammar.arrays import Array
from deduce.rules.constraints import Constraints, Labels

NO_MASK = Mask(np.empty(0), np.empty((0, 0), INDEX), np.empty(0, np.int32), 0.0)
_ANY_OTHER = ""


@frozen
class _Labelling:
    """Symbols with what they stand for. Both are as long-lived as their grammar, so they compare by identity."""

    symbols: Sequence[object] = field(eq=id)
    labels: Mapping[Any, Labels] | None = field(eq=id)


@functools.lru_cache(8)
def _distinct_labels(labelling: _Labelling) -> tuple[list[Labels], Array]:
    """The different things that symbols stand for, and the number of each symbol's."""
    labels_for, numbers = Constraints(labels=labelling.labels).labels_for, dict[Labels, int]()
    own = [numbers.setdefault(labels_for(symbol), len(numbers)) for symbol in labelling.symbols]
    return list(numbers), np.array(own, int)


@functools.lru_cache(8)
def _groups(
    labelling: _Labelling, told_apart: frozenset[str | None], binds_all: bool
) -> tuple[list[Labels], Array]:
    """The labels of each group, and each symbol's group. Unless the mask `binds_all`, hidden symbols have none."""
    (distinct, numbers), kinds = _distinct_labels(labelling), dict[Labels, int]()
    groups = [
        kinds.setdefault(frozenset(x if x in told_apart else _ANY_OTHER for x in labels), len(kinds))
        if binds_all or None not in labels
        else -1
        for labels in distinct
    ]
    return list(kinds) or [frozenset([None])], np.array(groups, np.int32)[numbers]


def constraint_mask(constraints: Constraints, symbols: Sequence[object], length: int) -> Mask:
    """`Constraints.allows` as a mask. The symbols whose labels it cannot tell apart share a group."""
    labelling = _Labelling(symbols, constraints.labels)
    kinds, group = _groups(labelling, frozenset(constraints.named_labels()), bool(constraints.require))
    width, start = np.arange(length + 1)[:, None], np.arange(length + LANES)
    by_span = constraints.allowed(kinds, length)
    return _mask(
        by_span[np.minimum(start, length), np.minimum(start + width, length)].transpose(0, 2, 1), group
    )


def for_bounds(mask: Mask) -> Mask:
    """The same mask in 16-bit integers, for a chart of these."""
    values = np.zeros(mask.rows.max() + len(mask.rows) + 2 * MOST_LANES, np.int16)
    values[: len(mask.values)] = mask.values[: len(values)] > mask.cutoff
    return mask._replace(values=values, cutoff=np.int16(0))


def _mask(allowed: Array, group: Array) -> Mask:
    """The mask of an array `[width, group, start]`, whose rows are padded to whole vectors."""
    rows = np.arange(0, allowed.size, allowed.shape[2], dtype=INDEX).reshape(allowed.shape[:2])
    return Mask(np.ascontiguousarray(allowed, float).ravel(), rows, group.astype(np.int32, copy=False), 0.0)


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
