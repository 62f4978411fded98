"""A grammar's weights as one vector of logs, and such a vector as a grammar again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.grammar.rule import LAST_RESORT, Rule, Word
from deduce.grammar.sentence import Renamed

_OTHER_WORDS = (Word(""),)
_LARGEST_LOG = 200.0  # a model file holds no larger weight


class RuleSpace:
    def __init__(self, grammar: Grammar, words: Iterable[str]) -> None:
        """An open lexicon has too many rules to list. Those of any but `words` count as one rule for each tag."""
        self.original, lexicon = grammar, grammar.lexicon
        self._places: dict[str, slice] = {}
        if isinstance(lexicon, OpenLexicon):
            rules, rest = list(grammar.phrasal), dict(grammar.tags)
            for word in dict.fromkeys([*lexicon.learned, *words]):
                own = lexicon.rules_for(word)
                self._places[word] = slice(len(rules), len(rules) + len(own))
                rules += own
            for rule in rules[len(grammar.phrasal) :]:
                rest[rule.lhs] -= rule.weight
            rules += [
                Rule(tag, _OTHER_WORDS, w if w > 1e-9 * grammar.tags[tag] else 0.0) for tag, w in rest.items()
            ]
        else:
            rules = list(grammar.rules)
        self.rules = rules
        self._numbers = {(rule.lhs, rule.rhs): number for number, rule in enumerate(rules)}
        self._symbols = {
            symbol: number
            for number, symbol in enumerate(dict.fromkeys([*grammar.tags, *grammar.nonterminals]))
        }
        self._lhs = np.array([self._symbols[rule.lhs] for rule in rules])
        self.start = np.array([rule.logweight for rule in rules])
        self.fixed = np.array([grammar.is_trained and LAST_RESORT in (r.lhs, *r.rhs) for r in rules])
        """The rules of a trained grammar's last resort, which keep their weights so that it stays one."""

    def totals(self, values: Array) -> Array:
        """For each rule, the sum of these values over the rules of its left side."""
        return np.asarray(np.bincount(self._lhs, values)[self._lhs])

    def number(self, rule: Any) -> int | None:
        """A rule's place in the vector. None for one with no weight to learn, as when a given tag makes it."""
        own = rule.original if isinstance(rule, Renamed) else rule
        return self._numbers.get((own.lhs, own.rhs)) if own else None

    def numbers(self, rules: Iterable[Any]) -> list[int]:
        """The places of those that have one."""
        return [number for number in map(self.number, rules) if number is not None]

    def vector(self, counts: Mapping[Any, float]) -> Array:
        found = [
            (number, count) for rule, count in counts.items() if (number := self.number(rule)) is not None
        ]
        numbers, values = zip(*found) if found else ((), ())
        return np.bincount(np.array(numbers, int), np.array(values, float), len(self.rules))

    def grammar(self, logweights: Array, **settings: Any) -> Grammar:
        """`settings` are added to those of a trained grammar."""
        old, weights = self.original, np.exp(np.minimum(logweights, _LARGEST_LOG))
        if isinstance(old.lexicon, OpenLexicon):
            grammar = Grammar._of(
                _weighed(old.phrasal, weights), self._lexicon(old.lexicon, weights), old.start
            )
        else:
            rounded = np.array([float(f"{weight:.14g}") for weight in weights.tolist()])  # people read these
            grammar = old.with_rules(_weighed(self.rules, rounded), old.start)
        grammar.source, grammar.labels = old.source, old.labels
        grammar.settings = {**old.settings, **settings} if old.is_trained else old.settings
        return grammar

    def _lexicon(self, old: OpenLexicon, weights: Array) -> OpenLexicon:
        lexical, rest = slice(len(self.original.phrasal), None), slice(-len(old.tags), None)
        totals, before = np.bincount(self._lhs[lexical], weights[lexical]), np.exp(self.start[rest])
        factors = np.divide(weights[rest], before, out=np.zeros(len(before)), where=before > 0)
        tags = [
            tag._replace(scale=tag.scale * factor, total=total)
            for tag, factor, total in zip(old.tags, factors.tolist(), totals.tolist())
        ]
        return OpenLexicon(
            tags, old.counts, old.classes, old.smoothing, _Learned(self._places, self._lhs, weights)
        )


def _weighed(rules: Sequence[Rule], weights: Array) -> list[Rule]:
    return [Rule(rule.lhs, rule.rhs, weight) for rule, weight in zip(rules, weights[: len(rules)].tolist())]


class _Learned(Mapping[str, Sequence[Any]]):
    """`OpenLexicon.learned`, made word by word, since the sentences of one update have few."""

    def __init__(self, places: Mapping[str, slice], tags: Array, weights: Array) -> None:
        self._places, self._tags, self._weights = places, tags, weights

    def __getitem__(self, word: str) -> Sequence[Any]:
        place = self._places[word]
        return [x for pair in zip(self._tags[place].tolist(), self._weights[place].tolist()) for x in pair]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
