"""Random feature grammars against brute force, which tries every value for every variable and never unifies."""

import itertools
import math
import random
from collections import Counter
from typing import NamedTuple

import pytest

from deduce import Beam, Grammar, Lattice, Parser, Rule, Word, check_grammar, generate
from deduce.semirings import INSIDE
from tests import oracle
from tests.support import seeds

ATOMS, NAMES = "pq", "SAB"
PAIRS = list(itertools.product(ATOMS, ATOMS))
GROUND = list(itertools.product(ATOMS, PAIRS, [None, "A", "B"]))
ASSIGNMENTS = [
    dict(zip(["?a", "?b", "?h", "?x"], values)) for values in itertools.product(ATOMS, ATOMS, PAIRS, "AB")
]
SENTENCES = oracle.sentences(4)


class Written(NamedTuple):
    """A category `name[F=flat, H=[F=…, G=…]]/gap`. A value of None is left out."""

    name: str
    flat: str | None
    nested: str | tuple | None
    gap: str | None

    def __str__(self):
        nested = f"[{listed(zip('FG', self.nested))}]" if isinstance(self.nested, tuple) else self.nested
        return f"{self.name}[{listed([('F', self.flat), ('H', nested)])}]{f'/{self.gap}' if self.gap else ''}"

    def instances(self, given):
        pair = given.get(self.nested, self.nested) or (None, None)
        wanted = [given.get(value, value) for value in (self.flat, *pair)]
        return {
            (flat, nested, gap)
            for flat, nested, gap in GROUND
            if gap == given.get(self.gap, self.gap)
            and all(own in (None, value) for own, value in zip(wanted, (flat, *nested)))
        }


def listed(features):
    return ", ".join(f"{name}={value}" for name, value in features if value)


def random_rules(seed, is_ground=False):
    """If `is_ground`, each left side gives every feature, and takes its variables from the right."""
    pick = random.Random(seed).choice

    def category(name, values, nested, gaps):
        return Written(name, pick(values), pick([*nested, (pick(values), pick(values))]), pick(gaps))

    rules = {}
    for name, length in [
        *zip("SABAB", [2, 1, 1, 1, 1]),
        *((pick(NAMES), pick([0, 1, 2, 2, 2, 3])) for _ in range(7)),
    ]:
        symbols = [
            pick(oracle.WORDS if 0 < len(rules) < 5 else NAMES * 2 + oracle.WORDS) for _ in range(length)
        ]
        rhs = [
            s
            if s.islower()
            else category(
                s, [None] * 5 + ["p", "q", "?a", "?a", "?b"], [None, "?h"], [None] * 9 + ["A", "?x"]
            )
            for s in symbols
        ]
        known = [
            name for name in ("?a", "?b", "?h", "?x") if not is_ground or name in " ".join(map(str, rhs))
        ]
        values = [*ATOMS, *(v for v in known if v in "?a ?b"), *[None] * (not is_ground)]
        gaps = [None] * 5 + ["A"] + ["?x"] * 5 * ("?x" in " ".join(map(str, rhs)))
        rules[category(name, values, ["?h"] * ("?h" in known), gaps), tuple(rhs)] = pick([0.1, 0.2, 0.25])
    return [(lhs, rhs, weight) for (lhs, rhs), weight in rules.items()]


def grammar_of(rules):
    lines = (
        f"{lhs} -> {' '.join(repr(s) if isinstance(s, str) else str(s) for s in rhs)} [{w}]"
        for lhs, rhs, w in rules
    )
    return Grammar.from_string("\n".join(["%start S", *lines]))


def expanded(rules):
    """The plain grammar with a symbol for each choice of values. A second symbol keeps each written rule apart."""

    def symbols(own, given):
        return (
            [Word(own)]
            if isinstance(own, str)
            else [f"{own.name}{GROUND.index(g)}" for g in own.instances(given)]
        )

    plain = {("TOP", (f"S{at}",)): 1 for at, (*_, gap) in enumerate(GROUND) if gap is None}
    for (number, (lhs, rhs, weight)), given in itertools.product(enumerate(rules), ASSIGNMENTS):
        (parent,) = symbols(lhs, given)
        plain[parent, (f"{parent}.{number}",)] = weight
        rows = itertools.product(*(symbols(own, given) for own in rhs))
        plain.update(dict.fromkeys(((f"{parent}.{number}", row) for row in rows), 1))
    return Grammar([Rule(lhs, rhs, weight) for (lhs, rhs), weight in plain.items()], "TOP")


def brute_force(rules, words):
    """Each derivation that some values allow, as its tree of names and its weight. None if there may be no end."""
    backbone = [(lhs.name, (f"R{number}",), weight) for number, (lhs, _, weight) in enumerate(rules)]
    backbone += [(f"R{number}", [own[0] for own in rhs], 1) for number, (_, rhs, _) in enumerate(rules)]
    if (found := oracle.Oracle(backbone, words)).infinite or len(trees := found.trees()) > 300:
        return None

    def instances(tree):
        ((label, children),) = tree[1]
        lhs, rhs, _ = rules[int(label[1:])]
        below = [(own, instances(child)) for own, child in zip(rhs, children) if not isinstance(child, str)]
        fitting = (given for given in ASSIGNMENTS if all(own.instances(given) & has for own, has in below))
        return set().union(*map(lhs.instances, fitting))

    def of_names(tree):
        return tree if isinstance(tree, str) else (tree[0], tuple(map(of_names, tree[1][0][1])))

    return [
        (of_names(tree), weight) for tree, weight in trees if any(gap is None for *_, gap in instances(tree))
    ]


@seeds(60, quick=8)
def test_counts_are_those_of_the_expanded_grammar(seed):
    rules = random_rules(seed, is_ground=True)
    ours, plain = Parser(grammar_of(rules)), Parser(expanded(rules), engine="agenda")
    for words in SENTENCES:
        forest, expected = ours.parse(words), plain.parse(words)
        assert forest.count() == expected.count(), words
        assert forest.value(INSIDE) == pytest.approx(expected.value(INSIDE))


@seeds(150, quick=15)
def test_with_features_left_open(seed):
    grammar = grammar_of(rules := random_rules(seed))
    for words in SENTENCES:
        if (expected := brute_force(rules, words)) is None:
            continue
        forest, named = Parser(grammar).parse(words), Parser(grammar.without_features()).parse(words)
        assert forest.count() == len(expected) == len(list(forest)), words
        assert Counter(str(parse.tree) for parse in named) == Counter(
            oracle.text(tree) for tree, _ in expected
        )
        assert math.exp(forest.value(INSIDE)) == pytest.approx(sum(weight for _, weight in expected))
        assert forest or forest.message
        assert bool(forest.causes()) == (len(expected) > 1)
        assert bool(forest.ambiguity()) == (len({parse.tree for parse in forest}) > 1) or grammar.meanings
        assert Parser(grammar, pruning=Beam(1000)).parse(words).count() == len(expected)
        for span in {span for tree, _ in expected[:1] for span in oracle.brackets(tree) if span[1] < span[2]}:
            having = sum(span in oracle.brackets(tree) for tree, _ in expected)
            assert Parser(grammar).parse(words, require=[(*span[1:], span[0])]).count() == having
            assert (
                Parser(grammar).parse(words, forbid=[(*span[1:], span[0])]).count() == len(expected) - having
            )


@seeds(60, quick=8)
def test_the_tools_agree_with_the_parser(seed):
    grammar = grammar_of(random_rules(seed))
    counts = {words: Parser(grammar).parse(words).count() for words in SENTENCES}
    assert [*map(tuple, generate(grammar, max_length=4))] == [words for words in SENTENCES if counts[words]]
    found = check_grammar(grammar, 4, deeper=False).ambiguities
    assert bool(found) == any(count > 1 for count in counts.values())
    again = Parser(Grammar.from_string(grammar.to_string()))
    assert {words: again.parse(words).count() for words in SENTENCES} == counts
    lattice = Lattice([(at, at + 1, word) for at in range(3) for word in oracle.WORDS])
    assert Parser(grammar).parse(lattice).count() == sum(n for words, n in counts.items() if len(words) == 3)


def test_the_random_grammars_test_something():
    """Many sentences have several parses, and many lose some to a clash."""
    pairs = [
        (Parser(grammar).parse(words).count(), Parser(grammar.backbone).parse(words).count())
        for grammar in (grammar_of(random_rules(seed)) for seed in range(15))
        for words in SENTENCES
    ]
    assert sum(1 < own < math.inf for own, _ in pairs) > 20
    assert sum(own == 0 < plain for own, plain in pairs) > 20
