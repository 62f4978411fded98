"""Exceptions in EBNF: `A - B` matches what A does and B does not.

No rule can say that. So the rules of both sides are inlined, and the difference of their automata becomes an
expression again. Over words, it matches strings of words. Over letters it differs, since there `"go", "home"` is
`"gohome"`; it becomes one pattern, in a second set of rules that is used letter by letter.
"""

import itertools
import sys
import warnings
from collections.abc import Sequence

from deduce import limits
from deduce.errors import warn
from deduce.grammar.notations.assembly import GrammarSpec, assembled, with_token_names
from deduce.grammar.notations.automaton import difference
from deduce.grammar.notations.expressions import (
    NOTHING,
    Alternative,
    Choice,
    Concat,
    Except,
    Expression,
    LetterClass,
    Repeat,
    children,
    choice_of,
    concat_of,
    expansions_of,
    letter_among,
    names_under,
    parts_of,
    regex_of,
    rules_by_name,
    with_children,
)
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Pattern, Word

_FEWEST_IN_A_CLASS = 4
_NO_WORD = Word(Pattern("/(?!)/"))  # so that a symbol keeps a rule, even if nothing is left of it
_ONE_LETTER = Repeat(letter_among([(0, sys.maxunicode)]), 0, 1)


def is_like_a_range(kept: Expression, excepted: Expression) -> bool:
    """Whether these are two letters in their order, as in `"a" - "z"`."""
    match kept, excepted:
        case Word(low), Word(high):
            return len(low) == len(high) == 1 and low < high
    return False


def exception(kept: Expression, excepted: Expression, sign: Token, range_advice: str) -> Except:
    if is_like_a_range(kept, excepted):
        warn(f"{sign.place}: {kept} - {excepted} is an exception, and so only {kept}; {range_advice}")
    return Except(kept, excepted, sign)


def assembled_with_exceptions(alternatives: Sequence[Alternative], start: str, notation: str) -> GrammarSpec:
    """The rules of EBNF, in which a name without a rule is a word."""
    alternatives = with_token_names(alternatives)
    if not any(isinstance(part, Except) for each in alternatives for part in parts_of(each.body)):
        return assembled(alternatives, start, notation)

    def resolved_spec(by_letters: bool) -> GrammarSpec:
        exceptions = _Exceptions(alternatives, by_letters)
        splitter = _Splitter([each._replace(body=exceptions.resolved(each.body)) for each in alternatives])
        return assembled(splitter.alternatives(), start, notation)._replace(labels=splitter.labels)

    # A symbol that is inlined in an exception is in use, though no rule leads to it now.
    in_use = names_under(start, rules_by_name(alternatives))
    by_words = resolved_spec(by_letters=False)._replace(settings={"in_use": in_use})
    with warnings.catch_warnings(action="ignore"):  # they are the same
        by_letters = resolved_spec(by_letters=True)
    return by_words._replace(by_letters=None if {*by_letters.rules} == {*by_words.rules} else by_letters)


def over_letters(
    alternatives: Sequence[Alternative], expression: Expression, place: Token, most: int | None = None
) -> Expression:
    """An expression that is not recursive, over letters alone, and with just one way to match each string.

    It is a `LimitError` if that takes the work of more than `most` rules.
    """
    letters = _Exceptions(alternatives, by_letters=True)._inline(expression, True, place)
    return _difference(letters, NOTHING, place, most)


class _Exceptions:
    def __init__(self, alternatives: Sequence[Alternative], by_letters: bool) -> None:
        self._by_letters = by_letters
        self._rules = rules_by_name(alternatives)
        self._inlined: dict[tuple[str, bool], Expression | None] = {}
        """Each name's rules over terminals, as words or as letters. None while that is being worked out."""

    def resolved(self, expression: Expression) -> Expression:
        """An expression without exceptions, but for those of the empty string, which keep their nodes."""
        if not isinstance(expression, Except) or expression.excepted == Concat():
            return with_children(expression, [*map(self.resolved, children(expression))])
        try:
            found = self._as_letters(expression) if self._by_letters else self._as_words(expression)
        except RecursionError:
            raise expression.sign.error("the sides of this exception are too deeply nested") from None
        return _NO_WORD if found == NOTHING else found

    def _as_letters(self, exception: Except) -> Expression:
        return _as_one_word(self._inline(exception, True, exception.sign))

    def _as_words(self, exception: Except) -> Expression:
        """An exception over words. If it has a class of letters, a word that is spelled with them matches too."""
        words = self._inline(exception, False, exception.sign)
        if not self._has_a_class(exception.kept):
            return words
        word = self._as_letters(Except(exception, _ONE_LETTER, exception.sign))
        return words if word == NOTHING else Choice((words, word))

    def _inline(self, expression: Expression, spelled: bool, sign: Token) -> Expression:
        """An expression over terminals alone. If it is `spelled`, each of these is one letter."""
        if isinstance(expression, Word):
            is_split = spelled and not isinstance(expression.text, Pattern)
            return concat_of([Word(letter) for letter in expression.text]) if is_split else expression
        if isinstance(expression, str):
            key = expression, spelled
            if key not in self._inlined:
                self._inlined[key] = None
                self._inlined[key] = self._inline(choice_of(self._rules[expression]), spelled, sign)
            if (inlined := self._inlined[key]) is None:
                raise sign.error("the two sides of an exception must not be recursive")
            return inlined
        parts = [self._inline(part, spelled, sign) for part in children(expression)]
        if isinstance(expression, Except):
            return _difference(parts[0], parts[1], expression.sign)
        return with_children(expression, parts)

    def _has_a_class(self, expression: Expression) -> bool:
        choices = [Choice(tuple(self._rules[name])) for name in names_under(expression, self._rules)]
        return any(_is_a_class(part) for each in (expression, *choices) for part in parts_of(each))


def _is_a_class(expression: Expression) -> bool:
    """Whether an expression is a class of letters, or a choice of so many that it stands for one."""
    if isinstance(expression, Word):
        return isinstance(expression.text, Pattern)
    options = expression.options if isinstance(expression, Choice) else ()
    letters = sum(isinstance(option, Word) and len(option.text) == 1 for option in options)
    return isinstance(expression, LetterClass) or letters >= _FEWEST_IN_A_CLASS


def _difference(kept: Expression, excepted: Expression, sign: Token, limit: int | None = None) -> Expression:
    spent = 0.0

    def spend(rules: float) -> None:
        nonlocal spent
        if (spent := spent + rules / 5) > most:  # moves to one state come together again, as a class
            limits.EXPANSION.check(spent, f"{sign.place}: expanding this exception", *filter(None, [limit]))

    most = limits.EXPANSION.value(limit)
    return difference(kept, excepted, spend)


def _as_one_word(letters: Expression) -> Expression:
    """A terminal for each string that an expression over letters matches: a few words, or else a pattern."""
    expansions = expansions_of(letters)
    texts = [[symbol.text for symbol in parts if isinstance(symbol, Word)] for parts in expansions or ()]
    if expansions is not None and all(len(parts) < 2 or Pattern not in map(type, parts) for parts in texts):
        return choice_of(
            [Word("".join(parts) if parts[1:] else parts[0]) if parts else Concat() for parts in texts]
        )
    from deduce.grammar.patterns import matches

    pattern = Pattern(f"/{regex_of(letters)}/")
    return Repeat(Word(pattern), 0, 1) if matches(pattern, "") else Word(pattern)


class _Splitter:
    """Takes out ISO's `x-`, which is x but for the empty string. Its trees keep their nodes.

    A symbol that can be empty is split in two, and `labels` shows both under its name:

        s = b-;  b = a, a;  a = ["x"];      gives      s = b_some;  b_some = a_some, a | a_none, a_some;  ...
    """

    def __init__(self, given: Sequence[Alternative]) -> None:
        self._given = given
        self._nullable: set[str] = set()
        while more := {each.lhs for each in given if self._can_be_empty(each.body)} - self._nullable:
            self._nullable |= more
        self.labels: dict[str, str] = {}
        self._names: dict[tuple[str, bool], str] = {}
        self._waiting: list[tuple[str, bool]] = []

    def alternatives(self) -> list[Alternative]:
        resolved = [each._replace(body=self._resolved(each.body)) for each in self._given]
        added: list[Alternative] = []
        for name, is_empty in self._waiting:
            part, lhs = self._empty if is_empty else self._nonempty, self._names[name, is_empty]
            added += [each._replace(lhs=lhs, body=part(each.body)) for each in resolved if each.lhs == name]
        return resolved + added

    def _can_be_empty(self, expression: Expression) -> bool:
        if isinstance(expression, str | Word | Except):
            return isinstance(expression, str) and expression in self._nullable
        if isinstance(expression, Repeat) and not expression.least:
            return True
        return (any if isinstance(expression, Choice) else all)(map(self._can_be_empty, children(expression)))

    def _resolved(self, expression: Expression) -> Expression:
        if isinstance(expression, Except):
            return self._nonempty(self._resolved(expression.kept))
        return with_children(expression, [*map(self._resolved, children(expression))])

    def _name(self, name: str, is_empty: bool) -> str:
        if (name, is_empty) not in self._names:
            taken = {each.lhs for each in self._given}
            names = (f"{name}_{'none' if is_empty else 'some'}{'_' * extra}" for extra in itertools.count())
            self._names[name, is_empty] = new = next(free for free in names if free not in taken)
            self.labels[new] = name
            self._waiting.append((name, is_empty))
        return self._names[name, is_empty]

    def _empty(self, expression: Expression) -> Expression:
        """Just the matches that have no word."""
        if not self._can_be_empty(expression):
            return NOTHING
        if isinstance(expression, str):
            return self._name(expression, is_empty=True)
        return with_children(expression, [*map(self._empty, children(expression))])

    def _nonempty(self, expression: Expression) -> Expression:
        """Just the matches that have a word. In a sequence, the first part with one tells them apart."""
        if not self._can_be_empty(expression):
            return expression
        if isinstance(expression, str):
            return self._name(expression, is_empty=False)
        if isinstance(expression, Choice):
            return Choice(tuple(map(self._nonempty, expression.options)))
        if isinstance(expression, Repeat):
            body, least, most = expression
            if not self._can_be_empty(body):
                return Repeat(body, 1, most) if most != 0 else NOTHING
            if most is None:
                return Concat((self._empty(expression), self._nonempty(body), expression))
            return self._nonempty(Concat((body,) * most))
        parts = children(expression)
        options = (
            Concat((*map(self._empty, parts[:first]), self._nonempty(part), *parts[first + 1 :]))
            for first, part in enumerate(parts)
        )
        return Choice(tuple(options))
