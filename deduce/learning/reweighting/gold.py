"""The derivations of a gold tree. A grammar with hidden or split symbols can have several, and they are found once."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Item
from deduce.core.orders import RANKING
from deduce.forest.forest import Forest
from deduce.forest.shapes import Shapes
from deduce.forest.shares import ShapeSums
from deduce.grammar.arrays import Array
from deduce.learning.reweighting.rule_index import RuleIndex
from deduce.trees.tree import Tree


class Fragment(NamedTuple):
    """A part of a derivation that holds no choice: the numbers of its rules, and of the choices beneath it."""

    rules: tuple[int, ...]
    below: tuple[int, ...]


class Gold(NamedTuple):
    """A gold tree with its derivations, packed."""

    tree: Tree
    choices: Sequence[Sequence[Fragment]]
    """The fragments that each choice is among. The first choice is the root's."""

    def derivations(self, logweights: Array) -> Hypergraph:
        """The derivations under these weights. In place of a rule, a hyperedge has the numbers of several."""
        table = {
            number: [
                Hyperedge(below, float(logweights[list(rules)].sum()), rules) for rules, below in fragments
            ]
            for number, fragments in enumerate(self.choices)
        }
        return Stored(0, table)


def gold_in(forest: Forest, tree: Tree, index: RuleIndex) -> Gold | None:
    """The derivations of a tree in a forest, or None if the forest lacks it."""
    shapes = Shapes(forest.deduction.display, "trees")
    graph = ShapeSums(forest.deduction.parses, shapes).derivations(shapes.of_tree(tree))
    if not graph.proved():
        return None
    numbers = {graph.goal: 0}
    for item in graph.useful():
        if len(graph.edges(item)) > 1:
            numbers.setdefault(item, len(numbers))
    choices = [[_fragment(graph, edge, numbers, index) for edge in graph.edges(item)] for item in numbers]
    gold = Gold(tree, choices)
    return gold if gold.derivations(index.start).total(RANKING) > -math.inf else None


def _fragment(graph: Hypergraph, top: Hyperedge, choices: Mapping[Item, int], index: RuleIndex) -> Fragment:
    edges, below = [top], []
    for edge in edges:
        for item in edge.antecedents:
            if item in choices:
                below.append(choices[item])
            else:
                edges += graph.edges(item)
    return Fragment(tuple(index.numbers(edge.rule for edge in edges if edge.rule)), tuple(below))
