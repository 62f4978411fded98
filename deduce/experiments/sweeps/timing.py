"""How long the rest of a sweep will take, judging by the sentences that each setting has parsed so far."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

_USUAL_POWER, _LEAST_POWER, _MOST_POWER = 2.5, 1.0, 4.0


class Timing(NamedTuple):
    length: int
    seconds: float


class Growth:
    """The time of one kind of task, as a multiple of a power of the sentence's length."""

    def __init__(self) -> None:
        self._timings: list[Timing] = []

    def add(self, length: int, seconds: float) -> None:
        self._timings.append(Timing(max(length, 1), max(seconds, 1e-6)))
        vars(self).pop("_fit", None)

    def __bool__(self) -> bool:
        return bool(self._timings)

    @cached_property
    def _fit(self) -> tuple[float, float]:
        """The factor and the power. The short sentences are left out of the second, since overhead hides it there."""
        longest = max(length for length, _ in self._timings)
        points = [(math.log(n), math.log(seconds)) for n, seconds in self._timings if 3 * n >= longest]
        lengths, times = zip(*points)
        is_spread = max(lengths) - min(lengths) > math.log(1.3)
        power = statistics.linear_regression(lengths, times).slope if is_spread else _USUAL_POWER
        power = min(max(power, _LEAST_POWER), _MOST_POWER)
        return sum(s for _, s in self._timings) / sum(n**power for n, _ in self._timings), power

    def seconds(self, length: int) -> float:
        factor, power = self._fit if self else (0.0, 1.0)
        return float(factor * length**power)


class TimeLeft:
    """The tasks that are still to come, with their estimated times.

    A setting's first run also counts its work and its totals, so it takes longer than a repeat does.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._growth: dict[tuple[int, bool], Growth] = defaultdict(Growth)
        self._waiting: dict[tuple[int, bool], Counter[int]] = defaultdict(Counter)

    def expect(self, candidate: int, lengths: Iterable[int], repeats: int) -> None:
        """Replace what is to come of one setting with a first run, if it has had none, and some repeats."""
        counts = Counter(lengths)
        self._waiting.setdefault((candidate, False), counts)
        self._waiting[candidate, True] = Counter(
            {length: count * repeats for length, count in counts.items()}
        )

    def done(
        self, candidate: int, length: int, is_repeat: bool, seconds: float, with_counting: float
    ) -> None:
        self._waiting[candidate, is_repeat][length] -= 1
        self._growth[candidate, True].add(length, seconds)
        if not is_repeat:
            self._growth[candidate, False].add(length, with_counting)

    def of_sentence(self, candidate: int, length: int) -> float:
        return self._growth[candidate, False].seconds(length)

    def of_run(self, candidate: int, is_repeat: bool) -> float:
        growth, waiting = self._growth[candidate, is_repeat], self._waiting[candidate, is_repeat]
        return (
            sum(max(count, 0) * growth.seconds(length) for length, count in waiting.items()) / self._workers
        )

    def seconds(self, candidate: int | None = None) -> float:
        """The time that one setting still needs, or all of them."""
        return sum(self.of_run(*key) for key in list(self._waiting) if candidate in (None, key[0]))


def duration_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
