"""The precisions that prefix probabilities are computed in: floats, long floats and decimals."""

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


class PrecisionError(Exception):
    """The precision in use cannot tell the answer."""


class Precision(NamedTuple):
    scalar: type
    least_gap: float
    """How far short of 1 a cycle must be for its sum to keep nine digits."""
    tiny: Any
    """The smallest number that keeps all its digits."""

    def exp(self, logs: Array) -> Array:
        with self.exactly():
            if self.scalar is Decimal:
                return np.array([Decimal(log).exp() for log in logs.tolist()], object)
            return np.asarray(np.exp(logs.astype(self.scalar)))

    def bits(self, probability: Any) -> float:
        log = probability.ln(decimal.Context(prec=20)) if self.scalar is Decimal else np.log(probability)
        return max(0.0, -float(log) / math.log(2))

    @contextmanager
    def watching(self) -> Iterator[set[str]]:
        """Compute in this precision. Yields what went wrong, such as "underflow"."""
        events: set[str] = set()
        with (
            np.errstate(all="call", call=lambda event, _: events.add(event)),
            decimal.localcontext(_DECIMALS),
        ):
            yield events

    @contextmanager
    def exactly(self) -> Iterator[None]:
        """Compute in this precision, and raise if anything goes wrong."""
        with self.watching() as events:
            yield
        if events:
            raise PrecisionError


PRECISIONS = (
    *(Precision(t, float(np.finfo(t).eps) * 1e9, np.finfo(t).tiny) for t in (np.float64, np.longdouble)),
    Precision(Decimal, 0.0, Decimal(0)),
)
"""The precisions, each with a wider range than the last, and slower."""
