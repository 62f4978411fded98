"""Running the pruned kernel over a sentence."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce import limits
from deduce.backends.cky.arrays.grammar import Shape, group_starts
from deduce.backends.cky.arrays.layout import INDEX, Mask
from deduce.backends.cky.arrays.table import Table, borrow
from deduce.backends.cky.arrays.weights import WeightsIn
from deduce.backends.cky.derivations.graph import CompiledChart
from deduce.backends.cky.exhaustive.passes import Filled, Passes
from deduce.backends.cky.pruned import kernels
from deduce.backends.cky.pruned.merit import Merit
from deduce.backends.jit.semirings import MaxPlus
from deduce.core.orders import FLOORED, RANKING, Order
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence

WORK_PER_CALL = 10**7  # between two looks at the clock
NO_LIMIT = 2**62


class BeamSettings(NamedTuple):
    merit: Merit = Merit(np.empty(0))
    size: int = NO_LIMIT
    margin: float = math.inf


class OfferedCells:
    """The cells of one width, for pruners in Python. Those of one start run from bounds[start] to the next bound."""

    def __init__(self, shape: Shape, offers: kernels.Offers, width: int, starts: int) -> None:
        self.symbols, self.width, self._bounds = shape.symbols, width, offers.bounds[: starts + 1].copy()
        self.bounds: list[int] = self._bounds.tolist()
        # Copies, since a pruner may keep them.
        self.numbers, self.values = (
            offers.symbol[: self.bounds[-1]].copy(),
            offers.score[: self.bounds[-1]].copy(),
        )
        self.values.flags.writeable = False
        self._merits: tuple[Merit, Array] | None = None

    @cached_property
    def places(self) -> Array:
        return np.arange(len(self.values))

    def merits(self, merit: Merit) -> Array:
        if not (self._merits and self._merits[0] is merit):
            self._merits = merit, np.empty(len(self.values))
            kernels.offered_merits(
                merit, self.numbers, self.values, self._bounds, self.width, self._merits[1]
            )
            self._merits[1].flags.writeable = False
        return self._merits[1]


Choose = Callable[[OfferedCells, Array], None]
"""Sets the flags of the offered symbols that stay."""


def search(
    sentence: Sentence,
    mask: Mask,
    other: Mask,
    beam: BeamSettings,
    choose: Choose | None,
    max_memory: int | None,
) -> CompiledChart:
    """The chart of the items that pass both masks, the beam and then the choice."""
    grammar, length = sentence.grammar, len(sentence)
    shape = grammar.derived(Shape)
    # Without zeros the two orders are one, and this chart then serves for the best parses too.
    order = FLOORED if shape.has_zero_weights or sentence.has_zero_weights() else RANKING
    weights, index = grammar.derived(WeightsIn(MaxPlus, order)), grammar.derived(_IndexIn(order))
    cell, symbols = _cell(shape), len(shape.symbols)
    most = min(symbols, beam.size)
    table, words = Table.empty(weights, sentence, max_memory, most), weights.words(sentence.entries_by_width)
    capacity = most * length * (length + 1) + 2 * symbols
    block = borrow(capacity + capacity // 2 + 1)
    kept = _kept(block[capacity:].view(INDEX), block[:capacity], length)
    inputs = weights.pairs, index, words, mask, other
    if not choose:
        step = max(1, WORK_PER_CALL // (min(most, 100) * length + 1) ** 2)
        for width in range(1, length + 1, step):
            limits.check_time()
            kernels.search_widths(
                *inputs, *beam, cell, kept, table.chart, width, min(width + step, length + 1)
            )
    else:
        offers = _offers(symbols + most * length, symbols, length)
        for width in range(1, length + 1):
            limits.check_time()
            kernels.offer_cells(*inputs, *beam, cell, kept, offers, width)
            stays = np.full(offers.bounds[length - width + 1], width == length)
            if width < length:
                choose(OfferedCells(shape, offers, width, length - width + 1), stays)
            kernels.commit_cells(index, cell, kept, table.chart, offers, stays, width)
    table.ends += kept.ends[1:].tolist()
    searched = Filled(table, weights.pairs, words, {})
    return CompiledChart(Passes.within(searched, sentence, max_memory), kept.built.item())


@frozen
class _IndexIn:
    order: Order

    def __call__(self, grammar: Grammar) -> kernels.Index:
        shape, weights = grammar.derived(Shape), grammar.derived(WeightsIn(MaxPlus, self.order))
        symbols, free = len(shape.symbols), shape.pair_count
        offset, capacity, last = np.zeros(symbols, INDEX), symbols + free, -1
        while last < 0:
            capacity *= 4
            slot_pair = np.full(capacity, free, INDEX)
            last = kernels.interleave(
                weights.pairs, group_starts(shape.pairs.left, symbols), offset, slot_pair, free
            )
        sides = np.zeros(symbols, np.uint8)
        sides[shape.pairs.left] |= kernels.LEFT
        sides[shape.pairs.right] |= kernels.RIGHT
        by_child = np.argsort(shape.chain_child, kind="stable")
        return kernels.Index(
            offset=offset,
            slot_pair=slot_pair[: last + symbols].copy(),
            pair_left=np.append(shape.pairs.left.astype(np.int32), np.int32(-1)),
            sides=sides,
            first_step=group_starts(shape.chain_child[by_child], symbols),
            target=shape.chain_parent[by_child].astype(INDEX),
            weight=np.array(weights.chain_values, float)[by_child],
        )


def _kept(symbols: Array, scores: Array, length: int) -> kernels.Kept:
    return kernels.Kept(
        symbol=symbols,
        score=scores,
        bounds=np.zeros((length + 1, length), kernels.BOUNDS),
        ends=np.zeros(length + 1, int),
        length=np.zeros(1, int),
        built=np.zeros(1, int),
    )


def _cell(shape: Shape) -> kernels.Cell:
    symbols, pairs = len(shape.symbols), shape.pair_count + 1
    return kernels.Cell(
        symbols=np.empty(symbols + 1, INDEX),
        score=np.full(symbols, -math.inf),
        before_steps=np.full(symbols, -math.inf),
        pairs=np.empty(pairs, INDEX),
        pair_score=np.full(pairs, -math.inf),
        queue=np.empty(1 << symbols.bit_length(), INDEX),
        queued=np.zeros(symbols, bool),
        chosen=np.zeros(symbols, bool),
        merit=np.empty(symbols),
    )


def _offers(capacity: int, symbols: int, length: int) -> kernels.Offers:
    return kernels.Offers(
        symbol=np.empty(capacity, INDEX),
        score=np.empty(capacity),
        before_steps=np.empty(capacity),
        bounds=np.zeros(length + 1, int),
        marks=np.zeros(symbols // 64 + 1, np.int64),
    )
