"""A grammar's productions as arrays, in the orders that the kernels read them in."""

import numpy as np

from deduce.backends.cky.arrays.layout import INDEX, Pairs, Unary
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.binarize import Prefix
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import LazySequence


def group_starts(sorted_keys: Array, groups: int) -> Array:
    return np.searchsorted(sorted_keys, np.arange(groups + 1)).astype(INDEX)


class Shape:
    def __init__(self, grammar: Grammar) -> None:
        self.binarized = binarized = grammar.binarized
        self.symbols, self.numbers = binarized.symbols, binarized.numbers
        self.named = np.array([not isinstance(symbol, Prefix) for symbol in self.symbols])
        self.nullable = np.array([self.numbers[symbol] for symbol in binarized.nullable], int)
        arrays = grammar.derived(Arrays)
        self.chain_parent, self.chain_child = arrays.chain_parent, arrays.chain_child
        self.component_sizes = np.array([len(component) for component in binarized.chain_components], int)
        self.largest_cycle = int(self.component_sizes.max(initial=1))

        # By parent, and then as `CKY.tie_break` has them: by number of children, and by their numbers.
        left, right = (np.where(side < arrays.size, side, -1) for side in (arrays.left, arrays.right))
        order = np.lexsort((right, left, right >= 0, arrays.parent))
        self.productions = LazySequence(lambda index: binarized.productions[order[index]], len(order))
        self.parent, self.left, self.right = (a[order].astype(np.int32) for a in (arrays.parent, left, right))
        self.logweight = arrays.logweight[order]
        self.distinct_logweights, self.logweight_number = np.unique(self.logweight, return_inverse=True)
        self.logweight_number[~self.named[self.parent]] = -1  # a prefix has no rule
        self.has_zero_weights = bool(np.isneginf(self.logweight).any())
        self.first_production = group_starts(self.parent, arrays.size)
        productions = np.diff(self.first_production)
        self.most_productions = int(productions.max())
        self.is_wide = (productions > 0).astype(np.uint8)
        """For each symbol, whether it can cover anything but one word."""
        self.wide_symbols = int(self.is_wide.sum())
        unary = (self.left >= 0) & (self.right < 0)
        self.unary = Unary(self.parent[unary], self.left[unary])

        # By pair of children. `arrays.pair` numbers the pairs in that order.
        pair = np.full(len(order), -1)
        pair[arrays.binary] = arrays.pair
        pair, self.pair_count = pair[order], len(arrays.pair_left)
        self.by_pair = np.argsort(pair, kind="stable")[len(order) - len(arrays.binary) :]
        anywhere = np.full(self.pair_count, -1)
        self.pairs = Pairs(
            left=arrays.pair_left.astype(INDEX),
            right=arrays.pair_right.astype(INDEX),
            starts=anywhere,
            ends=anywhere,
            first_rule=group_starts(pair[self.by_pair], self.pair_count),
            parent=self.parent[self.by_pair].astype(INDEX),
            weight=np.empty(0),
        )
