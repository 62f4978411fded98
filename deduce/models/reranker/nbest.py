"""The n-best list of a training sentence, as a small matrix of features. This is all that a worker does."""

import zlib
from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce.errors import LimitError, collecting_caveats
from deduce.grammar.arrays import Array
from deduce.models.reranker.candidates import Candidates, Phrase
from deduce.models.reranker.features import Feature, WordForms, phrase_features, tree_features
from deduce.parser import Parser
from deduce.trees.cleaning import with_root
from deduce.trees.oracle import oracle_f1, scores_against
from deduce.trees.scoring import Score
from deduce.trees.tree import Tree


class NBestList(NamedTuple):
    """What learning needs of one sentence's candidates."""

    features: Array
    """The numbers of the features in which the candidates differ."""
    best: Array
    """For each candidate, whether none has a higher F1."""
    packed: bytes
    """The matrix, compressed: it is mostly zeros, and those of a treebank would not fit in memory otherwise."""

    def matrix(self) -> Array:
        """For each candidate and feature, its value less that of the first candidate."""
        return np.frombuffer(zlib.decompress(self.packed), np.float32).reshape(len(self.best), -1)


class ParsedList(NamedTuple):
    """A list as a worker gives it, with the scores of its first candidate and of its best."""

    nbest: NBestList
    names: Sequence[str]
    """The names of the features that the list numbers."""
    first: Score
    oracle: Score


@frozen
class ListMaker:
    parser: Parser
    count: int
    features: Sequence[Feature]
    punctuation: Container[str]

    def __call__(self, tree: Tree) -> ParsedList | None:
        """The list for the words of a gold tree, or None if there is no parse."""
        gold = with_root(self.parser.wrapped.normalized(tree))
        try:
            with collecting_caveats():
                forest = self.parser.parse(gold.words())
                candidates = Candidates(forest, self.count, self.parser.wrapped.head_rules)
        except LimitError:
            return None
        if not candidates.parses:
            return None
        trees = [with_root(parse.tree) for parse in candidates.parses]
        scores = scores_against(gold, trees, self.punctuation)
        merits = np.array(list(map(oracle_f1, scores)))
        names, matrix = self._matrix(candidates, WordForms(forest.words))
        matrix -= matrix[0].copy()
        varying = np.flatnonzero(matrix.any(0))
        packed = zlib.compress(matrix[:, varying].tobytes(), 1)
        nbest = NBestList(np.arange(len(varying)), merits == merits.max(), packed)
        return ParsedList(nbest, [names[at] for at in varying.tolist()], scores[0], scores[merits.argmax()])

    def _matrix(self, candidates: Candidates, words: WordForms) -> tuple[list[str], Array]:
        """The names of the features, and their values for each candidate. Phrases that all have are left out."""
        parts = [_phrases_in(root) for root in candidates.roots]
        uses = Counter(phrase for phrases in parts for phrase in phrases)
        columns: dict[str, int] = {}
        own = {
            phrase: [columns.setdefault(name, len(columns)) for name in phrase_features(phrase, words)]
            for phrase, count in uses.items()
            if count < len(parts)
        }
        wholes = [
            {
                columns.setdefault(name, len(columns)): value
                for name, value in tree_features(
                    root, parse.tree, parse.logprob, words, self.features
                ).items()
            }
            for root, parse in zip(candidates.roots, candidates.parses)
        ]
        matrix = np.zeros((len(parts), len(columns)), np.float32)
        for row, phrases, whole in zip(matrix, parts, wholes):
            found = [column for phrase in phrases for column in own.get(phrase, ())]
            row[:] = np.bincount(np.array(found, int), minlength=len(columns))
            row[list(whole)] = list(whole.values())
        return list(columns), matrix


def _phrases_in(root: Phrase) -> list[Phrase]:
    phrases = [root]
    for phrase in phrases:
        phrases += phrase.children
    return phrases
