"""Semirings: what an item's value is (Goodman 1999).

An item's value is the `plus`, over its hyperedges, of the `times` of the hyperedge's own value
and those of its antecedents. A new quantity is a new semiring, not a new loop.
"""

import functools
import heapq
import math
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, runtime_checkable

from attrs import field, frozen

from deduce.errors import DeduceError

T = TypeVar("T")
T_contra = TypeVar("T_contra", contravariant=True)
Count = int | float
"""An exact integer, or `math.inf`."""

# A cycle whose log weight is this near to 0 weighs 1: thirds do not add up in floating point.
_ROUNDING = 1e-12


class Semiring(Protocol[T]):
    """All that a semiring needs on forests without cycles.

    To sum a cycle, add `star(a)`, which is `one + a + a*a + ...`; `times` must then commute.
    Without `star`, a forest with a cycle raises `DeduceError`. Empty rules can make a cycle's
    equations non-linear. These are solved by steps until one changes nothing, which is judged by
    `close(a, b)` if you add it, and else by `==`.

    The command line prints `report(value)` if you add it, and else the value. A `lift` with a third parameter
    named `item` is told the item that the step proves. If the values are floats or tuples of floats,
    `compiled = True` lets numba compile `plus` and `times` for the compiled engine.
    """

    @property
    def zero(self) -> T:
        """The value of an item that has no proof."""

    @property
    def one(self) -> T:
        """The value that `times` leaves as it is."""

    def plus(self, a: T, b: T) -> T:
        """Combine the values of two ways to prove one item."""

    def times(self, a: T, b: T) -> T:
        """Combine the values of two parts of one proof."""

    def lift(self, logweight: float, rule: object) -> T:
        """The value of one hyperedge. `rule` is None for a step that applies no grammar rule."""


@runtime_checkable
class Closed(Semiring[T], Protocol[T]):
    """A semiring that can sum a cycle."""

    def star(self, a: T) -> T: ...


@runtime_checkable
class Approximate(Protocol[T_contra]):
    """A semiring whose values are rounded, so that they need not be equal to be as good as equal."""

    def close(self, a: T_contra, b: T_contra) -> bool: ...


@runtime_checkable
class WithDoubleRoots(Protocol[T]):
    """A semiring that can tell when Newton's steps only halve, as they do at a double root, and find that root."""

    def halves(self, step: T, step_before: T) -> bool: ...

    def at_double_root(self, a: T) -> T: ...


@runtime_checkable
class Reporting(Protocol[T_contra]):
    """A semiring of which the command line prints only a part of each value."""

    def report(self, value: T_contra) -> object: ...


def is_compiled(semiring: object) -> bool:
    """Whether a semiring says that numba may compile its `plus` and `times`."""
    match semiring:
        case object(compiled=True):
            return True
    return False


def takes_item(semiring: Semiring[T]) -> bool:
    """Whether a semiring's `lift` asks for the step's item."""
    if isinstance(semiring, Named):
        return False
    import inspect

    return [*inspect.signature(semiring.lift).parameters][2:3] == ["item"]


def _log_times(a: float, b: float) -> float:
    return -math.inf if a == -math.inf or b == -math.inf else a + b


class Named:
    """A semiring that exists once, under this name in its module, and stays that one when it is pickled."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        return self._name


class _Boolean(Named):
    """Is there a parse?"""

    zero, one = False, True

    def plus(self, a: bool, b: bool) -> bool:
        return a or b

    def times(self, a: bool, b: bool) -> bool:
        return a and b

    def lift(self, logweight: float, rule: object) -> bool:
        return True

    def star(self, a: bool) -> bool:
        return True


class _Counting(Named):
    """How many parses are there?"""

    zero: Count = 0
    one: Count = 1

    def plus(self, a: Count, b: Count) -> Count:
        return math.inf if math.inf in (a, b) else a + b

    def times(self, a: Count, b: Count) -> Count:
        return a and b and (math.inf if math.inf in (a, b) else a * b)

    def lift(self, logweight: float, rule: object) -> Count:
        return 1

    def star(self, a: Count) -> Count:
        return math.inf if a else 1


class Viterbi(Named):
    """The log weight of the best parse; `inf` when a cycle makes parses ever better."""

    zero, one = -math.inf, 0.0

    def plus(self, a: float, b: float) -> float:
        return max(a, b)

    def times(self, a: float, b: float) -> float:
        return _log_times(a, b)

    def lift(self, logweight: float, rule: object) -> float:
        return logweight

    def star(self, a: float) -> float:
        return math.inf if a > _ROUNDING else 0.0

    def close(self, a: float, b: float) -> bool:
        return a == b or abs(a - b) < 1e-14


class LogSums(Viterbi):
    """The log of the total weight of all parses; `inf` when the sum diverges."""

    def plus(self, a: float, b: float) -> float:
        high, low = (a, b) if a > b else (b, a)
        return high if low == -math.inf or high == math.inf else high + math.log1p(math.exp(low - high))

    def star(self, a: float) -> float:
        return math.inf if a > -_ROUNDING else -math.log(-math.expm1(a))

    def halves(self, step: float, step_before: float) -> bool:
        return abs(step - step_before + math.log(2)) < 0.1

    def at_double_root(self, a: float) -> float:
        """At a double root, as of S -> S S [0.5] | ε [0.5], floats give seven digits: too few to tell
        whether a cycle through S weighs 1. Such roots come from simple weights, and are simple fractions.
        """
        from fractions import Fraction

        simple = Fraction(math.exp(a)).limit_denominator(200) if abs(a) < 10 else 0
        return math.log(simple) if simple and abs(math.log(simple) - a) < 1e-6 else a


class _Probability(LogSums):
    """Inside sums under a distribution. No cycle weighs 1 there, so however near one comes, it is summed."""

    def star(self, a: float) -> float:
        return math.inf if a >= 0 else -math.log(-math.expm1(a))


class _LogCount(LogSums):
    """The log of the number of parses."""

    def lift(self, logweight: float, rule: object) -> float:
        return 0.0


class _TemperedInside(LogSums):
    def __init__(self, temperature: float) -> None:
        super().__init__(f"INSIDE at the temperature {temperature:g}")
        self._temperature = temperature

    def lift(self, logweight: float, rule: object) -> float:
        return logweight / self._temperature


@functools.lru_cache(100)
def tempered_inside(temperature: float) -> LogSums:
    """`INSIDE` with every log weight divided by a temperature. There is one for each, since tables are kept by it."""
    return _TemperedInside(temperature)


def _positive(instance: object, attribute: object, k: int) -> None:
    if k < 1:
        raise DeduceError(f"k must be 1 or more, not {k}")


@frozen
class KBest:
    """The log weights of the `k` best parses, best first."""

    k: int = field(validator=_positive)
    zero = ()
    one = (0.0,)

    def plus(self, a: tuple[float, ...], b: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(a + b, reverse=True)[: self.k])

    def times(self, a: tuple[float, ...], b: tuple[float, ...]) -> tuple[float, ...]:
        products = (_log_times(x, y) for rank, x in enumerate(a, 1) for y in b[: self.k // rank])
        return tuple(heapq.nlargest(self.k, products))

    def lift(self, logweight: float, rule: object) -> tuple[float, ...]:
        return (logweight,)

    def star(self, a: tuple[float, ...]) -> tuple[float, ...]:
        if a and a[0] > _ROUNDING:
            return (math.inf,) * self.k
        total: tuple[float, ...] = self.one
        for _ in range(self.k):
            total = self.plus(self.one, self.times(a, total))
        return total


_Pair = tuple[float, float]


class WithMean:
    """Values are pairs: the inside score, and the mean over the parses of some quantity that adds up over steps."""

    zero, one = (-math.inf, 0.0), (0.0, 0.0)
    compiled = True
    of_choices = 0.0
    """How much a bit of choice between parses adds to the quantity."""

    def plus(self, a: _Pair, b: _Pair) -> _Pair:
        high, low = (a, b) if a[0] > b[0] else (b, a)
        if math.isinf(high[0]):
            return (high[0], max(high[0], 0.0))
        ratio = math.exp(low[0] - high[0])
        if not ratio:
            return high
        gain, share = math.log1p(ratio), ratio / (1 + ratio)
        bits = (gain + share * (high[0] - low[0])) / math.log(2)
        return (high[0] + gain, (1 - share) * high[1] + share * low[1] + self.of_choices * bits)

    def times(self, a: _Pair, b: _Pair) -> _Pair:
        return self.zero if min(a[0], b[0]) == -math.inf else (a[0] + b[0], a[1] + b[1])

    def star(self, a: _Pair) -> _Pair:
        # Each time round is one choice between stopping and going on.
        rounds = INSIDE.star(a[0])
        if rounds == math.inf:
            return (math.inf, math.inf)
        return (rounds, math.exp(rounds) * self.plus((-rounds, 0.0), a)[1])

    def close(self, a: _Pair, b: _Pair) -> bool:
        return INSIDE.close(a[0], b[0])

    def halves(self, step: _Pair, step_before: _Pair) -> bool:
        return INSIDE.halves(step[0], step_before[0])

    def at_double_root(self, a: _Pair) -> _Pair:
        """The trees are finite there, but their expected size is not."""
        return (INSIDE.at_double_root(a[0]), a[1] and a[1] * math.inf)

    def report(self, value: _Pair) -> float | None:
        return None if value[0] == -math.inf else value[1]


class _Entropy(Named, WithMean):
    """A pair: the inside score, and the entropy in bits of the choice among the parses."""

    of_choices = 1.0

    def lift(self, logweight: float, rule: object) -> _Pair:
        return (logweight, 0.0)


@frozen
class Expectation(WithMean):
    """A pair: the inside value, and the expected sum of `quantity(item, rule)` over the steps of a parse."""

    quantity: Callable[[Any, Any], float]

    def lift(self, logweight: float, rule: object, item: object) -> _Pair:
        return (logweight, float(self.quantity(item, rule)))


BOOLEAN: Semiring[bool] = _Boolean("BOOLEAN")
"""Its value says whether there is a parse."""
COUNTING: Semiring[Count] = _Counting("COUNTING")
"""Its value is the number of parses."""
VITERBI: Semiring[float] = Viterbi("VITERBI")
"""Its value is the log weight of the best parse."""
INSIDE = LogSums("INSIDE")
"""Its value is the log of the total weight of all parses."""
PROBABILITY = _Probability("PROBABILITY")
LOG_COUNT = _LogCount("LOG_COUNT")
ENTROPY = _Entropy("ENTROPY")
"""Its value is a pair: the inside value, and the entropy of the parses in bits."""

__all__ = ["BOOLEAN", "COUNTING", "ENTROPY", "INSIDE", "VITERBI", "Count", "Expectation", "KBest", "Semiring"]
