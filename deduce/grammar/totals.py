"""The total weight of all the finite trees of each symbol, as a log; `inf` where that diverges.

    total[A] = lexical[A] + the sum, over A -> B C, of weight * total[B] * total[C]

`solve` is exact on any such equations, but slow on the one great cycle of a treebank grammar. So the
trees are first summed by height, in numpy. That either proves a symbol's total, or leaves it to `solve`.
"""

import math
from typing import NamedTuple

import numpy as np

from deduce.core.equations import solve
from deduce.grammar.arrays import Array, Arrays
from deduce.semirings import INSIDE, Semiring

MOST_HEIGHTS = 3000
# A sum that does not converge still grows by about 1/height, so one that grows by less than this does.
_SETTLED = 1e-14


class _Equations(NamedTuple):
    """Arrays by production, and `leaves` by symbol. A missing child is an extra symbol whose total is 1."""

    parent: Array
    left: Array
    right: Array
    logweight: Array
    leaves: Array

    def terms(self, totals: Array) -> Array:
        # Zero times infinity is NaN, which `fmax` makes zero.
        return np.asarray(np.fmax(self.logweight + totals[self.left] + totals[self.right], -math.inf))


def log_totals(arrays: Arrays, semiring: Semiring[float] = INSIDE) -> Array:
    with np.errstate(all="ignore"):
        leaves = np.append(np.log(arrays.lexical), 0.0)
        equations = _Equations(arrays.parent, arrays.left, arrays.right, arrays.logweight, leaves)
        totals, unsettled = _by_height(equations)
    if unsettled.any():
        _solve_the_rest(equations, totals, unsettled, semiring)
    return totals[:-1]


def _by_height(equations: _Equations) -> tuple[Array, Array]:
    """The totals of the trees up to some height, and the symbols to which higher ones may still add."""
    totals, growing = equations.leaves.copy(), np.ones(len(equations.leaves), bool)
    for height in range(1, MOST_HEIGHTS + 1):
        if height >= 8 and height.bit_count() == 1:
            totals[_diverging(equations, totals)] = math.inf
        lower, totals = totals, _log_sums(equations.leaves, equations.parent, equations.terms(totals))
        growing = totals - lower > _SETTLED * np.clip(np.abs(totals), 1, 1e300)
        if not growing.any():
            break
    while not growing[above := equations.parent[growing[equations.left] | growing[equations.right]]].all():
        growing[above] = True
    return totals, growing


def _log_sums(base: Array, groups: Array, logs: Array) -> Array:
    largest = base.copy()
    np.maximum.at(largest, groups, logs)
    sums = np.exp(base - largest) + np.bincount(groups, np.exp(logs - largest[groups]), len(base))
    return np.where(np.isinf(largest), largest, largest + np.log(sums))


def _diverging(equations: _Equations, lower: Array) -> Array:
    """The largest set of symbols that each get more than their present total from the set's members.

    The equations' Jacobian then stretches a positive vector, so the sum of its powers is infinite.
    """
    gains = np.exp(np.minimum(equations.terms(lower) - lower[equations.parent], 1.0))
    members = np.isfinite(lower)
    while True:
        uses = members[equations.left].astype(int) + members[equations.right]
        staying = members & (np.bincount(equations.parent, gains * uses, len(lower)) > 1 + 1e-6)
        if (staying == members).all():
            return np.asarray(members)
        members = staying


def _solve_the_rest(
    equations: _Equations, totals: Array, unsettled: Array, semiring: Semiring[float]
) -> None:
    constants = np.where(unsettled, equations.leaves, totals)
    terms: list[list[tuple[float, tuple[int, ...]]]] = [[(value, ())] for value in constants.tolist()]
    is_needed = unsettled[equations.parent] & (equations.logweight > -math.inf)
    for production in np.flatnonzero(is_needed).tolist():
        children = equations.left.item(production), equations.right.item(production)
        terms[equations.parent[production]].append((equations.logweight.item(production), children))
    values = solve(np.flatnonzero(unsettled).tolist(), terms.__getitem__, semiring)
    totals[list(values)] = list(values.values())
