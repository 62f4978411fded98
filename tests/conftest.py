import gc
import itertools
import os

import pytest

from deduce import Grammar, generate
from tests.support import DATA

os.environ.setdefault("OMP_NUM_THREADS", "1")  # threads crawl when other tests hold the cores
gc.set_threshold(100_000, 20, 20)  # charts make many objects and no garbage


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
        if item.get_closest_marker("corpus") and not DATA.is_dir() and not os.environ.get("CI"):
            item.add_marker(
                pytest.mark.skip(reason=f"the corpora are not in {DATA}; see docs/contributing.md")
            )


@pytest.fixture
def corpus(tmp_path):
    """The arguments that name a grammar and 122 sentences, of which two have no parse."""
    sentences = [" ".join(words) for words in itertools.islice(generate(Grammar.load("fish"), 4), 120)]
    (tmp_path / "in.txt").write_text("\n".join([*sentences[:50], "owls", "", "with", *sentences[50:]]))
    return ["fish", "--input", tmp_path / "in.txt"]


@pytest.fixture
def saved(tmp_path):
    """Save a text under a name, and give its path."""

    def save(text, name="g.cfg"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save
