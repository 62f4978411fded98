"""Input that is too large or too slow is refused, soon and in little memory."""

import gzip
import tracemalloc

import pytest

from deduce import DeduceError, Grammar, Lattice, LimitError, Parser, load
from tests.support import (
    ENGINES,
    deduce,
    json_lines,
    posix,
    shell,
)

LONG = "The children of the village ate the cake with a spoon in the garden of the house on the hill"


@pytest.mark.slow
def test_a_timeout_covers_writing_the_answer():
    assert deduce("forest", "english", LONG, "--format", "dot", "--timeout", 1).stdout == "timeout\n"
    [answer] = json_lines("chart", "english", " and ".join([LONG] * 3), "--timeout", 1)
    assert (answer["status"], answer["chart"]) == ("timeout", [])


@pytest.mark.slow
@posix
@pytest.mark.parametrize("limit", ["", "DEDUCE_MAX_FILE_SIZE=30000"])
def test_a_size_limit_is_not_allocated(limit):
    assert " -> " in shell(f"ulimit -v 500000; {limit} deduce export english | head -9").stdout


@pytest.mark.parametrize("engine", ENGINES)
def test_limits_on_a_sentence(engine):
    common = ["count", "catalan", "--engine", engine]
    lines = "a " * 3000 + "\na a a\n"
    for option, status in [
        (["--timeout", 0.3, "--max-memory", 10**9], "timeout"),
        (["--max-memory", 1], "too-long"),
        (["--max-length", 9], "too-long"),
    ]:
        refused, parsed = json_lines(*common, *option, stdin=lines)
        assert (refused["status"], option[0] in refused["message"], parsed["count"]) == (status, True, "2")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_large_chart_is_refused_before_it_is_made(engine):
    with pytest.raises(LimitError, match="MB for 2,000 words is past the chart memory limit"):
        Parser(Grammar.load("english"), engine=engine).parse(["owls"] * 2000).best()


def test_a_file_that_unpacks_too_far(tmp_path, monkeypatch):
    block = gzip.compress(b"# comment\n" * 100_000)
    monkeypatch.setenv("DEDUCE_MAX_FILE_SIZE", "2")
    for content in (gzip.compress(b"\n" * 3_000_000), block * 3):
        (tmp_path / "g.gz").write_bytes(content)
        with pytest.raises(LimitError, match="file size limit of 2 MB; raise it with DEDUCE_MAX_FILE_SIZE"):
            Grammar.load(tmp_path / "g.gz")


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def refusal(match, work):
    return lambda: pytest.raises(DeduceError, work).match(match)


def test_a_pattern_over_many_letters_is_refused_within_the_limit():
    parser = Parser(Grammar.from_string("S -> /[a-z]+/"), characters=True, max_memory=10)
    assert peak_megabytes(refusal("a lattice of .* --max-memory", lambda: parser.parse("a" * 3000))) < 10


def test_a_lattice_with_one_very_wide_word_is_refused_within_the_limit():
    lattice = Lattice([*((n, n + 1, "fish") for n in range(3000)), (0, 3000, "fish")])
    parser = Parser(Grammar.load("fish"), max_memory=10)
    assert peak_megabytes(refusal("the chart passed .* --max-memory", lambda: parser.parse(lattice))) < 10


@pytest.mark.parametrize(
    ("head", "unit", "pack", "message"),
    [
        (b'{"format":"deduce-model","rules":[', b"{},", gzip.compress, "DEDUCE_MAX_COMPRESSION"),
        (b'{"format":"deduce-model","rules":[', b"0.5,", gzip.compress, "DEDUCE_MAX_COMPRESSION"),
        (b'{"format":"deduce-model","rules":[', b"[],", bytes, "damaged"),
        (b"S -> 'a'", b"\n#", gzip.compress, "DEDUCE_MAX_COMPRESSION"),
    ],
)
def test_a_small_file_cannot_become_gigabytes_of_objects(head, unit, pack, message, tmp_path):
    (tmp_path / "m").write_bytes(pack(head + unit * 4_000_000 + b"0]}"))
    assert peak_megabytes(refusal(message, lambda: load(tmp_path / "m"))) < 30


@pytest.mark.parametrize("distinct", ["trees", "brackets"])
def test_the_readings_above_a_tiny_share_are_capped_by_memory(distinct):
    arguments = "count", "catalan", "--min-share", 1e-30, "--max-memory", 3, "--distinct", distinct
    whole, capped = json_lines(*arguments, "--engine", "agenda", stdin="a " * 6 + "\n" + "a " * 12)
    assert (whole["count"], whole["complete"], capped["complete"]) == ("42", True, False)
    assert f"only the first {capped['count']} readings" in capped["caveats"][0]


def test_the_readings_by_dependencies_are_capped_alike():
    """Each preposition attaches to the verb or to a noun before it, so the counts are Catalan numbers."""
    arguments = "count", "telescope", "--min-share", 1e-30, "--max-memory", 1, "--distinct", "dependencies"
    lines = "\n".join("the man saw the woman" + " with the telescope" * phrases for phrases in (3, 5))
    whole, capped = json_lines(*arguments, "--engine", "agenda", stdin=lines)
    assert (whole["count"], whole["complete"], capped["complete"]) == ("14", True, False)
    assert f"only the first {capped['count']} readings" in capped["caveats"][0]
