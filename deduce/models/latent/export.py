"""One latent grammar as plain rules, with a symbol such as `NP_3` for each state."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Lexicon, Unknown
from deduce.grammar.rule import Rule, Word
from deduce.models.latent.counts import Counts, normalized, sum_rows
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.weights import Leaves, Weights

_LEAST_SHARE = 0.01  # of a word's uses. Each of its tags keeps its likeliest state, however rare.


class State(NamedTuple):
    """One latent state, as `deduce states` shows it."""

    name: str
    share: float
    """The part of its symbol's nodes that have this state."""
    words: list[tuple[str, float]]
    """The state's likeliest words, with their probabilities given it."""
    rules: list[tuple[str, float]]


def _state_names(skeleton: Skeleton, counts: Counts) -> list[list[str]]:
    """The names of each symbol's states. One never split keeps its name, unless that could pass for a state's."""
    return [
        [f"{symbol}_{state}" for state in range(size)] if size > 1 or "_" in symbol else [symbol]
        for symbol, size in zip(skeleton.symbols, counts.size.tolist())
    ]


def _phrasal_rules(skeleton: Skeleton, counts: Counts) -> list[Rule]:
    """The rules by relative frequency. Smoothing would give one for every choice of states, which are millions."""
    names, symbols = _state_names(skeleton, counts), skeleton.rules[counts.rules.rule]
    weights = counts.rules.value / counts.frequency(skeleton)[symbols[:, 0], counts.rules.states[0]]
    rules = []
    for own, states, weight in zip(symbols.tolist(), counts.rules.states.T.tolist(), weights.tolist()):
        lhs, *rhs = (names[symbol][state] for symbol, state in zip(own, states) if symbol < len(names))
        rules.append(Rule(lhs, rhs, weight))
    return rules


def describe(skeleton: Skeleton, counts: Counts, symbols: Iterable[int], top: int) -> list[State]:
    names, frequency = _state_names(skeleton, counts), counts.frequency(skeleton)
    by_lhs: dict[str, list[Rule]] = {}
    for rule in sorted(_phrasal_rules(skeleton, counts), key=lambda rule: -rule.weight):
        by_lhs.setdefault(rule.lhs, []).append(rule)
    found = []
    for symbol in symbols:
        rows, nodes = np.flatnonzero(skeleton.word_tags == symbol), frequency[symbol]
        for state, name in enumerate(names[symbol]):
            seen = counts.words[rows, state]
            likeliest = [n for n in np.argsort(-seen, kind="stable")[:top] if seen[n]]
            words = [(skeleton.entries[rows[n]][0], float(seen[n] / nodes[state])) for n in likeliest]
            rules = [(" ".join(map(str, rule.rhs)), rule.weight) for rule in by_lhs.get(name, [])[:top]]
            found.append(State(name, float(nodes[state] / nodes.sum()), words, rules))
    return found


def to_grammar(skeleton: Skeleton, counts: Counts, weights: Weights) -> Grammar:
    coarse, names = skeleton.coarse, _state_names(skeleton, counts)
    labels = {name: coarse.label(symbol) for symbol, own in zip(skeleton.symbols, names) for name in own}
    lexicon = _StateLexicon(skeleton, counts, weights)
    rules = _phrasal_rules(skeleton, counts)
    known = {rule.lhs for rule in rules} | lexicon.totals().keys()
    rules = [rule for rule in rules if known.issuperset(map(str, rule.rhs))]
    return Grammar._of(
        rules, lexicon, coarse.start, source=coarse.source, labels=labels, settings=coarse.settings
    )


class _StateLexicon(Lexicon):
    """The coarse lexicon's words and classes, under the states that are likely for them."""

    open = True

    def __init__(self, skeleton: Skeleton, counts: Counts, weights: Weights) -> None:
        self._base, self._names = skeleton.lexicon, _state_names(skeleton, counts)
        self._rows: dict[str, range] = {}
        found: list[tuple[int, int, float]] = []
        words: list[int] = []
        for word in self._base.words():
            rules = [(skeleton.numbers[rule.lhs], rule.weight) for rule in self._base.rules_for(word)]
            self._rows[word] = range(len(found), len(found) + len(rules))
            found += [(tag, skeleton.row(word, 1, tag), weight) for tag, weight in rules]
            words += [len(self._rows)] * len(rules)
        leaves = Leaves(*map(np.array, zip(*found)))
        posteriors = weights.state_posteriors(leaves)
        frequency = counts.frequency(skeleton)
        uses = leaves.weight * frequency.sum(axis=1)[leaves.tag]
        is_common = posteriors * (uses / np.bincount(words, uses)[words])[:, None] >= _LEAST_SHARE
        kept = is_common | (posteriors == posteriors.max(axis=1, keepdims=True))
        joint = normalized(posteriors * kept) * leaves.weight[:, None]
        lexical = sum_rows(counts.words, skeleton.word_tags, len(counts.size))
        sums = sum_rows(joint, leaves.tag, len(counts.size))
        self._totals = np.where(sums > 0, lexical / np.maximum(frequency, 1e-30), 0.0)
        self._tags = leaves.tag
        self._weights = joint * (self._totals / np.maximum(sums, math.ulp(0) ** 0.5))[leaves.tag]

    def __contains__(self, word: str) -> bool:
        return word in self._base

    def words(self) -> Iterable[str]:
        return self._rows

    def stand_in(self, word: str, position: int) -> str:
        return self._base.stand_in(word, position)

    def unknown(self) -> Unknown | None:
        return self._base.unknown()

    def rules_for(self, word: str) -> tuple[Rule, ...]:
        return tuple(
            Rule(name, [Word(word)], weight)
            for row in self._rows.get(word, ())
            for name, weight in zip(self._names[self._tags[row]], self._weights[row].tolist())
            if weight
        )

    def totals(self) -> Mapping[str, float]:
        rows = zip(self._names, self._totals.tolist())
        return {name: total for names, totals in rows for name, total in zip(names, totals) if total}
