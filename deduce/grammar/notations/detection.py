"""Telling the notations apart, by a file's content and name.

Most signs are looked for in a file's `code`: its text, with each quoted word emptied to `""`.
"""

import importlib.util
import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from deduce.grammar.notations.arrows import is_in_letters, is_literal
from deduce.grammar.notations.layout import RULE_NUMBER, START_LINE, Layout
from deduce.grammar.notations.tokens import ARROW, NUMBER

_SAMPLE, _LONGEST_HEAD = 200_000, 5000  # characters
_PREAMBLE = re.compile(
    rf"(?:\s+|(?:[#%]|(?:;|//|--\s)(?!\S*[ \t]*(?:{ARROW}))).*|/\*(?s:.*?)\*/|\(\*(?s:.*?)\*\)(?:[^=\n]*\*\))*)*+"
)
_PLAIN_RULE = re.compile(r"(?!<\w[^<>\n]*>)\S+?[ \t]*(?:-->|->|→|⟶|⇒|=>)")
_HEAD = rf"(?:\[\w+\]\s*)?(<[^<>\n]+>|\w[\w \t.'-]*?|\S+?)\s*({ARROW}|:?=|:(?=\s))"
_NUMBERED_RULE = r"^\[\d+\w?\]\s+\S+\s*::="
_LARK_RULE = r"^[ \t]*(?:[?!]*\w+(?:\{.*\})?(?:\.-?\d+)?[ \t]*:(?![:=])|%import\s)"
_SIGN_OF_LARK = r"\n(?:[ \t]*%(?:import|ignore|declare|override|extend)\s|[?!]\w+\s*:)"
_FEATURE_HEAD = r"\s*\w[\w-]*?(?:(?:/[\w-]+)?\[(?!\s*[\d.]+\s*\])[^#]*\]\S*?|/\?\w+)\s*(?:-->|->|→|⟶|⇒|=>)"
_GAP_HEAD = r"\s*\w[\w-]*(?:/\w|\[)"
_ENDED_RULE = r"[;.][ \t]*$"
_MEANINGS = {
    "ebnf": "EBNF, in which [ ] is optional, { } repeats and ( ) groups",
    "iso": "ISO EBNF",
    "w3c": "the W3C's EBNF, in which [ ] holds letters to choose from",
    "lark": "Lark's, in which nothing stands between tokens unless it says %ignore",
    "abnf": "ABNF, which is parsed letter by letter",
    "literal": "a grammar in which brackets and operators are words",
    "letters": "a grammar in which each letter is a symbol",
}
_SIGNS_OF_ABNF = (
    r"\s=?/\s",
    r'%[xdbsi][\w"]',
    r'[\s(\[=]\d*\*\d*[\w(\["]',  # 1*DIGIT
    r'\s\d+[A-Za-z(\["]',  # 2DIGIT
    r"\b(ALPHA|DIGIT|CRLF|WSP|SP|HEXDIG)\b",
)
_SIGNS_OF_W3C = (
    r"#x[0-9A-Fa-f]",
    r"\[\^",
    r"\[\w+\][*+]",  # no one would repeat an optional part
    r"\[(\w-\w)+\]|\[[-+]+\]",
    r"\[[^\]\s]*(a-[zf]|A-[ZF]|\d-\d)(?![a-z]{2})[^\]\s]*\]",
    _NUMBERED_RULE,
    r"^\s*(@terminals|@pass|<\?TOKENS\?>)",
)
_SIGNS_OF_EBNF = (
    r'[>)\]"][*+?]([\s|)\]};]|$)',  # <a>*
    r"\([^()|\n]*[^\s()|][^()|\n]*\|[^()\n]*[^\s()|]\s*\)",  # (a | b)
    r"(?<=\s)[\[{][\w<(]",  # [a], where the language's own bracket would have a space after it
    r"\{\s*[-,;(+*]",  # { , <item> }
    r"(<[^<>]+>)\s*\{[^{}\n]*\1\s*\}",  # <item> { and <item> }
)


class Guess(NamedTuple):
    notation: str
    meaning: str | None = None
    """What this reading means, if the writer could have meant another."""

    @property
    def override(self) -> str:
        return "--notation textbook" if self.notation in ("letters", "literal") else "another --notation"


def _guess(notation: str, is_sure: bool = False) -> Guess:
    return Guess(notation, None if is_sure else _MEANINGS[notation])


def _has(text: str, *signs: str) -> bool:
    return any(re.search(sign, text, re.MULTILINE) for sign in signs)


def has_features(lines: Iterable[str], source: str) -> bool:
    """Whether some rule's left side has features or a gap. A slash alone may be part of a name, as in S/NP."""
    is_named = source.lower().removesuffix(".gz").endswith(".fcfg")
    rules = (
        line[:_LONGEST_HEAD]
        for line in lines
        if ("[" in line or "/" in line) and line.lstrip()[:1] not in "#%"
    )
    signs = [_FEATURE_HEAD, _GAP_HEAD, r".*\w\[\s*(?:[+-][^\W\d]|\w+\s*=)"] if is_named else [_FEATURE_HEAD]
    return any(re.match(sign, rule) for rule in rules for sign in signs)


def is_lark(text: str, suffix: str) -> bool:
    """Whether a grammar is Lark's. One with none of Lark's own signs reads as EBNF too, if Lark is not installed."""
    has_signs = _has("\n" + text, _SIGN_OF_LARK)  # a search for a line break is far faster than one for ^
    if suffix != ".lark":
        is_like_lark = has_signs and ("%" in text or "?" in text) and _has(text, _LARK_RULE)
        return is_like_lark and not _has(text, rf"^\s*[^\s#/|]+\s*(?:{ARROW}|=)\s")
    if not _has(text, _LARK_RULE):
        return not _has(text, ARROW, "=")
    return has_signs or _has(text, r"[\s(]/[^\s/*]") or importlib.util.find_spec("lark") is not None


def by_layout(text: str, source: str) -> Guess | None:
    """The notation that a file's name and first rule show. None for rules with arrows: see `by_symbols`."""
    suffix, text = PurePath(source.lower().removesuffix(".gz")).suffix, text[:_SAMPLE]
    preamble = found[0] if (found := _PREAMBLE.match(text)) else ""
    rest = text[len(preamble) :]
    first = rest.partition("\n")[0][:2000]
    if "%quoted" in preamble.split("\n"):
        return Guess("deduce")
    if is_lark(text, suffix):
        return _guess("lark", is_sure=_has(text, r"^\s*%\w|^[?!]|[\s(]/[^\s/*]"))
    if suffix == ".jsgf" or "#JSGF" in preamble:
        return Guess("jsgf")
    if _has(first, RULE_NUMBER) or (_has(first, START_LINE) and _has(rest[:2000], ARROW)):
        return None
    if not first or (_PLAIN_RULE.match(first) and suffix not in (".bnf", ".ebnf")):
        return None
    if _has(first, r"^grammar\s+[\w.]+\s*;", r"^public\s+<"):
        return Guess("jsgf")
    if first.startswith(("(*", "/*")):
        return Guess("ebnf")  # whose reader will say that the comment is never closed
    fields = first.split()
    begins_with_number = len(fields) > 1 and NUMBER.fullmatch(fields[0].strip("[]():"))
    if begins_with_number and not re.match(ARROW, fields[1]) and not _has(first, _NUMBERED_RULE):
        return Guess("columns")
    if not (head := re.match(_HEAD, rest[:2000])):
        return Guess("columns") if _has(first, rf"\S\s+\S+\s+{NUMBER.pattern}\s*(#|$)") else None
    code, has_angles = re.sub(r""""[^"\n]*"|(?<!\w)'[^'\n]*'""", '""', rest), head[1].startswith("<")
    if head[2] in ("=", ":=", ":"):
        return _with_equals(code, has_angles, suffix)
    return _with_bnf_sign(code, has_angles, suffix)


def _is_iso(code: str) -> bool:
    code = re.sub(r"\(\*[^*]*\*\)|\{\d+,\d*\}", "", code)
    has_commas = _has(code, r'[\w"\])}?-]\s*,\s*[\w"\[({?]') and '""' in code
    return (
        (has_commas or _has(code, r"^\w+( \w+)+\s*="))
        and _has(code, _ENDED_RULE)
        and not _has(code, r"<\w", r'""\s*\.\.\s*""')
    )


def _with_equals(code: str, has_angles: bool, suffix: str) -> Guess:
    without_comments = re.sub(r"(?<!\S);.*", "", code)
    is_ebnf = has_angles or (_has(code, _ENDED_RULE) and _has(without_comments, r"[|,{]"))
    if suffix == ".abnf" or (suffix != ".ebnf" and not is_ebnf and _has(without_comments, *_SIGNS_OF_ABNF)):
        return _guess("abnf", suffix == ".abnf")
    return _guess("iso" if _is_iso(code) else "ebnf", suffix == ".ebnf")


def _with_bnf_sign(code: str, has_angles: bool, suffix: str) -> Guess | None:
    is_named = suffix == ".ebnf"
    if not has_angles and "::=" in code and (suffix == ".gbnf" or _has(code, *_SIGNS_OF_W3C)):
        return _guess("w3c", is_named)
    code = re.sub(r"/\*.*?\*/|\(\*\s.*?\*\)|(?<!\S)(?:#|//)\s.*", "", code)
    if _is_iso(code):
        return _guess("iso", is_named)
    has_weights = _has(code, rf"\[\s*{NUMBER.pattern}\s*\]\s*(\||$)")
    has_operators = _has(code, *_SIGNS_OF_EBNF) or ('""' in code and _has(code, r"[\[{]", r"\w[*+?](\s|$)"))
    if is_named or (has_operators and not has_weights):
        return _guess("ebnf", is_named)
    is_ended = not _has(code.rstrip(), r"[^;\s][ \t]*(\Z|\n\s*\S+\s*::=)")
    has_indented_lines = _has(code, r"[^\\]\n[ \t]+(?!.*::=)[^\s|#]")
    return Guess("bnf") if has_angles or is_ended or has_indented_lines or suffix == ".bnf" else None


def by_symbols(layout: Layout) -> Guess | None:
    """The notation that the right sides of rules with arrows show. None for our own and the textbook's."""
    bodies = [statement.body.rstrip() for statement in layout.statements[:200]]
    if layout.has_quotes and ";" not in layout.defined and all(body.endswith(" ;") for body in bodies):
        return _guess("ebnf")
    if not layout.has_quotes:
        if _has("\n".join(bodies), r"\s\{ [-,;+*] ", r"\s\)[*+?](\s|$)"):  # T { + T } and T ( + T )*
            return _guess("ebnf")
        if is_in_letters(layout):
            return _guess("letters")
        if is_literal(layout):
            return _guess("literal")
    return _guess("ebnf") if _has_ebnf_brackets(layout) else None


def _has_ebnf_brackets(layout: Layout) -> bool:
    """Whether some [ or { opens on a name or a quoted word, which no weight does."""
    space = r"\s*" if layout.has_quotes else ""
    opening = re.compile(rf"""(?<=\s)[\[{{](?:\s*['"]\S+?['"]|{space}([^\W\d][\w-]*)[\s\]}}|])""")
    bodies = (s.body for s in layout.statements[:2000] if opening.search(s.place.text))
    unquoted = (re.sub(r"""(?<!\w)('[^']*'|"[^"]*")""", "'w'", body) for body in bodies)
    return any(
        not found[1] or found[1] in layout.defined for body in unquoted for found in opening.finditer(body)
    )
