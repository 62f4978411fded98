import gzip
import warnings

import nltk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deduce import DeduceError, DeduceWarning, Grammar, Parser, Rule, Word
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("error::deduce.DeduceWarning")
read = Grammar.from_string
OWLS = Grammar(
    [Rule("S", ["N", Word("hoot")], 0.9), Rule("N", [Word("owls")], 0.5), Rule("N", [Word("café")], 0.2)]
)
CLEAN = "S -> N 'hoot' [0.9]\nN -> 'owls' [0.5] | 'café' [0.2]\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "# owls\n%start S\nN -> \"owls\" [0.5] \\\n  | 'café' [0.2]  # it's warm\nS -> N \\\n 'hoot' [0.9]",
        "S → N hoot 0.9\nN → owls 0.5 | café 0.2",
        "S → N hoot 0,9\nN → owls 0,5 | café 0,2",
        *(CLEAN.replace("->", arrow) for arrow in ("-->", "→", "⇒", "::=")),
        "S->N'hoot'[0.9]\nN->'owls'[.5]|'café'[1/5]",
        "S -> N 'hoot' [0.9]\nN -> 'owls' [0.5]\n  | 'café' [2e-01]",
        "S -> N 'hoot' [ 0.9 ]\nN ->\n  | 'owls' [0,5]\n  | 'café' [0.2]",
        "S -> N ‘hoot’ [0.9]\nN -> “owls” [0.5] | ‘café’ [0.2]",
        "# weights first\n0.9\tS\tN hoot\n0.5\tN\towls\n0.2\tN\tcafé  # warm",
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("é", "e\u0301"),
    ],
)
def test_notations(text):
    assert read(text) == OWLS


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_however_it_was_saved(tmp_path, encoding, newline, pack):
    (tmp_path / "g").write_bytes(pack(CLEAN.replace("\n", newline).encode(encoding)))
    assert Grammar.load(tmp_path / "g") == OWLS


def test_a_guessed_encoding_is_reported_when_it_affects_a_word(tmp_path):
    path = tmp_path / "g"
    path.write_bytes(CLEAN.encode("cp1252"))
    with pytest.warns(DeduceWarning, match=":2: .*Windows-1252.*café"):
        assert Grammar.load(path) == OWLS
    assert Grammar.load(path, "latin-1") == OWLS
    with pytest.raises(DeduceError, match=":2: not valid utf-8"):
        Grammar.load(path, "utf-8")
    path.write_bytes("# by Zoë\nS -> 'x'".encode("latin-1"))
    assert Grammar.load(path) == read("S -> 'x'")


@pytest.mark.parametrize(
    "text", ["D -> 'the' |", "D -> 'the' | ε", "D -> 'the' | ''", "D -> | 'the'", "D -> the | ε"]
)
def test_empty_rules(text):
    assert read(text) == Grammar([Rule("D", [Word("the")]), Rule("D", [])])


def test_optional_symbols():
    assert read("NP -> (DT) NN") == read("NP -> DT NN | NN")
    assert read("NP -> ('a' ('b')) 'c'") == read("NP -> 'a' 'b' 'c' | 'a' 'c' | 'c'")


def test_textbook_punctuation_and_digits_are_words():
    assert Parser(read("E -> E + E | E * E | ( E ) | [ E ] | 0 | 1")).parse("( 0 + 1 ) * [ 1 ]").count() == 1
    assert Parser(read("B -> B 0 | B 1 | 0 | 1")).parse("0 1 1").count() == 1


def test_odd_symbols_and_words():
    symbols = [
        "PRP$",
        ".",
        ",",
        "-LRB-",
        "@VP_V",
        "NP^S",
        "S/NP",
        "Proper-Noun",
        "名詞",
        "''",
        "N'",
        "NP<-LRB->",
        "ADVP|PRT",
    ]
    words = r"""'o\'clock' "don't" '#' '|' '->' '\' '\/' """
    grammar = read(
        "\n".join([f"S -> {' '.join(symbols)} {words}", *(f"{symbol} -> 'x'" for symbol in symbols)])
    )
    assert grammar.rules[0].rhs == (*symbols, *map(Word, ["o'clock", "don't", "#", "|", "->", "\\", "\\/"]))
    assert read(grammar.to_string()) == grammar


names = st.text("aS'\"\\|[]()#%->=:ε*+?.1“’{}/<;λ,", min_size=1, max_size=4)


@settings(derandomize=True, deadline=None, max_examples=1500)
@given(
    st.lists(
        st.builds(
            Rule, names, st.lists(names | names.map(Word), max_size=3), st.just(1.0) | st.floats(0, 1e300)
        ),
        min_size=1,
        max_size=3,
    )
)
def test_whatever_is_written_reads_back(rules):
    with warnings.catch_warnings(action="ignore"):
        grammar = Grammar(rules)
        assert read(grammar.to_string()) == grammar


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S -> 'a' [-1]", ":1:10: the weight -1 is negative"),
        ("S -> 'a'\nS -> 'b' [nan]", ":2:10: the weight 'nan' is not a number"),
        ("S -> 'a' [half]", ":1:10: the weight 'half' is not a number"),
        ("S -> 'a' [1/0]", ":1:10: .* divides by zero"),
        ("S -> 'a' [1e-999]", ":1:10: .* range"),
        ("S -> 'a' [0.5", ":1:10: .* no closing"),
        ("S -> 'a", ":1:6: this quote is never closed"),
        ("S NP VP", ":1:3: this rule has no arrow"),
        ("# nothing", ":1:1: there are no rules"),
        ("NP -> (DT) NN [0.5]", ":1:15: .* share is unclear"),
        ("NP -> * 'owl'", ":1:7: .* nothing before it"),
        ("NP -> ('old' 'owl'", ":1:7: this bracket is not closed"),
        ("%start X\nS -> 'a'", ":1:8: the start symbol X has no rule"),
        ("S -> A A -> 'a'", ":1:10: a second arrow"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(DeduceError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message", "weights"),
    [
        ("S -> 'a' [0.5]\nS -> 'b'", ":2: S -> 'b' has no weight", [0.5, 1]),
        ("S -> NP 'hoot'\nNP -> owls", ":2: owls has no rule.*quotes", [1, 1]),
        ("S -> 'a' [0.25]\nS -> 'a' [0.5]", ":2: .* repeats line 1", [0.75]),
        ("S -> 'a' | 'a'", "repeats", [1]),
    ],
)
def test_warnings(text, message, weights):
    with pytest.warns(DeduceWarning, match=message):
        assert [rule.weight for rule in read(text).rules] == weights


def test_nltk_both_ways():
    fish = Grammar.load("fish")
    assert isinstance(fish.to_nltk(), nltk.PCFG)
    assert Grammar.from_nltk(nltk.PCFG.fromstring(fish.to_string())) == fish
    for name in ("fish", "flight", "elephant"):
        assert Grammar.from_nltk(Grammar.load(name).to_nltk()) == Grammar.load(name)
    theirs = next(nltk.ViterbiParser(fish.to_nltk()).parse(["fish", "people", "fish", "tanks"]))
    ours = Parser(fish).parse("fish people fish tanks").best().tree
    assert ours.from_nltk(theirs) == ours
    assert ours.to_nltk() == nltk.Tree.fromstring(str(ours))


@pytest.mark.corpus
def test_atis_is_read_as_nltk_reads_it():
    theirs = nltk.CFG.fromstring((DATA / "atis/atis.cfg").read_text("latin-1"))
    assert Grammar.load(DATA / "atis/atis.cfg") == Grammar.from_nltk(theirs)
