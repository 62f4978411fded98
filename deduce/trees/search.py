"""Tree search in the notation of tgrep2 (Rohde 2005); docs/treebanks.md has the table.

Each part of a pattern compiles to a test. Given a node and the nodes named so far, a test returns
the bindings of names under which it holds.
"""

import re
import string
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from deduce import limits
from deduce.errors import DeduceError, Place
from deduce.trees.relations import OPERATOR, Node, Relation, nodes_of, or_equal, relation
from deduce.trees.tree import Tree

Bindings = tuple[tuple[str, Node], ...]
Test = Callable[[Node, Bindings], list[Bindings]]

_PRINTED = "`"
_LITERAL = re.compile(r"""[^\s;:.,&|<>()\[\]$!@%'^=/"`~?]+(?:\$(?=[\s|)\]=]|$))?""")
_QUOTED = re.compile(r'(i@)?"((?:\\.|[^"\\])*)"')
_REGEX = re.compile(r"(i@)?/((?:\\.|[^/\\])*)/(i\b)?")
_NAME = re.compile(r"=(\w+)")
_MACRO = re.compile(r"@\s+(\w+)")
_NOT = re.compile(rf"!|@(?=\[|{OPERATOR.pattern})")
_LINK = re.compile(rf"{_NOT.pattern}|[?\[]|{OPERATOR.pattern}")
_OR_LABEL = re.compile(rf"\|(?!\s*(?:{_LINK.pattern}))")
_CLASSES: dict[str, Callable[[str], bool]] = {
    "alnum": str.isalnum,
    "alpha": str.isalpha,
    "blank": lambda c: c == "\t" or unicodedata.category(c) == "Zs",
    "cntrl": lambda c: unicodedata.category(c) == "Cc",
    "digit": string.digits.__contains__,
    "graph": lambda c: c.isprintable() and not c.isspace(),
    "lower": str.islower,
    "print": str.isprintable,
    "punct": lambda c: unicodedata.category(c)[0] in "PS",
    "space": str.isspace,
    "upper": str.isupper,
    "xdigit": string.hexdigits.__contains__,
}
_CLASS = re.compile(r"\[:(\w+):\]")
_ESCAPE_OR_SET = re.compile(rf"\\.|\[\^?\]?(?:{_CLASS.pattern}|\\.|[^\]\\])*+\]")
_CHARACTERS = 0x32400  # all planes with letters in them


def without_posix_classes(expression: str) -> str:
    """Replace each `[:upper:]` in a set of characters by the ranges that it stands for, in any alphabet."""
    return _ESCAPE_OR_SET.sub(lambda found: found[0][0] + _CLASS.sub(_ranges, found[0][1:]), expression)


def _ranges(found: re.Match[str]) -> str:
    if found[1] not in _CLASSES:
        raise ValueError(f"there is no class {found[0]}; POSIX has {', '.join(_CLASSES)}")
    members = bytes(map(_CLASSES[found[1]], map(chr, range(_CHARACTERS))))
    return "".join(rf"\U{run.start():08x}-\U{run.end() - 1:08x}" for run in re.finditer(b"\x01+", members))


class _Match(NamedTuple):
    node: Tree | str
    """The first of `nodes`."""
    names: dict[str, Tree | str]


class Match(_Match):
    nodes: list[Tree | str]
    """The nodes that the pattern marks with a backquote, in its order, or else its first."""


class TreePattern:
    """A pattern in the notation of tgrep2."""

    def __init__(self, pattern: str) -> None:
        compiler = _Compiler(pattern)
        self._test, self._cache_clears = compiler.patterns(), compiler.cache_clears

    def matches(self, tree: Tree) -> Iterator[Match]:
        """Yield a match for each node at which it holds, in reading order. A match has `node`, `nodes` and `names`."""
        for clear in self._cache_clears:
            clear()
        for node in nodes_of(tree):
            for names in self._test(node, ())[:1]:
                values = {name: named.value for name, named in names}
                offsets = sorted(int(name[1:]) for name in values if name.startswith(_PRINTED))
                nodes = [values.pop(f"{_PRINTED}{offset}") for offset in offsets] or [node.value]
                match = Match(nodes[0], values)
                match.nodes = nodes
                yield match


def _distinct(bindings: Iterable[Bindings]) -> list[Bindings]:
    return list(dict.fromkeys(bindings))


def _all(tests: list[Test]) -> Test:
    def test(node: Node, names: Bindings) -> list[Bindings]:
        bindings = [names]
        for part in tests:
            if not (
                bindings := _distinct(binding for earlier in bindings for binding in part(node, earlier))
            ):
                break
        return bindings

    return tests[0] if len(tests) == 1 else test


def _any(tests: list[Test]) -> Test:
    if len(tests) == 1:
        return tests[0]
    return lambda node, names: _distinct(binding for test in tests for binding in test(node, names))


def _not(test: Test) -> Test:
    return lambda node, names: [] if test(node, names) else [names]


def _labelled(fits: Callable[[str], object]) -> Test:
    return lambda node, names: [names] if fits(node.label) else []


def _named(name: str) -> Test:
    return lambda node, names: [(*names, (name, node))]


def _linked(related: Relation, test: Test) -> Test:
    return lambda node, names: _distinct(binding for other in related(node) for binding in test(other, names))


def _at(name: str, test: Test) -> Test:
    return lambda _, names: test(dict(names)[name], names) if name in dict(names) else []


class _Compiler:
    def __init__(self, text: str) -> None:
        self._place, self._text, self._at = Place("pattern", 1, text), text, 0
        self._names: dict[str, Test] = {}
        """For each name, the pattern of its node, with that node's relations."""
        self._macros: dict[str, Test] = {}
        self._depth = 0
        self.cache_clears: list[Callable[[], None]] = []

    def _error(self, cause: str) -> DeduceError:
        return self._place.error(cause, self._at)

    def _peek(self, token: str | re.Pattern[str]) -> re.Match[str] | None:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return re.compile(re.escape(token) if isinstance(token, str) else token).match(self._text, self._at)

    def _take(self, token: str | re.Pattern[str]) -> re.Match[str] | None:
        if match := self._peek(token):
            self._at = match.end()
        return match

    def _nested(self, parse: Callable[[], Test], closing: str = "") -> Test:
        self._depth += 1
        limits.PATTERN_NESTING.check(self._depth, "the pattern")
        test = parse()
        if closing and not self._take(closing):
            raise self._error(f"expected {closing}")
        self._depth -= 1
        return test

    def patterns(self) -> Test:
        """Macros and patterns, separated by semicolons. A pattern's segments are separated by colons."""
        tests: list[Test] = []
        while not tests or (self._take(";") and self._peek(re.compile("."))):
            while macro := self._take(_MACRO):
                self._macros[macro.group(1)] = self._nested(self._expression, ";")
            segments = [self._expression()]
            while self._take(":"):
                name, links = self._known_name(), self._links()
                self._names[name] = _all([self._names[name], links])
                segments.append(_at(name, links))
            tests.append(_all(segments))
        if self._peek(re.compile(".")):
            raise self._error(
                "expected a relation, such as < or $.; put a label with punctuation in double quotes"
            )
        return _any(tests)

    def _known_name(self) -> str:
        match = self._peek(_NAME)
        if not match or match.group(1) not in self._names:
            raise self._error("expected the =name of an earlier node")
        self._at = match.end()
        return match.group(1)

    def _expression(self) -> Test:
        node = self._node()
        if not self._peek(_LINK):
            return node
        whole = _all([node, self._links()])
        self._names.update({name: whole for name, pattern in self._names.items() if pattern is node})
        return whole

    def _links(self) -> Test:
        choices: list[Test] = []
        while not choices or self._take("|"):
            links = [self._link()]
            while self._take("&") or self._peek(_LINK):
                links.append(self._link())
            choices.append(_all(links))
        return _any(choices)

    def _link(self) -> Test:
        if self._take(_NOT):
            return _not(self._nested(self._link))
        if self._take("?"):
            optional = self._nested(self._link)
            return lambda node, names: optional(node, names) or [names]
        if self._take("["):
            return self._nested(self._links, "]")
        if not (operator := self._take(OPERATOR)):
            raise self._error("expected a relation, such as < or $.")
        related = relation(operator.group())
        named = _NAME.match(self._text, self._at)
        if self._text.startswith("=", self._at) and not (named and named.group(1) in self._names):
            self._at += 1
            related = or_equal(related)
        # Caching the answers keeps nested relations from multiplying the work.
        test = cache(self._node())
        self.cache_clears.append(test.cache_clear)
        return _linked(related, test)

    def _node(self) -> Test:
        tests = [_named(f"{_PRINTED}{self._at}")] if self._take(re.compile("[`']")) else []
        if self._take("("):
            return _all([self._nested(self._expression, ")"), *tests])
        if self._peek(_NAME):
            return _all([self._reference(self._known_name()), *tests])
        negated, labels = self._take("!"), [self._label()]
        while self._take(_OR_LABEL):
            labels.append(self._label())
        tests.insert(0, _not(_any(labels)) if negated else _any(labels))
        if named := _NAME.match(self._text, self._at):
            self._at = named.end()
            self._names[named.group(1)] = _all([*tests, _named(named.group(1))])
            return self._names[named.group(1)]
        return _all(tests)

    def _reference(self, name: str) -> Test:
        """The node of that name. If this way of matching has named none, any that fits its pattern."""

        def test(node: Node, names: Bindings) -> list[Bindings]:
            named = dict(names).get(name)
            return self._names[name](node, names) if named is None else ([names] if named is node else [])

        return test

    def _label(self) -> Test:
        if match := self._peek(_REGEX):
            flags = re.IGNORECASE if match.group(1) or match.group(3) else 0
            try:
                with warnings.catch_warnings(action="ignore"):
                    expression = re.compile(without_posix_classes(match.group(2)), flags)
            except (re.error, OverflowError, RecursionError, ValueError) as error:
                raise self._error(f"bad regular expression: {error}") from None
            self._at = match.end()
            return _labelled(expression.search)
        if match := self._take(_QUOTED):
            text = re.sub(r"\\(.)", r"\1", match.group(2))
            return _labelled(lambda label: label.lower() == text.lower() if match.group(1) else label == text)
        if used := self._peek(re.compile(r"@(\w+)")):
            if used.group(1) not in self._macros:
                raise self._error(f"no macro is called {used.group(1)}")
            self._at = used.end()
            return self._macros[used.group(1)]
        if literal := self._take(_LITERAL):
            return _labelled(lambda label: literal.group() in (label, "*", "__"))
        raise self._error('expected a label, "a quoted label", /a regular expression/ or *')
