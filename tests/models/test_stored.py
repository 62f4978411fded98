"""Users keep their models: the files in `stored` must never be made again."""

import itertools
import json

import pytest
from pytest import approx

from deduce import Parser, load
from tests.support import ROOT

FOLDER = ROOT / "tests/models/stored"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize("kind", ANSWERS)
def test_files_of_format_version_2_keep_their_answers(kind):
    sentence = "she saw fish with nets" if kind == "plain" else "SHE saw zorks with nets"
    parses = Parser(load(FOLDER / f"version-2-{kind}.model")).parse(sentence)
    found = {str(parse.tree): parse.logprob for parse in itertools.islice(parses, 2)}
    assert found == approx(ANSWERS[kind], abs=1e-3)
