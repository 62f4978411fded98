"""Pipes, terminals and closed streams."""

import pytest

from tests.support import (
    on_a_terminal,
    posix,
    shell,
)


@posix
@pytest.mark.parametrize(
    ("ending", "status", "output", "message"),
    [
        ("'people fish' <&-", 0, "2\n", ""),
        ("'people fish' 2>&-", 0, "2\n", ""),
        ("<&-", 2, "", "deduce: error: <stdin>: cannot read it: Bad file descriptor\n"),
        (
            "'people fish' >&-",
            2,
            "",
            "deduce: error: standard output: cannot write it: Bad file descriptor\n",
        ),
    ],
)
def test_closed_streams(ending, status, output, message):
    result = shell(f"deduce count fish {ending}")
    assert (result.returncode, result.stdout, result.stderr) == (status, output, message)


@posix
@pytest.mark.parametrize(
    "command",
    [
        "parse g.cfg -i s.txt --format indented",
        "parse g.cfg -i s.txt --format brackets",
        "cnf g.cfg",
        "export g.cfg -o /dev/stdout",
        "generate g.cfg",
        "deps t.mrg",
        "grep S t.mrg",
    ],
)
def test_a_word_cannot_steer_the_terminal(tmp_path, saved, command):
    word = "a\x1b[31mb"
    saved(f"S -> '{word}'"), saved(word, "s.txt"), saved(f"(S (NN {word}))", "t.mrg")
    shown = on_a_terminal(f"deduce {command}", tmp_path)
    assert word not in shown and r"a\x1b[31mb" in shown


@posix
def test_no_progress_bar_runs_into_the_next_command_s_output():
    slowly = "(echo Owls hunt voles.; sleep 2)"
    shown = on_a_terminal(f"{slowly} | deduce parse english | deduce deps")
    assert "\x1b" not in shown and "\thunt\t" in shown
