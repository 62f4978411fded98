"""Textbook grammars in which every symbol is one letter, and there are no spaces: `S -> aSb | SS | λ`."""

import re

from deduce.grammar.notations import literal
from deduce.grammar.notations.drafts import drafts_of, written_from
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.tokens import EMPTY_BY_CUSTOM
from deduce.grammar.notations.weights import tidied
from deduce.grammar.notations.written import Written

_NAME = re.compile(r"[^\W\d_](?:_?\d{1,2}|[₀-₉]{1,2})?['´′’]{0,2}")
_LIKE_A_NAME = re.compile(r"[A-Z](?=[a-z]*[aeiouy])[a-z]{2,}")
_LIKE_A_WORD = re.compile(r"[^\W\d_]{4,}")
_MOST_NAMES = 200


def _names(sheet: Sheet) -> str:
    return "|".join(map(re.escape, sorted(sheet.defined, key=len, reverse=True)))


def _chunks(sheet: Sheet) -> set[str]:
    chunks = {chunk for statement in sheet.statements for chunk in statement.body.replace("|", " ").split()}
    return chunks - sheet.defined - EMPTY_BY_CUSTOM


def read(sheet: Sheet) -> Written:
    names = _names(sheet)
    symbol = re.compile(rf"{names}|\\\S|.")

    def split(text: str) -> list[str]:
        return [text] if text.lower() in EMPTY_BY_CUSTOM else symbol.findall(text)

    drafts = drafts_of(tidied(sheet), lambda place, offset: literal.scan(place, offset, sheet.defined, split))
    return written_from(drafts, sheet.directives, True, "letters")


def is_in_letters(sheet: Sheet) -> bool:
    """It must run a symbol into a letter or another symbol, as `Sam` only seems to. `E+T` alone leaves `id` a word."""
    if len(sheet.defined) > _MOST_NAMES or not all(map(_NAME.fullmatch, sheet.defined)):
        return False
    names, chunks = _names(sheet), _chunks(sheet)
    run_together = re.compile(rf"\w(?:{names})|(?>{names})\w")
    telling = [chunk for chunk in chunks if run_together.search(chunk) and not _LIKE_A_NAME.fullmatch(chunk)]
    words = [chunk for chunk in chunks if _LIKE_A_WORD.fullmatch(chunk) and len(set(chunk.lower())) > 3]
    plain = [word for word in words if word[1:].islower()]
    is_foreign = re.compile(r"[A-Z]").search
    own = [chunk for chunk in telling if not is_foreign(re.sub(names, "", chunk))]
    return bool(own) and len(own) >= max(len(plain), len(telling) / 2)
