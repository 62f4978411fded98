"""`Reranker`: rescoring the best trees of a base model, which does all else, and storing both."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from attrs import evolve, frozen

from deduce import limits
from deduce.errors import DeduceError
from deduce.files.model_file import checked
from deduce.files.reading import PathLike
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.model import BaseModel, Model, TrainedModel, wrap
from deduce.models import kinds
from deduce.models.reranker.candidates import Candidates
from deduce.models.reranker.features import Feature, WordForms, feature_name, phrase_features, tree_features
from deduce.models.reranker.forest import Reranked, Scores
from deduce.rules.constraints import Constraints
from deduce.search.search import Search
from deduce.text.tokenizer import Tokenizer
from deduce.trees.heads import HeadRules


@frozen(eq=False, repr=False)
class Reranker(TrainedModel):
    """A linear model of another model's best trees. `train_reranker` makes one, and `load` opens one."""

    base_model: Model
    weights: Mapping[str, float]
    """Its weights, by the names of the features."""
    candidates: int
    folds: int
    needs: Sequence[str] = ()
    """The names of the user's features that it was trained with."""
    features: Sequence[Feature] = ()
    kind = "reranker"

    def __repr__(self) -> str:
        return f"<Reranker of {self.base_model!r}: {len(self.weights):,} weights>"

    @property
    def searcher(self) -> BaseModel:
        return wrap(self.base_model).searcher

    @property
    def searched_grammar(self) -> Grammar | None:
        return self.searcher.searched_grammar

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.searcher.settings

    @property
    def tokenizer(self) -> Tokenizer:
        return self.searcher.tokenizer

    @property
    def root(self) -> str | None:
        return self.searcher.root

    @property
    def head_rules(self) -> HeadRules:
        return self.searcher.head_rules

    @property
    def batch_words(self) -> int:
        return self.searcher.batch_words

    def unknown_words(self, words: Sequence[str]) -> list[int] | None:
        return self.searcher.unknown_words(words)

    def with_batch(self, sentences: Iterable[Sequence[str]]) -> "Reranker":
        return evolve(self, base_model=wrap(self.base_model).with_batch(sentences))

    def with_encoder(self, name: PathLike) -> "Reranker | None":
        base = wrap(self.base_model).with_encoder(name)
        return evolve(self, base_model=base) if base else None

    def with_features(self, features: Sequence[Feature], source: str) -> "Reranker | None":
        """The model with the user's features. A file has only their names, since opening it must never run code."""
        given = {feature_name(feature): feature for feature in features}
        if missing := [name for name in self.needs if name not in given]:
            raise DeduceError(
                f"{source}: the reranker was trained with the feature {missing[0]}, whose code a model does not"
                f" hold; give it again, as in --feature MODULE:{missing[0]}"
            )
        base = wrap(self.base_model).with_features(features, source)
        if not (base or self.needs):
            return None
        return evolve(self, base_model=base or self.base_model, features=[given[name] for name in self.needs])

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        base = self.base_model.forest(words, constraints, evolve(search, whole=False))
        return Forest(Reranked(base, self._scores))

    def _scores(self, base: Forest) -> Scores:
        candidates, words = Candidates(base, self.candidates, self.head_rules), WordForms(base.words)
        weight = self.weights.get
        phrases = {
            phrase: sum([weight(name, 0.0) for name in phrase_features(phrase, words)])
            for phrase in limits.timed(candidates.phrases)
        }
        trees = {}
        for root, parse in zip(candidates.roots, candidates.parses):
            values = tree_features(root, parse.tree, parse.logprob, words, self.features)
            trees[root] = sum(weight(name, 0.0) * value for name, value in values.items())
        return Scores(phrases, trees)

    def fields(self) -> dict[str, Any]:
        return {
            "base": cast(TrainedModel, wrap(self.base_model)).stored(),
            "candidates": self.candidates,
            "folds": self.folds,
            "features": list(self.needs),
            "weights": self.weights,
        }


def from_fields(fields: Mapping[str, Any], source: str) -> Reranker:
    return Reranker(
        kinds.from_fields(fields["base"], source),
        {name: checked(weight, int | float, -1e100, 1e100) for name, weight in fields["weights"].items()},
        checked(fields["candidates"], int, 1),
        checked(fields["folds"], int, 2),
        [checked(name, str) for name in fields["features"]],
    )
