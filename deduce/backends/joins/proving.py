"""Running the kernel: its tables grow as they must, under the limits of time and memory."""

import bisect
import copy
from collections.abc import Callable, Hashable, Iterable, Mapping

import numpy as np

from deduce import limits
from deduce.backends.arrays.graph import NOTHING, Graph, grouped
from deduce.backends.cky.arrays.layout import Mask
from deduce.backends.joins import kernels
from deduce.backends.joins.encoding import EncodedProgram, OutOfRange
from deduce.backends.joins.kernels import Relevance, Tables
from deduce.backends.joins.tables import ROW_MASK, Table, rehash
from deduce.errors import LimitError
from deduce.grammar.arrays import Array
from deduce.rules.facts import Facts

_LEAST_ROOM, _FEWEST_EDGES_AT_ONCE, _MOST_EDGES_AT_ONCE = 2**10, 2**16, 2**20
_COUNTS = ["items", "hashed", "keys", "entries"]
_BYTES_PER_HYPEREDGE = 36  # as arrays, and with the reversed graph of the outside pass
_BYTES_PER_SLOT = 32  # at most a half and at least a quarter of the slots are taken
_BYTES_PER_ITEM = 60  # beside its row and its place in the indexes: its values, and its place in their order


class Prover:
    """The state of the loop. A copy goes on from there, so a grammar's facts are indexed only once."""

    def __init__(self, program: EncodedProgram, rule_logweights: Iterable[float]) -> None:
        self.program = program
        state = np.zeros(1, kernels.STATE)
        state["seen"] = state["items"] = state["keys"] = state["entries"] = 1
        items, keys = (Table(*map(np.copy, table)) for table in (program.empty_items, program.empty_keys))
        self.tables = Tables(
            items, keys, np.zeros((1, 2, 2), np.int32), np.zeros(1, np.int64), np.zeros(1, np.int32), state
        )
        self.last_sizes = state.copy()
        """The table sizes of the last input, which are allocated at once for the next. Copies share it."""
        self._edges: list[Array] = []
        """Blocks of hyperedges: each row has a consequent, two antecedents and a label."""
        self.logweights = [np.array([0.0, *rule_logweights])]
        self.facts: list[Facts] = []
        self.first_labels = [len(self.logweights[0])]
        """Where the labels of each of `facts` begin, and where they all end."""
        self.fact_items: dict[str, Array] = {}

    def copy(self) -> "Prover":
        other = copy.copy(self)
        other.tables = other._resized(self.last_sizes, is_copied=True)
        other._edges, other.logweights, other.facts = [*self._edges], [*self.logweights], [*self.facts]
        other.first_labels, other.fact_items = [*self.first_labels], {**self.fact_items}
        return other

    @property
    def rows(self) -> Array:
        return self.tables.items.rows[: self._used("items")]

    def fact_of(self, label: int) -> tuple[Facts, int]:
        group = bisect.bisect_right(self.first_labels, label) - 1
        return self.facts[group], label - self.first_labels[group]

    def prove(
        self,
        all_facts: Iterable[Facts],
        symbols: Mapping[Hashable, int],
        length: int,
        mask: Mask,
        max_memory: int | None,
        relevance: Relevance,
    ) -> None:
        """Add some facts, and prove all that follows and is relevant."""
        plan = self.program.plan._replace(relevance=relevance)
        for facts in all_facts:
            self._make_room(len(facts), 0, max_memory)
            rows, logweights = self.program.rows(facts, symbols)
            edges = np.zeros((len(rows), 4), np.int32)
            numbers = self.fact_items[facts.kind] = np.empty(len(rows), np.int32)
            if kernels.add_facts(self.tables, mask, rows, numbers) == kernels.OVERFLOW:
                raise OutOfRange
            self.facts.append(facts)
            self.logweights.append(logweights)
            self.first_labels.append(self.first_labels[-1] + len(rows))
            edges[:, 0], edges[:, 3] = numbers, np.arange(*self.first_labels[-2:])
            self._edges.append(edges[numbers != NOTHING] if len(mask.group) else edges)
        waiting, ahead = np.zeros(length + 1, np.int32), np.empty(64, np.int64)
        row, key = (np.empty(table.rows.shape[1], np.int64) for table in self.tables[:2])
        edges, state = np.empty((_FEWEST_EDGES_AT_ONCE, 4), np.int32), self.tables.state
        while (
            status := kernels.join(plan, self.tables, mask, waiting, edges, row, key, ahead)
        ) == kernels.PAUSED:
            limits.check_time()
            if (partners := self._used("partners")) > len(edges) - self._used("edges"):
                self._edges.append(edges[: self._used("edges")])
                edges = np.empty((max(min(4 * len(edges), _MOST_EDGES_AT_ONCE), 2 * partners), 4), np.int32)
                state["edges"] = 0
            self._make_room(partners, self._used("more_entries"), max_memory)
        if status == kernels.OVERFLOW:
            raise OutOfRange
        self._edges.append(edges[: self._used("edges")])
        state["edges"] = 0
        self.last_sizes[:] = state

    def _used(self, name: str) -> int:
        count: int = self.tables.state[name].item()
        return count

    def _make_room(self, more_items: int, more_entries: int, max_memory: int | None) -> None:
        self._check_memory(self._used("items") + more_items, max_memory)
        needed = self.tables.state.copy()
        for name, more in (
            ("items", more_items),
            ("hashed", more_items),
            ("keys", 2),
            ("entries", more_entries),
        ):
            needed[name] += more
        self.tables = self._resized(needed, is_copied=False)

    def _resized(self, needed: Array, is_copied: bool) -> Tables:
        """The tables with room for what a state has, and for all that they have now."""
        items, keys, buckets, entries, later, state = self.tables
        wanted, used = dict(zip(_COUNTS, needed[_COUNTS].item())), dict(zip(_COUNTS, state[_COUNTS].item()))

        def array(old: Array, name: str, new: Callable[..., Array] = np.empty) -> Array:
            if not is_copied and wanted[name] <= len(old):
                return old
            longer = new((_capacity(max(wanted[name], used[name]), is_copied), *old.shape[1:]), old.dtype)
            longer[: used[name]] = old[: used[name]]
            return longer

        def slots(old: Array, count: int) -> Array:
            if 2 * count <= len(old):
                return old.copy() if is_copied else old
            rehash(old, longer := np.zeros(2 * _capacity(count, is_copied), np.int64))
            return longer

        taken = np.copy if is_copied else np.asarray
        key_rows = array(keys.rows, "keys")
        return Tables(
            Table(array(items.rows, "items"), slots(items.slots, wanted["hashed"]), *map(taken, items[2:])),
            Table(key_rows, slots(keys.slots, len(key_rows) - 1), *map(taken, keys[2:])),
            array(buckets, "keys", np.zeros),
            array(entries, "entries"),
            array(later, "items"),
            taken(state),
        )

    def _check_memory(self, item_count: int, max_memory: int | None) -> None:
        items, keys = self.tables[:2]
        hyperedges = sum(map(len, self._edges)) + self._used("edges")
        size = hyperedges * _BYTES_PER_HYPEREDGE + item_count * (items.rows.strides[0] + _BYTES_PER_ITEM)
        size += self._used("keys") * (keys.rows.strides[0] + 16) + 8 * self._used("entries")
        megabytes = (size + _BYTES_PER_SLOT * (self._used("hashed") + self._used("keys"))) / limits.MEGABYTE
        if megabytes > limits.MEMORY.value(max_memory):
            subject = f"a chart of {item_count:,} items and {hyperedges:,} hyperedges{self._commonest_kind()}"
            limits.MEMORY.check(megabytes, subject, max_memory)

    def _commonest_kind(self) -> str:
        """The rule or the kind that has most of the items, which in a program that never ends is the cause."""
        kind = list(self.program.kinds)[np.bincount(self.rows[:, 0]).argmax()]
        return f", most of them {self.program.describe(kind)}," if kind else ""

    def graph(self) -> tuple[Graph, Array]:
        """The hyperedges by their consequents, and their labels. The indexes are let go, and the loop cannot go on."""
        nothing = np.empty(0)
        self.tables = self.tables._replace(
            keys=self.program.empty_keys, buckets=nothing, entries=nothing, later=nothing
        )
        return grouped(self._edges, self._used("items"))


def _capacity(needed: int, is_known: bool) -> int:
    """A power of two. Unless the need is known, small tables grow fourfold, since growing them costs the most."""
    if needed > ROW_MASK:
        raise LimitError(f"the compiled engine holds at most {ROW_MASK:,} items")
    return max(1 << (needed.bit_length() + (not is_known and needed < 2**18)), _LEAST_ROOM)
