"""AdaGrad: gradient ascent whose steps shrink with the gradients that a weight has met (Duchi and others 2011)."""

import numpy as np

from deduce.grammar.arrays import Array


class AdaGrad:
    """The weights, which start at 0, and the sums of their squared gradients."""

    def __init__(self, size: int, rate: float, damping: float) -> None:
        """`damping` makes a weight's first steps proportional to its gradient, and not all of one size."""
        self.weights = np.zeros(size)
        self._rate, self._squares = rate, np.full(size, float(damping))

    def step(self, gradient: Array, penalty: Array | float, at: Array | slice = slice(None)) -> None:
        """Update the weights `at` these indexes, to raise an objective less penalty * weight² / 2."""
        self._squares[at] += gradient**2
        rates = self._rate / np.sqrt(self._squares[at])
        self.weights[at] = (self.weights[at] + rates * gradient) / (1 + rates * penalty)
