import pytest

from deduce import Grammar, run_suite
from tests.support import DATA, deduce, json_lines

GRAMMAR = "S -> N V | N V N | S 'and' S\nN -> 'owls' | 'voles' | 'bats'\nV -> 'hunt'\nV -> 'hoot'"
SUITE = """# Sentences
owls hunt voles   # with an object

* hunt owls
*owls
2: owls hunt and owls hunt and owls hunt
0 : owls fly
"""


def test_a_suite_that_passes_lists_the_unused_rules(saved):
    result = deduce("test", grammar := saved(GRAMMAR), saved(SUITE, "suite"))
    assert result.returncode == 0
    assert result.stdout.splitlines() == [
        f"{grammar}:2: unused: N -> 'bats'",
        f"{grammar}:4: unused: V -> 'hoot'",
        "5 passed, 0 failed; no sentence used 2 rules",
    ]


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_failure_has_its_reason(saved, jobs):
    suite = saved(
        "hunt owls\n* owls hunt\n1: owls hunt and owls hunt and owls hunt\n3: owls hunt\nowls fly", "suite"
    )
    assert deduce("test", saved(GRAMMAR), suite).returncode == 1
    [record] = json_lines("test", saved(GRAMMAR), suite, "--jobs", jobs)
    expected = [
        (1, None, "0", "it has no parse: it fails at word 1, 'hunt'"),
        (2, "0", "1", "it has 1 parse, but should have none; it is (S (N owls) (V hunt))"),
        (
            3,
            "1",
            "2",
            "it has 2 parses, but should have 1; S can divide the same text among its parts in two ways (line 1)",
        ),
        (4, "3", "1", "it has 1 parse, but should have 3"),
        (5, None, "0", "it has no parse: word 2, 'fly', is not in the grammar"),
    ]
    assert len(record["failures"]) == len(expected)
    for failure, (*numbers, reason) in zip(record["failures"], expected):
        assert [failure["line"], failure["expected"], failure["count"]] == numbers
        assert failure["reason"].startswith(reason)


def test_signs_that_the_grammar_has_belong_to_the_sentence(saved):
    grammar = Grammar.from_string("%characters\nS -> ('*' | '#' | ' ' | ':' | /[0-9]/)+")
    report = run_suite(grammar, saved("*1\n12:30 #\n1: # *\n* x\n1:  \n*\n", "suite"))
    assert (report.sentences, report.failures, report.unused) == (6, (), ())


def test_unused_parts_of_repetitions_and_of_rules_with_precedence(saved):
    grammar = Grammar.from_string("%left '+' '-'\nL -> E (',' E | ';' E)*\nE -> E '+' E | E '-' E | 'x'")
    unused = run_suite(grammar, saved("x + x , x", "suite")).unused
    assert [(rule.line, rule.text) for rule in unused] == [(2, "L -> … ';' …"), (3, "E -> E '-' E")]


def test_a_sentence_past_a_limit_fails_even_if_it_must_not_parse(saved):
    [record] = json_lines("test", saved(GRAMMAR), saved("* owls owls owls", "suite"), "--max-length", 2)
    assert "--max-length" in record["failures"][0]["reason"]


def test_an_empty_suite_is_an_error(saved):
    result = deduce("test", saved(GRAMMAR), saved("# nothing", "suite"))
    assert result.returncode == 2 and "has no sentences" in result.stderr


@pytest.mark.corpus
def test_the_atis_file_is_a_suite():
    result = deduce("test", DATA / "atis/atis.cfg", DATA / "atis/atis_sentences.txt")
    assert result.returncode == 0 and "\n98 passed, 0 failed" in result.stdout


def test_a_comment_cannot_be_why_a_sentence_has_no_parse(saved):
    grammar = Grammar.from_string('%ignore \' \'\nS -> /"[^"]*"/')
    report = run_suite(grammar, saved('"a # b"\n"a"  # fine\n* "a"  # it parses\n0: "a" # b\n', "suite"))
    assert [(failure.line, failure.sentence) for failure in report.failures] == [(3, '"a"')]
