"""A forest that goes to networkx and back, as it is or changed."""

import itertools
import json
import math
import pickle

import networkx
import pytest
from pytest import approx

from deduce import DeduceError, Forest, Grammar, Lattice, Parser, Program, load
from deduce.render import graphs
from deduce.semirings import INSIDE
from tests import oracle
from tests.forest.test_readings import SEARCHES, cases
from tests.support import ROOT, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
ROUTES = [
    lambda graph: graph,
    lambda graph: networkx.parse_graphml(graphs.graphml(graph)),
    lambda graph: networkx.parse_graphml("".join(networkx.generate_graphml(graph))),
    lambda graph: networkx.node_link_graph(json.loads(graphs.node_link(graph)), edges="edges"),
]


def answers(forest):
    listed = itertools.islice(forest.readings(), 30) if forest.count() <= 30 else ()
    return (
        forest.count(),
        forest.words,
        sorted(str(parse.tree) for parse in forest) if forest.count() <= 300 else None,
        [forest.value(INSIDE), *sorted(parse.share for parse in listed)],
        {str(key): share for key, share in forest.posteriors().items()},
        [(choice.bracket, len(choice.alternatives)) for choice in forest.ambiguity()],
    )


def assert_same(forest, routes=ROUTES):
    *exact, weights, posteriors, choices = answers(forest)
    for route in routes:
        *same, other_weights, other_posteriors, other_choices = answers(
            Forest.from_networkx(route(forest.to_networkx()))
        )
        assert same == exact and sorted(other_choices) == sorted(choices)
        assert other_weights == approx(weights) and other_posteriors == approx(posteriors)


@seeds(45, quick=6)
def test_there_and_back(seed):
    for grammar, words, truth in cases(seed, 3):
        for search in SEARCHES if truth.inside() else ():
            assert_same(Parser(grammar, **search).parse(words), [ROUTES[seed % 4]])


@pytest.mark.parametrize(
    "forest",
    [
        lambda: Parser(load("fish")).parse(
            Lattice([(0, 1, "people"), (0, 1, "fish"), (1, 2, "fish"), (0, 2, "tanks")])
        ),
        lambda: Parser(load("fish"), characters=True).parse("peoplefish"),
        lambda: Parser(load("fish")).parse("fish people fish tanks", require=[(0, 1, "NP")]),
        lambda: Parser(load("fish"), temperature=2).parse("fish people fish tanks"),
        lambda: Parser(load("agreement")).parse("which dog does she see near the cats"),
        lambda: Program.load("eisner").prove("owls hunt voles"),
        lambda: Program.from_string("goal <- a, b, a\na [0.5]\nb\na <- b").prove(),
        lambda: Parser(Grammar.from_string("S -> E E 'a'\nE -> ε | F\nF -> ε")).parse("a"),
        lambda: Parser(Grammar.from_string("S -> S S [1e-200] | 'a' [1e-300]"), temperature=0.1).parse(
            "a a a"
        ),
        lambda: Parser(load("fish")).parse("with"),
        pytest.param(lambda: Parser(load("english-latent")).parse("She saw stars."), marks=pytest.mark.slow),
    ],
)
def test_every_kind_of_forest(forest):
    assert_same(forest())


@seeds(30, quick=5)
def test_without_an_item_it_is_as_if_that_were_forbidden(seed):
    parser = Parser(Grammar.from_string(oracle.notation(oracle.random_grammar(seed))))
    for words in oracle.sentences(3):
        graph = parser.parse(words).to_networkx()
        for name, node in graph.nodes(data=True):
            if "node" in node and node["start"] < node["end"]:
                forest = Forest.from_networkx(graph.subgraph(set(graph) - {name}))
                expected = parser.parse(words, forbid=[(node["start"], node["end"], node["node"])])
                assert forest.count() == expected.count() and forest.value(INSIDE) == approx(
                    expected.value(INSIDE)
                )


def test_other_weights():
    graph = Parser(load("elephant")).parse("I shot an elephant in my pajamas").to_networkx()
    (node,) = (node for _, node in graph.nodes(data=True) if node["label"] == "VP -> VP PP")
    node["weight"] = 3
    first, second = pickle.loads(pickle.dumps(Forest.from_networkx(graph))).readings()
    assert (first.share, second.share, first.logprob) == approx((0.75, 0.25, math.log(3)))
    assert "(VP (VP" in str(first.tree)
    node["weight"] = -1
    with pytest.raises(DeduceError, match=r"hyperedge h\d+ must be a finite number"):
        Forest.from_networkx(graph)


def test_graphs_that_are_no_forests():
    with pytest.raises(DeduceError, match="as to_networkx gives it"):
        Forest.from_networkx(networkx.DiGraph())
    graph = Parser(load("fish")).parse("fish").to_networkx()
    graph.add_edge("i0", "i1")
    with pytest.raises(DeduceError, match="from i0 to i1 must join an item and a hyperedge"):
        Forest.from_networkx(graph)


def test_the_manual_lists_every_attribute():
    tiny = Parser(Grammar.from_string("S -> 'a' [1e-300]"), temperature=0.1).parse("a")
    found = set()
    for graph in tiny.to_networkx(), Program.from_string("goal <- a, b, a\na\nb").prove().to_networkx():
        found.update(graph.graph, *graph.nodes.values(), *graph.edges.values())
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert len(found) > 20 and [name for name in found if f"`{name}`" not in manual] == []
