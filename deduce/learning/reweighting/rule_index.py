"""A grammar's weights as one vector of logs, and such a vector as a grammar again."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.grammar.rule import LAST_RESORT, Rule, Word
from deduce.grammar.sentence import MatchedRule

_OTHER_WORDS = (Word(""),)
_LARGEST_LOG = 200.0  # a model file holds no larger weight


class RuleIndex:
    """Numbers the rules of a grammar. `start` is the vector of its own weights.

    An open lexicon has too many rules to list. Those of any but `words` count as one rule for each tag.
    """

    def __init__(self, grammar: Grammar, words: Iterable[str]) -> None:
        self.original, lexicon = grammar, grammar.lexicon
        self._slices: dict[str, slice] = {}
        if isinstance(lexicon, OpenLexicon):
            rules, rest = list(grammar.phrasal), dict(grammar.tags)
            for word in dict.fromkeys([*lexicon.learned, *words]):
                lexical = lexicon.rules_for(word)
                self._slices[word] = slice(len(rules), len(rules) + len(lexical))
                rules += lexical
            for rule in rules[len(grammar.phrasal) :]:
                rest[rule.lhs] -= rule.weight
            rules += [
                Rule(tag, _OTHER_WORDS, w if w > 1e-9 * grammar.tags[tag] else 0.0) for tag, w in rest.items()
            ]
        else:
            rules = list(grammar.rules)
        self.rules = rules
        self._numbers = {(rule.lhs, rule.rhs): number for number, rule in enumerate(rules)}
        symbols = dict.fromkeys([*grammar.tags, *grammar.nonterminals])
        numbers = {symbol: number for number, symbol in enumerate(symbols)}
        self._lhs = np.array([numbers[rule.lhs] for rule in rules])
        self.start = np.array([rule.logweight for rule in rules])
        self.fixed = np.array([grammar.is_trained and LAST_RESORT in (r.lhs, *r.rhs) for r in rules])
        """The rules of a trained grammar's last resort, which keep their weights so that it stays one."""

    def totals(self, values: Array) -> Array:
        """For each rule, the sum of these values over the rules of its left side."""
        return np.asarray(np.bincount(self._lhs, values)[self._lhs])

    def number(self, rule: Hashable) -> int | None:
        """A rule's place in the vector. None for one with no weight to learn, as when a given tag makes it."""
        rule = rule.original if isinstance(rule, MatchedRule) else rule
        return self._numbers.get((rule.lhs, rule.rhs)) if isinstance(rule, Rule) else None

    def numbers(self, rules: Iterable[Hashable]) -> list[int]:
        """The places of the rules that have one."""
        return [number for number in map(self.number, rules) if number is not None]

    def vector(self, counts: Mapping[Hashable, float]) -> Array:
        found = [(n, count) for rule, count in counts.items() if (n := self.number(rule)) is not None]
        numbers, values = zip(*found) if found else ((), ())
        return np.bincount(np.array(numbers, int), np.array(values, float), len(self.rules))

    def grammar(self, logweights: Array, **settings: object) -> Grammar:
        """The grammar with these weights. `settings` are added to those of a trained one."""
        old, weights = self.original, np.exp(np.minimum(logweights, _LARGEST_LOG))
        if isinstance(old.lexicon, OpenLexicon):
            lexicon = self._lexicon(old.lexicon, weights)
            grammar = Grammar._of(_with_weights(old.phrasal, weights), lexicon, old.start)
        else:
            rounded = np.array([float(f"{weight:.14g}") for weight in weights.tolist()])  # people read these
            grammar = old.with_rules(_with_weights(self.rules, rounded), old.start)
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
        learned = _Learned(self._slices, self._lhs, weights)
        return OpenLexicon(tags, old.counts, old.classes, old.smoothing, learned)


def _with_weights(rules: Sequence[Rule], weights: Array) -> list[Rule]:
    return [Rule(rule.lhs, rule.rhs, weight) for rule, weight in zip(rules, weights[: len(rules)].tolist())]


class _Learned(Mapping[str, Sequence[float]]):
    """`OpenLexicon.learned`, made word by word, since the sentences of one update have few."""

    def __init__(self, slices: Mapping[str, slice], tags: Array, weights: Array) -> None:
        self._slices, self._tags, self._weights = slices, tags, weights

    def __getitem__(self, word: str) -> Sequence[float]:
        place = self._slices[word]
        return [x for pair in zip(self._tags[place].tolist(), self._weights[place].tolist()) for x in pair]

    def __iter__(self) -> Iterator[str]:
        return iter(self._slices)

    def __len__(self) -> int:
        return len(self._slices)
