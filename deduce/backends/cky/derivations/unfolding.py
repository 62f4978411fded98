"""A compiled chart's useful hyperedges written out as arrays, for the compiled semirings that its kernels lack."""

from collections.abc import Hashable, Iterable

import numpy as np

from deduce import limits
from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.backends.arrays.hypergraph import ArrayHypergraph
from deduce.backends.cky.arrays.layout import Parents, Rows, Words, axioms_of
from deduce.backends.cky.derivations.backtrace import AXIOM, count_edges, edges
from deduce.backends.cky.derivations.values import KernelValues, batches
from deduce.backends.jit.kernel import kernel
from deduce.core.items import Item
from deduce.core.orders import Order
from deduce.grammar.arrays import Array

_BYTES_PER_HYPEREDGE = 60  # with the labels that a semiring gives it


class UnfoldedChart(ArrayHypergraph):
    """Its labels are the grammar's productions, and then the sentence's axioms."""

    def __init__(self, chart: KernelValues, order: Order, items: Array, found: Array) -> None:
        """`items` are those that lead to the goal, and `order` is one in which all their hyperedges score."""
        self._chart, self._chart_items, passes = chart, items, chart.passes
        table, _, words, _ = passes.filled(order)
        arrays = table.weights.parents, words, table.chart
        count = sum(count_edges(*arrays, some, found) for some in batches(items))
        megabytes = count * _BYTES_PER_HYPEREDGE / limits.MEGABYTE
        limits.MEMORY.check(megabytes, f"a chart of {count:,} hyperedges", passes.max_memory)
        numbers = np.zeros(table.ends[-1], np.int32)
        numbers[table.places(items)] = np.arange(1, len(items) + 1)
        graph, labels = (
            Graph(np.zeros(len(items) + 2, np.int64), *np.empty((2, count), np.int32)),
            np.empty(count, np.int32),
        )
        for some in batches(items):
            _write_edges(*arrays, some, found, numbers, graph, labels)
        self._axioms = [axiom for entry in passes.sentence.entries_by_width for axiom in entry.axioms]
        logweights = np.concatenate(
            [[0.0], passes.shape.logweight, [axiom.logweight for axiom in self._axioms]]
        )
        super().__init__(graph, labels, logweights, numbers[table.chart.rows[-1, passes.start]])

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        return self._chart.constituents(self._chart_items[numbers - 1])

    def _rule(self, label: int) -> Hashable:
        productions = self._chart.passes.shape.productions
        return (
            productions[label - 1].rule
            if label <= len(productions)
            else self._axioms[label - len(productions) - 1].rule
        )


@kernel
def _write_edges(
    parents: Parents,
    words: Words,
    chart: Rows,
    items: Array,
    found: Array,
    numbers: Array,
    graph: Graph,
    labels: Array,
) -> None:
    """`numbers` has each item's number where the chart has its value."""
    rows = chart.rows
    for item in items:
        start, width = item.start, item.width
        number = numbers[rows[width, item.symbol] + start]
        at = graph.first[number]
        for edge in range(edges(parents, words, chart, item.symbol, start, width, found)):
            production, split = found[edge].production, found[edge].split
            graph.left[at] = graph.right[at] = NOTHING
            if production == AXIOM:
                labels[at] = 1 + len(parents.left) + axioms_of(words, len(rows) - 1, start, width)[0] + split
            else:
                labels[at] = 1 + production
                if parents.left[production] >= 0:
                    graph.left[at] = numbers[rows[split, parents.left[production]] + start]
                if parents.right[production] >= 0:
                    graph.right[at] = numbers[rows[width - split, parents.right[production]] + start + split]
            at += 1
        graph.first[number + 1] = at
