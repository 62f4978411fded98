import gzip
import json
import math

import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser, Tree, clean, evaluate, read_treebank, semirings, train
from deduce.models.pcfg.annotation import Annotator, SymbolTable
from deduce.models.pcfg.train import REFINEMENTS
from deduce.trees.cleaning import with_root
from deduce.trees.heads import HeadRules
from deduce.trees.tree import spliced
from tests.support import DATA, ROOT, deduce

TREES = [
    Tree.from_string(text)
    for text in [
        "(S (NP-SBJ (D die) (N Eule)) (VP (V jagt) (NP (N Mäuse))) (. .))",
        "(S (NP New York) (VP schläft))",
        "(S (NP (N Salz) und (N 1\u00a0g)) (ADVP|PRT (P+D im) (-LRB- -LRB-)) (NP^S (@X x) (A<b> y) (N z)))",
        "( (INTJ (UH oh)) (S (NP=2 (N Eule)) (VP (V jagt) (NP (-NONE- *)))) )",
    ]
]


def round_trip(tree, vertical=2, horizontal=1):
    names = SymbolTable()
    annotated = Annotator(
        vertical, horizontal, frozenset(REFINEMENTS), {("IN", "of")}, HeadRules.load()
    ).annotate(tree, names)
    assert all(len(node.children) <= 2 for node in annotated.subtrees())

    def restore(node, children):
        label = names.labels[node.label]
        return spliced(children) if label is None else [Tree(label, spliced(children))]

    [root] = annotated.fold(restore)
    return root


@pytest.mark.parametrize("vertical", [1, 3, math.inf])
@pytest.mark.parametrize("horizontal", [0, 2, math.inf])
def test_training_trees_come_back(vertical, horizontal):
    parser = Parser(train(TREES, vertical=vertical, horizontal=horizontal))
    for tree in map(with_root, map(clean, TREES)):
        assert round_trip(tree, vertical, horizontal) == tree
        assert tree in [parse.tree for parse, _ in zip(parser.parse(" ".join(tree.words())), range(300))]


def test_weights_are_relative_frequencies():
    grammar = train(TREES, vertical=1, horizontal=math.inf, without=["all"])
    assert {str(rule): rule.weight for rule in grammar.phrasal}["NP -> N"] == approx(2 / 5)
    sums = {}
    for rule in grammar.rules:
        sums[rule.lhs] = sums.get(rule.lhs, 0) + rule.weight
    assert sums == approx(dict.fromkeys(sums, 1))


def test_every_sentence_parses_in_the_users_words():
    grammar = train(TREES)
    assert not grammar.settings["english"]
    with pytest.warns(UserWarning, match="last resort"):
        for words in ([".", ".", "?"], ["Zyx", "(", "名詞", "42"], ["jagt"]):
            assert Parser(grammar).parse(words).best().tree.words() == words


def test_saving_loading_and_exporting(tmp_path):
    grammar = train(TREES)
    grammar.save(tmp_path / "model")
    loaded, plain = Grammar.load(tmp_path / "model"), Grammar.from_string(grammar.to_string())
    assert loaded == grammar == plain
    assert loaded.settings == grammar.settings
    assert Parser(loaded).parse("die Katze jagt").best() == Parser(grammar).parse("die Katze jagt").best()
    assert Parser(loaded.with_start("NP")).parse("die Eule").best().tree.label == "NP"


def test_newer_and_damaged_files(tmp_path):
    path = tmp_path / "model"
    train(TREES).save(path)
    data = path.read_bytes()
    model = json.loads(gzip.decompress(data))
    for content, message in [
        (json.dumps({**model, "version": 3}).encode(), "format version 3.*upgrade"),
        (json.dumps({**model, "start": -1}).encode(), "damaged"),
        (data[: len(data) // 2], "damaged"),
        (b'{ "<start>": ["a"] }', "model: this is JSON, but not a deduce model"),
        (b"{\n A comment\n}\nS -> 'a'", "model:1:.*no arrow"),
        (data[:99] + bytes([data[99] ^ 255]) + data[100:], "damaged"),
    ]:
        path.write_bytes(content)
        with pytest.raises(DeduceError, match=message):
            Grammar.load(path)


def test_a_file_of_format_version_1_opens_whole():
    """Users keep their models: this file must never be made again."""
    stored = Grammar.load(ROOT / "tests/release/c33f590/version-1.model")
    rules = Grammar.load(ROOT / "tests/release/c33f590/version-1.cfg")
    assert {(r.lhs, r.rhs): r.weight for r in stored.rules} == approx(
        {(r.lhs, r.rhs): r.weight for r in rules.rules}
    )
    assert (
        str(Parser(stored).parse("die Katze jagt").best().tree)
        == "(ROOT (S (NP (D die) (N Katze)) (VP (V jagt))))"
    )


def test_english():
    parser = Parser(Grammar.load("english"))
    tree = parser.parse("The children ate the cake with a spoon.").best().tree
    assert tree.tags() == ["DT", "NNS", "VBD", "DT", "NN", "IN", "DT", "NN", "."]
    assert "(NP (DT The) (NNS children))" in str(tree)
    assert parser.parse("The glorps didn't snarf my wug.").best().tree.tags() == [
        "DT",
        "NNS",
        "VBD",
        "RB",
        "VB",
        "PRP$",
        "NN",
        ".",
    ]
    assert parser.parse("The spoon bent.", tags={2: "UH"}).best().tree.tags()[2] == "UH"
    assert math.isfinite(parser.parse("Owls hunt.").value(semirings.INSIDE))
    assert (ROOT / "grammars/english.model").stat().st_size < 5_000_000


@pytest.mark.corpus
@pytest.mark.parametrize("files", ["gum/{}.ptb", "craft/{}.mrg"])
def test_real_treebanks(files):
    training, development = (list(read_treebank(DATA / files.format(part))) for part in ("train", "dev"))
    for tree in map(with_root, map(clean, training + development)):
        assert not tree.children or round_trip(tree) == tree
    parser = Parser(train(training), engine="compiled")
    gold = [tree for tree in map(clean, development) if 0 < len(tree.words()) <= 40]
    total = evaluate(gold, [parser.parse(tree.words()).best().tree for tree in gold]).total
    assert total.f1 >= 80


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lexicalized", "latent"])
def test_a_chain_that_no_file_could_hold_is_refused_in_training(kind, saved, tmp_path):
    chain = saved("(A (B " * 600 + "(N x)" + "))" * 600, "t")
    result = deduce("train", chain, "--model", kind, "-o", tmp_path / "m")
    assert (result.returncode, "a chain of 1,20" in result.stderr, (tmp_path / "m").exists()) == (
        2,
        True,
        False,
    )
