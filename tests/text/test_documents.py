"""Whole files as inputs: against Python's own readers, and what a failure says."""

import json
import math
import pickle
import random
import re
import tomllib

import pytest

from deduce import Document, Earley, Grammar, Parser, Program
from tests.support import DATA, deduce, json_lines, seeds

STANDARDS = DATA / "standards"
LISTS = "%characters\nL -> W '[' W (N (W ',' W N)*)? W ']' W\nW -> /\\s/*\nN -> /[0-9]/+"
pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


def random_value(generator, depth=0):
    kind = generator.randrange(6 if depth < 3 else 4) if depth else generator.choice([4, 5])
    size = generator.randint(0 if depth else 3, 5)
    return [
        lambda: generator.choice([True, False, 0, -12, 2.5e-9, 1e22]),
        lambda: "".join(generator.choices('ab, "\\\n]é😀', k=size)),
        lambda: generator.randrange(1000),
        lambda: "",
        lambda: [random_value(generator, depth + 1) for _ in range(size)],
        lambda: {f"k{n}": random_value(generator, depth + 1) for n in range(size)},
    ][kind]()


def random_json(generator):
    text = json.dumps(random_value(generator), ensure_ascii=generator.random() < 0.5, separators=",:")
    tokens = re.findall(r'"(?:\\.|[^"\\])*"|[][{},:]|[^][{},:]+', text)
    return "".join(
        "".join(generator.choices(" \t\r\n", k=generator.choice([0, 0, 1, 3]))) + t for t in [*tokens, ""]
    )


def damaged(text, generator, letters):
    at = generator.randrange(len(text))
    return text[:at] + generator.choice(["", *letters]) + text[at + generator.randint(0, 2) :]


def json_count(text):
    """Each run of white space between two marks, or a mark and an end, can be cut anywhere."""
    bare = "[" + re.sub(r'"(?:\\.|[^"\\])*"', "s", text) + "]"
    return math.prod(len(run) + 1 for run in re.findall(r"(?<=[][{},:])[ \t\r\n]+(?=[][{},:])", bare))


def accepts(read, text):
    try:
        read(text)
    except ValueError:
        return False
    return True


@pytest.fixture(scope="module")
def json_parser():
    return Parser(Grammar.load(STANDARDS / "json.abnf"))


@pytest.mark.corpus
@seeds(30, quick=3)
def test_json_is_accepted_as_python_does_and_counted_by_its_white_space(json_parser, seed):
    generator = random.Random(seed)
    text = random_json(generator)
    for own in [text, *(damaged(text, generator, '[]{},:"\\ 0-e\n') for _ in range(10))]:
        expected = json_count(own) if accepts(json.loads, own) else 0
        assert json_parser.parse(Document(own)).count() == expected, own


@pytest.mark.corpus
def test_a_count_of_thousands_of_digits(json_parser):
    text = "[ " + " , ".join([(STANDARDS / "sample.json").read_text()] * 7) + "]"
    assert json_parser.parse(Document(text)).count() == json_count(text) > 2**5000


def random_toml(generator):
    def written(value):
        if isinstance(value, list):
            return "[" + generator.choice([", ", ",\n  ", ", # why\n"]).join(map(written, value)) + " ]"
        if isinstance(value, dict):
            pairs = (
                f"{key} = {written(own)}" for key, own in value.items() if not isinstance(own, list | dict)
            )
            return "{" + ", ".join(pairs) + "}"
        return json.dumps(value, ensure_ascii=False)

    lines = (
        f"key{n}.x = {written(random_value(generator, 1))}" if n % 4 else f"[table{n}]" for n in range(12)
    )
    return "\n".join(lines) + "\nday = 1979-05-27T07:32:00Z\n"


@pytest.mark.corpus
@seeds(20, quick=2)
def test_toml_is_accepted_as_python_does(seed):
    parser, generator = Parser(Grammar.load(STANDARDS / "toml.abnf")), random.Random(seed)
    text = random_toml(generator)
    assert accepts(tomllib.loads, text)
    for own in [text, *(damaged(text, generator, "[]{},='\"\\ 0.#\n") for _ in range(15))]:
        try:
            tomllib.loads(own)
        except tomllib.TOMLDecodeError as error:
            # No grammar can forbid a key that comes twice. This one is of TOML 1.1, where an inline table may have
            # line breaks and a last comma.
            line = (
                own.split("\n")[int(found[1]) - 1] if (found := re.search(r"line (\d+)", str(error))) else ""
            )
            is_excused = re.search("Cannot|Duplicate|Invalid date", str(error)) or "{" in line
            assert is_excused or not parser.parse(Document(own)), own
        else:
            assert parser.parse(Document(own)), own


@pytest.mark.parametrize("padding", [0, 200], ids=["short", "long"])
def test_a_failure_gives_the_place_and_what_could_come(saved, padding):
    grammar, file = saved(LISTS), saved("", "list.txt")
    file.write_bytes(b"[" + b"7," * padding + b"1,\r\n\t22 3]\r\n")
    result = deduce("parse", grammar, "--document", file)
    assert result.returncode == 1
    assert result.stderr.splitlines() == [
        f"deduce: {file}:2:5: no parse: found '3', but expected /\\s/, ',' or ']'",
        "  ⇥22 3]",
        "      ^",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1,\n", "<document>:2:1: no parse: found the end of the file, but expected /\\s/ or '0' to '9'"),
        ("[]\n§", "<document>:2:1: no parse: found '§', but expected /\\s/ or the end of the file\n  §\n  ^"),
        ("", "<document>:1:1: no parse: found the end of the file"),
        (
            "[" + "1," * 99 + "]",
            "<document>:1:200: no parse: found ']', but expected /\\s/ or '0' to '9'\n  …1,1,",
        ),
    ],
)
def test_other_failures(text, message):
    assert Parser(Grammar.from_string(LISTS)).parse(Document(text)).message.startswith(message)


def test_white_space_at_the_caret_is_visible():
    message = Parser(Grammar.from_string("%characters\nS -> 'a'+")).parse(Document("aa a")).message
    assert (
        message
        == "<document>:1:3: no parse: found a space, but expected 'a' or the end of the file\n  aa␣a\n    ^"
    )


def test_a_document_of_words_may_be_long_and_has_places():
    parser = Parser(Grammar.from_string("S -> 'a' S | 'b'"))
    assert parser.parse(Document("a a\n" * 4000 + "b")).count() == 1
    assert parser.parse(Document("a a\n" * 4000 + " c")).message.startswith(
        "<document>:4001:2: no parse: found 'c'"
    )


def test_several_documents_and_standard_input(saved):
    one, two = saved("[ ]", "one"), saved("[1\n]]", "two")
    for jobs in (1, 2):
        arguments = "--document", one, "--document", "-", "--document", two, "--jobs", jobs
        records = json_lines("count", saved(LISTS), *arguments, stdin="[\n\n]")
        assert [(r["name"], r["count"]) for r in records] == [
            (str(one), "2"),
            ("<stdin>", "3"),
            (str(two), "0"),
        ]
        assert records[2]["message"].startswith(f"{two}:2:2: ")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_exactly_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "f").write_bytes("é \r\n\tb\r\n\n".encode(encoding))
    assert Document.load(tmp_path / "f") == "é \r\n\tb\r\n\n"


def test_a_files_name_as_the_sentence_gets_a_hint(saved):
    assert "is a file; --document" in deduce("count", saved(LISTS), saved("[]", "list.txt")).stderr


def test_a_refusal_names_the_option_that_is_in_the_way(saved):
    result = deduce("count", saved(LISTS), "--document", saved("[" + "1," * 20_000 + "1]", "f"), "--beam", 3)
    assert "letters is past the chart memory limit" in result.stderr
    assert "without pruning" in result.stderr


@pytest.mark.parametrize("rules", [{}, {"rules": Earley}, {"rules": Program.load("cky")}])
@pytest.mark.parametrize(
    ("grammar", "text"),
    [
        ("S -> A B\nA -> 'ab'\nB -> 'c' A", " ab   c\nab "),
        ("%characters\nS -> A B\nA -> 'ab'\nB -> 'c' A", "abcab"),
        ("%ignore /\\s/ /#.*?\\n/\nS -> A B\nA -> 'ab'\nB -> 'c' A", "#ab\nab#c\n cab "),
        ("%lexer dynamic\n%ignore /\\s/\nS -> A B\nA -> 'ab' | 'abc' 'x'\nB -> 'c' A", "  abc  ab "),
    ],
)
def test_a_node_knows_its_offsets(grammar, text, rules):
    tree = Parser(Grammar.from_string(grammar), **rules).parse(text).best().tree
    second = text.rindex("ab")
    first = text.index("ab", 3 if text[0] == "#" else 0)
    expected = [(first, second + 2), (first, first + 2), (text.rindex("c"), second + 2), (second, second + 2)]
    assert [node.offsets for node in tree.subtrees()] == expected
    assert [node.offsets for node in pickle.loads(pickle.dumps(tree)).subtrees()] == expected


def test_a_list_of_words_has_no_offsets():
    assert Parser(Grammar.load("catalan")).parse(["a"]).best().tree.offsets is None


@pytest.mark.corpus
@pytest.mark.parametrize(
    "text", ["[ [ ] ,\n 1, {\t} ]", "[" + "1," * 80 + " [ ] ,\n 1, {\t} ]"], ids=["short", "long"]
)
def test_ambiguity_groups_the_places_of_one_cause(saved, text):
    [record] = json_lines("ambiguity", STANDARDS / "json.abnf", "--document", saved(text, "f.json"))
    [cause] = record["causes"]
    document, runs = Document(text), re.finditer(r"(?<=[][{},:])\s+(?=[][{},:])", text)
    assert [(p["line"], p["column"]) for p in cause["places"]] == [
        document.position(run.start()) for run in runs
    ]
    assert {(15, "ws"), (3, "begin-array"), (13, "value-separator")} <= {
        (r["line"], r["symbol"]) for r in cause["rules"]
    }


def test_ambiguity_tells_causes_apart(saved):
    grammar = saved(
        "%ignore /\\s/\nP -> (S ';')*\nS -> 'if' S\nS -> 'if' S 'else' S\nS -> E\nE -> E '+' E | 'x'"
    )
    text = "x+x+x;\nif if x else x;\n  x + x + x + x;\n" + "x;\n" * 600 + "if if x else x;"
    lines = deduce("ambiguity", grammar, "--document", file := saved(text, "p")).stdout.splitlines()
    assert lines[0] == f"{file}: 40 parses, with 2 causes at 4 places"
    assert [line.strip() for line in lines if re.match(r"   (/|also)", line)] == [
        f"{grammar}:6: E -> E '+' E",
        f"{file}:1:3:",
        "also at 3:7",
        f"{grammar}:3: S -> 'if' S",
        f"{grammar}:4: S -> 'if' S 'else' S",
        f"{file}:2:1:",
        "also at 604:1",
    ]


@pytest.mark.parametrize("lines", [5, 300])
def test_each_place_in_a_repetition_is_given(lines):
    grammar = Grammar.from_string("S -> (A | B | C | D)*\nA -> 'x' | 'a'\nB -> 'x'\nC -> 'y'\nD -> 'y'")
    causes = Parser(grammar).parse(Document("a x y\n" * lines)).causes()
    assert [cause.places for cause in causes] == [
        tuple((n, n + 1) for n in range(at, 3 * lines, 3)) for at in (1, 2)
    ]


def test_two_groups_of_one_rule_are_two_causes():
    grammar = Grammar.from_string("S -> (A | B) 'm' 'm' (C | D)\nA -> 'x'\nB -> 'x'\nC -> 'y'\nD -> 'y'")
    causes = Parser(grammar).parse("x m m y").causes()
    assert [(own.places, sorted(own.readings)) for own in causes] == [
        (((0, 1),), ["[A x]", "[B x]"]),
        (((3, 4),), ["[C y]", "[D y]"]),
    ]
