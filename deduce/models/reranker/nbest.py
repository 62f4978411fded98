"""A training sentence's candidates as a small matrix. This is all that a worker does."""

import zlib
from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce.errors import LimitError, collecting_caveats
from deduce.grammar.arrays import Array
from deduce.models.reranker.candidates import Candidates, Phrase
from deduce.models.reranker.features import Feature, Words, of_phrase, of_whole
from deduce.parser import Parser
from deduce.trees.cleaning import with_root
from deduce.trees.oracle import merit, scores_against
from deduce.trees.scoring import Score
from deduce.trees.tree import Tree


class Ranking(NamedTuple):
    features: Array
    """The numbers of those in which the candidates differ."""
    best: Array
    """For each candidate, whether none has a higher F1."""
    packed: bytes
    """The matrix is mostly zeros, and a treebank's would not fit in memory as they are."""

    def matrix(self) -> Array:
        """For each candidate and feature, its value less that of the first candidate."""
        return np.frombuffer(zlib.decompress(self.packed), np.float32).reshape(len(self.best), -1)


class Listed(NamedTuple):
    ranking: Ranking
    names: Sequence[str]
    """What its `features` number."""
    first: Score
    oracle: Score


@frozen
class Lister:
    parser: Parser
    count: int
    features: Sequence[Feature]
    punctuation: Container[str]

    def __call__(self, tree: Tree) -> Listed | None:
        """None if there is no parse."""
        gold = with_root(self.parser.wrapped.normalized(tree))
        try:
            with collecting_caveats():
                forest = self.parser.parse(gold.words())
                candidates = Candidates(forest, self.count, self.parser.wrapped.head_rules)
        except LimitError:
            return None
        if not candidates.parses:
            return None
        scores = scores_against(
            gold, [with_root(parse.tree) for parse in candidates.parses], self.punctuation
        )
        merits = np.array(list(map(merit, scores)))
        names, matrix = self._matrix(candidates, Words(forest.words))
        matrix -= matrix[0].copy()
        varying = np.flatnonzero(matrix.any(0))
        ranking = Ranking(
            np.arange(len(varying)), merits == merits.max(), zlib.compress(matrix[:, varying].tobytes(), 1)
        )
        return Listed(ranking, [names[at] for at in varying.tolist()], scores[0], scores[merits.argmax()])

    def _matrix(self, candidates: Candidates, words: Words) -> tuple[list[str], Array]:
        """A row for each candidate. Phrases that all of them have are left out."""
        parts = [_beneath(root) for root in candidates.roots]
        uses = Counter(phrase for phrases in parts for phrase in phrases)
        columns: dict[str, int] = {}
        own = {
            phrase: [columns.setdefault(name, len(columns)) for name in of_phrase(phrase, words)]
            for phrase, count in uses.items()
            if count < len(parts)
        }
        wholes = [
            {
                columns.setdefault(name, len(columns)): value
                for name, value in of_whole(root, parse.tree, parse.logprob, words, self.features).items()
            }
            for root, parse in zip(candidates.roots, candidates.parses)
        ]
        matrix = np.zeros((len(parts), len(columns)), np.float32)
        for row, phrases, whole in zip(matrix, parts, wholes):
            found = [column for phrase in phrases for column in own.get(phrase, ())]
            row[:] = np.bincount(np.array(found, int), minlength=len(columns))
            row[list(whole)] = list(whole.values())
        return list(columns), matrix


def _beneath(root: Phrase) -> list[Phrase]:
    phrases = [root]
    for phrase in phrases:
        phrases += phrase.children
    return phrases
