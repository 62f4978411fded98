"""The causes of a forest's ambiguity, each with all its places.

An item with two hyperedges has one of two causes (Brabrand, Giegerich and Møller 2007): two rules match the same
words, or one rule can divide them in two ways. In the second case some words can go to the left or to the right. If
one optional symbol takes them on both sides, as white space does, that symbol is the cause, under whatever rule.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import cast

from attrs import Factory, define, evolve, frozen

from deduce import limits
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item, base_item, name_of, span_of, symbol_of
from deduce.forest.parses import Display
from deduce.grammar.rule import Rule
from deduce.grammar.sentence import MatchedRule
from deduce.grammar.written import WrittenRule, written_rule
from deduce.text.document import visibly
from deduce.text.tokenizer import unit_of
from deduce.text.tokens import Span, abridged
from deduce.trees.labels import name_in
from deduce.trees.tree import Bracket

_MOST_PAIRS = 50  # of the rules of one item
_DEEPEST_CONFLICT = 8
_Step = tuple[Item, Hyperedge]


@frozen
class Cause:
    """One reason for which a text has several parses."""

    key: Hashable
    """What is the same wherever this cause shows, also in other texts."""
    description: str
    """What competes, in words."""
    rules: tuple[WrittenRule, ...]
    """The rules that compete, each with its `line`, `symbol` and `text`."""
    places: tuple[Span, ...]
    """The start and end of each stretch of words that it leaves in doubt, from left to right."""
    readings: tuple[str, ...]
    """Two ways to read its first place, each as the phrases that the other lacks."""


@define
class _Found:
    description: str
    example: tuple[Span, _Step, _Step]
    rules: set[WrittenRule] = Factory(set)
    places: set[Span] = Factory(set)


def causes(graph: Hypergraph, display: Display) -> list[Cause]:
    """The causes, those with the most places first."""
    return _Search(graph, display).causes()


class _Search:
    def __init__(self, graph: Hypergraph, display: Display) -> None:
        self._graph, self._display = graph, display
        self._found: dict[Hashable, _Found] = {}
        self._owners: dict[str, str] = {}
        self._written: dict[tuple[Rule, int | None], WrittenRule] = {}

    @cached_property
    def _user_of(self) -> Callable[[Item], _Step | None]:
        return self._graph.users()

    @limits.no_collection()
    def causes(self) -> list[Cause]:
        for item in limits.timed(self._graph.choice_points()):
            by_rule: dict[Hashable, list[Hyperedge]] = {}
            for edge in self._graph.edges(item) if span_of(base_item(item)) else ():
                by_rule.setdefault(edge.rule, []).append(edge)
            for (one, *_), (other, *_) in itertools.islice(
                itertools.combinations(by_rule.values(), 2), _MOST_PAIRS
            ):
                steps = (item, one), (item, other)
                self._note_rules(steps)
            for edges in (edges for edges in by_rule.values() if len(edges) > 1):
                self._note_division(item, edges)
        found = (
            Cause(
                key, own.description, _in_order(own.rules), _merged(own.places), self._texts(*own.example[1:])
            )
            for key, own in self._found.items()
        )
        return sorted(found, key=lambda cause: (-len(cause.places), cause.places, cause.description))

    def _note(
        self,
        key: Hashable,
        text: str,
        place: Span,
        steps: Sequence[_Step],
        rules: Iterable[WrittenRule | None],
    ) -> None:
        one, other = steps
        if not (self._display.one_each or key in self._found or any(self._readings(one, other))):
            return  # two derivations of one tree
        found = self._found.setdefault(key, _Found(text, (place, one, other)))
        if place < found.example[0]:
            found.example = place, one, other
        found.places.add(place)
        found.rules.update(filter(None, rules))

    def _note_rules(self, steps: Sequence[_Step], divided: Span | None = None) -> None:
        """Note two steps of one item. If they are of one rule, `divided` is what they divide in two ways."""
        item, conflict = base_item(steps[0][0]), self._conflict(*steps) or self._conflict(*steps[::-1])
        key, rules = (
            frozenset(map(self._identity, conflict or steps)),
            [*map(self._rule_of, conflict or steps)],
        )
        name = rules[0].symbol if rules[0] else name_of(item)
        does = (
            "can divide the same text among its parts"
            if divided and len(key) == 1
            else "matches the same text"
        )
        place = divided or (item.start, item.end)
        if not conflict and all(rows := self._readings(*steps)):
            place = divided or (min(row[0].start for row in rows), max(row[-1].end for row in rows))
            if len(key) == 1:  # one line can have several causes, in its groups and repetitions
                key |= {frozenset(name_in(row[0].label) for row in rows)}
        self._note(key, f"{name} {does} in two ways", place, steps, rules)

    def _note_division(self, item: Item, edges: Sequence[Hyperedge]) -> None:
        lefts = (
            (span_of(base_item(edge.antecedents[0])), edge) for edge in edges if len(edge.antecedents) == 2
        )
        if len(splits := {span[1]: edge for span, edge in lefts if span}) < 2:
            return self._note_rules([(item, edge) for edge in edges[:2]])
        first, second, *_ = ordered = sorted(splits)
        steps, place = [(item, splits[first]), (item, splits[second])], (first, ordered[-1])
        on_right = {bracket.label: above for bracket, above, _ in self._holders(steps[0], first, second)}
        for (label, *_), above, own in self._holders(steps[1], first, second):
            if label in on_right and label in self._display.nullable:
                shared, *around = map(self._rule_of, (own, above, on_right[label]))
                text = f"one {label} can stand next to another, and the same text can belong to either"
                return self._note(label, text, place, steps, [shared and evolve(shared, text=label), *around])
        return self._note_rules(steps, place)

    def _conflict(self, one: _Step, other: _Step) -> Sequence[_Step]:
        """The two rules of a shift-reduce conflict, if a phrase ends under one step and goes on under the other.

        Either rule may lie deep. In `a * - b + c`, they are those of `+` and `-`, and `*` need have no part in it.
        """
        start = base_item(one[0]).start
        left_edge = (step for _, _, step in self._holders(one, start, start + 1))
        for going_on in itertools.islice(itertools.chain([one], left_edge), _DEEPEST_CONFLICT):
            if not (rule := self._rule_of(going_on)) or rule.has_repetition:
                break
            for child in self._children(going_on):
                starts = {own.start for own, *_ in self._holders(other, child.end - 1, child.end + 1)}
                if starts and (ending := self._ending(going_on, rule, child.end, starts)):
                    return going_on, ending
            if not rule.is_recursive:
                break
        return ()

    def _ending(self, going_on: _Step, rule: WrittenRule, end: int, starts: set[int]) -> _Step | None:
        """The lowest step that ends somewhere, but whose last child, or which itself, could go on by a rule.

        `starts` has the starts of the phrases that do go on there in another parse.
        """
        for _, _, step in reversed(list(self._holders(going_on, end - 1, end))):
            if (
                (own := self._rule_of(step))
                and not own.has_repetition
                and len(children := self._children(step)) > 1
            ):
                is_operand = children[-1].label and children[-1].start in starts and rule.is_recursive
                if is_operand or rule.extends(own):
                    return step
        return None

    def _holders(self, step: _Step, start: int, end: int) -> Iterator[tuple[Bracket, _Step, _Step]]:
        """The nodes under a step that hold some words, top-down. Each comes with the step above it, and its own."""
        seen: set[Item] = set()
        while True:
            spans = ((child, span_of(base_item(child))) for child in step[1].antecedents if child not in seen)
            child = next(
                (child for child, span in spans if span and span[0] <= start and end <= span[1]), None
            )
            if child is None:
                return
            seen.add(child)
            above, step = step, (child, self._graph.edges(child)[0])
            if bracket := self._display.bracket(child):
                yield bracket, above, step

    def _rule_of(self, step: _Step | None) -> WrittenRule | None:
        """The rule that a step is a part of. A step through the beginning of a long rule has none of its own."""
        while step and not isinstance(step[1].rule, Rule):
            step = self._user_of(step[0]) if not self._display.bracket(step[0]) else None
        if not step:
            return None
        rule = cast(Rule, step[1].rule)
        rule = (rule.original or rule if isinstance(rule, MatchedRule) else rule).backbone
        if (key := (rule, rule.line)) not in self._written:
            self._written[key] = written_rule(
                rule, self._display.labels or {}, self._owner(rule.lhs, step[0])
            )
        return self._written[key]

    def _owner(self, symbol: str, item: Item) -> str:
        """The label of the node that an item is, or else of the nearest one above it."""
        seen: set[Item] = set()
        while symbol not in self._owners:
            seen.add(item)
            bracket, user = self._display.bracket(item), self._user_of(item)
            if bracket or not user or user[0] in seen:
                self._owners[symbol] = name_in(bracket.label) if bracket else symbol
            else:
                item = user[0]
        return self._owners[symbol]

    def _identity(self, step: _Step) -> Hashable:
        """Operators make many rules of one, so those of one symbol and line count as one, unless they are recursive."""
        if not (rule := self._rule_of(step)):
            return step[1].inference
        return rule if rule.is_recursive else (rule.line, rule.symbol)

    def _readings(self, one: _Step, other: _Step) -> tuple[list[Bracket], ...]:
        """The first stretch over which the children of two steps differ. It is empty if they do not."""
        rows, rests = zip(*(self._first_children(step) for step in (one, other)))
        pending, seen = list(rests), set[tuple[int, Item]]()
        # The rest of a long list is looked into only until both steps have come to one place.
        while pending[0] != pending[1]:
            starts = [math.inf if rest is None else base_item(rest).start for rest in pending]
            if (starts[0] == starts[1] and rows[0] != rows[1]) or (
                (side := starts.index(min(starts))),
                pending[side],
            ) in seen:
                break
            seen.add((side, pending[side]))
            more, pending[side] = self._first_children((pending[side], self._graph.edges(pending[side])[0]))
            rows[side].extend(more)
        first = next(
            (at for at, pair in enumerate(itertools.zip_longest(*rows)) if pair[0] != pair[1]), len(rows[0])
        )
        shared = {child for child in rows[0][first:] if child.start < child.end}.intersection(rows[1][first:])
        runs = tuple(
            list(itertools.takewhile(lambda child: child not in shared, row[first:])) for row in rows
        )
        has_words = all(any(child.start < child.end for child in run) for run in runs)
        return runs if has_words or rows[0] == rows[1] else rows

    def _texts(self, one: _Step, other: _Step) -> tuple[str, ...]:
        def phrase(child: Bracket) -> str:
            text = _text_of(self._display, child.start, child.end) or "ε"
            return f"[{child.label} {text}]" if child.label else text

        if not any(readings := self._readings(one, other)) and one[1].rule != other[1].rule:
            return tuple(
                f"by {edge.rule}" for _, edge in (one, other)
            )  # two rules with features give one tree
        rows = ([*row[:3], None, *row[-2:]] if len(row) > 6 else row for row in readings)
        return tuple(" ".join(phrase(child) if child else "…" for child in row) or "ε" for row in rows)

    def _first_children(self, step: _Step) -> tuple[list[Bracket], Item | None]:
        """The children that a step gives its node, but for those of a last hidden item, which comes with them."""
        item, edge = step
        last = edge.antecedents[-1] if edge.antecedents else None
        if last is None or self._display.bracket(last) or not isinstance(symbol_of(base_item(last)), str):
            return self._children(step), None
        before = edge._replace(antecedents=edge.antecedents[:-1])
        return self._children((item, before)) if before.antecedents else [], last

    def _children(self, step: _Step) -> list[Bracket]:
        """The children that a step gives its node. Each hidden item beneath it takes its first hyperedge."""
        children: list[Bracket] = []
        stack: list[_Step | Bracket] = [step]
        seen: set[Item] = set()
        while stack:
            if isinstance(top := stack.pop(), Bracket):
                children.append(top)
                continue
            if leaf := self._display.leaf(*top):
                children.append(Bracket("", *leaf))
            for child in reversed(top[1].antecedents):
                if bracket := self._display.bracket(child):
                    stack.append(bracket)
                elif child not in seen:
                    seen.add(child)
                    stack.append((child, self._graph.edges(child)[0]))
        return children


def _text_of(display: Display, start: int, end: int) -> str:
    """Some words or letters for a message, less their middle if they are many."""
    if unit_of(display.words) == "word":
        return abridged(display.words[start:end])
    span = display.source.bounds.of(start, end) if display.source is not None else None
    text = (
        display.source.text[slice(*span)]
        if display.source is not None and span
        else "".join(display.words[start:end])
    )
    keeping = " " if unit_of(display.words) == "token" else ""
    return visibly(text if len(text) <= 30 else f"{text[:14]}…{text[-14:]}", keeping)


def _in_order(rules: set[WrittenRule]) -> tuple[WrittenRule, ...]:
    """By their lines. Where operators have made several of one line, its symbol stands for them."""
    ordered = sorted(rules, key=lambda rule: (rule.line or 0, rule.symbol, rule.text))
    kept: list[WrittenRule] = []
    for (line, symbol), group in itertools.groupby(ordered, lambda rule: (rule.line, rule.symbol)):
        own = list(group)
        is_listed = len(own) <= 2 and all(not rule.has_repetition for rule in own)
        kept += own if is_listed else [WrittenRule(line, symbol, symbol)]
    return tuple(kept)


def _merged(places: set[Span]) -> tuple[Span, ...]:
    """Places that overlap are one."""
    merged: list[Span] = []
    for start, end in sorted(places):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return tuple(merged)
