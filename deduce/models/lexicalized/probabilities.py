"""The model's three distributions, each with Witten-Bell back-off to ever shorter contexts.

P(x | context) = λ * count(context, x) / count(context) + (1 - λ) * P(x | a shorter context)
λ = count(context) / (count(context) + c * the number of different x in it), where c is the Witten-Bell constant
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from deduce.models.lexicalized.events import STOP, Site, modifier

# The lengths of the contexts that each backs off through, and their Witten-Bell constants.
HEADS: Mapping[int, float] = {1: 0.1, 2: 5, 3: 5}
MODIFIERS: Mapping[int, float] = {2: 0.1, 3: 8, 4: 8, 5: 8, 6: 8}
WORDS: Mapping[int, float] = {1: 5, 3: 5, 5: 5, 6: 5, 7: 2}


def event(context: Sequence[str], outcome: str) -> str:
    return "\t".join([*context, outcome])


class _Estimate(NamedTuple):
    discounted: Mapping[str, float]
    """λ times the relative frequency."""
    backoff_weight: float
    """1 - λ."""


class WittenBell:
    """One conditional distribution, which is estimated for each context when that is first met."""

    def __init__(self, counts: Mapping[str, int], constants: Mapping[int, float]) -> None:
        """`counts` are by `event`. A context is a beginning of an event's, and `constants` are by its length."""
        self._counts, self._constants = counts, constants
        self._events = sorted(counts)
        self._estimates: dict[tuple[str, ...], _Estimate] = {}

    def probability(self, context: tuple[str, ...], outcome: str, otherwise: float) -> float:
        """P(outcome | context). `otherwise` is the probability with no context at all."""
        probability = otherwise
        for length in self._constants:
            if not (estimate := self._estimates.get(context[:length]) or self._count(context[:length])):
                break
            probability = estimate.discounted.get(outcome, 0.0) + estimate.backoff_weight * probability
        return probability

    def _count(self, context: tuple[str, ...]) -> _Estimate | None:
        """A context's events lie together in the sorted list, so only those that are met need be summed."""
        prefix = "\t".join(context)
        begin, end = (bisect.bisect(self._events, prefix + bound) for bound in "\t\n")
        if begin == end:
            return None
        counts: dict[str, int] = defaultdict(int)
        for key in self._events[begin:end]:
            counts[key.rpartition("\t")[2]] += self._counts[key]
        unseen = self._constants[len(context)] * len(counts)
        total = sum(counts.values()) + unseen
        self._estimates[context] = _Estimate({x: n / total for x, n in counts.items()}, unseen / total)
        return self._estimates[context]


class Counts(NamedTuple):
    """How often each event of each distribution was seen."""

    heads: Mapping[str, int]
    modifiers: Mapping[str, int]
    words: Mapping[str, int]


class Probabilities:
    """The log probabilities of head children, stops and modifiers."""

    def __init__(self, counts: Counts, symbols: int, tags: int) -> None:
        self._heads = WittenBell(counts.heads, HEADS)
        self._modifiers = WittenBell(counts.modifiers, MODIFIERS)
        self._words = WittenBell(counts.words, WORDS)
        self._any_symbol, self._any_modifier = 1 / symbols, 1 / (symbols * tags + 1)

    def head_child(self, site: Site) -> float:
        return math.log(self._heads.probability(site.head_context(), site.head_child, self._any_symbol))

    def stop(self, site: Site) -> float:
        return math.log(self._modifiers.probability(site.modifier_context(), STOP, self._any_modifier))

    def modifier(self, site: Site, symbol: str, tag: str, word: str, given_tag: float) -> float:
        """The log probability of a modifier with its head word. `given_tag` is P(word | tag), from the lexicon."""
        chosen = modifier(symbol, tag)
        return math.log(
            self._modifiers.probability(site.modifier_context(), chosen, self._any_modifier)
            * self._words.probability(site.word_context(chosen), word, given_tag)
        )
