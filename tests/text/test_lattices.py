"""Input that is not one row of words. A lattice's answers are those of its paths, each parsed as a sentence."""

import itertools
import math
import random
from collections import Counter

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    CoarseToFine,
    DeduceError,
    Earley,
    Grammar,
    Lattice,
    LeftCorner,
    Parser,
    load,
    read_lattices,
    semirings,
)
from tests import oracle
from tests.support import deduce, json_lines, seeds

FISH = Grammar.load("fish")
SEARCHES = [{"engine": "agenda"}, {"engine": "compiled"}, {"rules": Earley}, {"rules": LeftCorner}]
SEARCHES += [{"engine": engine, "pruning": Beam(999)} for engine in ("agenda", "compiled")]


def random_arcs(seed, words):
    generator = random.Random(seed)
    spans = [(0, 1), (1, 2), (2, 3), (3, 4)] + [sorted(generator.sample(range(5), 2)) for _ in range(4)]
    choices = [words] + [[*words, None]] * 7
    return [
        (*span, generator.choice(own if span[0] else words), generator.choice([0.2, 0.5, 1]))
        for span, own in zip(spans, choices)
    ]


def paths(arcs, node=0, last=4):
    if node == last:
        yield [], 1.0
    for start, end, word, weight in arcs:
        if start == node:
            yield from (([word] * bool(word) + rest, weight * w) for rest, w in paths(arcs, end, last))


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@seeds(40, quick=10)
def test_a_lattice_s_total_is_the_sum_over_its_paths(seed):
    grammar = Grammar.from_string(oracle.notation(oracle.random_grammar(seed)))
    arcs = random_arcs(seed, sorted({*grammar.lexicon.words(), *grammar.inline_words}) or ["a"])
    forests = [(Parser(grammar, engine="agenda").parse(words), weight) for words, weight in paths(arcs)]
    total = sum(weight * math.exp(forest.value(semirings.INSIDE)) for forest, weight in forests)
    for how in SEARCHES:
        assert math.exp(Parser(grammar, **how).parse(Lattice(arcs)).value(semirings.INSIDE)) == approx(
            total
        ), how


@seeds(25, quick=6)
def test_a_lattice_s_parses_are_those_of_its_paths(seed):
    arcs = list(
        {arc[:3]: arc for arc in random_arcs(seed, ["people", "fish", "tanks", "stoats"]) if arc[2]}.values()
    )
    arcs += [(start, start + 1, "with", 0.1) for start in range(4)]
    expected = sorted(
        (str(parse.tree), parse.logprob + math.log(weight))
        for words, weight in paths(arcs)
        for parse in Parser(FISH).parse(words)
    )
    uses = []
    for how in SEARCHES:
        forest = Parser(FISH, **how).parse(Lattice(arcs))
        found = sorted((str(parse.tree), parse.logprob) for parse in forest)
        assert ([tree for tree, _ in found], forest.count()) == (
            [tree for tree, _ in expected],
            len(expected),
        )
        assert [log for _, log in found] == approx([log for _, log in expected])
        uses.append(forest.expected_counts())
        assert uses[-1] == approx(uses[0])
    best = Parser(FISH, agenda=AStar()).parse(Lattice(arcs)).best()
    assert (best and best.logprob) == approx(max((log for _, log in expected), default=None))


@pytest.mark.parametrize(
    "how", [{"engine": "compiled"}, {"pruning": CoarseToFine(1e-9), "engine": "compiled"}]
)
def test_a_trained_grammar_tells_a_lattice_s_trees_apart_by_their_words(how):
    arcs = [
        (0, 1, "I", 1),
        (1, 2, "like", 1),
        (2, 4, "zorbs", 0.6),
        (2, 4, "blorbs", 0.4),
        (2, 3, "ice", 1),
        (3, 4, "cream", 1),
    ]
    parser = Parser(load("english"), **how)
    forest = parser.parse(Lattice(arcs))
    alone = {tuple(words): (parser.parse(words), math.log(weight)) for words, weight in paths(arcs)}
    total = math.log(sum(math.exp(f.value(semirings.INSIDE) + log) for f, log in alone.values()))
    readings = list(itertools.islice(forest.readings(), 8))
    assert len({parse.tree for parse in readings}) == 8 and len({tuple(p.tree.words()) for p in readings}) > 1
    for parse in readings:
        own, log = alone[tuple(parse.tree.words())]
        assert parse.share == approx(math.exp(own.logprob(parse.tree) + log - total), rel=1e-3)


@pytest.mark.parametrize("engine", ["agenda", "compiled"])
def test_a_word_may_have_several_tags(engine):
    parser = Parser(FISH, engine=engine)
    counts = [
        parser.parse(["fish", ("fish", tags), "tanks"]).count()
        for tags in ("N", "V", ["N", "V"], "N|V", None)
    ]
    assert counts[0] + counts[1] == counts[2] == counts[3] == counts[4] and all(counts)
    forest = parser.parse(Lattice([(0, 1, "people"), (1, 2, "fish", 0.25, "V"), (1, 2, "fish", 0.75, "N")]))
    weights = [math.exp(parser.parse(["people", ("fish", tag)]).value(semirings.INSIDE)) for tag in "VN"]
    assert math.exp(forest.value(semirings.INSIDE)) == approx(0.25 * weights[0] + 0.75 * weights[1])


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ([(0, 1, "a"), (1, 2, "b"), (2, 1, "c")], "cycle through 1, 2"),
        ([(0, 0, "a")], "cycle"),
        ([], "at least one arc"),
        ([(0, 1, None), (0, 1, "a")], "path without any word"),
        ([(0, 1, "a", -1)], "finite weight"),
        (["abc"], "an arc is"),
    ],
)
def test_bad_lattices(arcs, message):
    with pytest.raises(DeduceError, match=message):
        Lattice(arcs)


def test_lattice_files(tmp_path):
    path = tmp_path / "heard.lattice"
    path.write_text(
        "# two\ns m people 0.5\ns m stoats 0.5\nm e fish V\ne f tanks\ne 0.5\nf\n\n\n0 1 <eps>\n1 2 stoats\n1 2 voles\n"
    )
    first, second = json_lines("parse", "fish", "--input", path, "--all")
    assert Counter(p["tree"].count("tanks") for p in first["parses"]) == {0: 1, 1: 1}
    assert (second["line"], second["status"], "'voles'" in second["message"]) == (10, "unknown-word", True)
    assert [len(lattice) for lattice in read_lattices(path)] == [3, 1]
    assert "needs a plain grammar" in deduce("parse", "english-latent", "--input", path).stderr
    looped = deduce("count", "fish", "--input-format", "lattice", stdin="0 1 fish\n\n0 1 a\n1 0 b\n")
    assert (looped.stdout, "<stdin>:3: the lattice has a cycle" in looped.stderr) == ("1\n", True)


@pytest.mark.parametrize("engine", ["agenda", "compiled"])
def test_letters_are_cut_into_words_in_every_way(engine):
    parser = Parser(Grammar.from_string("S -> W+\nW -> 'a' | 'aa' | /b+/"), characters=True, engine=engine)
    assert parser.parse("a" * 80).count() == 37889062373143906  # a Fibonacci number
    assert parser.parse("b" * 10).count() == 2**9
    assert parser.parse("aa aa").count() == 4
    assert sorted(str(parse.tree) for parse in parser.parse("bb")) == ["(S (W b) (W b))", "(S (W bb))"]
    assert "'c'" in parser.parse("aac").message


def test_fasta_and_the_hint(tmp_path):
    (tmp_path / "g").write_text("S -> 'g' S 'c' | 'a' 'a'")
    (tmp_path / "s.fa").write_text(">one hairpin\nGGA\nACC\n\n;note\n>two\nga\n")
    one, two = json_lines("count", "g", "-i", "s.fa", "--lowercase", cwd=tmp_path)
    assert (one["name"], one["count"], two["line"], two["count"]) == ("one hairpin", "1", 6, "0")
    assert deduce("count", "g", "--characters", stdin=">x\ngaac\n", cwd=tmp_path).stdout == "1\n"
    assert "--characters" in deduce("count", "g", "gaac", cwd=tmp_path).stderr
    assert "--characters" not in deduce("count", "g", "gaa", cwd=tmp_path).stderr


def test_ends_may_have_weights_and_a_node_out_of_reach_is_named():
    def total(*arguments):
        return math.exp(Parser(FISH).parse(Lattice(*arguments)).value(semirings.INSIDE))

    one = total([(0, 1, "fish")])
    assert (
        total([(0, 1, "fish")], {1: 0.5}) == approx(one / 2) == total([(0, 1, "fish"), (1, 2, "<eps>", 0.5)])
    )
    with pytest.warns(match="none reaches 0"):
        assert total([(1, 2, "fish"), (0, 1, "people")]) == one


@pytest.mark.parametrize("order", [1, -1])
def test_minimum_risk_takes_the_likelier_word(order):
    lattice = Lattice([(0, 1, "fish", 0.001), (0, 1, "tanks", 0.999)][::order])
    assert Parser(FISH).parse(lattice).mbr().tree.words() == ["tanks"]


def test_a_run_over_lattices_can_be_resumed(tmp_path):
    arguments = ["count", "fish", "-i", "a.lattice", "-o", "out", "--resume"]
    for text in ("0 1 fish\n", "0 1 fish\n\n0 1 people\n1 2 fish\n"):
        (tmp_path / "a.lattice").write_text(text)
        assert deduce(*arguments, cwd=tmp_path).returncode == 0
    assert (tmp_path / "out").read_text() == "1\n2\n"
    assert "--input-format lattice" in deduce("count", "fish", stdin=text).stderr


def test_a_span_inside_a_word_cannot_be_required():
    lattice = "0 1 people\n1 2 fish\n2 3 tanks\n1 3 fish"
    arguments = "parse", "fish", "--input-format", "lattice", "--require", "PP:2-3", "--all"
    assert deduce(*arguments, stdin=lattice).stdout == "(())\n"


def test_other_words_are_another_reading_and_a_long_word_has_a_tag():
    grammar = Grammar.from_string("S -> N V\nN -> 'owls'\nV -> 'hoot' | 'hunt'")
    forest = Parser(grammar).parse(Lattice([(0, 1, "owls"), (1, 2, "hoot", 0.6), (1, 2, "hunt", 0.4)]))
    assert [parse.share for parse in forest.readings("phrases")] == approx([0.6, 0.4])
    tags = Parser(Grammar.from_string("S -> N | V\nN -> 'ab'\nV -> 'ab'"), characters=True)
    assert tags.parse("ab").count_readings("phrases") == (1, True)
