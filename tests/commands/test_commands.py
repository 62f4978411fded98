"""The command line's contract: keys, lines, messages and exit statuses."""

import json
import math
import os
import re
import subprocess
import sys

import pytest
from pytest import approx

from deduce import Grammar
from deduce.commands import _COMMANDS
from deduce.render.values import count_text
from tests.support import (
    COMMAND,
    ENGINES,
    ROOT,
    deduce,
    deduce_process,
    json_lines,
)

FISH = "fish people fish tanks"
MIXED = f"{FISH}\n\nwith\nowls fish\npeople fish\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("engine", ENGINES)
def test_lines_stay_aligned_with_the_input(engine):
    counted, parsed = (
        deduce(command, "fish", "--engine", engine, stdin=MIXED) for command in ("count", "parse")
    )
    assert (counted.stdout, counted.returncode) == ("6\n0\n0\n2\n", 0)
    assert ([line == "(())" for line in parsed.stdout.splitlines()], parsed.returncode) == ([0, 1, 1, 0], 1)
    assert "<stdin>:4: word 1, 'owls'" in parsed.stderr


def test_json_keys():
    records = json_lines("parse", "fish", "-k", 2, "--max-length", 3, stdin=MIXED)
    assert [(r["line"], r["status"], len(r["parses"]), "message" in r) for r in records] == [
        (1, "too-long", 0, True),
        (3, "no-parse", 0, True),
        (4, "unknown-word", 0, True),
        (5, "ok", 2, False),
    ]
    assert records[3]["tokens"] == ["people", "fish"]
    assert records[3]["parses"][0] == {
        "tree": "(S (NP (N people)) (VP (V fish)))",
        "logprob": approx(math.log(0.0189)),
        "share": approx(0.0189 / (0.0189 + 0.0007)),
    }
    [pruned] = json_lines("count", "fish", FISH, "--beam", 1)
    assert (pruned["count"], pruned["status"], pruned["pruned"]) == ("0", "pruned", True)
    assert json_lines("count", "fish", FISH, "--beam", 1, "--retry")[0]["status"] == "ok"


@pytest.mark.parametrize(
    ("semiring", "values"),
    [
        ("boolean", [True, False]),
        ("counting", ["6", "0"]),
        ("viterbi", [-8.59396625, None]),
        ("inside", [-8.490607737, None]),
    ],
)
def test_score(semiring, values):
    assert [
        r["value"] for r in json_lines("score", "fish", "--semiring", semiring, stdin=f"{FISH}\nwith")
    ] == approx(values)


def test_a_count_of_thousands_of_digits():
    assert count_text(10**5000) == "1" + "0" * 5000


def test_all_streams_and_ends_quietly(write):
    grammar = write("g", "S -> S | 'x'")
    with subprocess.Popen(
        [*COMMAND, "parse", grammar, "x", "--all"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        assert [run.stdout.readline() for _ in range(2)] == [b"(S x)\n", b"(S (S x))\n"]
        run.stdout.close()
        assert re.fullmatch(rb"deduce: the parses are infinitely many[^\n]*\n", run.stderr.read())
        assert run.wait() == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("count nowhere x", "no such file; the bundled grammars are"),
        ("count fish x --start Q", "start symbol Q has no rule"),
        ("count fish --input nowhere", "nowhere: cannot read it"),
        ("count fish x --agenda astar", "needs the whole chart"),
        ("count fish x --agenda astar --engine compiled", "the exhaustive agenda"),
        ("count fish x --rules nowhere:Rules", "cannot import the rule set"),
        ("count fish x --beam 0", "1 or more"),
        ("count fish x --threshold 2", "above 0 and at most 1"),
        ("count fish x --coarse-to-fine 0.1", "nothing to project"),
        ("count fish fish --require 0-9", "outside the sentence"),
        ("count fish x --resume", "needs --output"),
        ("count fish x -o nowhere/out", "cannot write it"),
        ("score fish x --semiring math:pi", "is not a semiring"),
        ("sweep fish x --beam 5,x", "whole numbers"),
        ("train -o model --vertical 0", "from 1 up"),
        ("grep NP<", "pattern:1:4"),
    ],
)
def test_bad_input_gets_one_message(arguments, message, tmp_path):
    result = deduce(*arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stderr.count("deduce: "), "Traceback" in result.stderr) == (2, 1, False)
    assert message in result.stderr


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_has_an_example(command):
    assert "Example: deduce" in deduce(command, "--help").stdout


@pytest.mark.parametrize(("sentence", "count"), [(FISH, 6), ("with with", 0)])
def test_a_toy_grammar_imports_nothing_heavy(sentence, count):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", ROOT / "cli.py", "count", "fish", sentence],
        capture_output=True,
        text=True,
    )
    assert result.stdout == f"{count}\n"
    heavy = r"\| +(numpy|numba|networkx|matplotlib|regex|rich.console)$"
    assert not re.findall(heavy, result.stderr, re.MULTILINE)


def test_constraints_and_tags():
    assert deduce("count", "fish", FISH, "--require", "NP:0-2", "--forbid", "0-3").stdout == "1\n"
    assert deduce("count", "fish", FISH, "--tags", "V _ _ _").stdout == "2\n"
    assert deduce("parse", "fish", "owls/N hoot/V", "--tagged").stdout == "(S (NP (N owls)) (VP (V hoot)))\n"


def test_treebanks_and_bracketed_sentences_as_input(write):
    trees = "# owls\n(S (NP (N people) (-NONE- *))\n  (VP (V fish)))\n"
    assert [(r["line"], r["tokens"]) for r in json_lines("count", "fish", stdin=trees)] == [
        (2, ["people", "fish"])
    ]
    assert deduce("count", write("g", "E -> ( E ) | E + E | x"), stdin="( ( x + x ) + x )\n").stdout == "1\n"


def test_from_a_treebank_to_a_score(write, tmp_path):
    treebank = write(
        "t.mrg",
        "( (S (NP (N owls)) (VP (VBP hunt) (NP (N voles)))) )\n( (S (NP (N voles)) (VP (V hide))) )\n",
    )
    assert deduce("train", treebank, "-o", tmp_path / "m", "--horizontal", "inf").returncode == 0
    parsed = deduce("parse", tmp_path / "m", "--input", treebank).stdout
    [score] = json_lines("eval", treebank, "-", stdin=parsed)
    assert (score["f1"], score["matched"], score["gold"], score["test"]) == (100, 7, 7, 7)
    assert deduce("deps", stdin=parsed).stdout.splitlines()[2] == "1\towls\t_\tX\tN\t_\t2\tdep\t_\t_"
    assert deduce("grep", "NP > VP", treebank).stdout == "(NP (N voles))\n"
    assert Grammar.from_string(deduce("export", tmp_path / "m").stdout) == Grammar.load(tmp_path / "m")


def test_grammar_tools(write):
    assert [deduce("check", name).returncode for name in ("fish", "flight")] == [0, 1]
    assert (
        deduce(
            "count", write("cnf", deduce("cnf", "elephant").stdout), "I shot an elephant in my pajamas"
        ).stdout
        == "2\n"
    )
    assert deduce("cnf", "fish", "--steps").stdout.count("# Step") == 3
    assert deduce("generate", "catalan", "-n", 2).stdout == "a\na a\n"
    assert {"fish", "telescope", "elephant", "flight", "catalan", "english"} <= {
        r["name"] for r in json_lines("grammars")
    }


def test_sweep(write, tmp_path):
    write(
        "mine.py",
        "class Formula:\n    def keep(self, cell): return cell.scores\n    def __str__(self): return '=1+1'",
    )
    rows = json_lines("sweep", "fish", "--beam", "1,9", "--plot", "p.png", stdin=FISH, cwd=tmp_path)
    assert [(r["setting"], r["search_errors"], r["failures"]) for r in rows] == [
        ("exhaustive", 0, 0),
        ("beam 1", 1, 1),
        ("beam 9", 0, 0),
    ]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    table = deduce(
        "sweep", "fish", FISH, "--pruner", "mine:Formula", "--csv", "rows.csv", cwd=tmp_path
    ).stdout
    assert "Pareto" in table
    assert (tmp_path / "rows.csv").read_text().splitlines()[2].startswith("'=1+1,")


def test_wide_characters_line_up(write):
    drawn = deduce(
        "parse", write("g", "S -> 名詞 V\n名詞 -> 'ふくろう'\nV -> 'x'"), "ふくろう x", "--format", "drawn"
    ).stdout
    assert drawn.splitlines()[-3:] == ["  名詞    V", "   │      │", "ふくろう  x"]


def test_a_wide_chart_fits_80_columns():
    lines = deduce(
        "chart", "fish", "fish people " * 8, "--back-pointers", env={"COLUMNS": "80"}
    ).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(bool(re.match(r"\d+-\d+", line)) for line in lines) == 16 * 17 // 2


def test_a_console_that_is_not_utf8(write):
    arguments, ascii_only = ("parse", write("g", "S -> 'é' 'x'"), "é x"), {"PYTHONIOENCODING": "ascii"}
    assert deduce_process(*arguments, "--format", "drawn", env=ascii_only).stdout.splitlines()[-2:] == [
        "++-+",
        "\\xe9  x",
    ]
    assert json.loads(deduce_process(*arguments, "--json", env=ascii_only).stdout)["tokens"] == ["é", "x"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_drawn_trees():
    import pty

    ours, theirs = pty.openpty()
    subprocess.run([*COMMAND, "parse", "fish", FISH], stdout=theirs, check=True)
    shown = os.read(ours, 9999).decode()
    assert "0.00018522" in shown
    assert "┴" in shown


def test_a_missing_argument_gives_the_usage():
    result = deduce("count")
    assert (result.returncode, "Usage" in result.stderr, "Traceback" in result.stderr) == (2, True, False)
