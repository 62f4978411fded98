"""A grammar's weights, once for each semiring."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen

from deduce.backends.cky.arrays.grammar import Shape, group_starts
from deduce.backends.cky.arrays.layout import INDEX, Chains, Pairs, Parents, Scratch, Words
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.semirings import Arithmetic, Modular, RoundedUp, SumProduct, add_product, star
from deduce.backends.jit.simd import MOST_LANES
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Rule
from deduce.semirings import Semiring

# Two values and a weight within these bounds multiply to a normal float, so nothing is lost unseen.
VALUE_RANGE, WEIGHT_RANGE, CLOSURE_RANGE = 1e120, 1e30, 1e150
UNITS = 64
"""To a natural log, in `RoundedUp`. More would give closer bounds, and reach only shorter sentences."""


def within(values: Array, bound: float) -> bool:
    finite = values[(values > 0) & (values < math.inf)]
    return bool(((finite > 1 / bound) & (finite < bound)).all())


@frozen
class WeightsIn:
    """Makes a grammar's `Weights`, for `Grammar.derived`. It holds a class, since as tuples two are equal."""

    arithmetic: type
    semiring: Semiring[Any]

    def __call__(self, grammar: Grammar) -> "Weights":
        return Weights(grammar.derived(Shape), self.arithmetic(), self.semiring)


class Weights:
    """The values that `semiring` gives to a grammar's rules, as the floats of `arithmetic`."""

    def __init__(self, shape: Shape, arithmetic: Arithmetic, semiring: Semiring[Any]) -> None:
        self.shape, self.arithmetic, self.semiring = shape, arithmetic, semiring
        # No semiring of the kernels asks which rule it is.
        distinct = [semiring.lift(log, Rule) for log in shape.distinct_logweights.tolist()]
        weights = self.encode([*distinct, semiring.one])[shape.logweight_number]
        self.parents = Parents(shape.first_production, shape.left, shape.right, weights)
        empty = shape.binarized.empty_values(semiring)
        self.empty = dict(zip(map(shape.numbers.__getitem__, empty), self.encode(list(empty.values()))))
        self.chain_values = shape.binarized.chain_values(semiring)
        self._axioms: WeakKeyDictionary[Entry, tuple[Array, Array]] = WeakKeyDictionary()

    @cached_property
    def pairs(self) -> Pairs:
        return self.shape.pairs._replace(weight=self.parents.weight[self.shape.by_pair])

    @cached_property
    def upward(self) -> Chains:
        return self._chains(self.shape.chain_child, self.shape.chain_parent, 1)

    def upward_among(self, is_kept: Array) -> Chains:
        """Only some of the steps, by a flag for each."""
        return self._chains(self.shape.chain_child, self.shape.chain_parent, 1, is_kept)

    @cached_property
    def downward(self) -> Chains:
        return self._chains(self.shape.chain_parent, self.shape.chain_child, -1)

    @cached_property
    def in_range(self) -> bool:
        """Are these plain weights safe to multiply?"""
        chains = self.upward
        plain = [self.parents.weight, chains.weight, chains.steps, np.array(list(self.empty.values()))]
        return within(np.concatenate(plain), WEIGHT_RANGE) and within(chains.closures, CLOSURE_RANGE)

    def scratch(self) -> Scratch:
        shape = self.shape
        values = np.empty(
            shape.largest_cycle * (shape.largest_cycle + MOST_LANES), type(self.arithmetic.zero)
        )
        return Scratch(values, np.empty(max(len(shape.symbols), shape.pair_count) + 1, INDEX))

    def encode(self, values: Sequence[Any] | Array) -> Array:
        if isinstance(self.arithmetic, Modular):
            prime = int(self.arithmetic.prime)
            return np.array([1 if v == math.inf else v and (v - 1) % prime + 1 for v in values], float)
        logs = np.array(values, float)
        if isinstance(self.arithmetic, RoundedUp):
            return np.asarray(np.maximum(np.ceil(logs * UNITS), self.arithmetic.zero), np.int16)
        # Clipped, so that what a float cannot hold is seen to be out of range, and not as 0 or infinity.
        clipped = np.where(np.isfinite(logs), np.clip(logs, -700, 700), logs)
        return np.exp(clipped) if isinstance(self.arithmetic, SumProduct) else logs

    def decode(self, value: float) -> Any:
        if isinstance(self.arithmetic, Modular):
            return int(value)
        return (
            (math.log(value) if value else -math.inf)
            if isinstance(self.arithmetic, SumProduct)
            else float(value)
        )

    def words(self, entries: Sequence[Entry]) -> Words:
        axioms = [self._axioms.get(entry) or self._entry_axioms(entry) for entry in entries]
        symbols, weights = zip((np.empty(0, INDEX), np.empty(0, type(self.arithmetic.zero))), *axioms)
        first = np.array(list(accumulate(map(len, symbols))), INDEX)
        return Words(first, np.concatenate(symbols), np.concatenate(weights))

    def _entry_axioms(self, entry: Entry) -> tuple[Array, Array]:
        symbols = [self.shape.numbers[symbol] for symbol in entry.symbols()]
        values = [self.semiring.lift(logweight, rule) for _, logweight, rule in entry.axioms]
        axioms = self._axioms[entry] = np.array(symbols, INDEX), self.encode(values)
        return axioms

    def _chains(self, source: Array, target: Array, direction: int, is_kept: Array | bool = True) -> Chains:
        sizes = self.shape.component_sizes
        firsts = np.cumsum(sizes) - sizes
        component = np.repeat(np.arange(len(sizes)), sizes)
        inner = (component[source] == component[target]) & is_kept
        areas = np.where(np.bincount(component[source[inner]], minlength=len(sizes)), sizes**2, 0)
        matrix = np.where(areas > 0, np.cumsum(areas) - areas, -1)

        cells: dict[int, Any] = {}
        for chain in np.flatnonzero(inner).tolist():
            own = component[source[chain]]
            cell = matrix[own] + (target[chain] - firsts[own]) * sizes[own] + source[chain] - firsts[own]
            cells[cell] = self.semiring.plus(cells.get(cell, self.semiring.zero), self.chain_values[chain])
        steps = np.full(areas.sum(), self.arithmetic.zero)
        steps[list(cells)] = self.encode(list(cells.values()))
        closures = steps.copy()
        for own in np.flatnonzero(areas):
            close_matrix(self.arithmetic, closures[matrix[own] :], sizes[own])

        outer = np.flatnonzero(~inner & is_kept)
        outer = outer[np.argsort(source[outer], kind="stable")]
        first_symbol, size, matrix = (
            np.ascontiguousarray(array[::direction]) for array in (firsts, sizes, matrix)
        )
        first_step = group_starts(source[outer], len(self.shape.symbols))
        weights = self.encode(self.chain_values)[outer]
        return Chains(
            first_symbol, size, matrix, steps, closures, first_step, target[outer].astype(INDEX), weights
        )


@kernel
def close_matrix(arithmetic: Arithmetic, matrix: Array, size: int) -> None:
    """Replace a flat square matrix M by M* = 1 + M + M*M + ... (Lehmann 1977).

    For each pivot p: M[i, j] += M[i, p] * star(M[p, p]) * M[p, j].
    """
    for pivot in range(size):
        loops = star(arithmetic, matrix[pivot * size + pivot])
        matrix[pivot * size + pivot] = arithmetic.one
        for j in range(size):
            matrix[pivot * size + j] = add_product(
                arithmetic, arithmetic.zero, loops, matrix[pivot * size + j]
            )
        for i in range(size):
            through = matrix[i * size + pivot]
            if i != pivot and through > arithmetic.zero:
                matrix[i * size + pivot] = arithmetic.zero
                for j in range(size):
                    matrix[i * size + j] = add_product(
                        arithmetic, matrix[i * size + j], through, matrix[pivot * size + j]
                    )
