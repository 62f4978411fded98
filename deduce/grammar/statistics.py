"""Sums over all the trees of a grammar: total weights, and how often each symbol is expected."""

import math
from collections import defaultdict
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deduce.errors import DeduceError, warn
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Projected
from deduce.grammar.rule import Rule
from deduce.hypergraph.equations import solve
from deduce.semirings import INSIDE

Array = NDArray[Any]
_MOST_PRODUCTIONS_FOR_NEWTON = 1000
_MOST_ROUNDS = 3000
_DEEPEST_EXPECTED = 200


class Arrays:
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
        totals: dict[object, float] = {**dict.fromkeys(grammar.inline_words.values(), 1.0), **grammar.tags}  # type: ignore[dict-item]
        self.lexical = np.array([totals.get(symbol, 0.0) for symbol in binarized.symbols])
        """The total weight with which each symbol is one word."""
        self.chain_parent = np.array([number(chain.production.parent) for chain in binarized.chains], int)
        self.chain_child = np.array([number(chain.child) for chain in binarized.chains], int)
        self.binary = np.flatnonzero(self.right < size)
        pairs, self.pair = np.unique(
            self.left[self.binary] * size + self.right[self.binary], return_inverse=True
        )
        self.pair_left, self.pair_right = pairs // size, pairs % size


def log_totals(grammar: Grammar) -> Array:
    """For each symbol, the log of the total weight of its finite trees; `inf` where that diverges."""
    arrays = grammar.derived(Arrays)
    with np.errstate(all="ignore"):
        leaves = np.append(np.log(arrays.lexical), 0.0)
        if len(arrays.parent) <= _MOST_PRODUCTIONS_FOR_NEWTON:
            terms: list[list[tuple[float, tuple[int, ...]]]] = [[(leaf, ())] for leaf in leaves.tolist()]
            for parent, left, right, logweight in zip(
                *(a.tolist() for a in (arrays.parent, arrays.left, arrays.right, arrays.logweight))
            ):
                terms[parent].append((logweight, (left, right)))
            values = solve(range(arrays.size), terms.__getitem__, INSIDE)
            return np.array([values[symbol] for symbol in range(arrays.size)])
        # Elimination is cubic in the size of a cycle, so a large grammar sums trees by height instead.
        totals = leaves
        for _ in range(_MOST_ROUNDS):
            products = np.fmax(arrays.logweight + totals[arrays.left] + totals[arrays.right], -math.inf)
            previous, totals = totals, _log_sums(leaves, arrays.parent, products)
            totals[totals > 1e6] = math.inf
            if not (totals - previous > 1e-13).any():
                break
        return np.where(totals - previous > 1e-6, math.inf, totals)[:-1]


def _log_sums(base: Array, groups: Array, logs: Array) -> Array:
    largest = base.copy()
    np.maximum.at(largest, groups, logs)
    sums = np.exp(base - largest) + np.bincount(groups, np.exp(logs - largest[groups]), len(base))
    return np.where(np.isinf(largest), largest, largest + np.log(sums))


class Distribution(NamedTuple):
    grammar: Grammar
    """The same rules, in the same order, weighted so that its finite trees sum to one."""
    change: Literal["none", "global", "local"]


def distribution(grammar: Grammar) -> Distribution:
    """Divide each tree's weight by the total of all. If that is infinite, first make each symbol's rules sum to one."""
    totals = dict(zip(grammar.binarized.symbols, grammar.derived(log_totals).tolist()))
    if all(abs(total) < 1e-9 for total in totals.values()):
        return Distribution(grammar, "none")
    if totals[grammar.start] == math.inf:
        sums = defaultdict(float, grammar.tags)
        for rule in grammar.phrasal:
            sums[rule.lhs] += rule.weight
        weights = [rule.weight and rule.weight / sums[rule.lhs] for rule in grammar.phrasal]
        local = _reweighted(grammar, weights, {tag: sums[tag] and 1 / sums[tag] for tag in grammar.tags})
        return Distribution(distribution(local).grammar, "local")

    def normalised(logweight: float, parent: str) -> float:
        return (
            math.exp(min(logweight - totals[parent], 700))
            if math.isfinite(logweight - totals[parent])
            else 0.0
        )

    weights = [
        normalised(rule.logweight + sum(totals[s] for s in rule.rhs), rule.lhs) for rule in grammar.phrasal
    ]
    scaled = _reweighted(grammar, weights, {tag: normalised(0.0, tag) for tag in grammar.tags})
    return Distribution(scaled, "none" if abs(totals[grammar.start]) < 1e-6 else "global")


def warned_distribution(grammar: Grammar) -> Grammar:
    """The grammar as a distribution, with a warning if it was none."""
    if grammar.derived(log_totals)[grammar.binarized.numbers[grammar.start]] == -math.inf:
        raise DeduceError(f"{grammar.source}: the grammar has no sentence that weighs more than 0")
    proper, change = grammar.derived(distribution)
    if change == "global":
        warn(
            f"{grammar.source}: the weights are not a distribution, so each tree's is divided by the total of all"
        )
    elif change == "local":
        warn(
            f"{grammar.source}: the weights are not a distribution and their total is infinite,"
            " so each symbol's are scaled to sum to one"
        )
    return proper


def _reweighted(grammar: Grammar, weights: list[float], factors: dict[str, float]) -> Grammar:
    rules = [Rule(rule.lhs, rule.rhs, weight) for rule, weight in zip(grammar.phrasal, weights)]
    lexicon = Projected(grammar.lexicon, {tag: [(tag, factor)] for tag, factor in factors.items()})
    return Grammar._of(
        rules, lexicon, grammar.start, source=grammar.source, labels=grammar.labels, settings=grammar.settings
    )


def expected_symbols(grammar: Grammar) -> Array:
    """How often each symbol occurs in a tree drawn from the grammar's distribution; never quite 0.

    The depth is bounded, since a grammar's trees can be finite and their expected size infinite.
    """
    arrays = grammar.derived(distribution).grammar.derived(Arrays)
    weight = np.exp(arrays.logweight)
    level: Array = np.zeros(arrays.size + 1)
    level[arrays.start] = 1.0
    counts = level + 1e-30
    for _ in range(_DEEPEST_EXPECTED):
        uses = level[arrays.parent] * weight
        level = np.bincount(arrays.left, uses, len(level)) + np.bincount(arrays.right, uses, len(level))
        counts += level
    return counts[:-1]
