"""Running the two kernels over a sentence, and the hypergraph that they leave."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from deduce import limits
from deduce.backends.arrays.expansion import ANTECEDENTS, WEIGHT, Hiding
from deduce.backends.arrays.graph import NO_LABEL, NOTHING, grouped
from deduce.backends.arrays.hypergraph import ArrayHypergraph
from deduce.backends.earley import recognizer
from deduce.backends.earley.extraction import PROGRESS, Extracted, extract
from deduce.backends.earley.grammar import NumberedGrammar
from deduce.backends.earley.recognizer import ROOT, Given, Tables
from deduce.core.edges import FlatDerivation, Hyperedge
from deduce.core.hypergraph import DeadEnd
from deduce.core.items import Item
from deduce.core.orders import RANKING
from deduce.errors import LimitError
from deduce.grammar.analysis import reached_from
from deduce.grammar.arrays import Array
from deduce.grammar.lexicon import Axiom
from deduce.grammar.sentence import Sentence
from deduce.semirings import VITERBI

_GROWING = ("predictions", "uses", "tops", "completions")
_BYTES_PER_HYPEREDGE, _BYTES_PER_ITEM = 40, 80  # with their values, and their order
_MOST_BYTES_PER_POSITION = 50_000  # of a chart that grows in step with its input
_MARGIN = 4  # the forest is still to come
_MOST_ROWS = 2**31 - 1
_GOAL = 1


class EarleyChart(ArrayHypergraph):
    """The items of a sentence that are part of a parse. Labels number its distinct axioms, and then the productions."""

    def __init__(
        self,
        grammar: NumberedGrammar,
        sentence: Sentence,
        max_memory: int | None,
        most_repeats: float = math.inf,
    ) -> None:
        self._grammar, (self._axioms, given) = grammar, _input(grammar, sentence)
        self._first_production = first_label = NO_LABEL + 1 + len(self._axioms)
        run = _Run(grammar, given, max_memory)
        run.recognize(most_repeats)
        self._dead_end = None if run.has_parse else run.dead_end()
        items, edges = _with_empty_items(grammar, *run.extract(), first_label)
        del run
        graph, labels = grouped([edges], len(items))
        logweights = np.array(
            [0.0, *(a.logweight for a in self._axioms), *(p.logweight for p in grammar.productions)]
        )
        hiding = Hiding(np.zeros(len(items), bool), np.empty((0, 2), np.int32), items)
        super().__init__(graph, labels, logweights, NOTHING if self._dead_end else _GOAL, hiding)

    def dead_end(self) -> DeadEnd | None:
        return self._dead_end

    def flat_best(self) -> FlatDerivation | None:
        if math.isinf(total := self.total(RANKING)) or (steps := self._best_steps()) is None:
            return None
        steps, places = np.concatenate([steps[:1] * 0, steps]), np.zeros(self._size, np.int32)
        places[steps[:, -1]] = np.arange(len(steps))
        columns = *self._hiding.arguments[steps[:, -1]].T, *places[steps[:, ANTECEDENTS:-1]].T
        symbol, start, end, left, right = (np.ascontiguousarray(own).data for own in columns)
        logweight = self.total(VITERBI) if self._logweights.any() else total
        labels = steps[:, WEIGHT].copy()
        return FlatDerivation(
            symbol,
            start,
            end,
            left,
            right,
            self._grammar.symbols,
            logweight,
            lambda step: self._rule(labels.item(step)),
        )

    def choice_points(self) -> Iterable[Item]:
        """Items of one symbol that differ only in how far they reach beyond their splits make the same choice."""
        (first, left, _), items = self._graph, self._hiding.arguments
        numbers, starts = np.flatnonzero(np.diff(first) > 1), first[NOTHING + 1 : -1]
        if not len(numbers):
            return ()
        splits, labels = (
            [extreme.reduceat(own, starts)[numbers - 1] for extreme in (np.minimum, np.maximum)]
            for own in (items[left, 2], self._labels)
        )
        spans = items[numbers, 1:].T * (labels[0] != labels[1])
        keys = np.array([*splits, *labels, *spans])
        keys = keys[:, order := np.lexsort(keys)]
        return self._items_at(numbers[order[np.append(True, (keys[:, 1:] != keys[:, :-1]).any(0))]])

    def users(self) -> Callable[[Item], tuple[Item, Hyperedge] | None]:
        (first, left, right), edges = self._graph, np.full(self._size, -1)
        edges[left] = edges[right] = np.arange(len(left))

        def user(item: Item) -> tuple[Item, Hyperedge] | None:
            if (edge := edges.item(self._numbers[item])) < 0:
                return None
            row = [self._labels.item(edge)] * 2 + [left.item(edge), right.item(edge)]
            return self._item(int(first.searchsorted(edge, "right")) - 1), self._edge(row)

        return user

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        return self._grammar.items(self._hiding.arguments[numbers])

    def _rule(self, label: int) -> Hashable:
        if label < self._first_production:
            return self._axioms[label - NO_LABEL - 1].rule
        return self._grammar.productions[label - self._first_production].rule

    def _inference(self, label: int, antecedents: int) -> str:
        index = label - self._first_production
        return "axiom" if index < 0 else self._grammar.productions[index].inference


def _input(grammar: NumberedGrammar, sentence: Sentence) -> tuple[list[Axiom], Given]:
    """The distinct axioms of a sentence, and what the kernels read."""
    distinct, length = sentence.distinct_entries, len(sentence)
    listed = [axiom for entry in distinct for axiom in entry.axioms]
    numbers = {entry: number for number, entry in enumerate(distinct)}
    entries = np.array(list(map(numbers.__getitem__, (*sentence.entries, *sentence.wide.values()))), int)
    spans = np.concatenate(
        [np.arange(length)[:, None] + [0, 1], np.array(list(sentence.wide), int).reshape(-1, 2)]
    )
    by_start = spans[:, 0].argsort(kind="stable")
    entries, spans = entries[by_start], spans[by_start]

    sizes = np.array([len(entry.axioms) for entry in distinct], int)
    counts = sizes[entries]
    which = np.arange(counts.sum()) + np.repeat(
        (sizes.cumsum() - sizes)[entries] - (counts.cumsum() - counts), counts
    )
    axioms = np.zeros(len(which), recognizer.AXIOM)
    axioms["symbol"] = np.array([grammar.numbers[axiom.symbol] for axiom in listed], int)[which]
    axioms["label"] = NO_LABEL + 1 + which
    starts, ends = (np.repeat(column, counts) for column in spans.T)
    endings, positions = ends.argsort(kind="stable"), np.arange(length + 2)

    corners = grammar.corners.copy()
    corners["label"] += NO_LABEL + 1 + len(listed)
    return listed, Given(
        start=grammar.numbers[sentence.grammar.start],
        first_corner=grammar.first_corner,
        corners=corners,
        first_axiom=np.searchsorted(starts, positions),
        axioms=axioms,
        first_ending=np.searchsorted(ends[endings], positions),
        endings=endings,
    )


def _with_room(table: Array, used: int, more: int) -> Array:
    """A table with so many free rows. Rows take no memory until they are written."""
    if used + more <= len(table):
        return table
    if used + more > _MOST_ROWS:
        raise LimitError(f"the compiled engine holds at most {_MOST_ROWS:,} items")
    longer = np.empty((min(2 * used + more, _MOST_ROWS), *table.shape[1:]), table.dtype)
    longer[:used] = table[:used]
    return longer


class _Run:
    """The kernels' tables, which grow as they must, under the limits of time and memory."""

    def __init__(self, grammar: NumberedGrammar, given: Given, max_memory: int | None) -> None:
        self._grammar, self._given, self._max_memory = grammar, given, max_memory
        self._length = len(given.first_axiom) - 2
        state, symbols = np.zeros(1, recognizer.STATE), np.zeros(len(grammar.symbols), recognizer.SYMBOL)
        for name in (*_GROWING, "with_tops"):
            state[name] = 1
        symbols["begins_at"], rows = -1, 4 * self._length + 1024
        self._tables = Tables(
            predictions=np.empty(rows, recognizer.PREDICTION),
            uses=np.empty(rows, recognizer.USE),
            tops=np.empty(rows, np.int32),
            completions=np.empty(rows, recognizer.COMPLETION),
            first_completion=np.ones(self._length + 2, np.int64),
            symbols=symbols,
            next_corner=np.zeros(len(given.corners), np.int32),
            stack=np.empty(len(symbols) + 1, np.int32),
            state=state,
        )

    def _state(self, name: str) -> int:
        count: int = self._tables.state[name].item()
        return count

    def recognize(self, most_repeats: float) -> None:
        """Repeats are what makes the time cubic. Past `most_repeats`, it gives up."""
        while not recognizer.recognize(self._given, self._tables) and self._state("repeats") <= most_repeats:
            limits.check_time()
            self._check_memory(self._state("repeats"), 0, self._state("position"))
            predictions = self._state("predictions")
            more = len(self._tables.symbols), self._state("new_uses"), predictions, predictions
            for name, table, rows in zip(_GROWING, self._tables, more):
                self._tables = self._tables._replace(**{name: _with_room(table, self._state(name), rows)})
        if self._state("repeats") > most_repeats:
            raise LimitError("the input is too ambiguous to be parsed from left to right")

    def _check_memory(self, hyperedges: int, items: int, positions: int) -> None:
        """A refusal says how much the whole would take, or that it grows too fast for more memory to help."""
        tables = sum(self._state(name) * table.itemsize for name, table in zip(_GROWING, self._tables))
        megabytes = (tables + hyperedges * _BYTES_PER_HYPEREDGE + items * _BYTES_PER_ITEM) / limits.MEGABYTE
        if megabytes <= (limit := limits.MEMORY.value(self._max_memory)):
            return
        share = min((positions + 1) / (self._length + 1), 1)
        subject = f"the chart passed the memory limit of {limit:,} MB after {share:.0%} of the input"
        if megabytes * limits.MEGABYTE < _MOST_BYTES_PER_POSITION * positions:
            raise LimitError(f"{subject}; try --max-memory {math.ceil(_MARGIN * megabytes / share)}")
        raise LimitError(
            f"{subject}, and grows far faster than the input, as it does under a very ambiguous grammar;"
            " deduce check shows why, and --max-memory raises the limit"
        )

    def _completions(self, position: int) -> Array:
        first, stop = self._tables.first_completion[position : position + 2]
        return self._tables.completions[first:stop]

    def _can_end_at(self, position: int) -> bool:
        if not position:
            return self._given.start in self._grammar.empty
        return ROOT in self._completions(position)["prediction"]

    @property
    def has_parse(self) -> bool:
        return self._can_end_at(self._length)

    def dead_end(self) -> DeadEnd:
        tables, given = self._tables, self._given
        position = int(np.flatnonzero(np.diff(tables.first_completion)).max(initial=0))
        wanted = set() if position else {given.start}
        for use in tables.predictions["left_use"][self._completions(position)["prediction"]].tolist():
            while use:
                use, _, corner, _ = tables.uses[use].item()
                wanted.add(given.corners["sibling"].item(corner))
        symbols = {self._grammar.symbols[n] for n in reached_from(wanted, self._grammar.left_corners())}
        return DeadEnd(position, symbols, self._can_end_at(position))

    def extract(self) -> tuple[Array, Array]:
        """The useful items that have words, or else the goal alone, and their hyperedges."""
        given, progress = self._given, np.zeros(1, PROGRESS)
        items = np.array([(0, 0, 0), (given.start, 0, self._length)], np.int32)
        found = Extracted(
            items, np.empty((0, 4), np.int32), np.empty(self._state("predictions"), np.int32), progress
        )
        if not (self.has_parse and self._length):
            return items[: 1 + self.has_parse], found.edges
        last = self._completions(self._length)
        last["item_number"][last["prediction"] == ROOT] = _GOAL
        progress["position"], progress["items"] = self._length + 1, _GOAL + 1
        room = max(self._state("most_new_uses"), int(np.diff(given.first_ending).max()))
        while not extract(given, self._tables, found, room):
            limits.check_time()
            _, item_count, edge_count, *_ = progress[0].item()
            self._check_memory(edge_count, item_count, self._length)
            found = found._replace(
                items=_with_room(found.items, item_count, 2 * room),
                edges=_with_room(found.edges, edge_count, room),
            )
        return found.items[: progress["items"].item()], found.edges[: progress["edges"].item()]


def _with_empty_items(
    grammar: NumberedGrammar, items: Array, edges: Array, first_label: int
) -> tuple[Array, Array]:
    """Add the items that have no words. They depend on the grammar alone, so they are the same at every position."""
    rows, sides = np.nonzero(edges[:, 1:3] < 0)
    symbols, positions = ~edges[rows, 1 + sides], items[edges[rows, 0], 1 + sides]
    if len(items) > _GOAL and not len(edges):  # the goal itself is empty
        wanted, items = {items.item(_GOAL, 0): np.zeros(1, np.int32)}, items[:_GOAL]
    else:
        wanted = {symbol: np.unique(positions[symbols == symbol]) for symbol in np.unique(symbols).tolist()}
    below = {
        symbol: [child for index in indexes for child in grammar.productions[index].children]
        for symbol, indexes in grammar.empty.items()
    }
    parts = defaultdict(list, {symbol: [] for symbol in wanted})
    for symbol, own in wanted.items():
        for beneath in sorted(reached_from([symbol], below)):
            parts[beneath].append(own)
    places = {symbol: np.unique(np.concatenate(own)) for symbol, own in parts.items()}
    firsts = dict(zip(places, np.cumsum([len(items), *map(len, places.values())]).tolist()))

    def numbers(symbol: int, at: Array) -> Array:
        return np.asarray(firsts[symbol] + np.searchsorted(places[symbol], at))

    for symbol in wanted:
        is_own = symbols == symbol
        edges[rows[is_own], 1 + sides[is_own]] = numbers(symbol, positions[is_own])
    all_items, all_edges = [items], [edges]
    for symbol, own in places.items():
        all_items.append(np.column_stack([np.full(len(own), symbol), own, own]))
        for index in grammar.empty[symbol]:
            block = np.zeros((len(own), 4), np.int32)
            for column, part in enumerate([symbol, *grammar.productions[index].children]):
                block[:, column] = numbers(part, own)
            block[:, 3] = first_label + index
            all_edges.append(block)
    return np.concatenate(all_items, dtype=np.int32), np.concatenate(all_edges)
