"""Grammars and treebanks as people write them. Each case stands for a kind, however it was saved."""

import gzip
import json
import warnings

import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser, clean, read_treebank
from tests.support import ROOT, deduce, json_lines

SAVINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "no last line end": lambda text: gzip.compress(text.rstrip("\n").encode()),
    "windows-1252": lambda text: text.encode("cp1252") if max(text) < "Ā" else text.encode("utf-16-be"),
}
GISTS = {"names line 6": ":6:"}
each_saving = pytest.mark.parametrize("saving", SAVINGS)


def cases(name):
    found = list(map(json.loads, (ROOT / "tests/cases" / name).read_text("utf-8").splitlines()))
    return pytest.mark.parametrize("case", found, ids=[case["file"] for case in found])


@pytest.fixture
def path(case, saving, tmp_path):
    (tmp_path / case["file"]).write_bytes(SAVINGS[saving](case["text"]))
    return tmp_path / case["file"]


def read(case, reader):
    """What it reads, once its refusal or warning is seen to be the right one."""
    if "refused_as" in case:
        with pytest.raises(DeduceError) as refusal:
            reader()
        assert case["refused_as"] in str(refusal.value).split(case["file"], 1)[1]
        return None
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = reader()
    said = [str(warning.message) for warning in caught]
    assert len(said) == len(set(said))
    assert "warns" not in case or any(GISTS.get(case["warns"], case["warns"]) in text for text in said)
    return found


def check_answers(case, grammar):
    parser = Parser(grammar, characters="--characters" in case.get("options", ()))
    for answer in case["answers"]:
        forest = parser.parse(answer["sentence"])
        assert (forest.count(), len(list(forest)), forest.counts_derivations) == (
            *[answer["count"]] * 2,
            False,
        )
        assert "best" not in answer or forest.best().logprob == approx(answer["best"])
    for sentence, trees in case.get("trees", {}).items():
        assert [str(parse.tree) for parse in parser.parse(sentence)] == trees


@each_saving
@cases("notations.jsonl")
def test_grammars(case, path):
    if grammar := read(case, lambda: Grammar.load(path)):
        check_answers(case, grammar)


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@cases("notations.jsonl")
def test_grammars_by_content_alone_by_name_and_exported(case):
    if grammar := read({**case, "file": "<string>"}, lambda: Grammar.from_string(case["text"])):
        check_answers(case, grammar)
        assert Grammar.from_string(case["text"], grammar.notation) == grammar
        with warnings.catch_warnings(action="error"):
            again = Grammar.from_string(grammar.to_string())
        assert (again, again.labels, again.settings) == (grammar, grammar.labels, grammar.settings)
        check_answers(case, again)


@each_saving
@cases("treebanks.jsonl")
def test_treebanks(case, path):
    trees = read(case, lambda: list(read_treebank(path, skip_bad="--skip-bad" in case.get("options", ()))))
    assert trees is None or [" ".join(clean(tree).words()) for tree in trees] == case["sentences"]


@pytest.mark.parametrize("saving", ["plain"])
@cases("treebanks.jsonl")
def test_treebanks_are_trained_on_parsed_and_scored(case, path, tmp_path):
    options, model = case.get("options", ()), tmp_path / "model"
    trained = deduce("train", path, "-o", model, *options)
    if "refused_as" in case:
        assert (trained.returncode, case["refused_as"] in trained.stderr) == (2, True)
        return
    parsed = deduce("parse", model, "--input", path, *options).stdout
    [scores] = json_lines("eval", path, "-", *options, stdin=parsed)
    assert (scores["sentences"], scores["failed"]) == (len(case["sentences"]), 0)
