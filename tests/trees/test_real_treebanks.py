"""Treebanks as people write them. Each case stands for a kind, however it was saved."""

import pytest

from deduce import clean, read_treebank
from tests.files.samples import SAVINGS, cases, each_saving, read
from tests.support import ROOT, deduce, json_lines


@pytest.fixture
def path(case, saving, tmp_path):
    (tmp_path / case["file"]).write_bytes(SAVINGS[saving](case["text"]))
    return tmp_path / case["file"]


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
    for parsing, scoring in [([], []), (["--heads"], []), (["-k", 2], ["--oracle"]), ([], ["--unlabelled"])]:
        parsed = deduce("parse", model, "--input", path, *options, *parsing).stdout
        [scores] = json_lines("eval", path, "-", *options, *scoring, stdin=parsed)
        assert (scores["sentences"], scores["failed"]) == (len(case["sentences"]), 0)
    # Another model gives the words other tags, and a written grammar may give them none.
    flat = tmp_path / "flat.cfg"
    flat.write_text("S -> /.+/+")
    for other in (ROOT / "tests/release/93a497d/version-2-pcfg.model", flat):
        parsed = deduce("parse", other, "--input", path, *options).stdout
        [scores] = json_lines("eval", path, "-", *options, "--punctuation", "", stdin=parsed)
        assert scores["words"] == len(" ".join(case["sentences"]).split())
