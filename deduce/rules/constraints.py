"""Constraints on the parses of a sentence: spans that are required or forbidden, and tags.

Most of that is a filter on items. A required span needs more: where no item crosses it, some chain
of items covers exactly its words, and the required labels must be somewhere on that chain. So an
item on such a span is split by which labels are still to come beneath it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from attrs import field, frozen

from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.hypergraph.edges import Hyperedge, Item
from deduce.trees.cleaning import clean, with_root
from deduce.trees.tree import Tree

Needs = frozenset[str | None]
"""Labels that must still be met. None stands for any label."""


class Span(NamedTuple):
    """The words from `start` up to `end`, counted from 0, under `label` or for None under any."""

    start: int
    end: int
    label: str | None = None

    def __str__(self) -> str:
        return f"{self.start}-{self.end}" if self.label is None else f"{self.label}:{self.start}-{self.end}"


def _spans(spans: Iterable[Any]) -> tuple[Span, ...]:
    return tuple(Span(s.start, s.end, s.label) if hasattr(s, "label") else Span(*s) for s in spans)


def _tags(tags: Mapping[int, str] | Sequence[str | None]) -> dict[int, str]:
    pairs = tags.items() if isinstance(tags, Mapping) else enumerate(tags)
    return {position: tag for position, tag in pairs if tag is not None}


@frozen
class Constraints:
    require: tuple[Span, ...] = field(default=(), converter=_spans)
    forbid: tuple[Span, ...] = field(default=(), converter=_spans)
    tags: dict[int, str] = field(factory=dict, converter=_tags)
    only: Set[tuple[int, int, str | None]] | None = None
    """If given, every labelled span but these is forbidden."""

    def __bool__(self) -> bool:
        return bool(self.require or self.forbid or self.tags or self.only)

    def check(self, grammar: Grammar, length: int) -> None:
        for span in self.require + self.forbid:
            if not 0 <= span.start < span.end <= length:
                raise DeduceError(
                    f"the span {span} is empty or outside the sentence, which runs from 0 to {length}"
                )
            if span.label is not None and span.label not in map(grammar.label, grammar.nonterminals):
                raise DeduceError(f"the span {span} has a label that the grammar lacks")
        for position in self.tags:
            if not 0 <= position < length:
                raise DeduceError(
                    f"there is a tag for word {position + 1}, but the sentence has {length} words"
                )

    def admits(self, label: str | None, start: int, end: int) -> bool:
        """May an item stand here? `label` is what a tree shows for it, if anything."""
        if any(start < s.start < end < s.end or s.start < start < s.end < end for s in self.require):
            return False
        if (
            label is not None
            and start < end
            and self.only is not None
            and (start, end, label) not in self.only
        ):
            return False
        return label is None or not ((start, end, None) in self.forbid or (start, end, label) in self.forbid)

    def needs(self) -> dict[tuple[int, int], Needs]:
        """The labels that each required span must have."""
        needs: dict[tuple[int, int], Needs] = {}
        for start, end, label in self.require:
            needs[start, end] = needs.get((start, end), frozenset()) | {label}
        return needs


def only_this_tree(tree: Tree, grammar: Grammar) -> Constraints:
    """Require a treebank tree's brackets and tags, and allow no other label anywhere."""
    root = with_root(clean(tree))
    spans = {(start, end, node.label) for node, start, end in root.spans() if node is not root}
    return Constraints(sorted(spans), only=spans | {(0, len(root.words()), grammar.label(grammar.start))})


@frozen
class Needing:
    """An item part of the way down the chain of a required span. The plain item is the top of the chain."""

    item: Item
    needs: Needs

    def __str__(self) -> str:
        return f"{self.item}*"


def plain(item: Item) -> Item:
    return item.item if isinstance(item, Needing) else item


def span_of(item: Item) -> tuple[int, int] | None:
    return (item.start, item.end) if hasattr(item, "end") else None


def still_needed(needs: Needs, label: str | None) -> Needs:
    return needs if label is None else needs - {label, None}


def requiring(
    edges: Callable[[Item], Sequence[Hyperedge]], required: Mapping[tuple[int, int], Needs], grammar: Grammar
) -> Callable[[Item], Sequence[Hyperedge]]:
    """The hyperedges of the parses that have the required spans, given those of all that cross none."""

    def constrained(item: Item) -> Sequence[Hyperedge]:
        bare = plain(item)
        span = span_of(bare)
        if span is None or span not in required:
            return edges(item)
        needs = item.needs if isinstance(item, Needing) else required[span]
        needs = still_needed(needs, grammar.label(getattr(bare, "symbol", None)))
        kept = []
        for edge in edges(bare):
            if needs and span not in map(span_of, edge.antecedents):
                continue
            below = (
                Needing(a, needs) if span_of(a) == span and needs != required[span] else a
                for a in edge.antecedents
            )
            kept.append(edge._replace(antecedents=tuple(below)))
        return kept

    return constrained
