"""NLTK's notation of feature grammars, with our weights, and comments at the ends of lines."""

import ast
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import evolve, field, frozen

from deduce import limits
from deduce.errors import DeduceError, Place, warn
from deduce.features.meanings import Term, TupleOrSet
from deduce.features.structures import (
    LENGTH,
    NAME,
    SLASH,
    Bindings,
    Compound,
    Structure,
    Value,
    Variable,
    parts_of,
    text_of,
)
from deduce.grammar.notations.assembly import warn_of_some
from deduce.grammar.notations.scanner import CLOSING_QUOTES, quoted_word
from deduce.grammar.notations.tokens import ARROW, NUMBER, Token, no_rules, weight_of
from deduce.grammar.rule import Rule, Symbol, Word

_NAME = r"\??(?:\w|-(?!-?>))+"
_FEATURE_NAME = r"""[^\s()<>"'=\[\],+-](?:[^\s()<>"'=\[\],-]|-(?!>))*"""
_OPENING = re.compile(rf"\s*(?:\((\d+)\)\s*)?({_NAME})?(\[)?")
_PLAIN_FEATURE = re.compile(
    rf"\s*(?:([+-])({_FEATURE_NAME})|({_FEATURE_NAME})=(\??[^\W\d]\w*))\s*(?:,|(?=\]))"
)
"""The commonest kinds of feature, with their comma, in one match."""
_FEATURE = re.compile(rf"\s*([+-]?)({_FEATURE_NAME})\s*")
_IS_LIST = re.compile(rf"(?!\s*(?:\]|[+-]?{_FEATURE_NAME}\s*(?:=|->)|[+-][^\W\d]))")
_REFERENCE = re.compile(r"\s*->\s*\((\d+)\)")
_VALUE = re.compile(
    rf"""\s*(?:(?P<structure>(?=(?:\(\d+\)\s*)?(?:{_NAME})?\[)) | (?P<variable>\?[^\W\d]\w*)
    | (?P<string>[uU]?[rR]?(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")) | (?P<number>-?[0-9]{{1,100}}(?!\w))
    | (?P<symbol>\w+) | <(?P<term>.*?)(?<![-=<])>(?!>) | (?P<bracket>[({{]))""",
    re.VERBOSE,
)
_SPACE, _ARROW = re.compile(r"\s*"), re.compile(rf"\s*(?:{ARROW})")
_WEIGHT = re.compile(rf"\[(\s*{NUMBER.pattern}\s*)\]")
_START = re.compile(r"\s*%\s*start\s+")
_LONGEST_SHOWN = 120  # letters
_CONSTANTS = {"None": None, "True": True, "False": False}


@frozen
class FeatureRule(Rule):
    """A rule whose symbols are the texts of its categories."""

    categories: tuple[Structure | Word, ...] = field(kw_only=True, eq=False, repr=False)
    """Its left side, and then its right."""
    shared: Bindings = field(kw_only=True, eq=False, repr=False)
    """The structures that are tagged, as in `(1)[...]`."""

    @property
    def backbone(self) -> Rule:
        lhs, *rhs = (own if isinstance(own, Word) else own[NAME] for own in self.categories)
        return Rule(str(lhs), rhs, line=self.line)

    def sides(self) -> tuple[Structure, list[Structure]]:
        """Its left side, and all that it unifies with: the categories on its right, and its tagged structures."""
        lhs, *rhs = (category for category in self.categories if isinstance(category, Structure))
        tagged = (Structure({NAME: part}) for pair in self.shared.items() for part in pair)
        return lhs, [*rhs, *tagged] if rhs else []

    @property
    def abridged(self) -> str:
        """The rule for a message. A long one is given by its names alone."""
        return str(self if len(str(self)) <= _LONGEST_SHOWN else self.backbone)


class ParsedCategory(NamedTuple):
    """A category as it stands in a file."""

    text: str
    structure: Structure
    shared: Bindings


class _Line:
    """A cursor in one line."""

    def __init__(self, place: Place, at: int = 0) -> None:
        self._place, self._text, self._at = place, place.text, at
        self._tags: dict[str, Variable] = {}
        self._shared: Bindings = {}
        self._depth = self._count = 0

    def _take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        if found := (re.compile(pattern) if isinstance(pattern, str) else pattern).match(
            self._text, self._at
        ):
            self._at = found.end()
        return found

    def _error(self, cause: str) -> DeduceError:
        self._take(_SPACE)
        return self._place.error(cause, self._at)

    def rules(self, lhs: ParsedCategory | None) -> Iterator[FeatureRule]:
        """The line's rules. With a left side, it goes on from the line before, and begins with a bar."""
        if lhs:
            self._take(r"\s*\|")
        else:
            lhs = self.category()
            if not self._take(_ARROW):
                raise self._error("expected an arrow, as in NP[NUM=?n] -> Det[NUM=?n] N[NUM=?n]")
        self.lhs, self._count = lhs, max(self._count, len(lhs.shared))
        while True:
            rhs, weight = self._alternative()
            symbols: list[Symbol] = [own if isinstance(own, Word) else own.text for own in rhs]
            written = [lhs, *(own for own in rhs if not isinstance(own, Word))]
            yield FeatureRule(
                lhs.text,
                symbols,
                weight,
                line=self._place.line,
                categories=tuple(own if isinstance(own, Word) else own.structure for own in (lhs, *rhs)),
                shared={variable: value for own in written for variable, value in own.shared.items()},
            )
            if not self._take(r"\|"):
                return

    def _alternative(self) -> tuple[list[ParsedCategory | Word], float]:
        rhs: list[ParsedCategory | Word] = []
        weight: float | None = None
        while self._take(_SPACE) and self._text[self._at : self._at + 1] not in ("", "|", "#"):
            if weight is not None:
                raise self._error("expected | or the end of the line after a weight")
            if found := self._take(_WEIGHT):
                weight = weight_of(Token("weight", found[1], self._place, found.start()))
            elif self._text[self._at] in CLOSING_QUOTES:
                word, self._at = quoted_word(self._place, self._at)
                rhs += [Word(word)] if word else []
            elif not self._take(r"[εϵ](?![\w\[/])"):
                rhs.append(self.category())
        return rhs, 1.0 if weight is None else weight

    def category(self) -> ParsedCategory:
        self._take(_SPACE)
        start, self._tags, self._shared = self._at, {}, {}
        structure = self._structure("a category such as NP[NUM=sg], or a word in quotes")
        if type(structure) is Variable:
            raise self._place.error(
                "a whole category cannot have a tag, since no structure may hold itself", start
            )
        if type(structure.get(NAME)) is not str:
            if NAME not in structure and start and self._text[start - 1].isspace():
                raise self._place.error("features follow their name with no space, as in NP[NUM=sg]", start)
            raise self._place.error("a category needs a name that is no variable, as in NP[NUM=sg]", start)
        return ParsedCategory(text_of(structure, self._shared, is_category=True), structure, self._shared)

    def whole_category(self) -> ParsedCategory:
        category = self.category()
        if not self._take(r"\s*(?:#.*)?$"):
            raise self._error("expected just one category")
        return category

    def _structure(self, expected: str) -> Value:
        """A structure, or if it has a tag, the variable that is bound to it."""
        start = self._at
        tag, name, bracket = self._take(_OPENING).groups()  # type: ignore[union-attr]
        if not (name or bracket):
            self._at = start
            raise self._error(f"expected {expected}")
        if tag in self._tags:
            raise self._place.error(f"the tag ({tag}) is given twice", start)
        self._deepen(1)
        structure = Structure({NAME: Variable(name) if name[0] == "?" else name} if name else {})
        if bracket and name and _WEIGHT.match(self._text, self._at - 1) and self._depth == 1:
            self._at -= 1
        elif bracket and not name and _IS_LIST.match(self._text, self._at):
            self._read_list(structure)
        elif bracket:
            self._read_features(structure)
        if self._text.startswith("/", self._at):
            self._at += 1
            structure[SLASH] = self._structure("the category of a gap, as in VP/NP or VP/?x")
        self._deepen(-1)
        if tag is None:
            return structure
        self._count += 1
        self._tags[tag] = variable = Variable(f"({self._count})")
        self._shared[variable] = structure
        return variable

    def _deepen(self, levels: int) -> None:
        self._depth += levels
        if self._depth > 8:
            limits.CATEGORY_NESTING.check(self._depth, f"{self._place}: this category")

    def _read_features(self, structure: Structure) -> None:
        while True:
            start = self._at
            if found := _PLAIN_FEATURE.match(self._text, start):
                sign, signed, name, word = found.groups()
                name, self._at = signed or name, found.end()
                value = (
                    sign == "+"
                    if sign
                    else Variable(word)
                    if word[0] == "?"
                    else _CONSTANTS.get(word, sys.intern(word))
                )
            elif self._take(r"\s*\]"):
                return
            else:
                name, value = self._feature()
                self._take_comma("]")
            if name in structure:
                raise self._place.error(f"the feature {name} is given twice", self._text.index(name, start))
            if name == LENGTH:
                raise self._place.error(f"{name} is no feature", start)
            structure[name] = value

    def _feature(self) -> tuple[str, Value]:
        if not (found := self._take(_FEATURE)):
            raise self._error("expected a feature such as NUM=sg or +WH, or the closing ]")
        if found[1]:
            return found[2], found[1] == "+"
        if not (self._text.startswith("->", self._at) or self._take("=")):
            if ":" in found[2]:
                raise self._place.error(
                    "write = between a feature and its value", self._text.index(":", found.start())
                )
            raise self._error(f"expected = and a value; a boolean feature is +{found[2]} or -{found[2]}")
        return found[2], self._value()

    def _take_comma(self, closer: str, signs: str = ",") -> str:
        if not (found := self._take(rf"\s*([{signs}]|(?={re.escape(closer)}))")):
            if self._text[self._at :].lstrip().startswith("|"):
                raise self._error("a feature has one value; write a rule for each, or leave the feature out")
            raise self._error(
                f"expected a comma or {closer}; a value with other signs than letters needs quotes"
            )
        return found[1]

    def _read_list(self, structure: Structure) -> None:
        while not self._take(r"\s*\]"):
            structure[str(len(structure))] = self._value()
            self._take_comma("]")
        structure[LENGTH] = len(structure)

    def _value(self) -> Value:
        if found := self._take(_REFERENCE):
            if found[1] not in self._tags:
                raise self._place.error(
                    f"no structure that ends before this has the tag ({found[1]})", found.start(1)
                )
            return self._tags[found[1]]
        if not (found := self._take(_VALUE)):
            if self._text[self._at :].lstrip().startswith("<"):
                raise self._error("this term has no closing >")
            raise self._error("expected a value, such as sg, ?n, 'a b', [NUM=sg] or <\\x.walk(x)>")
        text = found[str(found.lastgroup)]
        match found.lastgroup:
            case "structure":
                return self._structure("a structure")
            case "variable":
                return Variable(text)
            case "string":
                return self._string(text, found.start("string"))
            case "number":
                return int(text)
            case "term":
                return Term(re.sub(r"^app\((\?\w+)\s*,\s*(\?\w+)\)$", r"\1(\2)", text))
            case "bracket":
                return self._collection("()" if text == "(" else "{}")
        return _CONSTANTS.get(text, text)

    def _string(self, text: str, start: int) -> str:
        try:
            with warnings.catch_warnings(action="ignore"):  # an unknown escape is kept as it is
                return str(ast.literal_eval(text))
        except (SyntaxError, ValueError):
            raise self._place.error("this string has a backslash that cannot be read", start) from None

    def _collection(self, brackets: str) -> TupleOrSet:
        parts, signs = [], set()
        self._deepen(1)
        while not self._take(rf"\s*/?\s*{re.escape(brackets[1])}"):
            parts.append(self._value())
            signs.add(self._take_comma(brackets[1], ",+"))
        self._deepen(-1)
        return TupleOrSet(brackets, parts, "+" in signs)


def read_category(text: str, source: str) -> ParsedCategory:
    return _Line(Place(source, 1, text)).whole_category()


def read_rules(places: Sequence[Place]) -> tuple[list[FeatureRule], ParsedCategory]:
    """The rules, each once, and the start category."""
    rules: dict[tuple[str, tuple[Symbol, ...]], FeatureRule] = {}
    start: ParsedCategory | None = None
    lhs: ParsedCategory | None = None
    first: ParsedCategory | None = None
    repeats: list[str] = []
    for place in _joined(places):
        if found := _START.match(place.text):
            start = _Line(place, found.end()).whole_category()
            continue
        if place.text.lstrip().startswith("%"):
            raise place.error("a feature grammar has no directive but %start CATEGORY", place.text.index("%"))
        line = _Line(place)
        for rule in line.rules(lhs if place.text.lstrip().startswith("|") else None):
            if (earlier := rules.setdefault((rule.lhs, rule.rhs), rule)) is not rule:
                is_weighted = rule.weight != 1 or earlier.weight != 1
                rules[rule.lhs, rule.rhs] = evolve(
                    earlier, weight=earlier.weight + (rule.weight if is_weighted else 0)
                )
                added = ", with the weights added" if is_weighted else ""
                repeats.append(f"{place}: {rule.abridged} repeats line {earlier.line}; it is one rule{added}")
        lhs, first = line.lhs, first or line.lhs
    if not first:
        raise no_rules(places)
    warn_of_some(repeats)
    return list(rules.values()), start or _as_start(first)


def _as_start(lhs: ParsedCategory) -> ParsedCategory:
    """The first left side, less its terms and joins: no phrase has one with the variables still in it."""
    kept = {
        f: own
        for f, own in lhs.structure.items()
        if not any(isinstance(p, Compound) for _, p in parts_of(own))
    }
    return ParsedCategory(text_of(Structure(kept), lhs.shared, is_category=True), Structure(kept), lhs.shared)


def _joined(places: Iterable[Place]) -> Iterator[Place]:
    """The lines that are not blank or comments. One that ends in a backslash is joined to the next."""
    begun: Place | None = None
    for place in places:
        if place.text.lstrip()[:1] in ("", "#"):
            continue
        place = begun._replace(text=f"{begun.text} {place.text.strip()}") if begun else place
        begun = place._replace(text=place.text.rstrip()[:-1]) if place.text.rstrip().endswith("\\") else None
        if not begun:
            yield place
    if begun:
        warn(f"{begun}: the last line ends in a backslash")
        yield begun
