"""The few letters or words with which a search can stand for all that a grammar has.

Two are alike if each can replace the other anywhere in any tree. More is true: if one can replace another, then
a sentence that is ambiguous with the second is so with the first, and only the first need be tried.
"""

import contextlib
import itertools
import re
import string
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.patterns import examples, is_one_letter, matches
from deduce.grammar.rule import Pattern, Symbol, Word
from deduce.text.tokenizer import Verbatim

PLAIN = string.ascii_lowercase + string.digits + string.ascii_uppercase + string.punctuation + " \n\t\r"
_OTHERS = "".join(map(chr, [*range(0x20), 0x7F, 0xA0])) + "éÉαЖ中あا\U0001f600"
_CODE = re.compile(r"\\(?:x(\w\w)|u(\w{4})|U(\w{8}))")
_EXAMPLES = 4


class Alphabet:
    """A string over it is a Python string, in which each character is the number of one of its `units`."""

    def __init__(self, grammar: Grammar, by_letters: bool) -> None:
        self._grammar, self._by_letters = grammar, by_letters
        self.lacks: list[Pattern] = []
        """The patterns for which no text was found."""
        texts = list(dict.fromkeys(self._texts()))
        places = self._places(texts)
        self.plainer = self._strongest(places)
        """For each unit, those that it stands for and that would read better."""
        self.units = sorted(self.plainer, key=lambda text: (self._oddness(text), text))
        """The words, or the letters."""
        codes = {unit: chr(number) for number, unit in enumerate(self.units)}
        self.strings: dict[Symbol, list[str]] = defaultdict(list)
        """What each tag and each word of a longer rule can be."""
        for text in texts:
            parts = text if by_letters else [text]
            for symbol in self._symbols(text) if all(part in codes for part in parts) else ():
                self.strings[symbol].append("".join(map(codes.__getitem__, parts)))

    def words(self, coded: str) -> tuple[str, ...]:
        return tuple(self.units[ord(code)] for code in coded)

    def _texts(self) -> Iterator[str]:
        """The grammar's words, and examples of its patterns. A trained grammar's classes of words are left out."""
        grammar = self._grammar
        letters = _letters(grammar.patterns)
        for word in grammar.terminals():
            if not isinstance(word, Pattern):
                yield from [word] if word in grammar.lexicon or word in grammar.inline_words else ()
                continue
            found = [letter for letter in letters if matches(word, letter)]
            yield from (found := found if is_one_letter(word) else found + examples(word, letters, _EXAMPLES))
            self.lacks += [] if found else [word]

    def _oddness(self, text: str) -> tuple[bool, int, int]:
        """Examples read best with plain letters, and without keywords in the place of names."""
        if not (self._by_letters or self._grammar.patterns):
            return False, 0, 0
        is_keyword = len(text) > 1 and self._grammar.spelling(text) is not None
        return is_keyword, len(text), PLAIN.find(text[0]) % (len(PLAIN) + 1)

    def _symbols(self, text: str) -> list[Symbol]:
        return self._grammar.entry(Verbatim(text) if self._by_letters else text, 1).symbols()

    def _places(self, texts: Sequence[str]) -> dict[str, set[Hashable]]:
        """Where each unit can stand: under a tag, in a gap of a rule, or as a letter of a longer word."""
        gaps: dict[Symbol, list[Hashable]] = defaultdict(list)
        for rule in self._grammar.phrasal if self._grammar.inline_words else ():
            for at, symbol in enumerate(rule.rhs):
                if isinstance(symbol, Word):
                    gaps[symbol].append((rule.lhs, rule.rhs[:at], rule.rhs[at + 1 :]))
        places: dict[str, set[Hashable]] = defaultdict(set)
        for text in limits.timed(texts):
            if self._by_letters and len(text) > 1:
                for at, letter in enumerate(text):
                    places[letter].add((text, at))
            else:
                places[text].update(
                    place for symbol in self._symbols(text) for place in gaps.get(symbol, [symbol])
                )
        return places

    def _strongest(self, places: dict[str, set[Hashable]]) -> dict[str, list[str]]:
        """The units that no other can replace, each with the plainer ones that it can replace."""
        firsts: dict[frozenset[Hashable], str] = {}
        inline = self._grammar.inline_words
        for text in sorted(places, key=lambda text: (self._oddness(text), text if text in inline else "")):
            firsts.setdefault(frozenset(places[text]), text)
        kept: list[frozenset[Hashable]] = []
        for own in limits.timed(sorted(filter(None, firsts), key=len, reverse=True)):
            if not any(own <= other for other in kept):
                kept.append(own)
        ordered = [(self._oddness(text), own, text) for own, text in firsts.items()]

        def plainer(unit: frozenset[Hashable]) -> list[str]:
            odd = self._oddness(firsts[unit])
            return [
                text
                for _, own, text in itertools.takewhile(lambda other: other[0] < odd, ordered)
                if own < unit
            ]

        return {firsts[own]: plainer(own) for own in limits.timed(kept)}


def _letters(patterns: Iterable[Pattern]) -> str:
    """Letters of all kinds, and those at which the ranges of some patterns begin and end."""
    named = set("".join(patterns))
    for found in _CODE.finditer("".join(patterns)):
        with contextlib.suppress(ValueError):
            named.add(chr(int(found[found.lastindex or 1], 16)))
    near = {
        chr(code)
        for letter in named
        for code in (ord(letter), ord(letter) + 1)
        if code < 0xD800 or 0xDFFF < code < 0x110000
    }
    return "".join(dict.fromkeys([*PLAIN, *_OTHERS, *sorted(near)]))
