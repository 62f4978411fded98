"""EBNF as Wirth and most textbooks write it: `[optional]`, `{repeated}` and `(grouped)`, with or without quotes."""

import re
from collections.abc import Sequence

from deduce.errors import Place, warn
from deduce.grammar.notations.assembly import GrammarSpec, with_ranges
from deduce.grammar.notations.difference import assembled_with_exceptions, is_like_a_range
from deduce.grammar.notations.expressions import (
    Concat,
    Except,
    Expression,
    Repeat,
    concat_of,
    letter_among,
    word_or_empty,
)
from deduce.grammar.notations.recursive_descent import ExpressionParser, lex, split_at_heads
from deduce.grammar.notations.tokens import ARROW, EMPTY, EMPTY_BY_CUSTOM, Token, angled, bounds_of
from deduce.grammar.notations.w3c import letter_class
from deduce.grammar.rule import Word

_LEXEMES = re.compile(
    rf"""(?P<skip>\(\*(?![\s)]*[|)])(?s:.*?)\*\) | /\*(?s:.*?)\*/ | (?<!\S)(?://|\#)(?!\s*[|)<]).*)
    | (?P<unclosed>\(\*(?![\s)]*[|)]) | /\*)
    | (?P<word>(?<!\w)(?:"\\"(?!") | '\\'(?!') | "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*' | “[^”\n]*” | ‘[^’\n]*’))
    | (?P<class>\[\^?_?(?:\w-\w_?)+[^\]\s\w]*\] | \[\w+\](?=[*+])) | (?P<count>(?<=\S)\{{[0-9]+(?:,[0-9]*)?\}})
    | (?P<name><[^\W\d](?:[^<>|\n]*[^\s<>|])?> | \w+(?:[-'’]\w+)*['´′]*)
    | (?P<mark>{ARROW} | := | <= | >= | == | != | <> | && | \.\.\.? | \S)""",
    re.VERBOSE,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_RANGES = ("..", "...", "…")


class _Wirth(ExpressionParser):
    def __init__(self, defined: set[str], quoted: bool) -> None:
        self._defined, self._quoted = defined, quoted
        self._has_angles = any(name.startswith("<") for name in defined)

    def term(self) -> Expression:
        term = super().term()
        if count := self.take(kind="count"):
            term = Repeat(term, *bounds_of(count))
        if self._quoted and (sign := self.take(("-",))):
            term = _after_hyphen(term, super().term(), sign)
        if isinstance(term, Word) and len(term.text) == 1 and (dots := self.take(_RANGES)):
            last = self.primary()
            if not (isinstance(last, Word) and len(last.text) == 1 and term.text <= last.text):
                raise dots.error("a range runs from one letter to a later one")
            term = letter_among([(ord(term.text), ord(last.text))])
        self.take((",",) if self._quoted else ())
        return term

    def leaf(self, token: Token) -> Expression:
        kind, text = token.kind, token.text
        if kind == "word":
            return _quoted(text[1:-1])
        if kind == "class":
            return Repeat(text[1:-1], 0, 1) if text[1:-1] in self._defined else letter_class(token)
        if kind == "name" and (text.startswith("<") or text in self._defined):
            return _name(text)
        if text in EMPTY or text in EMPTY_BY_CUSTOM:
            return Concat()
        if self._quoted and kind == "mark" and text not in _RANGES and not self._has_angles:
            raise token.error(f"{text} has no meaning in EBNF; as a word it needs quotes")
        return text if self._quoted and kind == "name" and not self._has_angles else Word(text)


def _after_hyphen(first: Expression, second: Expression, sign: Token) -> Expression:
    if not (isinstance(first, Word) and isinstance(second, Word) and is_like_a_range(first, second)):
        return Except(first, second, sign)
    warn(
        f"{sign.place}: {first} - {second} is read as a range; under --notation iso or w3c it is an exception"
    )
    return letter_among([(ord(first.text), ord(second.text))])


def _warn_of_hiding_brackets(tokens: Sequence[Token], defined: set[str]) -> None:
    """Warn if only some names have angle brackets, which is how instaparse hides a node."""
    if all(name.startswith("<") for name in defined):
        return
    for token in tokens:
        stem = token.text.strip("<>")
        if token.kind == "name" and token.text not in defined and {stem, f"<{stem}>"} & defined:
            warn(
                f"{token.place}: {stem} and <{stem}> are taken for different things; instaparse's brackets that hide"
                " a node are not read, so leave them out"
            )
            return


def _name(text: str) -> str:
    return angled(text) if text.startswith("<") else text


def _quoted(text: str) -> Expression:
    text = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0] if m[1].isalnum() else m[1]), text)
    if text.isprintable():
        return word_or_empty(text)
    return concat_of([letter_among([(ord(letter), ord(letter))]) for letter in text])


def _with_literal_marks(tokens: Sequence[Token]) -> list[Token]:
    """Make words of operators that touch nothing and brackets that group nothing, for a file without quotes."""
    found, opened = list(tokens), list[tuple[int, bool]]()

    def is_postfix(number: int) -> bool:
        if not (1 < number < len(tokens) and tokens[number].text in ("?", "*", "+")):
            return False
        before, token = tokens[number - 1 : number + 1]
        is_tight = before.place is token.place and before.offset + len(before.text) == token.offset
        is_followed = token.place.text[token.offset + 1 : token.offset + 2] not in " \t|)]};."
        return is_tight and not is_followed and (before.kind in ("name", "class") or before.text in ")]}")

    for number, token in enumerate(tokens):
        words = [number] if token.text in ("?", "*", "+") and not is_postfix(number) else []
        if token.text in ("(", "[", "{"):
            opened.append((number, token.text != "("))
        elif token.text == "|" and opened:
            opened[-1] = opened[-1][0], True
        elif token.text in (")", "]", "}") and opened:
            first, groups = opened.pop()
            words = [] if groups or is_postfix(number + 1) else [first, number]
        for each in words:
            found[each] = tokens[each]._replace(kind="unquoted")
    return found


def read(places: Sequence[Place]) -> GrammarSpec:
    tokens = list(lex(places, _LEXEMES))
    sign = tokens[1].text if len(tokens) > 1 and re.fullmatch(f"{ARROW}|:?=|:", tokens[1].text) else "="
    rules = split_at_heads(tokens, [sign], places)
    quoted = any(token.kind == "word" for token in tokens)
    parser = _Wirth(defined := {_name(name.text) for name, _ in rules}, quoted)
    _warn_of_hiding_brackets(tokens, defined)
    ended = [body[-1].is_mark(";", ".") for _, body in rules]
    alternatives, all_end = [], all(ended)
    for (name, body), is_ended in zip(rules, ended):
        body = body[:-1] if is_ended and (quoted or all_end) else body
        body = body if quoted else _with_literal_marks(body)
        alternatives += parser.alternatives(_name(name.text), name.place, body)
    return assembled_with_exceptions(with_ranges(alternatives), _name(rules[0][0].text), "ebnf")
