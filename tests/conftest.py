import itertools

import pytest

from deduce import Grammar, generate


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
