"""A sentence as a rule set sees it: its words, and what the grammar can do with each."""

from collections.abc import Mapping, Sequence

from attrs import frozen

from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Rule, Word


@frozen(eq=False)
class Sentence:
    grammar: Grammar
    words: tuple[str, ...]
    entries: tuple[Entry, ...]
    whole: bool = False
    """Are even the items that lead nowhere wanted, as in a chart to be shown? If not, a search may skip them."""

    @classmethod
    def look_up(
        cls, grammar: Grammar, words: Sequence[str], tags: Mapping[int, str] | None = None
    ) -> "Sentence":
        entries = [grammar.entry(word, position) for position, word in enumerate(words)]
        for position, tag in (tags or {}).items():
            entries[position] = _tagged(grammar, words[position], position, tag)
        return cls(grammar, tuple(words), tuple(entries))

    def __len__(self) -> int:
        return len(self.words)

    def has_zero_weights(self) -> bool:
        return any(entry.has_zero_weights for entry in self.entries)

    def unknown(self) -> list[int]:
        """The positions of the words that the grammar lacks."""
        return [
            i
            for i, entry in enumerate(self.entries)
            if not entry and not self.grammar.entry(self.words[i], i)
        ]


def _tagged(grammar: Grammar, token: str, position: int, tag: str) -> Entry:
    """Only the rules that give this tag. A word that the grammar lacks takes the tag at weight 1."""
    symbols = [symbol for symbol in grammar.nonterminals if tag in (symbol, grammar.label(symbol))]
    if not symbols:
        raise DeduceError(f"the tag {tag} of word {position + 1}, {token}, is not a symbol of the grammar")
    if not grammar.entry(token, position):
        return Entry(tuple(Rule(symbol, [Word(token)]) for symbol in symbols))
    word = grammar.lexicon.stand_in(grammar.word_for(token), position)
    return Entry(grammar.lexicon.forced(word, symbols.__contains__))
