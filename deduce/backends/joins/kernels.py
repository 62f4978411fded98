"""The agenda loop over a plan of binary joins.

An item is a row of whole numbers: its kind, and then its arguments. It enters the index of every premise that it
meets, under the values of the variables that the other premise shares. There it finds its partners, and each pair
gives a consequent.

Items are taken from left to right, by their furthest position. No answer depends on that, but it keeps the part of
the tables that is in use within the processor's cache.
"""

from typing import Any, NamedTuple

import numpy as np

from deduce.backends.arrays.graph import NOTHING
from deduce.backends.cky.arrays.layout import Mask, allows
from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import peek, prefetch, unsigned
from deduce.backends.joins.tables import (
    EXACT,
    FIRST_SYMBOL,
    OUT_OF_RANGE,
    ROW_MASK,
    Table,
    find,
    home_of,
    part_of_code,
    probe,
    store_row,
    tag_of,
    tag_of_row,
)
from deduce.grammar.arrays import Array

CONSTITUENTS = 1
"""The kind of `[A, i, j]`. That of NOTHING is 0."""
EQUAL, UNEQUAL, LESS, AT_MOST = range(4)
DONE, PAUSED, OVERFLOW = range(3)
NO_HYPEREDGE = -1
END = -1
"""It ends a list of `VALUE`s, as their column."""
_WORK_PER_CALL = 2**22  # between two looks at the clock
_CACHED_SLOTS = 2**16


def _record(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names])


TRIGGER = _record(
    *(
        "join",
        "operand",
        "has_partner",
        "is_indexed",
        "is_antecedent",
        "partner_is_antecedent",
        "head",
        "is_merged",
        "label",
    ),
    *("tests", "pair_tests", "end_of_tests", "key", "own_values", "shared_values", "partner_values"),
)
"""One premise of one join.

`operand` is 0 for the left premise and 1 for the right. `is_indexed` says whether a later partner could need its items.
Its own tests run from `tests` to `pair_tests`, and those that need the partner from there on. The last four are where
lists of `VALUE`s begin: the key, and the columns of the consequent that only its item has, that both premises have,
and that only the partner has.
"""
VALUE = _record("column", "source", "offset")
"""A column of a new row is a premise's column `source` plus an offset. A constant is an offset from the kind."""
TEST = _record("relation", "left_is_partners", "left", "offset", "right_is_partners", "right")
"""row[left] + offset stands in the relation to row[right], where each row is the item's or its partner's."""
CHECK = _record("table", "symbol", "position", "offset")
"""A new row is of use only if bits[table, row[symbol]] has the bit row[position] + offset."""
STATE = _record(
    "seen",
    "fetched",
    "position",
    "item",
    "trigger",
    "items",
    "hashed",
    "keys",
    "entries",
    "edges",
    "partners",
    "more_entries",
)
"""How far the loop has come, how much of each table is taken, and for what the current step needs room."""


class Relevance(NamedTuple):
    """Where items can be of use, as `relevance.py` finds it. With no bits, that is everywhere."""

    first_check: Array = np.empty(0, np.int64)
    """For each kind."""
    checks: Array = np.empty(0, CHECK)
    bits: Array = np.empty((0, 0), np.int64)


class Plan(NamedTuple):
    first_trigger: Array
    """For each kind."""
    triggers: Array
    tests: Array
    values: Array
    positions: Array
    """For each kind that rules prove, a bit for each column that is a position."""
    relevance: Relevance = Relevance()


class Tables(NamedTuple):
    items: Table
    keys: Table
    buckets: Array
    """[key, operand]: where its list begins in `entries`, and how long it is."""
    entries: Array
    """Lists of items, each with its part of the consequent's code in the high 32 bits. A full list moves to the end."""
    later: Array
    """For an item that waits for its position, the next one that does."""
    state: Array


@kernel
def join(
    plan: Plan, tables: Tables, mask: Mask, waiting: Array, edges: Array, row: Array, key: Array, ahead: Array
) -> int:
    """Go on with the loop until it is DONE. It is PAUSED after a while, and when some table has no room."""
    items, keys, buckets, entries, _, _ = tables
    state, work = tables.state[0], 0
    while state.item or _take_next(plan, tables, waiting):
        item = state.item
        if state.seen > state.fetched and len(keys.slots) > _CACHED_SLOTS:
            _fetch_ahead(plan, tables, key, ahead)
        kind = peek(items.rows, item * len(row))
        for number in range(
            max(state.trigger, peek(plan.first_trigger, kind)), peek(plan.first_trigger, kind + 1)
        ):
            trigger, bucket, first, size, more_entries = plan.triggers[unsigned(number)], NOTHING, 0, 1, 0
            if not _passes(plan.tests, trigger.tests, trigger.pair_tests, items.rows, item, item):
                continue
            if trigger.has_partner and state.keys < len(keys.rows):
                bucket = _bucket(plan, trigger, tables, item, key)
                own, other = 4 * bucket + 2 * trigger.operand, 4 * bucket + 2 - 2 * trigger.operand
                first, size, more_entries = (
                    peek(buckets, other),
                    peek(buckets, other + 1),
                    2 * peek(buckets, own + 1) + 1,
                )
            if (
                (state.keys == len(keys.rows))
                | (state.items + size > len(items.rows))
                | (2 * (state.hashed + size) > len(items.slots))
                | (state.edges + size > len(edges))
                | (state.entries + more_entries > len(entries))
                | (work > _WORK_PER_CALL)
            ):
                state.trigger, state.partners, state.more_entries = number, size, more_entries
                return PAUSED
            part = _fill(plan.values, trigger.own_values, items, trigger.head, items.rows, item, row)
            if trigger.is_indexed:
                _append(tables, bucket, trigger.operand, part << 32 | item)
            if size:
                part += _fill(plan.values, trigger.shared_values, items, trigger.head, items.rows, item, row)
                if not _conclude(plan, trigger, tables, mask, item, part, first, first + size, edges, row):
                    return OVERFLOW
            work += size + 1
        state.item, state.trigger = NOTHING, 0
    return DONE


@helper
def _take_next(plan: Plan, tables: Tables, waiting: Array) -> bool:
    """Pop the next item, if any is left. `waiting` has the first of those that wait for each position."""
    rows, state = tables.items.rows, tables.state[0]
    while state.seen < state.items:
        item, furthest, state.seen = state.seen, 0, state.seen + 1
        at = item * rows.shape[1]
        columns = peek(plan.positions, peek(rows, at))
        while columns:
            furthest, columns, at = max(furthest, peek(rows, at) * (columns & 1)), columns >> 1, at + 1
        if not state.position < furthest < len(waiting):
            state.item = item
            return True
        tables.later[unsigned(item)] = peek(waiting, furthest)
        waiting[unsigned(furthest)] = item
    while state.position < len(waiting) - 1 and not peek(waiting, state.position):
        state.position += 1
    state.item = peek(waiting, state.position)
    waiting[unsigned(state.position)] = peek(tables.later, state.item) if state.item else NOTHING
    return bool(state.item)


@helper
def _fetch_ahead(plan: Plan, tables: Tables, key: Array, ahead: Array) -> None:
    """Have the processor fetch what the next few items will look up. This changes nothing but the time.

    A look-up waits for memory three times in a row: for its slot, its bucket and its lists. Many can wait at once.
    """
    rows, keys, state, count = tables.items.rows, tables.keys, tables.state[0], 0
    state.fetched = min(state.seen + len(ahead) // 2, state.items)
    for item in range(state.seen, state.fetched):
        kind = peek(rows, item * rows.shape[1])
        for number in range(peek(plan.first_trigger, kind), peek(plan.first_trigger, kind + 1)):
            trigger = plan.triggers[unsigned(number)]
            if trigger.has_partner and count < len(ahead):
                tag = tag_of(
                    trigger.join, _fill(plan.values, trigger.key, keys, trigger.join, rows, item, key)
                )
                prefetch(keys.slots, home_of(keys.slots, tag))
                ahead[unsigned(count)], count = tag, count + 1
    for at in range(count):
        tag = peek(ahead, at)
        ahead[unsigned(at)] = 4 * (
            peek(keys.slots, probe(keys.slots, home_of(keys.slots, tag), tag)) & ROW_MASK
        )
        prefetch(tables.buckets, peek(ahead, at))
    for at in range(count):
        for own in (peek(ahead, at), peek(ahead, at) + 2):
            prefetch(tables.entries, peek(tables.buckets, own))
            prefetch(tables.entries, peek(tables.buckets, own) + peek(tables.buckets, own + 1))


@helper
def _bucket(plan: Plan, trigger: Any, tables: Tables, item: int, key: Array) -> int:
    """The number of an item's key. It is NOTHING, whose lists are empty, if the key is new and need not be kept."""
    keys, state = tables.keys, tables.state[0]
    key[0] = trigger.join
    tag = tag_of(
        trigger.join, _fill(plan.values, trigger.key, keys, trigger.join, tables.items.rows, item, key)
    )
    slot = find(keys, key, tag)
    if not peek(keys.slots, slot) and trigger.is_indexed:
        keys.slots[unsigned(slot)] = tag | state.keys
        store_row(keys.rows, state.keys, key)
        state.keys += 1
    number: int = peek(keys.slots, slot) & ROW_MASK
    return number


@helper
def _fill(values: Array, at: int, table: Table, kind: int, rows: Array, item: int, row: Array) -> int:
    """Fill some columns of a row from an item's, and give their part of its code."""
    code = 0
    while values[unsigned(at)].column != END:
        own = values[unsigned(at)]
        row[unsigned(own.column)] = value = peek(rows, item * rows.shape[1] + own.source) + own.offset
        code, at = code + part_of_code(table, kind, own.column, value), at + 1
    return code


@helper
def _conclude(
    plan: Plan,
    trigger: Any,
    tables: Tables,
    mask: Mask,
    item: int,
    part: int,
    first: int,
    stop: int,
    edges: Array,
    row: Array,
) -> bool:
    """Prove the consequent of an item with each partner in a list. It is false if the kernel cannot hold one.

    The first entry is NOTHING, which serves a premise that has no partner.
    """
    items, entries, state = tables.items, tables.entries, tables.state[0]
    slots, own_tag, count = items.slots, tag_of(trigger.head, part), state.edges
    operand, label, antecedent, partners = (
        trigger.operand,
        trigger.label,
        item * trigger.is_antecedent,
        ROW_MASK * trigger.partner_is_antecedent,
    )
    is_quick = (
        (peek(items.exactness, trigger.head) == EXACT)
        & trigger.is_merged
        & (trigger.pair_tests == trigger.end_of_tests)
    )
    for entry in range(first, stop if len(slots) > _CACHED_SLOTS else first):
        if trigger.is_merged:
            prefetch(slots, home_of(slots, own_tag + (peek(entries, entry) >> 32 << 32)))
        if not is_quick:
            prefetch(items.rows, (peek(entries, entry) & ROW_MASK) * len(row))
    for entry in range(first, stop):
        partner = peek(entries, entry)
        tag, consequent = own_tag + (partner >> 32 << 32), NOTHING
        if is_quick:
            consequent = peek(slots, probe(slots, home_of(slots, tag), tag)) & ROW_MASK
        if not consequent:
            consequent = _consequent(plan, trigger, tables, mask, item, partner & ROW_MASK, tag, row)
            if consequent < 0:
                return False
        at = unsigned(count)
        edges[at, 0], edges[at, 3] = consequent, label
        edges[at, unsigned(1 + operand)], edges[at, unsigned(2 - operand)] = antecedent, partner & partners
        count += (label != NO_HYPEREDGE) & (consequent != NOTHING)
    state.edges = count
    return True


@helper
def _consequent(
    plan: Plan, trigger: Any, tables: Tables, mask: Mask, item: int, partner: int, tag: int, row: Array
) -> int:
    """Find or make the consequent of a pair. It is NOTHING if there is none, and -1 if the kernel cannot hold it."""
    items, state, at = tables.items, tables.state[0], trigger.partner_values
    if not _passes(plan.tests, trigger.pair_tests, trigger.end_of_tests, items.rows, item, partner):
        return NOTHING
    row[0] = trigger.head
    while plan.values[unsigned(at)].column != END:
        own = plan.values[unsigned(at)]
        row[unsigned(own.column)], at = peek(items.rows, partner * len(row) + own.source) + own.offset, at + 1
    return (
        _number(items, state, mask, row, tag, trigger.is_merged)
        if _is_relevant(plan.relevance, row)
        else NOTHING
    )


@helper
def _is_relevant(relevance: Relevance, row: Array) -> bool:
    first_check, checks, bits = relevance
    is_relevant = 1
    if len(bits):
        for number in range(peek(first_check, row[0]), peek(first_check, row[0] + 1)):
            check = checks[unsigned(number)]
            symbol = min(unsigned(peek(row, check.symbol) - FIRST_SYMBOL), unsigned(bits.shape[1] - 1))
            is_relevant &= bits[unsigned(check.table), symbol] >> (
                peek(row, check.position) + check.offset & 63
            )
    return bool(is_relevant)


@helper
def _number(items: Table, state: Any, mask: Mask, row: Array, tag: int, is_merged: int) -> int:
    """Find or make the item of a row, as `_consequent` does."""
    slot = find(items, row, tag) if is_merged else 0
    found: int = peek(items.slots, slot) & ROW_MASK if is_merged else NOTHING
    if found:
        return found
    if peek(items.exactness, peek(row, 0)) == OUT_OF_RANGE:
        return -1
    if row[0] == CONSTITUENTS:
        symbol, start, end = row[1] - FIRST_SYMBOL, row[2], row[3]
        if max(start, end) >= FIRST_SYMBOL or (symbol < 0 and len(mask.group)):  # a mask knows no numeral
            return -1
        if (
            0 <= start < end < len(mask.rows)
            and symbol < len(mask.group)
            and not allows(mask, symbol, start, end - start)
        ):
            return NOTHING
    number: int = state.items
    state.items += 1
    store_row(items.rows, number, row)
    if is_merged:
        items.slots[unsigned(slot)], state.hashed = tag | number, state.hashed + 1
    return number


@helper
def _passes(tests: Array, first: int, stop: int, rows: Array, item: int, partner: int) -> bool:
    for number in range(first, stop):
        test = tests[unsigned(number)]
        left = (
            peek(rows, (partner if test.left_is_partners else item) * rows.shape[1] + test.left) + test.offset
        )
        right = peek(rows, (partner if test.right_is_partners else item) * rows.shape[1] + test.right)
        if not (
            left == right
            if test.relation == EQUAL
            else left != right
            if test.relation == UNEQUAL
            else left < right + (test.relation == AT_MOST)
        ):
            return False
    return True


@helper
def _append(tables: Tables, bucket: int, operand: int, entry: int) -> None:
    entries, state, at = tables.entries, tables.state[0], 4 * bucket + 2 * operand
    first, size = peek(tables.buckets, at), peek(tables.buckets, at + 1)
    if not size & (size - 1):
        for old in range(size):
            entries[unsigned(state.entries + old)] = peek(entries, first + old)
        first, state.entries = state.entries, state.entries + max(2 * size, 1)
    entries[unsigned(first + size)] = entry
    tables.buckets[unsigned(bucket), unsigned(operand), 0] = first
    tables.buckets[unsigned(bucket), unsigned(operand), 1] = size + 1


@kernel
def add_facts(tables: Tables, mask: Mask, facts: Array, numbers: Array) -> int:
    """Make an item of each row, and write its number, or NOTHING if the mask forbids it. There must be room."""
    for fact in range(len(facts)):
        numbers[fact] = _number(
            tables.items, tables.state[0], mask, facts[fact], tag_of_row(tables.items, facts[fact]), 1
        )
        if numbers[fact] < 0:
            return OVERFLOW
    return DONE
