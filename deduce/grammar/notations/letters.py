"""Textbook grammars in which every symbol is one letter, and there are no spaces: `S -> aSb | SS | λ`."""

import re

from deduce.grammar.notations import literal
from deduce.grammar.notations.drafts import drafts_of, written_from
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.tokens import EMPTY, EMPTY_BY_CUSTOM
from deduce.grammar.notations.weights import tidied
from deduce.grammar.notations.written import Written

_NAME = re.compile(r"[^\W\d_](?:_?\d{1,2}|[₀-₉]{1,2})?['´′’]{0,2}")
_LIKE_A_NAME = re.compile(r"[A-Z][a-z]+")
_LIKE_A_WORD = re.compile(r"(?=.*[aeiouy])[A-Z]?[a-z]{3,}")
_MOST_NAMES = 200


def _names(sheet: Sheet) -> str:
    return "|".join(map(re.escape, sorted(sheet.defined, key=len, reverse=True)))


def _chunks(sheet: Sheet) -> set[str]:
    chunks = {chunk for statement in sheet.statements for chunk in statement.body.replace("|", " ").split()}
    return chunks - sheet.defined


def read(sheet: Sheet) -> Written:
    names = _names(sheet)
    symbol = re.compile(rf"{names}|\\\S|.")

    def split(text: str) -> list[str]:
        return [text] if text.lower() in EMPTY_BY_CUSTOM else symbol.findall(text)

    drafts = drafts_of(tidied(sheet), lambda place, offset: literal.scan(place, offset, sheet.defined, split))
    for draft in drafts:  # the 1 of 0S1 is no weight
        draft.tokens = [
            t._replace(kind="word") if t.kind == "bare" and t.text.isdigit() else t for t in draft.tokens
        ]
    return written_from(drafts, sheet.directives, True, "letters")


def is_in_letters(sheet: Sheet) -> bool:
    """It must run a symbol into a letter or another symbol. `E+T` alone is not enough, and leaves `id` a word."""
    if len(sheet.defined) > _MOST_NAMES or not all(map(_NAME.fullmatch, sheet.defined)):
        return False
    names, chunks = _names(sheet), _chunks(sheet)
    joined = {chunk for chunk in chunks if re.search(rf"\w(?:{names})|(?>{names})\w", chunk)}
    own = {chunk for chunk in joined if 2 * len(re.findall(names, chunk)) > len(re.findall("[A-Z]", chunk))}
    if sure := {chunk for chunk in own if not _LIKE_A_NAME.fullmatch(chunk)}:
        alphabet = set("".join(sure).lower())
        words = [
            chunk
            for chunk in chunks - joined - EMPTY_BY_CUSTOM
            if _LIKE_A_WORD.fullmatch(chunk) and len({*chunk} - alphabet) > 1
        ]
        return len(sure) >= max(len(words), len(joined - own))
    # `Sab` could be a name like `Sam`, but not where all the other words are a letter or two.
    others = [chunk for chunk in chunks - own - EMPTY - EMPTY_BY_CUSTOM if any(map(str.isalpha, chunk))]
    return bool(own and chunks - own) and all(len(chunk) <= 2 and chunk.islower() for chunk in others)
