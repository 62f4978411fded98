import json
import math
import signal
from collections import Counter

import numpy as np
import pytest
from pytest import approx

from deduce import DeduceError, DeduceWarning, Grammar, Lattice, Parser, Rule, Tree, load, reweight, train
from deduce.learning.reweighting import objectives
from deduce.learning.reweighting.counting import Task, Worker
from deduce.learning.reweighting.examples import example_of
from deduce.learning.reweighting.rule_index import RuleIndex
from deduce.semirings import INSIDE
from tests import oracle
from tests.learning.toy import cakes, toy_trees
from tests.support import ENGINES, deduce, json_lines, posix, seeds, start

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
engines = pytest.mark.parametrize("engine", ENGINES)
NETS = """
S -> NP VP [1]
VP -> V NP [0.6] | VP PP [0.4]
NP -> NP PP [0.2] | 'we' [0.3] | 'fish' [0.3] | 'nets' [0.2]
PP -> 'with' NP [1]
V -> 'catch' [1]
"""
SENTENCES = ["we catch fish with nets", "we catch fish"]
LOW = Tree.from_string("(S (NP we) (VP (V catch) (NP (NP fish) (PP with (NP nets)))))")


def weights(grammar):
    return {str(rule): rule.weight for rule in grammar.rules}


def history(*arguments, **options):
    seen = []
    reweight(*arguments, on_iteration=seen.append, **options)
    return seen


@engines
def test_one_step_of_em(engine):
    found = weights(reweight(Parser(Grammar.from_string(NETS), engine=engine), SENTENCES, iterations=1))
    assert [found[rule] for rule in ("VP -> V NP", "NP -> NP PP", "NP -> 'nets'")] == approx(
        [0.75, 0.0625, 0.1875]
    )


def test_a_prior_adds_counts_by_the_first_weights():
    found = weights(reweight(Grammar.from_string(NETS), ["we catch fish"], iterations=1, prior=10))
    assert (found["VP -> VP PP"], found["NP -> 'we'"], found["PP -> 'with' NP"]) == approx(
        (4 / 11, 4 / 12, 1)
    )


@engines
@seeds(40, quick=10)
def test_em_never_lowers_the_likelihood(seed, engine):
    rules = oracle.random_grammar(seed, weights=(0.05, 0.1, 0.25, 1))
    data = [
        words for words in oracle.sentences(3) if ("S", 0, len(words)) in oracle.Oracle(rules, words).ways
    ]
    if not data:
        rules, data = [*rules, ("S", ("y", "y", "x"), 0.1)], [("y", "y", "x")]
    parser = Parser(Grammar.from_string(oracle.notation(rules)), engine=engine)
    steps = history(parser, data, iterations=6, prior=seed % 3 // 2, random_start=seed % 4 == 1, seed=seed)
    assert all(later.objective >= earlier.objective - 1e-7 for earlier, later in zip(steps, steps[1:]))
    assert {step.training.sentences for step in steps} == {len(data)}
    learnt = [(r.lhs, tuple(str(s).strip("'") for s in r.rhs), r.weight) for r in steps[1].grammar.rules]
    expected = sum(math.log(oracle.Oracle(learnt, words).inside()) for words in data)
    assert steps[1].training.value == approx(expected, abs=1e-4)


@engines
def test_brackets_forbid_only_the_nodes_that_cross_them(engine):
    """The flat tree stays, though its binarisation has a symbol over the first two words."""
    grammar = Grammar.from_string("S -> A A A [0.25] | X A [0.25] | A X [0.5]\nX -> A A\nA -> 'a'")
    found = weights(
        reweight(Parser(grammar, engine=engine), [Tree("", ["a", Tree("", ["a", "a"])])], iterations=1)
    )
    assert [found[f"S -> {rhs}"] for rhs in ("A A A", "X A", "A X")] == approx([1 / 3, 0, 2 / 3])


def test_a_random_start_goes_by_its_seed():
    a, again, b = (
        weights(reweight(Grammar.from_string(NETS), SENTENCES, iterations=0, random_start=True, seed=seed))
        for seed in (1, 1, 2)
    )
    assert a == again != b
    assert a["VP -> V NP"] + a["VP -> VP PP"] == approx(1)


def gradient_cases():
    yield Grammar.from_string(NETS), [LOW]
    looping = "S -> S [0.2] | A S A [0.1] | 'x' [0.3] | S S [0.2]\nA -> [0.4] | 'x' [0.3] | A A [0.1]"
    yield Grammar.from_string(looping), [Tree.from_string("(S (S (A) (S x) (A (A x) (A))))")]
    yield (
        Grammar.from_string("S -> ('a' | X)+ 'b'?\nX -> 'a' | 'a' 'a'"),
        [Tree.from_string("(S a (X a a) b)")],
    )
    split = Grammar.from_string(
        "S -> H K [0.3] | K H [0.2] | T [0.5]\nH -> 'a' [1]\nK -> 'a' [1]\nT -> 'a' 'a' [1]\n%hidden H K"
    )
    yield split, [Tree.from_string("(S a a)")]
    yield train(cakes(), vertical=1, without=["all"]), cakes()[:2]


@engines
@pytest.mark.parametrize(("grammar", "trees"), list(gradient_cases()))
def test_the_gradient_of_the_crf_equals_finite_differences(grammar, trees, engine):
    parser, index = Parser(grammar, engine=engine), RuleIndex(grammar, [w for t in trees for w in t.words()])
    examples = [objectives.with_gold(index, parser, example_of(1, tree, parser)) for tree in trees]
    worker = Worker(objectives.WeightedParser(index, index.start, parser), objectives.conditional_likelihood)
    counted = worker(Task(index.start, examples, True))

    def objective(logweights):
        forests = [(tree, Parser(index.grammar(logweights)).parse(tree.words())) for tree in trees]
        return sum(math.log(share(forest, tree)) for tree, forest in forests)

    def share(forest, tree):
        rooted = Tree("ROOT", [tree]) if grammar.is_trained else tree
        return math.exp(forest.logprob(rooted) - forest.value(INSIDE))

    differences = [
        (objective(index.start + d) - objective(index.start - d)) / 2e-5
        for d in 1e-5 * np.eye(len(index.start))
    ]
    assert (counted.used, counted.objective) == (len(trees), approx(objective(index.start)))
    assert counted.observed - counted.expected == approx(differences, abs=1e-5)
    assert max(map(abs, differences)) > 0.01


def test_the_crf_nears_the_optimum_of_its_objective():
    """With two trees that differ in one rule each, that is where d = 2 * (1 - sigmoid(d - log 2)) / regularization."""
    learnt = reweight(Grammar.from_string(NETS), [LOW], "crf", 200, regularization=1)
    change = math.log(weights(learnt)["NP -> NP PP"] / weights(learnt)["VP -> VP PP"] * 2)
    assert change == approx(2 / (1 + math.exp(change) / 2), abs=1e-3)


ATTACHING = """
S -> NP VP
VP -> V NP | V NP TOOL
NP -> 'we' | 'fish' | NP PART
TOOL -> 'with' 'nets' [0.01] | 'with' 'fins' [0.99]
PART -> 'with' 'nets' [0.99] | 'with' 'fins' [0.01]
V -> 'catch'
"""
SEPARABLE = [
    "(S (NP we) (VP (V catch) (NP fish) (TOOL with nets)))",
    "(S (NP we) (VP (V catch) (NP (NP fish) (PART with fins))))",
]


@engines
@pytest.mark.parametrize("method", ["crf", "perceptron"])
def test_data_that_can_be_separated_is_fitted(method, engine):
    grammar, trees = Grammar.from_string(ATTACHING), [*map(Tree.from_string, SEPARABLE)]
    learnt = reweight(
        Parser(grammar, engine=engine),
        trees,
        method,
        60,
        **{"crf": {"regularization": 0.01, "rate": 1}}.get(method, {}),
    )
    assert [Parser(grammar).parse(tree.words()).best().tree == tree for tree in trees] == [False, False]
    assert [Parser(learnt).parse(tree.words()).best().tree for tree in trees] == trees


def test_the_perceptron_gives_the_mean_of_its_weights():
    """Steps of 0.3/√2 and 0.3/√3 each way overcome log 2, and in the last two iterations nothing changes."""
    learnt = weights(reweight(Grammar.from_string(NETS), [LOW], "perceptron", 4, rate=0.3))
    mean = 0.3 / math.sqrt(2) + 0.75 * 0.3 / math.sqrt(3)
    assert (learnt["NP -> NP PP"], learnt["VP -> VP PP"]) == approx(
        (0.2 * math.exp(mean), 0.4 * math.exp(-mean))
    )


@engines
@pytest.mark.parametrize("method", ["crf", "perceptron"])
@pytest.mark.parametrize("text", ["S -> S | 'a'", "S -> S E | 'a'\nE -> E E | "])
def test_cycles_stay_light_enough_to_sum(text, method, engine):
    deep = "(S (S (S (S a))))" if "E" not in text else "(S (S (S a) (E)) (E (E) (E)))"
    with pytest.warns(DeduceWarning, match="rules on cycles start with less"):
        learnt = reweight(
            Parser(Grammar.from_string(text), engine=engine), [Tree.from_string(deep)], method, 8, rate=3
        )
    assert 0 < Parser(learnt).parse("a").with_share(Parser(learnt).parse("a").best()).share < 1


@pytest.mark.parametrize("method", ["em", "crf", "perceptron"])
@pytest.mark.parametrize("plain", [False, True])
def test_a_model_comes_out_as_a_model(method, plain, tmp_path):
    trees, model = toy_trees(40), train(toy_trees(), plain=plain)
    learnt = reweight(model, trees, method, 1, **({"prior": 1} if method == "em" else {}))
    learnt.save(tmp_path / "m")
    opened = load(tmp_path / "m")
    assert (opened.is_trained, opened.settings["reweighted"][0]["method"]) == (True, method)
    assert weights(opened) == weights(learnt) != weights(model)
    assert weights(opened).keys() == weights(model).keys()
    assert Parser(opened).parse("she likes stoats").status == ("unknown-word" if plain else "ok")
    totals = Counter()
    for rule in reweight(opened, trees[:3], "em", 1, prior=2).rules:
        totals[rule.lhs] += rule.weight
    assert [total for total in totals.values() if total] == approx([1] * sum(map(bool, totals.values())))


def test_patterns_and_letters():
    grammar = Grammar.from_string("S -> T S [0.5] | T [0.5]\nT -> /[a-z]/ [0.5] | 'ab' [0.5]")
    found = weights(reweight(Parser(grammar, characters=True), ["ab"], iterations=1))
    assert found["T -> 'ab'"] == approx(0.8 / 1.2)  # the whole word has 1/4 and the two letters 1/16


def test_what_cannot_be_used_is_counted():
    wrong = [Tree.from_string(text) for text in ("(S (VP we catch fish))", "(S (NP owls))")]
    with pytest.warns(
        DeduceWarning, match="2 of the 3 .* 1 with a tree that .* tree 2; 1 with a word .* tree 3"
    ):
        [step] = history(Grammar.from_string(NETS), [LOW, *wrong], "crf", 0)
    assert (step.training.sentences, step.training.skipped, step.objective) == (1, 2, approx(math.log(1 / 3)))
    with pytest.raises(DeduceError, match="none of the sentences can be used: 1 with no parse"):
        reweight(Grammar.from_string(NETS), ["we we"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "crf"], "learns from gold trees"),
        (["--method", "sgd"], "em, crf, perceptron"),
        (["--rate", "1"], "one of crf and perceptron"),
        (["--prior", "-1"], "from 0"),
        (["--prior", "nan"], "from 0"),
        (["--plot", "a.txt"], "png"),
    ],
)
def test_refusals(arguments, message, saved, tmp_path):
    result = deduce(
        "reweight", saved(NETS), saved(SENTENCES[0], "d.txt"), "-o", "out", *arguments, cwd=tmp_path
    )
    assert (result.returncode, message in result.stderr, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("text", "options", "low"),
    [
        ("we catch (fish with nets)", [], 1 / 4),
        ("((we) (catch (fish (with nets))))", [], 1 / 4),
        ("(we (catch fish)) with nets", [], None),
        ("# a comment\n" + str(LOW), [], 1 / 4),
        (str(LOW), ["--no-brackets"], 1 / 10),
        ("we catch(fish with nets)", ["--no-brackets"], 1 / 10),
        ("we catch (fish with nets", [], None),
    ],
)
def test_bracketed_files(text, options, low, tmp_path, saved):
    result = deduce(
        "reweight", saved(NETS), "-", "--iterations", 1, "-o", tmp_path / "out", *options, stdin=text
    )
    assert result.returncode == (0 if low else 2)
    if low:
        assert weights(load(tmp_path / "out"))["NP -> NP PP"] == approx(low)
        assert ("cross none" in result.stderr) == (not options)


def test_brackets_that_are_words_stay_words(saved):
    grammar = saved("E -> '(' E ')' [0.1] | 'a' [0.9]")
    result = deduce("reweight", grammar, "-", "--iterations", 1, "-o", "-", stdin="( ( a ) )\n")
    assert weights(Grammar.from_string(result.stdout))["E -> 'a'"] == approx(1 / 3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["em", "crf", "perceptron"])
def test_jobs_change_nothing(method, saved, tmp_path):
    train(toy_trees(), plain=True).save(tmp_path / "m")
    data = saved("\n".join(map(str, toy_trees(120))), "t.mrg")
    common = ["reweight", tmp_path / "m", data, "--method", method, "--iterations", 1, "--held-out", data]
    one, two = (
        json_lines(*common, "-j", j, "-o", tmp_path / f"{j}", "--plot", tmp_path / "p.png") for j in (1, 2)
    )
    assert one == two and (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    assert [line["held_out"] for line in one] == [line["training"] for line in one]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@posix
def test_an_interrupted_run_keeps_its_last_whole_iteration(saved, tmp_path):
    data = saved("\n".join(SENTENCES * 100), "d.txt")
    process = start("reweight", saved(NETS), data, "--iterations", 10**6, "--json", "-o", tmp_path / "out")
    lines = [process.stdout.readline() for _ in range(3)]
    process.send_signal(signal.SIGINT)
    lines += process.stdout.readlines()
    assert process.wait() == 130
    last = json.loads(lines[-1])["iteration"]
    assert f"after iteration {last}" in process.stderr.read()
    assert weights(load(tmp_path / "out")) == approx(
        weights(reweight(Grammar.from_string(NETS), SENTENCES, "em", last))
    )


@engines
def test_counts_of_weights_too_small_for_plain_sums(engine):
    grammar = Grammar([Rule("S", ["S", "S"], 1e-200), *Grammar.from_string("S -> T [1e-60]\nT -> 'a'").rules])
    found = weights(reweight(Parser(grammar, engine=engine), ["a a a a"], iterations=1))
    assert found["S -> S S"] == approx(3 / 7)


def test_held_out_sentences_that_lose_their_rules_have_no_likelihood():
    seen = []
    with pytest.warns(DeduceWarning) as said:
        reweight(
            Grammar.from_string(NETS),
            ["we catch fish"],
            "em",
            2,
            held_out=["we catch fish", "we catch nets", "we catch owls"],
            on_iteration=seen.append,
        )
    assert [it.held_out.value for it in seen] == approx([math.log(0.054 * 0.036), -math.inf, -math.inf])
    assert "first at sentence 3 ('owls')" in str(said[0].message)
    assert sum("their likelihood is 0" in str(each.message) for each in said) == 1


CUTS = "S -> A B\nA -> 'ab' [0.5] | 'a' [0.5]\nB -> 'bc' [0.8] | 'c' [0.2]"


@pytest.mark.parametrize(("method", "first"), [("perceptron", 1), ("crf", math.log(0.2))])
def test_letter_by_letter_a_tree_competes_with_other_words(method, first, saved, tmp_path):
    arguments = saved(CUTS), saved("(S (A ab) (B c))", "gold.txt"), "-o", tmp_path / "out"
    assert json_lines("reweight", *arguments, "--characters", "--method", method)[0]["objective"] == approx(
        first
    )


def test_letter_by_letter_brackets_count_letters():
    text = "S -> X 'd' [0.5] | 'a' Y [0.5]\nX -> 'ab' 'c' [1]\nY -> 'b' 'cd' [1]"
    learnt = reweight(
        Parser(Grammar.from_string(text), characters=True), [Tree.from_string("(S (X ab c) d)")], "em", 1
    )
    assert [rule.weight for rule in learnt.rules[:2]] == [1, 0]


@pytest.mark.parametrize("options", [{}, {"prior": 1.0}, {"random_start": True}, {"method": "crf"}])
def test_the_last_resort_stays_one(options):
    def last_resort(grammar):
        return [rule.weight for rule in grammar.phrasal if "@@" in (rule.lhs, *rule.rhs)]

    grammar, trees = train(toy_trees(100)), toy_trees(20)
    odd = Tree.from_string("(ROOT (P with) (P with) (A old))")
    data = [*trees, odd] if "method" in options else [tree.words() for tree in [*trees, odd]]
    learnt = reweight(grammar, data, iterations=3, **options)
    assert last_resort(learnt) == approx(last_resort(grammar), rel=1e-9, abs=0)
    assert Parser(learnt).parse(trees[0].words()).best().tree.children[0].label == "S"


@engines
def test_a_word_that_only_its_tag_lets_in_has_no_weight_to_learn(engine):
    lattice = Lattice([(0, 1, "people"), (1, 2, "zorb", 1, "V")])
    learnt = reweight(Parser(Grammar.load("fish"), engine=engine), [lattice], "em", 1)
    assert {str(rule) for rule in learnt.rules if rule.weight == 1} >= {
        "S -> NP VP",
        "VP -> V",
        "N -> 'people'",
    }


def test_a_trained_grammar_learns_from_a_lattice_of_unknown_words():
    grammar, words, objectives = train(toy_trees(100)), ["Zorks", "saw", "blorbs"], []
    arcs = [(n, n + 1, word, 0.5) for n, word in enumerate(words)]
    for datum in (words, Lattice(arcs)):
        reweight(grammar, [datum], "em", 1, on_iteration=lambda done: objectives.append(done.objective))
    assert objectives[2:] == approx([own + 3 * math.log(0.5) for own in objectives[:2]])
