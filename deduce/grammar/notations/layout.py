"""The layout of a file with one rule a line and an arrow in each: heads, continuations, comments and weights."""

import itertools
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from deduce.errors import Place, warn
from deduce.grammar.notations.directives import Directives
from deduce.grammar.notations.tokens import ARROW, FEATURES, NUMBER, angled, no_rules

# An arrow that stands alone is preferred, since names such as NP<-LRB-> hold one.
_SPACED_HEAD = re.compile(rf"\s*(\S+)\s+(?:{ARROW})")
_ANGLED_HEAD = re.compile(rf"\s*(<[^<>]+>)\s*(?:{ARROW})")
_ARROW = re.compile(ARROW)
_FEATURES = re.compile(r"(?<=[^\\])\[.*\]")
_QUOTED = re.compile(r"""'[^']+'|"[^"]+\"""")
_POUND_RULE = re.compile(rf"\s*#([^\w\s]\S*)?\s+(?:{ARROW})\s+\S*[#£]\S*(\s+\[?[\d.]\S*)?\s*$")
RULE_NUMBER = rf"^\s*\(?[0-9]+[.):]\s+(?=\S+\s*(?:{ARROW}))"
START_LINE = r"^\s*(\S+)\s+;\s+[0-9.]+\s*$"
"""`TOP ; 1.0`, with which some courses name the start symbol."""
_COMMENT = re.compile(r"\s#")
A_QUOTED_WORD = re.compile(
    r"""(?<![^\s|(>=→⟶⇒])(?!(?i:['’](?:s|m|d|ll|re|ve|em)?|")(?:\s|$))['"‘“„][^\s'"’”]|'\s'|"\s"|"'|'\""""
)
_N = NUMBER.pattern
_OTHER_WEIGHT = re.compile(
    rf"(?:(?:[;:@]|,(?=\s))\s*({_N})|\(\s*({_N})\s*\)|<({_N})>|\{{(\d*\.\d+)\}}|(?<!\S)(\d[\d.]*)%)(?=\s*(?:[|#]|$))"
)
_ENDS_IN_A_NUMBER = re.compile(rf"[\s\[]{_N}\]?\s*$")
_NUMERIC_COMMENT = re.compile(rf"\s#\s*{_N}\s*$")
_POUND = re.compile(r"(?<!\S)#")


class Statement(NamedTuple):
    """A line of alternatives for `lhs`, which begin at `offset`."""

    lhs: str
    place: Place
    offset: int
    continues: bool = False

    @property
    def body(self) -> str:
        """The text before any comment, roughly: a quoted word could hold what looks like one."""
        return _COMMENT.split(" " + self.place.text[self.offset :], 1)[0]

    def rewritten(self, body: str) -> "Statement":
        return self._replace(place=self.place._replace(text=self.place.text[: self.offset] + body))


class Layout:
    """A file's directives and statements. What stands after the arrows is not yet scanned."""

    def __init__(self, places: Sequence[Place], is_bnf: bool = False) -> None:
        """Read the lines. In BNF, any indented one without an arrow goes on with the rule before."""
        self.directives = Directives()
        lines = self._without_labels(rule_lines(places, self.directives, is_bnf))
        self.statements = list(_statements(lines, is_bnf))
        if not self.statements:
            raise no_rules(places)
        self.defined = {statement.lhs for statement in self.statements}

    def _without_labels(self, places: Iterator[Place]) -> Iterator[Place]:
        """The lines less any rule numbers, or a first line that names the start symbol. The first line decides."""
        if not (first := next(places, None)):
            return iter(())
        if start := re.match(START_LINE, first.text):
            self.directives.take(first._replace(text=f"%start {start[1]}"))
            return places
        places = itertools.chain([first], places)
        if not re.match(RULE_NUMBER, first.text):
            return places
        return (
            p._replace(text=re.sub(RULE_NUMBER, lambda found: " " * len(found[0]), p.text)) for p in places
        )

    @cached_property
    def has_quotes(self) -> bool:
        texts = (s for s in reversed(self.statements) if A_QUOTED_WORD.search(s.place.text, s.offset))
        return self.directives.quoted or any(A_QUOTED_WORD.search(statement.body) for statement in texts)

    @cached_property
    def undefined(self) -> set[str]:
        """The pieces of right sides, between spaces and bars, that have no rule."""
        return {chunk for s in self.statements for chunk in s.body.replace("|", " ").split()} - self.defined


def rule_lines(places: Sequence[Place], directives: Directives, is_bnf: bool = False) -> Iterator[Place]:
    """The lines that hold rules. BNF has its own test of what is a comment."""
    has_warned = False
    for place in places:
        if "*" in place.text and not is_bnf and (comment := _bracketed_comment(place.text, places)):
            place = place._replace(text=place.text[: comment.start()])
            if place.text.strip() and not has_warned:
                has_warned = True
                warn(f"{place}: {comment[0].strip()[:40]} is read as a comment, as are any others like it")
        first = place.text.lstrip()[:1]
        if first == "#" and _POUND_RULE.match(place.text):
            yield place._replace(text=re.sub(r"(?<!\S)#", r"\\#", place.text))
        elif first == "/" and re.match(rf"\s*//(?!\S*\s*(?:{ARROW}))", place.text):
            continue
        elif first not in ("", "#") and not (first == "%" and directives.take(place)):
            yield place


def _bracketed_comment(text: str, places: Sequence[Place]) -> re.Match[str] | None:
    """The comment `(* ... *)` or `/* ... */`, alone on its line or after a whole rule. `C -> /* Body */` has none."""
    if not (found := re.search(r"(?<!\S)(?:\(\*(.*)\*\)|/\*(.*)\*/)\s*$", text)):
        return None
    before, inside = text[: found.start()].split(), (found[1] or found[2] or "").split()
    is_whole = len(before) > 2 and not re.fullmatch(rf"{ARROW}|\|", before[-1]) and "#" not in before
    is_quoted = sum(re.sub(r"""'[^']*'|"[^"]*"|\w'""", "", " ".join(before)).count(quote) for quote in "'\"")
    is_a_symbol = len(inside) == 1 and (inside[0][0].isupper() or _has_a_rule(inside[0], places))
    return found if not before or (is_whole and not is_quoted and not is_a_symbol) else None


def _has_a_rule(symbol: str, places: Sequence[Place]) -> bool:
    head = re.compile(rf"\s*{re.escape(symbol)}\s*(?:{ARROW})")
    return any(head.match(place.text) for place in places)


def warn_of_dropped_symbols(place: Place, comment: str, symbols: Container[str]) -> None:
    """Say so if what follows a # could as well be the rest of its rule."""
    pound, *rest = comment.split()
    if pound == "#" and all(part in symbols or part in ("#", "|") or part.isupper() for part in rest):
        warn(f"{place}: {comment.strip()[:40]} is read as a comment; if # is a word or a tag, write \\#")


def _statements(places: Iterable[Place], is_bnf: bool) -> Iterator[Statement]:
    previous: Statement | None = None
    continued = is_open = False
    for place in places:
        text = place.text.rstrip()
        continues = continued
        continued = text.endswith("\\") and not text.endswith("\\\\") and "#" not in text.replace("'#'", "")
        if continued:
            place = place._replace(text=text[:-1])
        may_go_on = is_open or (is_bnf and text[0].isspace())
        if previous and (continues or text.lstrip()[0] == "|" or (may_go_on and not _ARROW.search(text))):
            previous = Statement(previous.lhs, place, 0, continues=True)
        else:
            previous = _arrow_statement(place)
        is_open = text[-1] == "|" or previous.offset == len(text)
        yield previous


def _arrow_statement(place: Place) -> Statement:
    text = place.text
    if match := _SPACED_HEAD.match(text):
        lhs = match.group(1)
    elif match := _ANGLED_HEAD.match(text):
        lhs = angled(match.group(1))
    elif match := _ARROW.search(text):
        lhs = text[: match.start()].strip()
    else:
        first = re.match(r"\s*\S*\s*", text)
        advice = "a rule looks like S -> NP VP, and rules without arrows need --notation columns"
        raise place.error(f"this rule has no arrow; {advice}", first.end() if first else 0)
    if lhs.isidentifier():
        return Statement(lhs, place, match.end())
    offset = max(text.find(lhs), 0)
    if feature := _FEATURES.search(lhs):
        raise place.error(FEATURES, offset + feature.start())
    if len(lhs.split()) != 1:
        raise place.error("a rule needs exactly one symbol before its arrow", offset)
    if _QUOTED.fullmatch(lhs):
        raise place.error("a quoted word cannot stand before the arrow", offset)
    return Statement(lhs, place, match.end())


def normalized_statements(layout: Layout, pound_is_comment: bool = False) -> list[Statement]:
    """The statements, with `(0.5)` and `; 0.5` as `[0.5]`, and with `#` escaped where it is a tag.

    If in this notation any other `#` begins a comment, one that could be part of its rule gets a warning.
    """
    statements = layout.statements
    if any("#" in statement.place.text for statement in statements):
        if all(_NUMERIC_COMMENT.search(statement.place.text) for statement in statements):
            warn(
                f"{statements[0].place}: every comment is a number; if these are weights, write them as [0.5]"
            )
        else:
            sample = statements[:200]
            weighted = 2 * sum(bool(_ENDS_IN_A_NUMBER.search(s.body)) for s in sample) >= len(sample)
            used = (part for statement in statements for part in statement.body.split())
            symbols = layout.defined if layout.has_quotes else {*layout.defined, *used}
            statements = [
                _with_pound_tags(s, layout, symbols, weighted, pound_is_comment) for s in statements
            ]
    if not _has_other_weights(statements):
        return statements
    return [s.rewritten(_OTHER_WEIGHT.sub(_in_square_brackets, s.place.text[s.offset :])) for s in statements]


def _in_square_brackets(weight: re.Match[str]) -> str:
    return f" [{weight[weight.lastindex or 0]}{'/100' if weight[0].endswith('%') else ''}]"


def _with_pound_tags(
    statement: Statement, layout: Layout, symbols: set[str], weighted: bool, pound_is_comment: bool
) -> Statement:
    """Escape a `#` if only symbols follow it, and it has a rule or the line's weight comes after it."""
    text = statement.place.text[statement.offset :]
    found = "#" in text and _POUND.search(text)
    if not found or _ENDS_IN_A_NUMBER.search(text[: found.start()]):
        return statement
    tag, *rest = text[found.start() :].split()
    takes_weight = weighted and bool(_ENDS_IN_A_NUMBER.search(text))
    # An unknown word in capitals could be a tag or a remark. It is a tag if the rule would lack more without it.
    takes_tags = not layout.has_quotes and (takes_weight or not text[: found.start()].strip())
    are_symbols = all(
        s in symbols or s in ("#", "|") or NUMBER.fullmatch(s.strip("[]")) or (takes_tags and s.isupper())
        for s in rest
    )
    if are_symbols and (f"\\{tag}" in layout.defined or (tag == "#" and takes_weight)):
        return statement.rewritten(_POUND.sub(r"\\#", text))
    if pound_is_comment and not layout.has_quotes:
        warn_of_dropped_symbols(statement.place, text[found.start() :], symbols)
    return statement


def _has_other_weights(statements: Sequence[Statement]) -> bool:
    """Whether weights are written as `(1)` or `; 2`. Most rules must have one, since these could be words."""
    sample = [statement.body for statement in statements[:200] if statement.body.strip()]
    weighted = [body for body in sample if _OTHER_WEIGHT.search(body)]
    if any(_ENDS_IN_A_NUMBER.search(body) for body in sample if not _OTHER_WEIGHT.search(body)):
        return False
    has_fraction = any(
        re.search(r"\d[./]\d|\.\d|%", found[0]) for body in weighted for found in _OTHER_WEIGHT.finditer(body)
    )
    return 2 * len(weighted) >= len(sample) if has_fraction else len(weighted) == len(sample) > 1
