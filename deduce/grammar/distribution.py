"""Any grammar's weights as a distribution over its trees, and how often that expects each symbol."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from deduce.errors import DeduceError, warn
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Projected
from deduce.grammar.rule import rule_with_log
from deduce.grammar.totals import log_totals
from deduce.semirings import INSIDE, PROBABILITY

_DEEPEST_EXPECTED = 200
_CHANGES = {
    "global": "the weights are not a distribution, so each tree's is divided by the total of all",
    "local": "the weights are not a distribution and their total is infinite,"
    " so each symbol's are scaled to sum to one",
}


class Distribution(NamedTuple):
    grammar: Grammar
    """The grammar's rules, in their order, weighted so that the finite trees sum to one."""
    change: Literal["none", "global", "local"]
    empty: bool = False
    """Whether no tree weighs more than 0, so that nor does any rule of `grammar`."""


def distribution(grammar: Grammar) -> Distribution:
    """Divide each tree's weight by the total of all. If that is infinite, first make each symbol's rules sum to one."""
    totals = dict(zip(grammar.binarized.symbols, log_totals(grammar.derived(Arrays)).tolist()))
    if all(abs(total) < 1e-9 for total in totals.values()):
        return Distribution(grammar, "none")
    total = totals[grammar.start]
    if total == math.inf:
        local = locally_scaled(grammar)
        return Distribution(_divided(local, termination_logprobs(local)), "local")
    change: Literal["none", "global"] = "none" if abs(total) < 1e-6 else "global"
    return Distribution(_divided(grammar, totals), change, empty=total == -math.inf)


def warned_distribution(grammar: Grammar) -> Grammar:
    """The grammar as a distribution, with a warning if it was none."""
    proper, change, empty = grammar.derived(distribution)
    if empty:
        raise DeduceError(f"{grammar.source}: the grammar has no sentence that weighs more than 0")
    if change in _CHANGES:
        warn(f"{grammar.source}: {_CHANGES[change]}")
    return proper


def locally_scaled(grammar: Grammar) -> Grammar:
    """Each symbol's rules, scaled to sum to one."""
    logs: dict[str, list[float]] = {symbol: [] for symbol in grammar.nonterminals}
    for tag, total in grammar.tags.items():
        if total == math.inf:
            raise DeduceError(f"{grammar.source}: the weights of {tag} sum to more than a float can hold")
        logs[tag] = [math.log(total)] if total else []
    for rule in grammar.phrasal:
        if rule.weight:
            logs[rule.lhs].append(rule.logweight)
    # In two steps, so that a weight just short of 1 keeps what it is short by.
    most = {symbol: max(group, default=0.0) for symbol, group in logs.items()}
    rest = {
        symbol: functools.reduce(INSIDE.plus, [log - most[symbol] for log in group] or [0.0])
        for symbol, group in logs.items()
    }
    return _reweighted(
        grammar,
        [rule.logweight - most[rule.lhs] - rest[rule.lhs] for rule in grammar.phrasal],
        {tag: -most[tag] - rest[tag] for tag in grammar.tags},
    )


def termination_logprobs(scaled: Grammar) -> dict[ChartSymbol, float]:
    """The log probability that rewriting each symbol comes to an end. Each one's rules must sum to one."""
    totals = np.minimum(log_totals(scaled.derived(Arrays), PROBABILITY), 0.0)
    return dict(zip(scaled.binarized.symbols, totals.tolist()))


def _divided(grammar: Grammar, totals: Mapping[ChartSymbol, float]) -> Grammar:
    """The grammar in which p(A -> B C) = weight * total[B] * total[C] / total[A]."""

    def share(log: float) -> float:
        return log if math.isfinite(log) else -math.inf

    return _reweighted(
        grammar,
        [share(r.logweight + (sum(totals[s] for s in r.rhs) - totals[r.lhs])) for r in grammar.phrasal],
        {tag: share(-totals[tag]) for tag in grammar.tags},
    )


def _reweighted(grammar: Grammar, logweights: Sequence[float], log_factors: Mapping[str, float]) -> Grammar:
    rules = [rule_with_log(rule.lhs, rule.rhs, log) for rule, log in zip(grammar.phrasal, logweights)]
    lexicon = Projected(grammar.lexicon, {tag: [(tag, factor)] for tag, factor in log_factors.items()})
    return Grammar._of(rules, lexicon, grammar.start, grammar.source, grammar.labels, grammar.settings)


def expected_symbols(grammar: Grammar) -> Array:
    """About how often each symbol occurs in a tree drawn from the grammar's distribution; never quite 0.

    This only guides pruning. The depth is bounded, since trees can be finite and their expected size infinite.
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
