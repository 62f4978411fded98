"""Lattices and letters, crossed at random with the other features. The oracle parses each path by itself."""

import itertools
import math
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    CoarseToFine,
    Earley,
    Grammar,
    Lattice,
    LeftCorner,
    Level,
    LimitError,
    Parser,
    Tree,
    reweight,
    semirings,
)
from tests import oracle
from tests.programs.searches import BY_PROGRAMS
from tests.support import ENGINES, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
SEARCHES = [{"engine": "agenda"}, {"engine": "compiled"}, {"rules": Earley}, {"rules": LeftCorner}]
SEARCHES += [{"engine": engine, "pruning": Beam(999)} for engine in ENGINES] + BY_PROGRAMS
SPELLINGS = [{"x": "a", "y": "aa"}, {"x": "ab", "y": "aba"}, {"x": "aa", "y": "aaa"}]


@pytest.fixture(autouse=True)
def _looking_ahead_for_odd_seeds(request, monkeypatch):
    if "seed" in request.fixturenames and request.getfixturevalue("seed") % 2:
        monkeypatch.setattr("deduce.rules.lookahead.LEAST_RULES", 0)


each_kind = pytest.mark.parametrize("kind", ["lattice", "letters"])


class Found(NamedTuple):
    """A parse by brute force."""

    tree: tuple
    weight: float
    nodes: tuple[int, ...]
    """Those of its path."""

    def brackets(self):
        return [(label, self.nodes[i], self.nodes[j]) for label, i, j in oracle.brackets(self.tree)]

    def has(self, span):
        return any((i, j) == span[:2] and span[2] in (None, label) for label, i, j in self.brackets())

    def reading(self, distinct):
        """Its path, and what is left of its tree."""

        def left(tree):
            if isinstance(tree, str):
                return tree
            is_tag = len(tree[1]) == 1 and isinstance(tree[1][0], str)
            return None if is_tag and distinct == "phrases" else tree[0], tuple(map(left, tree[1]))

        spans = frozenset((i, j) for _, i, j in oracle.brackets(self.tree) if j - i > 1)
        words = tuple(Tree.from_string(oracle.text(self.tree)).words())
        return self.nodes, words, spans if distinct == "brackets" else left(self.tree)

    def rules(self):
        waiting = [self.tree]
        for label, children in waiting:
            waiting += [child for child in children if not isinstance(child, str)]
            yield label, tuple(child if isinstance(child, str) else child[0] for child in children)


class Case(NamedTuple):
    rules: list
    given: str | Lattice
    length: int
    parses: list[Found]

    def parser(self, **options):
        return Parser(Grammar.from_string(oracle.notation(self.rules)), characters=True, **options)


def paths(arcs, node, last):
    if node == last:
        yield (), (node,), 1.0
    for start, end, word, weight in arcs:
        if start == node:
            yield from (((word, *w), (node, *n), weight * rest) for w, n, rest in paths(arcs, end, last))


def draw(generator, kind):
    rules, length = oracle.random_grammar(generator.randrange(10**6)), generator.randint(2, 5)
    if kind == "letters":
        spelling = generator.choice(SPELLINGS)
        rules = [(lhs, tuple(spelling.get(s, s) for s in rhs), w) for lhs, rhs, w in rules]
        given = "".join(generator.choices([*spelling.values()], k=3))[: length + 1]
        length = len(given)
        arcs = [
            (i, i + len(w), w, 1) for i in range(length) for w in spelling.values() if given.startswith(w, i)
        ]
    else:
        spans = [*itertools.pairwise(range(length + 1))]
        spans += [tuple(sorted(generator.sample(range(length + 1), 2))) for _ in range(4)]
        chosen = dict.fromkeys((*span, generator.choice(oracle.WORDS)) for span in spans)
        given = Lattice(arcs := [(*arc, generator.choice([0.2, 0.5, 1])) for arc in chosen])
    parses = []
    for words, nodes, weight in paths(arcs, 0, length):
        if (truth := oracle.Oracle(rules, words)).infinite:
            return None
        parses += [Found(tree, weight * own, nodes) for tree, own in truth.trees()]
    is_varied = len({parse.reading("brackets")[:2] for parse in parses}) > 1 or generator.random() < 0.05
    return Case(rules, given, length, parses) if parses and len(parses) < 200 and is_varied else None


def cases(seed, kind):
    generator = random.Random(seed)
    return generator, itertools.islice(filter(None, (draw(generator, kind) for _ in itertools.count())), 3)


def constrained(generator, case):
    """Some constraints, and the parses that meet them."""
    labels = (None, *sorted({lhs for lhs, _, _ in case.rules}))
    spans = [(*span, label) for span in itertools.combinations(range(case.length + 1), 2) for label in labels]
    present = [(i, j, label) for parse in case.parses for label, i, j in parse.brackets() if i < j]
    require = generator.choices(generator.choice([present, spans]), k=generator.choice([0, 1, 1, 2]))
    forbid = generator.choices(generator.choice([present, spans]), k=generator.choice([0, 0, 1]))
    kept = [p for p in case.parses if all(map(p.has, require)) and not any(map(p.has, forbid))]
    return {"require": require, "forbid": forbid}, kept


def listed(forest):
    return sorted((str(parse.tree), round(parse.logprob, 8)) for parse in forest)


def expected(parses):
    return sorted((oracle.text(parse.tree), round(math.log(parse.weight), 8)) for parse in parses)


@each_kind
@seeds(40, quick=4)
def test_constraints_keep_the_oracle_s_parses(seed, kind):
    generator, drawn = cases(seed, kind)
    for case, _ in itertools.product(drawn, range(3)):
        constraints, kept = constrained(generator, case)
        total, posteriors = sum(parse.weight for parse in kept), Counter()
        for parse in kept:
            for bracket in parse.brackets():
                posteriors[bracket] += parse.weight / total
        for search in SEARCHES:
            forest = case.parser(**search).parse(case.given, **constraints)
            assert (forest.count(), listed(forest)) == (len(kept), expected(kept))
            assert math.exp(forest.value(semirings.INSIDE)) == approx(total)
            assert forest.posteriors(1e-12) == approx({b: p for b, p in posteriors.items() if p >= 1e-12})
        if not constraints["require"]:
            best = case.parser(agenda=AStar()).parse(case.given, **constraints).best()
            assert (math.exp(best.logprob) if best else 0) == approx(max([0, *(p.weight for p in kept)]))


@each_kind
@seeds(20, quick=2)
def test_requiring_and_forbidding_a_span_part_the_parses_in_two(seed, kind):
    generator, drawn = cases(seed, kind)
    for case in drawn:
        parser = case.parser(engine=generator.choice(ENGINES))
        for span in itertools.combinations(range(case.length + 1), 2):
            halves = [parser.parse(case.given, **{how: [span]}) for how in ("require", "forbid")]
            assert sorted(listed(halves[0]) + listed(halves[1])) == expected(case.parses)


@each_kind
@pytest.mark.parametrize("distinct", ["trees", "phrases", "brackets"])
@seeds(30, quick=3)
def test_readings_group_the_oracle_s_parses(seed, kind, distinct):
    generator, drawn = cases(seed, kind)
    for case in drawn:
        constraints, kept = constrained(generator, case) if generator.random() < 0.3 else ({}, case.parses)
        groups = defaultdict(list)
        for parse in kept:
            groups[parse.reading(distinct)].append(parse.weight)
        total = sum(map(sum, groups.values()))
        shares = sorted((sum(weights) / total for weights in groups.values()), reverse=True)
        for search in SEARCHES[:3]:
            forest = case.parser(**search).parse(case.given, **constraints)
            readings = list(forest.readings(distinct))
            assert sorted((parse.share for parse in readings), reverse=True) == approx(shares)
            assert [math.exp(p.logprob) for p in readings] == approx(sorted(map(max, groups.values()))[::-1])
            assert forest.count_readings(distinct) == (len(groups), True)
            likely, complete = forest.likely(0.0513, distinct)
            assert ([p.share for p in likely], complete) == (approx([s for s in shares if s > 0.0513]), True)


@each_kind
@seeds(20, quick=2)
def test_real_pruning_keeps_true_parses_alike_in_both_engines(seed, kind):
    generator, drawn = cases(seed, kind)
    for case, pruning in itertools.product(
        drawn, [Beam(2), CoarseToFine(0.213, [Level({"B": "A", "C": "A"})])]
    ):
        constraints, kept = constrained(generator, case)
        agenda, compiled = (
            listed(case.parser(engine=engine, pruning=pruning).parse(case.given, **constraints))
            for engine in ENGINES
        )
        assert agenda == compiled and set(agenda) <= set(expected(kept))


def proper(case):
    """The same with each symbol's weights summing to one, as EM would first make them."""
    totals = Counter()
    for lhs, _, weight in case.rules:
        totals[lhs] += weight
    parses = [
        p._replace(weight=p.weight / math.prod(totals[lhs] for lhs, _ in p.rules())) for p in case.parses
    ]
    return case._replace(rules=[(lhs, rhs, w / totals[lhs]) for lhs, rhs, w in case.rules], parses=parses)


@each_kind
@seeds(20, quick=2)
def test_a_step_of_em_gives_the_oracle_s_relative_frequencies(seed, kind):
    generator, drawn = cases(seed, kind)
    for case in map(proper, drawn):
        counts, totals = Counter(), Counter()
        for parse in case.parses:
            for rule in parse.rules():
                counts[rule] += parse.weight
                totals[rule[0]] += parse.weight
        learnt = reweight(case.parser(engine=generator.choice(ENGINES)), [case.given], "em", 1)
        found = {(r.lhs, tuple(getattr(s, "text", s) for s in r.rhs)): r.weight for r in learnt.rules}
        assert {rule: found[rule] for rule in counts} == approx(
            {r: n / totals[r[0]] for r, n in counts.items()}
        )


@seeds(20, quick=2)
def test_a_gold_tree_competes_with_every_way_to_cut_its_letters(seed):
    generator, drawn = cases(seed, "letters")
    for case in drawn:
        gold, parser = generator.choice(case.parses), case.parser(engine=generator.choice(ENGINES))
        tree, total = Tree.from_string(oracle.text(gold.tree)), sum(parse.weight for parse in case.parses)
        assert math.exp(parser.parse(case.given).logprob(tree)) == approx(gold.weight)
        objectives = []
        for method in ("crf", "perceptron"):
            reweight(
                parser, [tree], method, 0, on_iteration=lambda done, to=objectives: to.append(done.objective)
            )
        assert objectives[0] == approx(math.log(gold.weight / total), abs=1e-9)
        best = sorted(parse.weight for parse in case.parses)[-2:]
        assert best[0] == approx(best[-1]) or objectives[1] == (gold.weight < best[-1])


@each_kind
@seeds(6, quick=1)
def test_a_limit_refuses_or_changes_nothing(seed, kind):
    _, drawn = cases(seed, kind)
    for case, engine in itertools.product(drawn, ENGINES):
        within = case.parser(engine=engine, max_length=case.length, max_memory=20)
        assert listed(within.parse(case.given)) == expected(case.parses)
        for limit in ({"max_length": case.length - 1}, {"max_memory": 0}):
            with pytest.raises(LimitError):
                case.parser(engine=engine, **limit).parse(case.given).count()
