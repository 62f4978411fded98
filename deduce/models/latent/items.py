"""Translating between the coarse grammar's chart, the kernels' arrays and the items of the forest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen

from deduce.backends.backend import LikelySpans
from deduce.core.items import Constituent, Item, PendingItem, base_item
from deduce.grammar.arrays import Array
from deduce.grammar.rule import Rule
from deduce.grammar.sentence import Sentence
from deduce.models.latent.kernels.anchoring import TOP, Allowed
from deduce.models.latent.skeleton import Skeleton
from deduce.models.latent.weights import Leaves
from deduce.rules.constraints import Constraints


@frozen(cache_hash=True)
class Hidden:
    """A symbol that no tree shows."""

    name: str

    def __str__(self) -> str:
        return self.name


class Words(NamedTuple):
    rules: Sequence[Rule]
    leaves: Leaves


class Items:
    """The forest's items. `NP` has no unary rule beneath it, `NP+1` has one, and the hidden `NP*` is any of them."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, coarse = skeleton, skeleton.coarse
        self._own = np.array([skeleton.numbers[str(symbol)] for symbol in coarse.binarized.symbols])
        self._symbols: dict[tuple[int, int], object] = {}
        self.labels: dict[str, str | None] = {}
        for number, symbol in enumerate(skeleton.symbols):
            self._symbols[number, TOP] = Hidden(f"{symbol}*")
            for depth in range(skeleton.longest_chain + 1):
                name = f"{symbol}+{depth}" if depth else symbol
                self.labels[name] = coarse.label(symbol)
                self._symbols[number, depth] = Hidden(name) if self.labels[name] is None else name
        self._numbers = {symbol: key for key, symbol in self._symbols.items()}

    def at(self, place: tuple[int, ...]) -> Item:
        symbol, start, end, depth, lacks = place
        item = Constituent(self._symbols[symbol, depth], start, end)
        return PendingItem(item, frozenset([str(lacks)])) if lacks else item

    def place(self, item: Item) -> tuple[int, int, int, int]:
        name, start, end = base_item(item)
        symbol, depth = self._numbers[name]
        return symbol, start, end, depth

    def coarse(self, item: Item) -> Constituent:
        symbol, start, end, _ = self.place(item)
        return Constituent(self._skeleton.symbols[symbol], start, end)

    def allowed(
        self, sentence: Sentence, likely: LikelySpans, constraints: Constraints, floor: float
    ) -> tuple[Allowed, Words]:
        """`likely` are the coarse grammar's items that may be built."""
        skeleton, length = self._skeleton, len(sentence)
        symbols = np.zeros((length + 1, length + 1, len(skeleton.symbols)), bool)
        inside, outside = np.zeros((2, *symbols.shape), np.float32)
        places = likely.start, likely.end, self._own[likely.symbol]
        symbols[places], inside[places], outside[places] = (
            True,
            likely.inside,
            likely.posterior - likely.inside,
        )
        leaf = np.full((length, len(skeleton.symbols)), -1, np.int32)
        rules, tags, rows = list[Rule](), [], []
        for position, (token, entry) in enumerate(zip(sentence.words, sentence.entries)):
            word, here = skeleton.coarse.word_for(token), symbols[position, position + 1].tolist()
            for rule in entry.rules:
                if here[tag := skeleton.numbers[rule.lhs]]:
                    leaf[position, tag] = len(rules)
                    rules.append(rule)
                    tags.append(tag)
                    rows.append(skeleton.row(word, position, tag))
        leaves = Leaves(np.array(tags, int), np.array(rows, int), np.array([rule.weight for rule in rules]))
        return Allowed(
            symbols, leaf, *self._requirements(constraints, length), inside, outside, floor
        ), Words(rules, leaves)

    def _requirements(self, constraints: Constraints, length: int) -> tuple[Array, Array]:
        skeleton, needs = self._skeleton, constraints.needs()
        required = np.zeros((length + 1, length + 1), np.int32)
        meets = np.zeros((len(needs) + 1, len(skeleton.symbols) + 1), np.int64)
        for row, (span, labels) in enumerate(needs.items(), 1):
            required[span] = row
            if len(labels - {None}) > skeleton.longest_chain + 1:
                meets[row, -1] = 1  # no chain is long enough, so nothing meets it
                continue
            for bit, wanted in enumerate(sorted(filter(None, labels)) or [None]):
                shown = map(skeleton.coarse.label, skeleton.symbols)
                meets[row] |= np.array([*(x is not None and wanted in (None, x) for x in shown), True]) << bit
        return required, meets
