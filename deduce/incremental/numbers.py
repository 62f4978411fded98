"""The kinds of number that prefix probabilities are computed in."""

import decimal
import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from deduce.grammar.arrays import Array

# Enough digits to tell 1 from 1 less the smallest float.
_DECIMALS = decimal.Context(prec=350, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


class TooCoarse(Exception):
    """This kind of number cannot tell the answer."""


class Numbers(NamedTuple):
    kind: Any
    least_gap: float
    """How far short of 1 a cycle must be for its sum to keep nine digits."""
    least: Any
    """The smallest that keeps all its digits."""

    def exp(self, logs: Array) -> Array:
        with self.exactly():
            if self.kind is Decimal:
                return np.array([Decimal(log).exp() for log in logs.tolist()], object)
            return np.asarray(np.exp(logs.astype(self.kind)))

    def bits(self, probability: Any) -> float:
        log = probability.ln(decimal.Context(prec=20)) if self.kind is Decimal else np.log(probability)
        return max(0.0, -float(log) / math.log(2))

    @contextmanager
    def watching(self) -> Iterator[set[str]]:
        """Compute in this kind. Yields what went wrong, such as "underflow"."""
        events: set[str] = set()
        with (
            np.errstate(all="call", call=lambda event, _: events.add(event)),
            decimal.localcontext(_DECIMALS),
        ):
            yield events

    @contextmanager
    def exactly(self) -> Iterator[None]:
        with self.watching() as events:
            yield
        if events:
            raise TooCoarse


NUMBERS = (
    *(
        Numbers(kind, float(np.finfo(kind).eps) * 1e9, np.finfo(kind).tiny)
        for kind in (np.float64, np.longdouble)
    ),
    Numbers(Decimal, 0.0, Decimal(0)),
)
"""Each has a wider range than the last, and is slower."""
