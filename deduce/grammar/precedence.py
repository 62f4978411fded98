"""Operator precedence as yacc declares it, compiled into plain rules, so that every tool sees the same parses.

Two rules conflict where one can end, and the other can go on with a token. The text then has two trees:

    E -> E + E   and   E -> E • * E        reduce: (a + b) * c         shift: a + (b * c)
    S -> if S    and   S -> if S • else S  reduce: if (if a) else b    shift: if (if a else b)

The higher precedence wins, of the first rule and of the token. On one level, %left reduces, %right shifts, and
%nonassoc does neither. The tree that loses has one rule on the edge of a child of the other, at any depth: so
`a * not b + c` is right too. A symbol is copied for each set of rules that is banned from its left and right edges.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from deduce import limits
from deduce.core.components import components
from deduce.grammar.rule import Pattern, Rule, Symbol, Word

ASSOCIATIVITIES = ("left", "right", "nonassoc")
_LEFT, _RIGHT = 0, -1


class Precedence(NamedTuple):
    level: int
    """A higher one binds tighter."""
    associativity: str


class _Copy(NamedTuple):
    """A symbol, with the rules that may not stand on its left edge and on its right."""

    symbol: str
    left: frozenset[Rule] = frozenset()
    right: frozenset[Rule] = frozenset()


_Expansion = tuple[Rule, tuple[_Copy | Word, ...]]


class Operators:
    """Where the declared operators stand in rules."""

    def __init__(self, names: Sequence[str], rules: Sequence[Rule], by_letters: bool, any_case: bool) -> None:
        self._names, self._by_letters, self._any_case = set(names), by_letters, any_case
        self._by_lower_case = {name.lower(): name for name in names}
        counts = Counter(rule.lhs for rule in rules)
        self._tokens = {rule.lhs: rule.word for rule in rules if rule.word and counts[rule.lhs] == 1}
        """The symbols that only name a word, as in PLUS -> '+'."""

    def _named(self, text: str) -> str | None:
        if text in self._names:
            return text
        keyword = re.fullmatch(r"/\(\?i:(\w+)\)/|/\(\?i\)(\w+)/", text) if isinstance(text, Pattern) else None
        if keyword or self._any_case:
            return self._by_lower_case.get((keyword[1] or keyword[2] if keyword else text).lower())
        return None

    def of(self, rule: Rule) -> list[str | None]:
        """For each child, the operator that it is. Letter by letter, a row of them can be one, as `**` is."""
        found: list[str | None] = []
        while (at := len(found)) < len(rule.rhs):
            words = itertools.takewhile(
                lambda own: isinstance(own, Word), rule.rhs[at:] if self._by_letters else ()
            )
            texts = [*itertools.accumulate(map(_text_of, words))] or [_text_of(rule.rhs[at])]
            named = [(size, name) for size, text in enumerate(texts, 1) if (name := self._named(text))]
            word = self._tokens.get(own) if isinstance(own := rule.rhs[at], str) else None
            size, name = named[-1] if named else (1, word and self._named(word))
            found += [name] * size
        return found


def _text_of(symbol: Symbol) -> str:
    return symbol.text if isinstance(symbol, Word) else symbol


def with_precedence(
    rules: Sequence[Rule],
    operators: Operators,
    declared: Mapping[str, Precedence],
    overrides: Mapping[Rule, Precedence],
) -> tuple[list[Rule], dict[str, str]]:
    """The rules that have only the winning trees, and for each new symbol the one that it is a copy of."""
    tokens = {rule: [declared[name] if name else None for name in operators.of(rule)] for rule in rules}
    expansions = _Conflicts(tokens, overrides).expansions()
    representatives = _representatives(expansions)
    taken = {_text_of(symbol) for rule in rules for symbol in (rule.lhs, *rule.rhs)}
    names: dict[_Copy, str] = {}
    for copy in dict.fromkeys(representatives.values()):
        numbered = (f"{copy.symbol}_{number}" for number in itertools.count(1))
        names[copy] = next(n for n in numbered if n not in taken) if copy.left or copy.right else copy.symbol
        taken.add(names[copy])
    copied = [
        evolve(
            rule,
            lhs=names[copy],
            rhs=[c if isinstance(c, Word) else names[representatives[c]] for c in children],
        )
        for copy in names
        for rule, children in expansions[copy]
    ]
    return copied, {name: copy.symbol for copy, name in names.items() if name != copy.symbol}


def _winner(rule: Precedence, token: Precedence) -> str | None:
    if rule.level != token.level:
        return "reduce" if rule.level > token.level else "shift"
    return {"left": "reduce", "right": "shift"}.get(rule.associativity)


class _Conflicts:
    def __init__(
        self, tokens: Mapping[Rule, Sequence[Precedence | None]], overrides: Mapping[Rule, Precedence]
    ) -> None:
        """`tokens` has for each rule the precedence of each child."""
        self._tokens, self._overrides = tokens, overrides
        self._rules: dict[str, list[Rule]] = defaultdict(list)
        for rule in tokens:
            self._rules[rule.lhs].append(rule)
        self._edges = {
            _LEFT: self._beneath(lambda rule: rule.rhs[:1]),
            _RIGHT: self._beneath(lambda rule: rule.rhs[-1:]),
        }
        self._units = self._beneath(lambda rule: rule.rhs if len(rule.rhs) == 1 else ())
        self._banned: dict[tuple[Rule, int, int], set[Rule]] = defaultdict(set)
        """For a rule's child and one of its edges, the rules that may not stand there."""
        going_on = [rule for rule in tokens if self._after(rule, 0)]
        for ending in tokens:
            if (
                own := overrides.get(ending) or next(filter(None, tokens[ending][::-1]), None)
            ) and ending.rhs:
                for other in limits.timed(going_on):
                    self._resolve(ending, own, other)

    def _beneath(self, children: Callable[[Rule], Sequence[Symbol]]) -> Mapping[Symbol, set[Symbol]]:
        """For each symbol, itself and those that some children of its rules lead to."""
        below: dict[Symbol, list[Symbol]] = defaultdict(list)
        below.update(
            {lhs: [child for rule in own for child in children(rule)] for lhs, own in self._rules.items()}
        )
        found: dict[Symbol, set[Symbol]] = defaultdict(set)
        for group in components(list(below), below.__getitem__):
            reached = set(group).union(*(found[s] for member in group for s in below[member]))
            found.update(dict.fromkeys(group, reached))
        return found

    def _after(self, rule: Rule, child: int) -> Precedence | None:
        """The precedence of a rule's first operator after some child, or else that of its `%prec`."""
        return next(filter(None, self._tokens[rule][child + 1 :]), self._overrides.get(rule))

    def _resolve(self, ending: Rule, own: Precedence, going_on: Rule) -> None:
        """Ban the losing trees, wherever one rule can end and the other can go on."""
        last = len(ending.rhs) - 1
        for at, side in self._conflicts(ending, going_on) if last or ending in self._overrides else ():
            if going_on.rhs[at + 1 :] and (token := self._after(going_on, at)):
                if (winner := _winner(own, token)) != "reduce":
                    self._banned[going_on, at, _RIGHT].add(ending)
                if winner != "shift":
                    self._banned[ending, last, side].add(going_on)

    def _conflicts(self, ending: Rule, going_on: Rule) -> Iterator[tuple[int, int]]:
        """A child of `going_on` that could end in `ending`, and an edge of that rule where it could be instead."""
        left, right, size, last = self._edges[_LEFT], self._edges[_RIGHT], len(ending.rhs), ending.rhs[-1]
        if size > 1 and going_on.rhs[:size] == ending.rhs and right[last] >= {ending.lhs, going_on.lhs}:
            yield size - 1, _RIGHT  # as with the dangling else
        for operand in going_on.rhs[:1]:
            if operand in self._units[last] and going_on.lhs in left[last] and ending.lhs in right[operand]:
                yield 0, _LEFT  # one operand could belong to either rule

    def _children(self, copy: _Copy, rule: Rule) -> Iterator[_Copy | Word]:
        """The first child shares the left edge of its parent, and the last the right."""
        for at, child in enumerate(rule.rhs):
            if isinstance(child, Word):
                yield child
                continue
            inherited = {
                _LEFT: copy.left if at == 0 else (),
                _RIGHT: copy.right if at == len(rule.rhs) - 1 else (),
            }
            bans = (
                (side, (*rules, *self._banned.get((rule, at, side), ()))) for side, rules in inherited.items()
            )
            yield _Copy(
                child, *(frozenset(r for r in own if r.lhs in self._edges[side][child]) for side, own in bans)
            )

    def expansions(self) -> dict[_Copy, list[_Expansion]]:
        """Each symbol with no bans, and each copy that is needed, with its rules that are left."""
        found: dict[_Copy, list[_Expansion]] = {}
        waiting, size = [_Copy(symbol) for symbol in self._rules], 0
        for copy in waiting:
            if copy not in found:
                rules = (
                    r for r in self._rules.get(copy.symbol, ()) if r not in copy.left and r not in copy.right
                )
                found[copy] = [(rule, tuple(self._children(copy, rule))) for rule in rules]
                waiting += (c for _, children in found[copy] for c in children if isinstance(c, _Copy))
                size += len(found[copy]) if copy.left or copy.right else 0
                limits.EXPANSION.check(size / 10, "copying rules for their precedence")
        return found


def _representatives(expansions: Mapping[_Copy, Sequence[_Expansion]]) -> dict[_Copy, _Copy]:
    """For each copy, the first that has the same trees. Classes are split until their members' rules are alike."""
    classes: Mapping[_Copy, object] = {copy: copy.symbol for copy in expansions}
    while True:
        firsts: dict[object, _Copy] = {}
        finer = {}
        for copy, own in expansions.items():
            rules = tuple(
                (id(rule), *(classes[c] for c in children if isinstance(c, _Copy))) for rule, children in own
            )
            finer[copy] = firsts.setdefault((classes[copy], rules), copy)
        if len(firsts) == len(set(classes.values())):
            return finer
        classes = finer
