"""The search for ambiguity: against brute force, and on the grammars of standards."""

import itertools
import random

import pytest

from deduce import Grammar, Parser, check_grammar
from tests import oracle
from tests.support import DATA, deduce, json_lines, seeds

STANDARDS = DATA / "standards"
pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


def is_ambiguous(rules, words):
    truth = oracle.Oracle(rules, words)
    return truth.infinite or any(
        len(truth.ways.get(node, ())) > 1 for node in {truth.goal, *truth._below(truth.goal)}
    )


def sparse_grammar(seed):
    """Few rules over three words, so that some grammars are unambiguous and some words are alike."""
    generator = random.Random(seed)
    rules = {("S", ("A", "B")), ("A", ("x",)), ("B", (generator.choice("yz"),))}
    for _ in range(generator.randint(2, 5)):
        rhs = generator.choices("SABxyz", k=generator.choice([0, 1, 1, 2, 2, 3, 3]))
        rules.add((generator.choice("SAB"), tuple(rhs)))
    return [(lhs, rhs, 0.1) for lhs, rhs in sorted(rules, key=lambda rule: (rule[0] != "S", rule))]


@seeds(120, quick=15)
def test_it_finds_what_brute_force_finds(seed):
    rules = sparse_grammar(seed) if seed % 3 else oracle.random_grammar(seed)
    sentences = (words for length in range(5) for words in itertools.product("xyz", repeat=length))
    shortest = next((words for words in sentences if is_ambiguous(rules, words)), None)
    grammar = Grammar.from_string(
        ["", "%characters\n", "", "%ignore ';'\n"][seed % 4] + oracle.notation(rules)
    )
    report = check_grammar(grammar, 4, None)
    assert (report.ambiguous is None) == (shortest is None)
    assert shortest is None or len(report.ambiguous) == len(shortest)
    assert report.ambiguities or (report.searched, report.stopped) == (4, None)
    for ambiguity in report.ambiguities:
        assert is_ambiguous(rules, ambiguity.sentence) if len(ambiguity.sentence) < 9 else True
        assert Parser(grammar).parse(ambiguity.text).count() > 1
        assert len(set(ambiguity.readings)) == 2


@pytest.mark.parametrize(
    ("grammar", "text"),
    [
        ("%characters\nS -> W+\nW -> 'ab' | 'a' | 'b'", "ab"),
        ("S -> A | B\nA -> /[0-9]+/\nB -> /[5-9a-z]/", "5"),
        ("%ignore ' '\nS -> K N | N N\nK -> 'let'\nN -> /[a-z]+/", "let a"),
        ("%ignore ','\nS -> S S | /[a-z]+/", "a,a,a"),
        ("%ignore /\\s+/\nS -> S S | /[a-z][a-z\\x20]*/", "a\na\na"),
        ("%lexer dynamic\nS -> '<=' | '<' '='", "<="),
        ("S -> A | B\nA -> /<!--.*?-->/\nB -> /<!-+>/", "<!---->"),
    ],
)
def test_patterns_and_words_of_several_letters(grammar, text):
    assert [ambiguity.text for ambiguity in check_grammar(Grammar.from_string(grammar)).ambiguities] == [text]


def test_two_derivations_of_one_tree_are_no_ambiguity():
    assert not check_grammar(Grammar.from_string("%hidden A B\nS -> A | B\nA -> 'x'\nB -> 'x'")).ambiguities


def test_the_dangling_else_is_one_cause(saved):
    grammar = saved(
        "S -> 'if' '(' 'e' ')' S\nS -> 'if' '(' 'e' ')' S 'else' S\nS -> 'e' ';' | 'while' '(' 'e' ')' S"
    )
    [ambiguity] = (record := json_lines("check", grammar)[0])["ambiguities"]
    assert ambiguity["text"] == " ".join(record["ambiguous"]) == "if ( e ) if ( e ) e ; else e ;"
    assert [rule["line"] for rule in ambiguity["rules"]] == [1, 2]
    assert [deduce("check", grammar, *flags).returncode for flags in ([], ["--unambiguous"])] == [0, 1]


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("name", "start", "symbol", "length"),
    [
        ("toml", "toml", "array", 6),
        ("json", "JSON-text", "ws", 3),
        ("uri", "URI", "host", 11),
        ("email", "addr-spec", "local-part", 3),
    ],
)
def test_the_ambiguities_of_standards(name, start, symbol, length):
    grammar = Grammar.load(STANDARDS / f"{name}.abnf").with_start(start)
    found = check_grammar(grammar, 3, None).ambiguities
    assert min(len(own.text) for own in found if symbol in (rule.symbol for rule in own.rules)) == length
    assert all(Parser(grammar).parse(own.text).count() > 1 for own in found)


@pytest.mark.parametrize("flags", [["--timeout", 0], ["--max-length", 40]])
def test_a_search_that_stopped_early_proves_nothing(saved, flags):
    grammar = saved("S -> 'm' | " + " | ".join(f"'{c}' S '{c}'" for c in "abcdefghijkl"))
    result = deduce("check", grammar, "--unambiguous", *flags)
    assert result.returncode == 1
    assert "the search stopped " in result.stdout and "no problems" not in result.stdout
    assert deduce("check", grammar, *flags).returncode == 0
    assert deduce("check", grammar, "--unambiguous").stdout.endswith("no problems\n")


def test_with_a_start_the_unreachable_symbols_take_one_line(saved):
    lines = deduce("check", saved("S -> A B\nA -> 'a'\nB -> C\nC -> 'c'"), "--start", "A").stdout.splitlines()
    assert [line.partition(": ")[2] for line in lines if "reached" in line or "meant" in line] == [
        "unreachable: 3 symbols cannot be reached from A: S, B, C"
    ]
