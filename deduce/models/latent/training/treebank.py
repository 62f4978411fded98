"""The training trees, binarised and in arrays, and the coarse grammar that is read off them.

(NP a b c d)    becomes    (NP a (@NP b (@NP c d)))
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.grammar.rule import Rule
from deduce.grammar.word_classes import ANY_WORD
from deduce.learning.lexicon import Occurrence, estimate_lexicon
from deduce.learning.nodes import Node, nodes_of, symbol_name
from deduce.learning.preparation import TrainingSet, check_chain
from deduce.models.latent.kernels.layout import FIRST_LEAF, Anchored
from deduce.models.latent.skeleton import Entry, Skeleton, backoff_names, word_entries
from deduce.text.tokens import spelled
from deduce.trees.tree import Tree

START = "^"  # no label has this name
_TREES_PER_SHARD = 500
_FEWEST_IN_A_CLASS = 10


class Shard(NamedTuple):
    """Some trees, which one thread works on."""

    trees: Anchored
    roots: Array
    weights: Array
    """How much each tree counts."""


class _Node(NamedTuple):
    symbol: str
    children: tuple[int, ...] = ()
    """Items are numbered from 1 within their shard."""
    word: str = ""
    first: bool = False


def read_off(data: TrainingSet, weights: Sequence[float]) -> tuple[Skeleton, list[Shard]]:
    labels: dict[str, str | None] = {START: data.root_label}
    starts = range(0, len(data.trees), _TREES_PER_SHARD)
    shards = [_binarized(data.trees[first : first + _TREES_PER_SHARD], labels) for first in starts]
    symbols: dict[str, float] = defaultdict(int)
    occurrences: dict[Occurrence, float] = defaultdict(int)
    productions: dict[tuple[str, ...], float] = defaultdict(int)
    tree = 0
    for shard in shards:
        for node in shard:
            symbols[node.symbol] += weights[tree]
            if node.word:
                occurrences[node.word, node.symbol, node.first] += weights[tree]
            else:
                productions[_production(node, shard)] += weights[tree]
            tree += node.symbol == START
    frequency = Counter(node.word for shard in shards for node in shard)
    order = sorted(productions, key=lambda production: (production[0], -len(production), production))
    rules = [Rule(lhs, rhs, productions[lhs, *rhs] / symbols[lhs]) for lhs, *rhs in order]
    lexicon = estimate_lexicon(occurrences, {tag: tag for _, tag, _ in occurrences}, symbols, frequency)
    coarse = Grammar._of(rules, lexicon, START, source="<trained>", labels=labels, settings=data.settings())
    skeleton = Skeleton(coarse, check_chain(max(map(_longest_chain, shards))), *_classes(coarse, occurrences))
    numbers = {production: number for number, production in enumerate(order)}
    return skeleton, [
        _packed(shard, weights[first:], skeleton, numbers) for shard, first in zip(shards, starts)
    ]


def _binarized(trees: Iterable[Tree], labels: dict[str, str | None]) -> list[_Node]:
    found: list[_Node] = []
    for tree in trees:
        items, first = dict[Node, int](), len(found)
        for node in nodes_of(tree, None):
            symbol = symbol_name(node.label) if node.parent else START
            labels.setdefault(symbol, node.label)
            children = [items[child] for child in node.children]
            while len(children) > 2:
                labels[f"@{symbol}"] = None
                found.append(_Node(f"@{symbol}", tuple(children[-2:])))
                children[-2:] = [len(found)]
            if node.word and not node.parent:  # a root over one untagged word
                labels[symbol_name(None)] = None
                found.append(_Node(symbol_name(None), (), spelled(node.word), True))
                found.append(_Node(symbol, (len(found),)))
            else:
                found.append(_Node(symbol, tuple(children), spelled(node.word), len(found) == first))
            items[node] = len(found)
    return found


def _production(node: _Node, shard: Sequence[_Node]) -> tuple[str, ...]:
    return node.symbol, *(shard[child - 1].symbol for child in node.children)


def _longest_chain(shard: Sequence[_Node]) -> int:
    depths = [0]
    for node in shard:
        depths.append(depths[node.children[0]] + 1 if len(node.children) == 1 else 0)
    return max(depths)


def _packed(
    shard: Sequence[_Node], weights: Sequence[float], skeleton: Skeleton, numbers: dict[tuple[str, ...], int]
) -> Shard:
    def row(node: _Node) -> tuple[int, ...]:
        symbol, children = skeleton.numbers[node.symbol], (*node.children, NOTHING, NOTHING)[:2]
        if node.word:
            return symbol, FIRST_LEAF - skeleton.rows[node.word, symbol], *children
        return symbol, numbers[_production(node, shard)], *children

    symbol, rule, left, right = np.array(list(map(row, shard)), np.int32).T.copy()
    symbol = np.insert(symbol, NOTHING, len(skeleton.symbols))
    graph = Graph(np.insert(np.arange(len(shard) + 1), NOTHING, 0), left, right)
    roots = np.flatnonzero(symbol == skeleton.start)
    return Shard(Anchored(graph, symbol, rule), roots, np.array(weights[: len(roots)], float))


def _classes(coarse: Grammar, occurrences: Iterable[Occurrence]) -> tuple[list[Entry], Array]:
    """The classes that enough words have under a tag, and what each entry falls back on."""
    lexicon, words = cast(OpenLexicon, coarse.lexicon), word_entries(coarse)
    within = {(word, tag) for word, tag, first in occurrences if not first}
    chains = [
        [
            (name, tag)
            for name in backoff_names(lexicon, word, int((word, coarse.nonterminals[tag]) in within))
        ]
        for word, tag in words
    ]
    known, members = set(words), Counter(entry for chain in chains for entry in chain)
    classes = [
        entry
        for entry, count in members.items()
        if entry not in known and (count >= _FEWEST_IN_A_CLASS or entry[0] == ANY_WORD)
    ]
    rows = {entry: row for row, entry in enumerate([*words, *classes])}
    backoff = np.full(len(rows), -1)
    for chain in chains:
        met = [rows[entry] for entry in dict.fromkeys(chain) if entry in rows]
        backoff[met[0]] = met[1] if len(met) > 1 else -1
        wider = [row for row in met if row >= len(words)]
        backoff[wider[:-1]] = wider[1:]
    return classes, backoff
