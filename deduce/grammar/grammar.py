"""A weighted context-free grammar."""

import importlib
import math
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from deduce import limits
from deduce.core.components import grounded
from deduce.errors import DeduceError, Place, warn
from deduce.files import bundled, model_file, reading
from deduce.files.output import write_file
from deduce.grammar.binarize import Binarized
from deduce.grammar.lexicon import NO_ENTRY, Entry, Lexicon, Projected, Unknown
from deduce.grammar.rule import LazySequence, Pattern, Rule, Symbol, Word
from deduce.text.tokenizer import TEXT_SETTINGS, Lexeme, Tokenizer, Verbatim
from deduce.text.tokens import as_typed
from deduce.trees.brackets import escape, unescape

if TYPE_CHECKING:
    from deduce.grammar.notations.assembly import GrammarSpec

T = TypeVar("T")
C = TypeVar("C", contravariant=True)
F = TypeVar("F", covariant=True)


class _Search(Protocol[C, F]):
    """All that a grammar knows of a search, which comes later, as do constraints and forests."""

    def parse(self, grammar: "Grammar", words: Sequence[str], constraints: C) -> F: ...


class _FeatureGrammars(Protocol):
    @classmethod
    def read(cls, places: Sequence[Place], source: str) -> "Grammar": ...

    @classmethod
    def from_nltk(cls, grammar: Any) -> "Grammar": ...


class Portable:
    """A kind of derived table that a trained grammar takes along when it is pickled."""


class Expansion(NamedTuple):
    """A grammar's plain rules for the sentences of up to some length."""

    reach: float
    make: Callable[[], "Grammar"]


class Grammar:
    """Rules and a start symbol, by default the left side of the first rule. It never changes."""

    def __init__(self, rules: Iterable[Rule], start: str | None = None) -> None:
        self._set_rules(_merged(list(_checked(rules))), start)

    def _set_rules(self, merged: tuple[Rule, ...], start: str | None, unknown: Unknown | None = None) -> None:
        if not merged:
            raise DeduceError("a grammar needs at least one rule")
        lexical: list[Rule] = []
        phrasal: list[Rule] = []
        for rule in merged:
            (phrasal if rule.word is None else lexical).append(rule)
        self._set_parts(phrasal, _lexicon(lexical, unknown), merged[0].lhs if start is None else start)
        self._rules: tuple[Rule, ...] | None = merged

    def _set_parts(self, phrasal: Iterable[Rule], lexicon: Lexicon, start: str) -> None:
        self.start = start
        """The start symbol."""
        self.phrasal: Sequence[Rule] = phrasal if isinstance(phrasal, LazySequence) else tuple(phrasal)
        """Its rules, less those whose right side is a single word."""
        self.lexicon = lexicon
        self.source = "<grammar>"
        self.notation: str | None = None
        """The name of the notation that it was read in, if it was read."""
        self.labels: Mapping[str, str | None] = {}
        """The symbols that trees show under another label, or for None not at all."""
        self.settings: Mapping[str, Any] = {}
        """How it splits text, and how it was trained, if it was."""
        self.letter_grammar: Grammar | None = None
        """The grammar to use letter by letter, if that is another. An exception, `A - B`, is then of letters."""
        self._rules = None
        self._derived: dict[Callable[[Grammar], object], Any] = {}
        self._entries: dict[tuple[str, ...], Entry] = {}

    @classmethod
    def _of(
        cls,
        phrasal: Iterable[Rule],
        lexicon: Lexicon,
        start: str,
        source: str = "<grammar>",
        labels: Mapping[str, str | None] = {},
        settings: Mapping[str, Any] = {},
    ) -> "Grammar":
        """A grammar whose lexical rules are made on demand."""
        grammar = cls.__new__(cls)
        grammar._set_parts(phrasal, lexicon, start)
        grammar.source, grammar.labels, grammar.settings = source, labels, settings
        return grammar

    @classmethod
    def from_string(cls, text: str, notation: str | None = None) -> "Grammar":
        """Read rules from a string, in any notation."""
        return cls._from_lines(reading.string_lines(text, verbatim=True), "<string>", notation)

    @classmethod
    def _from_stream(
        cls, stream: reading.Stream, source: str, encoding: str | None, notation: str | None
    ) -> "Grammar":
        from deduce.grammar.notations.reader import grammar_lines

        return cls._from_lines(grammar_lines(stream, source, encoding), source, notation)

    @classmethod
    @limits.no_collection()
    def _from_lines(cls, lines: Iterable[reading.Line], source: str, notation: str | None) -> "Grammar":
        from deduce.grammar.notations.reader import feature_lines, read_grammar

        if places := feature_lines(lines := list(lines), source, notation):
            return _feature_grammars().read(places, source)
        return cls._from_spec(read_grammar(lines, source, notation), source)

    @classmethod
    def _from_spec(cls, spec: "GrammarSpec", source: str) -> "Grammar":
        grammar = cls.__new__(cls)
        grammar._set_rules(tuple(spec.rules), spec.start, spec.unknown)
        grammar.source, grammar.notation, grammar.settings = source, spec.notation, spec.settings
        grammar.labels = {**dict.fromkeys(spec.hidden), **spec.labels}
        grammar.letter_grammar = spec.by_letters and cls._from_spec(spec.by_letters, source)
        return grammar

    @classmethod
    def load(
        cls, name: reading.PathLike, encoding: str | None = None, notation: str | None = None
    ) -> "Grammar":
        """Read a file of rules, a trained grammar, or the bundled grammar of that name."""
        source = reading.source_name(name)
        with reading.open_bytes(bundled.resolve(name)) as stream:
            if not model_file.holds_model(stream):
                return cls._from_stream(stream, source, encoding, notation)
            data = reading.read_bounded(stream, source)
        return model_file.read_model(data, source, lambda fields: cls._from_fields(fields, source))

    @classmethod
    def _from_fields(cls, fields: dict[str, Any], source: str) -> "Grammar":
        from deduce.grammar.model_fields import from_fields

        return cls._of(**from_fields(fields)._asdict(), source=source)

    def save(self, path: reading.PathLike) -> None:
        """Write a file that `load` reads back: a model if the grammar was trained, and else its rules."""
        write_file(path, self.to_bytes())

    def to_bytes(self) -> bytes:
        if not self.is_trained or isinstance(self.lexicon, Projected):
            return self.to_string().encode()
        return model_file.model_bytes(self._fields())

    def _fields(self) -> dict[str, Any]:
        from deduce.grammar.model_fields import GrammarParts, to_fields

        return to_fields(GrammarParts(self.phrasal, self.lexicon, self.start, self.labels, self.settings))

    def to_string(self) -> str:
        """Write its rules in our own notation."""
        from deduce.grammar.notations.writer import write_grammar

        return write_grammar(self._spec())

    def _spec(self) -> "GrammarSpec":
        from deduce.grammar.notations.assembly import GrammarSpec

        labels = {} if self.is_trained else self.labels
        return GrammarSpec(
            self.rules,
            self.start,
            hidden=[symbol for symbol, label in labels.items() if label is None],
            labels={symbol: label for symbol, label in labels.items() if label is not None},
            unknown=self.lexicon.unknown(),
            settings=self.settings,
            by_letters=self.letter_grammar._spec() if self.letter_grammar else None,
        )

    def with_rules(self, rules: Iterable[Rule], start: str) -> "Grammar":
        """Other rules, over text that is read as this grammar reads it."""
        grammar = Grammar.__new__(Grammar)
        grammar._set_rules(_merged(rules), start, self.lexicon.unknown())
        grammar.settings = {name: value for name, value in self.settings.items() if name in TEXT_SETTINGS}
        return grammar

    @property
    def is_trained(self) -> bool:
        return "trees" in self.settings

    @classmethod
    def from_nltk(cls, grammar: Any) -> "Grammar":
        """Convert an NLTK `CFG`, `PCFG` or `FeatureGrammar`."""
        from deduce.grammar.notations.nltk_objects import from_nltk

        if not isinstance(grammar.start().symbol(), str):
            return _feature_grammars().from_nltk(grammar)
        return cls(*from_nltk(grammar))

    def to_nltk(self) -> Any:
        """An NLTK `CFG` if every rule weighs 1, and else a `PCFG`."""
        from deduce.grammar.notations.nltk_objects import to_nltk

        if self.patterns:
            raise DeduceError(f"NLTK has no patterns such as {self.patterns[0]}")
        return to_nltk(self.rules, self.start)

    def forest(self, words: Sequence[str], constraints: T, search: _Search[T, F]) -> F:
        """Parse words, as any model does. Every rule set, agenda, pruner and engine can search one."""
        return search.parse(self, words, constraints)

    @property
    def tokenizer(self) -> Tokenizer:
        penn, hyphens = (bool(self.settings.get(name)) for name in ("tokenize", "split_hyphens"))
        return Tokenizer(self._knows, self.lexicon.open, penn, hyphens)

    def _knows(self, token: str) -> bool:
        return self.spelling(token) is not None

    @property
    def rules(self) -> tuple[Rule, ...]:
        """All its rules."""
        if self._rules is None:
            self._rules = (*self.phrasal, *self.lexicon)
        return self._rules

    @cached_property
    def tags(self) -> Mapping[str, float]:
        """The symbols that have lexical rules, with the total weight of these."""
        return self.lexicon.totals()

    @cached_property
    def nonterminals(self) -> list[str]:
        """The symbols that have rules."""
        return list(dict.fromkeys([*(rule.lhs for rule in self.phrasal), *self.tags]))

    @cached_property
    def inline_words(self) -> dict[str, Word]:
        """The words that stand beside other symbols in a rule."""
        return {
            symbol.text: symbol for rule in self.phrasal for symbol in rule.rhs if isinstance(symbol, Word)
        }

    def terminals(self) -> list[str]:
        """The text of every terminal, each once."""
        return list(dict.fromkeys([*self.lexicon.words(), *self.inline_words]))

    @cached_property
    def patterns(self) -> list[Pattern]:
        return [] if self.is_trained else [word for word in self.terminals() if isinstance(word, Pattern)]

    @cached_property
    def nullable(self) -> Collection[Symbol]:
        """The symbols that can cover no words."""
        has_empty = any(not rule.rhs for rule in self.phrasal)
        return grounded((rule.lhs, rule.rhs) for rule in self.phrasal) if has_empty else ()

    @cached_property
    @limits.no_collection()
    def binarized(self) -> Binarized:
        return Binarized(self.phrasal, self.tags, self.start)

    def label(self, symbol: object) -> str | None:
        """What a tree shows for a symbol of the chart, if anything."""
        return self.labels.get(symbol, symbol) if isinstance(symbol, str) else None

    def tag_for(self, symbol: str) -> str | None:
        """What a user who gives a word's tag calls a symbol."""
        return self.label(symbol)

    # A grammar with features overrides these. They are all that the tools of plain grammars need to know of it.

    @property
    def backbone(self) -> "Grammar":
        """Its rules without their features."""
        return self

    def expansions(self) -> Iterator[Expansion]:
        """Plain rules with its parses and weights, for ever longer sentences. The last, if any, is for all."""
        yield Expansion(math.inf, lambda: self)

    def expanded(self, length: float = math.inf) -> "Grammar":
        """Plain rules with its parses and weights, for the sentences of up to some length."""
        return next(own for own in self.expansions() if own.reach >= length).make()

    def without_features(self) -> "Grammar":
        """Give the same grammar, whose trees show each category by its name alone. The features still apply."""
        return self

    def check_feature(self, path: str) -> None:
        """Raise an error if its trees can never show a feature."""
        raise DeduceError(f"{self.source} has no features")

    def feature_warnings(self) -> Iterator[tuple[int | None, str]]:
        """What may be wrong with its features, each with its line."""
        return iter(())

    def spelling(self, token: str) -> str | None:
        """The word of this grammar that a token is, allowing for how accents and brackets are spelled."""
        is_verbatim, token = isinstance(token, Verbatim), self.plain(token)
        if token in self.lexicon or token in self.inline_words:
            return token
        composed, decomposed = unicodedata.normalize("NFC", token), unicodedata.normalize("NFD", token)
        if is_verbatim and (self.settings.get("characters") or composed.isascii() != token.isascii()):
            return None  # the Kelvin sign, say, is no K
        spellings = (composed, decomposed, escape(composed), unescape(composed))
        return next((word for word in spellings if word in self.lexicon or word in self.inline_words), None)

    def plain(self, token: str) -> str:
        return as_typed(token) if self.settings.get("as_typed") else token

    def word_for(self, token: str) -> str:
        """What to look up in the lexicon."""
        return self.spelling(token) or self._normalized(token)

    def _normalized(self, token: str) -> str:
        plain = self.plain(token)
        return plain if isinstance(token, Verbatim) else unicodedata.normalize("NFC", plain)

    def terminals_for(self, token: str, position: int) -> tuple[str, ...]:
        """The terminals whose rules serve for a token: itself and the patterns that match it, or its stand-in."""
        if isinstance(token, Lexeme):
            return token.terminals
        spelling = self.spelling(token)
        found: tuple[str, ...] = () if spelling is None else (spelling,)
        if self.patterns:
            from deduce.grammar.patterns import matches

            text = token if isinstance(token, Verbatim) else unicodedata.normalize("NFC", token)
            found += tuple(pattern for pattern in self.patterns if matches(pattern, text))
        return found or (self.lexicon.stand_in(self._normalized(token), position),)

    def is_unknown(self, token: str, position: int) -> bool:
        """Whether a token has no rules, or only those that any word of its kind would have."""
        if isinstance(token, Lexeme):
            return not token.terminals
        first = self.terminals_for(token, position)[0]
        if self._knows(token) or isinstance(first, Pattern):
            return False
        return not (self.lexicon.open and first in self.lexicon)

    def entry(self, token: str, position: int) -> Entry:
        words = self.terminals_for(token, position)
        if words not in self._entries:
            # Two rules that give the token one tag make one tree, so the heavier stands for both.
            rules: dict[str, Rule] = {}
            for rule in (rule for word in words for rule in self.lexicon.rules_for(word)):
                if rule.lhs not in rules or rule.logweight > rules[rule.lhs].logweight:
                    rules[rule.lhs] = rule
            entry = Entry.of(rules.values(), filter(None, map(self.inline_words.get, words)))
            if not entry:
                return NO_ENTRY
            self._entries[words] = entry
        return self._entries[words]

    def derived(self, make: Callable[["Grammar"], T]) -> T:
        """`make(self)`, computed once: tables and estimates live as long as their grammar."""
        if make not in self._derived:
            with limits.off_the_clock():
                self._derived[make] = make(self)
        result: T = self._derived[make]
        return result

    def with_start(self, start: str) -> "Grammar":
        """The same rules under another start symbol. For a trained grammar, a label will do."""
        phrasal, labels = self.phrasal, self.labels
        if start not in self.nonterminals and f"<{start}>" in self.nonterminals:
            start = f"<{start}>"
        if start not in self.nonterminals:
            symbols = [symbol for symbol in self.nonterminals if self.label(symbol) == start]
            if not symbols:
                from difflib import get_close_matches

                near = get_close_matches(start, self.nonterminals) or self.nonterminals[:3]
                raise DeduceError(
                    f"{self.source}: the start symbol {start} has no rule; try {', '.join(near)}"
                )
            phrasal = [*phrasal, *(Rule(start, [symbol], 1 / len(symbols)) for symbol in symbols)]
            labels = {**labels, start: None}
        grammar = self._of(phrasal, self.lexicon, start, self.source, labels, self.settings)
        grammar.notation = self.notation
        grammar.letter_grammar = self.letter_grammar and self.letter_grammar.with_start(start)
        grammar._rules = self._rules if phrasal is self.phrasal else None
        return grammar

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grammar) and (self.start, set(self.rules)) == (other.start, set(other.rules))

    def __hash__(self) -> int:
        return hash((self.start, len(self.phrasal)))

    def __getstate__(self) -> dict[str, object]:
        """Most tables are rebuilt where they are needed. A trained grammar takes along the `Portable` ones."""
        state = {**vars(self), "_derived": {}, "_entries": {}}
        if isinstance(self.phrasal, LazySequence):
            portable = {make: table for make, table in self._derived.items() if isinstance(table, Portable)}
            return {**state, "_derived": portable}
        return {name: value for name, value in state.items() if name != "binarized"}

    def __repr__(self) -> str:
        return f"<Grammar {self.source}: start {self.start}, {len(self.nonterminals):,} symbols>"


def _feature_grammars() -> "type[_FeatureGrammars]":
    """The class is found by name, since it is in a later layer."""
    found: type[_FeatureGrammars] = importlib.import_module("deduce.features.grammar").FeatureGrammar
    return found


def _lexicon(rules: Iterable[Rule], unknown: Unknown | None) -> Lexicon:
    if unknown and unknown.groups is not None:
        from deduce.grammar.word_classes import ListedClasses

        return ListedClasses(rules, unknown)
    return Lexicon(rules, unknown)


def _checked(rules: object) -> Iterator[Rule]:
    given = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str | bytes) else [rules]
    for rule in given:
        if not isinstance(rule, Rule):
            raise DeduceError(
                f"Grammar takes a list of Rule objects, and not {reprlib.repr(rule)}; use Grammar.from_string for"
                " rules as text, Grammar.load for a file, or Grammar.from_nltk"
            )
        yield rule


def _merged(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    merged: dict[tuple[str, tuple[Symbol, ...]], Rule] = {}
    for rule in rules:
        earlier = merged.setdefault((rule.lhs, rule.rhs), rule)
        if earlier is not rule:
            warn(f"{rule} is repeated; it is one rule, with the weights added")
            merged[rule.lhs, rule.rhs] = Rule(rule.lhs, rule.rhs, math.fsum([earlier.weight, rule.weight]))
    return tuple(merged.values())
