"""A grammar as arrays: its shape once, and its weights once for each semiring."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from deduce import limits
from deduce.compiled.inside import close_matrix
from deduce.compiled.lanes import LANES
from deduce.compiled.layout import Array, Chains, Pairs, Parents, Words
from deduce.compiled.rings import Modular, Ring, SumProduct
from deduce.grammar.binarize import Prefix
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.semirings import Semiring

INDEX = np.uint32  # unsigned, so that numba does not test for indexing from the end


def group_starts(sorted_keys: Array, groups: int) -> Array:
    return np.searchsorted(sorted_keys, np.arange(groups + 1)).astype(INDEX)


class Tables:
    def __init__(self, grammar: Grammar) -> None:
        self.binarized = binarized = grammar.binarized
        self.symbols, self.numbers = binarized.symbols, binarized.numbers
        number = self.numbers.__getitem__
        triples = [(number(p.parent), *map(number, p.children), -1, -1)[:3] for p in binarized.productions]
        parent, left, right = np.array(triples, np.int32).reshape(-1, 3).T
        # The order of `CKY.tie_break`: by number of children, and then by their numbers.
        order = np.lexsort((right, left, right >= 0, parent))
        self.productions = [binarized.productions[index] for index in order.tolist()]
        self.parent, self.left, self.right = parent[order], left[order], right[order]
        self.first_production = group_starts(self.parent, len(self.symbols))
        self.most_productions = int(np.diff(self.first_production).max())
        self.wide_symbols = int(np.count_nonzero(np.diff(self.first_production)))

        binary = np.flatnonzero(self.right >= 0)
        self.by_pair = binary[np.lexsort((self.right[binary], self.left[binary]))]
        keys = self.left[self.by_pair].astype(np.int64) * len(self.symbols) + self.right[self.by_pair]
        self.pair_keys, first_rule = np.unique(keys, return_index=True)
        pair_left, pair_right = np.divmod(self.pair_keys, len(self.symbols))
        anywhere = np.full(len(self.pair_keys), -1)
        first_rule, parents = (
            np.append(first_rule, len(keys)).astype(INDEX),
            self.parent[self.by_pair].astype(INDEX),
        )
        self.pairs = Pairs(
            pair_left.astype(INDEX),
            pair_right.astype(INDEX),
            anywhere,
            anywhere,
            first_rule,
            parents,
            np.empty(0),
        )
        self.is_wide = (np.diff(self.first_production) > 0).astype(np.uint8)
        self.unary = np.stack([self.parent, self.left], axis=1)[(self.left >= 0) & (self.right < 0)]
        self.named = np.array([not isinstance(symbol, Prefix) for symbol in self.symbols])
        self.nullable = np.array([number(symbol) for symbol in binarized.nullable], int)

        self.chain_parent = np.array(
            [number(chain.production.parent) for chain in binarized.chains], np.int64
        )
        self.chain_child = np.array([number(chain.child) for chain in binarized.chains], np.int64)
        self.component_sizes = np.array(
            [len(component) for component in binarized.chain_components], np.int64
        )
        self._weights: dict[tuple[type, int], Weights] = {}

    def weights(self, ring: Ring, semiring: Semiring[Any]) -> "Weights":
        if isinstance(ring, Modular):
            return Weights(self, ring, semiring)  # each prime is used too rarely to keep
        key = type(ring), id(semiring)
        if key not in self._weights:
            with limits.off_the_clock():
                self._weights[key] = Weights(self, ring, semiring)
        return self._weights[key]


class Weights:
    """The values that `semiring` gives to a grammar's rules, as the floats of `ring`."""

    def __init__(self, tables: Tables, ring: Ring, semiring: Semiring[Any]) -> None:
        self.tables, self.ring, self.semiring = tables, ring, semiring
        weights = self.encode([semiring.lift(p.logweight, p.rule) for p in tables.productions])
        self.parents = Parents(tables.first_production, tables.left, tables.right, weights)
        self.pairs = tables.pairs._replace(weight=weights[tables.by_pair])
        empty = tables.binarized.empty_values(semiring)
        self.empty = dict(zip(map(tables.numbers.__getitem__, empty), self.encode(list(empty.values()))))
        self.chain_values = tables.binarized.chain_values(semiring)
        self.upward = self._chains(tables.chain_child, tables.chain_parent, 1)
        largest = int(tables.component_sizes.max(initial=2))
        self.scratch_size = max(
            largest * (largest + LANES), len(tables.symbols) + 1, len(tables.pair_keys) + 1
        )
        self.in_range: bool | None = None
        """Are plain weights safe to multiply? Found when first needed."""
        self._axioms: WeakKeyDictionary[Entry, tuple[Array, Array]] = WeakKeyDictionary()

    @cached_property
    def downward(self) -> Chains:
        return self._chains(self.tables.chain_parent, self.tables.chain_child, -1)

    def encode(self, values: Sequence[Any]) -> Array:
        if isinstance(self.ring, Modular):
            prime = int(self.ring.prime)
            return np.array([1 if v == math.inf else v and (v - 1) % prime + 1 for v in values], float)
        logs = np.array(values, float)
        # Clipped, so that what a float cannot hold is seen to be out of range, and not as 0 or infinity.
        clipped = np.where(np.isfinite(logs), np.clip(logs, -700, 700), logs)
        return np.exp(clipped) if isinstance(self.ring, SumProduct) else logs

    def decode(self, value: float) -> Any:
        if isinstance(self.ring, Modular):
            return int(value)
        return (
            (math.log(value) if value else -math.inf) if isinstance(self.ring, SumProduct) else float(value)
        )

    def words(self, entries: Sequence[Entry]) -> Words:
        axioms = [self._axioms.get(entry) or self._entry_axioms(entry) for entry in entries]
        first = np.cumsum([0, *(len(symbols) for symbols, _ in axioms)], dtype=INDEX)
        symbols = np.concatenate([np.empty(0, INDEX), *(symbols for symbols, _ in axioms)])
        return Words(first, symbols, np.concatenate([np.empty(0), *(weights for _, weights in axioms)]))

    def _entry_axioms(self, entry: Entry) -> tuple[Array, Array]:
        """In the order of the entry's rules, and then the word itself."""
        symbols = [self.tables.numbers[rule.lhs] for rule in entry.rules]
        values = [self.semiring.lift(rule.logweight, rule) for rule in entry.rules]
        if entry.word:
            symbols.append(self.tables.numbers[entry.word])
            values.append(self.semiring.one)
        axioms = self._axioms[entry] = np.array(symbols, INDEX), self.encode(values)
        return axioms

    def _chains(self, source: Array, target: Array, direction: int) -> Chains:
        sizes = self.tables.component_sizes
        firsts = np.cumsum(sizes) - sizes
        component = np.repeat(np.arange(len(sizes)), sizes)
        inner = component[source] == component[target]
        areas = np.where(np.isin(np.arange(len(sizes)), component[source[inner]]), sizes**2, 0)
        matrix = np.where(areas > 0, np.cumsum(areas) - areas, -1)

        cells: dict[int, Any] = {}
        for chain in np.flatnonzero(inner).tolist():
            own = component[source[chain]]
            cell = matrix[own] + (target[chain] - firsts[own]) * sizes[own] + source[chain] - firsts[own]
            cells[cell] = self.semiring.plus(cells.get(cell, self.semiring.zero), self.chain_values[chain])
        steps = np.full(areas.sum(), self.ring.zero)
        steps[list(cells)] = self.encode(list(cells.values()))
        closures = steps.copy()
        for own in np.flatnonzero(areas):
            close_matrix(self.ring, closures[matrix[own] :], sizes[own])

        outer = np.flatnonzero(~inner)
        outer = outer[np.argsort(source[outer], kind="stable")]
        first_symbol, size, matrix = (
            np.ascontiguousarray(array[::direction]) for array in (firsts, sizes, matrix)
        )
        first_step = group_starts(source[outer], len(self.tables.symbols))
        weights = self.encode(self.chain_values)[outer]
        return Chains(
            first_symbol, size, matrix, steps, closures, first_step, target[outer].astype(INDEX), weights
        )
