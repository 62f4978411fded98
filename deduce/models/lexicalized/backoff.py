"""A conditional distribution that falls back on ever shorter contexts.

P(x | context) = λ * count(context, x) / count(context) + (1 - λ) * P(x | a shorter context)
λ = count(context) / (count(context) + c * the number of different x in it), where c is the Witten-Bell constant
"""

import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple


def event(context: Sequence[str], outcome: str) -> str:
    return "\t".join([*context, outcome])


class _Level(NamedTuple):
    seen: Mapping[str, float]
    """λ times the relative frequency."""
    rest: float
    """1 - λ."""


class BackOff:
    def __init__(self, counts: Mapping[str, int], constants: Mapping[int, float]) -> None:
        """`counts` are by `event`. A context is a beginning of an event's, and `constants` are by its length."""
        self._counts, self._constants = counts, constants
        self._events = sorted(counts)
        self._levels: dict[tuple[str, ...], _Level] = {}

    def probability(self, context: tuple[str, ...], outcome: str, otherwise: float) -> float:
        """`otherwise` is the probability with no context at all."""
        probability = otherwise
        for length in self._constants:
            if not (level := self._levels.get(context[:length]) or self._count(context[:length])):
                break
            probability = level.seen.get(outcome, 0.0) + level.rest * probability
        return probability

    def _count(self, context: tuple[str, ...]) -> _Level | None:
        """A context's events lie together in the sorted list, so only those that are met need be summed."""
        prefix = "\t".join(context)
        begin, end = (bisect.bisect(self._events, prefix + bound) for bound in "\t\n")
        if begin == end:
            return None
        counts: dict[str, int] = defaultdict(int)
        for each in self._events[begin:end]:
            counts[each.rpartition("\t")[2]] += self._counts[each]
        unseen = self._constants[len(context)] * len(counts)
        total = sum(counts.values()) + unseen
        level = self._levels[context] = _Level(
            {x: count / total for x, count in counts.items()}, unseen / total
        )
        return level
