"""ABNF, by RFC 5234 and RFC 7405. Its terminals are letters, and its strings and names match in either case."""

import re
from collections.abc import Sequence

from deduce.errors import Place
from deduce.grammar.notations.assembly import GrammarSpec, assembled, warn_of_undefined
from deduce.grammar.notations.expressions import (
    Alternative,
    Concat,
    Expression,
    Repeat,
    concat_of,
    letter_among,
    symbols_in,
)
from deduce.grammar.notations.recursive_descent import ExpressionParser, check_ranges, lex, split_at_heads
from deduce.grammar.notations.tokens import Token, checked_bounds

_LEXEMES = re.compile(
    r"""(?P<skip>;.* | (?m:^)\#.*) | (?P<word>(?:%[sSiI])?"[^"\n]*") | (?P<prose><[^>\n]*>) | (?P<unclosed>["<])
    | (?P<codes>%[bdxBDX][0-9A-Fa-f]+(?:-[0-9A-Fa-f]+|(?:\.[0-9A-Fa-f]+)*))
    | (?P<count>[0-9]*\*[0-9]* | [0-9]+) | (?P<name>[^\W\d][\w-]*) | (?P<mark>=/ | \S)""",
    re.VERBOSE,
)
_BASES = {"b": 2, "d": 10, "x": 16}
CORE_RULES = {
    "ALPHA": "%x41-5A / %x61-7A",
    "BIT": "%x30-31",
    "CHAR": "%x01-7F",
    "CR": "%x0D",
    "CRLF": "CR LF",
    "CTL": "%x00-1F / %x7F",
    "DIGIT": "%x30-39",
    "DQUOTE": "%x22",
    "HEXDIG": "DIGIT / %x41-46 / %x61-66",
    "HTAB": "%x09",
    "LF": "%x0A",
    "LWSP": "*(WSP / CRLF WSP)",
    "OCTET": "%x00-FF",
    "SP": "%x20",
    "VCHAR": "%x21-7E",
    "WSP": "SP / HTAB",
}


class _Abnf(ExpressionParser):
    bars = ("/", "|")  # the RFCs before 2234 have the second
    postfix = ()
    groups = {"(": (")", None), "[": ("]", (0, 1))}

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def term(self) -> Expression:
        if not (count := self.take(kind="count")):
            return self.primary()
        least, star, most = count.text.partition("*")
        bounds = checked_bounds(count, least, most if star else least)
        return Concat() if bounds == (0, 0) and self.take(kind="prose") else Repeat(self.primary(), *bounds)

    def leaf(self, token: Token) -> Expression:
        kind, text = token.kind, token.text
        if kind == "name" or (kind == "prose" and text[1:-1].upper() in self._names):
            return self._names.get(text.strip("<>").upper(), text)
        if kind == "word":
            cases = str if text.lower().startswith("%s") else _cases
            letters = text[text.index('"') + 1 : -1]
            return concat_of([letter_among((ord(c), ord(c)) for c in cases(letter)) for letter in letters])
        if kind == "codes":
            return _codes(token)
        if kind == "prose":
            raise token.error("this is prose, which only a person can follow; write a rule in its place")
        raise token.error(f"{text} has no meaning here in ABNF")


def _cases(letter: str) -> str:
    return letter + letter.swapcase() if letter.isascii() and letter.isalpha() else letter


def _codes(token: Token) -> Expression:
    try:
        codes = [int(digits, _BASES[token.text[1].lower()]) for digits in re.split("[-.]", token.text[2:])]
    except ValueError:
        raise token.error("these digits do not fit their base") from None
    ranges = [(codes[0], codes[1])] if "-" in token.text else [(code, code) for code in codes]
    check_ranges(ranges, token)
    return concat_of([letter_among([span]) for span in ranges])


def read(places: Sequence[Place], ignored: Sequence[str] = ()) -> GrammarSpec:
    """Read the rules, and add the core rules that they or `%ignore` name."""
    rules = split_at_heads(list(lex(places, _LEXEMES)), ("=", "=/"), places)
    defined = {name.text.upper(): name.text for name, _ in reversed(rules)}
    parser, alternatives = _Abnf({name: name for name in CORE_RULES} | defined), list[Alternative]()
    for name, body in rules:
        alternatives += parser.alternatives(defined[name.text.upper()], name.place, body)
    # A core rule holds unless it is defined anew; `=/` only adds to it.
    missing = CORE_RULES.keys() - {name.text.upper() for name, body in rules if body[0].text == "="}
    for lhs, expression, _, place in alternatives:
        for core in (
            symbol for symbol in (lhs, *symbols_in(expression), *ignored) if isinstance(symbol, str)
        ):
            if core.upper() in missing:
                missing.remove(core.upper())
                tokens = list(lex([place._replace(text=f"= {CORE_RULES[core.upper()]}")], _LEXEMES))
                alternatives += parser.alternatives(core, place, tokens)
    warn_of_undefined(alternatives)
    return assembled(alternatives, alternatives[0].lhs, "abnf")._replace(settings={"characters": True})
