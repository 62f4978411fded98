"""Reading, printing and checking programs."""

import math
import pickle

import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser, Program, load
from deduce.semirings import INSIDE
from tests.files.samples import SAVINGS
from tests.support import ROOT

COPY = """\
# The copy language
pair(i, i + 1, k, k + 1) <- word(w, i, i + 1), word(w, k, k + 1), i < k
pair(i, j + 1, k, l + 1) <- pair(i, j, k, l), word(w, j, j + 1),
                            word(w, l, l + 1), j < k
goal <- pair(0, m, m, n), length(n)
"""


def test_it_prints_as_it_was_written_and_pickles():
    program = Program.from_string(COPY)
    assert str(program) == str(copy := pickle.loads(pickle.dumps(program))) == COPY
    assert [copy.prove(text).count() for text in ("a b a b", "a b b a", "a a", "a", "")] == [1, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("goal <- p(i)\np(j) <- length(n)", "2:3", "no premise binds the variable j"),
        ("goal <- length(n), n < m", "1:24", "no premise binds the variable m"),
        ("goal <- p(0)\np(_) <- length(n)", "2:3", "no premise binds the variable _"),
        ("goal <- p(S)\np(NP)", "2:3", 'written "NP"'),
        ("goal <- p(0)\np(1, 2)", "2:1", "p has 2 arguments here, but 1 on line 1"),
        ("goal <- lenght(n)", "1:9", "nobody gives it; did you mean length?"),
        ("goal <- binary(A, B, C)", "1:9", "a grammar gives it"),
        ("p(n) <- length(n)", "1:1", "has no goal"),
        ("", "1:1", "has no goal"),
        ("goal(n) <- length(n)", "1:1", "takes no arguments"),
        ("goal <- word(w, i)", "1:9", "is given as word(w, i, j)"),
        ("goal <- word(w + 1, i, j)", "1:9", "w is used as a number"),
        ("goal <- [S, 0, n], length(n)", "1:9", "no rule proves a constituent"),
        ("goal <- [S, 0]", "1:9", "a label, a start and an end"),
        ("goal :- length(n)", "1:6", "the arrow is <-"),
        ("goal <- length(n).", "1:18", "no full stop"),
        ("goal <- length(n),", "1:19", "but the line ends"),
        ("goal <- p(f(x))", "1:12", "cannot be an item"),
        ('goal <- word("a, 0, 1)', "1:14", "never closed"),
        ("goal <- length(n) [-1]", "1:20", "a weight of 0 or more"),
        ("goal <- length(n) [A, 0, n]", "1:19", "expected a comma"),
        ("goal <- p(1)\np(1) [0.5]\np(1)", "3:1", "already stands on line 2"),
        ("goal <- length(n), 0 < n < 3", "1:26", "as two tests"),
        ("goal <- not length(3)", "1:9", "no negation"),
        ("goal <- 1 < 2", "1:1", "needs a premise"),
    ],
)
def test_an_error_has_a_line_a_column_and_a_caret(text, place, cause):
    with pytest.raises(DeduceError) as error:
        Program.from_string(text).prove("a")
    message, _, caret = str(error.value).split("\n")
    assert message.startswith(f"<string>:{place}: ") and cause in message
    assert caret == " " * (1 + int(place.split(":")[1])) + "^"


def test_other_spellings():
    program = Program.from_string(
        "step one: p(i', 'a') ← word(\"caf\\u00e9\", i', _), {length(n), n > i'}, i' >= -1 [1e-400]  # so small\n"
        'goal <-\n  p(0, x), x != "#" [.5]'.replace("\\u00e9", "é")
    )
    assert program.prove(["cafe\u0301"]).value(INSIDE) == approx(math.log(0.5) - 400 * math.log(10))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", ["copy.rules", "copy.txt"])
def test_a_file_is_read_however_it_was_saved(saving, name, tmp_path):
    (tmp_path / name).write_bytes(SAVINGS[saving](COPY))
    assert Parser(load(tmp_path / name)).parse("a b a b").count() == 1


def test_a_grammar_may_end_in_rules_too(saved):
    assert isinstance(load(saved("S -> goal <- x 1\n", "g.rules")), Grammar)


@pytest.mark.parametrize(
    ("name", "time", "space"),
    [
        ("cky", 3, 2),
        ("earley", 3, 2),
        ("left-corner", 3, 2),
        ("eisner", 3, 2),
        ("hmm", 1, 1),
        ("itg", 6, 4),
        ("lcfrs", 6, 4),
    ],
)
def test_the_bundled_programs_have_their_published_costs_and_fit_a_screen(name, time, space):
    report = Program.load(name).check()
    assert (report.time, report.space, report.problems, report.notes) == (time, space, [], [])
    assert len((ROOT / f"grammars/{name}.rules").read_text("utf-8").splitlines()) <= 35


def test_a_long_rule_is_planned_in_its_cheapest_order():
    text = "[A, i, m] <- [E, l, m], [B, i, j], [D, k, l], [C, j, k], rule(A, B, C, D, E)\n[A, i, j] <- word(A, i, j)\n"
    report = Program.from_string(text + "goal <- [_, 0, n], length(n)").check()
    assert (report.time, report.space, report.from_caller) == (3, 2, ["rule"])


def test_problems():
    report = Program.from_string(
        "goal <- count(3), lenght(n), loop\ncount(0)\ncount(i + 1) <- count(i)\nloop <- loop\nidle <- count(1)"
    ).check()
    assert {(problem.line, problem.kind) for problem in report.problems} == {
        (1, "undefined"),
        (1, "unprovable"),
        (3, "unbounded"),
        (4, "unprovable"),
        (5, "unused"),
    }


def test_latex_keeps_text_as_text():
    latex = Program.from_string('a_b: goal <- word("$x%", i, j + 1), {length(n)}, i <= n [0.5]').to_latex()
    premise = r"\textsf{word}(\texttt{\$x\%}, i, j + 1)"
    assert (
        rf"\textsc{{a\_b}} && \frac{{{premise}}}{{\textsf{{goal}}}} \quad \textsf{{length}}(n),\ i \leq n"
        in latex
    )


def test_a_variable_that_stands_once_is_noted():
    report = Program.from_string(
        "x(i, j) <- word(_, i, j)\nx(i, k) <- x(i, j), x(J, k)\ngoal <- x(0, n)"
    ).check()
    assert [(note.line, note.message[0]) for note in report.notes] == [(2, "j"), (2, "J"), (3, "n")]


def test_a_backslash_escapes_only_a_quote_or_itself():
    program = Program.from_string(r'goal <- word("S\NP", 0, 1), word("S\\n\"", 1, 2)')
    assert program.prove([r"S\NP", 'S\\n"'])
