"""ABNF, by RFC 5234 and RFC 7405. Its terminals are letters, and its strings and names match in either case."""

import re
import sys
from collections.abc import Sequence

from deduce.errors import Place
from deduce.grammar.notations.assembly import assembled, warn_of_undefined
from deduce.grammar.notations.descent import Descent, by_heads, lex
from deduce.grammar.notations.drafts import counted
from deduce.grammar.notations.expressions import (
    Alternative,
    Expression,
    Repeat,
    Row,
    alternatives_of,
    letter_among,
    row_of,
    symbols_in,
)
from deduce.grammar.notations.sheet import no_rules
from deduce.grammar.notations.tokens import Token
from deduce.grammar.notations.written import Written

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


class _Abnf(Descent):
    bars = ("/", "|")  # the RFCs before 2234 have the second
    postfix = ()
    groups = {"(": (")", None), "[": ("]", (0, 1))}

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def term(self) -> Expression:
        if not (count := self.take(kind="count")):
            return self.primary()
        least, star, most = count.text.partition("*")
        bounds = counted(count, least, most if star else least)
        return Row() if bounds == (0, 0) and self.take(kind="prose") else Repeat(self.primary(), *bounds)

    def leaf(self, token: Token) -> Expression:
        kind, text = token[:2]
        if kind == "name" or (kind == "prose" and text[1:-1].upper() in self._names):
            return self._names.get(text.strip("<>").upper(), text)
        if kind == "word":
            cases = (lambda c: [c]) if text.lower().startswith("%s") else _cases
            letters = text[text.index('"') + 1 : -1]
            return row_of([letter_among((ord(c), ord(c)) for c in cases(letter)) for letter in letters])
        if kind == "codes":
            return _codes(token)
        if kind == "prose":
            raise token.error("this is prose, which only a person can follow; write a rule in its place")
        raise token.error(f"{text} has no meaning here in ABNF")


def _cases(letter: str) -> list[str]:
    return [letter, letter.swapcase()] if letter.isascii() and letter.isalpha() else [letter]


def _codes(token: Token) -> Expression:
    try:
        codes = [int(digits, _BASES[token.text[1].lower()]) for digits in re.split("[-.]", token.text[2:])]
    except ValueError:
        raise token.error("these digits do not fit their base") from None
    ranges = [(codes[0], codes[1])] if "-" in token.text else [(code, code) for code in codes]
    if not all(first <= last <= sys.maxunicode for first, last in ranges):
        raise token.error("a range must run upwards, and stay within Unicode")
    return row_of([letter_among([span]) for span in ranges])


def read(places: Sequence[Place]) -> Written:
    if not (rules := list(by_heads(list(lex(places, _LEXEMES)), ("=", "=/")))):
        raise no_rules(places)
    own = {name.text.upper(): name.text for name, _ in reversed(rules)}
    reader, alternatives = _Abnf({name: name for name in CORE_RULES} | own), list[Alternative]()
    for name, body in rules:
        alternatives += alternatives_of(own[name.text.upper()], reader.read(body), name.place)
    # A core rule holds unless it is defined anew; `=/` only adds to it.
    missing = CORE_RULES.keys() - {name.text.upper() for name, body in rules if body[0].text == "="}
    for lhs, expression, _, place in alternatives:
        for core in (symbol for symbol in (lhs, *symbols_in(expression)) if isinstance(symbol, str)):
            if core.upper() in missing:
                missing.remove(core.upper())
                tokens = list(lex([place._replace(text=f"= {CORE_RULES[core.upper()]}")], _LEXEMES))
                alternatives += alternatives_of(core, reader.read(tokens), place)
    warn_of_undefined(alternatives)
    return assembled(alternatives, alternatives[0].lhs, "abnf")._replace(settings={"characters": True})
