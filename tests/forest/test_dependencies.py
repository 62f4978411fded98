"""Readings by dependencies, and temperatures, against the oracle's full list of trees."""

import itertools
import math
import pickle
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from deduce import (
    CoarseToFine,
    DeduceError,
    Grammar,
    HeadRules,
    Lattice,
    Parser,
    ParseTimeout,
    Program,
    Tree,
    load,
)
from deduce.forest.dependencies import readings as listing
from deduce.forest.dependencies.well_formed import NoRaisedWords, penn_kind
from deduce.semirings import ENTROPY, INSIDE, VITERBI
from deduce.trees.tree import Bracket
from tests import oracle
from tests.forest.test_readings import SEARCHES, as_tuples, cases, shown
from tests.support import deduce, json_lines, on_a_terminal, posix, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
LABELLINGS = [
    {"S": "VP", "A": "NP", "B": "VB", "C": "CC"},
    {"S": "NP", "A": "VP", "B": "VB", "C": None},
    {"S": "VP", "A": "VB", "B": "NP", "C": None},
    {"S": "VP", "A": "CC", "B": "VP", "C": "NP"},
]
RULES = "VP left VB NP\nNP right NP\n* left\n"
TELESCOPE = "I saw the man with the telescope."


def head_child(parent, labels):
    """`RULES`, with the changes that the manual states, for the labels above. A word has the label None."""
    places = range(len(labels))
    tries = [[at for at in places[:0:-1] if labels[at] == "CC"]]
    if parent == "NP":
        tries += [[at for at in places[::-1] if labels[at] == "NP"], places[::-1]]
    else:
        wanted = ["VP", None, "VB", "NP"] if parent == "VP" else [None]
        tries += [*([at for at in places if labels[at] == label] for label in wanted), places]
    return next(found[0] for found in tries if found)


def reading(tree):
    arcs, verbs, positions = set(), set(), itertools.count()

    def head(node, parent):
        if isinstance(node, str):
            return next(positions)
        label, children = node
        below = [(child, word) for child in children if (word := head(child, label)) is not None]
        if not below:
            return None
        top = below[head_child(label, [None if isinstance(child, str) else child[0] for child, _ in below])][
            1
        ]
        arcs.update((word, top) for _, word in below if word != top)
        if parent and (label == "VP" or (label == "VB" and parent != "NP")):
            verbs.update(word for child, word in below if isinstance(child, str))
        return top

    head(tree, None)
    return frozenset(arcs), frozenset(verbs)


@pytest.fixture
def rules(saved):
    return HeadRules.load(saved(RULES, "heads.txt"))


def labelled(seed, longest=4):
    for grammar, words, truth in cases(seed, longest):
        grammar.labels = LABELLINGS[seed % 4]
        yield grammar, words, truth


def grouped(grammar, trees):
    groups = defaultdict(list)
    for tree, weight in trees:
        groups[reading(shown(tree, grammar.labels)[0])].append(weight)
    return groups


@seeds(60, quick=8)
def test_each_reading_once_with_the_sum_of_its_trees(seed, rules):
    temperature = [1, 1, 2.5][seed % 3]
    for grammar, words, truth in labelled(seed):
        if truth.infinite or len(trees := truth.trees()) > 400:
            continue
        groups = grouped(grammar, [(tree, weight ** (1 / temperature)) for tree, weight in trees])
        total = sum(map(sum, groups.values()))
        shares = {key: sum(weights) / total for key, weights in groups.items()}
        for search in SEARCHES:
            forest = Parser(grammar, temperature=temperature, **search).parse(words).with_head_rules(rules)
            parses = list(forest.readings("dependencies"))
            keys = [reading(as_tuples(parse.tree)) for parse in parses]
            assert len(keys) == len(groups) and parses[0].tree == forest.best().tree
            assert dict(zip(keys, (parse.share for parse in parses))) == approx(shares)
            assert [math.exp(parse.logprob) for parse in parses] == approx([max(groups[key]) for key in keys])
            assert all(parse.share_complete for parse in parses)
            assert [bool(parse.difference) for parse in parses] == [False] + [True] * (len(parses) - 1)
            assert len({parse.difference for parse in parses}) == len(parses)
            likely, complete = forest.likely(0.0513, "dependencies")
            assert complete and forest.count_readings("dependencies") == (len(groups), True)
            assert [p.share for p in likely] == approx(
                sorted((s for s in shares.values() if s >= 0.0513), reverse=True)
            )


@seeds(45, quick=6)
def test_shares_sum_through_cycles(seed, rules):
    for grammar, words, truth in labelled(seed, 2):
        if truth.infinite and (total := truth.inside()):
            groups = grouped(grammar, trees := truth.trees(total * 1e-5))
            unseen = 1 - sum(weight for _, weight in trees) / total
            parses = list(Parser(grammar).parse(words).with_head_rules(rules).readings("dependencies"))
            assert sum(parse.share for parse in parses) == approx(1)
            for parse in parses:
                seen = sum(groups[reading(as_tuples(parse.tree))]) / total
                assert seen - 1e-9 <= parse.share <= seen + unseen + 1e-9


@seeds(30, quick=5)
def test_a_temperature_is_a_power_of_every_weight(seed):
    rules = oracle.random_grammar(seed)
    grammar = Grammar.from_string(oracle.notation(rules))
    flat = Grammar.from_string(oracle.notation([(lhs, rhs, weight**0.8) for lhs, rhs, weight in rules]))
    for words, search in itertools.product(oracle.sentences(3), SEARCHES):
        forest, expected = Parser(grammar, temperature=1.25, **search).parse(words), Parser(flat).parse(words)
        assert forest.count() == expected.count()
        for semiring in INSIDE, VITERBI:
            assert forest.value(semiring) == approx(expected.value(semiring))
        if expected and math.isfinite(expected.value(INSIDE)):
            assert forest.posteriors() == approx(expected.posteriors())
            assert forest.value(ENTROPY) == approx(expected.value(ENTROPY))
            weights = [[parse.logprob for parse in itertools.islice(own, 5)] for own in (forest, expected)]
            assert weights[0] == approx(weights[1])
            assert pickle.loads(pickle.dumps(forest)).value(INSIDE) == approx(expected.value(INSIDE))


def differences(model, sentence, count=2):
    parses = Parser(load(model) if isinstance(model, str) else model).parse(sentence).readings("dependencies")
    return [parse.difference for parse in itertools.islice(parses, 1, count)]


def test_a_textbook_grammar_has_heads_too():
    assert differences("elephant", "I shot an elephant in my pajamas") in (
        ['"in my pajamas" attaches to "elephant", not "shot"'],
        ['"in my pajamas" attaches to "shot", not "elephant"'],
    )
    assert differences("fish", "people fish") == ['"people" is a verb; "fish" is not a verb']


def test_labels_that_the_head_rules_lack_are_announced():
    grammar = Grammar.from_string("Clause -> Left Right\nLeft -> 'a'\nRight -> 'b'")
    with pytest.warns(UserWarning, match="heads are arbitrary"):
        Parser(grammar).parse("a b").readings("dependencies")


def test_a_word_that_stands_twice_is_numbered():
    assert all("(word" in text for text in differences("fish", "fish fish fish fish", 4))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["english", "english-latent"])
def test_differences_in_english(model):
    assert differences(model, TELESCOPE) == ['"with the telescope" attaches to "man", not "saw"']
    assert '"duck" is a verb' in differences(model, "I saw her duck.", 5)
    assert differences(model, "Old men and women left early.") == [
        '"Old" attaches to "men", not "men and women"'
    ]


@pytest.mark.slow
def test_the_shares_of_a_trained_model_are_those_of_its_trees():
    forest = Parser(load("english-latent"), pruning=CoarseToFine(2e-5)).parse("They saw her duck near us.")
    sums, structures = defaultdict(float), forest._readings("dependencies", "")._structures
    assert 20 < forest.count() < 20_000
    for parse in forest.readings():
        sums[structures.of_tree(parse.tree).reading] += parse.share
    for parse in forest.readings("dependencies"):
        assert parse.share == approx(sums[structures.of_tree(parse.tree).reading])


def test_a_share_of_only_some_trees_says_so(monkeypatch):
    sentence = "fish people fish tanks with rods"
    exact = [parse.share for parse in Parser(load("fish")).parse(sentence).readings("dependencies")]
    monkeypatch.setattr(listing, "MOST_HYPEREDGES", 10)
    parses = json_lines("parse", "fish", sentence, "--all", "--distinct", "dependencies")[0]["parses"]
    assert not any(parse["share_complete"] for parse in parses)
    assert all(0 < parse["share"] <= share + 1e-9 for parse, share in zip(parses, exact, strict=True))
    assert (
        "1. ≥ "
        in deduce(
            "parse", "fish", sentence, "-k", 2, "--distinct", "dependencies", "--format", "drawn"
        ).stdout
    )


def test_lattices_and_proofs():
    parser = Parser(load("fish"))
    lattice = Lattice([(0, 1, "people"), (0, 1, "fish"), (1, 2, "fish")])
    parses = list(parser.parse(lattice).readings("dependencies"))
    assert len(parses) == 4 and sum(parse.share for parse in parses) == approx(1)
    assert sum(parse.difference.startswith("its words are") for parse in parses[1:]) == 2
    assert len({parse.difference for parse in parses}) == 4
    with pytest.raises(DeduceError, match="no dependencies"):
        Program.load("eisner").prove("owls hunt").readings("dependencies")


@pytest.mark.parametrize(
    "label, children, kind",
    [
        ("VP", "VBD NP PP", "VP:finite"),
        ("VP", "VBD DT NN PP", None),
        ("PP", "IN DT NN", None),
        ("NP", "NP , NP ,", "NP"),
        ("NP", "NP NP", None),
        ("NP", "NP VP:finite", None),
        ("S", "NP VBD NP .", None),
    ],
)
def test_well_formed_phrases(label, children, kind):
    assert penn_kind(label, tuple(children.split())) == kind


def test_in_another_treebank_a_word_stays_in_its_phrase():
    phrases = NoRaisedWords(Tree.from_string("(SENT (GV (V voit) (GN (D le) (N chat))))"))
    assert phrases.kind(Bracket("GV", 0, 3), [Bracket("V", 0, 1), Bracket("GN", 1, 3)])
    assert not phrases.kind(Bracket("GV", 0, 3), [Bracket("V", 0, 1), Bracket("D", 1, 2), Bracket("N", 2, 3)])


@pytest.mark.slow
@pytest.mark.torch
@pytest.mark.download
def test_the_neural_model_lists_no_tree_that_only_lacks_a_bracket():
    forest = Parser(load("english-neural")).parse(TELESCOPE)
    parses = list(itertools.islice(forest.readings("dependencies"), 5))
    assert parses[1].difference == '"with the telescope" attaches to "saw", not "man"'
    for node in (node for parse in parses for node in parse.tree.subtrees() if node.label != "NP"):
        assert node.is_tag or "DT" not in [child.label for child in node.children]
    flatter = Parser(load("english-neural"), temperature=3).parse(TELESCOPE).readings("dependencies")
    first, second = itertools.islice(flatter, 2)
    assert second.share / first.share > 10 * parses[1].share / parses[0].share


@pytest.mark.slow
def test_the_usual_threshold_hides_no_reading():
    model, sentence = load("english-latent"), "Old men and women left early."
    usual = Parser(model, pruning=CoarseToFine(1e-4)).parse(sentence).count_readings("dependencies")[0]
    parses = list(itertools.islice(Parser(model).parse(sentence).readings("dependencies"), 5))
    assert usual < len(parses) and sum(parse.share for parse in parses) <= 1


@pytest.mark.slow
def test_the_lower_threshold_reuses_the_coarse_pass():
    model, sentence, calls = load("english-latent"), "Old men and women left early.", []

    class AllowsAll:
        def allow(self, words):
            calls.append(words)
            return np.ones((len(words) + 1, len(words) + 1), bool)

    parses = itertools.islice(Parser(model, pruning=AllowsAll()).parse(sentence).readings("dependencies"), 5)
    lower = Parser(model, pruning=CoarseToFine(1e-6)).parse(sentence)
    for parse in parses:
        assert parse.share == approx(lower.with_share(parse, "dependencies").share)
    assert len(calls) == 1


@posix
def test_the_terminal_says_the_difference():
    text = on_a_terminal(
        'deduce parse elephant "I shot an elephant in my pajamas" --all --distinct dependencies'
    )
    assert '\n   "in my pajamas" attaches to "' in text


def test_a_temperature_on_the_command_line():
    cold, warm = (
        float(deduce("score", "fish", "people fish", "--semiring", "viterbi", *own).stdout)
        for own in ([], ["--temperature", 2])
    )
    assert warm == approx(cold / 2)
    assert "from 0.01 to 100" in deduce("count", "fish", "fish", "--temperature", 0).stderr


def test_a_verb_heads_a_sentence_in_normal_form():
    assert '"through Houston" attaches to' in differences("flight", "book the flight through Houston")[0]


def test_a_search_that_was_interrupted_begins_again(monkeypatch):
    sentence, calls = "fish people fish tanks with rods", itertools.count()
    forest, expected = (
        Parser(load("fish")).parse(sentence),
        Parser(load("fish")).parse(sentence).count_readings("dependencies"),
    )
    listed = forest.readings("dependencies", shares=False)
    next(listed)

    def check_time():
        if next(calls) == 20:
            raise ParseTimeout("it ran out of time")

    monkeypatch.setattr("deduce.limits.check_time", check_time)
    with pytest.raises(ParseTimeout):
        list(listed)
    assert forest.count_readings("dependencies") == expected


@pytest.mark.slow
def test_a_mild_temperature_hides_no_reading():
    cold, warm = (
        Parser(load("english-latent"), temperature=own).parse("Old men and women left early.")
        for own in (1, 1.1)
    )
    assert warm.count_readings("dependencies") == cold.count_readings("dependencies")


@pytest.mark.slow
def test_a_likely_reading_whose_best_tree_is_ill_formed():
    forest = Parser(load("english"), temperature=3).parse("Old men and women left early.")
    listed = {
        parse.tree for parse in itertools.islice(forest.readings("dependencies"), 150) if parse.share >= 0.002
    }
    assert len(listed) > 6 and len(forest.likely(0.002, "dependencies").parses) >= len(listed)
