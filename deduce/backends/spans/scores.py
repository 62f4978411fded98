"""Best trees and marginals for batches of span scores: the chart of `SpanScores`, compiled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from deduce.backends.autograd import as_tensor, needs_gradient
from deduce.backends.jit.semirings import Arithmetic, LogSum, MaxPlus
from deduce.backends.spans.cky import best_spans, fill, outside
from deduce.errors import DeduceError
from deduce.grammar.arrays import Array
from deduce.rules.facts import detached, is_tensor
from deduce.text.tokens import words_and_tags
from deduce.trees.tree import Tree


def best_span_trees(
    scores: Any, labels: Sequence[str | None], sentences: Sequence[Sequence[str]]
) -> list[tuple[Tree, float]]:
    """For `scores[sentence, start, end, label]`, each sentence's best tree and its score."""
    scores, lengths = _checked(scores, labels, sentences)
    chosen, spans = scores.argmax(axis=-1), scores.max(axis=-1)
    inside = _inside(MaxPlus(), spans, lengths)
    return [
        (_tree(inside[index], chosen[index], labels, words), inside.item(index, 0, len(words)))
        for index, words in enumerate(sentences)
    ]


def span_marginals(scores: Any, labels: Sequence[str | None], sentences: Sequence[Sequence[str]]) -> Array:
    """The probability of each labelled span, in an array shaped like `scores`."""
    return _sums(*_checked(scores, labels, sentences), with_marginals=True)[1]


def span_log_partition(scores: Any, labels: Sequence[str | None], sentences: Sequence[Sequence[str]]) -> Any:
    """The log of the total weight of each sentence's trees. For a torch tensor it is a tensor, with gradients."""
    is_learnt = needs_gradient(scores)
    logs, marginals = _sums(*_checked(scores, labels, sentences), with_marginals=is_learnt)
    if not is_tensor(scores):
        return logs
    return as_tensor(logs, scores, [scores], [marginals]) if is_learnt else as_tensor(logs, scores, [], [])


def _sums(scores: Array, lengths: Array, with_marginals: bool) -> tuple[Array, Array]:
    with np.errstate(invalid="ignore", divide="ignore"):
        best = scores.max(axis=-1, keepdims=True)
        shares = np.nan_to_num(np.exp(scores - best), copy=False)
        sums = shares.sum(axis=-1, keepdims=True)
        spans = (best + np.log(sums))[..., 0]
    inside = _inside(LogSum(), spans, lengths)
    if with_marginals:
        posteriors, as_left, rights = np.zeros((3, *spans.shape))
        outside(spans, as_left, inside, lengths, posteriors, rights)
        shares *= posteriors[..., None] / np.maximum(sums, 1.0)
    return inside[np.arange(len(lengths)), 0, lengths], shares


def _detached(scores: Any) -> Any:
    return list(map(_detached, scores)) if isinstance(scores, list | tuple) else detached(scores)


def _checked(
    scores: Any, labels: Sequence[str | None], sentences: Sequence[Sequence[str]]
) -> tuple[Array, Array]:
    array, lengths = np.array(_detached(scores), float), np.array([len(words) for words in sentences], int)
    longest = lengths.max(initial=0)
    wanted = f"({len(lengths)}, {longest + 1}, {longest + 1}, {len(labels)})"
    if (
        array.ndim != 4
        or array.shape[::3] != (len(lengths), len(labels))
        or array.shape[1] < longest
        or array.shape[2] <= longest
    ):
        raise DeduceError(f"expected scores of shape {wanted}, not {array.shape}")
    if not lengths.all():
        raise DeduceError(f"sentence {lengths.argmin()} has no words")
    for words in sentences:
        words_and_tags(words)  # which checks them
    start, end = np.ogrid[: array.shape[1], : array.shape[2]]
    array[(start >= end) | (end > lengths[:, None, None])] = -math.inf  # padding may hold anything
    if not (array < math.inf).all():
        raise DeduceError(
            f"the score at {tuple(np.argwhere(~(array < math.inf))[0].tolist())} is NaN or infinite"
        )
    for index, label in enumerate(labels):
        if label is None:
            array[np.arange(len(lengths)), 0, lengths, index] = -math.inf
    return array, lengths


def _inside(arithmetic: Arithmetic, spans: Array, lengths: Array) -> Array:
    inside = np.full(spans.shape, -math.inf)
    fill(arithmetic, np.ascontiguousarray(spans), np.zeros(spans.shape), lengths, inside)
    for index, length in enumerate(lengths):
        if inside[index, 0, length] == -math.inf:
            raise DeduceError(f"sentence {index} has no tree with a finite score")
    return inside


def _tree(inside: Array, chosen: Array, labels: Sequence[str | None], words: Sequence[str]) -> Tree:
    starts, ends = best_spans(np.zeros_like(inside), inside, len(words))
    spans = list(zip(starts.tolist(), ends.tolist()))
    halves = dict(zip([(i, j) for i, j in spans if j - i > 1], zip(spans[1::2], spans[2::2])))
    nodes: dict[tuple[int, int], list[Any]] = {}
    for span in reversed(spans):
        children = (
            [node for half in halves[span] for node in nodes[half]] if span in halves else [words[span[0]]]
        )
        label = labels[chosen[span]]
        nodes[span] = children if label is None else [Tree(label, children)]
    root: Tree = nodes[spans[0]][0]
    return root
