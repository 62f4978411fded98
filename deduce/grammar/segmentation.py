"""From letters to the lattice of all the ways in which a grammar's words can cover them."""

import unicodedata
from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Pattern
from deduce.text.lattice import Arc, Lattice, check_lattice_size
from deduce.text.tokenizer import Letters, Verbatim


def _literal_words(grammar: Grammar) -> list[str]:
    return [word for word in grammar.terminals() if not isinstance(word, Pattern)]


def _word_lengths(grammar: Grammar) -> list[int]:
    """The lengths that a grammar's words can have. One with accents may have any up to its decomposed length."""
    lengths: set[int] = set()
    for word in _literal_words(grammar):
        most = len(unicodedata.normalize("NFD", word))
        lengths.update([most] if word.isascii() else range(1, most + 1))
    return sorted(lengths)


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
    text, offset = "".join(letters), 0
    spans: list[tuple[int, list[int]]] = []
    arcs = size = widest = 0
    for run in letters.runs:
        for start in limits.timed(range(len(run))):
            lengths = sorted({1, *_lengths_from(grammar, run[start:])})
            spans.append((offset + start, lengths))
            arcs, size, widest = arcs + len(lengths), size + sum(lengths), max(widest, lengths[-1])
            check_lattice_size(len(text), widest, arcs, size, max_memory)
        offset += len(run)
    found = [Arc(i, i + length, Verbatim(text[i : i + length])) for i, lengths in spans for length in lengths]
    return Lattice.over_letters(letters, found).simplest()


def _lengths_from(grammar: Grammar, text: str) -> Iterator[int]:
    for length in grammar.derived(_word_lengths):
        if length <= len(text) and grammar.spelling(Verbatim(text[:length])):
            yield length
    for pattern in grammar.patterns:
        from deduce.grammar.patterns import match_lengths

        yield from match_lengths(pattern, text)
