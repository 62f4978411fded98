"""Keeping free weights where a sentence's total is finite: a cycle over one span must weigh less than 1."""

import math

import numpy as np

from deduce.grammar.arrays import Array
from deduce.grammar.binarize import Binarized
from deduce.grammar.rule import rule_with_log
from deduce.learning.reweighting.space import RuleSpace
from deduce.semirings import INSIDE

HEAVIEST = 0.95


class Cycles:
    def __init__(self, space: RuleSpace) -> None:
        binarized = space.original.binarized
        component = {symbol: n for n, symbols in enumerate(binarized.chain_components) for symbol in symbols}
        cyclic = [
            p.rule for p, child, _ in binarized.chains if p.rule and component[p.parent] == component[child]
        ]
        empty = [rule for rule in space.original.phrasal if all(s in binarized.nullable for s in rule.rhs)]
        self._rules = dict(zip(space.numbers([*cyclic, *empty]), [*cyclic, *empty], strict=True))
        self._cyclic = sorted(set(space.numbers(cyclic)))

    def excess(self, logweights: Array) -> Array:
        """What to take off these weights so that no cycle is too heavy. All rules on cycles lose alike."""
        excess, step = np.zeros(len(logweights)), 0.05
        while self._cyclic and self._growth(logweights - excess) > HEAVIEST:
            excess[self._cyclic] += step
            step *= 1.2
        return excess

    def _growth(self, logweights: Array) -> float:
        """The spectral radius of the matrix of steps within a span: what a turn round the cycles multiplies by."""
        rules = [rule_with_log(rule.lhs, rule.rhs, float(logweights[n])) for n, rule in self._rules.items()]
        binarized = Binarized(rules, (), rules[0].lhs)
        size, numbers = sum(map(len, binarized.chain_components)), binarized.numbers
        steps = np.zeros((size, size))
        for chain, log in zip(binarized.chains, binarized.chain_values(INSIDE)):
            if log > 600:
                return math.inf
            steps[numbers[chain.production.parent], numbers[chain.child]] += math.exp(log)
        return float(np.abs(np.linalg.eigvals(steps)).max())
