"""Textbook grammars of formal languages, in which brackets and operators are words: `E -> E+T | (E)`."""

import re
from collections.abc import Callable, Iterable, Iterator

from deduce.errors import Place
from deduce.grammar.notations.drafts import drafts_of, written_from
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.tokens import EMPTY, NUMBER, Token, unescaped
from deduce.grammar.notations.weights import tidied
from deduce.grammar.notations.written import Written
from deduce.hypergraph.components import components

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


def brackets_are_words(sheet: Sheet) -> bool:
    """So they are beside arithmetic, and where they would make a cycle as an optional part, as in `E -> (E)`."""
    rows, defined = list(_rows(sheet)), sheet.defined
    below: dict[str, set[str]] = {}
    bracketed: list[tuple[str, set[str]]] = []
    for lhs, row in rows:
        for left, mark, right in zip(row, row[1:], row[2:]):
            is_infix = (
                _OPERATOR.fullmatch(mark) and mark not in defined and left in defined and right in defined
            )
            if is_infix or (left, mark) == ("(", ")") or (mark, right) == ("(", ")"):
                return True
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
    """Would the textbook's reading take a bracket for an optional part, or `E+T` for one word?"""
    chunks = {chunk for s in sheet.statements for chunk in s.body.replace("|", " ").split()} - sheet.defined
    glued = (_PIECE.findall(chunk) for chunk in chunks if not chunk.isalnum())
    has_glue = any(
        len(pieces) > 1 and ("(" in pieces or ")" in pieces or sheet.defined.intersection(pieces))
        for pieces in glued
    )
    return has_glue and brackets_are_words(sheet)
