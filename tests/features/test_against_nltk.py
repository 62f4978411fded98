"""NLTK's reader, trees and meanings, and the published counts of the Alvey grammar."""

import itertools
import re

import nltk
import pytest

from deduce import Grammar, Parser, generate, sample_sentences
from tests.support import DATA, alvey_sentences

BOOK = ["feat0", "feat1", "german", "simple-sem", "sql0"]
CATEGORIES = [
    "A[NUM=sg, PER=3, X=-2, Y=None, Z=True]",
    "A[+AUX, -INV]",
    "A[AGR=[NUM=?n, PER=[X=y]], CAT=NP[CASE=acc]]",
    "A[X=(1)[NUM=sg], Y->(1), Z=[W->(1)]]",
    "A[+WH]/NP[NUM=?n]",
    "A/?x",
    "A-bar[Q='a b', R=\"it's\", S='']",
    "A[L=[a, [F=b], ?c]]",
    "A[SEM=(?np + WHERE + ?vp), T=(a, b), U={b, a}, V={?x + ?y}, W=(), X={/}]",
    r"A[SEM=<\x.(dog(x) -> ?p(x))>]",
    "A[ X = y , Z = [ ] ]",
]


def their_text(category):
    """A category as NLTK prints it, with its variables numbered, and those that a term binds too."""
    names = {}
    category = category.copy()
    for structure in category.walk():
        for feature, value in structure.items() if isinstance(structure, dict) else ():
            if isinstance(value, nltk.sem.logic.Expression):
                bound = {}
                structure[feature] = re.sub(
                    r"\b[A-Za-z]\d*\b", lambda m, b=bound: b.setdefault(m[0], f"v{len(b)}"), str(apart(value))
                )
    return re.sub(r"\?\w+", lambda found: names.setdefault(found[0], f"?{len(names)}"), repr(category))


def apart(term):
    """A term in which no two binders have one variable."""
    logic = nltk.sem.logic
    if isinstance(term, logic.VariableBinderExpression):
        term = term.alpha_convert(logic.unique_variable(term.variable))
        return type(term)(term.variable, apart(term.term))
    return (
        term
        if isinstance(term, logic.AbstractVariableExpression)
        else term.visit_structured(apart, type(term))
    )


def outline(tree):
    return tree if isinstance(tree, str) else (their_text(tree.label()), *map(outline, tree))


def assert_same_rules(ours, theirs):
    converted = ours.to_nltk()
    assert converted.start() == theirs.start()
    assert len(converted.productions()) == len(dict.fromkeys(theirs.productions()))
    for one, other in zip(converted.productions(), dict.fromkeys(theirs.productions())):
        assert one == other and str(one) == str(other)


@pytest.mark.parametrize("category", CATEGORIES)
def test_each_kind_of_value(category):
    text = f"% start S\nS -> {category} 'x' | B[F=?f] \\\n  B[F=?f]\n{category} ->\nB[F=a] -> 'y' | \"z\" 'w'"
    theirs = nltk.grammar.FeatureGrammar.fromstring(text)
    assert_same_rules(Grammar.from_string(text), theirs)
    assert_same_rules(Grammar.from_nltk(theirs), theirs)


@pytest.mark.corpus
@pytest.mark.parametrize("name", [*BOOK, pytest.param("alvey", marks=pytest.mark.slow)])
def test_real_grammars_are_read_as_nltk_reads_them(name):
    path = DATA / f"features/{name}.fcfg"
    theirs = nltk.grammar.FeatureGrammar.fromstring(path.read_text("latin-1" if name == "alvey" else "utf-8"))
    assert_same_rules(Grammar.load(path), theirs)
    assert_same_rules(Grammar.from_nltk(theirs), theirs)


@pytest.mark.corpus
@pytest.mark.parametrize("name", BOOK)
def test_trees_and_meanings(name):
    path = DATA / f"features/{name}.fcfg"
    grammar, theirs = Grammar.load(path), nltk.grammar.FeatureGrammar.fromstring(path.read_text("utf-8"))
    good = [
        *itertools.islice(generate(grammar), 5),
        *itertools.islice(sample_sentences(grammar, 1, max_length=8), 25),
    ]
    loose = itertools.islice(sample_sentences(grammar.backbone, 2, max_length=6), 25)
    for words in [*good, *loose]:
        expected = {outline(tree) for tree in nltk.FeatureChartParser(theirs).parse(list(words))}
        assert {outline(parse.tree.to_nltk()) for parse in Parser(grammar).parse(words)} == expected, words
        assert expected or words not in good


@pytest.mark.corpus
def test_the_published_counts_of_alvey():
    parser, published = Parser(Grammar.load(DATA / "features/alvey.fcfg")), alvey_sentences()[:129]
    assert [parser.parse(sentence).count() for _, sentence in published] == [count for count, _ in published]
    assert len(published) == 129


@pytest.mark.parametrize(
    "text, sentence",
    [
        (
            "S -> A[X=[F=a], Y=[G=?g]] B[G=?g]\nA[X=(1)[G=b], Y->(1)] -> 'x'\nB[G=b] -> 'y'\nB[G=c] -> 'y'",
            "x y",
        ),
        ("S -> A[X=[F=a], Y=[F=b]]\nA[X=(1)[], Y->(1)] -> 'x'", "x"),
        ("S[R=?r] -> A[X=?r] A[X=?r]\nA[X=[F=a]] -> 'x'\nA[X=[G=b]] -> 'y'", "x y"),
        ("S[R=?r] -> A[X=a, Y=?r]\nA[X=?v, Y=?v] -> 'x'", "x"),
        ("S -> A B/A\nB/?x -> 'y' A/?x\nA/A ->\nA -> 'x'\nB -> 'y' A", "x y"),
        ("S -> A B/A\nB/?x -> 'y' A/?x\nA/A ->\nA -> 'x'\nB -> 'y' A", "x y x"),
        ("S -> A[F=?x] B[F=?x]\nA[F=<\\x.dog(x)>] -> 'x'\nB[F=<\\y.dog( y )>] -> 'y'", "x y"),
        ("S[L=?r] -> V[L=[a, ?r]]\nV[L=[a, [F=b]]] -> 'x'\nV[L=[a]] -> 'x'", "x"),
        ("S[M=(?a + and + ?b)] -> S[M=?a] S[M=?b]\nS[M=(x,)] -> 'x'\nS[M=(y, z)] -> 'y'", "x y x"),
    ],
)
def test_unification(text, sentence):
    theirs = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(f"%start S\n{text}"))
    ours = Parser(Grammar.from_string(f"%start S\n{text}", notation="features")).parse(sentence)
    assert {outline(p.tree.to_nltk()) for p in ours} == set(map(outline, theirs.parse(sentence.split())))


def test_stored_quantifiers_get_variables_of_their_own():
    from nltk.sem.cooper_storage import CooperStore

    text = r"""%start S
    S[SEM=[CORE=<love(?a, ?b)>, STORE=(?s + ?t)]] -> NP[SEM=[CORE=?a, STORE=?s]] 'loves' NP[SEM=[CORE=?b, STORE=?t]]
    NP[SEM=[CORE=<@x>, STORE=(<bo(?q, @x)>,)]] -> Q[SEM=?q]
    Q[SEM=<\P.all x.P(x)>] -> 'everyone'
    Q[SEM=<\P.exists y.P(y)>] -> 'someone'
    """
    root = Parser(Grammar.from_string(text)).parse("everyone loves someone").best().tree.to_nltk().label()
    (store := CooperStore(root["SEM"])).s_retrieve()
    expected = ["exists y.all x.love(x,y)", "all x.exists y.love(x,y)"]
    assert store.readings == list(map(nltk.sem.Expression.fromstring, expected))


def test_discourse_representations():
    text = r"""%start S
    S[SEM=<?np(?vp)>] -> NP[SEM=?np] VP[SEM=?vp]
    NP[SEM=<\Q.(DRS([x],[dog(x)]) + Q(x))>] -> 'a' 'dog'
    VP[SEM=<\x.DRS([],[bark(x)])>] -> 'barks'
    """
    theirs = nltk.grammar.FeatureGrammar.fromstring(text, logic_parser=nltk.sem.drt.DrtParser())
    (expected,) = nltk.FeatureChartParser(theirs).parse(["a", "dog", "barks"])
    for grammar in Grammar.from_string(text), Grammar.from_nltk(theirs):
        assert Parser(grammar).parse("a dog barks").best().tree.to_nltk().label() == expected.label()
        assert grammar.to_nltk().productions() == theirs.productions()
