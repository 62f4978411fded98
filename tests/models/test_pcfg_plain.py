import nltk
import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser, Tree, clean, load, read_treebank, train
from tests.learning.toy import toy_trees
from tests.support import DATA, deduce

ODD = ["(S (NP (NP (N “))) (VP sees (NP the old owl)))", "(S (NP (N ``)) (VP (V sees)))"]


def weights(grammar):
    return {(rule.lhs, rule.rhs): rule.weight for rule in grammar.rules}


def induced(trees):
    productions = [production for tree in trees for production in tree.to_nltk().productions()]
    return Grammar.from_nltk(nltk.induce_pcfg(nltk.Nonterminal(trees[0].label), productions))


@pytest.mark.parametrize("trees", [toy_trees(), [*map(Tree.from_string, ODD)]], ids=["toy", "odd"])
def test_it_is_nltks_also_when_stored_and_exported(trees, tmp_path, saved):
    assert (
        deduce(
            "train", saved("\n".join(map(str, trees)), "t.mrg"), "--plain", "-o", tmp_path / "m"
        ).returncode
        == 0
    )
    exported = Grammar.from_string(deduce("export", tmp_path / "m").stdout)
    for grammar in (train(trees, plain=True), load(tmp_path / "m"), Grammar.load(tmp_path / "m"), exported):
        assert (grammar.start, weights(grammar)) == ("S", approx(weights(induced(trees))))
        assert Parser(grammar).logprob(trees[0]) > -100


@pytest.mark.corpus
def test_a_real_treebank():
    trees = list(read_treebank(DATA / "gum/dev.ptb"))
    assert weights(train(trees, plain=True)) == approx(weights(induced([*map(clean, trees)])))


def test_there_are_no_unknown_words_and_no_last_resort():
    parser = Parser(train(toy_trees(), plain=True))
    assert [parser.parse(text).status for text in ("she likes stoats", "with with", "she swims")] == [
        "unknown-word",
        "no-parse",
        "ok",
    ]


def test_trees_with_different_roots_get_one():
    grammar = train(map(Tree.from_string, ["(S (V go))", "(NP (N owls))", "( (S (V go)))"]), plain=True)
    assert {str(r): r.weight for r in grammar.rules if r.lhs == grammar.start} == approx(
        {"ROOT -> S": 2 / 3, "ROOT -> NP": 1 / 3}
    )


def test_it_takes_no_refinements():
    with pytest.raises(DeduceError, match="takes no orders"):
        train(toy_trees(), plain=True, vertical=3)
