"""Searching a grammar for ambiguity. No search can settle that for every grammar, so this one says how far it came.

Each symbol's strings are listed by their length, which misses nothing that is short. Sentences that combine rules, and
random ones, reach what lies deeper. These only propose sentences: the parser confirms each, and names its causes.
"""

import contextlib
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from deduce import limits
from deduce.errors import LimitError, ParseTimeout, collecting_caveats, how_many
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.patterns import examples, readable
from deduce.grammar.rule import Pattern
from deduce.grammar.written import WrittenRule
from deduce.parser import Parser
from deduce.rules.cky import CKY
from deduce.rules.earley import Earley
from deduce.workbench.alphabet import PLAIN, Alphabet
from deduce.workbench.strings import Enumeration, Shortest, by_length, covering_sentences, random_sentences

MOST_CAUSES = 25
_FEW_STEPS, _MANY_STEPS = 3000, 1_000_000
"""How many strings one symbol may make at one length: before the samples are tried, and after."""
_MOST_STRINGS = 5_000_000  # about half a gigabyte
_MOST_PLAINER = 3
_RANDOM_PER_RULE, _MOST_RANDOM, _LONGEST_SAMPLE = 10, 1000, 60
_SHARE_OF_TIME = 0.25  # for each of the two kinds of sample


@frozen
class Ambiguity:
    """One cause of ambiguity, with the shortest sentence that was found to show it."""

    sentence: tuple[str, ...]
    """Its words, tokens or letters."""
    text: str
    description: str
    rules: tuple[WrittenRule, ...]
    readings: tuple[str, ...]


class Findings(NamedTuple):
    ambiguities: list[Ambiguity]
    """The shortest first."""
    searched: int
    """The length up to which no ambiguous sentence was missed."""
    stopped: str | None
    """Why and where the search ended early, if it did."""


class PlainRules(NamedTuple):
    """A grammar's rules with any features written out, which give its sentences up to the length `reach`."""

    grammar: Grammar
    reach: float
    obstacle: str = "the longer ones have too many categories"


def plain_rules_of(grammar: Grammar, timeout: float | None) -> PlainRules:
    expansions = grammar.expansions()
    reach, make = next(expansions)
    try:
        with limits.time_limit(timeout and timeout * _SHARE_OF_TIME):
            for expansion in itertools.islice(expansions, _LONGEST_SAMPLE):
                reach, make = expansion
    except LimitError as error:
        if not isinstance(error, ParseTimeout):
            return PlainRules(make(), reach, str(error))
    return PlainRules(make(), reach)


def find_ambiguities(
    grammar: Grammar, plain: PlainRules, max_length: int, timeout: float | None, deeper: bool
) -> Findings:
    """Search all sentences up to some length, and if `deeper`, some longer ones."""
    search = _Search(grammar, int(min(max_length, plain.reach)), deeper)
    try:
        with limits.time_limit(timeout), limits.no_collection(), collecting_caveats():
            reason = search.run(plain.grammar, timeout)
    except ParseTimeout:
        reason = "it ran out of time (see --timeout)" if search.searched < max_length else None
    found, searched = sorted(search.found.values(), key=lambda own: by_length(own.sentence)), search.searched
    reason = reason or (plain.obstacle if plain.reach < max_length else None)
    if not reason:
        return Findings(found, searched, None)
    where = (
        f"after the sentences of up to {how_many(searched, unit_in(grammar))}" if searched >= 0 else "at once"
    )
    return Findings(found, searched, f"the search stopped {where}, since {reason}")


def unit_in(grammar: Grammar) -> str:
    """What the length of a grammar's sentences is counted in."""
    return (
        "token" if "lexer" in grammar.settings else "letter" if grammar.settings.get("characters") else "word"
    )


class _Search:
    def __init__(self, grammar: Grammar, max_length: int, deeper: bool) -> None:
        self._max_length, self._longest = max_length, math.inf if deeper else max_length
        is_written = not grammar.is_trained and grammar.backbone is grammar
        self._parser = Parser(grammar, rules=Earley if is_written else CKY, engine="agenda")
        self._by_letters = self._parser.by_letters and not self._parser.by_tokens
        self._tried: set[str] = set()
        self._sentences: dict[Hashable, str] = {}
        """For each cause, its shortest sentence over the alphabet."""
        self.searched = -1
        self.found: dict[Hashable, Ambiguity] = {}

    def run(self, grammar: Grammar, timeout: float | None) -> str | None:
        self._alphabet = Alphabet(grammar, self._by_letters)
        self._shortest = shortest = Shortest(grammar, self._alphabet.strings)
        self._enumeration = Enumeration(shortest)
        self._enumerate(self._max_length, _FEW_STEPS, self._longest)
        if self._longest > self._max_length:
            count = min(_RANDOM_PER_RULE * len(grammar.phrasal), _MOST_RANDOM)
            self._sample(covering_sentences(shortest), timeout)
            self._sample(itertools.islice(random_sentences(shortest, seed=0), count), timeout)
        for length in range(self.searched + 1, self._max_length + 1):
            if self.searched >= length - 1:
                self._enumerate(length, _MANY_STEPS, length)
        if self._has_enough():
            return f"it had found {MOST_CAUSES} causes"
        if self._alphabet.lacks:
            self.searched = -1
            return f"it found no text that {readable(self._alphabet.lacks[0])} matches"
        return (
            None if self.searched == self._max_length else "the longer ones are too many (see --max-length)"
        )

    def _enumerate(self, most_length: int, steps: int, longest_sentence: float) -> None:
        for length in range(most_length + 1):
            if self._has_enough() or self._enumeration.size > _MOST_STRINGS:
                return
            for sentence in self._enumeration.sentences(length, steps, longest_sentence):
                self._try(sentence)
            self.searched = self._enumeration.searched(self._max_length)

    def _has_enough(self) -> bool:
        """Whether there are many causes, and no sentence can be shorter than the shortest that has one."""
        lengths = [len(own.sentence) for own in self.found.values()]
        return len(lengths) >= MOST_CAUSES and self.searched >= min(lengths) - 1

    def _sample(self, sentences: Iterable[str], timeout: float | None) -> None:
        with contextlib.suppress(ParseTimeout), limits.time_limit(timeout and timeout * _SHARE_OF_TIME):
            for sentence in sentences:
                limits.check_time()
                if len(self.found) >= MOST_CAUSES:
                    return
                if len(sentence) <= _LONGEST_SAMPLE:
                    for key in self._try(sentence):
                        self._shrink(key)

    def _parse(self, words: Sequence[str]) -> Iterator[tuple[str, Forest]]:
        """A sentence's texts and forests. A lexer may be able to cut it otherwise if nothing parts its tokens."""
        parser = self._parser
        if not parser.by_tokens:
            text = ("" if self._by_letters else " ").join(words)
            yield text, parser.parse(text if self._by_letters else list(words))
            return
        texts = (space.join(words) for space in self._separators)
        fitting = next(([text] for text in texts if list(parser.split(text)) == list(words)), [])
        if parser.grammar.settings["lexer"] == "dynamic":  # where the tokens may be a lattice
            fitting = [*(fitting or [self._separators[0].join(words)]), "".join(words)]
        for text in dict.fromkeys(fitting):
            yield text, parser.parse(text)

    @cached_property
    def _separators(self) -> list[str]:
        """Some texts that are ignored, white space first, and last the empty one."""
        ignored = self._parser.grammar.settings.get("ignore", ())
        own = [
            text
            for each in ignored
            for text in (examples(each, PLAIN, 2) if isinstance(each, Pattern) else [each])
        ]
        spaces = [space for space in " \n\t" if not self._parser.split(space)]
        return [*spaces, *own, *(text + "\n" for text in own), ""]

    def _causes(self, words: tuple[str, ...]) -> dict[Hashable, Ambiguity]:
        found = ((text, cause) for text, forest in self._parse(words) for cause in forest.causes())
        ambiguities = [
            (own.key, Ambiguity(words, text, own.description, own.rules, own.readings)) for text, own in found
        ]
        return dict(reversed(ambiguities))

    def _try(self, sentence: str) -> list[Hashable]:
        """Parse a sentence, and keep it for each cause for which it is the shortest yet. Returns the new causes."""
        is_wanted = len(self.found) < MOST_CAUSES or len(sentence) < min(map(len, self._sentences.values()))
        if sentence in self._tried or len(sentence) > self._longest or not is_wanted:
            return []
        self._tried.add(sentence)
        known = set(self.found)
        for key, ambiguity in self._causes(self._alphabet.words(sentence)).items():
            if key not in known or by_length(sentence) < by_length(self._sentences[key]):
                self._sentences[key], self.found[key] = sentence, ambiguity
                self._make_plain(key)
        return [key for key in self.found if key not in known]

    def _make_plain(self, key: Hashable) -> None:
        """Put plainer words into a cause's sentence, as far as it stays ambiguous."""
        for at, word in enumerate(self.found[key].sentence):
            for plain in self._alphabet.plainer[word][:_MOST_PLAINER]:
                words = self.found[key].sentence
                if other := self._causes((*words[:at], plain, *words[at + 1 :])).get(key):
                    self.found[key] = other
                    break

    def _shrink(self, key: Hashable) -> None:
        """Try shorter sentences for a cause: with one phrase as short as can be, or one in its shortest sentence."""
        shortest, sentence = self._shortest, ""
        while sentence != self._sentences[key]:
            sentence = self._sentences[key]
            _, forest = next(self._parse(self._alphabet.words(sentence)))
            items = forest._graph.useful_items() if len(forest.words) == len(sentence) else ()
            others: set[str] = set()
            for symbol, start, end in (item for item in items if item[0] in shortest.outside):
                others.add(sentence[:start] + shortest.inside[symbol] + sentence[end:])
                others.add(shortest.sentence(symbol, sentence[start:end]))
            for other in sorted(others, key=by_length):
                if len(other) < len(self._sentences[key]):
                    self._try(other)
