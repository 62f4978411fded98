"""Lexicons: the rules that rewrite a symbol as one word."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import field, frozen

from deduce.grammar.rule import Rule, Symbol, Word, rule_with_log
from deduce.semirings import INSIDE


class Axiom(NamedTuple):
    """One thing that a token can be: a tag, or itself as a terminal of longer rules."""

    symbol: Symbol
    logweight: float = 0.0
    rule: Rule | None = None


@frozen(eq=False)
class Entry:
    """What a grammar can do with one token, or with the tokens over one span of a lattice."""

    axioms: tuple[Axiom, ...] = ()
    has_zero_weights: bool = field(init=False)

    @has_zero_weights.default
    def _has_zero_weights(self) -> bool:
        return any(axiom.logweight == -math.inf for axiom in self.axioms)

    @classmethod
    def of(cls, rules: Iterable[Rule], terminals: Iterable[Word] = ()) -> "Entry":
        return cls((*map(Axiom, terminals), *(Axiom(rule.lhs, rule.logweight, rule) for rule in rules)))

    @property
    def rules(self) -> list[Rule]:
        return [rule for symbol, _, rule in self.axioms if rule and isinstance(symbol, str)]

    def symbols(self) -> list[Symbol]:
        return [axiom.symbol for axiom in self.axioms]

    def __bool__(self) -> bool:
        return bool(self.axioms)


NO_ENTRY = Entry()


class Unknown(NamedTuple):
    """How a lexicon treats the words that it lacks, in a form that a file of rules can hold."""

    word: str
    """The word that stands for unknown ones."""
    groups: Mapping[str, int] | None = None
    """Each lower-case word's group of tags. If it is given, unknown words go by the classes of `word_classes.py`."""
    common: Collection[str] = ()


class Lexicon:
    """A closed list of lexical rules."""

    open = False
    """Whether the lexicon has rules for words that it has never seen."""

    def __init__(self, rules: Iterable[Rule] = (), unknown: Unknown | None = None) -> None:
        self._unknown = unknown
        self._by_word: dict[str, list[Rule]] = {}
        for rule in rules:
            self._by_word.setdefault(rule.word or "", []).append(rule)

    def __contains__(self, word: str) -> bool:
        return word in self._by_word

    def words(self) -> Iterable[str]:
        return self._by_word

    def stand_in(self, word: str, position: int) -> str:
        """The word of the lexicon whose rules serve for this one."""
        return self._unknown.word if self._unknown and word not in self else word

    def unknown(self) -> Unknown | None:
        return self._unknown

    def rules_for(self, word: str) -> tuple[Rule, ...]:
        return tuple(self._by_word.get(word, ()))

    def forced(self, word: str, is_tag: Callable[[str], bool]) -> tuple[Rule, ...]:
        """The rules of a word when the user has said which tags it may take."""
        return tuple(rule for rule in self.rules_for(word) if is_tag(rule.lhs))

    def __iter__(self) -> Iterator[Rule]:
        return (rule for word in self.words() for rule in self.rules_for(word))

    def totals(self) -> Mapping[str, float]:
        """Each tag, with the total weight of its lexical rules."""
        totals: dict[str, float] = {}
        for rule in self:
            totals[rule.lhs] = totals.get(rule.lhs, 0.0) + rule.weight
        return totals


class Projected(Lexicon):
    """Another lexicon, in which each tag becomes some others, each with the log of a factor on its weights."""

    def __init__(self, base: Lexicon, tags: Mapping[str, Sequence[tuple[str, float]]]) -> None:
        self._base, self._tags = base, tags
        self.open = base.open

    def __contains__(self, word: str) -> bool:
        return word in self._base

    def words(self) -> Iterable[str]:
        return self._base.words()

    def stand_in(self, word: str, position: int) -> str:
        return self._base.stand_in(word, position)

    def unknown(self) -> Unknown | None:
        return self._base.unknown()

    def rules_for(self, word: str) -> tuple[Rule, ...]:
        logs = self._project((rule.lhs, rule.logweight) for rule in self._base.rules_for(word))
        return tuple(rule_with_log(tag, [Word(word)], log) for tag, log in logs.items())

    def totals(self) -> Mapping[str, float]:
        logs = ((tag, math.log(total) if total else -math.inf) for tag, total in self._base.totals().items())
        return {tag: math.exp(log) for tag, log in self._project(logs).items()}

    def _project(self, logs: Iterable[tuple[str, float]]) -> dict[str, float]:
        projected: dict[str, float] = {}
        for tag, log in logs:
            for name, factor in self._tags[tag]:
                projected[name] = INSIDE.plus(projected.get(name, -math.inf), log + factor)
        return projected
