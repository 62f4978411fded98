"""The binarised grammar as numpy arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deduce.grammar.grammar import Grammar, Portable

Array = NDArray[Any]


class Arrays(Portable):
    """The binarised grammar by symbol numbers. A missing child is the extra number `size`."""

    def __init__(self, grammar: Grammar) -> None:
        binarized = grammar.binarized
        number = binarized.numbers.__getitem__
        self.size = size = len(binarized.symbols)
        self.start = number(grammar.start)
        triples = [
            (number(p.parent), *map(number, p.children), size, size)[:3] for p in binarized.productions
        ]
        self.parent, self.left, self.right = np.array(triples, int).reshape(-1, 3).T.copy()
        self.logweight = np.array([production.logweight for production in binarized.productions], float)
        totals: dict[object, float] = dict.fromkeys(grammar.inline_words.values(), 1.0)
        totals.update(grammar.tags.items())
        self.lexical = np.array([totals.get(symbol, 0.0) for symbol in binarized.symbols])
        """The total weight with which each symbol is one word."""
        self.chain_parent = np.array([number(chain.production.parent) for chain in binarized.chains], int)
        self.chain_child = np.array([number(chain.child) for chain in binarized.chains], int)
        self.binary = np.flatnonzero(self.right < size)
        pairs, self.pair = np.unique(
            self.left[self.binary] * size + self.right[self.binary], return_inverse=True
        )
        self.pair_left, self.pair_right = pairs // size, pairs % size

    @classmethod
    def restored(cls, stored: Mapping[str, Array]) -> "Arrays":
        """A grammar's arrays, from the attributes that the cache has stored."""
        arrays = cls.__new__(cls)
        vars(arrays).update({name: value if value.ndim else value.item() for name, value in stored.items()})
        return arrays
