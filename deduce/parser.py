"""The parser, which makes a forest from a model, a rule set, an agenda and pruners."""

import contextlib
import functools
import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from attrs import evolve, field, frozen

from deduce import limits
from deduce.backends.backend import Backend, Rules, kernel_of
from deduce.backends.cell_queue import steps_up
from deduce.backends.cost_model import PROGRAM_COSTS, CostModel
from deduce.backends.engine import Engine, choose_backend, eligible_backends
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.chart import Chart
from deduce.core.ruleset import PROGRAM, RuleSet
from deduce.errors import DeduceError, announce
from deduce.forest.deduction import Deduction, Loss
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.model import BaseModel, DefaultPruning, Model, wrap
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, only_this_tree
from deduce.rules.earley import Earley
from deduce.rules.left_corner import LeftCorner
from deduce.search.cascade import Pruning, as_tuple
from deduce.search.search import Search
from deduce.semirings import VITERBI, Semiring
from deduce.text.batches import batches, size_of
from deduce.text.document import Document
from deduce.text.lattice import Lattice
from deduce.text.source import Source, SplitText
from deduce.text.tokenizer import Letters, Lexeme, unit_of
from deduce.text.tokens import Token, words_and_tags
from deduce.trees.cleaning import clean, splice, with_root
from deduce.trees.tree import Tree

if TYPE_CHECKING:
    from deduce.forest.cells import ChartTable
    from deduce.forest.trace import TraceStep
    from deduce.rules.program import ProgramRules

RULE_SETS = {"cky": CKY, "earley": Earley, "left-corner": LeftCorner}
LONG_INPUT = 128  # positions
_HUGE = 100_000  # characters
_LETTERS_PER_TOKEN, _ROUGH_TOKEN = 8, re.compile(r"\w+|\S")

Text = str | Sequence[Token]
"""A sentence to be split into words, or its words, each perhaps with its tag, or a `Lattice`."""


def _in_place_lower(text: str) -> str:
    """A text in lower case, but for the few letters that would become two, and so move all offsets."""
    lower = text.lower()
    return (
        lower if len(lower) == len(text) else "".join(c.lower() if len(c.lower()) == 1 else c for c in text)
    )


def _words_and_tags(tokens: Sequence[Token]) -> tuple[list[str], dict[int, str]]:
    """A tree's words may come from another grammar's lexer, so they are looked up anew."""
    words, tags = words_and_tags(tokens)
    return [str(word) if isinstance(word, Lexeme) else word for word in words], tags


def _is_split(text: Text) -> bool:
    """Whether this is a lattice, or what `Parser.split` gave. A user may have put tags into that."""
    return isinstance(text, Lattice) or (
        isinstance(text, Source) and set(map(type, text)).isdisjoint([tuple, list])
    )


@frozen
class Parser:
    """Parses sentences with a grammar or any other model.

    `rules` is a rule set, `CKY` by default, and `engine` is "auto", "agenda" or "compiled". `pruning` is a pruner
    or a list of them. With `retry`, a search that loses every parse is widened. A model that prunes by default is
    also widened by default, unless `give_up` is set. `temperature`, from 0.01 to 100, divides the log weights of its
    forests, though not those of `chart` and `trace`. The other arguments are the command line's options.
    """

    model: Model = field(alias="grammar")
    """The grammar or model that it was given."""
    rules: Callable[[Sentence], RuleSet] = field(default=CKY, kw_only=True)
    agenda: Agenda = field(default=Exhaustive(), kw_only=True)
    pruning: tuple[Any, ...] = field(default=None, converter=as_tuple, kw_only=True)
    retry: bool = field(default=False, kw_only=True)
    give_up: bool = field(default=False, kw_only=True)
    engine: str = field(default="auto", kw_only=True)
    tokenize: bool | None = field(default=None, kw_only=True)
    lowercase: bool = field(default=False, kw_only=True)
    strip_punctuation: bool = field(default=False, kw_only=True)
    characters: bool | None = field(default=None, kw_only=True)
    max_length: int | None = field(default=None, kw_only=True)
    max_memory: int | None = field(default=None, kw_only=True)
    temperature: float = field(default=1.0, kw_only=True)
    wrapped: BaseModel = field(init=False, eq=False, repr=False)
    """The model, behind the interface that the package uses."""
    effective_pruning: Pruning = field(init=False, eq=False, repr=False)
    """The pruning that is at work: the given one, with the model's own coarse-to-fine unless another is given."""
    _cost_model: CostModel = field(factory=CostModel, init=False, eq=False, repr=False)

    @wrapped.default
    def _wrap(self) -> BaseModel:
        return wrap(self.model)

    @effective_pruning.default
    def _with_default_pruning(self) -> Pruning:
        if not 0.01 <= self.temperature <= 100:
            raise DeduceError(f"the temperature must be from 0.01 to 100, not {self.temperature:g}")
        usual = self.default_pruning.threshold if self.default_pruning else 0.0
        return Pruning.of(self.pruning, usual, self.temperature)

    def __attrs_post_init__(self) -> None:
        model = self.wrapped
        if isinstance(self.agenda, type | str) or not callable(self.rules):
            raise DeduceError(
                "the rules are a class or a Program, and the agenda an object, as in rules=Earley, agenda=AStar()"
            )
        eligible_backends(self.engine, self._rules, self.agenda)  # which raises if there are none
        if model.program and self.rules is not CKY:
            raise DeduceError(f"{model.name} is a program, and so has its own rules")
        if self.rules is not CKY or (
            self.engine == "compiled" and not (self.default_pruning or model.program)
        ):
            model.require_searched_grammar("a choice of rule set, like the compiled engine,")
        if self._program:
            self._program._prepared(model.searched_grammar)  # which raises if nobody gives some kind
        if model.searcher is not model and not self.agenda.exhaustive:
            raise DeduceError("a model that reranks another's parses needs the exhaustive agenda")
        if self.default_pruning and not self.agenda.exhaustive:
            raise DeduceError("this model weighs its parses by posteriors, which need the exhaustive agenda")
        if (coarse_to_fine := self.effective_pruning.coarse_to_fine) and self.default_pruning:
            coarse_to_fine.require_only_threshold()
        elif coarse_to_fine:
            coarse_to_fine.links(model.require_searched_grammar("coarse-to-fine"))
        if self.effective_pruning.is_by_cell and model.searched_grammar:
            model.searched_grammar.derived(steps_up)  # which refuses a grammar that has no best scores

    @property
    def _program(self) -> "ProgramRules | None":
        return cast("ProgramRules", self._rules) if kernel_of(self._rules) == PROGRAM else None

    @property
    def _rules(self) -> Rules:
        return self.wrapped.program or self.rules

    @property
    def default_pruning(self) -> DefaultPruning | None:
        return self.wrapped.searcher.default_pruning

    @property
    def _in_use(self) -> BaseModel:
        return self.wrapped.for_letters() if self.by_letters else self.wrapped

    @property
    def grammar(self) -> Grammar:
        return self._in_use.as_grammar("this")

    @property
    def by_letters(self) -> bool:
        """Whether text is parsed letter by letter, as the user or else the grammar asks."""
        return bool(self.wrapped.settings.get("characters") if self.characters is None else self.characters)

    @property
    def by_tokens(self) -> bool:
        """Whether the grammar's own lexer cuts the text. `characters=False` splits it at white space instead."""
        return "lexer" in self.wrapped.settings and self.characters is not False

    @property
    def _written_grammar(self) -> Grammar | None:
        """The grammar, if the model is one that was not trained."""
        return self._in_use.written_grammar

    def split(self, text: Text) -> Sequence[str]:
        """The words of a sentence, or its letters or tokens. A list of words is taken as already tokenised."""
        if _is_split(text):
            return cast(Sequence[str], text)
        if not isinstance(text, str):
            return _words_and_tags(text)[0]
        if self.by_tokens:
            from deduce.grammar.lexer import tokens_of

            limits.DOCUMENT.check(
                len(text) if self.max_length is None else 0, f"a text of {len(text):,} letters", None
            )
            tokens = tokens_of(
                self.grammar, _in_place_lower(text) if self.lowercase else text, self.max_memory
            )
            tokens.text = text
            return tokens
        if self.by_letters:
            letters = self._in_use.letters(text.lower() if self.lowercase else text)
            letters.text = text
            return letters
        if len(text) > _HUGE and len(words := text.split()) > self._length_limit(text).value(self.max_length):
            return SplitText(words, text)  # it will be refused, so spend no time on it
        return SplitText(
            self.wrapped.tokenizer.split(text, self.tokenize, self.lowercase, self.strip_punctuation), text
        )

    def _length_limit(self, text: object) -> limits.Limit:
        """A written grammar may have a long text, unless that is a sentence of words."""
        is_whole_text = isinstance(text, Document) or (
            text is not None and (self.by_letters or self.by_tokens)
        )
        return limits.DOCUMENT if is_whole_text and self._written_grammar else limits.LENGTH

    def engine_for(self, sentences: Iterable[Text]) -> str:
        """The name of the engine for these sentences, which are about to be parsed."""
        return self._backend_for(sentences).name

    def _backend_for(self, texts: Iterable[Text]) -> Backend:
        sentences = list(texts)

        def hyperedges(enough: float) -> float:
            grammar = self._in_use.searched_grammar
            if self.default_pruning:
                return (
                    self._cost_model.of_coarse_pass(map(self.split, sentences), enough)
                    if grammar
                    else math.inf
                )
            with limits.off_the_clock():
                if rules := self._program:
                    return PROGRAM_COSTS.hyperedges(self._rule_sets(rules, grammar, sentences), enough)
                return (
                    self._cost_model.hyperedges(grammar, map(self._roughly_split, sentences), enough)
                    if grammar
                    else 0
                )

        is_long = not self.effective_pruning and any(map(self._is_long, sentences))
        return choose_backend(eligible_backends(self.engine, self._rules, self.agenda), hyperedges, is_long)

    def _roughly_split(self, text: Text) -> Sequence[str]:
        """The words, for an estimate. A lexer's patterns are not run, since no time limit is set yet."""
        return _ROUGH_TOKEN.findall(text) if self.by_tokens and isinstance(text, str) else self.split(text)

    def _is_long(self, text: Text) -> bool:
        """Whether an input is worth parsing from left to right. A trained grammar fills every span anyway."""
        if isinstance(text, str) and self.by_tokens:
            length = len(text) // _LETTERS_PER_TOKEN
        else:
            length = len(text) if self.by_letters else size_of(text)
        return length >= LONG_INPUT and bool(self._written_grammar and self.wrapped.searched_grammar)

    def _rule_sets(
        self, rules: "ProgramRules", grammar: Grammar | None, texts: Iterable[Text]
    ) -> Iterator[RuleSet]:
        for text in texts:
            with contextlib.suppress(DeduceError):  # it comes again when the sentence is parsed
                words = self.words_or_lattice(self._roughly_split(text))
                yield rules(Sentence.look_up(grammar, words)) if grammar else rules._over(words)

    def advice_on_size(self, words: Sequence[str]) -> str | None:
        """What would help if a long input passes a limit: to drop the choices that rule out linear time."""
        if not self._is_long(words):
            return None
        choices = {
            "pruning": bool(self.effective_pruning),
            "--engine agenda": self.engine == "agenda",
            "this --agenda": self.agenda != Exhaustive(),
            "these --rules": self._rules not in (CKY, Earley),
        }
        slow = " and ".join(name for name, is_chosen in choices.items() if is_chosen)
        return f"without {slow}, most grammars parse a long input in linear time and memory" if slow else None

    def search_for(self, words: Sequence[str]) -> Search:
        (backend := self._backend_for([words])).load()
        return Search(Engine(backend, self._rules, self.agenda, self.max_memory), self.effective_pruning)

    def parse(
        self,
        text: Text,
        *,
        require: Iterable[Any] = (),
        forbid: Iterable[Any] = (),
        tags: Mapping[int, str] | Sequence[str | None] = (),
    ) -> Forest:
        """Give the forest of a sentence, a list of words or a `Lattice`. A word may be a pair `(word, tag)`.

        The spans to `require` and `forbid` are `(start, end)` or `(start, end, label)`. `tags` is a list with a
        tag or None for each word, or a dict by position, counted from 0.
        """
        return deque(self.searches(text, require=require, forbid=forbid, tags=tags), maxlen=1)[0]

    def parse_all(self, texts: Iterable[Text]) -> Iterator[Forest]:
        """Yield a forest for each sentence, in order. A neural model reads them in batches, which is far faster."""
        if isinstance(texts, str):
            raise DeduceError("parse_all takes several sentences; for one, use parse")
        for batch in batches(texts, size_of, self.wrapped.batch_words):
            yield from map(self.with_batch(batch).parse, batch)

    def with_batch(self, texts: Iterable[Text]) -> "Parser":
        """This parser, with a model that has read these sentences at once, if it is one that gains by that."""
        if not self.wrapped.batch_words:
            return self
        rows = [words for words in map(self.split, texts) if not isinstance(words, Lattice)]
        return evolve(self, grammar=self.wrapped.with_batch(rows))

    def searches(self, text: Text, **constraints: Any) -> Iterator[Forest]:
        """The forest of the first search, and of each retry."""
        source = self.split(text) if isinstance(text, str) else text
        words, given, search = self._request(source, **constraints)
        forest = self._forest(source, words, given, search)
        if search.pruning and not forest.pruned:
            announce("nothing was pruned, since the model does not hand its rule set to search.prove")
        yield forest.searched()
        may_retry = not self.give_up and (self.retry or self.default_pruning)
        for pruning in search.pruning.retries() if may_retry else ():
            if forest and not (self.retry and self.wrapped.is_trained and forest._is_last_resort()):
                break
            forest = self._forest(source, words, given, evolve(search, pruning=pruning))
            if forest and not (self.wrapped.is_trained and forest._is_last_resort()):
                announce("pruning lost every parse, so the search was widened")
            yield forest

    def _forest(self, source: Text, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        forest = self._in_use.forest(words, constraints, search)
        if self.temperature != 1:
            from deduce.forest.temperature import Tempered

            forest = Forest(Tempered(forest.deduction, self.temperature))
        if "head_rules" in self.wrapped.settings:
            forest = forest.with_head_rules(self.wrapped.head_rules)
        return forest.in_text(source) if isinstance(source, Source) and _is_split(source) else forest

    def logprob(self, tree: Tree) -> float:
        """Give a tree's log weight, summed over its derivations. It is `-inf` if the search cannot build it."""
        shown = self.wrapped.normalized(tree)
        return self.parse(shown.words()).logprob(shown)

    def chart(
        self,
        text: Text,
        semiring: Semiring[Any] = VITERBI,
        *,
        back_pointers: bool = False,
        ways: bool = False,
        labels: bool = False,
        **constraints: Any,
    ) -> "ChartTable":
        """Give every item over every span, also those that lead nowhere, as a table with `words` and `entries`.

        An entry has `symbol`, `label`, `start`, `end`, `value`, `internal`, `pruned`, `in_best` and
        `back_pointer`. If you ask for them, its `ways` come best first, each with `children`, `splits`, `rule`,
        `factors` and `value`. With `labels`, the items that a tree shows alike are added up, and those that it
        hides are left out.
        """
        from deduce.forest.cells import ChartQuery, ChartTable

        self._check_semiring(semiring)
        words, given, search = self._request(text, **constraints)
        own, uncut = self._in_use.forest(words, given, evolve(search, whole=True)).deduction, None
        if self.pruning and self.effective_pruning:
            uncut = self._in_use.forest(words, given, Search(search.engine, whole=True)).deduction
        by_labels = functools.partial(
            self.chart, text, semiring, back_pointers=back_pointers, ways=ways, labels=True, **constraints
        )
        entries = ChartQuery(semiring, back_pointers, ways, labels).entries(own, uncut)
        return ChartTable(
            tuple(words), semiring, entries, by_labels if self.wrapped.is_trained and not labels else None
        )

    def trace(self, text: Text, **constraints: Any) -> "Iterator[TraceStep]":
        """Yield the agenda engine's deduction item by item. A step has its `number`, its `item` and its `proofs`.

        A proof is a hyperedge, the numbers of its antecedents, and the numbers of its side conditions.
        """
        from deduce.forest.trace import trace

        return trace(cast(Chart, self._traced(text, **constraints).chart))

    def _check_semiring(self, semiring: Semiring[Any]) -> None:
        if not self.agenda.exhaustive and semiring is not VITERBI:
            raise DeduceError("this semiring needs the whole chart; use the exhaustive agenda")

    def _traced(self, text: Text, **constraints: Any) -> Deduction:
        words, given, search = evolve(self, engine="agenda")._request(text, **constraints)
        deduction = self._in_use.forest(words, given, evolve(search, whole=True)).deduction
        if not isinstance(deduction.chart, Chart):
            raise DeduceError("this model's forest is not made by an agenda, so it has no trace")
        return deduction

    def explain(self, text: Text | Tree, **constraints: Any) -> Loss | None:
        """Give the first item that pruning lost of the exact best parse, or of a given tree, or None if it lost none.

        The loss has the item's `symbol`, `start`, `end` and `words`, the `pruner`, its `score` and the `cutoff`.
        It is an error if there is no parse to lose.
        """
        model = self._in_use.searcher
        words, given, search = self._request(
            clean(text).words() if isinstance(text, Tree) else text, **constraints
        )
        deduction = model.forest(words, given, search).deduction
        if not isinstance(text, Tree):
            return deduction.explain()
        gold = splice(with_root(text), model.spliced_labels)
        return deduction.explain(only_this_tree(gold, model.root, model.searched_grammar, given))

    def words_or_lattice(self, words: Sequence[str]) -> Sequence[str]:
        """What there is to parse in the result of `split`: a row of words, or a lattice if there is a choice."""
        text, unit = words.text if isinstance(words, Source) else None, unit_of(words)
        subject = f"a {'document' if isinstance(text, Document) else 'sentence'} of {len(words):,} {unit}s"
        self._length_limit(text)._replace(unit=f"{unit}s").check(len(words), subject, self.max_length)
        if isinstance(words, Letters):
            return self._in_use.segmented(words, self.max_memory)
        if isinstance(words, Lattice):
            words.check_size(self.max_memory)
            return words.simplest()
        return words

    def _request(self, text: Text, **given: Any) -> tuple[Sequence[str], Constraints, Search]:
        words, own_tags = (
            (self.split(text), {}) if isinstance(text, str) or _is_split(text) else _words_and_tags(text)
        )
        words, constraints = self.words_or_lattice(words), Constraints(**given)
        if isinstance(words, Lattice) and not self.wrapped.takes_lattices:
            raise DeduceError(
                "this model takes one row of words; a lattice needs a plain grammar, such as english"
            )
        if isinstance(words, Lattice) and constraints.tags:
            raise DeduceError(
                "where words can be of several lengths, a tag has no position; put it on a lattice's arc"
            )
        if own_tags:
            constraints = evolve(constraints, tags=own_tags | constraints.tags)
        constraints.check(len(words))
        return words, constraints, self.search_for(words)
