"""Finite automata over a rule's children: from expressions to plain rules, and the difference of two expressions.

A deterministic automaton has one path for each string of children, so its states, as hidden symbols, add no parse:

    S -> 'a'* 'a'*      becomes      S -> ε | 'a' | 'a' S_1      S_1 -> 'a' | 'a' S_1

Thompson's construction comes first, and then the subset construction, with weights as in Mohri (1997).
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from deduce.grammar.notations.expressions import (
    NOTHING,
    Alternative,
    Choice,
    Concat,
    Except,
    Expression,
    Repeat,
    choice_of,
    combined_weight,
    concat_of,
    letter_among,
    ranges_of,
)
from deduce.grammar.rule import Rule, Symbol, Word

L = TypeVar("L")
_LONGEST_RULE, _MOST_LISTED_LETTERS = 8, 16
_STEP_COST = 0.05  # what one step of the constructions costs, in rules
Spend = Callable[[float], None]
"""Counts work towards a limit."""
Subset = tuple[tuple[int, float], ...]
"""States of the NFA, each with its residual weight."""
_Label = str | tuple[int, int]
"""A word of several letters, or a range of letters."""


class _Nfa:
    """Thompson's automaton for some weighted expressions. State 0 is the start."""

    def __init__(self, options: Iterable[tuple[Expression, float | None]], spend: Spend) -> None:
        self._spend = spend
        self.moves: list[list[tuple[Symbol, int]]] = [[]]
        self.epsilons: list[list[tuple[int, float]]] = [[]]
        self.ends: dict[int, float | None] = {}
        for body, weight in options:
            self.ends[end := self._new()] = weight
            self._link(body, 0, end)

    def _new(self) -> int:
        self._spend(4 * _STEP_COST)
        self.moves.append([])
        self.epsilons.append([])
        return len(self.moves) - 1

    def _epsilon(self, source: int, target: int, weight: float = 1.0) -> int:
        self.epsilons[source].append((target, weight))
        return target

    def _link(self, expression: Expression, source: int, target: int) -> int:
        """Add paths for an expression. None leads into `source` or on from `target`, so options can share both."""
        self._spend(_STEP_COST)
        if isinstance(expression, Concat):
            for part in expression.parts:
                source = self._link(part, source, self._new())
            self._epsilon(source, target)
        elif isinstance(expression, Choice):
            for option, weight in expression.weighted():
                self._link(
                    option, source if weight == 1 else self._epsilon(source, self._new(), weight), target
                )
        elif isinstance(expression, Repeat):
            body, least, most = expression
            for times in range(least if most is None else most):
                if times >= least:
                    self._epsilon(source, target)
                source = self._link(body, source, self._new())
            if most is None:
                source = self._epsilon(source, self._new())
                self._epsilon(self._link(body, source, self._new()), source)
            self._epsilon(source, target)
        else:
            assert not isinstance(expression, Except)  # difference.py has taken these out
            self.moves[source].append((expression, target))
        return target

    def closure(self, weights: dict[int, float]) -> tuple[Subset, float]:
        """The ε-closure's states that move or end, with their weights as shares of the heaviest; and that weight."""
        waiting = list(weights)
        for state in waiting:
            for target, weight in self.epsilons[state]:
                if weights[state] * weight > weights.get(target, -1.0):
                    weights[target] = weights[state] * weight
                    waiting.append(target)
        self._spend(_STEP_COST * len(waiting))
        kept = sorted((state, w) for state, w in weights.items() if self.moves[state] or state in self.ends)
        most = max((weight for _, weight in kept), default=1.0) or 1.0
        return tuple((state, 1.0 if w == most else float(f"{w / most:.14g}")) for state, w in kept), most


class _State(NamedTuple, Generic[L]):
    moves: list[tuple[L, int, float]]
    final: float | None
    """The weight of ending here, if the state is final."""
    ends: list[int]
    """The NFA's final states, for the expressions that end here."""


def _determinized(nfa: _Nfa, moves: list[list[tuple[L, int]]], spend: Spend) -> tuple[list[_State[L]], float]:
    """The subset construction's states, and the initial weight. `moves` are the NFA's, perhaps relabelled."""
    first, factor = nfa.closure({0: 1.0})
    subsets, numbers, states = [first], {first: 0}, []
    for subset in subsets:
        targets: dict[L, dict[int, float]] = {}
        for state, weight in subset:
            spend(_STEP_COST * len(moves[state]))
            for label, target in moves[state]:
                reached = targets.setdefault(label, {})
                reached[target] = max(weight, reached.get(target, 0.0))
        leaving = []
        for label, reached in targets.items():
            after, weight = nfa.closure(reached)
            if numbers.setdefault(after, len(subsets)) == len(subsets):
                subsets.append(after)
            leaving.append((label, numbers[after], weight))
        spend(len(leaving))
        ends = {state: (nfa.ends[state], weight) for state, weight in subset if state in nfa.ends}
        states.append(_State(leaving, combined_weight(ends.values()) if ends else None, list(ends)))
    return states, factor


def automaton_rules(
    alternatives: Sequence[Alternative], new_symbol: Callable[[], str], spend: Spend
) -> Iterator[Rule]:
    """One symbol's alternatives as plain rules. A state gets a `new_symbol` only if several moves enter it."""
    nfa = _Nfa(((each.body, each.weight) for each in alternatives), spend)
    states, factor = _determinized(nfa, nfa.moves, spend)
    lhs, line = alternatives[0].lhs, alternatives[0].place.line
    in_degree = Counter([0, *(target for state in states for _, target, _ in state.moves)])
    names: dict[int, str] = {}
    if states[0].final is not None:
        yield Rule(lhs, (), factor * states[0].final, line=line)
    waiting: list[tuple[str, tuple[Symbol, ...], int, float]] = [(lhs, (), 0, factor)]
    for lhs, before, state, so_far in waiting:
        for symbol, target, step in states[state].moves:
            rhs, weight, (goes_on, final, _) = (*before, symbol), so_far * step, states[target]
            if final is not None:
                yield Rule(lhs, rhs, weight * final, line=line)
            if goes_on and in_degree[target] == 1 and len(rhs) < _LONGEST_RULE:
                waiting.append((lhs, rhs, target, weight))
            elif goes_on:
                if target not in names:
                    names[target] = new_symbol()
                    waiting.append((names[target], (), target, 1.0))
                yield Rule(lhs, (*rhs, names[target]), weight, line=line)


def difference(kept: Expression, excepted: Expression, spend: Spend) -> Expression:
    """An expression for the strings of words that `kept` matches and `excepted` does not.

    One automaton runs both at once. State elimination (Brzozowski and McCluskey 1963) makes it an expression again.
    """
    nfa = _Nfa([(kept, None), (excepted, None)], spend)
    labels = _alphabet({word for moves in nfa.moves for word, _ in moves if isinstance(word, Word)})
    relabelled = [[(label, to) for word, to in moves for label in labels[word]] for moves in nfa.moves]
    states, _ = _determinized(nfa, relabelled, spend)

    first, last, only_kept = -1, -2, list(nfa.ends)[:1]
    steps = _GeneralizedNfa(spend)
    steps.add(first, 0, Concat(), 0)
    for number, state in enumerate(states):
        if state.ends == only_kept:
            steps.add(number, last, Concat(), 0)
        by_target: dict[int, list[_Label]] = {}
        for label, target, _ in state.moves:
            by_target.setdefault(target, []).append(label)
        for target, parallel in by_target.items():
            steps.add(number, target, _terminals(parallel), 1)
    remaining = set(range(len(states)))
    while remaining:
        remaining.remove(cheapest := min(remaining, key=steps.cost))
        steps.eliminate(cheapest)
    return steps.leaving[first].get(last, (NOTHING, 0))[0]


def _alphabet(terminals: Iterable[Word]) -> dict[Symbol, list[_Label]]:
    """Cut classes of letters into ranges that do not overlap, and give those of each. A longer word is itself."""
    ranges = {terminal: ranges_of(terminal) for terminal in terminals}
    bounds = sorted(
        {bound for spans in ranges.values() for first, last in spans for bound in (first, last + 1)}
    )
    pieces = [(first, stop - 1) for first, stop in itertools.pairwise(bounds)]
    return {
        terminal: [piece for piece in pieces if any(first <= piece[0] <= last for first, last in spans)]
        if spans
        else [terminal.text]
        for terminal, spans in ranges.items()
    }


def _terminals(pieces: Sequence[_Label]) -> Expression:
    """The reverse of `_alphabet`: a choice of these words and ranges."""
    ranges: list[tuple[int, int]] = []
    for first, last in sorted(piece for piece in pieces if isinstance(piece, tuple)):
        ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == first - 1 else first, last))
    options: list[Expression] = [Word(piece) for piece in pieces if isinstance(piece, str)]
    if ranges:
        options.append(letter_among(ranges, most_listed=_MOST_LISTED_LETTERS))
    return choice_of(options)


class _GeneralizedNfa:
    """An automaton whose steps are expressions, each kept with its number of terminals."""

    def __init__(self, spend: Spend) -> None:
        self._spend = spend
        self.leaving: dict[int, dict[int, tuple[Expression, int]]] = defaultdict(dict)
        self._sources: dict[int, dict[int, None]] = defaultdict(dict)

    def add(self, source: int, target: int, expression: Expression, size: int) -> None:
        self._spend(_STEP_COST * size)
        if earlier := self.leaving[source].get(target):
            expression, size = Choice((earlier[0], expression)), earlier[1] + size
        self.leaving[source][target], self._sources[target][source] = (expression, size), None

    def cost(self, state: int) -> tuple[int, int]:
        """How many steps would replace a state. Of equals the later goes first, so that beginnings stay shared."""
        return len(self._sources[state].keys() - {state}) * len(self.leaving[state].keys() - {state}), -state

    def eliminate(self, state: int) -> None:
        """Make each path p -> state -> r one step p -> r, with any loops at the state in its middle."""
        leaving, sources = self.leaving.pop(state, {}), self._sources.pop(state, {})
        loop, loop_size = leaving.pop(state, (None, 0))
        middle = [] if loop is None else [Repeat(loop, 0, None)]
        for target in leaving:
            del self._sources[target][state]
        for source in (source for source in sources if source != state):
            before, size = self.leaving[source].pop(state)
            for target, (after, more) in leaving.items():
                parts = [part for each in (before, *middle, after) for part in _flat(each)]
                self.add(source, target, concat_of(parts), size + loop_size + more)


def _flat(expression: Expression) -> Sequence[Expression]:
    return expression.parts if isinstance(expression, Concat) else [expression]
