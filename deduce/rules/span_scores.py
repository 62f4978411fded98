"""Trees from an array `scores[start, end, label]`, as in Kitaev and Klein (2018).

A tree is a binary bracketing with one label on each span, and its score is the sum of theirs.

    axioms   [i, i+1]

              [i, j]                                  [l, i, k]   [m, k, j]
    label    ---------   scores[i, j, l]      join    ---------------------
             [l, i, j]                                       [i, j]

Each [l, i, j] is first summed into one item for its span, so `join` does not meet every pair of labels.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import frozen

from deduce.core.items import Constituent
from deduce.core.ruleset import Inference, Premise, RuleSet, Step
from deduce.errors import DeduceError


@frozen
class _Labelled:
    start: int
    end: int


class SpanScores(RuleSet):
    """A rule set over `scores[start, end, label]`, in which `labels` names the last axis.

    A span whose label is None leaves no node, and the root cannot be one.
    """

    def __init__(self, scores: Any, labels: Sequence[str | None], words: Sequence[str]) -> None:
        length = len(words)
        if not length or len(scores) < length or len(scores[0]) <= length or len(scores[0][1]) != len(labels):
            raise DeduceError(
                f"expected words, and scores of shape ({length + 1}, {length + 1}, {len(labels)})"
            )
        self.scores, self.labels, self.words = scores, labels, tuple(words)
        self.goal = _Labelled(0, length)

    def axioms(self) -> Iterator[Step]:
        return (Step(Constituent(..., start, start + 1)) for start in range(len(self.words)))

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.label, Premise(Constituent))
        yield Inference(
            self.join, Premise(_Labelled, lambda s: [s.end]), Premise(_Labelled, lambda s: [s.start])
        )

    def is_prunable(self, item: Any) -> bool:
        return isinstance(item, Constituent) and item.symbol is not ...

    def label(self, span: Constituent) -> Iterator[Step]:
        symbol, start, end = span
        if symbol is not ...:
            yield Step(_Labelled(start, end))
            return
        for label, score in zip(self.labels, self.scores[start][end]):
            if score > -float("inf") and (label is not None or end - start < len(self.words)):
                yield Step(Constituent(label, start, end), float(score))

    def join(self, left: _Labelled, right: _Labelled) -> Iterator[Step]:
        yield Step(Constituent(..., left.start, right.end))
