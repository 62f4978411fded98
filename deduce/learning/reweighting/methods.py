"""The three ways to update weights. Each yields the weights, with their objective, before any pass and after each."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from attrs import frozen

from deduce.errors import announce
from deduce.grammar.arrays import Array
from deduce.grammar.binarize import Binarized
from deduce.grammar.distribution import warned_distribution
from deduce.grammar.rule import rule_with_log
from deduce.learning.adagrad import AdaGrad
from deduce.learning.reweighting.counting import Counted, in_batches
from deduce.learning.reweighting.examples import Example, Examples
from deduce.learning.reweighting.rule_index import RuleSpace
from deduce.semirings import INSIDE

UPDATES = 200
"""The most in one pass over gold trees. Each makes the grammar anew, so a large treebank is taken in batches."""
DAMPING = 1.0
_NEGLIGIBLE = 1e-25  # a smaller weight would send every sentence to the slow sums in logs
HEAVIEST = 0.95


class Cycles:
    """Keeps a sentence's total finite under free weights: a cycle over one span must weigh less than 1."""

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


class Count(Protocol):
    def __call__(self, logweights: Array, examples: Iterable[Example], with_counts: bool) -> Counted: ...


class State(NamedTuple):
    logweights: Array
    counted: Counted
    penalty: float = 0.0
    """What the prior or the regulariser takes off the objective."""


@frozen
class Run:
    space: RuleSpace
    examples: Examples
    count: Count
    iterations: int
    generator: np.random.Generator

    def state(self, logweights: Array, penalty: float = 0.0) -> State:
        return State(logweights, self.count(logweights, self.examples, False), penalty)

    def batches(self) -> Iterator[list[Example]]:
        examples = list(self.examples)
        shuffled = map(examples.__getitem__, self.generator.permutation(len(examples)).tolist())
        return in_batches(shuffled, math.ceil(len(examples) / UPDATES))


def em(run: Run, prior: float, random_start: bool) -> Iterator[State]:
    """weight = (expected count + prior * first weight) / the same for all the rules of its left side."""
    space = run.space
    logweights = _random(run) if random_start else _as_distribution(space)
    first = _scaled(np.exp(logweights), space, 0.0)
    for left in reversed(range(run.iterations + 1)):
        counted = run.count(logweights, run.examples, with_counts=left > 0)
        held = first > 0
        yield State(
            logweights,
            counted,
            prior and prior * float(first[held] @ (np.log(first[held]) - logweights[held])),
        )
        weights = _scaled(counted.expected + prior * first, space, first)
        with np.errstate(divide="ignore"):
            logweights = np.log(weights if prior else np.where(weights > _NEGLIGIBLE, weights, 0.0))


def crf(run: Run, regularization: float, rate: float) -> Iterator[State]:
    """log weight += step * (count in the gold trees - expected count - regularization * its change so far)."""
    start, cycles = _with_light_cycles(run.space)
    ascent = AdaGrad(len(start), rate, DAMPING)
    yield run.state(start)
    for _ in range(run.iterations):
        for batch in run.batches():
            counted = run.count(start + ascent.weights, batch, True)
            ascent.climb(
                np.subtract(counted.observed, counted.expected),
                regularization * len(batch) / run.examples.count,
            )
            ascent.weights -= cycles.excess(start + ascent.weights)
        yield run.state(start + ascent.weights, regularization / 2 * float(ascent.weights @ ascent.weights))


def perceptron(run: Run, rate: float) -> Iterator[State]:
    """log weight += step * (count in the gold tree - count in the best parse). The mean of all such weights is kept."""
    start, cycles = _with_light_cycles(run.space)
    ascent, total, updates = AdaGrad(len(start), rate, DAMPING), np.zeros(len(start)), 0
    yield run.state(start)
    for _ in range(run.iterations):
        for batch in run.batches():
            ascent.climb(np.asarray(run.count(start + ascent.weights, batch, True).observed), 0.0)
            ascent.weights -= cycles.excess(start + ascent.weights)
            total, updates = total + ascent.weights, updates + 1
        yield run.state(start + total / updates)


def _scaled(weights: Array, space: RuleSpace, otherwise: Array | float) -> Array:
    """So that each left side's sum to one, with the fixed ones as they were. `otherwise` is for those with none."""
    fixed = np.where(space.fixed, np.exp(np.minimum(space.start, 0)), 0.0)
    free = np.where(space.fixed, 0.0, weights)
    totals, room = space.totals(free), np.maximum(1 - space.totals(fixed), 0.0)
    scaled = np.where(totals > 0, room * free / np.where(totals > 0, totals, 1), otherwise)
    return np.where(space.fixed, fixed, scaled)


def _as_distribution(space: RuleSpace) -> Array:
    """A likelihood needs one. If the total of all trees is finite, no parse's share changes."""
    if space.totals(np.exp(np.minimum(space.start, 1))).max() < 1 + 1e-6:
        return space.start
    own, proper = space.original, warned_distribution(space.original)
    logs = {(rule.lhs, rule.rhs): rule.logweight for rule in proper.phrasal}
    factors = {
        t: math.log(total) - math.log(own.tags[t]) if total else -math.inf for t, total in proper.tags.items()
    }
    return np.array(
        [logs[r.lhs, r.rhs] if r.word is None else r.logweight + factors[r.lhs] for r in space.rules]
    )


def _random(run: Run) -> Array:
    """Rules that weigh 0 keep that weight."""
    space = run.space
    drawn = np.where(np.isneginf(space.start), 0.0, run.generator.uniform(0.05, 1, len(space.rules)))
    with np.errstate(divide="ignore"):
        return np.log(_scaled(drawn, space, 0.0))


def _with_light_cycles(space: RuleSpace) -> tuple[Array, Cycles]:
    cycles = Cycles(space)
    if (excess := cycles.excess(space.start)).any():
        announce(f"some cycle of rules weighs more than {HEAVIEST}, so the rules on cycles start with less")
    return space.start - excess, cycles
