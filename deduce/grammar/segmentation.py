"""From letters to the lattice of all the ways in which a grammar's words can cover them."""

from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Pattern
from deduce.text.lattice import Arc, Lattice
from deduce.text.letters import Letters


def _literal_words(grammar: Grammar) -> list[str]:
    return [
        word for word in [*grammar.lexicon.words(), *grammar.inline_words] if not isinstance(word, Pattern)
    ]


def _word_lengths(grammar: Grammar) -> list[int]:
    return sorted(set(map(len, _literal_words(grammar))))


def _has_spaced_word(grammar: Grammar) -> bool:
    return any(" " in word or "\t" in word for word in _literal_words(grammar))


def _speaks_of_spaces(grammar: Grammar) -> bool:
    """If so, a space in the text is a letter like any other."""
    if grammar.settings.get("characters") or grammar.derived(_has_spaced_word):
        return True
    return bool(grammar.patterns) and isinstance(grammar.terminals_for(" ", 1)[0], Pattern)


def letters_of(grammar: Grammar, text: str) -> Letters:
    return Letters(text, _speaks_of_spaces(grammar))


def segmented(grammar: Grammar, letters: Letters) -> Sequence[str]:
    arcs, offset = [], 0
    for run in letters.runs:
        for start in limits.timed(range(len(run))):
            for length in sorted({1, *_lengths_from(grammar, run[start:])}):
                arcs.append(Arc(offset + start, offset + start + length, run[start : start + length]))
        offset += len(run)
    return Lattice.over(letters, arcs).simplest()


def _lengths_from(grammar: Grammar, text: str) -> Iterator[int]:
    for length in grammar.derived(_word_lengths):
        if length <= len(text) and grammar.spelling(text[:length]):
            yield length
    for pattern in grammar.patterns:
        from deduce.grammar.patterns import match_lengths

        yield from match_lengths(pattern, text)
