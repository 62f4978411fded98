"""An admissible outside estimate for A*, from the grammar alone (SX, in Klein and Manning 2003).

Each word outside an item counts with the weight of its best tag. The rules around the item count
with the best that any sentence allows that has as many words to its left and to its right.
"""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np

from deduce.core.items import Item, span_of, symbol_of
from deduce.core.orders import FLOOR
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Symbol
from deduce.grammar.sentence import Sentence
from deduce.semirings import VITERBI

MOST_WORDS = 40  # the table is cubic in this; with more words outside, only the words count


def estimator(sentence: Sentence) -> Callable[[Item], float]:
    grammar, numbers = sentence.grammar, sentence.grammar.binarized.numbers
    if sentence.is_wide:  # positions no longer count words
        return lambda item: 0.0
    # A given tag can make a word of a symbol that has no lexical rule.
    given = {rule.lhs for entry in sentence.entries for rule in entry.rules} - grammar.tags.keys()
    contexts = _Contexts(grammar, given) if given else grammar.derived(_Contexts)
    best = [_best_weight(entry) for entry in sentence.entries]
    before = list(itertools.accumulate(best, initial=0.0))

    def estimate(item: Item) -> float:
        if not (span := span_of(item)):
            return 0.0
        start, end = span
        words: float = before[start] + before[-1] - before[end]
        left, right = start, len(best) - end
        symbol = numbers.get(symbol_of(item))
        if symbol is None or left + right > MOST_WORDS or start == end:
            return words
        return words + float(contexts.outside(left, right)[symbol])

    return estimate


def _best_weight(entry: Entry) -> float:
    """A word whose every rule weighs 0 is in no parse that weighs more, so any bound will do for it."""
    return max((log for _, log, _ in entry.axioms if log > -math.inf), default=0.0)


class _Contexts:
    """Viterbi inside and outside scores over words that could be anything."""

    def __init__(self, grammar: Grammar, more_tags: Iterable[str] = ()) -> None:
        self._arrays = arrays = grammar.derived(Arrays)
        leaves: list[Symbol] = [*grammar.tags, *grammar.inline_words.values(), *more_tags]
        self._leaves = [grammar.binarized.numbers[leaf] for leaf in leaves]
        self._weight = np.maximum(arrays.logweight[arrays.binary], FLOOR)
        self._chain_weight = np.maximum(grammar.binarized.chain_values(VITERBI), FLOOR)
        self._as_left: list[Array] = [np.empty(0)]  # by width, the inside score of each pair's left child
        self._as_right: list[Array] = [np.empty(0)]
        self._outside: dict[tuple[int, int], Array] = {}
        self._pair_outside: dict[tuple[int, int], Array] = {}

    def outside(self, left: int, right: int) -> Array:
        while (left, right) not in self._outside:
            words = len(self._as_left) - 1
            for before in range(words + 1):
                self._add_outside(before, words - before)
            self._add_inside(words + 1)
        return self._outside[left, right]

    def _add_inside(self, width: int) -> None:
        arrays = self._arrays
        scores = np.full(arrays.size, -math.inf)
        if width == 1:
            scores[self._leaves] = 0.0
        else:
            pairs = np.max([self._as_left[k] + self._as_right[width - k] for k in range(1, width)], axis=0)
            np.maximum.at(scores, arrays.parent[arrays.binary], pairs[arrays.pair] + self._weight)
        self._close(scores, arrays.chain_child, arrays.chain_parent)
        self._as_left.append(scores[arrays.pair_left])
        self._as_right.append(scores[arrays.pair_right])

    def _add_outside(self, left: int, right: int) -> None:
        arrays, above = self._arrays, self._pair_outside
        scores = np.full(arrays.size, -math.inf)
        if left == right == 0:
            scores[arrays.start] = 0.0
        if right:
            pairs = np.max([above[left, right - k] + self._as_right[k] for k in range(1, right + 1)], axis=0)
            np.maximum.at(scores, arrays.pair_left, pairs)
        if left:
            pairs = np.max([above[left - k, right] + self._as_left[k] for k in range(1, left + 1)], axis=0)
            np.maximum.at(scores, arrays.pair_right, pairs)
        self._close(scores, arrays.chain_parent, arrays.chain_child)
        self._outside[left, right] = scores
        above[left, right] = np.full(len(arrays.pair_left), -math.inf)
        np.maximum.at(above[left, right], arrays.pair, scores[arrays.parent[arrays.binary]] + self._weight)

    def _close(self, scores: Array, source: Array, target: Array) -> None:
        while ((offers := scores[source] + self._chain_weight) > scores[target]).any():
            np.maximum.at(scores, target, offers)
