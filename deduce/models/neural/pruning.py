"""Which labelled spans and tags may be in the forest: those that the constraints allow and the pruners keep."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from deduce import limits
from deduce.core.items import Constituent
from deduce.errors import DeduceError
from deduce.grammar.arrays import Array
from deduce.models.neural.kernels.tree_crf import NO_NODE, Table, TreeCRF, row, spans_of
from deduce.models.neural.labels import Labels, Part, chains_and_tags
from deduce.rules.constraints import Constraints
from deduce.search.cell import Cell, Words
from deduce.search.span_arrays import SpanArrays
from deduce.trees.tree import Tree


def allowed_by(constraints: Constraints, labels: Labels, length: int) -> Table:
    """What the constraints allow. A required label that could be a tag or a phrase is left to the forest."""
    starts, ends = spans_of(length)
    spans, tags = np.ones((len(starts), len(labels.chains)), bool), np.ones((length, len(labels.tags)), bool)

    def chains_with(label: str | None) -> Array:
        return np.array([label in chain or (label is None and bool(chain)) for chain in labels.chains])

    def tags_with(label: str | None) -> Array:
        return np.array([bool(tag) and label in (tag, None) for tag in labels.tags])

    for position, given in constraints.tags.items():
        wanted = [given] if given in labels.tags else given.split("|")
        tags[position] = [tag in wanted for tag in labels.tags]
        if not tags[position].any():
            raise DeduceError(f"word {position + 1} has the tag {given}, which the model lacks")
    if constraints.on_spans:
        names = [None, labels.root, *labels.phrases, *(tag or None for tag in labels.tags)]
        allowed = constraints.allowed([frozenset([name]) for name in names], length)
        in_chain = np.array([[name is None or name in chain for chain in labels.chains] for name in names])
        spans &= ~(~allowed[starts, ends] @ in_chain)
        tags &= allowed.diagonal(1)[-len(labels.tags) :].T & allowed[0, length, 1]
    for start, end, label in constraints.require:
        if end - start == length and label in (None, labels.root):
            continue
        if end - start > 1 or (label and label not in labels.tags):
            spans[row(start, end, length)] &= chains_with(label)
        elif label not in labels.phrases:
            tags[start] &= tags_with(label)
    return Table(spans, tags)


def likely(sums: TreeCRF, posteriors: Table, threshold: float) -> Table:
    """The choices above the threshold, and those of the best tree, which is thus never lost."""
    kept = Table(posteriors.spans > threshold, posteriors.tags > threshold)
    kept.spans[sums.best()] = kept.tags[np.arange(len(kept.tags)), posteriors.tags.argmax(1)] = True
    return kept


class Offer(NamedTuple):
    """A cell for the pruners, and where its symbols are in the table."""

    cell: Cell
    kept: Array
    """The row of the table that the cell is about."""
    columns: dict[str | Part | None, int]


def offers(
    words: Sequence[str], labels: Labels, posteriors: Table, kept: Table, merits: tuple[SpanArrays, ...]
) -> Iterator[Offer]:
    """Each span's labels, with None for no node, and then each word's tags. Scores are log posteriors."""
    (starts, ends), sentence = (
        spans_of(len(words)),
        cast(Any, Words(words, scores_have_context=True, labels=labels.shown)),
    )
    chances = posteriors.spans.copy()
    chances[:, NO_NODE] = 1 - chances[:, NO_NODE + 1 :].sum(1)
    chain_names = [None, *labels.symbols[1 : len(labels.chains)]]
    tag_names = labels.symbols[len(labels.chains) :]
    for table, own, names in (
        (kept.spans[:-1], chances, chain_names),
        (kept.tags, posteriors.tags, tag_names),
    ):
        for at in limits.timed(np.flatnonzero(table.any(1)).tolist()):
            columns = {names[column]: column for column in np.flatnonzero(table[at]).tolist()}
            if own is chances:
                columns[None] = NO_NODE
            scores = {name: math.log(max(own.item(at, column), 1e-300)) for name, column in columns.items()}
            yield Offer(Cell(sentence, starts.item(at), ends.item(at), scores, merits), table[at], columns)


class Choice(NamedTuple):
    """The label of one span, or the tag of one word."""

    start: int
    end: int
    is_tag: bool
    column: int
    name: str | Part | None
    """The chosen symbol, or None for no node."""

    @property
    def item(self) -> Constituent:
        return Constituent(self.name or "the lack of a node", self.start, self.end)

    def look_up(self, table: Table) -> float:
        own = table.tags if self.is_tag else table.spans
        return float(own[row(self.start, self.end, len(table.tags)), self.column])


def choices_of(tree: Tree, labels: Labels) -> list[Choice]:
    """All that a tree chooses, narrow spans first. A word, a node and its last few children each have a choice."""
    chains, tags = chains_and_tags(tree)
    spans = {(start, start + 1) for start in range(len(tags))}
    for node, start, end in tree.spans():
        for child in node.children:
            spans.add((start, end))
            start += len(child.words()) if isinstance(child, Tree) else 1
    found = []
    for start, tag in enumerate(tags):
        column = labels.tags.index(tag)
        found.append(Choice(start, start + 1, True, column, labels.symbols[len(labels.chains) + column]))
    for span in sorted(spans, key=lambda span: (span[1] - span[0], span)):
        column = labels.chain_numbers[chains.get(span, ())]
        found.append(Choice(*span, False, column, labels.symbols[column] if column else None))
    return found
