"""The incremental parser."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.statistics import Array, warned_distribution
from deduce.incremental.beginnings import prefix_parser
from deduce.incremental.chart import NUMBERS, PrefixChart, axioms
from deduce.trees.tree import Tree


class IncrementalParser:
    """Feed it words; ask what comes next. Surprisals are in bits."""

    def __init__(self, grammar: Grammar, max_memory: int | None = None) -> None:
        self._grammar = grammar.derived(warned_distribution)
        self._max_memory = max_memory
        self._chart = PrefixChart(self._grammar, NUMBERS[0])
        self.words: list[str] = []

    def feed(self, word: str) -> float:
        """Take the next word and return its surprisal. One that cannot come gives `inf`, and is not taken."""
        megabytes = self._chart.megabytes_needed()
        limits.MEMORY.check(megabytes, f"a chart of {megabytes:,.0f} MB", self._max_memory)
        entry = self._grammar.entry(word, len(self.words))
        probability = self._probability(entry) if entry else 0.0
        if probability:
            self._chart.extend(entry, probability)
            self.words.append(word)
        return _bits(probability)

    def end_surprisal(self) -> float:
        """The surprisal of the sentence stopping here."""
        return _bits(self._probability(None))

    def _probability(self, entry: Entry | None) -> Any:
        """If an analysis that has underflowed could matter now, start again in wider numbers."""
        while (probability := self._chart.probability(entry)) is None:
            self._chart = PrefixChart(self._grammar, NUMBERS[NUMBERS.index(self._chart.number) + 1])
            for position, word in enumerate(self.words):
                earlier = self._grammar.entry(word, position)
                self._chart.extend(
                    earlier, self._chart.probability(earlier)
                )  # certain before, so certain now
        return probability

    def next_words(self) -> dict[str | None, float]:
        """The probability of each word that can come next, likeliest first. None is the end."""
        vocabulary, word, tag, weight = self._grammar.derived(_vocabulary)
        chances = np.bincount(word, self._chart.predicted.astype(float)[tag] * weight, len(vocabulary))
        found = [*zip(vocabulary, chances.tolist()), (None, float(self._chart.complete))]
        return {word: chance for word, chance in sorted(found, key=lambda pair: -pair[1]) if chance}

    def best(self) -> Tree | None:
        """The likeliest analysis of the words so far. A constituent still to come is shown as `(NP?)`."""
        parse = self._grammar.derived(prefix_parser).parse(self.words).best()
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
    if not probability:
        return math.inf
    log = probability.ln() if isinstance(probability, Decimal) else np.log(probability)
    return max(0.0, -float(log) / math.log(2))


def _vocabulary(grammar: Grammar) -> tuple[list[str], Array, Array, Array]:
    words = list(dict.fromkeys([*grammar.lexicon.words(), *grammar.inline_words]))
    numbers = grammar.binarized.numbers
    entries = (Entry(grammar.lexicon.rules_for(word), grammar.inline_words.get(word)) for word in words)
    table = np.array(
        [(i, numbers[s], w) for i, entry in enumerate(entries) for s, w in axioms(entry)]
    ).reshape(-1, 3)
    return words, table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
