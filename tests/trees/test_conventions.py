"""What evalb, tgrep2, networkx and other treebanks lead their users to expect."""

import pytest

from tests.support import DATA, deduce, json_lines

TREES = [
    "(S (NP (DT The) (NN owl)) (VP (VBD hunted)) (. .))",
    "(S (NP (NNS Voles)) (VP (VBP hide)))",
    "(S (NP (PRP It)) (VP (VBD saw) (NP (PRP them))))",
]
FRENCH = "(SENT (NP (DET Le) (NC chat)) (VN (V dort)) (PP (P sur) (NP (DET le) (NC lit))) (PONCT .))"


@pytest.fixture
def score(saved):
    def score(gold, test, *options):
        return json_lines("eval", saved(gold, "gold.mrg"), saved(test, "test.mrg"), *options)[0]

    return score


def test_evalb_reads_one_sentence_a_line(score, saved):
    gold, evalb = "\n".join(TREES), ["--evalb", saved("LABELED 1\nDELETE_LABEL .", "p.prm")]
    blank = score(gold, f"{TREES[0]}\n\n{TREES[2]}\n", *evalb)
    assert (blank["sentences"], blank["skipped"], blank["valid"], blank["f1"]) == (3, 1, 2, 100)
    pieces = score(TREES[1], "(NP (NNS Voles)) (VP (VBP hide))", *evalb)
    assert (pieces["valid"], pieces["matched"], pieces["gold"], pieces["test"]) == (1, 2, 3, 2)


@pytest.mark.parametrize("failed", range(3))
def test_a_blank_line_is_a_failed_parse(score, failed):
    found = score("\n".join(TREES), "".join(tree * (n != failed) + "\n" for n, tree in enumerate(TREES)))
    assert (found["failed"], found["precision"], found["matched"]) == (1, 100, 10 - [3, 3, 4][failed])


@pytest.mark.parametrize("wrapper", ["S1", "TOP", "VROOT", ""])
def test_any_wrapper_is_the_root(score, wrapper):
    assert score(f"(ROOT {TREES[0]})", f"({wrapper} {TREES[0]})")["f1"] == 100


@pytest.mark.parametrize(("tag", "mark"), [("PONCT", "."), ("PU", "。"), ("$.", "!"), ("PUNCT", "?")])
def test_punctuation_counts_in_no_tag_set(score, tag, mark):
    gold, test = f"(S (NP (N a)) (VP (V b)) ({tag} {mark}))", f"(S (NP (N a)) (VP (V b) ({tag} {mark})))"
    found = score(gold, test)
    assert (found["f1"], found["words"]) == (100, 2)
    assert score(gold, test, "--punctuation", "")["matched"] == 2


def test_head_rules_for_other_labels_warn(saved):
    assert "the head rules do not know" in deduce("deps", saved(FRENCH, "fr.mrg")).stderr
    assert deduce("deps", saved("\n".join(TREES), "en.mrg")).stderr == ""
    assert "head rules" not in deduce("parse", "english", "Owls hunt.", "--heads").stderr


@pytest.mark.corpus
@pytest.mark.parametrize("treebank", ["gum/dev.ptb", "craft/dev.mrg"])
def test_head_rules_know_english_treebanks(treebank):
    result = deduce("deps", DATA / treebank)
    sentences = {"gum/dev.ptb": 1575, "craft/dev.mrg": 2780}[treebank]
    assert (result.stdout.count("# sent_id"), result.stderr) == (sentences, "")


@pytest.mark.parametrize("text", ["", "# only a comment\n"])
def test_empty_settings_are_refused(saved, text):
    trees, empty = saved(TREES[0], "t.mrg"), saved(text, "empty")
    for arguments in (["deps", trees, "--head-rules"], ["eval", trees, trees, "--evalb"]):
        result = deduce(*arguments, empty)
        assert (result.returncode, "empty" in result.stderr.replace(str(empty), "")) == (2, True)


@pytest.mark.parametrize(
    ("pattern", "tree", "printed"),
    [
        ("/^[[:upper:]]+$/", "(NP-1 (NN owl))", ["(NN owl)"]),
        ("/^[^[:alpha:][:digit:]]$/", "(NP (CD 4) (NN %))", ["%"]),
        (
            "NP < (PP=pp < (IN < on)) | < (NP < =pp)",
            "(NP (NP (PP (IN on))))",
            ["(NP (NP (PP (IN on))))", "(NP (PP (IN on)))"],
        ),
        ("S < `NP < `VP", TREES[1], ["(NP (NNS Voles))", "(VP (VBP hide))"]),
        ("* <<= NNS", TREES[1], [TREES[1], "(NP (NNS Voles))", "(NNS Voles)"]),
        ("* <= NNS", TREES[1], ["(NP (NNS Voles))", "(NNS Voles)"]),
    ],
)
def test_patterns_as_in_tgrep2(pattern, tree, printed):
    assert deduce("grep", pattern, stdin=tree).stdout.splitlines() == printed
