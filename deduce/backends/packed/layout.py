"""A hypergraph without cycles, as arrays."""

from typing import NamedTuple

from deduce.grammar.arrays import Array

NOTHING = 0
"""The item that stands for a missing antecedent. Its value is one."""


class Graph(NamedTuple):
    """Items are numbered with antecedents first. The hyperedges of one run from first[item] to first[item + 1]."""

    first: Array
    left: Array
    right: Array
