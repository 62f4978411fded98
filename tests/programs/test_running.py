"""The bundled programs, facts from the caller, proofs, constraints, limits and the command line."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

from deduce import (
    Beam,
    BestFirst,
    DeduceError,
    DeduceWarning,
    Earley,
    Grammar,
    Lattice,
    LeftCorner,
    LimitError,
    Parser,
    ParseTimeout,
    Program,
    Term,
    prove,
    time_limit,
)
from deduce.backends.joins import kernels
from deduce.semirings import INSIDE
from tests import oracle
from tests.programs.python_eisner import Eisner
from tests.programs.test_notation import COPY
from tests.support import DATA, ENGINES, atis_sentences, deduce, json_lines, seeds

engines = pytest.mark.parametrize("engine", ENGINES)
EISNER = Program.load("eisner")
# Constituents that overlap: a head with its dependents on one side, and an arc with what lies under it.
HALVES = Program.from_string("""
    ["L", i, j] <- word(_, i, j)
    ["R", i, j] <- {word(_, i, j)}
    ["to R", i, k] <- ["R", i, j], ["L", j, k]
    ["to L", i, k] <- ["R", i, j], ["L", j, k]
    ["R", i, k] <- ["to R", i, j + 1], ["R", j, k]
    ["L", i, k] <- ["L", i, j + 1], ["to L", j, k]
    goal <- ["L", 0, j + 1], ["R", j, n], length(n)
""")


def projective_trees(length):
    """Each tree as its heads. The root is its own."""
    for heads in itertools.product(range(length), repeat=length):
        roots = [word for word in range(length) if heads[word] == word]
        tops = list(heads)
        for _ in range(length):
            tops = [heads[top] for top in tops]
        arcs = [sorted((-1 if head == word else head, word)) for word, head in enumerate(heads)]
        if (
            len(roots) == 1
            and set(tops) == set(roots)
            and not any(a < c < b < d for a, b in arcs for c, d in arcs)
        ):
            yield heads


@engines
def test_closed_forms(engine):
    assert [EISNER.prove("w " * n, engine=engine).count() for n in range(1, 6)] == [1, 2, 7, 30, 143]
    one_symbol = {
        "start": "X",
        "straight": [tuple("XXX")],
        "inverted": [tuple("XXX")],
        "translation": [tuple("Xab")],
    }
    for n in range(1, 5):  # bracketings, each node straight or inverted
        forest = Program.load("itg").prove("a " * n + "| " + "b " * n, engine=engine, **one_symbol)
        assert forest.count() == math.comb(2 * n - 2, n - 1) // n * 2 ** (n - 1)
    lcfrs = Parser(Program.load("lcfrs"), engine=engine)
    sentences = ["Jan Piet Marie zag helpen zwemmen", "Jan de kinderen schwimmen sah", "Jan Piet zwemmen zag"]
    assert [lcfrs.parse(sentence).count() for sentence in sentences] == [1, 1, 0]


def test_a_count_of_many_digits_is_exact():
    assert EISNER.prove(length=120, engine="compiled").count() == math.comb(3 * 120 - 2, 119) // 120


@engines
def test_the_hidden_markov_model_is_the_forward_algorithm(engine):
    generator = np.random.default_rng(0)
    initial, transition, emission = generator.random(3), generator.random((3, 3)), generator.random((3, 2))
    by_word = {(tag, "ab"[word]): math.log(p) for (tag, word), p in np.ndenumerate(emission)}
    forward = initial * emission[:, 0] @ transition * emission[:, 1] @ transition * emission[:, 0]
    facts = {"initial": np.log(initial), "transition": np.log(transition), "emission": by_word}
    forest = Program.load("hmm").prove("a b a", engine=engine, **facts)
    assert forest.value(INSIDE) == approx(math.log(forward.sum()))
    assert [forest.posteriors()[str(tag), 2, 3] for tag in range(3)] == approx(forward / forward.sum())
    tagged = Parser(Program.load("hmm").given(**facts), engine=engine).parse("a b a", tags={2: "1"})
    assert (tagged.count(), tagged.best().tree.tags()[2]) == (9, "1")


@pytest.mark.corpus
@pytest.mark.slow
@pytest.mark.parametrize("rules", ["cky", "earley", "left-corner", Earley, LeftCorner])
def test_the_published_atis_counts(rules):
    rules = Program.load(rules) if isinstance(rules, str) else rules
    parser = Parser(Grammar.load(DATA / "atis/atis.cfg"), rules=rules, engine="compiled")
    counts, sentences = zip(*atis_sentences())
    assert tuple(parser.parse(sentence).count() for sentence in sentences) == counts


@engines
@pytest.mark.parametrize("rules", [Earley, LeftCorner])
def test_the_classes_have_their_own_items_and_steps_when_compiled(rules, engine):
    grammar = Grammar.from_string("S -> A S 'b' [0.5] | A [0.25] | S S [0.1]\nA -> 'a' [0.9] | [0.1]")
    own, compiled = (Parser(grammar, rules=rules, engine=e).parse("a a b") for e in ("agenda", engine))
    assert (compiled.size(), compiled.stats) == (own.size(), own.stats)
    assert compiled.inside() == approx(own.inside())
    assert compiled.best().rules == own.best().rules


@engines
def test_marginals_come_in_the_form_that_was_given(engine):
    scores = np.random.default_rng(1).normal(size=(4, 4))
    scores[0, 2] = -math.inf
    expected = np.zeros((4, 4))
    for heads in projective_trees(4):
        expected[heads, range(4)] += math.exp(scores[heads, range(4)].sum())
    forest = EISNER.prove("a b c d", arc=scores, engine=engine)
    assert forest.value(INSIDE) == approx(math.log(expected[:, 0].sum()))
    expected /= expected[:, 0].sum()
    assert forest.marginals("arc") == approx(expected)
    as_dict = EISNER.prove(length=4, arc=dict(np.ndenumerate(scores)), engine=engine)
    assert as_dict.marginals("arc") == approx(dict(np.ndenumerate(expected)))
    chain = EISNER.prove(length=2, arc=[(0, 0), (0, 1), (1, 0)], engine=engine)
    assert chain.marginals("arc") == approx({(0, 0): 1, (0, 1): 1, (1, 0): 0})
    assert chain.marginals("to_right") == approx({(0, 1): 1})
    assert not EISNER.prove(length=4, arc=np.full((4, 4), -math.inf), engine=engine).marginals("arc").any()


def test_nothing_underflows():
    scores = np.random.default_rng(2).normal(size=(30, 30)) * 3000 - 10**5
    np.fill_diagonal(scores, 0.0)
    forest, plain = EISNER.prove(length=30, arc=scores, engine="compiled"), prove(Eisner(30, scores.item))
    assert forest.value(INSIDE) == approx(plain.value(INSIDE), rel=1e-12)
    assert forest.marginals("arc").sum(0) == approx(np.ones(30))
    assert all(map(math.isfinite, forest.outside().values()))


def test_a_length_from_the_arrays_is_announced():
    with pytest.warns(DeduceWarning, match="length=4"):
        assert EISNER.prove(arc=np.zeros((4, 4))).count() == 30


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"arcs": []}, "has no kind arcs"),
        ({"arc": np.zeros(3)}, "needs as many axes"),
        ({"arc": np.full((2, 2), math.nan)}, r"arc\(0, 0\) has the log weight nan"),
        ({"arc": np.ones((2, 2), bool)}, "must hold log weights"),
        ({"arc": [(0, 1, 2)]}, "has 2 arguments in the program"),
        ({"arc": [[0.5, 0.1], [0.2, 0.3]]}, "whole numbers or strings"),
        ({"arc": {(0, 1): "much"}}, "must be a plain number"),
        ({"arc": 5}, "a list of tuples"),
    ],
)
def test_bad_facts(facts, cause):
    with pytest.raises(DeduceError, match=cause):
        EISNER.prove("a b", **facts)


@engines
def test_a_proof_as_a_tree_and_as_objects(engine):
    parse = Program.from_string(COPY).prove("a b a b", engine=engine).best()
    assert str(parse.tree) == "(goal (pair[0,2,2,4] (pair[0,1,2,3] a a) b b))"
    step = parse.derivation.children[0]
    assert (step.item, step.inference, len(step.children)) == (Term("pair", (0, 2, 2, 4)), "line 3", 3)


@engines
def test_words_between_constituents_are_leaves_and_a_tree_is_listed_once(engine):
    program = Program.from_string("""
        ["S", i, l] <- word("b", k, l), ["S", j, k], {word("a", i, j)}
        ["S", i, j] <- word("c", i, j) [0.25]
        ["S", i, j] <- {word("c", i, j)} [0.5]
        goal <- ["S", 0, n], length(n)
    """)
    forest = program.prove("a a c b b", engine=engine)
    [parse] = forest.readings()
    assert (str(parse.tree), parse.share, forest.count()) == ("(S a (S a (S c) b) b)", approx(1), 2)
    assert forest.logprob(parse.tree) == approx(math.log(0.75))


@engines
def test_a_lattice(engine):
    heard = Lattice([(0, 1, "time", 0.5), (1, 2, "flies", 0.2), (0, 2, "fast", 0.1)])
    trees = {
        str(parse.tree): math.exp(parse.logprob) for parse in Program.load("hmm").prove(heard, engine=engine)
    }
    assert trees["(goal (N time) (V flies))"] == approx(0.5 * 0.2 * 0.7 * 0.6 * 0.7 * 0.6)
    assert trees["(goal (V fast))"] == approx(0.1 * 0.3 * 0.2)


@engines
@seeds(30, quick=4)
def test_constraints_where_constituents_overlap(seed, engine):
    generator, parser = random.Random(seed), Parser(HALVES, engine=engine)
    proofs = [
        {step.item for step in parse.derivation.steps()} for parse in parser.parse("a b c d").sample(2000, 0)
    ]
    proofs = set(map(frozenset, proofs))
    assert len(proofs) == 30
    spans = sorted({(item[1], item[2], item[0]) for proof in proofs for item in proof if len(item) == 3})
    require, forbid = (
        generator.sample(spans, generator.randint(1, 3)),
        generator.sample(spans, generator.randint(0, 1)),
    )
    fitting = [
        proof
        for proof in proofs
        if all((label, i, j) in proof for i, j, label in require)
        and not any((label, i, j) in proof for i, j, label in forbid)
    ]
    assert parser.parse("a b c d", require=require, forbid=forbid).count() == len(fitting)


@engines
def test_beams_and_agendas(engine):
    hmm = Program.load("hmm")
    whole = hmm.prove("time flies fast", engine=engine)
    assert hmm.prove("time flies fast", engine=engine, pruning=Beam(9)).count() == whole.count()
    greedy = Parser(hmm, engine=engine, pruning=Beam(1))
    assert [parse.tree.tags() for parse in greedy.parse("time flies fast")] == [["N", "V", "ADV"]]
    assert (greedy.parse("fast flies").status, greedy.explain("fast flies").symbol) == ("pruned", "N")
    assert hmm.prove("time flies fast", agenda=BestFirst()).best() == whole.best()


@engines
def test_a_program_that_never_ends_meets_the_limits(engine):
    endless = Program.from_string("count(0)\ncount(i + 1) <- count(i)\ngoal <- count(-1)")
    with pytest.raises(LimitError, match="memory limit of 20 MB"):
        Parser(endless, engine=engine, max_memory=20).parse("")
    with pytest.raises(ParseTimeout), time_limit(0.05):
        Parser(endless, engine=engine).parse("")


@pytest.mark.parametrize("step", [2**20, 2**27, 2**31, 2**32, 2**64])
def test_large_numbers_never_wrap(step):
    text = f"p(0, 0)\np(i + {step}, n + 1) <- p(i, n), n < 40\ngoal <- p(i, n), p(i, m)"
    assert Program.from_string(text).prove(engine="compiled").count() == 41


def test_items_with_one_code_stay_apart():
    """The codes of eight columns overflow, and those of two lie beyond their radix."""
    generator = random.Random(0)
    wide = {tuple(generator.randrange(-(10**6), 10**6) for _ in range(8)) for _ in range(2000)}
    pairs = {(i * 65533, j) for i in range(-40, 40) for j in range(-40, 40)}
    program = Program.from_string(
        "p(a, b, c, d, e, f, g, h) <- wide(h, g, f, e, d, c, b, a)\nq(j, i) <- pair(i, j)\n"
        "r(i, j) <- q(j, i), pair(i, j)\ngoal <- p(_, _, _, _, _, _, _, _), r(_, _)"
    )
    forest = program.prove(wide=wide, pair=pairs, engine="compiled")
    assert (forest.count(), forest.stats.popped) == (
        len(wide) * len(pairs),
        2 * len(wide) + 3 * len(pairs) + 1,
    )


def test_a_rule_of_many_premises_is_never_multiplied_out():
    chain = ", ".join(f"part(p{at}, p{at + 1})" for at in range(9))
    program = Program.from_string(
        f"part(i, j) <- {{word(_, i, _)}}, {{word(_, _, j)}}, i < j\ngoal <- {chain}, p0 = 0, length(p9)"
    )
    forest = program.prove("w " * 60, engine="compiled")
    assert forest.count() == math.comb(59, 8)
    assert len({parse.tree for parse in [*itertools.islice(forest, 3), *forest.sample(2, seed=0)]}) == 5


def test_a_new_program_compiles_nothing():
    EISNER.prove("a b", engine="compiled").count()
    versions = len(kernels.join.overloads)
    assert Program.from_string(COPY).prove("a a", engine="compiled").count() == 1
    assert len(kernels.join.overloads) == versions == 1


def test_the_command_line(saved, tmp_path):
    copy = saved(COPY, "copy.rules")
    assert deduce("count", copy, "--jobs", 2, stdin="a b a b\na b\n").stdout == "1\n0\n"
    assert "pair(0, 2, 2, 4)\t1\n" in deduce("posteriors", copy, "a b a b").stdout
    [line] = json_lines("chart", copy, "a b a b", "--semiring", "counting")
    assert {entry["symbol"] for entry in line["chart"]} == {
        "goal",
        "pair(0, 1, 2, 3)",
        "pair(1, 2, 3, 4)",
        "pair(0, 2, 2, 4)",
    }
    assert "pair(0, 1, 2, 3)" in deduce("chart", copy, "a b a b", "--format", "svg").stdout
    assert "1. goal\n" in deduce("ambiguity", "eisner", "a b").stdout
    assert "time n⁴ and space n⁴" in deduce("check", copy).stdout
    assert deduce("export", copy).stdout == COPY
    assert "needs a grammar" in deduce("generate", copy).stderr
    sentence = "people fish tanks with rods"
    for command in (
        ["parse", "--all"],
        ["posteriors"],
        ["ambiguity"],
        ["chart"],
        ["score", "--semiring", "entropy"],
    ):
        assert (
            deduce(*command, "fish", sentence, "--rules", "cky.rules").stdout
            == deduce(*command, "fish", sentence).stdout
        )
    rows = json_lines("sweep", "hmm", "-i", saved("fast flies", "in.txt"), "--beam", "1,3")
    assert [row["search_errors"] for row in sorted(rows, key=lambda row: row["setting"])] == [1, 0, 0]


def test_a_grammars_program_is_an_input_that_no_output_overwrites(saved):
    rules = saved(text := str(Program.load("cky")), "my.rules")
    assert deduce("count", "fish", "people fish", "--rules", rules, "-o", rules).returncode == 2
    assert rules.read_text("utf-8") == text


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@seeds(60, quick=8)
@pytest.mark.parametrize("rules", [Earley, LeftCorner])
def test_the_classes_break_ties_alike_in_both_engines(rules, seed, monkeypatch):
    if seed % 4 == 3:
        monkeypatch.setattr("deduce.rules.lookahead.LEAST_RULES", 0)
    drawn = [rule for rule in oracle.random_grammar(seed, (0.125,)) if rule[1] or seed % 2]
    drawn += [("E", (), 0.125)] if seed % 4 == 3 else []
    grammar = Grammar.from_string(oracle.notation(drawn) + "\nS -> S S [0.125] | 'x' 'x' [0.125]")
    for words in oracle.sentences(4):
        agenda, compiled = (
            (
                forest.best(),
                [*itertools.islice(forest, 20)],
                forest.cycle(),
                [*forest.sample(5, 0)] if forest.count() < math.inf else [],
            )
            for forest in (Parser(grammar, rules=rules, engine=engine).parse(words) for engine in ENGINES)
        )
        assert compiled == agenda


@engines
@pytest.mark.parametrize(
    ("text", "facts", "count", "weight"),
    [
        ("a(1)\nb(1)\nc(1)\nd(1) [0.5]\ngoal <- {a(x)}, {b(x)}, c(x), d(x)", {}, 1, 0.5),
        (f'c(0, "a")\nc(0, 0)\nc(i + 1, x + {2**27}) <- c(i, x), i < 8\ngoal <- c(8, "a")', {}, 0, 0),
        ("x(i) <- y(i)\ngoal <- x(_)", {"x": [1, 2], "y": [1]}, 2, 1),
    ],
    ids=["side conditions that join first", "a number among strings", "facts that are not needed"],
)
def test_corners(text, facts, count, weight, engine):
    forest = Program.from_string(text).prove(engine=engine, **facts)
    assert (forest.count(), math.exp(forest.best().logprob) if forest else 0) == approx((count, weight))


def test_a_large_input_does_not_count_against_the_next():
    EISNER.prove(length=150, engine="compiled")
    assert Parser(EISNER.given(), engine="compiled", max_memory=2).parse("a b c").count() == 7


def test_what_may_be_a_slip_is_said():
    for question, cause in (
        (lambda: EISNER.prove(Lattice([(0, 2, "a"), (0, 1, "b"), (1, 2, "c")])), "one position wide"),
        (lambda: EISNER.prove("a b c", arc=np.zeros((2, 2))), "too small"),
        (lambda: EISNER.prove("a b", arc=np.array([(0, 0), (0, 1)])), "read as log weights"),
        (lambda: Parser(Grammar.load("fish"), rules=EISNER), "the grammar has no effect"),
    ):
        with pytest.warns(DeduceWarning, match=cause):
            question()
    with pytest.raises(DeduceError, match="length is 2"):
        EISNER.prove("a b c", length=2)


def test_looking_ahead_tells_strings_apart_where_positions_stand(monkeypatch):
    monkeypatch.setattr("deduce.rules.lookahead.LEAST_RULES", 0)
    program = Program.from_string("""
        at(j) <- scanned(_, _, j)
        at("begin")
        mark(n) <- at(n), length(n)
        mark("end") <- at("begin"), length(_)
        goal <- mark("end"), start(_)
    """)
    assert (
        Parser(Grammar.from_string("S -> 'a' 'a'"), rules=program, engine="compiled").parse("a a").count()
        == 1
    )


@engines
def test_a_program_that_proves_more_than_cky_is_said_to_be_pruned(engine):
    swapping = Program.from_string(
        f"{Program.load('cky')}\n[A, i, k] <- [C, i, j], [B, j, k], binary(A, B, C)"
    )
    grammar = Grammar.from_string("S -> NP VP\nVP -> V N\nNP -> 'we'\nV -> 'eat'\nN -> 'fish'")
    parser = Parser(grammar, rules=swapping, pruning=Beam(1000), engine=engine)
    assert parser.parse("we fish eat").status == "pruned"
    assert (parser.explain("we fish eat").symbol, parser.parse("we we").status) == ("VP", "no-parse")


@engines
def test_more_corners(engine):
    lengthless = Program.from_string("p(j) <- word(_, 0, j)\ngoal <- p(1)")
    assert lengthless.prove(length=3, engine=engine).count() == 1
    assert lengthless.log_partition(length=[], engine=engine).tolist() == []
    replaced = Program.from_string("p(i) <- a(i)\ngoal <- p(0)").prove(p=[0], a=[0], engine=engine)
    assert replaced.marginals("a") == {0: 0}
    with pytest.raises(DeduceError, match="write it in quotes"):
        Program.from_string('[1, i, j] <- word(_, i, j)\ngoal <- ["1", 0, 1]').prove("1", engine=engine)


def test_a_program_with_no_words_is_drawn_and_a_misspelt_kind_is_found(saved, tmp_path):
    path = saved('at("a")\nroad("a", "b")\nat(y) <- at(x), road(x, y)\ngoal <- at("b")', "paths.rules")
    assert "at(b)" in deduce("chart", path, "", "--format", "svg").stdout
    assert deduce("chart", path, "", "--html", tmp_path / "steps.html").returncode == 0
    assert "did you mean word?" in Program.from_string("goal <- wrod(_, _, _)").check().problems[0].message
