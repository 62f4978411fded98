"""Figures of merit: what is added to an inside score so that different symbols compare fairly.

`prior` adds the log of how often the grammar expects the symbol. `context` also adds how well the
symbol goes with the likely tags of the words just before and after its span (the boundary figure
of Caraballo and Charniak 1998). All of it is computed from the grammar.
"""

import functools
import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from deduce.backends.cky.pruned.merit import CONTEXT_STEPS, TAGS_PER_WORD, Merit
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.distribution import distribution, expected_symbols
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.sentence import Sentence
from deduce.search.span_arrays import SpanArrays

_TAG_CLASSES = 48  # the commonest tags, then one for the rest and one for the edge of the sentence
_ROUNDS = 8
_SMOOTHING = 1e-3


@functools.lru_cache(maxsize=2)
def figures_of_merit(sentence: Sentence, merit: str, added: tuple[SpanArrays, ...]) -> Merit:
    """One of our figures, plus the merits of the user's pruners."""
    own = _own_figures(sentence, merit)
    if not (arrays := [pair for each in added for pair in each.by_label.items()]):
        return own
    labels, label_numbers = sentence.grammar.derived(_labels)
    named = dict.fromkeys(label for label, _ in arrays if label is not None)
    groups: dict[str | None, int] = {
        None: 0,
        **{label: group for group, label in enumerate(named, 2)},
    }  # and 1 for the other labels
    table = np.zeros((len(groups) + 1, len(sentence) + 1, len(sentence) + 1))
    for label, array in arrays:
        table[slice(1, None) if label is None else groups[label]] += array
    group = np.array([groups.get(label, 1) for label in labels], np.uint32)[label_numbers]
    return own._replace(group=group, added=np.ascontiguousarray(table.transpose(1, 2, 0)))


def _labels(grammar: Grammar) -> tuple[list[str | None], Array]:
    """The distinct labels, and the number of each symbol's."""
    numbers: dict[str | None, int] = {}
    own = [numbers.setdefault(grammar.label(symbol), len(numbers)) for symbol in grammar.binarized.symbols]
    return list(numbers), np.array(own)


def _own_figures(sentence: Sentence, merit: str) -> Merit:
    grammar = sentence.grammar
    prior = np.zeros(len(grammar.binarized.symbols)) if merit == "inside" else grammar.derived(_log_prior)
    if merit != "context":
        return Merit(prior)
    contexts = grammar.derived(_Contexts)
    words = np.array([contexts.edge, *map(contexts.likely_classes, sentence.entries), contexts.edge])
    sides = np.stack([words[:-1], words[1:]])
    rows = sides[:, :, 0].astype(np.uint32)
    rows[1] += contexts.classes
    return Merit(prior, contexts.table, rows, sides[:, :, 1].copy())


def _coarse_logs(values: Array) -> Array:
    """Logs on a grid, so that merits add exactly and both backends keep the same items."""
    return np.asarray(np.round(np.log(values) * 1024) / 1024)


def _log_prior(grammar: Grammar) -> Array:
    return _coarse_logs(grammar.derived(expected_symbols))


class _Contexts:
    """log P(class of the neighbouring tag | symbol) / P(that class), for the left side and then the right."""

    def __init__(self, grammar: Grammar) -> None:
        arrays = grammar.derived(distribution).grammar.derived(Arrays)
        counts, self._numbers = grammar.derived(expected_symbols), grammar.binarized.numbers
        written = grammar.derived(Arrays).lexical
        self._tag_prior = counts * arrays.lexical / np.where(written > 0, written, 1.0)

        tags = np.flatnonzero(arrays.lexical).tolist()
        names = [grammar.label(grammar.binarized.symbols[tag]) or tag for tag in tags]
        mass: dict[object, float] = {}
        for name, tag in zip(names, tags):
            mass[name] = mass.get(name, 0.0) + counts[tag] * arrays.lexical[tag]
        ranks = {
            name: min(rank, _TAG_CLASSES) for rank, name in enumerate(sorted(mass, key=lambda n: -mass[n]))
        }
        self.classes = max(ranks.values(), default=0) + 2
        self._class = np.zeros(arrays.size, int)
        self._class[tags] = [ranks[name] for name in names]
        self.edge = np.array([[self.classes - 1] * TAGS_PER_WORD, [0.0] * TAGS_PER_WORD])

        own = np.zeros((self.classes, arrays.size + 1))
        own[self._class[tags], tags] = arrays.lexical[tags]
        overall = own[:, :-1] @ counts + np.eye(self.classes)[-1] + 1e-30
        overall = (overall / overall.sum())[:, None]
        last_child: Any = np.where(arrays.right < arrays.size, arrays.right, arrays.left)
        sides = [
            _neighbours(arrays, counts, own, arrays.left, last_child, arrays.right, arrays.left),
            _neighbours(arrays, counts, own, last_child, arrays.left, arrays.left, arrays.right),
        ]
        logs = np.log(np.concatenate(sides) / np.tile(overall, (2, 1)) + _SMOOTHING)
        self.table = np.ascontiguousarray(np.clip(np.round(logs.T * CONTEXT_STEPS), -127, 127), np.int8)
        self._likely: WeakKeyDictionary[Entry, Array] = WeakKeyDictionary()

    def likely_classes(self, entry: Entry) -> Array:
        """The classes that a word's tag most likely has, and their log probabilities."""
        if entry not in self._likely:
            tags = [self._numbers[symbol] for symbol in entry.symbols()]
            weights = np.exp([min(axiom.logweight, 700) for axiom in entry.axioms])
            mass = (
                np.bincount(self._class[tags], self._tag_prior[tags] * weights, self.classes)
                + math.ulp(0) * 1e20
            )
            best = np.resize(np.argsort(-mass, kind="stable"), TAGS_PER_WORD)
            self._likely[entry] = np.array([best, _coarse_logs(mass[best]) - _coarse_logs(mass.sum())])
        return self._likely[entry]


def _neighbours(
    arrays: Arrays, counts: Array, own: Array, near: Array, far: Array, inner: Array, sibling: Array
) -> Array:
    """P(class of the tag on one side | symbol).

    The `near` child has its parent's neighbour. The `inner` child of two has its `sibling`'s last
    tag towards it, which comes up through `far` children.
    """
    size, weight, binary = arrays.size + 1, np.exp(arrays.logweight), arrays.binary
    facing = _flow(own, far, arrays.parent, weight)
    facing /= facing.sum(axis=0) + 1e-300
    uses = (counts[arrays.parent] * weight)[binary]
    beside = np.array(
        [np.bincount(inner[binary], uses * row[sibling[binary]], size) for row in facing], float
    )
    beside[-1, arrays.start] += 1.0
    beside = _flow(beside, arrays.parent, near, weight)[:, :-1]
    return np.asarray(beside / (beside.sum(axis=0) + 1e-300))


def _flow(rows: Array, source: Array, target: Array, weight: Array) -> Array:
    """rows + rows M + rows M M + ..., for some rounds; the few deeper paths matter little to an estimate."""
    size = rows.shape[1]
    links, link = np.unique(source * size + target, return_inverse=True)
    source, target, weight = links // size, links % size, np.bincount(link, weight)
    total = rows.copy()
    for row, level in zip(total, rows):
        for _ in range(_ROUNDS):
            level = np.bincount(target, level[source] * weight, size)
            row += level
    return total
