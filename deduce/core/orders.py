"""The scores by which derivations and items are put in order.

They lie on a grid on which floats add exactly, in any order, as long as the sums stay above -2**17.
So ties are true ties, and both backends break them alike.
"""

import math

from deduce.semirings import Viterbi

GRID = 2.0**-36
FLOOR = -(2.0**200)  # so low that adding any true score to it changes nothing


class Order(Viterbi):
    """Viterbi over log weights that are rounded down to the grid."""

    def lift(self, logweight: float, rule: object) -> float:
        return logweight if logweight == -math.inf else logweight // GRID * GRID


class _Floored(Order):
    def lift(self, logweight: float, rule: object) -> float:
        return FLOOR if logweight == -math.inf else logweight // GRID * GRID


class _Shortest(Order):
    def lift(self, logweight: float, rule: object) -> float:
        return 0.0 if rule is None else -1.0


RANKING = Order("RANKING")
"""Ranks the parses that weigh more than 0."""
SHORTEST = _Shortest("SHORTEST")
"""Fewest rules first. It ranks the parses that weigh 0, and is finite for all that can be proved."""
FLOORED = _Floored("FLOORED")
"""For agendas and beams, which must tell an item that weighs 0 from none. `unfloored` reads its values."""


def unfloored(score: float) -> float:
    return -math.inf if score < FLOOR / 2 else score
