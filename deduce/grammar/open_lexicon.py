"""The smoothed lexicon of a trained grammar, which has rules for any word.

Tags that differ only in the parent they were split by form a group. A rare word borrows groups
from its class of unknown words, and any word borrows splits from its groups:

    P(group | word) = (count(word, group) + a * P(group | class of word)) / (count(word) + a)
    P(tag | word)   = P(group | word) * (count(word, tag) + b * P(tag | group)) / (count(word, group) + b)
    P(word | tag)   = P(tag | word) * count(word) * scale(tag)
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from attrs import frozen

from deduce.grammar.rule import Rule, Word
from deduce.grammar.word_classes import WithClasses

_FORCED_WEIGHT = 1e-9


class Tag(NamedTuple):
    symbol: str
    group: int
    share: float
    """P(tag | group)."""
    scale: float
    total: float
    """The weight of all the tag's lexical rules."""


class WordClass(NamedTuple):
    weight: float
    """How many of the words seen once fell in this class."""
    groups: Mapping[int, float]


@frozen
class Smoothing:
    rare: float
    """Words seen more often than this keep to the groups that they were seen with."""
    class_weight: float
    split_weight: float
    cutoff: float
    """Tags less likely than this, and never seen with the word, get no rule."""
    common: float = 1e15
    """An unknown word in capitals, or first in its sentence, is its lower-case form if that was seen more often."""


class OpenLexicon(WithClasses):
    def __init__(
        self,
        tags: Sequence[Tag],
        counts: Mapping[str, Sequence[Any]],
        classes: Mapping[str, WordClass],
        smoothing: Smoothing,
        learned: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        """`counts` gives each word a flat list: a tag's number, its count, the next tag's number, and so on.

        `learned` gives weights in the same form, which stand in place of the formulas.
        """
        self.learned = {} if learned is None else learned
        self.tags, self.counts, self.classes, self.smoothing = tags, counts, classes, smoothing
        self._members: dict[int, list[int]] = defaultdict(list)
        for number, tag in enumerate(tags):
            self._members[tag.group].append(number)

    def __contains__(self, word: str) -> bool:
        return word in self.counts

    def words(self) -> Iterable[str]:
        return dict.fromkeys([*self.counts, *self.classes])

    def totals(self) -> Mapping[str, float]:
        return {tag.symbol: tag.total for tag in self.tags}

    def has_class(self, name: str) -> bool:
        return name in self.classes

    def group_of(self, word: str) -> int:
        counts = self.counts[word]
        return int(self.tags[max(zip(counts[1::2], counts[::2]))[1]].group)

    def is_common(self, word: str) -> bool:
        return bool(sum(self.counts.get(word, ())[1::2]) > self.smoothing.common)

    def expected_counts(self, word: str) -> dict[int, float]:
        """P(tag | word) * count(word), by tag number."""
        smoothing, flat = self.smoothing, self.counts.get(word, ())
        seen = dict(zip(flat[::2], flat[1::2]))
        groups: dict[int, float] = defaultdict(float)
        for number, count in seen.items():
            groups[self.tags[number].group] += count
        total, smoothed = sum(seen.values()), groups.copy()
        frequency: float = total
        if total <= smoothing.rare:
            word_class = self.classes[self.class_of(word, 1) if seen else word]
            frequency = total or word_class.weight
            for group, share in word_class.groups.items():
                smoothed[group] += smoothing.class_weight * share
        mass = sum(smoothed.values())
        expected = {}
        for group, group_count in smoothed.items():
            unit = group_count / mass / (groups[group] + smoothing.split_weight)
            for number in self._members[group]:
                probability = unit * (seen.get(number, 0) + smoothing.split_weight * self.tags[number].share)
                if probability >= smoothing.cutoff or number in seen:
                    expected[number] = probability * frequency
        return expected

    def rules_for(self, word: str) -> tuple[Rule, ...]:
        if word not in self.counts and word not in self.classes:
            return ()
        rhs, tags = (Word(word),), self.tags
        if flat := self.learned.get(word):
            return tuple(Rule(tags[n].symbol, rhs, weight) for n, weight in zip(flat[::2], flat[1::2]))
        return tuple(
            Rule(tags[n].symbol, rhs, count * tags[n].scale)
            for n, count in self.expected_counts(word).items()
        )

    def forced(self, word: str, is_tag: Callable[[str], bool]) -> tuple[Rule, ...]:
        unseen = (Rule(tag.symbol, [Word(word)], _FORCED_WEIGHT) for tag in self.tags if is_tag(tag.symbol))
        return super().forced(word, is_tag) or tuple(unseen)
