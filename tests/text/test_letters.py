"""Letter by letter, text is matched as it is written."""

import pytest

from deduce import Grammar, Parser
from tests.support import deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
ANGSTROM, A_WITH_RING, KELVIN = "\u212b", "\u00c5", "\u212a"


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [
        ("s = %x65 %x301", ["e\u0301"], ["é"]),
        ("s = %xE9", ["é"], ["e\u0301"]),
        ("s = %x212B", [ANGSTROM], [A_WITH_RING, "A\u030a"]),
        ("s = 1*ALPHA", ["ab", "K"], ["a\u200bb", "a\ufeffb", KELVIN]),
        ("s = ALPHA %x200B ALPHA", ["a\u200bb"], ["ab"]),
        ("s ::= #x65 #x301 | #xC5 | #x4B", ["e\u0301", A_WITH_RING], ["é", ANGSTROM, "A\u030a", KELVIN]),
        ("%characters\nS -> 'e\u0301' | 'a\u200b'", ["e\u0301", "a\u200b"], ["é", "a"]),
        ("S -> /[a-z]+/", ["ab"], ["a\u200bb"]),
        ("S -> 'café' | 'K'", ["café", "cafe\u0301"], ["cafe"]),
        ("S -> '\u0958\u0958' | '\u212b'", ["\u0958\u0958", ANGSTROM], ["\u0915"]),
        ('S -> /"[^"]*"/', ['"a b"'], [' "a"']),
        (r"S -> 'x' /a\x20b/", ["xa b"], ["xab", "x a b"]),
        (r"S -> 'x' /\S+(?!\s)/", ["x ab"], ["x a b"]),
    ],
)
def test_code_points_are_neither_composed_nor_dropped(text, good, bad, saved):
    expected = [1] * len(good) + [0] * len(bad)
    for grammar in (saved(text, "g"), saved(Grammar.from_string(text).to_string(), "exported")):
        parser = Parser(Grammar.load(grammar), characters=True)
        assert [parser.parse(each).count() for each in good + bad] == expected
        lines = saved("\ufeff" + "\r\n".join(good + bad), "in.txt")
        assert deduce("count", grammar, "--characters", "-i", lines).stdout.split() == list(
            map(str, expected)
        )
        assert [int(deduce("count", grammar, "--characters", each).stdout) for each in good + bad] == expected


def test_a_grammar_of_words_still_forgives(saved):
    assert deduce("count", saved("S -> 'cafe\u0301' 'a\u200bb'"), "café a\u200bb\u200b").stdout == "1\n"


def test_a_line_break_in_an_argument_is_a_letter(saved):
    pairs = saved('file = pair *(LF pair)\npair = ALPHA "=" DIGIT', "g.abnf")
    assert [deduce("count", pairs, text).stdout for text in ("a=1\nb=2", "a=1 b=2")] == ["1\n", "0\n"]
    lines = saved("file ::= [a-z]+ (#xA [a-z]+)*", "g.ebnf")
    assert [deduce("count", lines, text, "--characters").stdout for text in ("a \nb", "a\n")] == [
        "1\n",
        "0\n",
    ]
    assert deduce("parse", saved("s = CR LF", "g.abnf"), "\r\n").stdout.count("\n") == 1
    assert deduce("count", "fish", "people\nfish").stdout == "2\n"


@pytest.mark.parametrize("head", ["> one\n", ";one\n; more\n", ";note\n>one\n", ">\n"])
def test_fasta_is_told_by_any_of_its_beginnings(head, saved):
    grammar = saved("S -> 'g' S 'c' | 'a' 'a'")
    answers = json_lines("count", grammar, "--characters", stdin=f"{head}gga\nacc\n> two\nga\n")
    assert [(answer["count"], len(answer["tokens"])) for answer in answers] == [("1", 6), ("0", 2)]
    assert "--input-format fasta" in deduce("count", grammar, stdin="> one\ngaac").stderr


def test_lines_that_only_begin_like_fasta_are_sentences(saved):
    assert deduce("count", saved('s = ">" SP DIGIT', "g.abnf"), stdin="> 1\n> 2\n").stdout == "1\n1\n"


@pytest.mark.parametrize("name", ["news.fa.txt", "caesar.lat.txt", "gold.mrg.txt"])
def test_only_a_file_s_last_suffix_tells_its_kind(name, saved):
    assert deduce("count", "fish", "-i", saved("people fish\nfish\n", name)).stdout == "2\n1\n"


@pytest.mark.parametrize("first", ["; comment", "> quoted text"])
def test_prose_after_a_mark_of_fasta_stays_text(first, saved):
    lines = saved(f"{first}\nhello world\nfoo bar", "notes.txt")
    assert deduce("count", saved("line = *%x20-7E", "g.abnf"), "-i", lines).stdout == "1\n1\n1\n"


def test_splitting_sentences_drops_no_letter(saved):
    assert deduce("count", saved("s = 1*ALPHA", "g.abnf"), "a\u200bb", "--split-sentences").stdout == "0\n"


def test_a_grammar_may_be_padded_as_dos_did(saved):
    assert deduce("count", saved("S -> 'a' 'b'\r\n\x1a\x1a\x1a"), "a b").stdout == "1\n"


@pytest.mark.parametrize(
    ("text", "named"), [("a\n", "a line break"), ("a\x0c", "U+000C"), ("a\u0301", "U+0301")]
)
def test_a_letter_that_cannot_be_seen_is_named_by_its_code(text, named, saved):
    assert f"letter 2, {named}," in deduce("parse", saved("s = 1*ALPHA", "g.abnf"), text).stderr
