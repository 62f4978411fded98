"""Constraints as a mask on a chart."""

import numpy as np

from deduce.backends.cky.arrays.layout import INDEX, Mask
from deduce.backends.jit.simd import LANES
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints, Labels

NO_MASK = Mask(np.empty(0), np.empty((0, 0), INDEX), np.empty(0, np.int32), 0.0)
_ANY_OTHER = ""


def constraint_mask(sentence: Sentence, constraints: Constraints) -> Mask:
    """`Constraints.allows` as a mask. The symbols whose labels it cannot tell apart share a group."""
    if not constraints.on_spans:
        return NO_MASK
    named = [*constraints.forbid, *(constraints.only or ())]
    told_apart = {None, *(label for _, _, label in named)}
    shown = list(map(constraints.labels_for, sentence.grammar.binarized.symbols))
    kinds: dict[Labels, int] = {}
    group_of = {
        labels: kinds.setdefault(frozenset(x if x in told_apart else _ANY_OTHER for x in labels), len(kinds))
        for labels in dict.fromkeys(shown)
    }

    length = len(sentence)
    allowed = np.empty((length + 1, len(kinds), length + LANES))
    allowed[:] = [[constraints.only is None or None in labels] for labels in kinds]
    width, start = np.arange(length + 1)[:, None], np.arange(length + LANES)
    end = start + width
    for left, right, _ in constraints.require:
        crossing = ((start < left) & (left < end) & (end < right)) | (
            (left < start) & (start < right) & (right < end)
        )
        allowed *= ~crossing[:, None, :]
    for left, right, _ in named:
        allowed[right - left, :, left] = [constraints.allows(labels, left, right) for labels in kinds]
    rows = np.arange(0, allowed.size, length + LANES, dtype=INDEX).reshape(allowed.shape[:2])
    return Mask(allowed.ravel(), rows, np.array([group_of[labels] for labels in shown], np.int32), 0.0)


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
    rows = np.arange(0, allowed.size, length + LANES, dtype=INDEX).reshape(allowed.shape[:2])
    return Mask(allowed.ravel(), rows, group.ravel().astype(np.int32), 0.0)
