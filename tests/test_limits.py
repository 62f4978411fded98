"""Input that is too large or too slow is refused, soon and in little memory."""

import gzip

import pytest

from deduce import Grammar, LimitError, Parser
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
