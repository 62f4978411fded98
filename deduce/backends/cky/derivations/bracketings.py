"""The total weight of the parses that have one unlabelled bracketing.

Any symbol may stand on a bracket, so there are too many for `forest/shares.py` to follow one by one. This is the
inside algorithm over just the spans that cross no bracket, with a vector over all symbols for each:

    a word       any chain of unary rules
    a part       some of a bracket's children: only symbols that no tree shows
    a bracket    a chain on which at least one symbol shows
"""

import math
from collections.abc import Sequence

import numpy as np

from deduce.backends.cky.arrays.layout import Chains, Pairs, Words, axioms_of
from deduce.backends.cky.arrays.table import borrow
from deduce.backends.cky.arrays.weights import WeightsIn
from deduce.backends.cky.exhaustive.passes import Filled
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.semirings import SumProduct
from deduce.backends.jit.simd import peek, unsigned
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.semirings import INSIDE

MOST_VALUES = 2**23
LEAST_SHARE = 1e-60  # below this, some of its terms could have underflowed


class Bracketings:
    """Vectors of inside values, on the scale of a chart of plain weights that has no empty items and no mask."""

    def __init__(self, inside: Filled, sentence: Sentence) -> None:
        self._table, self._pairs, weights = inside.table, inside.pairs, inside.table.weights
        self._chains, (self._hidden_chains, self._shows) = weights.upward, sentence.grammar.derived(_hidden)
        self._start, symbols = weights.shape.numbers[sentence.grammar.start], len(weights.shape.symbols)
        self._words = words = weights.words(sentence.entries_by_width)
        words.weight[:] *= np.repeat(np.exp(-np.diff(self._table.scale)), np.diff(words.first))
        self.capacity = MOST_VALUES // symbols
        """How many vectors it can hold. The caller numbers them."""
        self._memory = borrow(self.capacity * symbols)
        self._vectors, self._scratch = self._memory.reshape(-1, symbols), np.empty((2, symbols))

    def fill(
        self, vector: int, start: int, end: int, halves: Sequence[tuple[int, int]], is_bracket: bool
    ) -> None:
        """Compute the vector of a span, from the pairs of vectors that it can be split into."""
        grammar = self._pairs, self._chains, self._hidden_chains, self._shows
        splits = np.array(halves, int).reshape(-1, 2)
        _fill(*grammar, self._words, self._vectors, self._scratch, vector, start, end, splits, is_bracket)

    def log_total(self, vector: int) -> float | None:
        """The start symbol's log weight in a vector of the whole sentence. None if it is too small to trust."""
        value, length = self._vectors.item(vector, self._start), self._table.length
        is_safe = LEAST_SHARE * self._table.raw(self._start, 0, length) < value < math.inf
        return math.log(value) + self._table.scale.item(length) if is_safe else None


def _hidden(grammar: Grammar) -> tuple[Chains, Array]:
    """The unary steps to symbols that no tree shows, and for each symbol whether it shows."""
    weights = grammar.derived(WeightsIn(SumProduct, INSIDE))
    shows = np.array([grammar.label(symbol) is not None for symbol in weights.shape.symbols])
    return weights.upward_among(~shows[weights.shape.chain_parent]), shows


@kernel
def _fill(
    pairs: Pairs,
    chains: Chains,
    hidden_chains: Chains,
    shows: Array,
    words: Words,
    vectors: Array,
    scratch: Array,
    vector: int,
    start: int,
    end: int,
    splits: Array,
    is_bracket: bool,
) -> None:
    values, hidden, before = vectors[vector], scratch[0] if is_bracket else vectors[vector], scratch[1]
    for symbol in range(len(values)):
        values[symbol] = 0.0
    first, stop = axioms_of(words, len(words.first) - 1, start, end - start)
    for axiom in range(first, stop):
        values[words.symbol[axiom]] += words.weight[axiom]
    if len(splits):
        _combine(pairs, vectors, splits, start, end, values)
        for symbol in range(len(values)):
            value = values[symbol]
            values[symbol] = value * shows[symbol]
            hidden[symbol] = value * (not shows[symbol])
        _close(hidden_chains, hidden, before)
    if is_bracket:
        _step_to_shown(chains, shows, hidden, values)
    if is_bracket or not len(splits):
        _close(chains, values, before)


@helper
def _combine(pairs: Pairs, vectors: Array, splits: Array, start: int, end: int, values: Array) -> None:
    """values[A] += w * the sum over the splits of left[B] * right[C]."""
    for split in range(len(splits)):
        left, right = vectors[splits[split, 0]], vectors[splits[split, 1]]
        for pair in range(len(pairs.left)):
            product = left[pairs.left[pair]] * right[pairs.right[pair]]
            if (product != 0) & (pairs.starts[pair] >> start % 64 & pairs.ends[pair] >> end % 64 & 1):
                for rule in range(peek(pairs.first_rule, pair), peek(pairs.first_rule, pair + 1)):
                    values[pairs.parent[unsigned(rule)]] += product * pairs.weight[unsigned(rule)]


@helper
def _close(chains: Chains, values: Array, before: Array) -> None:
    """`close` of the inside pass, for one span."""
    for component in range(len(chains.size)):
        first, size, matrix = chains.first_symbol[component], chains.size[component], chains.matrix[component]
        for j in range(size if matrix >= 0 else 0):
            before[j], values[first + j] = values[first + j], 0.0
        for j in range(size if matrix >= 0 else 0):
            for i in range(size if before[j] else 0):
                values[first + i] += before[j] * chains.closures[matrix + i * size + j]
        for symbol in range(first, first + size):
            value = values[unsigned(symbol)]
            for step in range(
                peek(chains.first_step, symbol), peek(chains.first_step, symbol + 1) if value else 0
            ):
                values[chains.target[unsigned(step)]] += value * chains.weight[unsigned(step)]


@helper
def _step_to_shown(chains: Chains, shows: Array, hidden: Array, values: Array) -> None:
    """values[A] += w * hidden[B], for each A -> B whose A shows."""
    for component in range(len(chains.size)):
        first, size, matrix = chains.first_symbol[component], chains.size[component], chains.matrix[component]
        for j in range(size):
            value, symbol = hidden[unsigned(first + j)], first + j
            for i in range(size if value and matrix >= 0 else 0):
                values[first + i] += value * chains.steps[matrix + i * size + j] * shows[first + i]
            for step in range(
                peek(chains.first_step, symbol), peek(chains.first_step, symbol + 1) if value else 0
            ):
                target = chains.target[unsigned(step)]
                values[target] += value * chains.weight[unsigned(step)] * shows[target]
