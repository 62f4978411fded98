"""Look-ahead for any program over a large grammar: skipping the items that can be part of no proof.

It is `cky/exhaustive/relevance.py`, derived from the rules. For each kind, symbol and position argument, a bit set
holds the positions that an item could have there. These are found from the facts upwards, and narrowed from the goal
downwards. An item's symbol is its first argument that is no position. All that this leaves out, such as other
arguments and tests, can only keep too much, and so does folding the positions modulo 64.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import peek, unsigned
from deduce.backends.joins.encoding import EncodedProgram
from deduce.backends.joins.kernels import CHECK, Relevance
from deduce.backends.joins.tables import FIRST_SYMBOL
from deduce.grammar.arrays import Array
from deduce.programs.syntax import Argument, Atom, Clause
from deduce.rules.facts import Facts
from deduce.rules.program import Prepared

_USE = np.dtype([(name, np.int64) for name in ("atom", "table", "variable", "offset")])
"""A position argument of a rule: a variable plus an offset. Variable 0 is the number 0."""
_POSSIBLE, _POSSIBLE_IF_EMPTY, _NEEDED = range(3)
"""Bit sets cannot say that an item ends where it starts, as a prediction does, so such items have their own."""
_MOST_PREMISES_READ = 6  # each can double the cases, and to skip one only keeps more


class _Propagation(NamedTuple):
    """One rule, read upwards or downwards."""

    symbols: Array
    """[instance, atom], where atom 0 is the head."""
    reads: Array
    writes: Array


class RelevanceAnalysis:
    """What can be worked out once for a program and its grammar."""

    def __init__(self, prepared: Prepared, program: EncodedProgram, filters: Collection[str]) -> None:
        """A side condition of a kind in `filters` makes no item needed, since every proof has one that meets it."""
        self._program, self._numbers, self._filters = program, prepared.symbols.numbers, filters
        self._other = len(self._numbers)
        """The row of every value that is none of the prepared symbols."""
        columns = {kind: range(arity) for kind, arity in prepared.definition.arities.items()}
        self._positions = {
            k: [at for at in own if (k, at) in prepared.positions] for k, own in columns.items()
        }
        self._symbol = {k: min({*own} - {*self._positions[k]}, default=None) for k, own in columns.items()}
        self._tables: dict[tuple[str, int, int], int] = defaultdict(lambda: len(self._tables))
        self._full: set[int] = set()
        """The tables that hold every position, since some rule gives no symbol for them."""
        rows = {facts.kind: program.rows(facts, self._numbers)[0] for facts in prepared.facts}
        self._facts = {kind: own for kind, own in rows.items() if self._positions[kind]}
        given = {kind: own for kind, own in rows.items() if kind in prepared.definition.given}
        steps = [pair for rule in prepared.definition.rules for pair in self._steps(rule, given)]
        self._checks = self._all_checks(prepared)
        of_input = [
            table for kind in prepared.definition.given if kind not in rows for table in self._tables_of(kind)
        ]
        self._upwards, self._downwards = self._usable(steps, of_input)

    def relevance(self, input_facts: Iterable[Facts], numbers: Mapping[Hashable, int]) -> Relevance:
        """Where the items of one input can be of use."""
        bits = self._axioms({facts.kind: self._program.rows(facts, numbers)[0] for facts in input_facts})
        self._upwards.solve(bits)
        self._downwards.solve(bits)
        return Relevance(*self._checks, bits)

    def _tables_of(self, kind: str, role: int = _POSSIBLE) -> list[int]:
        return [self._tables[kind, column, role] for column in self._positions[kind]]

    def _symbol_indexes(self, values: Array) -> Array:
        return np.where(values < FIRST_SYMBOL, self._other, np.minimum(values - FIRST_SYMBOL, self._other))

    def _axioms(self, input_rows: Mapping[str, Array]) -> Array:
        facts = [
            (self._tables_of(kind), kind, rows) for kind, rows in (*self._facts.items(), *input_rows.items())
        ]
        bits = np.zeros((len(self._tables), self._other + 1), np.int64)
        bits[list(self._full)] = -1
        for tables, kind, rows in facts:
            symbols = self._symbol_indexes(rows[:, _column(self._symbol[kind])])
            for table, position in zip(tables, self._positions[kind]):
                np.bitwise_or.at(bits[table], symbols, 1 << rows[:, 1 + position] % 64)
        return bits

    def _instances(self, rule: Clause, given: Mapping[str, Array]) -> list[Array | None]:
        """Each atom's symbol in each instance, or None where that is unknown.

        An instance is the rule with symbols filled in: from each fact of its largest given premise, or else in turn.
        """
        atoms = (rule.head, *rule.premises)
        keys = [Argument(None) if (at := self._symbol[a.kind]) is None else a.arguments[at] for a in atoms]
        if listed := [premise for premise in rule.premises if premise.kind in given]:
            largest = max(listed, key=lambda premise: len(given[premise.kind]))
            values = self._symbol_indexes(given[largest.kind][:, 1:]).T
            count, bound = values.shape[1], dict(zip((name for name, _ in largest.arguments), values))
        else:
            names = [name for name, _ in keys if name][:1]
            count, bound = self._other + 1 if names else 1, dict.fromkeys(names, np.arange(self._other + 1))
        return [
            bound.get(name) if name else np.full(count, self._numbers.get(constant, self._other))
            for name, constant in keys
        ]

    def _steps(self, rule: Clause, given: Mapping[str, Array]) -> Iterator[tuple[_Propagation, _Propagation]]:
        """The rule upwards and downwards, once for each choice of the premises that are empty."""
        atoms, symbols = (rule.head, *rule.premises), self._instances(rule, given)
        known = {at: own for at, own in enumerate(symbols) if own is not None}
        for at in {*range(len(atoms))} - {*known}:
            self._full.update(self._tables_of(atoms[at].kind, _NEEDED if at else _POSSIBLE))
        table = np.zeros((max(map(len, known.values()), default=1), len(atoms)), np.int32)
        for at, own in known.items():
            table[:, at] = own
        # Side conditions would only make the way upwards long, as each prediction waits for the one before it.
        counted = [at for at in known if at and not atoms[at].is_side][:_MOST_PREMISES_READ]
        needed = [at for at, a in enumerate(atoms) if at and not (a.is_side and a.kind in self._filters)]
        spanning = [at for at in counted if len(self._positions[atoms[at].kind]) > 1]
        for flags in itertools.product([False, True], repeat=len(spanning)):
            empty = list(itertools.compress(spanning, flags))
            arguments = self._unified(atoms, empty)
            uses = functools.partial(self._uses, atoms, {at: arguments[at] for at in known})
            wide = [at for at in counted if at not in empty]
            below = np.append(uses(empty, _POSSIBLE_IF_EMPTY), uses(wide, _POSSIBLE))
            is_empty = len(arguments[0]) > 1 and len(set(arguments[0])) == 1
            yield (
                _Propagation(table, below, uses([0], _POSSIBLE_IF_EMPTY if is_empty else _POSSIBLE)),
                _Propagation(table, np.append(uses([0], _NEEDED), below), uses(needed, _NEEDED)),
            )

    def _uses(
        self,
        atoms: Sequence[Atom],
        arguments: Mapping[int, list[tuple[int, int]]],
        chosen: Iterable[int],
        role: int,
    ) -> Array:
        """A `_USE` for each position of the chosen atoms, if their symbols are known."""
        uses = [
            (at, table, variable, offset)
            for at in chosen
            for table, (variable, offset) in zip(self._tables_of(atoms[at].kind, role), arguments.get(at, ()))
        ]
        return np.array(uses, _USE)

    def _unified(self, atoms: tuple[Atom, ...], empty: Iterable[int]) -> list[list[tuple[int, int]]]:
        """Each atom's positions as a variable's number and an offset, if the `empty` ones end where they start."""
        arguments = [[atom.arguments[at] for at in self._positions[atom.kind]] for atom in atoms]
        names = dict.fromkeys(name for own in arguments for name, _ in own if name)
        numbers = {name: number for number, name in enumerate(names, 1)}
        for one, other in (pair for at in empty for pair in itertools.pairwise(arguments[at])):
            if one.variable and other.variable and one.constant == other.constant:
                old, new = numbers[one.variable], numbers[other.variable]
                numbers = {name: new if number == old else number for name, number in numbers.items()}

        def encoded(name: str | None, value: Any) -> tuple[int, int]:
            return numbers[name] if name else 0, (value if type(value) is int else self._numbers[value]) % 64

        return [[encoded(*argument) for argument in positions] for positions in arguments]

    def _usable(
        self, steps: list[tuple[_Propagation, _Propagation]], of_input: list[int]
    ) -> "tuple[_Equations, _Equations]":
        """The steps, less the instances that no input could use."""
        bits = self._axioms({})
        bits[of_input] = -1
        _Equations.of([up for up, _ in steps], self._other + 1).solve(bits)
        read = {table for up, _ in steps for table in up.reads["table"].tolist()}
        upwards, downwards = [], []
        for up, down in steps:
            is_usable = np.ones(len(up.symbols), bool)
            for atom, table, *_ in up.reads.tolist():
                is_usable &= bits[table, up.symbols[:, atom]] != 0
            if read.intersection(up.writes["table"].tolist()):
                upwards.append(up._replace(symbols=up.symbols[is_usable]))
            if len(down.writes):
                downwards.append(down._replace(symbols=up.symbols[is_usable]))
        return _Equations.of(upwards, self._other + 1), _Equations.of(downwards, self._other + 1)

    def _all_checks(self, prepared: Prepared) -> tuple[Array, Array]:
        """The checks of each kind. A hidden item has those of each atom whose symbol and position it holds."""
        checks: dict[str, list[tuple[int, int, int, int]]] = defaultdict(list)
        for kind, positions in self._positions.items():
            for table, at in zip(self._tables_of(kind, _NEEDED), positions):
                checks[kind].append((table, _column(self._symbol[kind]), 1 + at, 0))
        for rule, plan in zip(prepared.definition.rules, self._program.rule_plans):
            for hidden, atom in itertools.product(plan.joins[:-1], (rule.head, *rule.premises)):
                columns: dict[str | None, int] = {v: at for at, v in enumerate(hidden.head.variables, 1)}
                own = self._symbol[atom.kind]
                symbol = 0 if own is None else columns.get(atom.arguments[own].variable)
                for table, at in zip(self._tables_of(atom.kind, _NEEDED), self._positions[atom.kind]):
                    name, offset = atom.arguments[at]
                    if symbol is not None and name in columns:
                        checks[hidden.head.kind].append((table, symbol, columns[name], offset))
        by_kind = [checks[kind] for kind in self._program.kinds]
        return np.cumsum([0, *map(len, by_kind)]), np.array(list(itertools.chain(*by_kind)), CHECK)


def _column(argument: int | None) -> int:
    """Where an argument stands in a row. In place of none it gives the kind, which is no symbol."""
    return 0 if argument is None else 1 + argument


class _Equations(NamedTuple):
    """The steps of one direction, with all their instances in a row."""

    step: Array
    symbols: Array
    """Both by instance."""
    first_use: Array
    """The reads of a step begin at first_use[2 * step], and its writes at first_use[2 * step + 1]."""
    uses: Array
    first_reader: Array
    readers: Array
    """For each symbol, the instances that read a bit set of it which can grow."""

    @classmethod
    def of(cls, steps: Sequence[_Propagation], symbol_count: int) -> "_Equations":
        firsts = np.cumsum([0, *(len(step.symbols) for step in steps)])
        symbols = np.zeros((firsts[-1], max((step.symbols.shape[1] for step in steps), default=1)), np.int32)
        written = {table for step in steps for table in step.writes["table"].tolist()}
        pairs = [np.empty(0, np.int64)]
        for step, first, stop in zip(steps, firsts, firsts[1:]):
            symbols[first:stop, : step.symbols.shape[1]] = step.symbols
            for atom in {atom for atom, table, *_ in step.reads.tolist() if table in written}:
                pairs.append(step.symbols[:, atom] * firsts[-1:] + np.arange(first, stop))
        read, readers = np.divmod(np.sort(np.concatenate(pairs)), max(firsts[-1], 1))
        uses = [own for step in steps for own in (step.reads, step.writes)]
        return cls(
            step=np.repeat(np.arange(len(steps), dtype=np.int32), np.diff(firsts)),
            symbols=symbols,
            first_use=np.cumsum([0, *map(len, uses)]),
            uses=np.concatenate([np.empty(0, _USE), *uses]),
            first_reader=np.searchsorted(read, np.arange(symbol_count + 1)).astype(np.int32),
            readers=readers.astype(np.int32),
        )

    def solve(self, bits: Array) -> None:
        """Add to the bit sets until no instance has more to add."""
        count, variables = bits.shape[1], self.uses["variable"].max(initial=0) + 1
        _solve(
            self, bits, np.empty(variables, np.int64), np.empty(count + 1, np.int32), np.zeros(count, bool)
        )


@kernel
def _solve(equations: _Equations, bits: Array, sets: Array, queue: Array, is_queued: Array) -> None:
    """Apply every instance, and then again those that read a symbol whose sets have grown. The queue is a ring."""
    head = tail = first = 0
    stop, is_first_pass = len(equations.step), True
    while True:
        for at in range(first, stop):
            instance = at if is_first_pass else peek(equations.readers, at)
            tail = _apply(equations, instance, bits, sets, queue, is_queued, tail)
        if head == tail:
            return
        symbol, head = peek(queue, head), head + 1 if head + 1 < len(queue) else 0
        is_queued[unsigned(symbol)] = is_first_pass = False
        first, stop = peek(equations.first_reader, symbol), peek(equations.first_reader, symbol + 1)


@helper
def _apply(
    equations: _Equations, instance: int, bits: Array, sets: Array, queue: Array, is_queued: Array, tail: int
) -> int:
    """A variable takes the positions that all its reads allow. If each has some, they are added to the writes."""
    step, row = 2 * peek(equations.step, instance), instance * equations.symbols.shape[1]
    for variable in range(len(sets)):
        sets[variable] = -1
    sets[0] = 1
    for number in range(peek(equations.first_use, step), peek(equations.first_use, step + 1)):
        use = equations.uses[unsigned(number)]
        known = bits[unsigned(use.table), unsigned(peek(equations.symbols, row + use.atom))]
        sets[unsigned(use.variable)] = left = peek(sets, use.variable) & _rotated(known, -use.offset)
        if not left:
            return tail
    for number in range(peek(equations.first_use, step + 1), peek(equations.first_use, step + 2)):
        use = equations.uses[unsigned(number)]
        table, symbol = unsigned(use.table), unsigned(peek(equations.symbols, row + use.atom))
        added = _rotated(peek(sets, use.variable), use.offset)
        if added & ~bits[table, symbol]:
            bits[table, symbol] |= added
            if not is_queued[symbol]:
                is_queued[symbol], queue[unsigned(tail)] = True, symbol
                tail = tail + 1 if tail + 1 < len(queue) else 0
    return tail


@helper
def _rotated(bits: int, by: int) -> int:
    return bits << (by & 63) | (bits >> (-by & 63)) & ~(-1 << (by & 63))
