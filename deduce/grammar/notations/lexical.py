"""Rules that describe tokens, or the text between them, as the terminals of a lexer."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence

from deduce.errors import DeduceError, LimitError, warn
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.difference import over_letters
from deduce.grammar.notations.expressions import (
    Alternative,
    Choice,
    Concat,
    Except,
    Expression,
    LetterClass,
    Repeat,
    children,
    choice_of,
    expansions_of,
    names_under,
    regex_of,
    rules_by_name,
    with_children,
)
from deduce.grammar.notations.tokens import Token, pattern_of
from deduce.grammar.patterns import compiled, matches
from deduce.grammar.rule import Pattern, Word

_MOST_WORDS = 8  # a token with no more spellings than this becomes words
_MOST_WORK, _LONGEST_PATTERN = 2000, 20_000  # rules, and letters


class Lexical:
    """Makes one pattern of a name's rules. A recursive name, as of a nested comment, becomes a group that is called.

    The pattern takes its longest match, unless a part of it is lazy. `of_letters` says that the rules have no
    patterns but classes of letters.
    """

    def __init__(self, alternatives: Sequence[Alternative], of_letters: bool) -> None:
        self._alternatives, self._of_letters, self._rules = (
            alternatives,
            of_letters,
            rules_by_name(alternatives),
        )

    def _is_recursive(self, name: str) -> bool:
        return name in names_under(choice_of(self._rules[name]), self._rules)

    def ignored(self, name: Token) -> tuple[str, ...]:
        """The terminals of a name that may come any number of times. So each of its choices can be one apart."""
        parts, waiting = list[Expression](), list[Expression]([name.text])
        for part in waiting:
            if isinstance(part, str) and part in self._rules and not self._is_recursive(part):
                waiting += self._rules[part]
            elif isinstance(part, Concat) and len(part.parts) == 1 or type(part) is Choice:
                waiting += children(part)
            elif (
                isinstance(part, Repeat)
                and part.least <= 1
                and part.most != 0
                and not _is_one_letter(part.body)
            ):
                waiting.append(part.body)
            else:
                parts.append(part)
        return texts_of(self.terminals(name, part) for part in parts)

    def terminals(self, name: Token, part: Expression | None = None) -> Expression:
        """A choice of the words or patterns that match what a name, or a part of it, does. One may be empty."""
        expression = name.text if part is None else part
        names = names_under(expression, self._rules)
        for undefined in (own for own in names if own not in self._rules):
            raise name.error(f"{undefined} has no rule, so it is unknown what text {name.text} stands for")
        called = [own for own in names if self._is_recursive(own)]
        for own in called:
            if own in self._left_corners(own):
                raise name.error(f"{own} begins with itself, which a token cannot; write it with * or +")
        body = self._resolved(expression, called, name)
        if not called and (words := expansions_of(body)) and len(words) <= _MOST_WORDS:
            texts = [[symbol.text for symbol in parts if isinstance(symbol, Word)] for parts in words]
            if all(len(parts) < 2 or Pattern not in map(type, parts) for parts in texts):
                return choice_of(
                    [Word(p[0] if len(p) == 1 else "".join(p)) if p else Concat() for p in texts]
                )
        groups = [
            f"(?P<g{number}>{regex_of(self._resolved(choice_of(self._rules[own]), called, name))})"
            for number, own in enumerate(called)
        ]
        is_lazy = re.search(r"[*+?}]\?", regex_of(body) + "".join(groups))
        start = ("" if is_lazy else "(?p)") + (f"(?(DEFINE){''.join(groups)})" if groups else "")
        pattern = Pattern(f"/{start}{regex_of(body)}/")
        try:
            compiled(pattern)
        except DeduceError as error:
            raise name.error(f"{name.text} cannot be made one pattern: {error}") from None
        return Choice((Word(pattern), Concat())) if matches(pattern, "") else Word(pattern)

    def _left_corners(self, name: str) -> set[str]:
        def firsts(expression: Expression) -> Iterator[str]:
            parts = children(expression)
            if isinstance(expression, str):
                yield expression
            for part in parts[:1] if isinstance(expression, Concat | Except) else parts:
                yield from firsts(part)

        corners = {lhs: [*firsts(choice_of(options))] for lhs, options in self._rules.items()}
        return set(names_under(Choice(tuple(corners[name])), corners))

    def _resolved(self, expression: Expression, called: Sequence[str], place: Token) -> Expression:
        """An expression with its names written out, but for those that are called."""
        if isinstance(expression, str) and expression in called:
            return f"(?&g{called.index(expression)})"
        is_regular = set(called).isdisjoint(names_under(expression, self._rules))
        if isinstance(expression, Except):
            return over_letters(self._alternatives, expression, place)
        if self._of_letters and is_regular:
            with contextlib.suppress(LimitError):  # with one way to match, matching takes linear time
                unambiguous = over_letters(self._alternatives, expression, place, _MOST_WORK)
                if len(regex_of(unambiguous)) <= _LONGEST_PATTERN:
                    return unambiguous
        if isinstance(expression, str):
            return self._resolved(choice_of(self._rules[expression]), called, place)
        return with_children(
            expression, [self._resolved(part, called, place) for part in children(expression)]
        )


def _is_one_letter(expression: Expression) -> bool:
    return isinstance(expression, Word | LetterClass)


def texts_of(terminals: Iterable[Expression]) -> tuple[str, ...]:
    """The texts of the words and patterns in what `Lexical.terminals` gives."""
    options = (option for own in terminals for option in (own.options if isinstance(own, Choice) else [own]))
    return tuple(dict.fromkeys(option.text for option in options if isinstance(option, Word)))


def with_ignored(spec: GrammarSpec, arguments: Sequence[Token]) -> GrammarSpec:
    """A grammar with what `%ignore` names. The rules that serve only to describe that are taken out."""
    longest_first = sorted(spec.rules, key=lambda rule: -len(rule.rhs))
    alternatives = [Alternative(r.lhs, Concat(r.rhs), None, arguments[0].place) for r in longest_first]
    patterns, rules = Lexical(alternatives, of_letters=False), rules_by_name(alternatives)
    terminals: list[Expression] = []
    names: set[str] = set()
    for token in arguments:
        if token.kind == "pattern":
            terminals.append(Word(pattern_of(token)))
        elif token.kind == "word":
            terminals.append(Word(token.text))
            if escape := re.search(r"\\[nrt]", token.text):
                warn(f"{token.place}: {escape[0]} is two letters in a word; write the pattern /{escape[0]}/")
        elif token.text.startswith("/"):
            raise token.error("this pattern is not closed; it ends in /, and has \\s or \\x20 for a space")
        elif token.kind == "unquoted":
            if spec.notation == "abnf":  # whose names are in any case
                token = token._replace(
                    text=next((own for own in rules if own.upper() == token.text.upper()), token.text)
                )
            terminals += map(Word, patterns.ignored(token))
            names.update(names_under(token.text, rules))
        else:
            raise token.error(
                "%ignore takes words, patterns and symbols, each of which may come any number of times"
            )
    unused = names.difference(names_under(spec.start, rules))
    return spec._replace(
        rules=[rule for rule in spec.rules if rule.lhs not in unused],
        hidden=[symbol for symbol in spec.hidden if symbol not in unused],
        settings={**spec.settings, "ignore": (*spec.settings.get("ignore", ()), *texts_of(terminals))},
    )
