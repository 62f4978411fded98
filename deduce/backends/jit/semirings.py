"""The semirings that kernels compute in.

A kernel takes one of these as its first argument. numba compiles it again for each type, with that
type's `add_product` inlined, and caches each. Zero times infinity is zero in all of them.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from deduce.backends.jit.kernel import OPTIONS
from deduce.backends.jit.simd import exp, floor, if_above, larger, log, saturated_sum

Lanes = Any
"""A number, or a machine vector of numbers. Only numba can tell their types."""


class MaxPlus(NamedTuple):
    """Best scores."""

    zero: float = -math.inf
    one: float = 0.0

    def add_product(self, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
        return larger(a + b, total)

    def star(self, a: float) -> float:
        return math.inf if a > 0.0 else 0.0


class RoundedUp(NamedTuple):
    """Bounds on best scores, in 16-bit integers, of which a register holds four times as many. None is above 0."""

    zero: Any = np.int16(-(2**15))
    one: Any = np.int16(0)

    def add_product(self, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
        return larger(saturated_sum(a, b), total)

    def star(self, a: Any) -> Any:
        return self.one


class SumProduct(NamedTuple):
    """Sums of plain weights: fast, but they must stay within the range of a float."""

    zero: float = 0.0
    one: float = 1.0

    def add_product(self, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
        return total + larger(a * b, 0.0)

    def star(self, a: float) -> float:
        return math.inf if a > 1.0 - 1e-12 else 1.0 / (1.0 - a)


class LogSum(NamedTuple):
    """Sums of log weights: slow, but of any size."""

    zero: float = -math.inf
    one: float = 0.0

    def add_product(self, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
        product = larger(a + b, -math.inf)
        high, low = larger(product, total), if_above(product, total, total, product)
        return larger(high + log(exp(low - high) + 1.0), high)

    def star(self, a: float) -> float:
        return math.inf if a > -1e-12 else -math.log(-math.expm1(a))


class Modular(NamedTuple):
    """Counts modulo a prime below 2**24, so that products are exact in a float.

    Values are left between 0 and three times the prime, and only a true zero is 0.
    """

    prime: float
    inverse: float
    zero: float = 0.0
    one: float = 1.0

    def add_product(self, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
        value = total + a * b
        return value - larger(floor(value * self.inverse) - 1.0, 0.0) * self.prime

    def star(self, a: float) -> float:
        return 1.0  # only finite counts come here, and no cycle takes part in those


def primes() -> Iterator[int]:
    """The primes below 2**24, largest first."""
    divisors = np.arange(3, 2**12, 2)
    return (number for number in range(2**24 - 1, 2**12, -2) if (number % divisors).all())


def from_remainders(remainders: Iterable[tuple[int, int]], log: float) -> int:
    """The number of about exp(log) that leaves each remainder by its prime. It takes only as many as it needs."""
    count, modulus = 0, 1
    for prime, remainder in remainders:
        count += modulus * ((remainder - count) * pow(modulus, -1, prime) % prime)
        modulus *= prime
        if math.log(modulus) >= log + 1:
            break
    return count


Arithmetic = MaxPlus | RoundedUp | SumProduct | LogSum | Modular
"""How kernels hold and combine a semiring's values. One semiring may have several."""


def add_product(self: Arithmetic, total: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """total + a * b in a semiring. This stands for the semiring's method, which numba cannot call directly."""
    return self.add_product(total, a, b)


def star(self: Arithmetic, a: float) -> Any:
    return self.star(a)


_INLINE = {"forceinline": True, **OPTIONS}
overload(add_product, _INLINE, strict=False)(lambda self, total, a, b: self.instance_class.add_product)
overload(star, _INLINE, strict=False)(lambda self, a: self.instance_class.star)
