"""Hash tables that number rows of whole numbers. The first number of a row is its kind.

A row's code is a sum over its columns, of the value times a stride, in 32 bits. So the code of a consequent is a part
from each premise, added. While every column of a kind stays within its radix, codes are the digits of one number, and
equal codes mean equal rows. From the first value that does not, rows are compared in full, so no two are confused.
"""

from typing import NamedTuple

import numpy as np

from deduce.backends.jit.kernel import helper, kernel
from deduce.backends.jit.simd import peek, unsigned
from deduce.grammar.arrays import Array

FIRST_SYMBOL = 2**30
"""An argument that is no number is this plus its symbol's number."""
LARGEST = 2**29
"""A number must be smaller than this, in either direction."""
NUMBER_BITS, MOST_EXACT_KINDS = 27, 32
ROW_MASK = 2**NUMBER_BITS - 1
"""A slot has a code, the low bits of a kind, and in these bits the row's number. A free one is 0."""
EXACT, INEXACT, OUT_OF_RANGE = range(3)
COLUMN = np.dtype([(name, np.int64) for name in ("stride", "radix", "least", "greatest")])
_NO_VALUE = -(2**40)
_SCRAMBLE = 0x2545F4914F6CDD1D


class Table(NamedTuple):
    rows: Array
    """Row 0 is not used."""
    slots: Array
    columns: Array
    """A `COLUMN` for each kind and column, with the values that have been seen there."""
    exactness: Array
    """For each kind: whether its codes are still EXACT."""


@helper
def part_of_code(table: Table, kind: int, column: int, value: int) -> int:
    """What one value adds to a code. This also notes the value, so every value must pass through here."""
    own = table.columns[unsigned(kind), unsigned(column)]
    if not own.least <= value <= own.greatest:
        own.least, own.greatest = min(own.least, value), max(own.greatest, value)
        if own.greatest - own.least >= own.radix:
            table.exactness[kind] = max(table.exactness[kind], INEXACT)
    if (value <= -LARGEST) | ((value >= LARGEST) & (value < FIRST_SYMBOL)):
        table.exactness[kind] = OUT_OF_RANGE
    part: int = value * own.stride
    return part


@helper
def tag_of(kind: int, code: int) -> int:
    """The high bits of a slot: the row's code and kind."""
    return code << 32 | kind % MOST_EXACT_KINDS << NUMBER_BITS


@helper
def home_of(slots: Array, tag: int) -> int:
    return ((tag >> NUMBER_BITS) * _SCRAMBLE >> 34) & (len(slots) - 1)


@helper
def probe(slots: Array, slot: int, tag: int) -> int:
    """The next slot from this one on that is free, or that has the tag."""
    while peek(slots, slot) and (peek(slots, slot) ^ tag) >> NUMBER_BITS:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@helper
def find(table: Table, row: Array, tag: int) -> int:
    """The slot that has this row, or else the free one where it belongs."""
    slots = table.slots
    slot = probe(slots, home_of(slots, tag), tag)
    while peek(table.exactness, peek(row, 0)) != EXACT and _is_other(
        table.rows, peek(slots, slot) & ROW_MASK, row
    ):
        slot = probe(slots, (slot + 1) & (len(slots) - 1), tag)
    return slot


@helper
def _is_other(rows: Array, number: int, row: Array) -> bool:
    for column in range(len(row) if number else 0):  # noqa: SIM110 (numba has no generators)
        if peek(rows, number * len(row) + column) != peek(row, column):
            return True
    return False


@helper
def store_row(rows: Array, number: int, row: Array) -> None:
    """Copy a row. Its test never holds, but keeps LLVM from vectorising a loop that is too short to gain by it."""
    for column in range(len(row)):
        value = peek(row, column)
        if value == _NO_VALUE:
            break
        rows[unsigned(number), unsigned(column)] = value


@helper
def tag_of_row(table: Table, row: Array) -> int:
    code = 0
    for column in range(1, len(row)):
        code += part_of_code(table, row[0], column, row[column])
    return tag_of(row[0], code)


@kernel
def look_up(table: Table, row: Array) -> int:
    """The number of a row, or 0."""
    number: int = peek(table.slots, find(table, row, tag_of_row(table, row))) & ROW_MASK
    return number


@kernel
def rehash(old: Array, slots: Array) -> None:
    for taken in old:
        if taken:
            slot = home_of(slots, taken)
            while peek(slots, slot):
                slot = (slot + 1) & (len(slots) - 1)
            slots[unsigned(slot)] = taken
