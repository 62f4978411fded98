"""A compiled chart as a hypergraph. Hyperedges are far too many to store, so it finds them when asked."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from deduce.backends.cky.arrays.layout import Parents, Rows, Words
from deduce.backends.cky.derivations import backtrace
from deduce.backends.cky.derivations.rescoring import rescored_steps, steps_from_sums
from deduce.backends.cky.derivations.values import KernelValues, batches, is_numeric
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.backends.jit.semirings import SumProduct
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, SpanVectors, Stats
from deduce.core.items import Constituent, Item
from deduce.core.orders import RANKING, SHORTEST, Order
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.rules.base import ANY_LABEL, Outline
from deduce.rules.cky import INFERENCES
from deduce.rules.constraints import Constraints, requiring
from deduce.semirings import ENTROPY, INSIDE, VITERBI, Semiring, is_compiled

T = TypeVar("T")
STEPS_PER_WORD = 16


class CompiledChart(KernelValues):
    def __init__(self, passes: Passes, built: int = 0) -> None:
        """`built` is how many items a pruned search made, those that it then dropped included."""
        super().__init__(passes)
        self._built, self._is_proved = built, False

    def _arrays(self, order: Order) -> tuple[Parents, Words, Rows]:
        table, _, words, _ = self.passes.filled(order)
        return table.weights.parents, words, table.chart

    @cached_property
    def _found(self) -> Array:
        """A buffer for all the hyperedges of any one item."""
        sentence = self.passes.sentence
        axioms = max(len(entry.axioms) for entry in sentence.distinct_entries) if sentence.is_lattice else 1
        return np.empty(self.passes.shape.most_productions * (self.goal.end + 1) + axioms, backtrace.EDGE)

    def _find(self, order: Order, item: Constituent) -> Array:
        symbol, width = self.passes.shape.numbers[item.symbol], item.end - item.start
        return self._found[: backtrace.edges(*self._arrays(order), symbol, item.start, width, self._found)]

    def _edge(self, start: int, end: int, production: int, split: int) -> Hyperedge:
        if production == backtrace.AXIOM:
            return Hyperedge((), *self.passes.sentence.entry(start, end).axioms[split][1:])
        _, children, logweight, rule = self.passes.shape.productions[production]
        if len(children) == 2:
            antecedents = (
                Constituent(children[0], start, start + split),
                Constituent(children[1], start + split, end),
            )
            return Hyperedge(antecedents, logweight, rule, "binary")
        return Hyperedge(
            tuple(Constituent(c, start, end) for c in children), logweight, rule, INFERENCES[len(children)]
        )

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        if self.inside(self.support)(item) == -math.inf:
            return ()
        found = self._find(self.support, item).tolist()
        return [self._edge(item.start, item.end, production, split) for production, split, _ in found]

    def edges_within(self, item: Item, outline: Callable[[int, int], Outline]) -> Sequence[Hyperedge]:
        """An item's hyperedges that fit the outline and weigh more than 0."""
        (numbers, shown), (_, start, end) = self.passes.sentence.grammar.derived(_label_numbers), item
        wanted = np.full((end - start + 1, 2), backtrace.NO_SPLIT)
        for split, (left, right) in outline(start, end).items():
            wanted[split - start] = numbers.get(left, backtrace.HIDDEN), numbers.get(right, backtrace.HIDDEN)
        parents, count = self._arrays(RANKING)[0], len(self._find(RANKING, item))
        count = backtrace.keep_fitting(parents.left, parents.right, shown, wanted, self._found, count)
        return [
            self._edge(start, end, production, split) for production, split, _ in self._found[:count].tolist()
        ]

    def bracketings(self) -> SpanVectors | None:
        from deduce.backends.cky.derivations.bracketings import Bracketings

        passes = self.passes
        if passes.any_mask or passes.sentence.is_lattice or len(passes.shape.nullable) or not self.goal.end:
            return None
        inside = passes.filled(INSIDE)
        return (
            Bracketings(inside, passes.sentence)
            if isinstance(inside.table.weights.arithmetic, SumProduct)
            else None
        )

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        found = self._find(order, item).copy()
        scores = found["score"]
        for _ in range(len(found)):  # few are ever asked for, so this beats sorting
            production, split, score = found.item(best := scores.argmax())
            yield score, self._edge(item.start, item.end, production, split)
            scores[best] = -math.inf

    @cached_property
    def _best_steps(self) -> Array | None:
        """The best derivation's steps, or None if the kernels cannot find them."""
        if RANKING not in self.passes.done:
            steps = steps_from_sums(self.passes) if INSIDE in self.passes.done else None
            if steps is not None or (steps := rescored_steps(self.passes, self._found)) is not None:
                self._is_proved = True
                return steps
        if math.isinf(self.total(RANKING)):
            return None
        steps = np.empty(STEPS_PER_WORD * (self.goal.end + 1) + 1, backtrace.STEP)
        size = backtrace.best_steps(*self._arrays(RANKING), self.passes.start, self._found, steps)
        return steps[:size] if size else None

    def proved(self) -> bool:
        return self._is_proved or super().proved()

    def best(self) -> Derivation | None:
        """The first of `derivations`, with the search for it left to the kernels."""
        if self._best_steps is None:
            return super().best()
        symbols, productions = self.passes.shape.symbols, self.passes.shape.productions
        built: list[Derivation] = []
        taken = 0  # read backwards, children come before their parents and in the same order
        for symbol, start, width, production, split in self._best_steps[::-1].tolist():
            children: list[Derivation] = []
            if production == backtrace.AXIOM:
                edge = self._edge(start, start + width, production, split)
            else:
                _, below, logweight, rule = productions[production]
                children, taken = built[taken : taken + len(below)][::-1], taken + len(below)
                edge = Hyperedge(
                    tuple([child.item for child in children]), logweight, rule, INFERENCES[len(below)]
                )
            built.append(Derivation(Constituent(symbols[symbol], start, start + width), edge, children))
        return built[-1]

    def total(self, semiring: Semiring[T]) -> T:
        if semiring is ENTROPY and (value := self._entropy()):
            return cast(T, value)
        return (
            self._unfolded.total(semiring)
            if is_compiled(semiring) and self.proved()
            else super().total(semiring)
        )

    def _entropy(self) -> tuple[float, float] | None:
        """The total less the mean log weight, unless that difference would lose its digits."""
        from deduce.backends.cky.derivations.counts import mean_logweight

        if (
            self.has_zero_weights()
            or len(self.passes.shape.nullable)
            or math.isinf(total := self.total(INSIDE))
        ):
            return None
        mean = mean_logweight(self.passes)
        return (
            (total, (total - mean) / math.log(2))
            if mean is not None and total - mean > 1e-4 * abs(total) + 1e-4
            else None
        )

    @cached_property
    def _unfolded(self) -> Hypergraph:
        from deduce.backends.cky.derivations.unfolding import UnfoldedChart

        return UnfoldedChart(self, *self._useful(), self._found)

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        return super().outside(semiring) if self.has_zero_weights() else self.contexts(semiring)

    def contexts(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        numeric: Any = RANKING if semiring is VITERBI else semiring
        if not is_numeric(numeric) or math.isinf(total := self.total(numeric)):
            return super().outside(semiring)
        table, numbers = self.passes.outside(numeric), self.passes.shape.numbers
        return lambda item: cast(T, table.log(numbers[item.symbol], item.start, item.end) + total)

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        table = self.marginal_table(semiring)
        items = table.items(floor)
        return dict(zip(self.constituents(items), table.logs(items).tolist()))

    def expected_counts(self) -> dict[Hashable, float]:
        return summed_counts([self])

    def above(self, floor: float, semiring: Semiring[float] = INSIDE) -> Hypergraph:
        mask = self.marginal_table(semiring).mask(floor=floor)
        return CompiledChart(Passes(self.passes.sentence, self.passes.max_memory, mask))

    def _useful(self) -> tuple[Order, Array]:
        """The items that are part of a parse, and an order in which all their hyperedges score."""
        order = SHORTEST if self.total(self.support) == math.inf else self.support
        return order, self.passes.marginals(order).items()

    def useful_items(self) -> Iterable[Item]:
        return self.constituents(self._useful()[1])

    def size(self) -> tuple[int, int]:
        order, useful = self._useful()
        arrays = self._arrays(order)
        return len(useful), sum(
            backtrace.count_edges(*arrays, items, self._found) for items in batches(useful)
        )

    def work(self) -> Stats:
        shape = self.passes.shape
        table, pairs, words, _ = self.passes.filled(self.support)
        items = table.items()
        axioms = len(words.symbol) + len(shape.binarized.empty) * (self.goal.end + 1)
        unary = np.bincount(shape.unary.child, minlength=len(shape.symbols))[items["symbol"]].sum()
        binary = backtrace.count_binary_edges(
            table.weights.pairs if self.passes.sentence.whole else pairs, table.chart
        )
        return Stats(max(self._built, len(items)), len(items), axioms + int(unary) + binary)


def summed_counts(charts: Iterable[CompiledChart]) -> dict[Hashable, float]:
    from deduce.backends.cky.derivations.counts import Tally

    tally = None
    for chart in charts:
        chart.finite_total(INSIDE)
        tally = tally or Tally(chart.passes.shape)
        tally.add(chart.passes)
    return tally.counts() if tally else {}


def _label_numbers(grammar: Grammar) -> tuple[dict[object, int], Array]:
    """A number for each label, and that of each symbol's."""
    labels = list(map(grammar.label, grammar.binarized.symbols))
    numbers: dict[object, int] = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    numbers |= {None: backtrace.HIDDEN, ANY_LABEL: backtrace.ANY}
    return numbers, np.array([numbers[label] for label in labels])


class WithRequiredSpans(KernelValues):
    """The parses of a compiled chart that have the required spans."""

    def __init__(self, loose: CompiledChart, constraints: Constraints) -> None:
        """No item of `loose` crosses a required span."""
        passes = loose.passes
        super().__init__(Passes(passes.sentence, passes.max_memory, passes.mask, constraints))
        self._edges = requiring(loose.edges, constraints)

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        score = self.inside(self.support)
        return [edge for edge in self._edges(item) if -math.inf not in map(score, edge.antecedents)]
