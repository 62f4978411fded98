"""Operator precedence as yacc declares it, compiled into plain rules, so that every tool sees the same parses.

Two rules conflict where one can end, and the other can go on with a token. The text then has two trees:

    E -> E + E   and   E -> E • * E        reduce: (a + b) * c         shift: a + (b * c)
    S -> if S    and   S -> if S • else S  reduce: if (if a) else b    shift: if (if a else b)

The higher precedence wins, of the first rule and of the token. On one level, %left reduces, %right shifts, and
%nonassoc does neither. The tree that loses has one rule on the edge of a child of the other, at any depth: so
`a * not b + c` is right too. A symbol is copied for each set of rules that is banned from its left and right edges.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from deduce import limits
from deduce.core.components import components
from deduce.grammar.rule import Rule, Symbol, Word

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


def text_of(symbol: Symbol) -> str:
    return symbol.text if isinstance(symbol, Word) else symbol


def with_precedence(
    rules: Sequence[Rule], declared: Mapping[str, Precedence], overrides: Mapping[Rule, Precedence]
) -> tuple[list[Rule], dict[str, str]]:
    """The rules that have only the winning trees, and for each new symbol the one that it is a copy of."""
    expansions = _Conflicts(rules, declared, overrides).expansions()
    representatives = _representatives(expansions)
    taken = {text_of(symbol) for rule in rules for symbol in (rule.lhs, *rule.rhs)}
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


class _Conflicts:
    def __init__(
        self, rules: Sequence[Rule], declared: Mapping[str, Precedence], overrides: Mapping[Rule, Precedence]
    ) -> None:
        self._declared, self._overrides = dict(declared), overrides
        self._rules: dict[str, list[Rule]] = defaultdict(list)
        for rule in rules:
            self._rules[rule.lhs].append(rule)
        for lhs, (rule, *others) in self._rules.items():  # the name of a token, as in PLUS -> '+'
            if not others and rule.word is not None and rule.word in declared:
                self._declared.setdefault(lhs, declared[rule.word])
        self._edges = {side: self._on_edge(side) for side in (_LEFT, _RIGHT)}
        self._banned: dict[tuple[Rule, int, int], set[Rule]] = defaultdict(set)
        """For a rule's child and one of its edges, the rules that may not stand there."""
        going_on = [rule for rule in rules if self._of_tokens(rule, rule.rhs[1:])]
        for ending in rules:
            if (own := overrides.get(ending) or self._of_tokens(ending, ending.rhs[::-1])) and ending.rhs:
                for other in limits.timed(going_on):
                    self._resolve(ending, own, other)

    def _on_edge(self, side: int) -> Mapping[Symbol, set[Symbol]]:
        """The symbols that can stand on one edge of each symbol, itself included."""
        below: dict[Symbol, list[Symbol]] = defaultdict(list)
        below.update({lhs: [rule.rhs[side] for rule in own if rule.rhs] for lhs, own in self._rules.items()})
        found: dict[Symbol, set[Symbol]] = defaultdict(set)
        for group in components(list(below), below.__getitem__):
            reached = set(group).union(*(found[s] for member in group for s in below[member]))
            found.update(dict.fromkeys(group, reached))
        return found

    def _of_tokens(self, rule: Rule, symbols: Sequence[Symbol]) -> Precedence | None:
        """The precedence of the first of a rule's symbols that has one, or else that of its `%prec`."""
        found = (self._declared.get(text_of(symbol)) for symbol in symbols)
        return next(filter(None, found), self._overrides.get(rule))

    def _resolve(self, ending: Rule, own: Precedence, other: Rule) -> None:
        """Ban the losing trees, wherever one rule can end and the other can go on."""
        last = len(ending.rhs) - 1
        for at, side in self._conflicts(ending, other) if last or ending in self._overrides else ():
            if other.rhs[at + 1 :] and (token := self._of_tokens(other, other.rhs[at + 1 :])):
                is_tied = own.level == token.level
                if not (own.associativity == "left" if is_tied else own.level > token.level):
                    self._banned[other, at, _RIGHT].add(ending)
                if not (own.associativity == "right" if is_tied else own.level < token.level):
                    self._banned[ending, last, side].add(other)

    def _conflicts(self, ending: Rule, other: Rule) -> Iterator[tuple[int, int]]:
        """A child of `other` that could end in `ending`, and an edge of that rule where `other` could be instead."""
        left, right, size = self._edges[_LEFT], self._edges[_RIGHT], len(ending.rhs)
        if size > 1 and other.rhs[:size] == ending.rhs and right[ending.rhs[-1]] >= {ending.lhs, other.lhs}:
            yield size - 1, _RIGHT
        if other.rhs and other.lhs in left[ending.rhs[-1]] and ending.lhs in right[other.rhs[0]]:
            yield 0, _LEFT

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
