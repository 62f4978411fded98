"""From alternatives, in any notation, to rules that each stand once."""

import itertools
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from deduce import limits
from deduce.errors import DeduceError, Place, warn
from deduce.grammar.lexicon import Unknown
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expansions,
    Expression,
    children,
    combined_weight,
    expansions_of,
    symbols_in,
    with_children,
)
from deduce.grammar.rule import Rule, Symbol, Word

_MOST_WARNINGS = 5
_ELLIPSES = (Word("..."), Word("…"), Word(".."))
Key = tuple[str, tuple[Symbol, ...]]


class GrammarSpec(NamedTuple):
    """What every notation is read into, and what is written out."""

    rules: Sequence[Rule]
    start: str
    hidden: Sequence[str] = ()
    """The symbols that no tree shows."""
    unknown: Unknown | None = None
    settings: Mapping[str, Any] = {}
    notation: str = "deduce"
    labels: Mapping[str, str] = {}
    """The symbols that trees show under another name."""
    by_letters: "GrammarSpec | None" = None
    """The rules to use letter by letter, if these are others."""


def assembled(alternatives: Sequence[Alternative], start: str, notation: str) -> GrammarSpec:
    assembly = _Assembly(alternatives)
    rules = assembly.rules()
    if not any(rule.lhs == start for rule in rules):
        raise alternatives[0].place.error(f"the start symbol {start} can match nothing")
    return GrammarSpec(rules, start, assembly.hidden, notation=notation)


class _Assembly:
    def __init__(self, alternatives: Sequence[Alternative]) -> None:
        self._alternatives, self._spent = alternatives, 0.0
        self._limit = limits.EXPANSION.value() + len(alternatives)
        self.hidden: list[str] = []

    def rules(self) -> list[Rule]:
        listed = [self._expansions(alternative) for alternative in self._alternatives]
        unlisted: dict[str, list[Alternative]] = {
            alternative.lhs: []
            for alternative, expansions in zip(self._alternatives, listed)
            if expansions is None
        }
        matches: dict[Key, list[tuple[Alternative, float]]] = {}
        for alternative, expansions in zip(self._alternatives, listed):
            if expansions is None or alternative.lhs in unlisted:
                unlisted[alternative.lhs].append(alternative)
                continue
            for rhs, inside in expansions.items():
                matches.setdefault((alternative.lhs, rhs), []).append((alternative, inside))
        warn_of_some(
            [note for key, group in matches.items() if len(group) > 1 for note in _repeats(key, group)]
        )
        rules = list(itertools.starmap(_rule, matches.items()))
        if not unlisted:
            return rules
        rules += [rule for group in unlisted.values() for rule in self._by_automaton(group)]
        return sorted(rules, key=lambda rule: rule.line or 0)

    def _expansions(self, alternative: Alternative) -> Expansions | None:
        body = alternative.body
        if isinstance(body, Concat) and {*map(type, body.parts)} <= {str, Word}:
            return {body.parts: 1.0}  # type: ignore[dict-item]
        if expansions := expansions_of(body):
            self._spend(len(expansions), alternative.place)
        return expansions

    def _spend(self, rules: float, place: Place) -> None:
        self._spent += rules
        if self._spent > self._limit:
            limits.EXPANSION.check(self._spent, f"{place}: expanding this rule")

    def _by_automaton(self, alternatives: Sequence[Alternative]) -> list[Rule]:
        from deduce.grammar.notations.automaton import automaton_rules

        lhs, _, _, place = alternatives[0]
        names = (name for number in itertools.count(1) if (name := f"{lhs}_{number}") not in self._taken)

        def new_symbol() -> str:
            self.hidden.append(next(names))
            return self.hidden[-1]

        try:
            return list(automaton_rules(alternatives, new_symbol, lambda rules: self._spend(rules, place)))
        except DeduceError as error:
            raise error if str(error).startswith(str(place)) else place.error(str(error)) from None

    @cached_property
    def _taken(self) -> set[Symbol]:
        return {symbol for each in self._alternatives for symbol in (each.lhs, *symbols_in(each.body))}


def _rule(key: Key, matches: list[tuple[Alternative, float]]) -> Rule:
    (_, _, written, place), weight = matches[0]
    if len(matches) > 1:
        weight = combined_weight((alternative.weight, inside) for alternative, inside in matches)
    elif written is not None:
        weight *= written
    try:
        return Rule(*key, weight, line=place.line)
    except DeduceError as error:
        raise place.error(str(error)) from None


def _repeats(key: Key, matches: list[tuple[Alternative, float]]) -> Iterator[str]:
    """Warnings of a repeated rule. Operators may well overlap, which matters only if weights are added."""
    first = matches[0][0]
    for later, _ in matches[1:]:
        is_weighted = first.weight is not None or later.weight is not None
        if is_weighted or first.body == later.body:
            added = ", with the written weights added" if is_weighted else ""
            yield f"{later.place}: {Rule(*key)} repeats line {first.place.line}; it is one rule{added}"


def with_ranges(alternatives: Sequence[Alternative]) -> list[Alternative]:
    """The alternatives, with the `...` of `a | b | ... | z` replaced by the letters in between."""
    found = list(alternatives[:1])
    for before, alternative, after in zip(alternatives, alternatives[1:], alternatives[2:]):
        low, middle, high = (_only_word(each) for each in (before, alternative, after))
        is_range = Word(middle) in _ELLIPSES and before.lhs == after.lhs and len(low) == len(high) == 1
        if is_range and (low + high).isalnum() and 0 < ord(high) - ord(low) < 64:
            found += [alternative._replace(body=Word(chr(code))) for code in range(ord(low) + 1, ord(high))]
        else:
            found.append(alternative)
    return found + list(alternatives[1:][-1:])


def _only_word(alternative: Alternative) -> str:
    body = alternative.body
    body = body.parts[0] if isinstance(body, Concat) and len(body.parts) == 1 else body
    return body.text if isinstance(body, Word) else ""


def warn_of_some(messages: Sequence[str]) -> None:
    """Give the first few warnings, and count the rest."""
    for number, message in enumerate(messages[:_MOST_WARNINGS], 1):
        more = len(messages) - number
        warn(message + (f" (and {more:,} more like it)" if more and number == _MOST_WARNINGS else ""))


def warn_of_undefined(
    alternatives: Sequence[Alternative], outcome: str = "nothing can match it"
) -> Container[str]:
    """Warn of the names that have no rule, and return them."""
    defined, undefined = {alternative.lhs for alternative in alternatives}, dict[str, str]()
    for _, body, _, place in alternatives:
        for symbol in symbols_in(body):
            if isinstance(symbol, str) and symbol not in defined:
                undefined.setdefault(symbol, f"{place}: {symbol} has no rule, so {outcome}")
    warn_of_some(list(undefined.values()))
    return undefined


def with_token_names(alternatives: Sequence[Alternative]) -> list[Alternative]:
    """The alternatives, with names that have no rule as words. A language leaves those like `ident` to its lexer."""
    undefined = warn_of_undefined(alternatives, "it is read as a word")

    def resolved(expression: Expression) -> Expression:
        if isinstance(expression, str) and expression in undefined:
            return Word(expression)
        return with_children(expression, [*map(resolved, children(expression))])

    return [each._replace(body=resolved(each.body)) if undefined else each for each in alternatives]
