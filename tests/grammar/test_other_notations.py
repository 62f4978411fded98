"""Each notation against its specification, and the files that could be taken for two."""

import math
import warnings

import pytest
from pytest import approx

from deduce import DeduceError, Grammar, Parser

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
read = Grammar.from_string
BY_LETTERS = "¦"


@pytest.mark.parametrize(
    ("notation", "text", "good", "bad"),
    [
        ("textbook", "S -> Sam | Sue", ["Sam"], ["a m"]),
        ("textbook", "S -> N V\nN -> Nora | Sam\nV -> runs", ["Nora runs"], []),
        ("textbook", "VP -> V (NP) (PP)\nV -> eat\nNP -> figs (PP)\nPP -> in NP", ["eat", "eat figs"], []),
        ("textbook", "Nom -> (Adj) N (Nom)\nAdj -> old\nN -> owl", ["owl old owl"], []),
        ("textbook", "G -> alpha | beta | epsilon", ["epsilon"], [""]),
        (
            "textbook",
            "NP -> Det Adj* (owl | vole)\nDet -> the\nAdj -> old | C++",
            ["the old C++ owl"],
            ["the"],
        ),
        ("textbook", "S -> N POS 1.0\nN -> owl 1.0\nPOS -> 's 0.5 | ' 0.5", ["owl 's", "owl '"], []),
        ("textbook", "S -> N . 1.0\nN -> a 1.0\n. -> . 0.9\n. -> ? 0.1", ["a ?", "a ."], []),
        ("textbook", "S -> # N 1.0\n# -> # 1.0\nN -> a 1.0  # the noun", ["# a"], ["a"]),
        ("textbook", "S -> a : 0.5\nS -> b;0.25 | c, 0.25", ["a", "b", "c"], []),
        ("textbook", "S -> A N\nA -> old\nN -> Ann | Al", ["old Ann"], []),
        ("textbook", "NP -> (Det) Adj* N\nDet -> a\nAdj -> big\nN -> dog | N - N", ["big big dog - dog"], []),
        ("textbook", "S -> 0 S 1 ∣ 0 1", ["0 0 1 1"], ["0"]),
        ("textbook", "TOP ; 1.0\nN -> owls ; 1.0\nTOP -> N hoot ; 1.0", ["owls hoot"], []),
        ("textbook", "// numbered\n0. S -> N hoot\n(1) N -> owls", ["owls hoot"], []),
        ("textbook", "S -> a 60% | b 40%", ["a"], []),
        ("textbook", "S -> a {0.6} | b {0.4}", ["a"], []),
        ("letters", "S -> 0S1 | 01", ["0 0 1 1"], ["0"]),
        ("letters", "S -> Sab | c", ["c a b"], []),
        ("literal", "S -> f(A)\nA -> x", ["f ( x )"], ["f"]),
        ("literal", "S -> if (E) go\nE -> E + E | x", ["if ( x + x ) go"], []),
        (
            "bnf",
            "<e> ::= <t> // <t> | x[0] // two of them\n<t> ::= x | // | <NUM>",
            ["x // //", "x [ 0 ]", "x // <NUM>"],
            [],
        ),
        ("bnf", "<s> ::= x = y ; | print x ;", ["print x ;"], []),
        ("bnf", "⟨S⟩ → ⟨A⟩⟨A⟩\n⟨A⟩ → x", ["x x"], []),
        ("ebnf", "E -> T { + T }\nT -> x ( * x )*", ["x + x * x"], []),
        ("ebnf", "<id> ::= [a-z]+ [01]*", ["a z 1"], ["a-z"]),
        ("ebnf", 'd = "0"-"9" "a"{2,3} ident ;', ["7 a a ident"], ["7 a ident"]),
        ("ebnf", "S → 'a' B ;\nB → 'b' ;", ["a b"], []),
        ("w3c", 'num ::= [sign] [01]+\nsign ::= "+" | "-"', ["- 0 1", "1"], ["s 1"]),
        ("literal", "E -> E+T | T\nT -> T*F | F\nF -> (E) | id", ["id * ( id + id )"], ["i d"]),
        ("literal", "S -> (S) S | ε", ["( ( ) ) ( )"], ["("]),
        ("literal", "S -> (L) | x\nL -> L , S | S", ["( x , ( x ) )"], [""]),
        ("letters", "S → AB'\nA → aA | λ\nB' → 0B'1 | 01", ["a 0 0 1 1"], ["01"]),
        ("letters", "S -> [S] | SS | ε", ["[ [ ] ]"], ["["]),
        ("letters", "S -> aSb (0.4) | ab (0.6)", ["a a b b"], []),
        ("letters", "S -> Sa | b", ["b a a"], []),
        ("columns", "[1.0] S -> N hoot\n[1.0] N -> C#", ["C# hoot"], []),
        ("columns", "QP # CD 1.0 # pounds\nCD five 1", ["# five"], []),
        ("bnf", "p ::= begin x´\n   end .\nx´ ::= [ x ] | ε", ["begin [ x ] end .", "begin end ."], []),
        ("bnf", "<d> ::= 0 | 1 | ... | 9", ["7"], ["..."]),
        (
            "bnf",
            "// signs\n<r> ::= <e> < <e> | <e> <= <e>\n<e> ::= x\n   y | <empty>",
            ["x y <= x y", "<"],
            [],
        ),
        ("bnf", "<b> ::= { <s> } | a[<s>]\n<s> ::= x", ["{ x }", "a [ x ]"], [""]),
        ("bnf", "<NP> ::= (<D>) <N>\n<D> ::= the\n<N> ::= owl", ["owl", "the owl"], []),
        ("bnf", '<s> ::= "<c>" | \'"\'\n<c> ::= x', ['" x "', '"'], []),
        ("ebnf", "<l> ::= <i> { , <i> }\n<i> ::= x | ( <l> )", ["x , ( x , x )"], ["x x"]),
        ("ebnf", "<e> ::= <t> {(+ | -) <t>}\n<t> ::= x | x*x", ["x + x * x - x"], []),
        ("ebnf", 'Sum = Num { "+" Num } .\nNum = "0" … "9" .', ["1 + 7"], ["1 7"]),
        ("ebnf", "list : item (',' item)* ;\nitem : 'x'\n  | '(' list? ')' ;", ["x , ( )"], []),
        ("ebnf", "S -> 'a' ['b'] {'c'}", ["a c c", "a b"], ["b"]),
        ("iso", 'a b = 2 * "x", (/ c /), (: "z" :); (* a (* b *) \' *) c = "y" / "w".', ["x x w z z"], ["x"]),
        ("iso", 'n = {non zero}-, ";";\nnonzero = d - "0";\nd = "0" | "1" | ;', ["1 1 ;"], ["0 ;"]),
        ("w3c", "[1] N ::= [A-Z_] [a-z0-9#x2D]* /* a name */ [WFC: Short]", ["¦Ab-1"], ["¦ab"]),
        (
            "w3c",
            "C ::= '<!' ((Ch - '-') | ('-' (Ch - '-')))* '>'\nCh ::= [#x20-#xD7FF]",
            ["¦<!a-é >"],
            ["¦<!a--b>"],
        ),
        ("w3c", "T ::= N - 'xml'\nN ::= [a-z]+", ["¦xm", "¦xmlx", "axml"], ["¦xml"]),
        ("w3c", "Q ::= '\"' [^\"]* '\"'", ['¦"a b"'], ['¦"a"b"']),
        (
            "abnf",
            'r = 1*2ALPHA *1"-" %s"Ok" / %d48.49\nR =/ %b1111000-1111010 ; more',
            ["ab-Ok", "01", "y"],
            ["abcOk", "aok", "0 1"],
        ),
        ("abnf", '   get = "get" SP 2*HEXDIG\n      [ CRLF ] 0<never>', ["GeT aF", "get 00\r\n"], ["get0A"]),
        ("abnf", 'n = *DIGIT *digit\nDIGIT = "x"', ["xxx"], ["1"]),
        (
            "jsgf",
            '#JSGF V1.0;\ngrammar a.b;\npublic <s> = "New York" <b.t>* {x\\}} | <VOID> no;\n<t> = <NULL> go; //',
            ["New York go go"],
            ["no"],
        ),
    ],
)
def test_a_file_gives_what_its_writer_meant(notation, text, good, bad):
    grammar = read(text)
    assert grammar.notation == notation
    for each in (grammar, read(grammar.to_string())):
        for sentence in good + bad:
            parser = Parser(each, characters=sentence.startswith(BY_LETTERS) or None)
            assert bool(parser.parse(sentence.removeprefix(BY_LETTERS))) == (sentence in good), sentence


def test_jsgf_weights_are_shares_and_multiply_round_a_loop():
    parser = Parser(read("#JSGF V1.0; grammar g; public <s> = /8f/ (/1/ a | /3/ b)+ | /2.0e0/ c;"))
    weights = [math.exp(parser.parse(sentence).best().logprob) for sentence in ("c", "a", "b a b")]
    assert weights == approx([0.2, 0.8 / 4, 0.8 * 9 / 64])


def test_several_public_rules_each_give_their_own_root():
    forest = Parser(read("#JSGF V1.0; public <a> = x; <b> = x; public <c> = x;")).parse("x")
    assert sorted(str(parse.tree) for parse in forest) == ["(a x)", "(c x)"] and forest.count() == 2


@pytest.mark.parametrize(
    "text", ["S -> aSb | ab", "E -> (E) | x", "<a> ::= [x] y", "a = 2DIGIT", "<a> ::= ( x )"]
)
def test_a_guess_is_said_once_with_its_option_and_an_order_not_at_all(text):
    with pytest.warns(match="--notation") as said:
        grammar = read(text)
    assert len(said) == 1
    with warnings.catch_warnings(action="error"):
        assert read(text, grammar.notation) == grammar


@pytest.mark.parametrize(
    "text", ["S -> N VP.\nVP -> x", "D -> the, a", "S -> aSBC | x\nCB -> BC", "1 S a\n2 S b\n3 S c"]
)
def test_what_may_be_misread_gets_a_warning(text):
    with pytest.warns(match="read as"):
        read(text)


def test_numbers_of_rules_are_no_weights():
    assert {rule.weight for rule in read("1. S -> N hoot\n2. N -> owls").rules} == {1}


@pytest.mark.parametrize(
    ("text", "notation", "sentence", "tree"),
    [
        ("S -> aSb | ab", "textbook", "aSb", "(S aSb)"),
        ("S -> ab | ba", "letters", "b a", "(S b a)"),
        ("S N hoot\nN owls", "columns", "owls hoot", "(S (N owls) hoot)"),
        ("<a> ::= [x] y", "bnf", "[ x ] y", "(<a> [ x ] y)"),
    ],
)
def test_the_notation_can_be_overridden(text, notation, sentence, tree):
    assert [str(parse.tree) for parse in Parser(read(text, notation)).parse(sentence)] == [tree]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a = "x", ? any letter ?;', ":1:10: a special sequence"),
        ('a = "x", b\nb = "y";', ":2:3: .*lack its semicolon"),
        ('a = "x", ("y";', ":1:10: this bracket has no closing"),
        ('a = b - "x", "y"; b = "y", b | "x";', "must not be recursive"),
        ("(* open\na = 'x', 'y';", "never closed"),
        ("a = 2DIGIT <any text>", ":1:12: this is prose"),
        ("a = %x5A-41", "must run upwards"),
        ("a = 3*2DIGIT", "at least 3"),
        ("#JSGF V1.0;\nimport <other.*>;\npublic <a> = <b>;", ":3:14: .*imports are not followed"),
        ("#JSGF V1.0;\npublic <a> = /1/ x | y;", "all must have one"),
        ("#JSGF V1.0;\npublic <a> = x\n<b> = y;", ":3:5: .*lack its semicolon"),
        ("S -> /(a+/", ":1:6: this is no regular expression"),
        ("#ABNF 1.0 UTF-8;\nroot $a;\n$a = x;", "SRGS"),
        ("grammar Sum;\nsum : NUM ('+' NUM)* ;", "ANTLR"),
        ("(ROOT (S (N owls)))", "treebank"),
        ("sentence(N) --> noun(N), verb(N).", "DCG"),
        ("-0.69\tS\ta", "log weights"),
    ],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(DeduceError, match=message):
        read(text)
