"""What a model is."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

from attrs import evolve

from deduce.errors import DeduceError
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.pruning.coarse_to_fine import CoarseToFine
from deduce.rules.constraints import Constraints
from deduce.search.search import Search
from deduce.text.tokenizer import Tokenizer
from deduce.trees.cleaning import WRAPPERS, clean, merge_repeats, splice, with_root
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree


class Model(Protocol):
    """Says what each step of a parse weighs. `Grammar` is one, and `Parser` takes any."""

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        """The weighted parses of the words that meet the constraints."""


def tokenizer_of(model: Model) -> Tokenizer:
    """A model that knows its words may bring its own."""
    return getattr(model, "tokenizer", Tokenizer())


class Refined(Model, Protocol):
    """A model that prunes by default, by the posteriors of a first pass.

    If that pass searches a grammar, the model calls it `bare`, and rule sets, engines and pruners work on it.
    If not, the model has a `root` label, and the `beams` that a sweep should try.
    """

    @property
    def coarse_to_fine(self) -> CoarseToFine: ...

    @property
    def thresholds(self) -> Sequence[float]:
        """Those that a sweep tries. It compares with the first, the widest that the model can afford."""

    def check(self, gate: CoarseToFine) -> None:
        """Refuse settings that it cannot follow."""


def searching(model: Model) -> Model:
    """The model that does the search: for a reranker, its base."""
    while hasattr(model, "base_model"):
        model = model.base_model
    return model


def changed_beneath(model: Model, change: Callable[[Any], Model]) -> Model:
    """The same, with a change to the model that does the search."""
    if not hasattr(model, "base_model"):
        return change(model)
    return cast(Model, evolve(cast(Any, model), base_model=changed_beneath(model.base_model, change)))


def refined(model: Model) -> Refined | None:
    return cast(Refined, searching(model)) if hasattr(searching(model), "coarse_to_fine") else None


def is_trained(model: Model) -> bool:
    """If so, its symbols are its own affair, and its labels are a treebank's."""
    return bool(refined(model) or ((grammar := grammar_beneath(model)) and grammar.is_trained))


def words_at_once(model: Model) -> int:
    """How many it would like to be `ready_for`, if it gains by reading sentences in batches."""
    return getattr(searching(model), "words_at_once", 0)


def grammar_beneath(model: Model) -> Grammar | None:
    """The one that knows the model's words and labels, if there is one."""
    grammar = getattr(searching(model), "bare", searching(model))
    return grammar if isinstance(grammar, Grammar) else None


def heads_of(model: Model) -> HeadRules:
    """Its own, or those that it was trained with, or else Collins's."""
    if isinstance(own := getattr(searching(model), "heads", None), HeadRules):
        return own
    table = getattr(model, "settings", {}).get("head_rules")
    return HeadRules._from_table(*table) if table else HeadRules.load()


def root_of(model: Model) -> str | None:
    """The label at the top of its trees, if it tells."""
    if grammar := grammar_beneath(model):
        return grammar.label(grammar.start)
    return getattr(refined(model), "root", None)


def searched_rules(model: Model, purpose: str) -> Grammar:
    return grammar_beneath(model) or plain_rules(searching(model), purpose)


def plain_rules(model: Model, purpose: str) -> Grammar:
    if hasattr(model, "to_grammar"):
        return cast(Grammar, model.to_grammar())
    if not isinstance(model, Grammar):
        raise DeduceError(f"{purpose} needs plain rules, and the model {type(model).__name__} has none")
    return model


def spliced_labels(model: Model) -> Sequence[str]:
    """Those that were taken out of its training trees, and that a gold tree must lose too."""
    return list(getattr(model, "settings", {}).get("splice", ()))


def unknown_words(model: Model, words: Sequence[str]) -> list[int] | None:
    """Their positions; None if the model does not say which words it knows."""
    if grammar := grammar_beneath(model):
        return [position for position, word in enumerate(words) if grammar.is_unknown(word, position)]
    knows = tokenizer_of(model).knows
    return [position for position, word in enumerate(words) if not knows(word)] if refined(model) else None


def as_shown_by(model: Model, tree: Tree) -> Tree:
    """A treebank's tree as the model would give it: without what it was not trained on, and under its root."""
    grammar, settings = grammar_beneath(model), getattr(model, "settings", {})
    if not (grammar or refined(model)):
        return tree
    is_written = grammar is not None and not grammar.is_trained
    known = {*map(grammar.label, grammar.nonterminals), *WRAPPERS} if grammar and is_written else ()
    if not all(node.label in known for node in tree.subtrees()):
        tree = clean(tree)
    if "splice" in settings:
        tree = splice(with_root(tree), spliced_labels(model))
        tree = tree if settings.get("plain") else merge_repeats(tree)
    root, inside = root_of(model), with_root(tree).children
    if tree.label == root or (is_written and tree.label not in WRAPPERS and root not in WRAPPERS):
        return tree
    if root in WRAPPERS:
        return Tree(str(root), inside)
    return inside[0] if len(inside) == 1 and isinstance(inside[0], Tree) else tree
