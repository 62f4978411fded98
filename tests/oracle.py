"""A brute-force parser that shares no code with the package, and random grammars to try it on.

A grammar is a list of (lhs, rhs, weight), with words in lower case. A tree is (label, children).
"""

import functools
import itertools
import math
import random
from collections import Counter

SYMBOLS, WORDS = "SABC", "xy"


def random_grammar(seed, weights=(0.05, 0.1, 0.2, 0.25), empties=True):
    generator = random.Random(seed)
    rules = {("S", ("x",) if seed % 2 else ("A", "B")): 0.25, ("A", ("x",)): 0.2, ("B", ("y",)): 0.1}
    for _ in range(generator.randint(3, 8)):
        length = generator.choice([0, 1, 1, 1, 2, 2, 2, 3, 4][not empties :])
        rhs = tuple(generator.choice(SYMBOLS + SYMBOLS + WORDS) for _ in range(length))
        rules[generator.choice(SYMBOLS), rhs] = generator.choice(weights)
    return [(lhs, rhs, weight) for (lhs, rhs), weight in rules.items()]


def notation(rules):
    lines = [
        f"{lhs} -> {' '.join(repr(s) if s.islower() else s for s in rhs)} [{w}]" for lhs, rhs, w in rules
    ]
    return "\n".join(lines)


def sentences(longest):
    return [words for length in range(longest + 1) for words in itertools.product(WORDS, repeat=length)]


def divisions(rhs, start, end):
    """Every way to lay the symbols of a right side over a span."""
    if not rhs:
        return [()] * (start == end)
    cuts = itertools.combinations_with_replacement(range(start, end + 1), len(rhs) - 1)
    return [tuple(zip(rhs, (start, *cut), (*cut, end))) for cut in cuts]


class Oracle:
    def __init__(self, rules, words):
        self.words = words
        spans = [(i, j) for i in range(len(words) + 1) for j in range(i, len(words) + 1)]
        ways = [
            ((lhs, i, j), w, parts)
            for lhs, rhs, w in rules
            for i, j in spans
            for parts in divisions(rhs, i, j)
        ]
        self.leaves = {(word, i, i + 1) for i, word in enumerate(words)}
        alive = set(self.leaves)
        while more := {node for node, _, parts in ways if alive.issuperset(parts)} - alive:
            alive |= more
        self.ways = {}
        for node, weight, parts in ways:
            if alive.issuperset(parts):
                self.ways.setdefault(node, []).append((weight, parts))
        self.goal = ("S", 0, len(words))

    def _below(self, node):
        found, fresh = set(), {node}
        while fresh := {p for n in fresh for _, parts in self.ways.get(n, ()) for p in parts} - found:
            found |= fresh
        return found

    @functools.cached_property
    def infinite(self):
        return any(node in self._below(node) for node in self._below(self.goal))

    def trees(self, floor=0.0):
        """Every (tree, weight) that weighs at least `floor`. Weights must be below 1 if the floor matters."""

        def build(node, floor):
            if node in self.leaves:
                yield node[0], 1.0
            for weight, parts in self.ways.get(node, ()):
                if weight >= floor:
                    for children, below in sequence(parts, floor / weight):
                        yield (node[0], children), weight * below

        def sequence(parts, floor):
            if not parts:
                yield (), 1.0
                return
            for first, weight in build(parts[0], floor):
                for rest, others in sequence(parts[1:], floor / weight):
                    yield (first, *rest), weight * others

        return list(build(self.goal, floor))

    def inside(self):
        """The total weight by plain iteration, or None if that does not settle."""
        values = dict.fromkeys(self.leaves, 1.0)
        for _ in range(400):
            previous = dict(values)
            for node, ways in self.ways.items():
                values[node] = min(
                    1e30, sum(w * math.prod(previous.get(p, 0.0) for p in parts) for w, parts in ways)
                )
            if all(abs(value - previous.get(node, 0)) <= 1e-14 * value for node, value in values.items()):
                return None if 1e30 in values.values() else values.get(self.goal, 0.0)
        return None


def text(tree):
    return tree if isinstance(tree, str) else f"({' '.join([tree[0], *map(text, tree[1])])})"


def nodes(tree, start=0):
    """Each node as (label, start, end, children), where a child is (label, start, end) and a word's label is ''."""
    found, children, position = [], [], start
    for child in tree[1]:
        below = [] if isinstance(child, str) else nodes(child, position)
        end = below[-1][2] if below else position + 1
        children.append((child[0] if below else "", position, end))
        found, position = found + below, end
    return [*found, (tree[0], start, position, tuple(children))]


def brackets(tree):
    return [node[:3] for node in nodes(tree)]


def rules_of(tree):
    own = (tree[0], tuple(child[0] for child in tree[1]))
    return [own, *(rule for child in tree[1] if not isinstance(child, str) for rule in rules_of(child))]


def expectation(trees, features):
    total, sums = sum(weight for _, weight in trees), Counter()
    for tree, weight in trees:
        for feature in features(tree):
            sums[feature] += weight / total
    return dict(sums)
