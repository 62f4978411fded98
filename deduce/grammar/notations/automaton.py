"""From one symbol's expressions to plain rules, by way of a deterministic automaton over its children.

The automaton has one path for each row of children, so its states, as hidden symbols, add no parse:

    S -> 'a'* 'a'*      becomes      S -> ε | 'a' | 'a' S_1      S_1 -> 'a' | 'a' S_1

Thompson's construction comes first, and then that of subsets, with weights as in Mohri (1997).
The same two give the automaton for the difference of two expressions.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from deduce.grammar.notations.expressions import (
    Alternative,
    Choice,
    Expression,
    Repeat,
    Row,
    combined,
)
from deduce.grammar.rule import Rule, Symbol

_LONGEST_RULE = 8
STEP_COST = 0.05  # what one step of the constructions costs, in rules
Spend = Callable[[float], None]
"""Counts work towards a limit."""
Subset = tuple[tuple[int, float], ...]
"""Places in the expressions, each with the weight that is owed on the way there."""


class _Places:
    """The automaton that is not yet deterministic. Place 0 is the start."""

    def __init__(self, options: Iterable[tuple[Expression, float | None]], spend: Spend) -> None:
        self._spend = spend
        self.moves: list[list[tuple[Any, int]]] = [[]]
        self.skips: list[list[tuple[int, float]]] = [[]]
        self.ends: dict[int, float | None] = {}
        for body, weight in options:
            self.ends[end := self._new()] = weight
            self._link(body, 0, end)

    def _new(self) -> int:
        self._spend(4 * STEP_COST)
        self.moves.append([])
        self.skips.append([])
        return len(self.moves) - 1

    def _skip(self, source: int, target: int, weight: float = 1.0) -> int:
        self.skips[source].append((target, weight))
        return target

    def _link(self, expression: Expression, source: int, target: int) -> int:
        """This never leads back into `source` or on from `target`, so options can share both."""
        self._spend(STEP_COST)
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
        self._spend(STEP_COST * len(waiting))
        kept = sorted((place, w) for place, w in weights.items() if self.moves[place] or place in self.ends)
        most = max((weight for _, weight in kept), default=1.0) or 1.0
        return tuple((place, 1.0 if w == most else float(f"{w / most:.14g}")) for place, w in kept), most


class _State(NamedTuple):
    moves: list[tuple[Symbol, int, float]]
    stop: float | None
    """The weight of ending here, if a row can."""
    ends: list[int]
    """The last places of the expressions that end here."""


def _states(places: _Places, spend: Spend) -> tuple[list[_State], float]:
    first, factor = places.closure({0: 1.0})
    subsets, numbers, states = [first], {first: 0}, []
    for subset in subsets:
        targets: dict[Symbol, dict[int, float]] = {}
        for place, weight in subset:
            spend(STEP_COST * len(places.moves[place]))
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
        ends = {place: (places.ends[place], weight) for place, weight in subset if place in places.ends}
        states.append(_State(moves, combined(ends.values()) if ends else None, list(ends)))
    return states, factor


def automaton_rules(
    alternatives: Sequence[Alternative], helper: Callable[[], str], spend: Spend
) -> Iterator[Rule]:
    """A state becomes a symbol, named by `helper`, only if it is reached in several ways."""
    states, factor = _states(_Places(((each.body, each.weight) for each in alternatives), spend), spend)
    lhs, line = alternatives[0].lhs, alternatives[0].place.line
    ways_in = Counter([0, *(target for state in states for _, target, _ in state.moves)])
    names: dict[int, str] = {}
    if states[0].stop is not None:
        yield Rule(lhs, (), factor * states[0].stop, line=line)
    waiting: list[tuple[str, tuple[Symbol, ...], int, float]] = [(lhs, (), 0, factor)]
    for lhs, before, state, so_far in waiting:
        for symbol, target, step in states[state].moves:
            row, weight, (goes_on, stop, _) = (*before, symbol), so_far * step, states[target]
            if stop is not None:
                yield Rule(lhs, row, weight * stop, line=line)
            if goes_on and ways_in[target] == 1 and len(row) < _LONGEST_RULE:
                waiting.append((lhs, row, target, weight))
            elif goes_on:
                if target not in names:
                    names[target] = helper()
                    waiting.append((names[target], (), target, 1.0))
                yield Rule(lhs, (*row, names[target]), weight, line=line)


class Automaton(NamedTuple):
    """A deterministic automaton without weights. State 0 is the start."""

    moves: list[dict[int, list[Hashable]]]
    """For each state, the symbols that lead to each other."""
    accepting: list[int]


def difference(
    kept: Expression,
    excepted: Expression,
    alphabet: Callable[[set[Any]], Mapping[Any, Sequence[Hashable]]],
    spend: Spend,
) -> Automaton:
    """The automaton of the rows that one expression matches, and another does not. It runs both at once.

    Terminals may overlap, so `alphabet` gives each of them as a choice of symbols that do not.
    """
    places = _Places([(kept, None), (excepted, None)], spend)
    pieces = alphabet({terminal for moves in places.moves for terminal, _ in moves})
    places.moves = [
        [(piece, to) for terminal, to in moves for piece in pieces[terminal]] for moves in places.moves
    ]
    states, _ = _states(places, spend)
    moves: list[dict[int, list[Hashable]]] = [{} for _ in states]
    for own, state in zip(moves, states):
        for symbol, target, _ in state.moves:
            own.setdefault(target, []).append(symbol)
    only_kept = list(places.ends)[:1]
    return Automaton(moves, [number for number, state in enumerate(states) if state.ends == only_kept])
