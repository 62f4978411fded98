"""EBNF by ISO/IEC 14977: commas between terms, names that may hold spaces, and comments that nest."""

import re
from collections.abc import Iterator, Sequence

from deduce.errors import Place
from deduce.grammar.notations.assembly import GrammarSpec, with_ranges
from deduce.grammar.notations.difference import assembled_with_exceptions, exception
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expression,
    Repeat,
    concat_of,
    word_or_empty,
)
from deduce.grammar.notations.recursive_descent import ExpressionParser, lex, split_at_terminators
from deduce.grammar.notations.tokens import Token, checked_bounds, no_rules
from deduce.grammar.rule import Word

_LEXEMES = re.compile(
    r"""(?P<word>"[^"\n]*" | '[^'\n]*' | “[^”\n]*” | ‘[^’\n]*’) | (?P<special>\?[^?]*\?) | (?P<unclosed>["'?])
    | (?P<count>[0-9]+\s*\*) | (?P<name>[^\W\d]\w*(?:(?:[ \t]+|-)\w+)*)
    | (?P<mark>::= | \(/ | /\) | \(: | :\) | \.\.\. | \S)""",
    re.VERBOSE,
)
_COMMENT_OR_WORD = re.compile(r"""\(\*|"[^"\n]*"|'[^'\n]*'""")
_COMMENT_MARK = re.compile(r"\(\*|\*\)")


class _Iso(ExpressionParser):
    bars = ("|", "/", "!")
    postfix = ()
    groups = {**ExpressionParser.groups, "(/": ("/)", (0, 1)), "(:": (":)", (0, None))}

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def concat(self) -> Expression:
        parts = []
        while not self.at_delimiter():
            if not self.take((",",)):  # a term may be empty
                parts.append(self.term())
        return concat_of(parts)

    def term(self) -> Expression:
        term = self._factor()
        if not (sign := self.take(("-",))):
            return term
        excepted = Concat() if self.at_delimiter() or self.take((",",)) else self._factor()  # as in `{x}-`
        return exception(term, excepted, sign, 'a range is written "a" | ... | "z"')

    def _factor(self) -> Expression:
        if count := self.take(kind="count"):
            times = count.text.rstrip("* \t\n")
            return Repeat(self.primary(), *checked_bounds(count, times, times))
        return self.primary()

    def leaf(self, token: Token) -> Expression:
        if token.kind == "word":
            return word_or_empty(token.text[1:-1])
        if token.kind == "name":
            return self._names.get(_key(token), _shown(token))
        if token.kind == "special":
            raise token.error("a special sequence has no fixed meaning; write the letters that it stands for")
        if token.text in ("...", "…"):
            return Word("...")
        raise token.error(f"{token.text} has no meaning here; does the rule before lack its semicolon?")


def _key(name: Token) -> str:
    """A name without its spaces, which do not count."""
    return "".join(name.text.split())


def _shown(name: Token) -> str:
    return "_".join(name.text.split())


def _without_comments(places: Sequence[Place]) -> Iterator[Place]:
    opened: list[tuple[Place, int]] = []
    for place in places:
        text, offset = [] if place.text.startswith("#") and not opened else list(place.text), 0
        while offset < len(text):
            found = (_COMMENT_MARK if opened else _COMMENT_OR_WORD).search(place.text, offset)
            end = found.end() if found else len(text)
            begin = offset if opened else found.start() if found and found[0] == "(*" else end
            text[begin:end], offset = " " * (end - begin), end
            if found and found[0] == "(*":
                opened.append((place, found.start()))
            elif found and opened:
                opened.pop()
        yield place._replace(text="".join(text))
    if opened:
        raise opened[0][0].error("this comment is never closed", opened[0][1])


def read(places: Sequence[Place]) -> GrammarSpec:
    tokens = lex(list(_without_comments(places)), _LEXEMES)
    if not (rules := list(split_at_terminators(tokens, ";", "."))):
        raise no_rules(places)
    for name, *body in rules:
        if name.kind != "name" or not body or body[0].text not in ("=", "::="):
            raise name.error("expected a rule, which begins with a name and =")
    names = {_key(name): _shown(name) for name, *_ in reversed(rules)}
    parser, alternatives = _Iso(names), list[Alternative]()
    for name, *body in rules:
        alternatives += parser.alternatives(names[_key(name)], name.place, body)
    return assembled_with_exceptions(with_ranges(alternatives), alternatives[0].lhs, "iso")
