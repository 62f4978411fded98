"""Exceptions in EBNF: `A - B` matches what A does and B does not.

No rule can say that. So the rules of both sides are written out, and the difference of their automata becomes an
expression again. Over words, that is a row of words. Over letters it is another, since there `"go", "home"` is
`"gohome"`; it becomes one pattern, in a second set of rules that is used letter by letter.
"""

import itertools
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence

from deduce import limits
from deduce.errors import warn
from deduce.grammar.notations.assembly import assembled, with_token_names
from deduce.grammar.notations.automaton import difference
from deduce.grammar.notations.expressions import (
    NOTHING,
    Alternative,
    Choice,
    Except,
    Expression,
    LetterClass,
    Repeat,
    Row,
    children,
    choice_of,
    escaped,
    letter_among,
    parts_of,
    ranges_of,
    row_of,
    rows_of,
    with_children,
)
from deduce.grammar.notations.nonempty import without_empty_exceptions
from deduce.grammar.notations.state_elimination import expression_of
from deduce.grammar.notations.tokens import Token
from deduce.grammar.notations.written import Written
from deduce.grammar.rule import Pattern, Word

_MOST_LISTED_LETTERS, _FEWEST_IN_A_CLASS = 16, 4
_NO_WORD = Word(Pattern("/(?!)/"))  # so that a symbol keeps a rule, even if nothing is left of it
_ONE_LETTER = Repeat(letter_among([(0, sys.maxunicode)]), 0, 1)


def is_like_a_range(kept: Expression, excepted: Expression) -> bool:
    """Whether these are two letters in their order, as in `"a" - "z"`."""
    match kept, excepted:
        case Word(low), Word(high):
            return len(low) == len(high) == 1 and low < high
    return False


def exception(kept: Expression, excepted: Expression, sign: Token, how_to_write_a_range: str) -> Except:
    if is_like_a_range(kept, excepted):
        warn(f"{sign.place}: {kept} - {excepted} is an exception, and so only {kept}; {how_to_write_a_range}")
    return Except(kept, excepted, sign)


def assembled_with_exceptions(alternatives: Sequence[Alternative], start: str, notation: str) -> Written:
    """The rules of EBNF, in which a name without a rule is a word."""
    alternatives = with_token_names(alternatives)
    if not any(isinstance(part, Except) for each in alternatives for part in parts_of(each.body)):
        return assembled(alternatives, start, notation)

    def written(by_letters: bool) -> Written:
        exceptions = _Exceptions(alternatives, by_letters)
        resolved = [each._replace(body=exceptions.resolved(each.body)) for each in alternatives]
        plain, labels = without_empty_exceptions(resolved)
        return assembled(plain, start, notation)._replace(labels=labels)

    # A symbol that is written out inside an exception is in use, though no rule leads to it now.
    in_use = _names_under(start, _rules_by_name(alternatives))
    by_words = written(by_letters=False)._replace(settings={"in_use": in_use})
    with warnings.catch_warnings(action="ignore"):  # they are the same
        by_letters = written(by_letters=True)
    return by_words._replace(by_letters=None if {*by_letters.rules} == {*by_words.rules} else by_letters)


class _Exceptions:
    def __init__(self, alternatives: Sequence[Alternative], by_letters: bool) -> None:
        self._by_letters = by_letters
        self._rules = _rules_by_name(alternatives)
        self._written_out: dict[tuple[str, bool], Expression | None] = {}
        """For each name, as words or as letters. None while it is being written."""

    def resolved(self, expression: Expression) -> Expression:
        """The same without exceptions, but for those of the empty string, which keep their nodes."""
        if not isinstance(expression, Except) or expression.excepted == Row():
            return with_children(expression, [*map(self.resolved, children(expression))])
        try:
            found = self._as_letters(expression) if self._by_letters else self._as_words(expression)
        except RecursionError:
            raise expression.sign.error("the sides of this exception are too deeply nested") from None
        return _NO_WORD if found == NOTHING else found

    def _as_letters(self, exception: Except) -> Expression:
        return _as_one_word(self._without_names(exception, True, exception.sign))

    def _as_words(self, exception: Except) -> Expression:
        """A row of words. A class of letters spells words, so if it has one, a word that is spelled so matches too."""
        row = self._without_names(exception, False, exception.sign)
        if not self._has_a_class(exception.kept):
            return row
        word = self._as_letters(Except(exception, _ONE_LETTER, exception.sign))
        return row if word == NOTHING else Choice((row, word))

    def _without_names(self, expression: Expression, spelled: bool, sign: Token) -> Expression:
        """The same over terminals alone. If it is `spelled`, each of these is one letter."""
        if isinstance(expression, Word):
            is_split = spelled and not isinstance(expression.text, Pattern)
            return row_of([Word(letter) for letter in expression.text]) if is_split else expression
        if isinstance(expression, str):
            key = expression, spelled
            if key not in self._written_out:
                self._written_out[key] = None
                self._written_out[key] = self._without_names(
                    choice_of(self._rules[expression]), spelled, sign
                )
            if (written := self._written_out[key]) is None:
                raise sign.error("the two sides of an exception must not be recursive")
            return written
        parts = [self._without_names(part, spelled, sign) for part in children(expression)]
        if isinstance(expression, Except):
            return _difference(parts[0], parts[1], expression.sign)
        return with_children(expression, parts)

    def _has_a_class(self, expression: Expression) -> bool:
        choices = [Choice(tuple(self._rules[name])) for name in _names_under(expression, self._rules)]
        return any(_is_a_class(part) for each in (expression, *choices) for part in parts_of(each))


def _is_a_class(expression: Expression) -> bool:
    """Whether it is a class of letters, or a choice of so many that it stands for one."""
    if isinstance(expression, Word):
        return isinstance(expression.text, Pattern)
    options = expression.options if isinstance(expression, Choice) else ()
    letters = sum(isinstance(option, Word) and len(option.text) == 1 for option in options)
    return isinstance(expression, LetterClass) or letters >= _FEWEST_IN_A_CLASS


def _rules_by_name(alternatives: Sequence[Alternative]) -> dict[str, list[Expression]]:
    rules: dict[str, list[Expression]] = {}
    for lhs, body, _, _ in alternatives:
        rules.setdefault(lhs, []).append(body)
    return rules


def _names_under(expression: Expression, rules: Mapping[str, Sequence[Expression]]) -> list[str]:
    """The names in an expression, and those that their rules lead to."""
    waiting, names = [expression], dict[str, None]()
    for part in (part for each in waiting for part in parts_of(each)):
        if isinstance(part, str) and part not in names:
            names[part] = None
            waiting += rules[part]
    return list(names)


def _difference(kept: Expression, excepted: Expression, sign: Token) -> Expression:
    spent = 0.0

    def spend(rules: float) -> None:
        nonlocal spent
        if (spent := spent + rules / 5) > most:  # moves to one state come together again, as a class
            limits.EXPANSION.check(spent, f"{sign.place}: expanding this exception")

    most = limits.EXPANSION.value()
    return expression_of(difference(kept, excepted, _alphabet, spend), _terminals, spend)


def _alphabet(terminals: Iterable[Word]) -> dict[Word, list[Hashable]]:
    """Cut classes of letters into ranges that do not overlap, and give those of each. A longer word is itself."""
    ranges = {terminal: ranges_of(terminal) for terminal in terminals}
    bounds = sorted({bound for own in ranges.values() for first, last in own for bound in (first, last + 1)})
    pieces = [(first, stop - 1) for first, stop in itertools.pairwise(bounds)]
    return {
        terminal: [piece for piece in pieces if any(first <= piece[0] <= last for first, last in own)]
        if own
        else [terminal.text]
        for terminal, own in ranges.items()
    }


def _terminals(pieces: Sequence[Hashable]) -> Expression:
    """The reverse of `_alphabet`: a choice of these words and ranges."""
    ranges: list[tuple[int, int]] = []
    for first, last in sorted(piece for piece in pieces if isinstance(piece, tuple)):
        ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == first - 1 else first, last))
    options: list[Expression] = [Word(piece) for piece in pieces if isinstance(piece, str)]
    if ranges:
        options.append(letter_among(ranges, most_listed=_MOST_LISTED_LETTERS))
    return choice_of(options)


def _as_one_word(letters: Expression) -> Expression:
    """A terminal for each string that an expression over letters matches: a few words, or else a pattern."""
    rows = rows_of(letters)
    texts = [[symbol.text for symbol in row if isinstance(symbol, Word)] for row in rows or ()]
    if rows is not None and all(len(row) < 2 or Pattern not in map(type, row) for row in texts):
        return choice_of([Word("".join(row) if row[1:] else row[0]) if row else Row() for row in texts])
    from deduce.grammar.patterns import matches

    pattern = Pattern(f"/{_regex(letters)}/")
    return Repeat(Word(pattern), 0, 1) if matches(pattern, "") else Word(pattern)


def _regex(expression: Expression) -> str:
    if isinstance(expression, Word):
        return expression.text[1:-1] if isinstance(expression.text, Pattern) else escaped(expression.text)
    parts = [*map(_regex, children(expression))]
    if isinstance(expression, Repeat):  # only a star comes of an automaton
        return f"(?:{parts[0]})*"
    if isinstance(expression, LetterClass):
        return f"[{''.join(parts)}]"
    return "".join(parts) if isinstance(expression, Row) else f"(?:{'|'.join(parts)})"
