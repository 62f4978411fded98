"""The trees as bare binary ones, in arrays, and the grammar that is read off them.

(NP a b c d)    becomes    (NP a (@NP b (@NP c d)))
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from deduce.backends.packed.graph import NOTHING, Graph
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import OpenLexicon
from deduce.grammar.rule import Rule
from deduce.grammar.word_classes import ANY_WORD
from deduce.learning.lexicon import Occurrence, estimate_lexicon
from deduce.learning.nodes import Node, name_of, nodes_of
from deduce.learning.preparation import TrainingSet, check_chain
from deduce.models.latent.kernels.layout import FIRST_LEAF, Anchored
from deduce.models.latent.skeleton import Entry, Skeleton, names_of, word_entries
from deduce.text.spelling import spelled
from deduce.trees.tree import Tree

START = "^"  # no label has this name
_TREES_PER_PART = 500
_FEWEST_IN_A_CLASS = 10


class Part(NamedTuple):
    """Some trees, which one thread works on."""

    trees: Anchored
    roots: Array
    weights: Array
    """How much each tree counts."""


class _Node(NamedTuple):
    symbol: str
    children: tuple[int, ...] = ()
    """Items are numbered from 1 within their part."""
    word: str = ""
    first: bool = False


def read_off(data: TrainingSet, weights: Sequence[float]) -> tuple[Skeleton, list[Part]]:
    labels: dict[str, str | None] = {START: data.root_label}
    groups = range(0, len(data.trees), _TREES_PER_PART)
    parts = [_binarised(data.trees[first : first + _TREES_PER_PART], labels) for first in groups]
    symbols: dict[str, float] = defaultdict(int)
    occurrences: dict[Occurrence, float] = defaultdict(int)
    productions: dict[tuple[str, ...], float] = defaultdict(int)
    tree = 0
    for part in parts:
        for node in part:
            symbols[node.symbol] += weights[tree]
            if node.word:
                occurrences[node.word, node.symbol, node.first] += weights[tree]
            else:
                productions[_production(node, part)] += weights[tree]
            tree += node.symbol == START
    frequency = Counter(node.word for part in parts for node in part)
    order = sorted(productions, key=lambda production: (production[0], -len(production), production))
    rules = [Rule(lhs, rhs, productions[lhs, *rhs] / symbols[lhs]) for lhs, *rhs in order]
    lexicon = estimate_lexicon(occurrences, {tag: tag for _, tag, _ in occurrences}, symbols, frequency)
    bare = Grammar._of(rules, lexicon, START, source="<trained>", labels=labels, settings=data.settings())
    skeleton = Skeleton(bare, check_chain(max(map(_longest_chain, parts))), *_classes(bare, occurrences))
    numbers = {production: number for number, production in enumerate(order)}
    return skeleton, [_packed(part, weights[first:], skeleton, numbers) for part, first in zip(parts, groups)]


def _binarised(trees: Iterable[Tree], labels: dict[str, str | None]) -> list[_Node]:
    found: list[_Node] = []
    for tree in trees:
        items, first = dict[Node, int](), len(found)
        for node in nodes_of(tree, None):
            symbol = name_of(node.label) if node.parent else START
            labels.setdefault(symbol, node.label)
            children = [items[child] for child in node.children]
            while len(children) > 2:
                labels[f"@{symbol}"] = None
                found.append(_Node(f"@{symbol}", tuple(children[-2:])))
                children[-2:] = [len(found)]
            if node.word and not node.parent:  # a root over one bare word
                labels[name_of(None)] = None
                found.append(_Node(name_of(None), (), spelled(node.word), True))
                found.append(_Node(symbol, (len(found),)))
            else:
                found.append(_Node(symbol, tuple(children), spelled(node.word), len(found) == first))
            items[node] = len(found)
    return found


def _production(node: _Node, part: Sequence[_Node]) -> tuple[str, ...]:
    return node.symbol, *(part[child - 1].symbol for child in node.children)


def _longest_chain(part: Sequence[_Node]) -> int:
    depths = [0]
    for node in part:
        depths.append(depths[node.children[0]] + 1 if len(node.children) == 1 else 0)
    return max(depths)


def _packed(
    part: Sequence[_Node], weights: Sequence[float], skeleton: Skeleton, numbers: dict[tuple[str, ...], int]
) -> Part:
    def rows() -> Iterator[tuple[int, ...]]:
        for node in part:
            symbol = skeleton.numbers[node.symbol]
            rule = (
                FIRST_LEAF - skeleton.rows[node.word, symbol]
                if node.word
                else numbers[_production(node, part)]
            )
            yield symbol, rule, *(*node.children, NOTHING, NOTHING)[:2]

    symbol, rule, left, right = np.array(list(rows()), np.int32).T.copy()
    symbol = np.insert(symbol, NOTHING, len(skeleton.symbols))
    graph = Graph(np.insert(np.arange(len(part) + 1), NOTHING, 0), left, right)
    roots = np.flatnonzero(symbol == skeleton.start)
    return Part(Anchored(graph, symbol, rule), roots, np.array(weights[: len(roots)], float))


def _classes(bare: Grammar, occurrences: Iterable[Occurrence]) -> tuple[list[Entry], Array]:
    """The classes that enough words have under a tag, and what each entry falls back on."""
    lexicon, words = cast(OpenLexicon, bare.lexicon), word_entries(bare)
    within = {(word, tag) for word, tag, first in occurrences if not first}
    chains = [
        [(name, tag) for name in names_of(lexicon, word, int((word, bare.nonterminals[tag]) in within))]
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
