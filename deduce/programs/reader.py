"""Reading a rule program, and refusing one that has no meaning."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from deduce.errors import DeduceError, Place, how_many
from deduce.files.reading import Line
from deduce.programs.syntax import CONSTITUENT, GOAL, RELATIONS, Argument, Atom, Clause, Definition, Test

_NAME = r"[^\W\d][\w\u0300-\u036f]*['′]*"
_LABEL = re.compile(r"\s*(\w[\w.+'-]*(?: [\w.+'-]+)*)\s*:(?!-)")
_TOKEN = re.compile(
    rf"""(?P<comment>\#.*)
    | (?P<number>[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)
    | (?P<name>{_NAME})
    | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|“[^”]*”|‘[^’]*’)
    | (?P<mark><-(?![0-9])|<=|>=|!=|==|:-|->|\S)""",
    re.VERBOSE,
)
_SPELLINGS = {"←": "<-", "≤": "<=", "≥": ">=", "≠": "!=", "==": "=", "−": "-"}
_MIRRORED = {">": "<", ">=": "<="}
_HINTS = {
    ":-": "; the arrow is <-",
    "->": "; the arrow is <-, with the head on its left",
    ".": "; a rule needs no full stop",
    **dict.fromkeys(["<", "<="], "; write a chain of comparisons as two tests"),
    '"': "; this string is never closed",
    "'": "; this string is never closed",
}
_MOST_DIGITS, _MOST_PREMISES = 100, 100


class _Token(NamedTuple):
    kind: str
    text: str
    place: Place
    column: int

    def error(self, cause: str) -> DeduceError:
        return self.place.error(cause, self.column)


def read_program(lines: Iterable[Line], source: str) -> Definition:
    places = [line.place for line in lines]
    clauses = tuple(_ClauseReader(tokens).clause() for tokens in _statements(places))
    definition = Definition(clauses, "\n".join(place.text for place in places), source)
    _check_arities(definition)
    _check_facts(definition)
    if GOAL not in definition.arities or GOAL in definition.given:
        cause = "the program has no goal; add a rule such as: goal <- [S, 0, n], start(S), length(n)"
        raise clauses[-1].head.error(cause) if clauses else Place(source, 1).error(cause, 0)
    if CONSTITUENT in definition.given:
        raise definition.given[CONSTITUENT].error("no rule proves a constituent")
    return definition


def _statements(places: Iterable[Place]) -> Iterator[list[_Token]]:
    """The tokens of each clause. One goes on over the end of a line after a comma or its arrow."""
    tokens: list[_Token] = []
    for place in places:
        if label := None if tokens else _LABEL.match(place.text):
            tokens.append(_Token("label", label[1], place, label.start(1)))
        for found in _TOKEN.finditer(place.text, label.end() if label else 0):
            if found.lastgroup != "comment":
                tokens.append(_Token(str(found.lastgroup), found[0], place, found.start()))
        if tokens and tokens[-1].kind != "label" and tokens[-1].text not in (",", "<-", "←"):
            yield tokens
            tokens = []
    if tokens:
        yield tokens


class _ClauseReader:
    """Reads one clause by recursive descent."""

    def __init__(self, tokens: list[_Token]) -> None:
        last = tokens[-1]
        self._tokens = [*tokens, _Token("end", "", last.place, last.column + len(last.text))]
        self._at = 0
        self._premises: list[Atom] = []
        self._tests: list[Test] = []
        self._variables: list[_Token] = []
        """Those of the head and the tests, which some premise must bind."""

    def clause(self) -> Clause:
        name = self._take().text if self._next.kind == "label" else f"line {self._next.place.line}"
        head = self._atom(must_be_bound=True)
        if is_rule := self._accept("<-"):
            self._body(is_side=False)
            if not self._premises:
                raise head.error("a rule needs a premise, and has only tests")
            if len(self._premises) + len(self._tests) > _MOST_PREMISES:
                raise head.error(f"a rule may have at most {_MOST_PREMISES} premises and tests")
        logweight = self._weight() if self._accept("[") else 0.0
        if self._next.kind != "end":
            raise self._unexpected(
                "a comma or the end of the rule" if is_rule else "<- or the end of the line"
            )
        bound = {name for premise in self._premises for name in premise.variables}
        for token in self._variables:
            if _normal(token.text) not in bound:
                hint = (
                    f'; a test binds none, and a constant is written "{token.text}"'
                    if token.text != "_"
                    else ""
                )
                raise token.error(f"no premise binds the variable {token.text}{hint}")
        return Clause(
            name,
            head,
            tuple(self._premises),
            tuple(self._tests),
            logweight,
            self._text(),
            self._tokens[0].kind == "label",
        )

    def _text(self) -> str:
        lines = [list(row) for _, row in itertools.groupby(self._tokens[:-1], lambda token: token.place)]
        text = " ".join(
            row[0].place.text[row[0].column : row[-1].column + len(row[-1].text)] for row in lines
        )
        return re.sub(r":\s+", ": ", text, count=1) if self._tokens[0].kind == "label" else text

    def _body(self, is_side: bool) -> None:
        while True:
            if not is_side and self._accept("{"):
                self._body(is_side=True)
                self._expect("}")
            elif self._is_test():
                self._tests.append(self._test())
            else:
                self._premises.append(self._atom(is_side=is_side))
            if not self._accept(","):
                return

    def _is_test(self) -> bool:
        if self._next.kind != "name":
            return self._next.kind in ("number", "string") or _mark(self._next) == "-"
        return _mark(self._tokens[self._at + 1]) in (*RELATIONS, *_MIRRORED, "+", "-")

    def _test(self) -> Test:
        left, token = self._argument(must_be_bound=True), self._next
        if (relation := _mark(token)) not in (*RELATIONS, *_MIRRORED):
            raise self._unexpected("one of < <= = !=")
        self._take()
        right = self._argument(must_be_bound=True)
        if relation not in ("=", "!=") and any(isinstance(side.constant, str) for side in (left, right)):
            raise token.error(f"{relation} compares numbers, and not strings")
        return (
            Test(right, _MIRRORED[relation], left) if relation in _MIRRORED else Test(left, relation, right)
        )

    def _atom(self, is_side: bool = False, must_be_bound: bool = False) -> Atom:
        first, arguments = self._next, []
        if self._accept("["):
            kind, arguments = CONSTITUENT, self._arguments("]", must_be_bound)
            if len(arguments) != 3:
                raise first.error(
                    "a constituent has a label, a start and an end, as in [A, i, j]; write any other item as kind(...)"
                )
            if any(isinstance(position.constant, str) for position in arguments[1:]):
                raise first.error("a constituent starts and ends at numbers, and its label comes first")
        elif first.text in ("not", "!", "¬") and self._tokens[self._at + 1].kind == "name":
            raise first.error("a program has no negation")
        elif first.kind == "name" and first.text != "_":
            kind = _normal(self._take().text)
            if self._accept("(") and not self._accept(")"):
                arguments = self._arguments(")", must_be_bound)
        else:
            raise self._unexpected("an item such as kind(i, j) or [A, i, j]")
        return Atom(kind, tuple(arguments), is_side, first.place, first.column)

    def _arguments(self, closing: str, must_be_bound: bool) -> list[Argument]:
        arguments = [self._argument(must_be_bound)]
        while self._accept(","):
            arguments.append(self._argument(must_be_bound))
        if _mark(self._next) == "(":
            raise self._next.error("an argument cannot be an item; give its parts as arguments of their own")
        if not self._accept(closing):
            raise self._unexpected(f"a comma or {closing}")
        return arguments

    def _argument(self, must_be_bound: bool) -> Argument:
        token = self._next
        if token.kind == "string":
            text = re.sub(r"""\\(["'\\])""", r"\1", self._take().text[1:-1])  # so that S\NP is itself
            return Argument(None, _normal(text))
        if token.kind != "name":
            sign = -1 if self._accept("-") else 1
            return Argument(None, sign * self._whole_number("a variable, a whole number or a quoted string"))
        self._take()
        if must_be_bound:
            self._variables.append(token)
        if token.text == "_":
            return Argument(f"_ {self._at}")
        sign = 1 if self._accept("+") else -1 if self._accept("-") else 0
        return Argument(
            _normal(token.text), sign and sign * self._whole_number("a whole number, as in j <= i + 3")
        )

    def _whole_number(self, expected: str) -> int:
        if not (self._next.kind == "number" and self._next.text.isdigit()):
            raise self._unexpected(expected)
        if len(self._next.text) > _MOST_DIGITS:
            raise self._next.error(f"a number may have at most {_MOST_DIGITS} digits")
        return int(self._take().text)

    def _weight(self) -> float:
        """The log of the weight whose bracket has just opened."""
        opening = self._tokens[self._at - 1]
        if (
            any(_mark(token) == "," for token in self._tokens[self._at :][1:2])
            and self._next.kind != "number"
        ):
            raise opening.error("expected a comma or <- before this constituent")
        if self._next.kind != "number":
            raise self._unexpected("a weight of 0 or more, such as [0.5]")
        token = self._take()
        self._expect("]")
        if 1e-300 < (weight := float(token.text)) < math.inf:
            return math.log(weight)
        try:
            return float(Decimal(token.text).ln())
        except ArithmeticError:
            raise token.error("this weight's exponent is too large") from None

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self) -> _Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _accept(self, mark: str) -> bool:
        return _mark(self._next) == mark and bool(self._take())

    def _expect(self, mark: str) -> None:
        if not self._accept(mark):
            raise self._unexpected(mark)

    def _unexpected(self, expected: str) -> DeduceError:
        token = self._next
        found = (
            "the line ends"
            if token.kind == "end"
            else f"found {token.text[:40] if token.text.isprintable() else ascii(token.text[:40])}"
        )
        return token.error(f"expected {expected}, but {found}{_HINTS.get(token.text, '')}")


def _mark(token: _Token) -> str:
    return _SPELLINGS.get(token.text, token.text) if token.kind == "mark" else ""


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _check_arities(definition: Definition) -> None:
    firsts: dict[str, Atom] = {}
    for atom in definition.atoms():
        first = firsts.setdefault(atom.kind, atom)
        if atom.kind == GOAL and atom.arguments:
            raise atom.error("the goal takes no arguments")
        if len(atom.arguments) != len(first.arguments):
            raise atom.error(
                f"{atom.kind} has {how_many(len(atom.arguments), 'argument')} here,"
                f" but {len(first.arguments)} on line {first.place.line}"
            )


def _check_facts(definition: Definition) -> None:
    """A fact that stood twice would double every count."""
    firsts: dict[Atom, Atom] = {}
    for fact in (clause.head for clause in definition.clauses if clause.is_fact):
        if (first := firsts.setdefault(fact, fact)) is not fact:
            raise fact.error(f"this fact already stands on line {first.place.line}")
