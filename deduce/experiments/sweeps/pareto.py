"""Which settings are worth having: the Pareto frontier, and the loss that is tolerated."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from deduce.errors import DeduceError
from deduce.experiments.sweeps.results import Row

_DEFAULT_F1, _DEFAULT_PERCENT = 0.2, 1.0
_F1_OF_AN_ERROR = 20  # about what a sentence loses by a bad search error
_ROUNDING = 1e-9


def pareto_front(rows: Sequence[Row]) -> list[bool]:
    """For each row, whether no other is at least as cheap and as accurate, and better in one."""
    points = [(-row.cost, row.accuracy) for row in rows]
    return [not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points) for p in points]


class Tolerance(NamedTuple):
    """What a setting may lose: points of F1, or without gold trees, search errors or a percentage of sentences."""

    amount: float | None = None
    is_percentage: bool = False

    @classmethod
    def of(cls, given: float | str | None) -> "Tolerance":
        if given is None:
            return cls()
        try:
            amount = float(str(given).strip().removesuffix("%"))
        except ValueError:
            amount = math.nan
        if not 0 <= amount < math.inf:
            raise DeduceError(
                f"the tolerance is a number, 0 or more, or a percentage such as 1%, not {given!r}"
            )
        return cls(amount, "%" in str(given))

    def allowed(self, row: Row) -> float:
        """The loss that is allowed, in points of F1, or else in search errors."""
        if row.f1 is not None:
            return _DEFAULT_F1 if self.amount is None else self.amount
        if self.amount is not None and not self.is_percentage:
            return math.floor(self.amount)
        percent = _DEFAULT_PERCENT if self.amount is None else self.amount
        return math.floor(percent * row.sentences / 100 + _ROUNDING)

    def admits(self, row: Row) -> bool:
        """Whether the row's loss is allowed. With gold trees, that is the worse end of its interval."""
        loss = row.search_errors if row.f1_change_low is None else -row.f1_change_low
        return loss <= self.allowed(row) + _ROUNDING

    def is_undecided(self, row: Row) -> bool:
        """Whether more sentences could turn the answer of `admits`."""
        if row.f1_change_high is not None and not self.admits(row):
            return -row.f1_change_high <= self.allowed(row)
        return self.admits(row) and row.sentences < self.enough_sentences(row)

    def enough_sentences(self, row: Row) -> float:
        """How many sentences it takes to detect a loss as large as the tolerance.

        By the rule of three, what n sentences do not show may still happen in 3 of n.
        """
        if row.f1 is not None:
            return 3 * _F1_OF_AN_ERROR / self.allowed(row) if self.allowed(row) else math.inf
        if self.amount is not None and not self.is_percentage:
            return 0  # a number of errors is about these very sentences
        percent = _DEFAULT_PERCENT if self.amount is None else self.amount
        return 300 / percent if percent else math.inf

    def ranked(self, rows: Sequence[Row]) -> list[Row]:
        """The rows that lose no more than this, cheapest first. The baseline is always among them."""
        return sorted(filter(self.admits, rows), key=lambda row: row.cost)
