"""The skeleton that a model's latent grammars share: the coarse grammar by numbers, and its lexicon's entries."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.models.latent.kernels.anchoring import Rules

Entry = tuple[str, int]
"""A word or a class of words, and the number of a tag."""


class Skeleton:
    def __init__(self, coarse: Grammar, longest_chain: int, classes: Sequence[Entry], backoff: Array) -> None:
        """The rules of `coarse` come by left side, binary ones first.

        The entries are the words of the lexicon under each of their tags, and then `classes`.
        `backoff` gives for each the entry whose states it falls back on, or -1.
        """
        self.coarse, self.longest_chain, self.classes, self.backoff = coarse, longest_chain, classes, backoff
        self.lexicon = cast(OpenLexicon, coarse.lexicon)
        self.symbols = coarse.nonterminals
        self.numbers = numbers = {symbol: number for number, symbol in enumerate(self.symbols)}
        self.start, missing = numbers[coarse.start], len(numbers)
        triples = [
            [*(numbers[str(s)] for s in (rule.lhs, *rule.rhs)), missing][:3] for rule in coarse.phrasal
        ]
        self.rules = np.array(triples, np.int64)
        """Parent, left child and right child. A missing child is one more symbol."""
        self.parents, left, right = self.rules.T.copy()
        self.rule_order = order = 2 * self.parents + (right == missing)
        bounds = 2 * np.arange(missing + 1)
        first, first_unary = np.searchsorted(order, bounds), np.searchsorted(order, bounds + 1)
        self.by_parent = Rules(
            first,
            first_unary,
            left,
            right,
            np.array([rule.logweight for rule in coarse.phrasal]),
            longest_chain,
        )
        self.entries = [*word_entries(coarse), *classes]
        self.rows = {entry: row for row, entry in enumerate(self.entries)}
        self.tags = np.array([tag for _, tag in self.entries], np.int64)
        self.word_tags = self.tags[: len(self.entries) - len(classes)]
        """The tags of the entries that are words."""

    def row(self, word: str, position: int, tag: int) -> int:
        """The most specific entry for this word under this tag, or -1."""
        for name in backoff_names(self.lexicon, word, position):
            if (row := self.rows.get((name, tag))) is not None:
                return row
        return -1


def word_entries(coarse: Grammar) -> list[Entry]:
    lexicon, numbers = cast(OpenLexicon, coarse.lexicon), {s: n for n, s in enumerate(coarse.nonterminals)}
    tags = [numbers[tag.symbol] for tag in lexicon.tags]
    return [(word, tags[tag]) for word, counts in lexicon.counts.items() for tag in counts[::2]]


def backoff_names(lexicon: OpenLexicon, word: str, position: int) -> Iterator[str]:
    """The word, its lower-case form and its classes, from the most specific to the least."""
    yield word
    if word != word.lower():
        yield word.lower()
    yield from reversed(list(lexicon.class_names(word, position)))
