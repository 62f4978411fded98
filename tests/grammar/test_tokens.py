"""Grammars with a lexer: `%ignore`, the W3C's marks, and Lark's grammars."""

import itertools
import random
import sys
from unittest import mock

import lark
import pytest

from deduce import DeduceError, DeduceWarning, Document, Grammar, Parser
from tests import oracle
from tests.support import DATA, deduce, seeds
from tests.text.test_documents import damaged, random_json

STANDARDS = DATA / "standards"
pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


def count(grammar, text, notation=None):
    """The count of a text, which must be the same once the grammar is exported and read back."""
    read = Grammar.from_string(grammar, notation) if isinstance(grammar, str) else grammar
    [found] = {Parser(own).parse(text).count() for own in (read, Grammar.from_string(read.to_string()))}
    return found


@seeds(30, quick=5)
@pytest.mark.parametrize("lexer", ["longest", "dynamic"])
def test_ignored_text_adds_no_parse(lexer, seed):
    rules, generator = oracle.random_grammar(seed), random.Random(seed)
    directives = (
        f"%lexer {lexer}\n%ignore ' ' /\\s+/ Comment\nComment -> '<' (Comment | 'x')* '>'\n%start S\n"
    )
    parser = Parser(Grammar.from_string(directives + oracle.notation(rules)))
    for words in oracle.sentences(3):
        truth = oracle.Oracle(rules, words)
        gaps = (
            "".join(generator.choices([" ", "\n ", "<x<>x>"], k=generator.randrange(3))) for _ in range(4)
        )
        forest = parser.parse("".join(gap + word for gap, word in zip(gaps, [*words, ""])))
        assert forest.count() == (float("inf") if truth.infinite else len(truth.trees()))


@pytest.mark.parametrize(
    ("text", "longest", "dynamic"),
    [("if x", 1, 1), ("ifx", 0, 1), ("if if", 1, 1), ("a<=b", 1, 2), ("a< =b", 1, 1), ("a?b", 0, 0)],
)
def test_the_longest_match_wins_unless_the_lexer_is_dynamic(text, longest, dynamic):
    grammar = "%ignore ' '\nS -> 'if' N | N '<=' N | N '<' '=' N\nN -> /[a-z]+/"
    assert (count(grammar, text), count("%lexer dynamic\n" + grammar, text)) == (longest, dynamic)


@pytest.mark.parametrize(
    "grammar",
    [
        's = "a", {"b"};\n%ignore /\\s+/',
        "%ignore W\ns ::= 'a' 'b'*\nW ::= [#x20#xA]+",
        "%ignore /\\s/\n<s> ::= a | <s> b",
        "%ignore /\\s/\nS -> a | S b",
        '%ignore /\\s/\ns = "a" *"b" / 2DIGIT',
    ],
)
def test_ignore_works_in_other_notations(grammar):
    assert (count(grammar, "ab b\n b"), count(grammar, "b")) == (1, 0)


def test_a_line_break_in_an_argument_ends_a_comment(saved):
    assert deduce("count", saved("%ignore /\\s/ /#[^\\n]*/\nS -> 'a' 'b'"), "a # c\nb").stdout == "1\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("%ignore W", ":1:9: W has no rule"),
        ("%ignore", "write %ignore and then"),
        ("%lexer fast", "write %lexer longest"),
        ("%ignore ' '+", "takes words, patterns and symbols"),
        ("%ignore S", "S begins with itself"),
    ],
)
def test_a_bad_directive_is_named(line, message):
    with pytest.raises(DeduceError, match=message):
        Grammar.from_string(line + "\nS -> S 'a' | 'a'")


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<a> <b> <c#d> . # remark\n<a> a ex:b.c, 1.5e3, 1.\n", 1),
        ('prefix : <x>\n:a :b """two\nlines""" , "c"@en-GB, [ ], ( ) .', 1),
        ("@PREFIX : <x> .", 0),
        ("<a> <b> <c d> .", 0),
        ("<a> <b> ex: b .", 0),
        ("", 1),
    ],
)
def test_turtle(text, expected):
    assert count(Grammar.load(STANDARDS / "turtle.ebnf"), text) == expected


@pytest.mark.corpus
def test_turtles_guesses_are_said_and_its_sample_has_one_parse():
    with pytest.warns(DeduceWarning, match="white space and # comments .* any case"):
        grammar = Grammar.load(STANDARDS / "turtle.ebnf")
    assert Parser(grammar).parse(Document.load(STANDARDS / "sample.ttl")).count() == 1


PASS = "[1] s ::= N+\n@terminals\n[2] N ::= D | D 'x' | D 'x' 'y'\n[3] D ::= [0-9]\n@pass ::= ('_' | '<' [^>]* '>')+"
REX = """s ::= Name ('=' Name)? EOF
Space ::= Blank | Comment /* ws: definition */
Comment ::= '(' (Comment | Name)* ')' /* ws: explicit */
<?TOKENS?>
Name ::= [a-z]+ - 'no'
Blank ::= #x20+
EOF ::= $
Name << '='
"""


@pytest.mark.parametrize(
    ("grammar", "text", "expected"),
    [
        (PASS, "1xy_<1>2x3", 1),
        (PASS, "1 2", 0),
        (PASS, "1_x", 0),
        (REX, "a (b(c)) = d ", 1),
        (REX, "a (b", 0),
        (REX, "no", 0),
    ],
)
def test_the_marks_of_w3c_grammars(grammar, text, expected):
    assert count(grammar, text) == expected


def test_a_token_with_many_ways_to_match_takes_no_time_to_fail():
    assert count("s ::= T\n@terminals\nT ::= ([a-z] | [a-c])* '!'", "abc" * 30) == 0


def lark_accepts(parser, text):
    try:
        parser.parse(text)
    except lark.UnexpectedInput:
        return False
    return True


@pytest.mark.corpus
@seeds(10, quick=1)
@pytest.mark.parametrize("name", ["json.lark", "json-by-letter.lark", "lark.lark"])
def test_acceptance_agrees_with_lark(name, seed):
    ours, theirs = Parser(Grammar.load(STANDARDS / name)), lark.Lark((STANDARDS / name).read_text())
    generator = random.Random(seed)
    text = (STANDARDS / "json.lark").read_text() if name == "lark.lark" else random_json(generator)
    assert ours.parse(text)
    for own in (damaged(text, generator, '[]{},:"\\ 0-e\n|/%') for _ in range(8)):
        assert bool(ours.parse(Document(own))) == lark_accepts(theirs, own), own


LARK = r"""
start: _list{pair, ";"} | "a"* "a"* "!" | "b" ~ 2..60
_list{item, mark}: item (mark item)*
?pair: KEY "=" VALUE -> setting
     | "on"i
KEY.2: /[a-z] + # letters
       /x
VALUE: /[^;\/]+/ | "/" /./
%import common.WS_INLINE
%ignore WS_INLINE
"""


def test_larks_templates_flags_and_repetitions():
    grammar, theirs = Grammar.from_string(LARK), lark.Lark(LARK)
    assert grammar.notation == "lark"
    parts = ["k = v w", "ON", "k=/x", "k=/\n", "k", ";", "aa", "!", "b", "b" * 59]
    for text in map("".join, itertools.product(parts, repeat=2)):
        assert bool(Parser(grammar).parse(text)) == lark_accepts(theirs, text), text
    assert (count(grammar, "a a a !"), count(grammar, "k =  v; oN")) == (1, 1)
    assert str(Parser(grammar.with_start("pair")).parse("k=v").best().tree) == "(pair (KEY k) = (VALUE v))"


def test_lark_imports_from_beside_the_file(saved):
    saved('bird: "owl" | NAME\nNAME: /[A-Z]+/\n', "birds.lark")
    assert count(Grammar.load(saved("%import .birds.bird\nstart: bird+\n", "g.lark")), "owlJAY") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('start: "a"\nb: ("c"\n%ignore " "', r"g.lark:2:\d+: Lark cannot read"),
        ("start: missing\n", "missing"),
        ("start: /(/\n", "Lark cannot read"),
        ("%import nowhere.X\nstart: X", "nowhere"),
    ],
)
def test_larks_errors_are_ours(saved, text, message):
    with pytest.raises(DeduceError, match=message):
        Grammar.load(saved(text, "g.lark"))


def test_without_lark_it_says_what_to_install(saved):
    with (
        mock.patch.dict(sys.modules, lark=None),
        pytest.raises(DeduceError, match=r'pip install ".\[lark\]"'),
    ):
        Grammar.from_string(LARK)


COMMENTS = r"""s ::= N+ EOF
W ::= (Space | Comment)+ /* ws: definition */
Space ::= Space^token (* the token of that name *)
<?TOKENS?>
N ::= [0-9]+
Space ::= [#x20#x9#xA]+
Comment ::= '/*' ( .* - ( .* '*/' .* ) ) '*/' | '//' [^#xA]*
EOF ::= $
"""


@pytest.mark.parametrize(("text", "expected"), [("1 /* a * b */ 2 // c\n\t3 /**/", 1), ("1 /* a */ */", 0)])
def test_the_usual_rules_for_white_space_and_comments(text, expected):
    assert count(COMMENTS, text) == expected


def test_what_is_said_to_be_ignored_is_all_that_is():
    assert count("%ignore /\\s/\ns ::= N N\n@terminals\nN ::= [0-9]+", "1 2 # c") == 0
    assert count("%ignore WSP\ns = 2DIGIT", "1\t2") == 1


def test_a_failure_says_when_the_longest_match_was_in_the_way():
    parser = Parser(
        Grammar.from_string("s ::= '<' Name '>' Text\n<?TOKENS?>\nName ::= [a-z]+\nText ::= [^<]+")
    )
    assert "expected Name; a shorter token would fit" in parser.parse(Document("<a>hi")).message


def test_the_time_limit_stops_a_lexer(saved):
    result = deduce("count", saved("%ignore ' '\nS -> /(a|aa)+b/"), "a" * 80, "--timeout", 0.2)
    assert result.stdout == "timeout\n"


def test_a_repetition_in_a_template_adds_no_node_and_no_parse():
    [parse] = Parser(Grammar.from_string('start: two{"a"}\ntwo{x}: x* x*\n%ignore " "')).parse("aaa")
    assert [len(node.children) for node in parse.tree.subtrees()] == [1, 3]


def test_an_ignored_symbol_takes_its_longest_match():
    assert count("%ignore C\nS -> 'a' 'b'\nC -> '#' X\nX -> 'x' | 'xy' | /[0-9]+/", "a#xyb") == 1


def test_another_grammar_looks_up_a_trees_words_anew():
    one, other = (Parser(Grammar.from_string(f"%ignore ' '\nS -> {own}+")) for own in ("/[0-9]/", "/\\d/"))
    assert other.logprob(one.parse("12").best().tree) == 0


def test_lower_case_moves_no_offset():
    parser = Parser(Grammar.from_string("%ignore ' '\nS -> /\\S+/ 'b'"), lowercase=True)
    assert parser.parse("İİİ B").best().tree.offsets == (0, 5)
