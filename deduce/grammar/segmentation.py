"""From letters to the lattice of all the ways in which a grammar's words can cover them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Pattern
from deduce.text.lattice import Arc, Lattice, check_lattice_size
from deduce.text.tokenizer import Letters, Verbatim


def _literal_words(grammar: Grammar) -> list[str]:
    return [word for word in grammar.terminals() if not isinstance(word, Pattern)]


def _base_letter(word: str) -> str:
    return unicodedata.normalize("NFD", word)[:1]


def _word_lengths(grammar: Grammar) -> dict[str, list[int]]:
    """The lengths above 1 of a grammar's words, by their first letter. Accents may be composed or not."""
    lengths: dict[str, set[int]] = defaultdict(set)
    for word in _literal_words(grammar):
        if (most := len(unicodedata.normalize("NFD", word))) > 1:
            lengths[_base_letter(word)].update([most] if word.isascii() else range(2, most + 1))
    return {letter: sorted(own) for letter, own in lengths.items()}


def _words_by_space(grammar: Grammar) -> dict[str, str]:
    return {letter: word for word in _literal_words(grammar) for letter in word if letter.isspace()}


def terminal_with(grammar: Grammar, space: str) -> str | None:
    """A word or pattern of the grammar that can have this white space in it."""
    if word := grammar.derived(_words_by_space).get(space):
        return word
    for pattern in grammar.patterns:
        from deduce.grammar.patterns import can_hold

        if can_hold(pattern, space):
            return pattern
    return None


def letters_of(grammar: Grammar, text: str) -> Letters:
    """A text's letters. White space is one if the grammar can match it, or can match the plain space."""
    if grammar.settings.get("characters") or terminal_with(grammar, " "):
        return Letters(text, lambda space: True)
    return Letters(text, lambda space: terminal_with(grammar, space) is not None)


def segmented(grammar: Grammar, letters: Letters, max_memory: int | None = None) -> Sequence[str]:
    """The lattice of the grammar's words over the letters, or just the letters if no word spans several."""
    verbatim = {letter: Verbatim(letter) for letter in set(letters)}
    words = list(map(verbatim.__getitem__, letters))
    longer = {letter: _LongerWords.of(grammar, letter) for letter in verbatim}
    arcs: list[Arc] = []
    offset = size = 0
    for run in letters.runs if any(map(any, longer.values())) else ():
        for start, letter in enumerate(limits.timed(run)):
            for length in sorted(set(longer[letter].lengths(grammar, run, start)) - {1}):
                check_lattice_size(len(words), len(words) + len(arcs), size := size + length, max_memory)
                arcs.append(
                    Arc(offset + start, offset + start + length, Verbatim(run[start : start + length]))
                )
        offset += len(run)
    if not arcs:
        return words
    arcs += (Arc(start, start + 1, word) for start, word in enumerate(words))
    return Lattice.over_letters(letters, sorted(arcs))


class _LongerWords(NamedTuple):
    """The terminals of several letters that can begin with one letter."""

    word_lengths: Sequence[int]
    patterns: Sequence[Pattern]

    @classmethod
    def of(cls, grammar: Grammar, letter: str) -> "_LongerWords":
        lengths = grammar.derived(_word_lengths).get(_base_letter(grammar.plain(letter)), ())
        if not grammar.patterns:
            return cls(lengths, ())
        from deduce.grammar.patterns import can_begin, is_one_letter

        return cls(lengths, [p for p in grammar.patterns if not is_one_letter(p) and can_begin(p, letter)])

    def lengths(self, grammar: Grammar, text: str, start: int) -> Iterator[int]:
        for length in self.word_lengths:
            if start + length <= len(text) and grammar.spelling(Verbatim(text[start : start + length])):
                yield length
        for pattern in self.patterns:
            from deduce.grammar.patterns import match_lengths

            yield from match_lengths(pattern, text, start)
