"""EM, the CRF and the perceptron. Each yields the weights, with their objective, before any pass and after each."""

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
from deduce.learning.reweighting.counting import Statistics, in_batches
from deduce.learning.reweighting.examples import Example, ExampleFile
from deduce.learning.reweighting.rule_index import RuleIndex
from deduce.semirings import INSIDE

_MOST_UPDATES = 200
"""The most updates in one pass. Each makes the grammar anew, so a large treebank is taken in batches."""
_DAMPING = 1.0
_NEGLIGIBLE = 1e-25  # a smaller weight would send every sentence to the slow sums in logs
MAX_CYCLE_WEIGHT = 0.95


class Cycles:
    """Keeps a sentence's total finite under free weights: a cycle over one span must weigh less than 1."""

    def __init__(self, index: RuleIndex) -> None:
        binarized = index.original.binarized
        component = {symbol: n for n, symbols in enumerate(binarized.chain_components) for symbol in symbols}
        cyclic = [
            p.rule for p, child, _ in binarized.chains if p.rule and component[p.parent] == component[child]
        ]
        empty = [rule for rule in index.original.phrasal if all(s in binarized.nullable for s in rule.rhs)]
        self._rules = dict(zip(index.numbers([*cyclic, *empty]), [*cyclic, *empty], strict=True))
        self._cyclic = sorted(set(index.numbers(cyclic)))

    def excess(self, logweights: Array) -> Array:
        """What to take off these weights so that no cycle is too heavy. All rules on cycles lose alike."""
        excess, step = np.zeros(len(logweights)), 0.05
        while self._cyclic and self._spectral_radius(logweights - excess) > MAX_CYCLE_WEIGHT:
            excess[self._cyclic] += step
            step *= 1.2
        return excess

    def _spectral_radius(self, logweights: Array) -> float:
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
    def __call__(self, logweights: Array, examples: Iterable[Example], with_counts: bool) -> Statistics: ...


class State(NamedTuple):
    logweights: Array
    statistics: Statistics
    penalty: float = 0.0
    """What the prior or the regulariser takes off the objective."""


@frozen
class Run:
    """What every method works with."""

    index: RuleIndex
    examples: ExampleFile
    count: Count
    iterations: int
    generator: np.random.Generator

    def state(self, logweights: Array, penalty: float = 0.0) -> State:
        return State(logweights, self.count(logweights, self.examples, False), penalty)

    def batches(self) -> Iterator[list[Example]]:
        examples = list(self.examples)
        shuffled = map(examples.__getitem__, self.generator.permutation(len(examples)).tolist())
        return in_batches(shuffled, math.ceil(len(examples) / _MOST_UPDATES))


def em(run: Run, prior: float, random_start: bool) -> Iterator[State]:
    """weight = (expected count + prior * first weight) / the same for all the rules of its left side."""
    index = run.index
    logweights = _random(run) if random_start else _as_distribution(index)
    first = _normalized(np.exp(logweights), index, 0.0)
    for left in reversed(range(run.iterations + 1)):
        statistics = run.count(logweights, run.examples, with_counts=left > 0)
        used = first > 0
        penalty = prior and prior * float(first[used] @ (np.log(first[used]) - logweights[used]))
        yield State(logweights, statistics, penalty)
        weights = _normalized(statistics.expected + prior * first, index, first)
        with np.errstate(divide="ignore"):
            logweights = np.log(weights if prior else np.where(weights > _NEGLIGIBLE, weights, 0.0))


def crf(run: Run, regularization: float, rate: float) -> Iterator[State]:
    """log weight += step * (count in the gold trees - expected count - regularization * its change so far)."""
    start, cycles = _with_light_cycles(run.index)
    ascent = AdaGrad(len(start), rate, _DAMPING)
    yield run.state(start)
    for _ in range(run.iterations):
        for batch in run.batches():
            statistics = run.count(start + ascent.weights, batch, True)
            gradient = np.subtract(statistics.observed, statistics.expected)
            ascent.step(gradient, regularization * len(batch) / run.examples.count)
            ascent.weights -= cycles.excess(start + ascent.weights)
        yield run.state(start + ascent.weights, regularization / 2 * float(ascent.weights @ ascent.weights))


def perceptron(run: Run, rate: float) -> Iterator[State]:
    """log weight += step * (count in the gold tree - count in the best parse). The mean of all such weights is kept."""
    start, cycles = _with_light_cycles(run.index)
    ascent, total, updates = AdaGrad(len(start), rate, _DAMPING), np.zeros(len(start)), 0
    yield run.state(start)
    for _ in range(run.iterations):
        for batch in run.batches():
            ascent.step(np.asarray(run.count(start + ascent.weights, batch, True).observed), 0.0)
            ascent.weights -= cycles.excess(start + ascent.weights)
            total, updates = total + ascent.weights, updates + 1
        yield run.state(start + total / updates)


def _normalized(weights: Array, index: RuleIndex, otherwise: Array | float) -> Array:
    """Scale each left side's weights to sum to one, but for fixed ones. A side with no weight gets `otherwise`."""
    fixed = np.where(index.fixed, np.exp(np.minimum(index.start, 0)), 0.0)
    free = np.where(index.fixed, 0.0, weights)
    totals, free_mass = index.totals(free), np.maximum(1 - index.totals(fixed), 0.0)
    scaled = np.where(totals > 0, free_mass * free / np.where(totals > 0, totals, 1), otherwise)
    return np.where(index.fixed, fixed, scaled)


def _as_distribution(index: RuleIndex) -> Array:
    """The first weights as the distribution that a likelihood needs. If their total is finite, no share changes."""
    if index.totals(np.exp(np.minimum(index.start, 1))).max() < 1 + 1e-6:
        return index.start
    original, proper = index.original, warned_distribution(index.original)
    logs = {(rule.lhs, rule.rhs): rule.logweight for rule in proper.phrasal}
    factors = {
        t: math.log(total) - math.log(original.tags[t]) if total else -math.inf
        for t, total in proper.tags.items()
    }
    return np.array(
        [logs[r.lhs, r.rhs] if r.word is None else r.logweight + factors[r.lhs] for r in index.rules]
    )


def _random(run: Run) -> Array:
    """A random distribution, in which rules that weigh 0 keep that weight."""
    index = run.index
    drawn = np.where(np.isneginf(index.start), 0.0, run.generator.uniform(0.05, 1, len(index.rules)))
    with np.errstate(divide="ignore"):
        return np.log(_normalized(drawn, index, 0.0))


def _with_light_cycles(index: RuleIndex) -> tuple[Array, Cycles]:
    cycles = Cycles(index)
    if (excess := cycles.excess(index.start)).any():
        announce(
            f"some cycle of rules weighs more than {MAX_CYCLE_WEIGHT}, so the rules on cycles start with less"
        )
    return index.start - excess, cycles
