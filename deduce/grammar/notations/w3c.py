"""EBNF as in the W3C's specification of XML: `?`, `*` and `+`, with classes of letters in square brackets."""

import re
import string
from collections.abc import Sequence

from deduce.errors import Place, warn
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.difference import assembled_with_exceptions, exception
from deduce.grammar.notations.expressions import (
    Alternative,
    Expression,
    Repeat,
    code_point,
    letter_among,
    word_or_empty,
)
from deduce.grammar.notations.recursive_descent import ExpressionParser, check_ranges, lex, split_at_heads
from deduce.grammar.notations.tokens import Token
from deduce.grammar.rule import Symbol, Word

_LEXEMES = re.compile(
    r"""(?P<skip>/\*(?s:.*?)\*/ | \[\s*(?i:wfc|vc|nsc|ws|xgc|gn):[^\]]*\] | \[[0-9]+\w*\](?=[ \t\xa0]*[\w.-]+\s*::=)
        | (?<!\S)(?://|\#(?!x[0-9A-Fa-f])).*)
    | (?P<word>"[^"\n]*" | '[^'\n]*') | (?P<class>\[[^\]\n]+\]) | (?P<code>\#x[0-9A-Fa-f]+)
    | (?P<unclosed>/\* | ["'\[]) | (?P<name>[^\W\d]\w*(?:[-.]\w+)*) | (?P<mark>::= | \S)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\[tnr](?![^\W\d_])")
_LETTER = r"#x[0-9A-Fa-f]+|."
_RANGE = re.compile(rf"({_LETTER})(?:-({_LETTER}))?")


class _W3c(ExpressionParser):
    groups = {"(": (")", None)}

    def __init__(self, defined: set[str], guessed: bool) -> None:
        self._defined, self._guessed = defined, guessed

    def term(self) -> Expression:
        term = super().term()
        while sign := self.take(("-",)):
            term = exception(term, super().term(), sign, "a range is written [a-z]")
        return term

    def leaf(self, token: Token) -> Expression:
        kind, text = token.kind, token.text
        if kind in ("word", "class") and (escape := _ESCAPE.search(text)):
            warn(
                f"{token.place}: {escape[0]} is two letters here; write a tab as #x9, and a line break as #xA"
            )
        if kind == "word":
            return word_or_empty(text[1:-1])
        if kind == "name":
            return text
        if kind == "class" and (optional := self._optional(text[1:-1].strip())):
            # Some files borrow the optional part of other EBNF.
            if self._guessed and not _is_like_a_class(text[1:-1].strip()):
                warn(
                    f"{token.place}: {text} is read as {optional}?; --notation w3c makes it a class of letters"
                )
                return Repeat(optional, 0, 1)
            warn(
                f"{token.place}: {text} is a class of letters; for an optional {optional}, write {optional}?"
            )
        if kind not in ("class", "code"):
            raise token.error(
                f"{text} has no meaning in this notation; for other kinds of EBNF, use --notation"
            )
        return letter_class(token)

    def _optional(self, inside: str) -> Symbol | None:
        """What square brackets would make optional in other EBNF, if they hold one name or one word."""
        if re.fullmatch(r"""\"[^"]+"|'[^']+'""", inside):
            return Word(inside[1:-1])
        return inside if len(inside) > 1 and inside in self._defined else None


def _is_like_a_class(text: str) -> bool:
    """Whether these letters are few, or listed in their order. Three are often so by chance, as in `opt`."""
    letters = text.lower()
    if len(letters) <= 3:
        return len(letters) < 3 or letters in string.ascii_lowercase
    return list(letters) == sorted(set(letters))


def letter_class(token: Token) -> Expression:
    """The expression for `[a-z_]`, `[^a-z]` or `#x20`."""
    negated = token.text.startswith("[^") and len(token.text) > 3
    spans = _RANGE.findall(token.text if token.kind == "code" else token.text[1 + negated : -1])
    ranges = [(code_point(first), code_point(last or first)) for first, last in spans]
    check_ranges(ranges, token)
    return letter_among(ranges, negated)


def read(places: Sequence[Place], guessed: bool) -> GrammarSpec:
    rules = split_at_heads(list(lex(places, _LEXEMES)), ["::="], places)
    parser, alternatives = _W3c({name.text for name, _ in rules}, guessed), list[Alternative]()
    for name, body in rules:
        alternatives += parser.alternatives(
            name.text, name.place, body[:-1] if body[-1].text == ";" else body
        )
    return assembled_with_exceptions(alternatives, rules[0].name.text, "w3c")
