"""The incremental parser: surprisals by token and by word, and the best analysis of a sentence so far."""

import math
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import evolve

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.arrays import Array
from deduce.grammar.distribution import warned_distribution
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry, Projected
from deduce.grammar.rule import Rule, Symbol, Word, rule_with_log
from deduce.incremental.chart import PrefixChart
from deduce.incremental.precision import PRECISIONS, PrecisionError
from deduce.model import wrap
from deduce.parser import Parser
from deduce.text.tokens import typed_words
from deduce.trees.tree import Tree

T = TypeVar("T")


class WordSurprisal(NamedTuple):
    word: str
    bits: float
    unknown: bool
    """Whether the word is unknown, so that the figure is that of a whole class of words."""


def by_word(
    tokens: Sequence[str], bits: Sequence[float], unknown: Container[int], text: str | None = None
) -> list[WordSurprisal]:
    """Each word's surprisal. With `text`, those of a typed word's tokens are summed, as `did` and `n't` are."""
    words = typed_words(text, tokens) if text else [(token, [number]) for number, token in enumerate(tokens)]
    found = []
    for word, numbers in words:
        parts = [bits[number] for number in numbers]
        total = math.inf if math.inf in parts else sum(parts)
        found.append(WordSurprisal(word, total, any(number in unknown for number in numbers)))
    return found


class IncrementalParser:
    """Reads a sentence one word at a time, and tells what can come next.

    Surprisals are in bits. `copy.copy` gives a cheap branch, which can be fed other words.
    """

    def __init__(self, grammar: Grammar, max_memory: int | None = None) -> None:
        self._grammar = wrap(grammar).plain_rules("surprisal").derived(warned_distribution)
        self._max_memory = max_memory
        self.words: list[str] = []
        self._chart = self._replayed(0)

    def __copy__(self) -> "IncrementalParser":
        branch = object.__new__(type(self))
        vars(branch).update(vars(self), words=list(self.words))
        return branch

    def __getstate__(self) -> dict[str, object]:
        """The chart is too deep to pickle, so a copy reads the words again."""
        return {name: value for name, value in vars(self).items() if name != "_chart"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._chart = self._replayed(0)

    def feed(self, word: str) -> float:
        """Take the next word and return its surprisal. One that cannot come gives `inf`, and is not taken."""
        if not (isinstance(word, str) and word):
            raise DeduceError(f"a word is a string of one letter or more, not {word!r}")
        megabytes = self._chart.megabytes_needed()
        limits.MEMORY.check(megabytes, f"a chart of {megabytes:,.0f} MB", self._max_memory)
        entry = self._grammar.entry(word, len(self.words))

        def take(chart: PrefixChart) -> float:
            if not (entry and (probability := chart.probability(entry))):
                return math.inf
            self._chart = chart.extended(entry, probability)
            self.words.append(word)
            return chart.precision.bits(probability)

        return self._with_enough_precision(take)

    def end_surprisal(self) -> float:
        """The surprisal of the sentence stopping here."""
        return self._with_enough_precision(
            lambda chart: chart.precision.bits(p) if (p := chart.probability(None)) else math.inf
        )

    def _with_enough_precision(self, question: Callable[[PrefixChart], T]) -> T:
        """Ask the chart. If an analysis that has underflowed could matter now, start again in a wider precision."""
        while True:
            try:
                return question(self._chart)
            except PrecisionError:
                self._chart = self._replayed(PRECISIONS.index(self._chart.precision) + 1)

    def _replayed(self, narrowest: int) -> PrefixChart:
        """The chart of the words so far, in the first precision from `narrowest` on that can hold it."""
        for precision in PRECISIONS[narrowest:]:
            try:
                chart = PrefixChart.begin(self._grammar, precision)
                for position, word in enumerate(self.words):
                    entry = self._grammar.entry(word, position)
                    chart = chart.extended(entry, chart.probability(entry))
                return chart
            except PrecisionError:
                continue
        raise DeduceError(f"{self._grammar.source}: a cycle's probability is too near to 1 to be summed")

    def next_words(self) -> dict[str | None, float]:
        """The probability of each word that can come next, likeliest first. None is the end."""
        vocabulary, word, tag, weight = self._grammar.derived(_vocabulary)
        probabilities = np.bincount(word, self._chart.predicted.astype(float)[tag] * weight, len(vocabulary))
        found = [*zip(vocabulary, probabilities.tolist()), (None, float(self._chart.complete))]
        return {word: p for word, p in sorted(found, key=lambda pair: -pair[1]) if p}

    def best(self) -> Tree | None:
        """The likeliest analysis of the words so far. A constituent still to come is shown as `(NP?)`."""
        parser = evolve(self._grammar.derived(prefix_parser), max_length=len(self.words))
        parse = parser.parse(self.words).best()
        return parse.tree if parse else None


def surprisals(grammar: Grammar, words: Sequence[str], max_memory: int | None = None) -> list[float]:
    """The surprisal of each word and then of the end. After a word that cannot come, they are NaN."""
    parser, bits = IncrementalParser(grammar, max_memory), []
    for word in words:
        bits.append(parser.feed(word))
        if bits[-1] == math.inf:
            return bits + [math.nan] * (len(words) + 1 - len(bits))
    return [*bits, parser.end_surprisal()]


def _vocabulary(grammar: Grammar) -> tuple[list[str], Array, Array, Array]:
    words = grammar.terminals()
    numbers = grammar.binarized.numbers
    entries = (
        Entry.of(grammar.lexicon.rules_for(w), filter(None, [grammar.inline_words.get(w)])) for w in words
    )
    rows = [(i, numbers[symbol], log) for i, entry in enumerate(entries) for symbol, log, _ in entry.axioms]
    table = np.array(rows).reshape(-1, 3)
    return words, table[:, 0].astype(int), table[:, 1].astype(int), np.exp(table[:, 2])


def prefix_parser(grammar: Grammar) -> Parser:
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
                yield rule_with_log(str(begun(rule.lhs)), rhs, rule.logweight)
        for symbol in dict.fromkeys(symbol for rule in grammar.phrasal for symbol in rule.rhs[1:]):
            yield Rule(awaited(symbol), [])

    phrasal = [*grammar.phrasal, *rules()]
    lexicon = Projected(grammar.lexicon, {tag: [(tag, 0.0), (str(begun(tag)), 0.0)] for tag in grammar.tags})
    return Parser(Grammar._of(phrasal, lexicon, str(begun(grammar.start)), labels=labels))
