"""Our own notation, which extends NLTK's, and the textbook's, in which every symbol without a rule is a word."""

import re

from deduce.grammar.notations.assembly import warn_of_some
from deduce.grammar.notations.drafts import Draft, drafts_of, written_from
from deduce.grammar.notations.scanner import scan
from deduce.grammar.notations.sheet import Sheet
from deduce.grammar.notations.weights import tidied
from deduce.grammar.notations.written import Written

_GLUED = re.compile(r"(?!\w+$)[{<]*(\w+)[.,;}>]*")
_RUN_TOGETHER = re.compile(r"[a-z0-9]{1,2}([A-Z])[A-Z]*[a-z0-9]{0,2}")


def read(sheet: Sheet, notation: str | None = None) -> Written:
    """Unless it is told, it goes by whether any word has quotes."""
    defined, quoted = sheet.defined, notation == "deduce" or sheet.has_quotes
    drafts = drafts_of(
        tidied(sheet, pound_begins_comment=True), lambda place, offset: scan(place, offset, defined, quoted)
    )
    if notation is None:
        has_word = any(token.kind == "word" for draft in reversed(drafts) for token in draft.tokens)
        notation = "deduce" if has_word or sheet.directives.quoted else "textbook"
    if notation == "textbook":
        _warn_of_glued_names(drafts, defined)
    return written_from(drafts, sheet.directives, notation == "textbook", notation)


def _warn_of_glued_names(drafts: list[Draft], defined: set[str]) -> None:
    bare = {token.text: token for draft in drafts for token in draft.tokens if token.kind == "bare"}
    notes = []
    for text, token in bare.items():
        found = _GLUED.fullmatch(text) or _RUN_TOGETHER.fullmatch(text)
        if found and found[1] in defined:
            notes.append(
                f"{token.place}: {text} is read as one word, though {found[1]} has rules; add spaces"
            )
        elif re.fullmatch(r"[^\W\d_]+,", text):
            notes.append(f"{token.place}: {text} is read as one word, with its comma; | parts alternatives")
    warn_of_some(notes)
