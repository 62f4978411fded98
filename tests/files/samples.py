"""Sample files, and the ways in which people save them."""

import gzip
import json
import warnings

import pytest

from deduce import DeduceError
from tests.support import ROOT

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
