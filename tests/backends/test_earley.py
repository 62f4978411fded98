"""The backend of long inputs: the random comparisons with brute force again, and its growth with the length."""

import itertools

import pytest
from pytest import approx

from deduce import CKY, Document, Earley, Grammar, LimitError, Parser, parser, semirings
from deduce.backends.earley import chart
from tests import oracle
from tests.search import test_random_grammars as random_grammars
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


@pytest.fixture
def always(monkeypatch):
    """Every input counts as long, and none as too ambiguous."""
    monkeypatch.setattr(parser, "LONG_INPUT", 0)
    recognize = chart._Run.recognize
    monkeypatch.setattr(chart._Run, "recognize", lambda run, most_repeats: recognize(run, float("inf")))
    monkeypatch.setattr(random_grammars, "EXHAUSTIVE", [{}, {"rules": Earley}])
    monkeypatch.setattr(random_grammars, "some", lambda seed: [])
    assert isinstance(Parser(Grammar.load("catalan")).parse("a").deduction.chart, chart.EarleyChart)


@seeds(80, quick=10)
@pytest.mark.parametrize(
    "name",
    ["counts_trees_and_totals", "engines_list_tied_parses_in_one_order", "posteriors_counts_entropy_and_mbr"],
)
def test_against_brute_force(always, name, seed):
    getattr(random_grammars, f"test_{name}")(seed)


@seeds(80, quick=10)
@pytest.mark.parametrize("rules", [CKY, Earley])
def test_it_has_just_the_useful_items_of_the_agenda(always, rules, seed):
    grammar = Grammar.from_string(oracle.notation(oracle.random_grammar(seed)))
    for words in [*oracle.sentences(4), *itertools.islice(oracle.sentences(8), 300, None, 40)]:
        ours, theirs = (Parser(grammar, rules=rules, engine=e).parse(words) for e in ("compiled", "agenda"))
        assert ours.size() == theirs.size()
        assert not ours or ours.inside(semirings.LOG_COUNT) == approx(theirs.inside(semirings.LOG_COUNT))
        if ours and rules is CKY:
            first, best = next(iter(theirs)), ours.best()
            assert (best.tree, best.rules, best.logprob) == (first.tree, first.rules, approx(first.logprob))
        assert ours.stats.popped == ours.size()[0]
        assert ours or theirs.message.startswith(ours.message) and len(ours.message) > 20


@seeds(40, quick=5)
def test_constraints_without_a_table_of_spans(always, seed):
    grammar = Grammar.from_string(oracle.notation(oracle.random_grammar(seed, empties=False)))
    for words in oracle.sentences(4)[7:]:
        for constraints in ({"forbid": [(0, 2)]}, {"require": [(1, 3)]}, {"require": [(0, 2, "A")]}):
            ours, theirs = (
                Parser(grammar, rules=Earley, engine=e).parse(words, **constraints)
                for e in ("auto", "agenda")
            )
            assert (ours.count(), ours.status) == (theirs.count(), theirs.status)


LISTS = {
    "left": "S -> S 'a' | 'a'",
    "right": "S -> 'a' S | 'a'",
    "right, to nothing": "S -> 'a' S | ",
    "mutual": "S -> 'a' T | 'a'\nT -> U\nU -> S",
    "right, before nothing": "S -> 'a' S N | 'a'\nN -> ",
    "right, and more may follow": "T -> S | S 'a' 'b'\nS -> 'a' S | 'a'",
    "star": "S -> 'a'*",
    "plus": "S -> A+\nA -> 'a'",
}


def rows_used(monkeypatch, grammar, text, **options):
    """How many rows the recogniser wrote and how often it repeated itself, with the forest."""
    runs, extract = [], chart._Run.extract
    monkeypatch.setattr(chart._Run, "extract", lambda run: runs.append(run) or extract(run))
    forest = Parser(Grammar.from_string("%characters\n" + grammar), **options).parse(text)
    return sum(map(runs[-1]._state, ("predictions", "uses", "tops", "completions", "repeats"))), forest


@pytest.mark.parametrize("rules", [CKY, Earley])
@pytest.mark.parametrize("name", LISTS)
def test_work_is_linear(monkeypatch, name, rules):
    small, _ = rows_used(monkeypatch, LISTS[name], "a" * 600, rules=rules)
    large, forest = rows_used(monkeypatch, LISTS[name], "a" * 6000, rules=rules)
    assert large < 10.2 * small
    assert forest.count() == 1
    assert forest.best().tree.words() == ["a"] * 6000


def test_a_right_recursive_tree_is_as_written():
    tree = Parser(Grammar.from_string(LISTS["right"])).parse(["a"] * 300).best().tree
    assert str(tree) == "(S a " * 299 + "(S a)" + ")" * 299


def test_work_is_linear_where_members_have_no_fixed_bounds(monkeypatch):
    grammar = "S -> W L\nL -> W 'a' W L | W 'a'\nW -> ' '*"
    small, _ = rows_used(monkeypatch, grammar, "  a" * 300)
    large, forest = rows_used(monkeypatch, grammar, "  a" * 3000)
    assert large < 10.2 * small
    assert forest.count() == 3**3000


def test_a_very_ambiguous_grammar_goes_to_cky_or_is_refused_soon():
    catalan = Parser(Grammar.load("catalan"))
    assert not isinstance(catalan.parse(["a"] * 200).deduction.chart, chart.EarleyChart)
    with pytest.raises(LimitError, match="far faster than the input.*deduce check"):
        Parser(catalan.model, max_memory=100).parse(Document("a " * 50_000))


def test_a_refusal_says_how_much_memory_is_enough():
    grammar, text = Grammar.from_string("%characters\n" + LISTS["right"]), "a" * 200_000
    with pytest.raises(LimitError, match=r"try --max-memory (\d+)") as error:
        Parser(grammar, max_memory=5).parse(text)
    assert Parser(grammar, max_memory=int(str(error.value).split()[-1])).parse(text).count() == 1
