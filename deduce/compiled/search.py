"""Running the pruned kernel over a sentence."""

import math
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from deduce import limits
from deduce.compiled import beam
from deduce.compiled.graph import CompiledChart
from deduce.compiled.layout import Mask
from deduce.compiled.passes import Passes
from deduce.compiled.rings import MaxPlus
from deduce.compiled.table import Table, borrow
from deduce.compiled.tables import INDEX, Tables, group_starts
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.edges import RANKING

_WORK_PER_CALL = 10**7  # between two looks at the clock

Keep = Callable[[int, int, dict[ChartSymbol, float]], Container[ChartSymbol]]
"""Given a span and the scores of its symbols, those to keep."""


class BeamSettings(NamedTuple):
    merit: beam.Merit
    size: int
    margin: float


KEEP_ALL = BeamSettings(
    beam.Merit(np.empty(0), np.empty((0, 0), np.int8), np.empty((0, 0, 0), INDEX), np.empty((0, 0, 0))),
    2**62,
    math.inf,
)


def _index(grammar: Grammar) -> beam.Index:
    tables = grammar.derived(Tables)
    weights, symbols, free = tables.weights(MaxPlus(), RANKING), len(tables.symbols), len(tables.pair_keys)
    offset, room, last = np.zeros(symbols, INDEX), symbols + free, -1
    while last < 0:
        room *= 4
        slot_pair = np.full(room, free, INDEX)
        last = beam.interleave(
            weights.pairs, group_starts(tables.pairs.left, symbols), offset, slot_pair, free
        )
    sides = np.zeros(len(tables.symbols), np.uint8)
    sides[tables.pairs.left] |= beam.LEFT
    sides[tables.pairs.right] |= beam.RIGHT
    order = np.argsort(tables.chain_child, kind="stable")
    return beam.Index(
        offset,
        slot_pair[: last + symbols].copy(),
        np.append(tables.pair_keys // symbols, -1).astype(np.int32),
        sides,
        group_starts(tables.chain_child[order], len(sides)),
        tables.chain_parent[order].astype(INDEX),
        np.array(weights.chain_values, float)[order],
    )


def search(
    sentence: Sentence, gate: Mask, limit: Mask, choice: BeamSettings | Keep, max_memory: int | None
) -> tuple[CompiledChart, int]:
    """The chart of the items that pass both masks and the choice, and how many items were built."""
    tables, index, length = sentence.grammar.derived(Tables), sentence.grammar.derived(_index), len(sentence)
    weights = tables.weights(MaxPlus(), RANKING)
    cell, symbols = _cell(tables), len(tables.symbols)
    most = min(symbols, choice.size) if isinstance(choice, BeamSettings) else symbols
    table, words = Table.empty(weights, length, max_memory, most), weights.words(sentence.entries)
    room = most * length * (length + 1) + 2 * symbols
    block, ends = borrow(lists := _Owner(), room + room // 2 + 1), np.zeros(length + 1, int)
    bounds = np.zeros((length + 1, length, 3), int)
    kept = beam.Kept(block[room:].view(INDEX), block[:room], bounds, ends, np.zeros(2, int))
    inputs = weights.pairs, index, words, gate, limit
    if isinstance(choice, BeamSettings):
        step = max(1, _WORK_PER_CALL // (min(most, 100) * length + 1) ** 2)
        for width in range(1, length + 1, step):
            limits.check_time()
            beam.search_widths(
                *inputs, *choice, cell, kept, table.chart, width, min(width + step, length + 1)
            )
    else:
        for width in range(1, length + 1):
            for start in range(length - width + 1):
                limits.check_time()
                built = chosen = beam.build(*inputs, cell, kept, start, width)
                if width < length and built:
                    chosen = _ask(choice, tables, cell, built, start, start + width)
                beam.commit(index, cell, kept, table.chart, built, chosen, start, width)
            ends[width] = table.chart.used[0]
    table.ends += ends[1:].tolist()
    del lists
    passes = Passes(sentence, max_memory, table.mask(), whole=True)
    passes.filled[id(RANKING)] = table
    return CompiledChart(passes), kept.totals.item(1)


class _Owner:
    """Holds borrowed memory for the length of a search."""


def _cell(tables: Tables) -> beam.Cell:
    symbols, pairs = len(tables.symbols), len(tables.pair_keys) + 1
    return beam.Cell(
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


def _ask(keep: Keep, tables: Tables, cell: beam.Cell, built: int, start: int, end: int) -> int:
    numbers = np.sort(cell.symbols[:built])
    symbols = [tables.symbols[number] for number in numbers.tolist()]
    wanted = keep(start, end, dict(zip(symbols, cell.score[numbers].tolist())))
    chosen = np.array([symbol in wanted for symbol in symbols])
    cell.symbols[:built] = np.concatenate([numbers[chosen], numbers[~chosen]])
    return int(chosen.sum())
