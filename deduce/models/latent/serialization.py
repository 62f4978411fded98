"""Latent grammars as the fields of a model file. The kernels trust their indexes, so reading checks every one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from deduce import limits
from deduce.files.model_file import LONGEST_CHAIN, array_field, checked, read_array
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.models.latent.counts import Counts, RuleCounts, Split, width_of
from deduce.models.latent.kernels.layout import MOST_STATES, Blocks
from deduce.models.latent.skeleton import Skeleton


def skeleton_fields(skeleton: Skeleton) -> dict[str, Any]:
    return {
        "bare": skeleton.coarse._fields(),
        "longest_chain": skeleton.longest_chain,
        "classes": skeleton.classes,
        "backoff": array_field(skeleton.backoff, "<i4"),
    }


def read_skeleton(fields: Mapping[str, Any], source: str) -> Skeleton:
    coarse = Grammar._from_fields(fields["bare"], source)
    if not coarse.phrasal or not all(len(rule.rhs) in (1, 2) for rule in coarse.phrasal):
        raise ValueError("the bare grammar is not binary")
    symbols = len(coarse.nonterminals)
    classes = [(checked(name, str), checked(tag, int, 0, symbols)) for name, tag in fields["classes"]]
    backoff = read_array(fields["backoff"], "<i4", -1, fields["backoff"]["shape"][0])
    skeleton = Skeleton(coarse, checked(fields["longest_chain"], int, 0, LONGEST_CHAIN), classes, backoff)
    if backoff.shape != (len(skeleton.entries),) or (np.diff(skeleton.rule_order) < 0).any():
        raise ValueError("its rules or entries are out of order")
    return skeleton


def counts_fields(counts: Counts, skeleton: Skeleton) -> dict[str, Any]:
    indexes = counts.rules.indexes(Blocks.layout(skeleton.rules, counts.size), skeleton.rules)
    seen = np.flatnonzero(counts.words)
    return {
        "splits": [[row[:size].tolist() for size, row in zip(*split)] for split in counts.splits],
        "rules": _sparse(indexes, counts.rules.value),
        "words": _sparse(seen, counts.words.ravel()[seen]),
    }


def read_counts(fields: Mapping[str, Any], skeleton: Skeleton) -> Counts:
    splits: list[Split] = []
    for rows in fields["splits"]:
        size = np.array([checked(len(row), int, 1, MOST_STATES + 1 if splits else 2) for row in rows])
        before = splits[-1].size if splits else size
        if len(size) != len(skeleton.symbols) + 1 or size[[skeleton.start, -1]].max() > 1:
            raise ValueError("its states do not fit its symbols")
        splits.append(Split(size, np.zeros((len(size), width_of(size)), np.int64)))
        for symbol, row in enumerate(rows):
            splits[-1].parents[symbol, : len(row)] = [checked(state, int, 0, before[symbol]) for state in row]
    layout = Blocks.layout(skeleton.rules, splits[-1].size)
    check_size(layout)
    rules = RuleCounts.at(*_read_sparse(fields["rules"], layout.offset[-1]), layout, skeleton.rules)
    words = np.zeros((len(skeleton.word_tags), width_of(layout.size)), np.float32)
    indexes, values = _read_sparse(fields["words"], words.size)
    words.ravel()[indexes] = values
    return Counts(splits, rules, words)


def check_size(layout: Blocks) -> None:
    megabytes = 4 * layout.offset[-1] / limits.MEGABYTE
    limits.MEMORY.check(megabytes, f"a latent grammar of {megabytes:,.0f} MB")


def _sparse(indexes: Array, counts: Array) -> dict[str, Any]:
    return {"gaps": array_field(np.diff(indexes, prepend=0), "<u4"), "counts": array_field(counts, "<f4")}


def _read_sparse(fields: Mapping[str, Any], size: int) -> tuple[Array, Array]:
    indexes = np.cumsum(read_array(fields["gaps"], "<u4"), dtype=np.int64)
    counts = read_array(fields["counts"], "<f4", 0, 1e15)
    if indexes.shape != counts.shape or indexes[-1] >= size:
        raise ValueError("its counts do not fit its states")
    return indexes, counts
