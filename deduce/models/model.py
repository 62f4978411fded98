"""What a model is."""

from collections.abc import Sequence
from typing import Protocol

from deduce.errors import DeduceError
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.rules.constraints import Constraints
from deduce.search.search import Search
from deduce.text.tokenizer import Tokenizer


class Model(Protocol):
    """Says what each step of a parse weighs. `Grammar` is one, and `Parser` takes any."""

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        """The weighted parses of the words that meet the constraints."""


def tokenizer_of(model: Model) -> Tokenizer:
    """A model that knows its words may bring its own."""
    return getattr(model, "tokenizer", Tokenizer())


def plain_rules(model: Model, purpose: str) -> Grammar:
    if not isinstance(model, Grammar):
        raise DeduceError(f"{purpose} needs plain rules, and the model {type(model).__name__} has none")
    return model
