"""The input as a rule set sees it: its words, and what the grammar can do with each."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from attrs import evolve, field, frozen

from deduce import limits
from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import NO_ENTRY, Axiom, Entry
from deduce.grammar.rule import Rule, RuleWithLog, Symbol, Word
from deduce.semirings import INSIDE
from deduce.text.lattice import Arc, Lattice


@frozen(eq=False)
class Sentence:
    """A sentence whose words have been looked up in a grammar."""

    grammar: Grammar
    """The grammar that it is parsed with."""
    words: Sequence[str]
    """Its words as a tuple, or a `Lattice`."""
    entries: tuple[Entry, ...]
    """The entry of each span of width 1, by its start. In a lattice, those of width 2 follow, and so on."""
    whole: bool = False
    """Whether items that lead nowhere are wanted, as in a chart to be shown. If not, a search may skip them."""
    is_tagged: bool = False
    """Whether some word was given its tag."""

    @classmethod
    def look_up(
        cls, grammar: Grammar, words: Sequence[str], tags: Mapping[int, str] | None = None
    ) -> "Sentence":
        if isinstance(words, Lattice):
            return cls(grammar, words, _lattice_entries(grammar, words))
        entries = [grammar.entry(word, position) for position, word in enumerate(words)]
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
        return len(self.entries) > len(self)

    def spans(self) -> Iterator[tuple[int, int, Entry]]:
        for slot, entry in enumerate(self.entries):
            if entry:
                extra, start = divmod(slot, len(self))
                yield start, start + extra + 1, entry

    def entry(self, start: int, end: int) -> Entry:
        return self.entries[(end - start - 1) * len(self) + start]

    def without(self, is_dropped: Callable[[int, int], bool]) -> "Sentence":
        """The sentence less the words over some spans."""
        entries = list(self.entries)
        for start, end, _ in self.spans():
            if is_dropped(start, end):
                entries[(end - start - 1) * len(self) + start] = NO_ENTRY
        return evolve(self, entries=tuple(entries))

    def symbols_from(self, start: int) -> tuple[Symbol, ...]:
        """What the words that start here can be."""
        entries = self.entries[start :: len(self)] if start < len(self) else ()
        return tuple(axiom.symbol for entry in entries for axiom in entry.axioms)

    def has_zero_weights(self) -> bool:
        return any(entry.has_zero_weights for entry in self.entries)

    def unknown(self) -> list[Arc]:
        """The words that the grammar lacks. In a lattice they count only if no path gets past them."""
        if not isinstance(self.words, Lattice):
            lacking = (start for start, entry in enumerate(self.entries) if not entry)
            return [Arc(i, i + 1, self.words[i]) for i in lacking if not self.grammar.entry(self.words[i], i)]
        reached = {0}
        for arc in self.words.arcs:
            if arc.start in reached and (arc.tag or self.grammar.entry(arc.word, arc.start)):
                reached.add(arc.end)
        furthest = max(reached)
        return [arc for arc in self.words.arcs if arc.start == furthest]


class _Tags:
    """A grammar's symbols under each name that a tag can have, and the entries that have been made with tags."""

    def __init__(self, grammar: Grammar) -> None:
        self.symbols: dict[str | None, list[str]] = {}
        for symbol in grammar.nonterminals:
            for name in {symbol, grammar.label(symbol)}:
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


def _lattice_entries(grammar: Grammar, lattice: Lattice) -> tuple[Entry, ...]:
    slots: dict[int, dict[tuple[Symbol, str], Axiom]] = defaultdict(dict)
    for start, end, word, logweight, tag in limits.timed(lattice.arcs):
        here = slots[(end - start - 1) * len(lattice) + start]
        for axiom in (_tagged(grammar, word, start, tag) if tag else grammar.entry(word, start)).axioms:
            log = logweight + axiom.logweight
            if same := here.get((axiom.symbol, word)):
                log = INSIDE.plus(log, same.logweight)
            here[axiom.symbol, word] = Axiom(axiom.symbol, log, _rule_with_word(axiom, word))
    size = (max(slots) // len(lattice) + 1) * len(lattice)
    return tuple(Entry(tuple(slots[slot].values())) if slot in slots else NO_ENTRY for slot in range(size))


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
