"""What the parser asks of a model.

A user's model needs only `forest`. All else is declared in `BaseModel`, with defaults, and `wrap` gives any model
that interface. The kinds of trained model in `models/` derive from `TrainedModel`.
"""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, runtime_checkable

from attrs import evolve, frozen

from deduce.errors import DeduceError
from deduce.files.model_file import model_bytes
from deduce.files.output import write_file
from deduce.files.reading import PathLike
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.segmentation import letters_of, segmented
from deduce.rules.constraints import Constraints
from deduce.search.search import Search
from deduce.text.tokenizer import Letters, Tokenizer
from deduce.trees.cleaning import WRAPPERS, clean, merge_repeats, splice, with_root
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree

if TYPE_CHECKING:
    from deduce.rules.program import ProgramRules


@runtime_checkable
class Model(Protocol):
    """Says what each step of a parse weighs. `Grammar` is one, and `Parser` takes any."""

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        """The weighted parses of the words that meet the constraints."""


@frozen
class DefaultPruning:
    """How a model prunes by the posteriors of its own first pass, unless it is told otherwise."""

    threshold: float
    sweep_thresholds: Sequence[float]
    """The thresholds that a sweep tries. It compares with the first, the widest that the model can afford."""
    sweep_beams: Sequence[int] = (10, 20, 40)


class BaseModel:
    """All that the package asks of a model. The defaults are those of a model that has only `forest`."""

    default_pruning: ClassVar[DefaultPruning | None] = None
    takes_lattices: ClassVar[bool] = False

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        raise NotImplementedError

    def to_bytes(self) -> bytes:
        """The bytes that identify the model when a run is resumed. For a trained model, that is its file."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """What messages call the model."""
        return type(self).__name__

    # Searching

    @property
    def searcher(self) -> "BaseModel":
        """The model that does the search: this one, unless it only rescores the parses of another."""
        return self

    @property
    def searched_grammar(self) -> Grammar | None:
        """The grammar that rule sets, engines and pruners work on. It knows the model's words and labels."""
        return None

    @property
    def written_grammar(self) -> Grammar | None:
        """The grammar that the model is, if someone wrote it."""
        return None

    @property
    def has_features(self) -> bool:
        return bool((grammar := self.written_grammar) and grammar.backbone is not grammar)

    def as_grammar(self, purpose: str) -> Grammar:
        """The grammar as it was written, or else the model's plain rules."""
        return self.written_grammar or self.plain_rules(purpose)

    @property
    def program(self) -> "ProgramRules | None":
        """The rule program that the model is, if it is one."""
        return None

    def plain_rules(self, purpose: str) -> Grammar:
        """The model as one context-free grammar. If it is none, the error says that `purpose` needs one."""
        raise DeduceError(f"{purpose} needs plain rules, and the model {self.name} has none")

    def require_searched_grammar(self, purpose: str) -> Grammar:
        return self.searched_grammar or self.searcher.plain_rules(purpose)

    @property
    def batch_words(self) -> int:
        """How many words `with_batch` should be given at once, or 0 if the model gains nothing by batches."""
        return 0

    def with_batch(self, sentences: Iterable[Sequence[str]]) -> "BaseModel":
        """The same model, having read these sentences in batches."""
        return self

    # Reading text

    @property
    def grammar_of_words(self) -> Grammar | None:
        return self.searched_grammar or self.written_grammar

    @property
    def settings(self) -> Mapping[str, Any]:
        """How the model splits text, and how it was trained, if it was."""
        return self.grammar_of_words.settings if self.grammar_of_words else {}

    @property
    def tokenizer(self) -> Tokenizer:
        return self.grammar_of_words.tokenizer if self.grammar_of_words else Tokenizer()

    def unknown_words(self, words: Sequence[str]) -> list[int] | None:
        """The positions of the words that the model lacks, or None if it does not say which it knows."""
        if not (grammar := self.grammar_of_words):
            return None
        return [position for position, word in enumerate(words) if grammar.is_unknown(word, position)]

    def for_letters(self) -> "BaseModel":
        """The model to use letter by letter."""
        return self

    def letters(self, text: str) -> Letters:
        return Letters(text)

    def segmented(self, letters: Letters, max_memory: int | None) -> Sequence[str]:
        """The words that these letters can be: a row, or a lattice if there is a choice."""
        return list(letters)

    # Trees

    @property
    def is_trained(self) -> bool:
        """Whether the model was trained on a treebank."""
        return "trees" in self.settings

    @property
    def root(self) -> str | None:
        """The label at the top of the model's trees, or None if that is unknown."""
        grammar = self.searched_grammar
        return grammar.label(grammar.start) if grammar else None

    @property
    def head_rules(self) -> HeadRules:
        """The head rules that the model was trained with, or else Collins's."""
        table = self.settings.get("head_rules")
        return HeadRules._from_table(*table) if table else HeadRules.load()

    @property
    def spliced_labels(self) -> Sequence[str]:
        """The labels that were taken out of the training trees, and that a gold tree must lose too."""
        return list(self.settings.get("splice", ()))

    def normalized(self, tree: Tree) -> Tree:
        """A treebank's tree as the model would give it: without what it was not trained on, and under its root."""
        written = None if self.is_trained else self.searched_grammar
        if not (written or self.is_trained):
            return tree
        known = {*map(written.label, written.nonterminals), *WRAPPERS} if written else ()
        if not all(node.label in known for node in tree.subtrees()):
            tree = clean(tree)
        if "splice" in self.settings:
            tree = splice(with_root(tree), self.spliced_labels)
            tree = tree if self.settings.get("plain") else merge_repeats(tree)
        root, inside = self.root, with_root(tree).children
        if tree.label == root or (written and tree.label not in WRAPPERS and root not in WRAPPERS):
            return tree
        if root in WRAPPERS:
            return Tree(str(root), inside)
        return inside[0] if len(inside) == 1 and isinstance(inside[0], Tree) else tree

    # What a model's file does not hold

    def with_encoder(self, name: PathLike) -> "BaseModel | None":
        """The same model with its encoder from another place, or None if it is of a kind that has none."""
        return None

    def with_features(self, features: Sequence[Any], source: str) -> "BaseModel | None":
        """The same model with the code of the user's features, or None if it was trained with none."""
        return None


class TrainedModel(BaseModel):
    """A model that is stored in a file."""

    kind: ClassVar[str]
    """The name of its folder in `models/`."""

    def fields(self) -> dict[str, Any]:
        """What its file holds, as JSON values."""
        raise NotImplementedError

    def stored(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.fields()}

    def to_bytes(self) -> bytes:
        return model_bytes(self.stored())

    def save(self, path: PathLike) -> None:
        """Write the model's file, which `load` opens."""
        write_file(path, self.to_bytes())


@frozen
class GrammarModel(TrainedModel):
    """A grammar as a model, whether it was written or trained."""

    grammar: Grammar
    kind = "pcfg"
    takes_lattices = True

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        return self.grammar.forest(words, constraints, search)

    def fields(self) -> dict[str, Any]:
        return self.grammar._fields()

    def to_bytes(self) -> bytes:
        return self.grammar.to_bytes()

    @property
    def searched_grammar(self) -> Grammar | None:
        return self.grammar

    @property
    def written_grammar(self) -> Grammar | None:
        return None if self.grammar.is_trained else self.grammar

    def plain_rules(self, purpose: str) -> Grammar:
        return self.grammar

    def for_letters(self) -> "GrammarModel":
        return evolve(self, grammar=self.grammar.letter_grammar or self.grammar)

    def letters(self, text: str) -> Letters:
        return letters_of(self.grammar, text)

    def segmented(self, letters: Letters, max_memory: int | None) -> Sequence[str]:
        return segmented(self.grammar, letters, max_memory)


@frozen
class _UserModel(BaseModel):
    """A user's object, of which nothing but `forest` is ever read."""

    model: Model

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        forest = self.model.forest(words, constraints, search)
        if not isinstance(forest, Forest):
            raise DeduceError(f"the model's forest method must return a Forest, not {type(forest).__name__}")
        return forest

    def to_bytes(self) -> bytes:
        try:
            code = Path(inspect.getfile(type(self.model))).read_bytes()
        except (OSError, TypeError):  # it was typed at a prompt
            code = b""
        return type(self.model).__qualname__.encode() + code

    @property
    def name(self) -> str:
        return type(self.model).__name__


class Wrapping:
    """A model that brings its own wrapper, to keep the interface out of its public names."""

    __slots__ = ()

    def _as_model(self) -> BaseModel:
        raise NotImplementedError


def wrap(model: Model) -> BaseModel:
    """Any model, behind the whole interface."""
    if isinstance(model, BaseModel):
        return model
    if isinstance(model, Wrapping):
        return model._as_model()
    if isinstance(model, Grammar):
        return GrammarModel(model)
    if isinstance(model, type) or not isinstance(model, Model):
        raise DeduceError(f"a parser needs a grammar or a model, not {model!r}; open one with deduce.load")
    return _UserModel(model)
