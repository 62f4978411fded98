"""Precedence, against Python's own parser and against a shift-reduce parser."""

import ast
import itertools
import math
import random

import pytest
from pytest import approx

from deduce import DeduceError, DeduceWarning, Earley, Grammar, Parser, check_grammar, generate, semirings
from tests.support import seeds

PYTHON = """
%ignore ' '
%right 'if' 'else'
%left '|'
%left '&'
%left '<<'
%left '+' '-'
%left '*' '/' '%'
%right SIGN
%right '**'
%left '['
E -> E ('|' | '&' | '<<' | '+' | '-' | '*' | '/' | '%' | '**') E
E -> ('-' | '~') E %prec SIGN
E -> E '[' E ']' | '(' E ')' | /[a-d]/
E -> E 'if' /[a-d]/ 'else' E
"""


def random_expression(generator, size):
    parts = []
    for _ in range(size):
        operand = (
            f"({random_expression(generator, 2)})" if generator.random() < 0.1 else generator.choice("abcd")
        )
        parts += [*generator.choices("-~", k=generator.choice([0, 0, 1, 2])), operand]
        parts += ["[a]"] * (generator.random() < 0.15)
        parts.append(generator.choice(["|", "&", "<<", "+", "-", "*", "/", "%", "**", "**", "if b else"]))
    return " ".join(parts[:-1])


@seeds(20, quick=4)
def test_the_trees_are_those_of_python(seed):
    generator, grammar = random.Random(seed), Grammar.from_string(PYTHON)
    parsers = Parser(grammar), Parser(Grammar.from_string(grammar.to_string()), rules=Earley)
    for size, parser in zip([2, 3, 4, 5, 6, 7, 60, 70], itertools.cycle(parsers)):
        forest = parser.parse(text := random_expression(generator, size))
        assert forest.count() == 1 and not forest.counts_derivations
        bracketed = forest.best().tree.fold(lambda node, parts: f"({' '.join(parts)})")
        assert ast.dump(ast.parse(bracketed)) == ast.dump(ast.parse(text))


def shift_reduce(words, levels, kinds):
    """The tree that yacc gives, or None if it finds an error."""
    stack = []
    for word in [*words, None]:
        while word != "x" and kinds.get(word) != "prefix" and len(stack) > 1:
            (own, side), (other, _) = levels[stack[-2]], levels.get(word, (-1, None))
            if own == other and side == "nonassoc":
                return None
            if own < other or (own == other and side == "right"):
                break
            size = 2 if kinds[stack[-2]] == "prefix" else 3
            stack[-size:] = [f"(E {' '.join(stack[-size:])})"]
        if kinds.get(word) == "postfix":
            stack[-1] = f"(E {stack[-1]} {word})"
        elif word:
            stack.append("(E x)" if word == "x" else word)
    return stack[0]


@seeds(40, quick=8)
def test_random_declarations_give_the_trees_of_yacc(seed):
    generator = random.Random(seed)
    kinds = dict(zip("abcde", ["infix", "infix", *generator.choices(["infix", "prefix", "postfix"], k=3)]))
    sides = generator.choices(["left", "right", "nonassoc"], [2, 2, 1], k=4)
    levels = {word: (level := generator.randrange(4), sides[level]) for word in kinds}
    groups = [(side, [repr(w) for w in kinds if levels[w][0] == level]) for level, side in enumerate(sides)]
    declarations = "".join(f"%{side} {' '.join(words)}\n" for side, words in groups if words)
    shapes = {"infix": "E {!r} E", "prefix": "{!r} E", "postfix": "E {!r}"}
    rules = "E -> 'x' [0.5]" + "".join(
        f" | {shapes[kind].format(word)} [0.1]" for word, kind in kinds.items()
    )
    parser = Parser(Grammar.from_string(declarations + rules))
    for words in generator.sample(
        sentences := list(generate(Grammar.from_string(rules), max_length=7)), min(60, len(sentences))
    ):
        forest, expected = parser.parse(words), shift_reduce(words, levels, kinds)
        assert [str(parse.tree) for parse in forest] == ([expected] if expected else [])
        weight = 0.5 ** words.count("x") * 0.1 ** (len(words) - words.count("x")) if expected else 0
        assert math.exp(forest.value(semirings.INSIDE)) == approx(weight)


@pytest.mark.parametrize(
    "grammar",
    [
        "%nonassoc 'if'\n%nonassoc 'else'\nS -> 'if' S | 'if' S 'else' S | 'while' S | 'x'",
        "%right 'if' 'else'\nS -> 'if' S ('else' S)? | 'while' S | 'x' | '{' S* '}'",
        "%nonassoc LOW\n%nonassoc 'else'\nS -> A | B | 'while' S | 'x'\nA -> 'if' S %prec LOW\nB -> 'if' S 'else' S",
        "%right if else\nS -> if S | if S else S | while S | x",
        "%right ELSE IF\nS -> IF S | IF S ELSE S | 'while' S | 'x'\nIF -> 'if'\nELSE -> 'else'",
        '%right "if" "else"\ns = "if" s [ "else" s ] | "while" s | "x" .',
    ],
)
@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_the_dangling_else_goes_to_the_nearest_if(grammar):
    settled = Grammar.from_string(grammar)
    for words in generate(
        Grammar.from_string("S -> 'if' S | 'if' S 'else' S | 'while' S | 'x'"), max_length=8
    ):
        assert Parser(settled).parse(words).count() == 1
    tree = Parser(settled).parse("if while if x else x").best().tree
    assert ["if", "x", "else", "x"] in [node.words() for node in tree.subtrees()]
    assert not check_grammar(settled).ambiguities


def test_check_says_what_is_still_open():
    report = check_grammar(Grammar.from_string("%left '+'\nE -> E '+' E\nE -> '-' E\nE -> 'x'"))
    more = "%left '+'\n%left '*'\nE -> E '+' E | E '*' E | '-' E | 'x'"
    assert {own.text for own in check_grammar(Grammar.from_string(more)).ambiguities} == {
        "- x + x",
        "- x * x",
    }
    [ambiguity] = report.ambiguities
    assert ambiguity.text == "- x + x"
    assert [(rule.line, rule.text) for rule in ambiguity.rules] == [(2, "E -> E '+' E"), (3, "E -> '-' E")]
    assert not report.problems


@pytest.mark.parametrize(
    ("declarations", "rules"),
    [
        ("%right '*' ')'\n%nonassoc '+'", "E -> E '+' T | T\nT -> T '*' 'x' | 'x' | '(' E ')'"),
        ("%left '.'\n%left 'new'", "E -> E '.' 'id' | 'new' C | 'id'\nC -> E '(' ')'"),
        ("%left 'new'\n%left '.'", "E -> E '.' 'id' | 'new' C | 'id'\nC -> E '(' ')'"),
    ],
)
def test_a_grammar_without_conflicts_loses_nothing(declarations, rules):
    assert Grammar.from_string(f"{declarations}\n{rules}") == Grammar.from_string(rules)


def test_an_operand_that_cannot_end_a_rule_is_free():
    grammar = Grammar.from_string("%left '+'\n%right 'let'\nE -> E '+' E | 'n' | 'let' B\nB -> E 'in' E")
    assert Parser(grammar).parse("let n + n in n").count() == 1


def test_constraints_go_by_the_written_symbol():
    parser = Parser(Grammar.from_string("%left '+'\n%left '*'\nE -> E '+' E | E '*' E | 'x'"))
    assert [parser.parse("x + x * x", require=[span]).count() for span in [(2, 5, "E"), (0, 3, "E")]] == [
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("%left '+'\n%right '+'\nE -> E '+' E | 'x'", ":2:8: \\+ already has a precedence, from line 1"),
        ("E -> '-' E %prec NEG | 'x'", ":1:18: NEG has no precedence"),
        ("E -> '-' E %prec\nE -> 'x'", "write %prec and"),
        ("%left N\nE -> '-' E+ %prec N | 'x'", "without \\* or \\+"),
        ("%left\nE -> 'x'", "write %left and then"),
    ],
)
def test_a_bad_declaration_is_named(text, message):
    with pytest.raises(DeduceError, match=message):
        Grammar.from_string(text)


def test_an_operator_that_no_rule_has_gets_a_warning():
    with pytest.warns(DeduceWarning, match=":1: no rule has -"):
        Grammar.from_string("%left '+' '-'\nE -> E '+' E | 'x'")


@pytest.mark.parametrize(
    "grammar",
    [
        '%left "or"\n%left "*"\n%right "**"\ne = e "or" e / e "*" e / e "**" e / DIGIT',
        "%left 'OR'\n%left '*'\n%right '**'\ne ::= e 'OR' e | e '*' e | e '**' e | N\n@terminals\nN ::= [0-9]",
    ],
)
@pytest.mark.filterwarnings("ignore:.*as in Turtle")
def test_operators_of_several_letters_in_any_case(grammar):
    [parse] = Parser(Grammar.from_string(grammar)).parse("1or2*3**4**5OR6")
    bracketed = parse.tree.fold(lambda node, parts: "".join(parts).join("()" if len(parts) > 1 else ["", ""]))
    assert bracketed == "((1or(2*(3**(4**5))))OR6)"
