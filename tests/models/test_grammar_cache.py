"""Large trained grammars come from the cache, and are the same as from their files."""

import gzip
import io
import json
import os
import pickle

import numpy as np
import pytest

from deduce import Grammar, Parser, load, semirings
from deduce.files import bundled, cache
from deduce.models.pcfg import grammar_cache

SENTENCE = "The children ate the cake with a spoon."


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache._folder.cache_clear()
    yield tmp_path / "deduce/grammars"
    cache._folder.cache_clear()


def answers(grammar, engine):
    forest = Parser(grammar, engine=engine).parse(SENTENCE if engine == "compiled" else "Dogs bark.")
    return forest.best(), forest.best().rules, forest.count(), forest.value(semirings.INSIDE)


def variant(path, factor):
    fields = json.loads(gzip.decompress(bundled.resolve("english").read_bytes()))
    fields["rules"][0][0] *= factor
    path.write_text(json.dumps(fields))
    return path


def test_a_cached_grammar_is_the_one_in_the_file(folder, monkeypatch):
    plain = Grammar.load("english")
    load("english")
    monkeypatch.setattr(Grammar, "_from_fields", None)
    cached = load("english")
    assert cached.to_bytes() == plain.to_bytes()
    for engine in ("compiled", "agenda"):
        assert answers(cached, engine) == answers(plain, engine)
        assert answers(pickle.loads(pickle.dumps(cached)), engine) == answers(plain, engine)


@pytest.mark.slow
def test_the_cache_goes_by_content_and_keeps_only_the_newest(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(grammar_cache, "MOST_KEPT", 2)
    weights = [load(variant(tmp_path / "a.model", factor)).phrasal[0].weight for factor in (1, 0.5, 0.25)]
    assert [weight / weights[0] for weight in weights] == [1, 0.5, 0.25]
    assert len(list(folder.iterdir())) == 2
    assert load(variant(tmp_path / "b.model", 0.25)).source.endswith("b.model")


@pytest.mark.slow
def test_a_damaged_entry_costs_only_time(folder):
    expected = load("english").to_bytes()
    [entry] = folder.iterdir()
    entry.write_bytes(entry.read_bytes().replace(b"children", b"chickens"))
    assert load("english").to_bytes() == expected


def test_an_entry_is_plain_arrays_and_a_pickle_in_its_place_is_not_run(folder, tmp_path, monkeypatch):
    entries = []
    monkeypatch.setattr(cache.CacheEntry, "write", lambda entry, content, most: entries.append(content))
    load("english")
    arrays = np.load(io.BytesIO(entries[0]), allow_pickle=False)
    assert {arrays[name].dtype.kind for name in arrays} <= set("iuf")

    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    monkeypatch.setattr(cache.CacheEntry, "read", lambda entry: pickle.dumps(Planted()))
    assert (load("english").start, (tmp_path / "ran").exists()) == ("ROOT", False)


@pytest.mark.slow
def test_a_sentence_makes_few_of_a_cached_grammars_rules():
    load("english")
    grammar = load("english")
    assert Parser(grammar, engine="compiled").parse("The owls hunt voles.").best()
    assert sum(rule is not None for rule in grammar.phrasal._made) < len(grammar.phrasal) / 10
