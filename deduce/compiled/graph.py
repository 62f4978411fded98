"""A compiled chart as a hypergraph. Hyperedges are far too many to store, so it finds them when asked."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from deduce.compiled import backtrace
from deduce.compiled.lanes import LANES
from deduce.compiled.layout import Array, Mask, Parents, Words
from deduce.compiled.passes import Passes
from deduce.compiled.table import NO_MASK, Table
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.edges import RANKING, Derivation, Hyperedge, Item
from deduce.hypergraph.graph import Hypergraph
from deduce.rules.base import Constituent
from deduce.rules.constraints import Constraints, Needing, requiring
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, LOG_COUNT, VITERBI, Semiring

T = TypeVar("T")
_NUMERIC = (RANKING, INSIDE, LOG_COUNT)
_INFERENCES = ("axiom", "unary", "binary")
_STEPS_PER_WORD = 16


class _Valued(Hypergraph):
    """Inside values from the kernels, for the semirings that they know."""

    def __init__(self, passes: Passes) -> None:
        super().__init__(Constituent(passes.sentence.grammar.start, 0, len(passes.sentence)))
        self.passes = passes

    def inside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        if semiring not in _NUMERIC:
            return super().inside(semiring)
        table, numbers = self.passes.inside(cast(Any, semiring)), self.passes.tables.numbers
        below = self.passes.cells.get(id(semiring))

        def value(item: Item) -> Any:
            if below and isinstance(item, Needing):
                symbol, start, end = item.item
                return below.below[start, end].get((numbers[symbol], item.needs), -math.inf)
            return table.log(numbers[item.symbol], item.start, item.end)

        return value

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        return self.inside(semiring) if semiring in _NUMERIC else super().values_of(items, semiring)

    def total(self, semiring: Semiring[T]) -> T:
        value: Any
        if semiring is COUNTING:
            value = self.passes.count()
        elif semiring is BOOLEAN:
            value = self.total(self._cheapest()) > -math.inf
        elif semiring is VITERBI and math.isinf(score := self.total(RANKING)):
            value = score
        elif semiring is VITERBI:
            value = cast(Derivation, self.best()).logweight
        else:
            value = super().total(semiring)
        return cast(T, value)

    def _cheapest(self) -> Any:
        """A semiring whose chart holds every item, and if possible is there already."""
        return LOG_COUNT if id(LOG_COUNT) in self.passes.filled else RANKING

    def _constituents(self, items: Array) -> list[Constituent]:
        symbols = self.passes.tables.symbols
        return [Constituent(symbols[symbol], start, start + width) for symbol, start, width in items.tolist()]

    def items(self) -> Iterable[Item]:
        return self._constituents(self.passes.inside(self._cheapest()).items())

    def named_items(self) -> Iterable[Item]:
        items = self.passes.inside(self._cheapest()).items()
        return self._constituents(items[self.passes.tables.named[items[:, 0]]])


class CompiledChart(_Valued):
    def __init__(self, passes: Passes, keeps_alive: object = None) -> None:
        super().__init__(passes)
        self._mask_owner = keeps_alive

    @cached_property
    def _best(self) -> tuple[Parents, Words, Any]:
        table = self.passes.inside(RANKING)
        return table.weights.parents, self.passes.words(table.weights), table.chart

    @cached_property
    def _buffers(self) -> tuple[Array, Array]:
        room = self.passes.tables.most_productions * (self.goal.end + 1) + 1
        return np.empty((room, 2), np.int32), np.empty(room)

    def _find(self, item: Constituent) -> tuple[Array, Array]:
        found, scores = self._buffers
        symbol = self.passes.tables.numbers[item.symbol]
        count = backtrace.edges(*self._best, symbol, item.start, item.end - item.start, found, scores)
        return found[:count], scores[:count]

    def _edge(self, start: int, end: int, production: int, split: int) -> Hyperedge:
        if production == backtrace.AXIOM:
            rules = self.passes.sentence.entries[start].rules
            return (
                Hyperedge((), rules[split].logweight, rules[split]) if split < len(rules) else Hyperedge(())
            )
        _, children, logweight, rule = self.passes.tables.productions[production]
        if len(children) == 2:
            antecedents = (
                Constituent(children[0], start, start + split),
                Constituent(children[1], start + split, end),
            )
            return Hyperedge(antecedents, logweight, rule, "binary")
        return Hyperedge(
            tuple(Constituent(c, start, end) for c in children), logweight, rule, _INFERENCES[len(children)]
        )

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        if self.inside(RANKING)(item) == -math.inf:
            return ()
        return [self._edge(item.start, item.end, *edge) for edge in self._find(item)[0].tolist()]

    def ranked(self, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        found, scores = self._find(item)
        found, scores = found.copy(), scores.copy()
        for _ in range(len(scores)):  # few are ever asked for, so this beats sorting
            best = scores.argmax()
            yield (
                scores.item(best),
                self._edge(item.start, item.end, found.item(best, 0), found.item(best, 1)),
            )
            scores[best] = -math.inf

    def best(self) -> Derivation | None:
        """The first of `derivations`, with the search for it left to a kernel."""
        if math.isinf(self.total(RANKING)):
            return super().best()
        steps = np.empty((_STEPS_PER_WORD * (self.goal.end + 1), 5), np.int32)
        size = backtrace.best_steps(*self._best, self.passes.goal[0], *self._buffers, steps)
        if not size:
            return super().best()
        symbols, productions = self.passes.tables.symbols, self.passes.tables.productions
        built: list[Derivation] = []
        taken = 0  # read backwards, children come before their parents and in the same order
        for symbol, start, width, production, split in steps[size - 1 :: -1].tolist():
            children: list[Derivation] = []
            if production == backtrace.AXIOM:
                edge = self._edge(start, start + width, production, split)
            else:
                _, below, logweight, rule = productions[production]
                children, taken = built[taken : taken + len(below)][::-1], taken + len(below)
                edge = Hyperedge(
                    tuple([child.item for child in children]), logweight, rule, _INFERENCES[len(below)]
                )
            built.append(Derivation(Constituent(symbols[symbol], start, start + width), edge, children))
        return built[-1]

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        numeric: Any = RANKING if semiring is VITERBI else semiring
        if numeric not in _NUMERIC or math.isinf(total := self.total(numeric)):
            return super().outside(semiring)
        table, numbers = self.passes.outside(numeric), self.passes.tables.numbers
        return lambda item: table.log(numbers[item.symbol], item.start, item.end) + total

    def marginal_table(self, semiring: Semiring[float]) -> Table:
        numeric = RANKING if semiring is VITERBI else semiring
        self.finite_total(numeric)
        return self.passes.marginals(numeric)

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        table = self.marginal_table(semiring)
        items = table.items(floor)
        return dict(zip(self._constituents(items), table.logs(items).tolist()))

    def expected_counts(self) -> dict[Hashable, float]:
        posteriors, inside = self.marginal_table(INSIDE), self.passes.inside(INSIDE)
        items, everything, logs = posteriors.items(), inside.items(), inside.like(-math.inf)
        logs.chart.values[inside.chart.rows[everything[:, 2], everything[:, 0]] + everything[:, 1]] = (
            inside.logs(everything)
        )
        productions = self.passes.tables.productions
        parents = inside.weights.parents._replace(weight=np.array([p.logweight for p in productions], float))
        uses, shares = np.zeros(len(productions)), np.exp(posteriors.logs(items))
        backtrace.share_out(parents, self._best[1], logs.chart, items, shares, *self._buffers, uses)
        counts: dict[Hashable, float] = {
            p.rule: use for p, use in zip(productions, uses.tolist()) if p.rule and use
        }
        for start, entry in enumerate(self.passes.sentence.entries):
            for rule in entry.rules:
                item = self.passes.tables.numbers[rule.lhs], start, start + 1
                if (posterior := posteriors.log(*item)) > -math.inf and rule.weight:
                    counts[rule] = counts.get(rule, 0.0) + math.exp(
                        posterior + rule.logweight - inside.log(*item)
                    )
        return counts

    def above(self, floor: float) -> Hypergraph:
        posteriors = self.marginal_table(INSIDE)
        passes = Passes(self.passes.sentence, self.passes.max_memory, posteriors.mask(floor=floor))
        return CompiledChart(passes, keeps_alive=posteriors)

    def useful_items(self) -> Iterable[Item]:
        if math.isinf(self.total(RANKING)):
            return super().useful_items()
        return self._constituents(self.passes.marginals(RANKING).items())

    def size(self) -> tuple[int, int]:
        if math.isinf(self.total(RANKING)):
            return super().size()
        items = self.passes.marginals(RANKING).items()
        return len(items), backtrace.share_out(*self._best, items, np.empty(0), *self._buffers, np.empty(0))

    def work(self) -> tuple[int, int]:
        """The items of the whole chart, and the hyperedges that they give rise to."""
        tables, table = self.passes.tables, self.passes.inside(RANKING)
        items = table.items()
        unary = np.bincount(
            tables.left[(tables.left >= 0) & (tables.right < 0)], minlength=len(tables.symbols)
        )
        axioms = len(self._best[1].symbol) + len(tables.binarized.empty) * (self.goal.end + 1)
        pairs = table.weights.pairs if self.passes.whole else self.passes.pairs(table.weights)
        binary = backtrace.count_binary_edges(pairs, table.chart)
        return len(items), axioms + int(unary[items[:, 0]].sum()) + binary


class WithRequiredSpans(_Valued):
    """The parses of a chart that have the required spans, none of which its items cross."""

    def __init__(self, loose: CompiledChart, constraints: Constraints) -> None:
        passes = loose.passes
        super().__init__(Passes(passes.sentence, passes.max_memory, passes.mask, constraints.needs()))
        self._edges = requiring(loose.edges, self.passes.required, passes.sentence.grammar)

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        best = self.inside(RANKING)
        return [edge for edge in self._edges(item) if -math.inf not in map(best, edge.antecedents)]


def constraint_mask(sentence: Sentence, constraints: Constraints) -> Mask:
    """`Constraints.admits` as a mask, with a group for each label that it tells apart."""
    if not (constraints.require or constraints.forbid or constraints.only):
        return NO_MASK
    length, grammar = len(sentence), sentence.grammar
    named = [*constraints.forbid, *(constraints.only or ())]
    labels = [None, *dict.fromkeys(label for _, _, label in named if label), ""]
    shown = map(grammar.label, grammar.binarized.symbols)
    group = np.array(
        [labels.index(label) if label in labels else len(labels) - 1 for label in shown], np.int32
    )
    allowed = np.ones((length + 1, len(labels), length + LANES))
    allowed[:, 1:] = constraints.only is None
    width, start = np.arange(length + 1)[:, None], np.arange(length + LANES)
    end = start + width
    for left, right, _ in constraints.require:
        crossing = ((start < left) & (left < end) & (end < right)) | (
            (left < start) & (start < right) & (right < end)
        )
        allowed *= ~crossing[:, None, :]
    for left, right, _ in named:
        allowed[right - left, :, left] = [constraints.admits(label, left, right) for label in labels]
    rows = np.arange(0, allowed.size, length + LANES, dtype=np.uint32).reshape(allowed.shape[:2])
    return Mask(allowed.ravel(), rows, group, 0.0)
