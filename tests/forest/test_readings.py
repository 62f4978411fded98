"""Readings and their shares, against the oracle's full list of trees."""

import itertools
import json
import math
import pickle
import weakref
from collections import defaultdict

import pytest
from pytest import approx

from deduce import Beam, DeduceError, DeduceWarning, Earley, Grammar, Parser, Tree, load
from deduce.limits import no_collection
from deduce.semirings import INSIDE
from tests import oracle
from tests.programs.searches import BACKWARDS
from tests.support import ENGINES, deduce, json_lines, on_a_terminal, posix, seeds, shell

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
SEARCHES = [
    {"engine": "agenda"},
    {"engine": "compiled"},
    {"rules": Earley},
    {"engine": "compiled", "pruning": Beam(99)},
    {"engine": "compiled", "rules": BACKWARDS},
]
each_kind = pytest.mark.parametrize("distinct", ["trees", "phrases", "brackets"])
FISH = "fish people fish tanks with rods"


def shown(tree, labels):
    """The nodes that an oracle's tree leaves, when its symbols show under these labels."""
    if isinstance(tree, str):
        return [tree]
    children, label = (
        [node for child in tree[1] for node in shown(child, labels)],
        labels.get(tree[0], tree[0]),
    )
    return children if label is None else [(label, tuple(children))]


def reading(tree, distinct):
    if distinct == "brackets":
        return frozenset((i, j) for _, i, j in oracle.brackets(tree) if j - i > 1)
    if isinstance(tree, str):
        return tree
    is_tag = len(tree[1]) == 1 and isinstance(tree[1][0], str)
    return None if is_tag and distinct == "phrases" else tree[0], tuple(reading(c, distinct) for c in tree[1])


def as_tuples(tree):
    return tree.fold(lambda node, children: (node.label, tuple(children)))


def cases(seed, longest=4):
    """As in a trained grammar, B may show as A, and C not at all."""
    rules = oracle.random_grammar(seed) + [
        ("A", ("A", "B"), 0.15),
        ("B", ("x",), 0.3),
        ("S", ("B", "S"), 0.07),
    ]
    grammar = Grammar.from_string(oracle.notation({rule[:2]: rule for rule in rules}.values()))
    rules = list({rule[:2]: rule for rule in rules}.values())
    grammar.labels = [{}, {"B": "A"}, {"B": "A", "C": None}][seed % 3]
    for words in oracle.sentences(longest)[seed % 2 :: 2]:
        truth = oracle.Oracle(rules, words)
        if truth.goal in truth.ways:
            yield grammar, words, truth


def grouped(grammar, trees, distinct):
    groups = defaultdict(list)
    for tree, weight in trees:
        groups[reading(shown(tree, grammar.labels)[0], distinct)].append(weight)
    return groups


@each_kind
@seeds(45, quick=6)
def test_each_reading_once_with_the_sum_of_its_trees(seed, distinct):
    for grammar, words, truth in cases(seed):
        if truth.infinite or len(trees := truth.trees()) > 400:
            continue
        groups, total = grouped(grammar, trees, distinct), sum(weight for _, weight in trees)
        shares = {key: sum(weights) / total for key, weights in groups.items()}
        for search in SEARCHES:
            forest = Parser(grammar, **search).parse(words)
            parses = list(forest.readings(distinct))
            keys = [reading(as_tuples(parse.tree), distinct) for parse in parses]
            assert len(keys) == len(groups) and parses[0] == forest.best()
            assert dict(zip(keys, (parse.share for parse in parses))) == approx(shares)
            assert sum(parse.share for parse in parses) == approx(1)
            assert [math.exp(parse.logprob) for parse in parses] == approx([max(groups[key]) for key in keys])
            likely, complete = forest.likely(0.0513, distinct)
            assert complete
            assert [p.share for p in likely] == approx(
                sorted((s for s in shares.values() if s >= 0.0513), reverse=True)
            )
            if distinct != "trees":
                assert forest.count_readings(distinct) == (len(groups), True)


@each_kind
@seeds(45, quick=6)
def test_shares_sum_through_cycles(seed, distinct):
    for grammar, words, truth in cases(seed, 2):
        if not (truth.infinite and (total := truth.inside())):
            continue
        trees = truth.trees(total * 1e-5)
        groups, missing = grouped(grammar, trees, distinct), 1 - sum(weight for _, weight in trees) / total
        for engine in ENGINES:
            forest = Parser(grammar, engine=engine).parse(words)
            for parse in itertools.islice(forest.readings(distinct), 4):
                least = sum(groups[reading(as_tuples(parse.tree), distinct)]) / total
                assert least - 1e-9 <= parse.share <= least + missing + 1e-9
            cycle = forest.cycle()
            for item, below in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                assert any(below in edge.antecedents for edge in forest.deduction.parses.edges(item))


@pytest.mark.parametrize("engine", ENGINES)
def test_infinitely_many_trees_have_finitely_many_bracketings(engine):
    forest = Parser(Grammar.from_string("S -> S S | T | 'a' |\nT -> S"), engine=engine).parse("a a a a a")
    assert [parse.share for parse in forest.readings("brackets")] == [None] * 14
    with pytest.raises(DeduceError, match="diverge"):
        forest.likely(0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_few_readings_among_very_many_tied_trees(engine):
    forest = Parser(Grammar.from_string("S -> T S | T\nT -> A | B\nA -> 'a'\nB -> 'a'"), engine=engine).parse(
        "a " * 60
    )
    assert (forest.count(), [parse.share for parse in forest.readings("phrases")]) == (2**60, [approx(1)])
    catalan = Parser(Grammar.load("catalan"), engine=engine).parse("a " * 25)
    assert len({parse.tree for parse in itertools.islice(catalan.readings("brackets"), 30)}) == 30


def test_readings_that_weigh_nothing_come_last():
    forest = Parser(
        Grammar.from_string("S -> A 'a' [1] | 'a' A [0] | 'a' B [0]\nA -> 'a' 'a' [1]\nB -> 'a' 'a' [1]")
    )
    assert [parse.share for parse in forest.parse("a a a").readings("brackets")] == [1, 0]


@pytest.mark.slow
@each_kind
def test_a_cut_forest_gives_the_same_likely_readings(distinct, monkeypatch):
    def likely():
        return Parser(Grammar.load("english")).parse("Fruit flies like a banana").likely(0.01, distinct)

    monkeypatch.setattr("deduce.forest.readings.MOST_HYPEREDGES", 10**9)
    whole = likely()
    monkeypatch.setattr("deduce.forest.readings.MOST_HYPEREDGES", 0)
    assert likely() == whole and whole.complete and len(whole.parses) > 1
    assert [parse.share for parse in likely().parses] == approx([parse.share for parse in whole.parses])


def test_a_search_that_reaches_its_bound_says_so():
    forest = Parser(Grammar.load("catalan")).parse("a " * 12)
    with pytest.warns(DeduceWarning, match="there may be more"):
        assert forest.likely(0.01, "brackets") == ([], False)
    assert forest.likely(0.01) == ([], True)


def test_a_share_survives_pickling():
    parse = next(Parser(Grammar.load("fish")).parse("people fish").readings())
    assert pickle.loads(pickle.dumps(parse)).share == approx(0.0189 / (0.0189 + 0.0007))


def test_the_command_line():
    [everything] = json_lines("parse", "fish", FISH, "--all")
    weights = [math.exp(parse["logprob"]) for parse in everything["parses"]]
    assert [parse["share"] for parse in everything["parses"]] == approx([w / sum(weights) for w in weights])
    likely = [parse for parse in everything["parses"] if parse["share"] >= 0.02]
    [listed], [counted] = (
        json_lines(command, "fish", FISH, "--min-share", 0.02) for command in ("parse", "count")
    )
    assert (listed["parses"], counted["count"], counted["complete"]) == (likely, str(len(likely)), True)
    bracketings = {reading(as_tuples(Tree.from_string(p["tree"])), "brackets") for p in everything["parses"]}
    assert deduce("count", "fish", FISH, "--distinct", "brackets").stdout == f"{len(bracketings)}\n"
    assert deduce("parse", "fish", FISH, "--min-share", 1).stdout == "(())\n"
    assert json_lines("parse", "fish", FISH, "--agenda", "astar")[0]["parses"][0]["share"] is None


@pytest.mark.parametrize(
    "options", ["--min-share 0", "--min-share 5", "--distinct words", "--min-share .1 --sample 2"]
)
def test_bad_options(options):
    result = deduce("parse", "fish", FISH, *options.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_an_infinite_count_names_its_cycle(saved):
    grammar = saved("S -> A 'b'\nA -> B | 'a'\nB -> C\nC -> A")
    assert json_lines("count", grammar, "a b")[0]["cycle"] == ["A", "B", "C", "A"]
    result = deduce("count", grammar, stdin="a b\na b")
    assert (result.stdout, result.stderr.count("A -> B -> C -> A"), "--min-share" in result.stderr) == (
        "inf\ninf\n",
        1,
        False,
    )


@posix
def test_a_terminal_shows_shares_and_marks_what_differs():
    first, second = on_a_terminal("deduce parse elephant 'I shot an elephant in my pajamas' --all").split(
        "\n\n"
    )
    assert first.startswith("1. 50.0%") and second.startswith("2. 50.0%")
    assert ("*" in first, "*NP*" in second, "with [" in second, "without [" in second) == (
        False,
        True,
        True,
        True,
    )


def test_a_trained_model_s_count_points_to_min_share(tmp_path):
    deduce("train", "-o", tmp_path / "m", "--vertical", 1, stdin="(A (B (A (T a))))")
    result = deduce("count", tmp_path / "m", "a")
    assert (result.stdout, "A -> B -> A; --min-share" in result.stderr) == ("inf\n", True)
    assert "counts derivations" in deduce("count", "english", "Anna likes Tom.").stderr


@posix
def test_a_caveat_follows_its_line_of_json():
    line, note = shell(
        "deduce count catalan 'a a a a a a a a a a a a' --distinct brackets --json 2>&1"
    ).stdout.splitlines()[-2:]
    assert (json.loads(line)["complete"], "only up to 10,000" in note) == (False, True)


@pytest.mark.parametrize("name", ["fish", "english", "english-latent"])
def test_a_chart_is_freed_without_the_collector(name):
    """Corpus runs put off collecting, so a cycle of references would pile charts up."""
    parser = Parser(load(name), engine="compiled")

    def used_chart():
        forest = parser.parse(FISH)
        for distinct in ("trees", "brackets"):
            assert next(forest.readings(distinct)) == forest.best()
            list(itertools.islice(forest.readings(distinct), 3))
        return weakref.ref(forest.deduction.parses)

    used_chart()  # compiling leaves cycles of its own
    with no_collection():
        assert used_chart()() is None


@seeds(60, quick=8)
@pytest.mark.parametrize("capacity", [2**23, 60])
def test_the_kernel_for_bracketings_agrees_with_the_agenda(seed, capacity, monkeypatch):
    monkeypatch.setattr("deduce.backends.cky.derivations.bracketings.MOST_VALUES", capacity)
    more = [
        ("A", ("A", "B"), 0.15),
        ("B", ("x",), 0.3),
        ("S", ("B", "S"), 0.07),
        ("C", ("C",), 0.1),
        ("C", ("y",), 0.2),
    ]
    rules = {rule[:2]: rule for rule in oracle.random_grammar(seed, empties=False) + more}
    grammar = Grammar.from_string(oracle.notation(rules.values()))
    grammar.labels = [{}, {"C": None}, {"B": None, "C": None}][seed % 3]
    for words in oracle.sentences(5)[1 + seed % 3 :: 3]:
        agenda, compiled = (Parser(grammar, engine=engine).parse(words) for engine in ENGINES)
        assert compiled._graph.bracketings()
        shares = [[parse.share for parse in forest.readings("brackets")] for forest in (agenda, compiled)]
        assert shares[1] == approx(shares[0])


@seeds(60, quick=8)
def test_the_best_parse_is_the_same_from_the_chart_of_sums(seed):
    grammar = Grammar.from_string(
        oracle.notation(oracle.random_grammar(seed, [(0.05, 0.1, 0.25), (0.125,)][seed % 2]))
    )
    for words in oracle.sentences(5):
        forest = Parser(grammar, engine="compiled").parse(words)
        forest.value(INSIDE)
        assert forest.best() == Parser(grammar, engine="agenda").parse(words).best()


def test_no_shares():
    [with_shares], [without] = (
        json_lines("parse", "fish", FISH, "-k", 2, *more) for more in ([], ["--no-shares"])
    )
    assert without["parses"] == [{**parse, "share": None} for parse in with_shares["parses"]]
    assert with_shares["parses"][0]["share"] > 0
    assert "%" not in deduce("parse", "fish", FISH, "-k", 2, "--format", "drawn", "--no-shares").stdout
