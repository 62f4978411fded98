"""Constraints on the parses of a sentence: spans that are required or forbidden, and tags.

Most of that is a filter on items. A required span needs more: where no item crosses it, some chain
of items covers exactly its words, and the required labels must be somewhere on that chain. So an
item on such a span is split by which labels are still to come beneath it.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex, TypeVar

from attrs import evolve, field, frozen

from deduce import limits
from deduce.core.components import components
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Item, PendingItem, base_item, span_of, symbol_of
from deduce.core.loop import BYTES_PER_HYPEREDGE
from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.trees.cleaning import clean, with_root
from deduce.trees.labels import RichLabel
from deduce.trees.tree import Tree

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

T = TypeVar("T")
Labels = frozenset[str | None]
"""What a tree may show for a symbol. None stands for no node."""
_UNLABELLED: Labels = frozenset([None])
Needs = frozenset[str | None]
"""Labels that must still be met. None stands for any label."""


class _Aliases(frozenset[str | None]):
    """Labels that all mean one symbol, so that to forbid one is to forbid all."""


class Span(NamedTuple):
    """The words from `start` up to `end`, counted from 0, under `label` or for None under any."""

    start: int
    end: int
    label: str | None = None

    def __str__(self) -> str:
        return f"{self.start}-{self.end}" if self.label is None else f"{self.label}:{self.start}-{self.end}"


def _span(given: Any) -> Span:
    try:
        match given:
            case object(start=start, end=end, label=label):
                pass
            case _:
                start, end, label = Span(*given)
        if isinstance(label, str | None):
            return Span(operator.index(start), operator.index(end), label)
    except TypeError:
        pass
    raise DeduceError(
        f"a span is (start, end) or (start, end, label) with a string as its label, not {given!r}"
    )


def _spans(spans: Iterable[Any]) -> tuple[Span, ...]:
    return tuple(map(_span, spans))


def _tags(tags: Mapping[int, str] | Sequence[str | None]) -> dict[int, str]:
    given = dict(tags.items() if isinstance(tags, Mapping) else enumerate(tags))
    given = {
        at: "|".join(map(str, tag)) if isinstance(tag, list | tuple) else tag for at, tag in given.items()
    }
    if isinstance(tags, str) or not all(
        isinstance(position, SupportsIndex) and isinstance(tag, str | None) for position, tag in given.items()
    ):
        raise DeduceError(
            f"tags are a list with a tag or None for each word, or a dict by position, not {tags!r}"
        )
    return {position: tag for position, tag in given.items() if tag is not None}


@frozen
class Constraints:
    """What the user asks of a sentence's parses. A model hands it on to `Search`. It is false if nothing is asked."""

    require: tuple[Span, ...] = field(default=(), converter=_spans)
    """The spans that every parse must have. Each has a `start`, an `end`, and a `label` or None for any."""
    forbid: tuple[Span, ...] = field(default=(), converter=_spans)
    """The spans that no parse may have."""
    tags: dict[int, str] = field(factory=dict, converter=_tags)
    """The given part-of-speech tags, by the positions of their words."""
    only: Set[tuple[int, int, str | None]] | None = None
    """If given, every labelled span but these is forbidden."""
    labels: Mapping[Any, Labels] | None = field(default=None, repr=False)
    """What each symbol stands for, if not for itself. One of a coarse grammar can stand for several labels."""
    _permitted: "tuple[Mapping[str | None, Array], ...]" = field(default=(), repr=False, eq=False)
    """From each pruner's `allow`: by label, or under None for all, an array of the spans that may have it."""

    def __bool__(self) -> bool:
        return bool(self.tags) or self.on_spans

    @property
    def on_spans(self) -> bool:
        return bool(self.require or self.forbid or self.only or self._permitted)

    @cached_property
    def _forbidden(self) -> frozenset[Span]:
        return frozenset(self.forbid)

    @cached_property
    def _asked_labels(self) -> set[str]:
        return {span.label for span in self.require + self.forbid if span.label}

    def check(self, length: int) -> None:
        for span in self.require + self.forbid:
            if not 0 <= span.start < span.end <= length:
                raise DeduceError(
                    f"the span {span} is empty or outside the sentence, which runs from 0 to {length}"
                )
        for position in self.tags:
            if not 0 <= position < length:
                raise DeduceError(
                    f"there is a tag for word {position + 1}, but the sentence has {length} words"
                )

    def under(self, grammar: Grammar) -> "Constraints":
        """These constraints, for the items of one grammar."""
        if not self.on_spans:
            return self
        labels = grammar.derived(labels_of)
        for span in self.require + self.forbid:
            if span.label is not None and {span.label} not in labels.values():
                raise DeduceError(f"the span {span} has a label that the grammar lacks")
        return evolve(self, labels=labels)

    def labels_for(self, symbol: object) -> Labels:
        if isinstance(symbol, RichLabel):
            return _Aliases([symbol.name, *filter(symbol.matches, self._asked_labels)])
        if self.labels is not None:
            return self.labels.get(symbol, _UNLABELLED)
        return frozenset([symbol]) if isinstance(symbol, str) else _UNLABELLED

    def allows(self, labels: Labels, start: int, end: int) -> bool:
        """May something with one of these labels stand here?"""
        if any(start < s.start < end < s.end or s.start < start < s.end < end for s in self.require):
            return False
        if None in labels:
            return True
        free = [label for label in labels if self._is_free(label, start, end)]
        if isinstance(labels, _Aliases) and len(free) < len(labels):
            return False
        return any(self.only is None or start == end or (start, end, label) in self.only for label in free)

    def _is_free(self, label: str | None, start: int, end: int) -> bool:
        return (
            (start, end, None) not in self._forbidden
            and (start, end, label) not in self._forbidden
            and all(own.item(start, end) for own in self._arrays_for(label) if 0 <= start < end < len(own))
        )

    def _arrays_for(self, label: str | None) -> "list[Array]":
        return [own[key] for own in self._permitted for key in (None, label) if key in own]

    def named_labels(self) -> set[str | None]:
        """The labels that `allows` can tell from the others."""
        spans = (*self.forbid, *(self.only or ()))
        return {None, *(label for _, _, label in spans), *itertools.chain(*self._permitted)}

    def allowed(self, columns: Sequence[Labels], length: int) -> "Array":
        """What `allows` says of every span of a sentence, as an array `[start, end, column]`."""
        import numpy as np

        allowed = np.empty((length + 1, length + 1, len(columns)), bool)
        allowed[:] = [self.only is None or None in labels for labels in columns]
        for column, labels in enumerate(columns if self._permitted else ()):
            if None not in labels:
                arrays = (functools.reduce(operator.and_, self._arrays_for(label), True) for label in labels)
                allowed[:, :, column] &= functools.reduce(operator.or_, arrays)
        for start, end, _ in self.require:
            allowed[:start, start + 1 : end] = allowed[start + 1 : end, end + 1 :] = False
        for start, end, _ in (*self.forbid, *(self.only or ())):
            allowed[start, end] = [self.allows(labels, start, end) for labels in columns]
        return allowed

    def words_that_fit(self, sentence: Sentence) -> Sentence:
        """The sentence less any word of a lattice that has a required span inside it, where no node can be."""
        if not (self.require and sentence.is_wide):
            return sentence
        return sentence.without(lambda *word: any(_is_inside(span[:2], word) for span in self.require))

    def needs(self) -> dict[tuple[int, int], Needs]:
        """The labels that each required span must have."""
        needs: dict[tuple[int, int], Needs] = {}
        for start, end, label in self.require:
            needs[start, end] = needs.get((start, end), frozenset()) | {label}
        return needs

    def still_needed(self, needs: Needs, symbol: object) -> Needs:
        labels = self.labels_for(symbol)
        return needs if labels == _UNLABELLED else needs - labels - {None}


def labels_of(grammar: Grammar) -> dict[str, Labels]:
    return {symbol: frozenset([grammar.label(symbol)]) for symbol in grammar.nonterminals}


def only_this_tree(tree: Tree, top: str | None, grammar: Grammar | None, given: Constraints) -> Constraints:
    """Also require a treebank tree's brackets and tags, and allow no other label anywhere but the `top` one."""
    root = with_root(clean(tree))
    spans = {(start, end, node.label) for node, start, end in root.spans() if node is not root}
    only, labels = spans | {(0, len(root.words()), top)}, grammar.derived(labels_of) if grammar else None
    return evolve(given, require=(*given.require, *sorted(spans)), only=only, labels=labels)


def merged(values: Iterable[tuple[Item, T]], plus: Callable[[T, T], T]) -> dict[Item, T]:
    """Add up the values that each item has at the different stages of a chain."""
    sums: dict[Item, T] = {}
    for state, value in values:
        item = base_item(state)
        sums[item] = plus(sums[item], value) if item in sums else value
    return sums


def _is_inside(inner: Sequence[int], outer: Sequence[int]) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1] and inner != outer


def _leads_to(edge: Hyperedge, span: tuple[int, int]) -> bool:
    """Whether an antecedent covers the span. A wide word has none, and a long rule may divide it among several."""
    return any(own is None or own == span or _is_inside(span, own) for own in map(span_of, edge.antecedents))


def requiring(
    edges: Callable[[Item], Sequence[Hyperedge]], constraints: Constraints
) -> Callable[[Item], Sequence[Hyperedge]]:
    """The hyperedges of the parses that have the required spans, given those of all that cross none."""
    required = constraints.needs()

    def constrained(item: Item) -> Sequence[Hyperedge]:
        base = base_item(item)
        span = span_of(base)
        if span is None:
            return edges(item)
        inner = [other for other in required if _is_inside(other, span)]
        leading = [edge for edge in edges(base) if all(_leads_to(edge, other) for other in inner)]
        if span not in required:
            return leading
        needs = item.needs if isinstance(item, PendingItem) else required[span]
        needs = constraints.still_needed(needs, symbol_of(base))
        kept = []
        for edge in leading:
            if needs and span not in map(span_of, edge.antecedents):
                continue
            below = (
                PendingItem(a, needs) if span_of(a) == span and needs != required[span] else a
                for a in edge.antecedents
            )
            kept.append(edge._replace(antecedents=tuple(below)))
        return kept

    return constrained


def requiring_anywhere(chart: Hypergraph, constraints: Constraints) -> Hypergraph:
    """The parses that have the required spans, where items need not have spans, and these need not nest.

    An item is split by which requirements it must meet beneath it, and which it must not. Each falls to the first
    antecedent that meets it, so no derivation is counted twice.
    """
    required = list(dict.fromkeys(constraints.require))
    hyperedges = chart.size()[1]
    limits.MEMORY.check(
        hyperedges * BYTES_PER_HYPEREDGE / limits.MEGABYTE, f"a chart of {hyperedges:,} hyperedges"
    )
    edges = chart.useful()

    def met_by(item: Item) -> set[Span]:
        span, labels = span_of(item), constraints.labels_for(symbol_of(item)) - _UNLABELLED
        return {own for own in required if labels and own[:2] == span and own.label in (None, *labels)}

    def antecedents(item: Item) -> list[Item]:
        return [antecedent for edge in edges[item] for antecedent in edge.antecedents]

    possible: dict[Item, set[Span]] = {}
    for group in limits.timed(components(edges, antecedents)):
        below = [possible[own] for item in group for own in antecedents(item) if own in possible]
        possible |= dict.fromkeys(group, set[Span]().union(*map(met_by, group), *below))

    def with_needs(item: Item, needs: Iterable[tuple[Span, bool]]) -> Item:
        return PendingItem(item, own) if (own := frozenset(needs)) else item

    def constrained(state: Item) -> Sequence[Hyperedge]:
        if not isinstance(state, PendingItem):
            return edges.get(state, ())
        met = met_by(state.item)
        if any(span in met and not is_wanted for span, is_wanted in state.needs):
            return ()
        kept = []
        for edge in edges.get(state.item, ()):
            dealings = [
                _dealings(
                    span, is_wanted, [at for at, own in enumerate(edge.antecedents) if span in possible[own]]
                )
                for span, is_wanted in sorted(state.needs, key=lambda need: required.index(need[0]))
                if span not in met
            ]
            for dealt in itertools.product(*dealings):
                needs = [[own[at] for own in dealt if at in own] for at in range(len(edge.antecedents))]
                kept.append(edge._replace(antecedents=tuple(map(with_needs, edge.antecedents, needs))))
        return kept

    return Stored.trimmed(with_needs(chart.goal, ((span, True) for span in required)), constrained)


def _dealings(span: Span, is_wanted: bool, places: list[int]) -> list[dict[int, tuple[Span, bool]]]:
    """The ways to pass a requirement on to the antecedents that could meet it."""
    if not is_wanted:
        return [dict.fromkeys(places, (span, False))]
    return [{at: (span, at == first) for at in places if at <= first} for first in places]
