"""Gradient ascent in which each weight's steps shrink with the gradients that it has met (Duchi and others 2011)."""

import numpy as np

from deduce.grammar.arrays import Array


class AdaGrad:
    def __init__(self, size: int, rate: float, damping: float) -> None:
        """With `damping`, a weight's first steps are in proportion to its gradient, and not all of one size."""
        self.weights = np.zeros(size)
        self._rate, self._squares = rate, np.full(size, float(damping))

    def climb(self, gradient: Array, penalty: Array | float, at: Array | slice = slice(None)) -> None:
        """One step of the weights `at` these places, on an objective less penalty * weight² / 2."""
        self._squares[at] += gradient**2
        step = self._rate / np.sqrt(self._squares[at])
        self.weights[at] = (self.weights[at] + step * gradient) / (1 + step * penalty)
