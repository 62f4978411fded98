"""Writing rules in the notation that the reader, and where it can NLTK, reads back."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from deduce.errors import DeduceError
from deduce.grammar.lexicon import Unknown
from deduce.grammar.notations.assembly import GrammarSpec
from deduce.grammar.notations.directives import BY_LETTERS, LEXERS, SWITCHES
from deduce.grammar.notations.layout import A_QUOTED_WORD
from deduce.grammar.notations.tokens import ARROW, EMPTY_BY_CUSTOM
from deduce.grammar.rule import Pattern, Rule, Symbol, Word

_SPECIAL = re.compile(rf"""[\\|\[(){{]|^[#%'"‘’“”„/]|['"](?=.*['"])|^[εϵ]$|^(?=(?:{ARROW})).|[*+?]$""")
_PER_LINE = 20


def write_grammar(spec: GrammarSpec) -> str:
    rules, start = spec.rules, spec.start
    defined = {rule.lhs for rule in rules}
    symbols = {symbol for rule in rules for symbol in rule.rhs}
    lines = [f"%start {_symbol(start)}"]
    if _could_be_misread(defined, symbols):
        lines.append("%quoted")
    lines += [f"%{name}" for name, setting in SWITCHES.items() if spec.settings.get(setting)]
    ignored = spec.settings.get("ignore", ())
    if (lexer := spec.settings.get("lexer")) and (lexer != LEXERS[0] or not ignored):
        lines.append(f"%lexer {lexer}")
    lines += [f"%ignore {_symbol(Word(text))}" for text in ignored]
    lines += _listing("%hidden", spec.hidden)
    lines += [f"%label {_symbol(symbol)} {_symbol(label)}" for symbol, label in spec.labels.items()]
    if spec.unknown:
        lines.append(f"%unknown {_symbol(Word(spec.unknown.word))}")
    weighted = any(rule.weight != 1 for rule in rules) or any(
        isinstance(s, str) and s[-1].isdigit() for s in symbols - defined
    )
    lines += [rule_line(rule, weighted, _symbol) for rule in rules]
    text = "\n".join([*lines, *_classes(spec.unknown)]) + "\n"
    return f"{text}{BY_LETTERS}\n{write_grammar(spec.by_letters)}" if spec.by_letters else text


def rule_line(rule: Rule, weighted: bool, nonterminal: Callable[[str], str]) -> str:
    rhs = (nonterminal(symbol) if isinstance(symbol, str) else _symbol(symbol) for symbol in rule.rhs)
    return " ".join([nonterminal(rule.lhs), "->", *rhs, *([f"[{_number(rule.weight)}]"] if weighted else [])])


def _could_be_misread(defined: set[str], symbols: set[Symbol]) -> bool:
    """Whether `%quoted` must say that this is our notation. It is left out where it can be, since NLTK lacks it."""
    has_quotes = any(isinstance(s, Word) and A_QUOTED_WORD.match(_symbol(s)) for s in symbols)
    undefined = (symbol for symbol in symbols - defined if isinstance(symbol, str))
    is_like_bnf = any(name.startswith("<") for name in defined)
    return not has_quotes or is_like_bnf or any({name, name.lower()} & EMPTY_BY_CUSTOM for name in undefined)


def _listing(directive: str, symbols: Sequence[Symbol]) -> list[str]:
    lines = (symbols[first : first + _PER_LINE] for first in range(0, len(symbols), _PER_LINE))
    return [" ".join([directive, *map(_symbol, line)]) for line in lines]


def _classes(unknown: Unknown | None) -> list[str]:
    if not unknown or unknown.groups is None:
        return []
    groups: dict[int, list[Symbol]] = {}
    for word, group in unknown.groups.items():
        groups.setdefault(group, []).append(Word(word))
    lines = [line for group in sorted(groups) for line in _listing(f"%group {group}", groups[group])]
    return ["%classes", *_listing("%common", list(map(Word, unknown.common))), *lines]


def _number(weight: float) -> str:
    # NLTK cannot read exponents.
    return format(Decimal(repr(float(weight))), "f") if 1e-30 < weight < 1e30 else repr(float(weight))


def _symbol(symbol: Symbol) -> str:
    if isinstance(symbol, str):
        if len(symbol.split()) != 1 or symbol != symbol.strip():
            raise DeduceError(f"the symbol {symbol!r} cannot be written: it is empty or holds white space")
        return _SPECIAL.sub(r"\\\g<0>", symbol)
    text = symbol.text
    if isinstance(text, Pattern):
        return str(symbol)
    if not text or "\n" in text or "\r" in text:
        raise DeduceError(f"the word {text!r} cannot be written: it is empty or holds a line break")
    if "'" in text and '"' in text:
        return "'" + re.sub(r"(\W)", r"\\\1", text) + "'"
    return str(symbol)
