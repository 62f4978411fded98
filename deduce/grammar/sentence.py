"""The input as a rule set sees it: its words, and what the grammar can do with each."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

from attrs import evolve, field, frozen

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import NO_ENTRY, Axiom, Entry
from deduce.grammar.rule import Rule, RuleWithLog, Symbol, Word
from deduce.semirings import INSIDE
from deduce.text.lattice import Arc, Lattice
from deduce.text.tokenizer import Lexeme
from deduce.text.tokens import Span

_LookedUp = tuple[str, float, Entry]
"""An arc's word, log weight and entry."""


@frozen(eq=False)
class Sentence:
    """A sentence whose words have been looked up in a grammar."""

    grammar: Grammar
    """The grammar that it is parsed with."""
    words: Sequence[str]
    """Its words as a tuple, or a `Lattice`."""
    entries: tuple[Entry, ...]
    """The entry of each span of width 1, by its start."""
    wide: Mapping[Span, Entry] = field(factory=dict)
    """In a lattice, the entries of wider spans, narrowest first."""
    whole: bool = False
    """Whether items that lead nowhere are wanted, as in a chart to be shown. If not, a search may skip them."""
    is_tagged: bool = False
    """Whether some word was given its tag."""

    @classmethod
    def look_up(
        cls, grammar: Grammar, words: Sequence[str], tags: Mapping[int, str] | None = None
    ) -> "Sentence":
        if isinstance(words, Lattice):
            return cls(grammar, words, *_lattice_entries(grammar, words))
        entry = _entry_cache(grammar)
        entries = [entry(word, position) for position, word in enumerate(limits.timed(words))]
        for position, tag in (tags or {}).items():
            entries[position] = _tagged(grammar, words[position], position, tag)
        return cls(grammar, tuple(words), tuple(entries), is_tagged=bool(tags))

    def __len__(self) -> int:
        return len(self.words)

    @property
    def is_lattice(self) -> bool:
        return isinstance(self.words, Lattice)

    @property
    def is_wide(self) -> bool:
        """Does some word span several positions?"""
        return bool(self.wide)

    def spans(self) -> Iterator[tuple[int, int, Entry]]:
        yield from ((start, start + 1, entry) for start, entry in enumerate(self.entries) if entry)
        yield from ((*span, entry) for span, entry in self.wide.items() if entry)

    def entry(self, start: int, end: int) -> Entry:
        return self.entries[start] if end == start + 1 else self.wide.get((start, end), NO_ENTRY)

    @cached_property
    def entries_by_width(self) -> tuple[Entry, ...]:
        """The entry of each span of width 1, then of each of width 2, and so on up to the widest word."""
        widths = range(2, max((end - start for start, end in self.wide), default=1) + 1)
        wider = (self.entry(start, start + width) for width in widths for start in range(len(self)))
        return (*self.entries, *wider)

    @cached_property
    def distinct_entries(self) -> list[Entry]:
        return list(dict.fromkeys(itertools.chain(self.entries, self.wide.values())))

    def without(self, is_dropped: Callable[[int, int], bool]) -> "Sentence":
        """The sentence less the words over some spans."""
        entries = (NO_ENTRY if is_dropped(i, i + 1) else entry for i, entry in enumerate(self.entries))
        wide = {span: NO_ENTRY if is_dropped(*span) else entry for span, entry in self.wide.items()}
        return evolve(self, entries=tuple(entries), wide=wide)

    @cached_property
    def _wide_by_start(self) -> Mapping[int, Sequence[Entry]]:
        by_start = defaultdict(list)
        for (start, _), entry in self.wide.items():
            by_start[start].append(entry)
        return by_start

    def symbols_from(self, start: int) -> tuple[Symbol, ...]:
        """What the words that start here can be."""
        entries = (*self.entries[start : start + 1], *self._wide_by_start.get(start, ()))
        return tuple(axiom.symbol for entry in entries for axiom in entry.axioms)

    def has_zero_weights(self) -> bool:
        return any(entry.has_zero_weights for entry in self.distinct_entries)

    @cached_property
    def unknown(self) -> list[Arc]:
        """The words that the grammar lacks. In a lattice they count only if no path gets past them."""
        if not isinstance(self.words, Lattice):
            lacking = (start for start, entry in enumerate(self.entries) if not entry)
            return [Arc(i, i + 1, self.words[i]) for i in lacking if not self.grammar.entry(self.words[i], i)]
        reached, entry = {0}, _entry_cache(self.grammar)
        for arc in self.words.arcs:
            if arc.start in reached and (arc.tag or entry(arc.word, arc.start)):
                reached.add(arc.end)
        furthest = max(reached)
        return [arc for arc in self.words.arcs if arc.start == furthest]


def _entry_cache(grammar: Grammar) -> Callable[[str, int], Entry]:
    """`grammar.entry`, with a word that comes again looked up only once."""
    if grammar.lexicon.open:  # a word's class depends on its position
        return grammar.entry
    known: dict[str, Entry] = {}

    def entry(word: str, position: int) -> Entry:
        if word not in known or isinstance(word, Lexeme):  # which has its own terminals
            known[word] = grammar.entry(word, position)
        return known[word]

    return entry


class _Tags:
    """A grammar's symbols under each name that a tag can have, and the entries that have been made with tags."""

    def __init__(self, grammar: Grammar) -> None:
        self.symbols: dict[str | None, list[str]] = {}
        for symbol in grammar.nonterminals:
            for name in {symbol, grammar.tag_for(symbol)}:
                self.symbols.setdefault(name, []).append(symbol)
        self.entries: dict[tuple[Entry, str], Entry] = {}


def _tagged(grammar: Grammar, token: str, position: int, tags: str) -> Entry:
    """A token's entry under one tag, or several such as N|V. An unknown word takes the tag at weight 1."""
    known, entry = grammar.derived(_Tags), grammar.entry(token, position)
    if (entry, tags) in known.entries:
        return known.entries[entry, tags]
    choices = {tag: known.symbols.get(tag) for tag in ([tags] if tags in known.symbols else tags.split("|"))}
    rules: list[Rule] = []
    for tag, symbols in choices.items():
        if not symbols:
            raise DeduceError(
                f"the tag {tag} of word {position + 1}, {token}, is not a symbol of the grammar"
            )
        if not entry:
            rules += [Rule(symbol, [Word(token)]) for symbol in symbols]
            continue
        word = grammar.terminals_for(token, position)[0]
        listed = [rule for rule in entry.rules if rule.lhs in symbols]
        rules += listed or grammar.lexicon.forced(word, symbols.__contains__)
    tagged = Entry.of({rule.lhs: rule for rule in rules}.values())
    if entry:
        known.entries[entry, tags] = tagged
    return tagged


def _lattice_entries(grammar: Grammar, lattice: Lattice) -> tuple[tuple[Entry, ...], dict[Span, Entry]]:
    """The entries of width 1, and the wider ones. Spans that have the same arcs share an entry."""
    entry_of = _entry_cache(grammar)
    merged = functools.cache(_merged_entry)
    arcs: dict[Span, tuple[_LookedUp, ...]] = {}
    for start, end, word, logweight, tag in limits.timed(lattice.arcs):
        entry = _tagged(grammar, word, start, tag) if tag else entry_of(word, start)
        arcs[start, end] = (*arcs.get((start, end), ()), (word, logweight, entry))
    narrow = tuple(merged(arcs.pop((start, start + 1), ())) for start in range(len(lattice)))
    return narrow, {span: merged(arcs[span]) for span in sorted(arcs, key=lambda s: (s[1] - s[0], s[0]))}


def _merged_entry(arcs: tuple[_LookedUp, ...]) -> Entry:
    axioms: dict[tuple[Symbol, str], Axiom] = {}
    for word, logweight, entry in arcs:
        for axiom in entry.axioms:
            log = logweight + axiom.logweight
            if same := axioms.get((axiom.symbol, word)):
                log = INSIDE.plus(log, same.logweight)
            axioms[axiom.symbol, word] = Axiom(axiom.symbol, log, _rule_with_word(axiom, word))
    return Entry(tuple(axioms.values())) if axioms else NO_ENTRY


@frozen
class MatchedRule(RuleWithLog):
    """The rule of a pattern or a stand-in, with the lattice's word that it matched, so that a tree can show that."""

    original: Rule | None = field(kw_only=True)
    """The grammar's rule, or None for a word in a longer rule."""


def _rule_with_word(axiom: Axiom, word: str) -> Rule | None:
    if (axiom.rule.rhs[0] if axiom.rule else axiom.symbol) == Word(word):
        return axiom.rule
    weight = axiom.rule.weight if axiom.rule else 1.0
    return MatchedRule(str(axiom.symbol), [Word(word)], weight, log=axiom.logweight, original=axiom.rule)
