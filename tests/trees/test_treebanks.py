import gzip
import itertools
import re
import unicodedata

import conllu as conllu_package
import nltk
import nltk.tgrep
import pytest
from pytest import approx

from deduce import DeduceError, HeadRules, LimitError, Tree, TreePattern, clean, evaluate, read_treebank
from deduce.files.reading import string_lines
from deduce.text.penn import penn_tokens
from deduce.trees.brackets import parse_brackets
from deduce.trees.evalb import evalb_located, read_parameters
from tests.support import DATA, deduce

tree = Tree.from_string
OWLS = "(S (NP (DT the) (NNS owls)) (VP (VBP hunt) (NP (NNS voles))) (. .))"


def trees(text):
    return [tree for _, tree in parse_brackets(string_lines(text), Tree)]


def test_layouts_comments_folders_and_gzip(tmp_path):
    (tmp_path / "a.mrg").write_text(f"# one\n{OWLS}\n% two\n{OWLS} {OWLS}\n")
    (tmp_path / "b.mrg.gz").write_bytes(gzip.compress(OWLS.replace(" (", "\r\n  (").encode("utf-16")))
    (tmp_path / "c.mrg").write_text(OWLS.replace(" (", "\n("))
    (tmp_path / "README.md").write_text("Trees of owls.")
    assert list(read_treebank(tmp_path)) == [tree(OWLS)] * 5


@pytest.mark.parametrize("wrapper", ["( {} )", "(ROOT {})", "(TOP {})", "{}", "( (ROOT {}))"])
def test_the_wrapper_changes_no_score(wrapper):
    total = evaluate([tree(wrapper.format(OWLS))], [tree(OWLS)]).total
    assert (total.matched, total.gold, total.test) == (4, 4, 4)


def test_no_word_is_dropped():
    assert tree("(S (NP New York) (NP (N salt) and (N 1\u200a000\u00a0g)))").words() == [
        "New",
        "York",
        "salt",
        "and",
        "1\u200a000\u00a0g",
    ]
    assert len(tree("( (INTJ (UH oh)) (S (VB go)) )").children) == 2


def test_cleaning():
    raw = "(S (NP-SBJ-1 (NNS owls)) (VP (VBP try) (S (NP-SBJ (-NONE- *-1)) (VP (TO to) (VP (VB hunt))))))"
    assert str(clean(tree(raw))) == "(S (NP (NNS owls)) (VP (VBP try) (S (VP (TO to) (VP (VB hunt))))))"
    assert (
        str(clean(tree("(NP=2 (-LRB- -LRB-) (ADVP|PRT (P+D du)))")))
        == "(NP (-LRB- -LRB-) (ADVP|PRT (P+D du)))"
    )


@pytest.mark.parametrize("layout", [" (", "\n  ("])
@pytest.mark.parametrize(
    "broken", [OWLS[:-1], OWLS + ")", OWLS.replace("(NP (DT", "(NP DT", 1), OWLS.replace("owls)", "owls))")]
)
def test_a_bad_bracket_names_the_line_where_its_tree_began(layout, broken):
    good = OWLS.replace(" (", layout)
    with pytest.raises(DeduceError, match=f":{good.count(chr(10)) + 2}: .*bracket"):
        trees("\n".join([good, broken.replace(" (", layout), good]))


def test_nesting_limit():
    with pytest.raises(LimitError, match="nesting limit"):
        trees("(" * 100_000)


def from_spans(text):
    spans = [(label, int(start), int(end)) for label, start, end in re.findall(r"(\w+) (\d+)-(\d+)", text)]
    opens = ("".join(f"({label} " for label, start, _ in spans if start == i) for i in range(11))
    return tree(
        "".join(f"{o}(X w){')' * sum(end == i + 1 for _, _, end in spans)}" for i, o in enumerate(opens))
    )


def test_the_textbook_score():
    gold = from_spans("S 0-11, NP 0-2, VP 2-9, VP 3-9, NP 4-6, PP 6-9, NP 7-9, NP 9-10")
    test = from_spans("S 0-11, NP 0-2, VP 2-10, VP 3-10, NP 4-6, PP 6-10, NP 7-10")
    total = evaluate([gold], [test]).total
    assert (total.precision, total.recall, total.f1) == approx((300 / 7, 300 / 8, 40))


POSSESSIVE = "(S (NP (NP (NNS owls) (POS ')) (NNS eyes)) (VP (VBP glow)))"


def test_scoring_is_honest():
    assert evaluate([tree(POSSESSIVE)], [tree(POSSESSIVE.replace("POS", "''"))]).total.f1 == 100
    failed = evaluate([tree(OWLS)] * 2, [tree(OWLS), tree("(())")]).total
    assert (failed.precision, failed.recall, failed.failed, failed.tagging_accuracy) == (100, 50, 1, 50)
    doubled = evaluate([tree("(NP (NP (N a)))")], [tree("(NP (N a))")]).total
    assert (doubled.matched, doubled.gold) == (1, 2)
    deep = tree("(X (N a) " * 220 + ")" * 220)
    assert (
        evaluate([deep], [deep]).total.f1,
        evaluate([deep], [tree(str(deep).replace("X", "Y"))]).total.f1,
    ) == (100, 0)
    assert evaluate([tree(OWLS)], [tree(OWLS)], max_length=4).too_long == 1
    with pytest.raises(DeduceError, match="gold:2: tree 2 has no partner"):
        evaluate([tree(OWLS)] * 2, [tree(OWLS)])
    with pytest.raises(DeduceError, match="test:1: word 2 is 'cats'.*'owls'"):
        evaluate([tree(OWLS)], [tree(OWLS.replace("owls", "cats"))])


@pytest.mark.parametrize(
    ("extra", "errors", "matched"), [("", 1, 0), ("QUOTE_LABEL POS\nQUOTE_LABEL ''", 0, 4)]
)
def test_evalb_drops_and_skips(extra, errors, matched, tmp_path):
    (tmp_path / "prm").write_text(f"DELETE_LABEL ''\n{extra}")
    gold = parse_brackets(string_lines(POSSESSIVE + OWLS), Tree)
    test = parse_brackets(string_lines(POSSESSIVE.replace("POS", "''") + "(())"), Tree)
    summary, _ = evalb_located(gold, test, read_parameters(tmp_path / "prm"))
    assert (summary.errors, summary.skipped, summary.score.matched) == (errors, 1, matched)


@pytest.mark.corpus
def test_evalb_totals():
    folder = DATA / "reference"
    ours = deduce(
        "eval", folder / "eval-gold.mrg", folder / "eval-test.mrg", "--evalb", folder / "collins.prm"
    ).stdout
    theirs = (folder / "eval-evalb.txt").read_text()
    assert ours.split("\n", 1)[1] == theirs.split("=" * 76 + "\n")[-1]


def test_heads_and_dependencies(tmp_path):
    assert [d.head for d in HeadRules.load().dependencies(tree(OWLS))] == [2, 3, 0, 3, 3]
    assert [d.head for d in HeadRules.load().dependencies(tree("(NP (NN salt) (CC and) (NN pepper))"))] == [
        0,
        1,
        1,
    ]
    assert str(HeadRules.load().lexicalize(tree(OWLS))).startswith("(S[hunt] (NP[owls] (DT the)")
    (tmp_path / "rules").write_text("NP left DT\n* right\n")
    assert [d.head for d in HeadRules.load(tmp_path / "rules").dependencies(tree(OWLS))] == [4, 1, 4, 0, 4]


@pytest.mark.corpus
def test_deps_are_valid_conllu():
    sentences = conllu_package.parse(deduce("deps", DATA / "craft/dev.mrg").stdout)
    assert len(sentences) == 2780
    for sentence in sentences:
        reached = [sentence.to_tree()]
        for node in reached:
            reached += node.children
        assert sorted(node.token["id"] for node in reached) == list(range(1, len(sentence) + 1))


PATTERNS = """NP < PP; NP > VP; VP << NNS; NN >> SBAR; NP <, DT; NP <- NN
NP <2 JJ; JJ >-2 NP; NP <: PRP; VP <<, TO; NN >>' S; S <<: VP
DT . JJ; NN , JJ; VBD .. NNP; IN ,, VBZ; NP $ VP; DT $. NN; NN $, JJ
DT $.. NNS; PP $,, NP; NP !< DT; /^VB/ < is|are; NP|PP < CC
NP < DT < JJ; NP [< DT | < CD] & !<< PP; VP < (PP < (IN < with))
/^NP/ ![< PRP | > PP]; "," $. CC; NP < i@"THE" | < (DT < i@/^A/)
@ N /^NN/;NP < @N"""


@pytest.mark.corpus
@pytest.mark.parametrize("pattern", re.split(r"; |\n", PATTERNS))
def test_grep_agrees_with_nltk(pattern):
    sample, found = list(itertools.islice(read_treebank(DATA / "gum/dev.ptb"), 150)), 0
    theirs = nltk.tgrep.tgrep_nodes(pattern, [nltk.ParentedTree.fromstring(str(t)) for t in sample])
    for ours, nodes in zip(sample, theirs):
        assert [str(match.node) for match in TreePattern(pattern).matches(ours)] == [
            n.pformat(margin=10**6) for n in nodes
        ]
        found += len(nodes)
    assert found or pattern == "S <<: VP"


@pytest.mark.corpus
def test_a_named_node_says_what_nesting_does():
    named, nested = TreePattern("S < /^NP/=n < VP : =n < JJ"), TreePattern("S < (/^NP/ < JJ) < VP")
    found = [
        [m.node for t in read_treebank(DATA / "gum/dev.ptb") for m in p.matches(t)] for p in (named, nested)
    ]
    assert found[0] == found[1] != []


def test_named_nodes():
    [match] = TreePattern("S < (NP=subject .. (`NP !$ =subject)) << (DT > =subject)").matches(tree(OWLS))
    assert (str(match.node), match.names["subject"].words()) == ("(NP (NNS voles))", ["the", "owls"])
    for pattern, message in [
        ("NP < (DT", "1:9: expected \\)"),
        ("NP < /[/", "1:6: bad regular"),
        ("NP < =x", "1:6: .*earlier node"),
    ]:
        with pytest.raises(DeduceError, match=message):
            TreePattern(pattern)


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("The children ate.", "The children ate ."),
        ('"I can\'t," she said (twice).', '" I ca n\'t , " she said ( twice ) .'),
        ("Mr. Li's $1,000.50 isn’t the dogs' money!", "Mr. Li 's $ 1,000.50 is n’t the dogs ' money !"),
        (
            "Wait... the U.S. cannot--yet: see http://a.org/b,c?",
            "Wait ... the U.S. can not -- yet : see http://a.org/b,c ?",
        ),
        ("He 's a well-known cook , is n't he ?", "He 's a well - known cook , is n't he ?"),
        ("É. Zola's café-bar is José's", "É. Zola 's café - bar is José 's"),
        ("Ask zoë-b@café.example", "Ask zoë-b@café.example"),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_penn_tokens(text, tokens, form):
    text, tokens = (unicodedata.normalize(form, own) for own in (text, tokens))
    assert penn_tokens(text.split(), lambda word: False, hyphens=True) == tokens.split()
