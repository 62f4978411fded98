"""Parsing one word at a time, with exact prefix probabilities (Stolcke 1995; Jelinek and Lafferty 1991).

Beside the inside probabilities, each position has a prediction for every symbol: the total
probability of the words so far and of all the ways down to a node of that symbol that starts here.

    wanted[j][C]  = sum of predicted[i][A] * p(A -> B C) * inside[B, i, j]
    predicted[j]  = wanted[j], passed down through any number of left corners
    P(next is w)  = sum of predicted[j][T] * p(T -> w)

Left recursion, unary cycles and empty rules are summed by inverting two matrices once. Each word's
inside values are divided by its probability, so the prefix so far always has probability 1.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry, Projected
from deduce.grammar.rule import Rule, Symbol, Word
from deduce.grammar.statistics import Array, Arrays, warned_distribution
from deduce.parser import Parser
from deduce.semirings import INSIDE
from deduce.trees.tree import Tree

_SMALLEST_SAFE = 1e-90  # three such factors are still a normal float


class IncrementalParser:
    """Feed it words; ask what comes next. Surprisals are in bits."""

    def __init__(self, grammar: Grammar, max_memory: int | None = None) -> None:
        self._model = grammar.derived(_float_model)
        self._max_memory = max_memory
        self.words: list[str] = []
        self._chart = _Chart(self._model)

    def feed(self, word: str) -> float:
        """Take the next word and return its surprisal. One that cannot come next gives `inf`, and is not taken."""
        megabytes = 4 * (len(self.words) + 1) ** 2 * len(self._model.pair_left) / limits.MEGABYTE
        limits.MEMORY.check(megabytes, f"a chart of {megabytes:,.0f} MB", self._max_memory)
        entry = self._model.grammar.entry(word, len(self.words))
        probability = self._chart.probability(entry)
        if probability:
            self.words.append(word)
            self._chart.extend(entry, probability)
            if self._chart.is_fragile():
                self._start_again_in_decimals()
        return _bits(probability)

    def _start_again_in_decimals(self) -> None:
        """Some analysis has become too unlikely for a float, and a later word may need it."""
        self._model = _Model(self._model.grammar, Decimal)
        self._chart = _Chart(self._model)
        for position, word in enumerate(self.words):
            entry = self._model.grammar.entry(word, position)
            self._chart.extend(entry, self._chart.probability(entry))

    def end_surprisal(self) -> float:
        """The surprisal of the sentence stopping here."""
        return _bits(self._chart.complete)

    def next_words(self) -> dict[str | None, float]:
        """The probability of each word that can come next, likeliest first. None is the end of the sentence."""
        vocabulary, word, tag, weight = self._model.grammar.derived(_vocabulary)
        chances = np.bincount(word, self._chart.predicted.astype(float)[tag] * weight, len(vocabulary))
        found: dict[str | None, float] = {
            **dict(zip(vocabulary, chances.tolist())),
            None: float(self._chart.complete),
        }
        return {word: chance for word, chance in sorted(found.items(), key=lambda pair: -pair[1]) if chance}

    def best(self) -> Tree | None:
        """The likeliest analysis of the words so far. A constituent still to come is shown as `(NP?)`."""
        parse = self._model.grammar.derived(_prefix_parser).parse(self.words).best()
        return parse.tree if parse else None


def surprisals(grammar: Grammar, words: Sequence[str], max_memory: int | None = None) -> list[float]:
    """Of each word and then of the end. After a word that cannot come, they are undefined: NaN."""
    parser, bits = IncrementalParser(grammar, max_memory), []
    for word in words:
        bits.append(parser.feed(word))
        if bits[-1] == math.inf:
            return bits + [math.nan] * (len(words) + 1 - len(bits))
    return [*bits, parser.end_surprisal()]


def _bits(probability: Any) -> float:
    if isinstance(probability, Decimal) and probability:
        return max(0.0, float(-probability.ln()) / math.log(2))
    return max(0.0, -math.log2(probability)) if probability else math.inf


def _float_model(grammar: Grammar) -> "_Model":
    proper = warned_distribution(grammar)
    model = _Model(proper, float)
    return model if model.smallest > _SMALLEST_SAFE else _Model(proper, Decimal)


class _Sums:
    """Adds up terms by their targets, in floats or in decimals."""

    def __init__(self, targets: Array, size: int) -> None:
        self._targets, self._size = targets, size

    def __call__(self, terms: Array) -> Array:
        if terms.dtype != object:
            return np.asarray(np.bincount(self._targets, terms, self._size), float)
        sums: Array = np.zeros(self._size, object)
        np.add.at(sums, self._targets, terms)
        return sums


class _Closure:
    """x + M x + M M x + ..., for a sparse M. Only symbols that both get and give need the inverse."""

    def __init__(
        self, source: Array, target: Array, weight: Array, convert: Callable[[Array], Array]
    ) -> None:
        source, target, weight = source[weight > 0], target[weight > 0], weight[weight > 0]
        self._core = np.intersect1d(source, target)
        limits.MEMORY.check(
            24 * len(self._core) ** 2 / limits.MEGABYTE, "the grammar's table of left corners"
        )
        entering, leaving = np.isin(target, self._core), np.isin(source, self._core)
        matrix = np.zeros((len(self._core),) * 2)
        inner = entering & leaving
        np.add.at(
            matrix,
            (np.searchsorted(self._core, target[inner]), np.searchsorted(self._core, source[inner])),
            weight[inner],
        )
        self._inverse = convert(_star(matrix))
        self._in, self._out = (
            (source[steps], convert(weight[steps]), target[steps])
            for steps in (entering & ~leaving, ~entering)
        )
        self._to_core = _Sums(np.searchsorted(self._core, self._in[2]), len(self._core))
        self._sinks = np.unique(self._out[2])
        self._to_sinks = _Sums(np.searchsorted(self._sinks, self._out[2]), len(self._sinks))

    def __call__(self, values: Array) -> Array:
        values[self._core] = self._inverse @ (
            values[self._core] + self._to_core(values[self._in[0]] * self._in[1])
        )
        values[self._sinks] += self._to_sinks(values[self._out[0]] * self._out[1])
        return values


def _star(matrix: Array) -> Array:
    """(1 - M)^-1 by halves. Nothing is subtracted but on the diagonal, so zeros stay exactly zero."""
    if len(matrix) <= 1:
        return np.asarray(1 / np.maximum(1 - matrix, 1e-300))
    half = len(matrix) // 2
    first = _star(matrix[:half, :half])
    into, out_of = first @ matrix[:half, half:], matrix[half:, :half] @ first
    second = _star(matrix[half:, half:] + matrix[half:, :half] @ into)
    corner = into @ second
    return np.block([[first + corner @ out_of, corner], [second @ out_of, second]])


class _Model:
    def __init__(self, grammar: Grammar, number: type) -> None:
        self.grammar, self.number = grammar, number
        self.dtype = float if number is float else object
        binarized, arrays = grammar.binarized, grammar.derived(Arrays)
        self.size, self.start, self.pair, self.parent = (
            arrays.size,
            arrays.start,
            arrays.pair,
            arrays.parent[arrays.binary],
        )
        self.pair_left, self.pair_right = arrays.pair_left, arrays.pair_right
        weight, empty = np.exp(arrays.logweight), np.zeros(arrays.size + 1)
        for symbol, value in binarized.empty_values(INSIDE).items():
            empty[binarized.numbers[symbol]] = math.exp(value)
        self.weight, self.empty_sentence = self.convert(weight[arrays.binary]), number(empty[arrays.start])
        self.smallest = weight[weight > 0].min(initial=1.0)
        self.to_parents, self.to_pairs = _Sums(self.parent, self.size), _Sums(self.pair, len(self.pair_left))
        self.to_rights = _Sums(self.pair_right, self.size)

        chain_weight = np.exp(binarized.chain_values(INSIDE))
        self.close_up = _Closure(arrays.chain_child, arrays.chain_parent, chain_weight, self.convert)
        # A left corner is a first child, or a second child after an empty first one.
        first, second = arrays.left < self.size, arrays.binary
        self.close_down = _Closure(
            np.concatenate([arrays.parent[first], arrays.parent[second]]),
            np.concatenate([arrays.left[first], arrays.right[second]]),
            np.concatenate([weight[first], weight[second] * empty[arrays.left[second]]]),
            self.convert,
        )

    def convert(self, values: Array) -> Array:
        return values if self.number is float else np.asarray(np.frompyfunc(Decimal, 1, 1)(values), object)

    def axioms(self, entry: Entry) -> Array:
        values = np.zeros(self.size)
        for symbol, weight in _axioms(entry):
            values[self.grammar.binarized.numbers[symbol]] = weight
        return self.convert(values)


def _axioms(entry: Entry) -> list[tuple[Symbol, float]]:
    return [*((rule.lhs, rule.weight) for rule in entry.rules), *([(entry.word, 1.0)] if entry.word else [])]


class _Chart:
    def __init__(self, model: _Model) -> None:
        self._model = model
        self._as_left: list[
            list[tuple[int, Array]]
        ] = []  # by start: each end, and the left children's inside values
        self._pair_predictions: list[Array] = []
        self._least = 1.0
        self.complete = model.empty_sentence
        self.predicted = model.close_down(model.convert(np.eye(1, model.size, model.start)[0]))

    def probability(self, entry: Entry) -> Any:
        model = self._model
        numbers = model.grammar.binarized.numbers
        return sum(
            self.predicted[numbers[symbol]] * model.number(weight) for symbol, weight in _axioms(entry)
        )

    def extend(self, entry: Entry, probability: Any) -> None:
        model, end = self._model, len(self._as_left) + 1
        self._as_left.append([])
        self._pair_predictions.append(model.to_pairs(self.predicted[model.parent] * model.weight))
        as_right: dict[int, Array] = {}
        wanted = np.zeros(len(model.pair_left), model.dtype)
        for start in reversed(range(end)):
            limits.check_time()
            if start == end - 1:
                inside = model.axioms(entry) / probability
            else:
                pairs = np.zeros(len(model.pair_left), model.dtype)
                for split, lefts in self._as_left[start]:
                    if split in as_right:
                        pairs += lefts * as_right[split]
                inside = model.to_parents(pairs[model.pair] * model.weight)
            if self._watch(model.close_up(inside)):
                as_right[start], lefts = inside[model.pair_right], inside[model.pair_left]
                if lefts.any():
                    self._as_left[start].append((end, lefts))
                    wanted += self._pair_predictions[start] * lefts
        self.complete = inside[model.start]
        self.predicted = model.close_down(model.to_rights(wanted))
        self._watch(self.predicted)

    def _watch(self, values: Array) -> bool:
        """Note how far from 1 the values are. Returns whether any is above 0."""
        if self._model.number is not float:
            return bool(values.any())
        greatest = values.max()
        if greatest:
            self._least = min(self._least, 1 / greatest, np.where(values > 0, values, 1.0).min())
        return bool(greatest)

    def is_fragile(self) -> bool:
        return self._least < _SMALLEST_SAFE


def _vocabulary(grammar: Grammar) -> tuple[list[str], Array, Array, Array]:
    words = list(dict.fromkeys([*grammar.lexicon.words(), *grammar.inline_words]))
    numbers = grammar.binarized.numbers
    entries = (Entry(grammar.lexicon.rules_for(word), grammar.inline_words.get(word)) for word in words)
    table = np.array(
        [(i, numbers[s], w) for i, entry in enumerate(entries) for s, w in _axioms(entry)]
    ).reshape(-1, 3)
    return words, table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]


def _prefix_parser(grammar: Grammar) -> Parser:
    """A parser whose trees are beginnings of trees: `X…` holds the last word so far, and `X?` is yet to come."""
    labels = dict(grammar.labels)

    def variant(symbol: Symbol, mark: str, label: str | None) -> str:
        labels[f"{symbol} {mark}"] = label  # a space keeps the name apart from the grammar's own
        return f"{symbol} {mark}"

    def begun(symbol: Symbol) -> Symbol:
        return symbol if isinstance(symbol, Word) else variant(symbol, "…", grammar.label(symbol))

    def awaited(symbol: Symbol) -> str:
        label = str(symbol) if isinstance(symbol, Word) else grammar.label(symbol)
        return variant(symbol, "?", label and f"{label}?")

    def rules() -> Iterator[Rule]:
        for rule in grammar.phrasal:
            for last, symbol in enumerate(rule.rhs):
                rhs = [*rule.rhs[:last], begun(symbol), *map(awaited, rule.rhs[last + 1 :])]
                yield Rule(str(begun(rule.lhs)), rhs, rule.weight)
        for symbol in dict.fromkeys(symbol for rule in grammar.phrasal for symbol in rule.rhs[1:]):
            yield Rule(awaited(symbol), [])

    phrasal = [*grammar.phrasal, *rules()]
    lexicon = Projected(grammar.lexicon, {tag: [(tag, 1.0), (str(begun(tag)), 1.0)] for tag in grammar.tags})
    return Parser(Grammar._of(phrasal, lexicon, str(begun(grammar.start)), labels=labels))
