"""The forest of a reranker: its candidates, each once, under new weights."""

import functools
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent, Item
from deduce.forest.deduction import Loss
from deduce.forest.forest import Forest
from deduce.forest.parses import Display
from deduce.models.reranker.candidates import Phrase
from deduce.rules.constraints import Constraints
from deduce.search.cascade import TRAINED_BRACKET_COST
from deduce.semirings import INSIDE
from deduce.text.source import Source

GOAL = "goal"


class Scores(NamedTuple):
    """The reranker's scores of one sentence's candidates."""

    phrases: dict[Phrase, float]
    """What each phrase adds by itself. Children come before parents."""
    trees: dict[Phrase, float]
    """What each tree adds as a whole, by its root."""


class _Variant(NamedTuple):
    symbol: str
    start: int
    end: int
    number: int


class Variant(_Variant, Constituent):  # type: ignore[misc]
    """One of the ways in which the candidates build a labelled span."""

    @property
    def name(self) -> str:
        return self.symbol + (f"#{self.number}" if self.number > 1 else "")

    def __str__(self) -> str:
        return f"[{self.name}, {self.start}, {self.end}]"


@frozen(slots=False, eq=False, getstate_setstate=True)  # a pickle leaves out what is cached
class Reranked:
    """The deduction behind a reranker's `Forest`."""

    base: Forest
    score: Callable[[Forest], Scores]
    exhaustive = True
    program = None

    @property
    def max_memory(self) -> int | None:
        return self.base.deduction.max_memory

    @property
    def display(self) -> Display:
        return Display(self.base.words, {"": None}, TRAINED_BRACKET_COST, one_each=True)

    @property
    def pruned(self) -> bool:
        return self.base.pruned

    @cached_property
    def parses(self) -> Hypergraph:
        """The candidates, with weights that are scaled to add up to what the base model gives the sentence."""
        scores = self.score(self.base)
        items: dict[Phrase, Variant] = {}
        inside: dict[Phrase, float] = {}
        table: dict[Item, list[Hyperedge]] = {}
        variants: dict[tuple[str, int, int], int] = {}
        for phrase, score in scores.phrases.items():
            span = phrase.label, phrase.start, phrase.end
            variants[span] = variants.get(span, 0) + 1
            items[phrase] = Variant(*span, variants[span])
            inside[phrase] = score + sum(inside[child] for child in phrase.children)
            children = tuple(items[child] for child in phrase.children)
            table[items[phrase]] = [Hyperedge(children, score, None, "phrase")]
        if trees := scores.trees.items():
            total = functools.reduce(INSIDE.plus, (inside[root] + score for root, score in trees))
            shift = self.base.value(INSIDE) - total
            table[GOAL] = [Hyperedge((items[root],), score + shift, None, "tree") for root, score in trees]
        return Stored(GOAL, table)

    @property
    def chart(self) -> Hypergraph:
        return self.parses

    def by_thresholds(self) -> "list[Reranked]":
        return [self]  # its candidates are so few that the threshold loses none

    def work(self) -> Stats:
        return self.base.stats

    def coarse_work(self) -> Stats:
        return self.base.deduction.coarse_work()

    def is_last_resort(self, best: Derivation) -> bool:
        return False  # the base model has said so

    def failure(self) -> tuple[str, str]:
        if self.base:
            return "no-parse", "every parse of the base model weighs 0"
        return self.base.deduction.failure()

    def failure_in(self, source: Source) -> tuple[str, str]:
        return self.failure() if self.base else self.base.deduction.failure_in(source)

    def losses(self, items: Sequence[Item]) -> Iterator[Loss | None]:
        return self.base.deduction.losses([Constituent(*item[:3]) for item in items])

    def explain(self, only_gold: Constraints | None = None) -> Loss | None:
        return self.base.deduction.explain(only_gold)
