"""Weights that are not in square brackets, as course and research files have them."""

import re
from collections.abc import Sequence

from deduce.errors import warn
from deduce.grammar.notations.sheet import Sheet, Statement, warn_of_dropped_symbols
from deduce.grammar.notations.tokens import NUMBER

_N = NUMBER.pattern
_MARKED = re.compile(
    rf"(?:(?:[;:@]|,(?=\s))\s*({_N})|\(\s*({_N})\s*\)|<({_N})>|\{{(\d*\.\d+)\}}|(?<!\S)(\d[\d.]*)%)(?=\s*(?:[|#]|$))"
)
_ENDS_IN_A_NUMBER = re.compile(rf"[\s\[]{_N}\]?\s*$")
_NUMERIC_COMMENT = re.compile(rf"\s#\s*{_N}\s*$")
_POUND = re.compile(r"(?<!\S)#")


def tidied(sheet: Sheet, pound_begins_comment: bool = False) -> list[Statement]:
    """The statements, with `(0.5)` and `; 0.5` as `[0.5]`, and with `#` escaped where it is a tag.

    If in this notation any other `#` begins a comment, one that could be part of its rule gets a warning.
    """
    statements = sheet.statements
    if any("#" in statement.place.text for statement in statements):
        if all(_NUMERIC_COMMENT.search(statement.place.text) for statement in statements):
            warn(
                f"{statements[0].place}: every comment is a number; if these are weights, write them as [0.5]"
            )
        else:
            weighted = 2 * sum(bool(_ENDS_IN_A_NUMBER.search(s.body)) for s in statements[:200]) >= len(
                statements[:200]
            )
            used = (part for statement in statements for part in statement.body.split())
            symbols = sheet.defined if sheet.has_quotes else {*sheet.defined, *used}
            statements = [
                _with_pound_tags(statement, sheet, symbols, weighted, pound_begins_comment)
                for statement in statements
            ]
    if not _are_marked(statements):
        return statements
    return [s.rewritten(_MARKED.sub(_in_square_brackets, s.place.text[s.offset :])) for s in statements]


def _in_square_brackets(weight: re.Match[str]) -> str:
    return f" [{weight[weight.lastindex or 0]}{'/100' if weight[0].endswith('%') else ''}]"


def _with_pound_tags(
    statement: Statement, sheet: Sheet, symbols: set[str], weighted: bool, pound_begins_comment: bool
) -> Statement:
    """A `#` is no comment if only symbols follow it, and it has a rule or the line's weight comes after it."""
    text = statement.place.text[statement.offset :]
    if (
        "#" not in text
        or not (found := _POUND.search(text))
        or _ENDS_IN_A_NUMBER.search(text[: found.start()])
    ):
        return statement
    tag, *rest = text[found.start() :].split()
    takes_weight = weighted and bool(_ENDS_IN_A_NUMBER.search(text))
    # An unknown word in capitals could be a tag or a remark. It is a tag if the rule would lack more without it.
    takes_tags = not sheet.has_quotes and (takes_weight or not text[: found.start()].strip())
    are_symbols = all(
        s in symbols or s in ("#", "|") or NUMBER.fullmatch(s.strip("[]")) or (takes_tags and s.isupper())
        for s in rest
    )
    if are_symbols and (f"\\{tag}" in sheet.defined or (tag == "#" and takes_weight)):
        return statement.rewritten(_POUND.sub(r"\\#", text))
    if pound_begins_comment and not sheet.has_quotes:
        warn_of_dropped_symbols(statement.place, text[found.start() :], symbols)
    return statement


def _are_marked(statements: Sequence[Statement]) -> bool:
    """Most rules must have such a weight, since `(1)` or `; 2` could be words."""
    sample = [statement.body for statement in statements[:200] if statement.body.strip()]
    marked = [body for body in sample if _MARKED.search(body)]
    if any(_ENDS_IN_A_NUMBER.search(body) for body in sample if not _MARKED.search(body)):
        return False
    has_fraction = any(
        re.search(r"\d[./]\d|\.\d|%", found[0]) for body in marked for found in _MARKED.finditer(body)
    )
    return 2 * len(marked) >= len(sample) if has_fraction else len(marked) == len(sample) > 1
