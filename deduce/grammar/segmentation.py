"""From letters to the lattice of all the ways in which a grammar's words can cover them."""

import unicodedata
from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Pattern
from deduce.text.lattice import Arc, Lattice, check_lattice_size
from deduce.text.letters import Letters, Verbatim


def _literal_words(grammar: Grammar) -> list[str]:
    return [
        word for word in [*grammar.lexicon.words(), *grammar.inline_words] if not isinstance(word, Pattern)
    ]


def _word_lengths(grammar: Grammar) -> list[int]:
    words = _literal_words(grammar)
    return sorted({*map(len, words), *(len(unicodedata.normalize("NFD", word)) for word in words)})


def _spaces_in_words(grammar: Grammar) -> set[str]:
    return set(filter(str.isspace, "".join(_literal_words(grammar))))


def _can_hold(grammar: Grammar, space: str) -> bool:
    """Whether some word or pattern of the grammar can have this white space in it."""
    if space in grammar.derived(_spaces_in_words):
        return True
    for pattern in grammar.patterns:
        from deduce.grammar.patterns import can_hold

        if can_hold(pattern, space):
            return True
    return False


def letters_of(grammar: Grammar, text: str) -> Letters:
    """White space that the grammar can match is a letter. All of it is, if that holds of the plain space."""
    if grammar.settings.get("characters") or _can_hold(grammar, " "):
        return Letters(text, lambda space: True)
    return Letters(text, lambda space: _can_hold(grammar, space))


def segmented(grammar: Grammar, letters: Letters, max_memory: int | None = None) -> Sequence[str]:
    """The lattice of the grammar's words over the letters, or their row if no word spans several."""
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
