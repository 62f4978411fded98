"""From an automaton back to an expression, by eliminating its states one at a time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from deduce.grammar.notations.automaton import STEP_COST, Automaton, Spend
from deduce.grammar.notations.expressions import NOTHING, Choice, Expression, Repeat, Row, row_of


def expression_of(
    automaton: Automaton, terminals: Callable[[Sequence[Hashable]], Expression], spend: Spend
) -> Expression:
    """An expression for what an automaton accepts (Brzozowski and McCluskey 1963).

    To take out a state q, each way p -> q -> r becomes one step p -> r, with any loops at q in its middle.
    """
    first, last = -1, -2
    steps = _GeneralizedNfa(spend)
    steps.add(first, 0, Row(), 0)
    for state in automaton.accepting:
        steps.add(state, last, Row(), 0)
    for state, moves in enumerate(automaton.moves):
        for target, symbols in moves.items():
            steps.add(state, target, terminals(symbols), 1)
    states = set(range(len(automaton.moves)))
    while states:
        states.remove(state := min(states, key=steps.cost))
        steps.eliminate(state)
    return steps.leaving[first].get(last, (NOTHING, 0))[0]


class _GeneralizedNfa:
    """An automaton whose steps are expressions, each kept with its number of terminals."""

    def __init__(self, spend: Spend) -> None:
        self._spend = spend
        self.leaving: dict[int, dict[int, tuple[Expression, int]]] = defaultdict(dict)
        self._sources: dict[int, dict[int, None]] = defaultdict(dict)

    def add(self, source: int, target: int, expression: Expression, size: int) -> None:
        self._spend(STEP_COST * size)
        if earlier := self.leaving[source].get(target):
            expression, size = Choice((earlier[0], expression)), earlier[1] + size
        self.leaving[source][target], self._sources[target][source] = (expression, size), None

    def cost(self, state: int) -> tuple[int, int]:
        """How many steps would come in its place. Of equals the later goes first, so that beginnings stay shared."""
        return len(self._sources[state].keys() - {state}) * len(self.leaving[state].keys() - {state}), -state

    def eliminate(self, state: int) -> None:
        leaving, sources = self.leaving.pop(state, {}), self._sources.pop(state, {})
        loop, loop_size = leaving.pop(state, (None, 0))
        middle = [] if loop is None else [Repeat(loop, 0, None)]
        for target in leaving:
            del self._sources[target][state]
        for source in (source for source in sources if source != state):
            before, size = self.leaving[source].pop(state)
            for target, (after, more) in leaving.items():
                parts = [part for each in (before, *middle, after) for part in _flat(each)]
                self.add(source, target, row_of(parts), size + loop_size + more)


def _flat(expression: Expression) -> Sequence[Expression]:
    return expression.parts if isinstance(expression, Row) else [expression]
