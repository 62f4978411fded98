"""Textbook grammars of formal languages, in which brackets and operators are words: `E -> E+T | (E)`."""

import re
from collections.abc import Callable, Iterable, Iterator

from deduce.core.components import components
from deduce.errors import Place
from deduce.grammar.notations.drafts import drafts_of, written_from
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.tokens import ARROW, EMPTY, NUMBER, Token, unescaped
from deduce.grammar.notations.weights import tidied
from deduce.grammar.notations.written import Written

_CHUNK = re.compile(rf"\[\s*(?P<weight>{NUMBER.pattern})\s*\](?=\s*(?:[|#]|$))|\||(?:\\\S|[^\s|])+")
_PIECE = re.compile(r"<[^\W\d][^<>]*>|\\\S|\w+['´′]*|[()\[\]{}]|[^\w\s()\[\]{}|]+|\|")
_OPERATOR = re.compile(r"[-+*/^×÷=<>&¬∧∨;]+|:=|!=")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
Split = Callable[[str], Iterable[str]]


def scan(place: Place, offset: int, defined: set[str], split: Split) -> Iterator[Token]:
    """Only white space, bars and weights mean anything. `split` cuts the rest into symbols."""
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
            kind = "name" if piece in defined else "empty" if piece in EMPTY else "bare"
            yield Token(kind, unescaped(piece), place, start)


def read(sheet: Sheet) -> Written:
    def split(text: str) -> list[str]:
        pieces: list[str] = _PIECE.findall(text)
        return pieces if any(piece in sheet.defined or piece in "()[]{}" for piece in pieces) else [text]

    drafts = drafts_of(tidied(sheet), lambda place, offset: scan(place, offset, sheet.defined, split))
    return written_from(drafts, sheet.directives, True, "literal")


def _rows(sheet: Sheet) -> Iterator[tuple[str, list[str]]]:
    for statement in sheet.statements:
        for text in re.sub(r"\s[(\[]?\d*\.\d+[)\]]?(?!\S)", "", statement.body).split("|"):
            yield (
                statement.lhs,
                [p for c in text.split() for p in ([c] if c in sheet.defined else _PIECE.findall(c))],
            )


def _hold_arithmetic(sheet: Sheet, rows: list[tuple[str, list[str]]]) -> bool:
    """Do some round brackets hold nothing, or an operator, or a symbol whose rules have one?"""

    def has_infix(row: list[str]) -> bool:
        triples = zip(row, row[1:], row[2:])
        return any(
            _OPERATOR.fullmatch(b) and b not in sheet.defined and {a, c} <= sheet.defined
            for a, b, c in triples
        )

    arithmetic = {lhs for lhs, row in rows if has_infix(row)}
    insides = (found.split() for _, row in rows for found in re.findall(r"\(([^()]*)\)", " ".join(row)))
    return any(not inside or has_infix(inside) or arithmetic.intersection(inside) for inside in insides)


def brackets_are_words(sheet: Sheet) -> bool:
    """So they are around arithmetic, and where they would make a cycle as an optional part, as in `E -> (E)`."""
    rows, defined = list(_rows(sheet)), sheet.defined
    if _hold_arithmetic(sheet, rows):
        return True
    below: dict[str, set[str]] = {}
    bracketed: list[tuple[str, set[str]]] = []
    for lhs, row in rows:
        while row[-1:] == [lhs] and len(row) > 1:
            row = row[:-1]
        while row[:1] == [lhs] and len(row) > 1:
            row = row[1:]
        is_enclosed = len(row) > 1 and _BRACKETS.get(row[0]) == row[-1] and row[0] not in row[1:]
        if is_enclosed:
            bracketed.append((lhs, defined.intersection(row)))
        if is_enclosed or len(row) == 1:
            below.setdefault(lhs, set()).update(defined.intersection(row))
    cycles = {s: n for n, cycle in enumerate(components(below, lambda s: below.get(s, ()))) for s in cycle}
    return any(cycles[lhs] == cycles[name] for lhs, names in bracketed for name in names)


def is_literal(sheet: Sheet) -> bool:
    """Would the textbook's reading make `E+T` one word, or a part of `f(E)` or `E -> (E)` optional?"""
    chunks = {chunk for s in sheet.statements for chunk in s.body.replace("|", " ").split()} - sheet.defined
    glued = [pieces for chunk in chunks if not chunk.isalnum() and len(pieces := _PIECE.findall(chunk)) > 1]
    for pieces in glued:
        for left, mark, right in zip(pieces, pieces[1:], pieces[2:]):
            is_infix = _OPERATOR.fullmatch(mark) and mark != "-" and {left, right} <= sheet.defined
            if is_infix or (
                left.isalnum() and left not in sheet.defined and mark == "(" and right in sheet.defined
            ):
                return True
    has_brackets = any(pieces[0] in _BRACKETS or pieces[-1] in _BRACKETS.values() for pieces in glued)
    return has_brackets and brackets_are_words(sheet)
