"""The notations with arrows, and the tests that tell the last two from the textbook's.

deduce      S -> NP 'sleeps' [0.5]      our own, which extends NLTK's
textbook    S -> NP sleeps              every symbol without a rule is a word
literal     E -> E+T | (E)              brackets and operators are words too
letters     S -> aSb | SS | λ           every symbol is one letter, and there are no spaces
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from deduce.core.components import components
from deduce.errors import Place
from deduce.grammar.notations.assembly import GrammarSpec, warn_of_some
from deduce.grammar.notations.layout import Layout, normalized_statements
from deduce.grammar.notations.line_parser import RawRule, raw_rules, spec_from
from deduce.grammar.notations.scanner import scan
from deduce.grammar.notations.tokens import ARROW, EMPTY, EMPTY_BY_CUSTOM, NUMBER, Token, unescaped

_GLUED = re.compile(r"(?!\w+$)[{<]*(\w+)[.,;}>]*")
_RUN_TOGETHER = re.compile(r"[a-z0-9]{1,2}([A-Z])[A-Z]*[a-z0-9]{0,2}")
_NAME = re.compile(r"[^\W\d_](?:_?\d{1,2}|[₀-₉]{1,2})?['´′’]{0,2}")
_LIKE_A_NAME = re.compile(r"[A-Z][a-z]+")
_LIKE_A_WORD = re.compile(r"(?=.*[aeiouy])[A-Z]?[a-z]{3,}")
_MOST_NAMES = 200
_CHUNK = re.compile(rf"\[\s*(?P<weight>{NUMBER.pattern})\s*\](?=\s*(?:[|#]|$))|\||(?:\\\S|[^\s|])+")
_PIECE = re.compile(r"<[^\W\d][^<>]*>|\\\S|\w+['´′]*|[()\[\]{}]|[^\w\s()\[\]{}|]+|\|")
_OPERATOR = re.compile(r"[-+*/^×÷=<>&¬∧∨;]+|:=|!=")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
Split = Callable[[str], Iterable[str]]


def read(layout: Layout, notation: str | None = None) -> GrammarSpec:
    """Read any of the four. Without a `notation`, it is ours if any word has quotes, and else the textbook's."""
    if notation == "literal":
        return _read_literal(layout)
    if notation == "letters":
        return _read_letters(layout)
    defined, quoted = layout.defined, notation == "deduce" or layout.has_quotes
    statements = normalized_statements(layout, pound_is_comment=True)
    rules = raw_rules(statements, lambda place, offset: scan(place, offset, defined, quoted))
    if notation is None:
        has_word = any(token.kind == "word" for rule in reversed(rules) for token in rule.tokens)
        notation = "deduce" if has_word or layout.directives.quoted else "textbook"
    if notation == "textbook":
        _warn_of_glued_names(rules, defined)
    return spec_from(rules, layout.directives, notation == "textbook", notation)


def _warn_of_glued_names(rules: list[RawRule], defined: set[str]) -> None:
    unquoted = {token.text: token for rule in rules for token in rule.tokens if token.kind == "unquoted"}
    notes = []
    for text, token in unquoted.items():
        found = _GLUED.fullmatch(text) or _RUN_TOGETHER.fullmatch(text)
        if found and found[1] in defined:
            notes.append(
                f"{token.place}: {text} is read as one word, though {found[1]} has rules; add spaces"
            )
        elif re.fullmatch(r"[^\W\d_]+,", text):
            notes.append(f"{token.place}: {text} is read as one word, with its comma; | parts alternatives")
    warn_of_some(notes)


def _scan_literally(defined: set[str], split: Split, place: Place, offset: int) -> Iterator[Token]:
    """The tokens of a line in which only white space, bars and weights mean anything. `split` cuts up the rest."""
    for chunk in _CHUNK.finditer(place.text, offset):
        text, start = chunk.group(), chunk.start()
        if text.startswith("#") and place.text[start + 1 :].strip()[:1] not in ("", "|"):
            return
        if chunk["weight"] or text == "|":
            yield Token("weight" if chunk["weight"] else "|", chunk["weight"] or text, place, start)
            continue
        if re.fullmatch(ARROW, text) and text not in defined and text != "=>":
            raise place.error("a second arrow: write one rule a line", start)
        is_last_number = NUMBER.fullmatch(text) and not text.isdigit()
        for piece in [text] if text in defined or text in EMPTY or is_last_number else split(text):
            kind = "name" if piece in defined else "empty" if piece in EMPTY else "unquoted"
            yield Token(kind, unescaped(piece), place, start)


def _literal_rules(layout: Layout, split: Split) -> list[RawRule]:
    return raw_rules(normalized_statements(layout), partial(_scan_literally, layout.defined, split))


def _read_literal(layout: Layout) -> GrammarSpec:
    def split(text: str) -> list[str]:
        pieces: list[str] = _PIECE.findall(text)
        return pieces if any(piece in layout.defined or piece in "()[]{}" for piece in pieces) else [text]

    return spec_from(_literal_rules(layout, split), layout.directives, True, "literal")


def _split_rules(layout: Layout) -> Iterator[tuple[str, list[str]]]:
    for statement in layout.statements:
        for text in re.sub(r"\s[(\[]?\d*\.\d+[)\]]?(?!\S)", "", statement.body).split("|"):
            chunks = ([chunk] if chunk in layout.defined else _PIECE.findall(chunk) for chunk in text.split())
            yield statement.lhs, [piece for chunk in chunks for piece in chunk]


def _brackets_hold_arithmetic(defined: set[str], rules: list[tuple[str, list[str]]]) -> bool:
    """Do some round brackets hold nothing, or an operator, or a symbol whose rules have one?"""

    def has_infix(rhs: list[str]) -> bool:
        triples = zip(rhs, rhs[1:], rhs[2:])
        return any(_OPERATOR.fullmatch(b) and b not in defined and {a, c} <= defined for a, b, c in triples)

    arithmetic = {lhs for lhs, rhs in rules if has_infix(rhs)}
    insides = (found.split() for _, rhs in rules for found in re.findall(r"\(([^()]*)\)", " ".join(rhs)))
    return any(not inside or has_infix(inside) or arithmetic.intersection(inside) for inside in insides)


def brackets_are_words(layout: Layout) -> bool:
    """Whether brackets hold arithmetic, or as an optional part would make a cycle, as in `E -> (E)`."""
    rules, defined = list(_split_rules(layout)), layout.defined
    if _brackets_hold_arithmetic(defined, rules):
        return True
    below: dict[str, set[str]] = {}
    bracketed: list[tuple[str, set[str]]] = []
    for lhs, rhs in rules:
        while rhs[-1:] == [lhs] and len(rhs) > 1:
            rhs = rhs[:-1]
        while rhs[:1] == [lhs] and len(rhs) > 1:
            rhs = rhs[1:]
        is_enclosed = len(rhs) > 1 and _BRACKETS.get(rhs[0]) == rhs[-1] and rhs[0] not in rhs[1:]
        if is_enclosed:
            bracketed.append((lhs, defined.intersection(rhs)))
        if is_enclosed or len(rhs) == 1:
            below.setdefault(lhs, set()).update(defined.intersection(rhs))
    cycles = {s: n for n, cycle in enumerate(components(below, lambda s: below.get(s, ()))) for s in cycle}
    return any(cycles[lhs] == cycles[name] for lhs, names in bracketed for name in names)


def is_literal(layout: Layout) -> bool:
    """Would the textbook's reading make `E+T` one word, or a part of `f(E)` or `E -> (E)` optional?"""
    defined, chunks = layout.defined, layout.undefined
    glued = [pieces for chunk in chunks if not chunk.isalnum() and len(pieces := _PIECE.findall(chunk)) > 1]
    for pieces in glued:
        for left, mark, right in zip(pieces, pieces[1:], pieces[2:]):
            is_infix = _OPERATOR.fullmatch(mark) and mark != "-" and {left, right} <= defined
            is_call = left.isalnum() and left not in defined and mark == "(" and right in defined
            if is_infix or is_call:
                return True
    has_brackets = any(pieces[0] in _BRACKETS or pieces[-1] in _BRACKETS.values() for pieces in glued)
    return has_brackets and brackets_are_words(layout)


def _any_name(layout: Layout) -> str:
    return "|".join(map(re.escape, sorted(layout.defined, key=len, reverse=True)))


def _read_letters(layout: Layout) -> GrammarSpec:
    symbol = re.compile(rf"{_any_name(layout)}|\\\S|.")

    def split(text: str) -> list[str]:
        return [text] if text.lower() in EMPTY_BY_CUSTOM else symbol.findall(text)

    rules = _literal_rules(layout, split)
    for rule in rules:  # the 1 of 0S1 is no weight
        rule.tokens = [
            t._replace(kind="word") if t.kind == "unquoted" and t.text.isdigit() else t for t in rule.tokens
        ]
    return spec_from(rules, layout.directives, True, "letters")


def is_in_letters(layout: Layout) -> bool:
    """Whether symbols run into letters or other symbols. `E+T` alone is not enough, and leaves `id` a word."""
    if len(layout.defined) > _MOST_NAMES or not all(map(_NAME.fullmatch, layout.defined)):
        return False
    names, chunks = _any_name(layout), layout.undefined
    joined = {chunk for chunk in chunks if re.search(rf"\w(?:{names})|(?>{names})\w", chunk)}
    named = {chunk for chunk in joined if 2 * len(re.findall(names, chunk)) > len(re.findall("[A-Z]", chunk))}
    if sure := {chunk for chunk in named if not _LIKE_A_NAME.fullmatch(chunk)}:
        alphabet = set("".join(sure).lower())
        words = [
            chunk
            for chunk in chunks - joined - EMPTY_BY_CUSTOM
            if _LIKE_A_WORD.fullmatch(chunk) and len({*chunk} - alphabet) > 1
        ]
        return len(sure) >= max(len(words), len(joined - named))
    # `Sab` could be a name like `Sam`, but not where all the other words are a letter or two.
    others = [chunk for chunk in chunks - named - EMPTY - EMPTY_BY_CUSTOM if any(map(str.isalpha, chunk))]
    return bool(named and chunks - named) and all(len(chunk) <= 2 and chunk.islower() for chunk in others)
