"""The layout of a file with one rule a line, and an arrow in each. What stands after the arrows is left for later."""

import itertools
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from deduce.errors import Place, warn
from deduce.grammar.notations.directives import Directives
from deduce.grammar.notations.tokens import ARROW, FEATURES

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


class Statement(NamedTuple):
    """A line of alternatives for `lhs`, which begin at `offset`."""

    lhs: str
    place: Place
    offset: int
    continues: bool = False

    @property
    def body(self) -> str:
        """Roughly: a quoted word could hold what looks like a comment."""
        return _COMMENT.split(" " + self.place.text[self.offset :], 1)[0]

    def rewritten(self, body: str) -> "Statement":
        return self._replace(place=self.place._replace(text=self.place.text[: self.offset] + body))


class Sheet:
    def __init__(self, places: Sequence[Place], flows: bool = False) -> None:
        """If it `flows`, any indented line without an arrow goes on with the rule before."""
        self.directives = Directives()
        self.statements = list(
            _statements(self._without_labels(content(places, self.directives, flows)), flows)
        )
        if not self.statements:
            raise no_rules(places)
        self.defined = {statement.lhs for statement in self.statements}

    def _without_labels(self, places: Iterator[Place]) -> Iterator[Place]:
        """The first line shows whether rules are numbered, or follow a line that names the start symbol."""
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


def no_rules(places: Sequence[Place]) -> Exception:
    return places[0]._replace(text="").error("there are no rules; a rule looks like S -> NP VP", 0)


def content(places: Sequence[Place], directives: Directives, is_bnf: bool = False) -> Iterator[Place]:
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
    """`(* ... *)` or `/* ... */`, alone on its line or after a whole rule. `C -> /* Body */` has none."""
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


def angled(name: str) -> str:
    """No symbol holds white space."""
    return f"<{'_'.join(name[1:-1].split())}>"


def _statements(places: Iterable[Place], flows: bool) -> Iterator[Statement]:
    previous: Statement | None = None
    continued = is_open = False
    for place in places:
        text = place.text.rstrip()
        continues, continued = (
            continued,
            text.endswith("\\") and not text.endswith("\\\\") and "#" not in text.replace("'#'", ""),
        )
        if continued:
            place = place._replace(text=text[:-1])
        may_go_on = is_open or (flows and text[0].isspace())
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
