"""Files in the shapes of other people's: each is read as it was meant, or a message names what was not."""

import pytest

from deduce import Grammar, Parser, check_grammar
from tests.files.samples import SAVINGS, cases
from tests.support import DATA, deduce


@pytest.mark.parametrize("saving", ["plain", "utf-16"])
@cases("others.jsonl")
def test_the_output_and_the_message(case, saving, tmp_path):
    (tmp_path / case["file"]).write_bytes(SAVINGS[saving](case["text"]))
    result = deduce(*case["command"], cwd=tmp_path)
    assert result.stdout == case["out"] and case.get("says", "") in result.stderr


@pytest.mark.parametrize(
    ("named", "used"),
    [("ISO8859-5", "iso8859_5"), ("Cp1251", "cp1251"), ("JIS", "iso2022_jp"), ("ISO8859-5", "utf-8")],
)
def test_a_jsgf_header_names_the_encoding(named, used, tmp_path):
    (tmp_path / "g").write_bytes(f"#JSGF V1.0 {named} ru;\npublic <bird> = сова;".encode(used))
    assert Parser(Grammar.load(tmp_path / "g")).parse("сова").count() == 1


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("n -> 'a'\ns -> n n", "write %start s"),
        ("1 n a\n0.5 s n n", "write %start s"),
        ("<n> ::= a\n<s> ::= <n> <n>", "write %start <s>"),
        ("n = ALPHA\ns = 2n", "use --start s"),
        ('n = "a"; s = n, n;', "use --start s"),
        ("#JSGF V1.0;\n<n> = a;\n<s> = <n> <n>;", "use --start s"),
    ],
)
def test_the_advice_on_a_start_symbol_can_be_followed(text, advice):
    [problem] = [p for p in check_grammar(Grammar.from_string(text), 0).problems if p.kind == "start"]
    assert problem.message.endswith(advice)
    assert Grammar.from_string(f"%start {advice.split()[-1]}\n{text}").start == advice.split()[-1]


@pytest.mark.corpus
def test_a_feature_grammar_is_known_without_its_name():
    for path in (DATA / "features").glob("*.fcfg"):
        assert Grammar.from_string(path.read_text("latin-1")).notation == "features"


@pytest.mark.corpus
def test_a_toml_document_of_two_lines():
    assert deduce("count", DATA / "standards/toml.abnf", "a=1\nb=2").stdout == "1\n"
