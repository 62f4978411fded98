"""Writing rules in the notation that the reader, and where it can NLTK, reads back."""

import re
from collections.abc import Sequence
from decimal import Decimal

from deduce.errors import DeduceError
from deduce.grammar.notations.scanner import ARROW
from deduce.grammar.rule import Rule, Symbol, Word

_SPECIAL = re.compile(rf"""[\\|\[()]|^[#%'"‘’“”„]|['"](?=.*['"])|^[εϵ]$|^(?=(?:{ARROW})).|(?<=.)[*+?]$""")


def write_rules(rules: Sequence[Rule], start: str) -> str:
    defined = {rule.lhs for rule in rules}
    symbols = {symbol for rule in rules for symbol in rule.rhs}
    lines = [f"%start {_symbol(start)}"]
    if not any(isinstance(symbol, Word) for symbol in symbols) and symbols - defined:
        lines.append("%quoted")  # or the symbols without rules would be read as words
    weighted = any(rule.weight != 1 for rule in rules) or any(
        isinstance(s, str) and s[-1].isdigit() for s in symbols - defined
    )
    for rule in rules:
        weight = [f"[{_number(rule.weight)}]"] if weighted else []
        lines.append(" ".join([_symbol(rule.lhs), "->", *map(_symbol, rule.rhs), *weight]))
    return "\n".join(lines) + "\n"


def _number(weight: float) -> str:
    # NLTK cannot read exponents.
    return format(Decimal(repr(float(weight))), "f") if 1e-30 < weight < 1e30 else repr(float(weight))


def _symbol(symbol: Symbol) -> str:
    if isinstance(symbol, str):
        if len(symbol.split()) != 1 or symbol != symbol.strip():
            raise DeduceError(f"the symbol {symbol!r} cannot be written: it is empty or holds white space")
        return _SPECIAL.sub(r"\\\g<0>", symbol)
    text = symbol.text
    if not text or "\n" in text or "\r" in text:
        raise DeduceError(f"the word {text!r} cannot be written: it is empty or holds a line break")
    if "'" in text and '"' in text:
        return "'" + re.sub(r"(\W)", r"\\\1", text) + "'"
    return str(symbol)
