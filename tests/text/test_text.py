"""Running text, blank lines, offsets and unknown words."""

import csv
import io
import os

import pytest
from pytest import approx

from deduce import Grammar, Parser, load
from deduce.text import sentences
from deduce.text.tokens import offsets
from tests.support import deduce, json_lines, posix

TEXT = "Dr. Lee didn’t see the zorbs. “Owls hunt,”\nshe said.  Voles hide!\n\nA heading\n"


def test_running_text_is_split_and_each_token_is_found_again():
    answers = json_lines("score", "english", "--split-sentences", stdin=TEXT)
    assert [(a["line"], a["tokens"][0]) for a in answers] == [(1, "Dr."), (1, "“"), (2, "Voles"), (4, "A")]
    for answer in answers:
        from_its_line = "\n".join(TEXT.splitlines()[answer["line"] - 1 :])
        assert [from_its_line[start:end] for start, end in answer["offsets"]] == answer["tokens"]
    assert "zorbs" in [answers[0]["tokens"][position] for position in answers[0]["unknown"]]
    assert 3 not in answers[0]["unknown"]


def test_a_long_paragraph_is_split_as_a_short_one(monkeypatch):
    from deduce.files.reading import string_lines

    places = [line.place for line in string_lines("Owls hunt at\nnight. Voles hide. They\nrun fast. " * 5)]
    whole = list(sentences.located_sentences(places))
    monkeypatch.setattr(sentences, "_LONGEST_PARAGRAPH", 30)
    assert list(sentences.located_sentences(places)) == whole and len(whole) == 15


@pytest.mark.parametrize(
    ("text", "tokens", "typed"),
    [
        ('İt said "hi".', ["i̇t", "said", "``", "hi", "''", "."], ["İt", "said", '"', "hi", '"', "."]),
        ("cafe\u0301 a, a", ["café", "a", "a"], ["cafe\u0301", "a", "a"]),
    ],
)
def test_offsets_of_tokens_that_were_changed(text, tokens, typed):
    assert [text[start:end] for start, end in offsets(text, tokens)] == typed


@pytest.mark.parametrize(
    ("text", "hints"),
    [("Owls hunt. Voles hide.", 1), ("Dr. Lee met Mr. J. Smith, etc. Today.", 0), ("Owls hunt.", 0)],
)
def test_several_sentences_get_one_hint(text, hints):
    assert deduce("parse", "english", stdin=f"{text}\n{text}").stderr.count("--split-sentences") == hints
    assert "--split-sentences" not in deduce("parse", "english", text, "--split-sentences").stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_blank_lines_can_be_kept(jobs):
    text, options = "\npeople fish\n \nwith\n", ["--keep-blank", "--jobs", jobs]
    assert deduce("count", "fish", *options, stdin=text).stdout == "\n2\n\n0\n"
    assert [a["status"] for a in json_lines("count", "fish", *options, stdin=text)] == [
        "blank",
        "ok",
        "blank",
        "no-parse",
    ]
    assert deduce("count", "fish", stdin=text).stdout == "2\n0\n"


def test_surprisal_by_the_words_as_typed():
    text = "Owls didn't zorb, \" she said.\n\nThey hide."
    first, _ = json_lines("surprisal", "english", "--by-word", stdin=text)
    assert first["tokens"][1:5] == ["did", "n't", "zorb", ","]
    sums = [sum(first["surprisal"][1:3]), sum(first["surprisal"][3:5])]
    assert [word["bits"] for word in first["words"][1:3]] == approx(sums)
    table = deduce("surprisal", "english", "--by-word", "--table", stdin=text).stdout
    rows = list(csv.DictReader(io.StringIO(table), delimiter="\t"))
    assert [row["word"] for row in rows] == text.split()
    assert (rows[2]["unknown"], float(rows[2]["surprisal"])) == ("1", approx(sums[1], abs=1e-4))
    assert (rows[-1]["sentence"], rows[-1]["position"], rows[-1]["unknown"]) == ("2", "2", "0")
    marked = [
        line for line in deduce("surprisal", "english", "They zorb.").stdout.splitlines() if "unknown" in line
    ]
    assert [line.split("\t")[0] for line in marked] == ["zorb"]


def test_a_last_resort_is_marked(saved, tmp_path):
    deduce("train", saved("(S (N owls) (V hunt))", "t"), "-o", tmp_path / "model")
    usual, flat = json_lines("parse", tmp_path / "model", stdin="owls hunt\nowls owls hunt")
    assert ("last_resort" in usual, flat["last_resort"]) == (False, True)


@pytest.mark.parametrize(
    ("text", "options", "tokens"),
    [
        ("So did I.", {}, "So did I ."),
        ('He said "No."', {}, 'He said " No . "'),
        ("Sen. Smith met Gov. Lee.", {}, "Sen. Smith met Gov. Lee ."),
        (
            "It opens Jan. 5 at approx. six, in Calif., too.",
            {},
            "It opens Jan. 5 at approx. six , in Calif. , too .",
        ),
        ("Owls hunt. They live in the U.S.", {}, "Owls hunt . They live in the U.S."),
        ("US$5 or HK$39.50, not $4.", {}, "US$ 5 or HK$ 39.50 , not $ 4 ."),
        (
            "I saw John. He left in 1990. Then it rained.",
            {},
            "I saw John . He left in 1990 . Then it rained .",
        ),
        ("He left. She stayed.", {"lowercase": True}, "he left . she stayed ."),
        (
            'He said "Stop." and left (see above.), too.',
            {},
            'He said " Stop . " and left ( see above . ) , too .',
        ),
        ("Hello world. :)", {}, "Hello world . :)"),
        ("Msgr. Lee of Boston, Mass., is No. 1.", {}, "Msgr. Lee of Boston , Mass. , is No. 1 ."),
        ("Dr. Lee left.", {"lowercase": True}, "dr. lee left ."),
        ("Mt. Fuji cost US$5.", {"lowercase": True}, "mt. fuji cost us$ 5 ."),
    ],
)
def test_only_a_period_that_ends_a_sentence_is_split_off(text, options, tokens):
    assert Parser(load("english"), **options).split(text) == tokens.split()


def test_a_written_grammar_gets_every_period_that_it_needs():
    grammar = Grammar.from_string("T -> S+\nS -> 'owls' 'hunt' '.' | 'dr.' 'lee' '.'")
    assert Parser(grammar, tokenize=True).parse("owls hunt. dr. lee. owls hunt.").count() == 1


@posix
@pytest.mark.parametrize("options", [[], ["--split-sentences"]])
def test_an_argument_that_is_not_utf8_is_read_as_a_file_would_be(options, saved):
    result = deduce("parse", saved("S -> 'café'"), os.fsdecode("café".encode("cp1252")), *options)
    assert (result.stdout, "not UTF-8, so read as Windows-1252" in result.stderr) == ("(S café)\n", True)


def test_no_word_is_a_formula_in_a_table(saved):
    words = ["=1+1", "+A1", "-2+3", "@SUM(1)", '"=1"', "-", "-5", "-LRB-", "a=b"]
    expected = [f"'{word}" for word in words[:5]] + words[5:]
    arguments = saved("S -> W+\nW -> /.+/"), " ".join(words)
    table = deduce("surprisal", *arguments, "--table", "--by-word").stdout
    assert [row["word"] for row in csv.DictReader(io.StringIO(table), delimiter="\t")] == expected
    assert (
        table.splitlines()[1].split("\t")[2] == '"\'=1+1"'
    )  # R's read.table takes a bare apostrophe for a quote
    assert [
        line.split("\t")[0] for line in deduce("surprisal", *arguments).stdout.splitlines()[:-1]
    ] == expected
    assert [
        line.split("\t")[-1] for line in deduce("posteriors", *arguments).stdout.splitlines()[1:]
    ] == expected
