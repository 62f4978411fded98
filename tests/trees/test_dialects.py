"""Other people's treebanks, broken trees, and scores without labels."""

import math
import warnings

import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser, Tree, clean, evaluate, load, read_treebank, semirings
from tests.support import DATA, deduce, json_lines

GOOD = ["(S (N owls) (V hunt))", "(SQ (V do) (N voles) (V hide))", "(NP (D the) (N end))"]
GOLD = "(S (NP (D the) (N owl)) (VP (V sees) (NP (D a) (N vole))) (. .))"


def sentences(path, **how):
    return [" ".join(clean(tree).words()) for tree in read_treebank(path, **how)]


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("( (IP (NP-SBJ (N-N Uglan-ugla)) (VBPI veiðir-veiða) (. .-.)) (ID A,1))", "Uglan veiðir ."),
        ("( (S (sn-SUJ *0*) (v cazan cazar) (n búhos búho) (Fp . .)))", "cazan búhos ."),
        ("( (IP (NP-SBJ *pro*) (VBD saw) (NP (NUM 0) (N owls)) (CP (C 0))) (ID A,1))", "saw 0 owls"),
        (
            '<?xml version="1.0"?>\n<HEADLINE>\nOwls at large\n</HEADLINE>\n<S ID=1>( (S (N owls) (V hunt)))</S>',
            "owls hunt",
        ),
        (
            "( (VERSION (FORMAT dash)))\n/~*\nnote (x\n*~/\n( (IP (NP *pro*) (PP (P 0) (N home))) (ID A,1))",
            "home",
        ),
        ('(S ($( ") (N Eulen) ($. .))', '" Eulen .'),
        ("(S\n  (NP (N owls))\n(VP\n  (V hunt))\n(. .))", "owls hunt ."),
    ],
)
def test_more_dialects(text, words, saved):
    assert sentences(path := saved(text, "t")) == [words]
    parsed = deduce("parse", saved("S -> X+\nX -> /.+/"), "--input", path, "--input-format", "trees").stdout
    assert json_lines("eval", path, "-", "--punctuation", "", stdin=parsed)[0]["words"] == len(words.split())


@pytest.mark.parametrize(
    "text",
    [
        "(S (ID x) (OP =) (NUM 0))",
        "(S (NP (SYM *) (CD 0)) (VP (VBZ is) (NN *bold*)))",
        "(S (NP New York) (VP sees voles))",
        "(S (JJ well-wrought) (NN re-read) (NN x=1) (D))",
    ],
)
def test_what_only_looks_like_a_dialect_is_left_alone(text, saved):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert list(read_treebank(saved(text, "t"))) == [Tree.from_string(text)]
    assert not any("--as-written" in str(warning.message) for warning in caught)


@pytest.mark.corpus
@pytest.mark.parametrize("name", ["gum/train.ptb", "craft/dev.mrg"])
def test_the_penn_style_is_no_dialect(name):
    with warnings.catch_warnings(action="error"):
        assert list(read_treebank(DATA / name)) == list(read_treebank(DATA / name, as_written=True))


def test_a_guess_is_said_once_and_can_be_turned_off(saved):
    path = saved("( (S (N owls) (V hunt)) (ID A,1))\n" * 3, "t")
    assert deduce("deps", path).stderr.count("--as-written") == 1
    assert sentences(path, as_written=True) == ["owls hunt A,1"] * 3
    assert deduce("grep", "ID", path, "--count").stdout == "3\n"


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_a_short_first_tree_is_read_in_the_dialect_of_the_rest(saved):
    text = "( (NP (N Kafli-kafli)) (ID A,1))\n( (IP (N Uglan-ugla) (V veiðir-veiða) (. .-.)) (ID A,2))"
    assert sentences(saved(text, "t")) == ["Kafli", "Uglan veiðir ."]


def test_trees_without_tags_lose_their_function_tags(saved):
    gold = saved("( (S (NP-SBJ Mr. Lee) (VP said (NP the word)) .))", "gold")
    [scores] = json_lines("eval", gold, "-", stdin="(S (NP Mr. Lee) (VP said (NP the word)) .)")
    assert scores["f1"] == 100 and "S" not in scores["punctuation"]


def test_induced_trees_may_lack_marks_and_capitals(saved):
    gold = saved(GOLD.replace("(D the)", "(`` ``) (D The)"), "gold")
    [scores] = json_lines("eval", gold, "-", "--unlabelled", stdin="((the owl) ((sees a) vole))")
    assert (scores["matched"], scores["gold"], scores["test"]) == (2, 3, 3)
    assert (
        "--unlabelled"
        in deduce("eval", saved(GOLD, "gold"), "-", stdin="((the owl) (sees (a vole)) .)").stderr
    )


def test_discontinuous_trees_are_refused_by_name(saved):
    with pytest.raises(DeduceError, match=":1: .*this is a discontinuous treebank"):
        list(read_treebank(saved("(S (VP (VB 0=wake) (PRT 2=up)) (NP 1=them))", "t"), skip_bad=True))


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(
    "broken",
    [
        "(S (N a) (V b)",
        "(S (N a)) (V b))",
        "(X\n  (N a)\n  (V b)",
        "(X\n  (N a))\n  (V b))",
        "stray words",
        "( (S\n    (NP (N x)\n\n    (VP (V go))\n    (. .)))\n",
    ],
)
def test_a_broken_tree_is_skipped_and_nothing_else(broken, position, saved):
    path = saved("\n".join([*GOOD[:position], broken, *GOOD[position:]]), "t")
    with pytest.raises(DeduceError, match=f":{position + 1}: .*--skip-bad"):
        list(read_treebank(path))
    with pytest.warns(match=f":{position + 1}: .*skipped") as said:
        assert list(map(str, read_treebank(path, skip_bad=True))) == GOOD
    assert len(said) == 1


def test_skipping_keeps_gold_and_test_in_step(saved):
    whole, damaged = saved("\n".join(GOOD), "whole"), saved("\n".join([GOOD[0][:-1], *GOOD[1:]]), "damaged")
    [lost_gold], [lost_test] = (
        json_lines("eval", *pair, "--skip-bad") for pair in [(damaged, whole), (whole, damaged)]
    )
    assert (lost_gold["sentences"], lost_gold["f1"], lost_test["sentences"], lost_test["failed"]) == (
        2,
        100,
        3,
        1,
    )


@pytest.mark.parametrize("command", ["grep NP", "deps", "count fish --input-format trees --input", "eval -"])
def test_a_file_with_no_trees_is_an_error(command, saved):
    result = deduce(*command.split(), saved("# nothing", "t"), stdin=GOLD)
    assert (result.returncode, "no trees" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("test", "matched", "found"),
    [
        ("((the owl) (sees (a vole)) .)", 3, 3),
        ("(the (owl (sees (a (vole .)))))", 2, 3),
        ("(((the owl) sees) a vole .)", 1, 2),
        ("(X (X (X (A the) (B owl))) (Y (C sees) (C a) (C vole)) (C .))", 2, 2),
    ],
)
def test_unlabelled_scores(test, matched, found, saved):
    """The gold spans are 0-2, 2-5 and 3-5."""
    [scores] = json_lines("eval", saved(GOLD, "gold"), "-", "--unlabelled", stdin=test)
    assert (scores["matched"], scores["gold"], scores["test"]) == (matched, 3, found)
    [turned] = json_lines(
        "eval",
        "-",
        saved(GOLD, "gold"),
        "--unlabelled",
        "--punctuation",
        ".",
        stdin=test.replace("(C .)", "(. .)"),
    )
    assert (turned["matched"], turned["gold"], turned["test"]) == (matched, found, 3)


def test_the_mean_of_sentence_f1_and_each_sentence_s(saved):
    flat = "(S (D the) (N owl) (V sees) (D a) (N vole) (. .))"
    gold, test = [GOLD, GOOD[0]], [flat, GOOD[0]]
    evaluation = evaluate(*(map(Tree.from_string, side) for side in (gold, test)))
    assert (evaluation.total.f1, evaluation.mean_f1) == approx((400 / 7, (40 + 100) / 2))
    table = deduce("eval", saved("\n".join(gold), "gold"), "-", "--by-sentence", stdin="\n".join(test)).stdout
    assert [line.split("\t")[5] for line in table.splitlines()] == ["f1", "40.00", "100.00"]


def test_the_weight_of_a_given_tree():
    parser = Parser(Grammar.load("fish"))
    for parse in parser.parse("fish people fish tanks"):
        assert (
            parser.logprob(parse.tree) == parser.logprob(Tree("ROOT", [parse.tree])) == approx(parse.logprob)
        )
    [answer] = json_lines("score", "fish", "(S (NP-SBJ (N people)) (VP (V fish)))", "--tree")
    assert (answer["value"], answer["share"]) == approx((math.log(0.9 * 0.7 * 0.5 * 0.1 * 0.6), 27 / 28))
    result = deduce("score", "fish", "--tree", stdin="(S (N people) (V fish))")
    assert (result.stdout, "not among them" in result.stderr) == ("-inf\n", True)


@pytest.mark.parametrize("name", ["english", "english-latent"])
def test_the_weight_of_a_treebank_s_tree_under_a_trained_model(name):
    parser = Parser(load(name))
    forest = parser.parse("Owls hunt voles .")
    best = next(forest.readings())
    written = (
        str(best.tree)
        .replace("(ROOT", "(")
        .replace("(NP", "(NP-SBJ-1", 1)
        .replace("(VP", "(VP (NP (-NONE- *))")
    )
    assert math.exp(parser.logprob(Tree.from_string(written)) - forest.value(semirings.INSIDE)) == approx(
        best.share
    )
