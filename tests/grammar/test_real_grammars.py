"""Grammars as people write them. Each case stands for a kind, however it was saved."""

import warnings

import pytest
from pytest import approx

from deduce import Grammar, Parser
from tests.files.samples import SAVINGS, cases, each_saving, read


@pytest.fixture
def path(case, saving, tmp_path):
    (tmp_path / case["file"]).write_bytes(SAVINGS[saving](case["text"]))
    return tmp_path / case["file"]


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
