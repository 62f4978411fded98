"""From one symbol's expressions to plain rules, by way of a deterministic automaton over its children.

The automaton has one path for each row of children, so its states, as hidden symbols, add no parse:

    S -> 'a'* 'a'*      becomes      S -> ε | 'a' | 'a' S_1      S_1 -> 'a' | 'a' S_1

Thompson's construction comes first, and then that of subsets, with weights as in Mohri (1997).
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from deduce.grammar.notations.expressions import Alternative, Choice, Expression, Repeat, Row, combined
from deduce.grammar.rule import Rule, Symbol

_LONGEST_RULE = 8
_STEP = 0.05  # what one step of the constructions costs, in rules
Spend = Callable[[float], None]
"""Counts work towards a limit."""
Subset = tuple[tuple[int, float], ...]
"""Places in the expressions, each with the weight that is owed on the way there."""


class _Places:
    """The automaton that is not yet deterministic. Place 0 is the start."""

    def __init__(self, alternatives: Sequence[Alternative], spend: Spend) -> None:
        self._spend = spend
        self.moves: list[list[tuple[Symbol, int]]] = [[]]
        self.skips: list[list[tuple[int, float]]] = [[]]
        self.ends: dict[int, float | None] = {}
        for alternative in alternatives:
            self.ends[end := self._new()] = alternative.weight
            self._link(alternative.body, 0, end)

    def _new(self) -> int:
        self._spend(4 * _STEP)
        self.moves.append([])
        self.skips.append([])
        return len(self.moves) - 1

    def _skip(self, source: int, target: int, weight: float = 1.0) -> int:
        self.skips[source].append((target, weight))
        return target

    def _link(self, expression: Expression, source: int, target: int) -> int:
        """This never leads back into `source` or on from `target`, so options can share both."""
        self._spend(_STEP)
        if isinstance(expression, Row):
            for part in expression.parts:
                source = self._link(part, source, self._new())
            self._skip(source, target)
        elif isinstance(expression, Choice):
            for option, weight in expression.weighted():
                self._link(option, source if weight == 1 else self._skip(source, self._new(), weight), target)
        elif isinstance(expression, Repeat):
            body, least, most = expression
            for times in range(least if most is None else most):
                if times >= least:
                    self._skip(source, target)
                source = self._link(body, source, self._new())
            if most is None:
                source = self._skip(source, self._new())
                self._skip(self._link(body, source, self._new()), source)
            self._skip(source, target)
        else:
            self.moves[source].append((expression, target))
        return target

    def closure(self, weights: dict[int, float]) -> tuple[Subset, float]:
        """The places within reach that matter, with their weights as shares of the heaviest; and that weight."""
        waiting = list(weights)
        for place in waiting:
            for target, weight in self.skips[place]:
                if weights[place] * weight > weights.get(target, -1.0):
                    weights[target] = weights[place] * weight
                    waiting.append(target)
        self._spend(_STEP * len(waiting))
        kept = sorted((place, w) for place, w in weights.items() if self.moves[place] or place in self.ends)
        most = max((weight for _, weight in kept), default=1.0) or 1.0
        return tuple((place, 1.0 if w == most else float(f"{w / most:.14g}")) for place, w in kept), most


class _State(NamedTuple):
    moves: list[tuple[Symbol, int, float]]
    stop: float | None
    """The weight of ending here, if a row can."""


def _states(places: _Places, spend: Spend) -> tuple[list[_State], float]:
    first, factor = places.closure({0: 1.0})
    subsets, numbers, states = [first], {first: 0}, []
    for subset in subsets:
        targets: dict[Symbol, dict[int, float]] = {}
        for place, weight in subset:
            spend(_STEP * len(places.moves[place]))
            for symbol, target in places.moves[place]:
                reached = targets.setdefault(symbol, {})
                reached[target] = max(weight, reached.get(target, 0.0))
        moves = []
        for symbol, reached in targets.items():
            after, weight = places.closure(reached)
            if numbers.setdefault(after, len(subsets)) == len(subsets):
                subsets.append(after)
            moves.append((symbol, numbers[after], weight))
        spend(len(moves))
        ends = [(places.ends[place], weight) for place, weight in subset if place in places.ends]
        states.append(_State(moves, combined(ends) if ends else None))
    return states, factor


def automaton_rules(
    alternatives: Sequence[Alternative], helper: Callable[[], str], spend: Spend
) -> Iterator[Rule]:
    """A state becomes a symbol, named by `helper`, only if it is reached in several ways."""
    states, factor = _states(_Places(alternatives, spend), spend)
    lhs, line = alternatives[0].lhs, alternatives[0].place.line
    ways_in = Counter([0, *(target for state in states for _, target, _ in state.moves)])
    names: dict[int, str] = {}
    if states[0].stop is not None:
        yield Rule(lhs, (), factor * states[0].stop, line=line)
    waiting: list[tuple[str, tuple[Symbol, ...], int, float]] = [(lhs, (), 0, factor)]
    for lhs, before, state, so_far in waiting:
        for symbol, target, step in states[state].moves:
            row, weight, (goes_on, stop) = (*before, symbol), so_far * step, states[target]
            if stop is not None:
                yield Rule(lhs, row, weight * stop, line=line)
            if goes_on and ways_in[target] == 1 and len(row) < _LONGEST_RULE:
                waiting.append((lhs, row, target, weight))
            elif goes_on:
                if target not in names:
                    names[target] = helper()
                    waiting.append((names[target], (), target, 1.0))
                yield Rule(lhs, (*row, names[target]), weight, line=line)
