import functools
import itertools
import math
from collections import Counter, defaultdict

import pytest
from pytest import approx

from deduce import CoarseToFine, HeadRules, Parser, Tree, load, train, train_lexicalized
from deduce.semirings import INSIDE
from tests.learning.toy import CAKES, cakes, toy_trees
from tests.support import ENGINES, deduce, json_lines, shell

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
TABLE = "S left VP\nVP left V\nPP left P\nNP right N\nNP left NP\n* left"
PREFERENCE = {"S": ["VP"], "VP": ["V"], "PP": ["P"], "NP": ["N", "NP"], "ROOT": []}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (table := tmp_path_factory.mktemp("heads") / "table").write_text(TABLE)
    return train_lexicalized(cakes(), heads=HeadRules.load(table))


def events(tree, above=None):
    """The model's story, told again by plain recursion: (symbol, tag, word, events)."""
    if tree.is_tag:
        return tree.label, tree.label, tree.children[0], []
    below, labels = (
        [events(child, tree.label) for child in tree.children],
        [child.label for child in tree.children],
    )
    wanted = next((label for label in PREFERENCE[tree.label] if label in labels), labels[0])
    at = (
        max(i for i, label in enumerate(labels) if label == "N")
        if wanted == "N" and tree.label == "NP"
        else labels.index(wanted)
    )
    parent = "NPB" if tree.label == "NP" and all(child.is_tag for child in tree.children) else tree.label
    (head, tag, word, _), found = below[at], [event for child in below for event in child[3]]
    found.append(("head", (parent, tag, word), head))
    for side, children in (("R", below[at + 1 :]), ("L", below[:at][::-1])):
        previous = None
        for symbol, its_tag, its_word, _ in children:
            found.append(("modifier", (parent, side, previous, head, tag, word), (symbol, its_tag)))
            found.append(("word", ((symbol, its_tag), parent, side, head, tag, word, above), its_word))
            previous = symbol
        found.append(("modifier", (parent, side, previous, head, tag, word), "STOP"))
    return parent, tag, word, found


def story(tree):
    _, tag, word, found = events(tree)
    return [*found, ("modifier", (0,) * 6, ("ROOT", tag)), ("word", (("ROOT", tag), *(0,) * 6), word)]


def scorer(model):
    levels = {
        "head": {1: 0.1, 2: 5, 3: 5},
        "modifier": {2: 0.1, 3: 8, 4: 8, 5: 8, 6: 8},
        "word": {1: 5, 3: 5, 5: 5, 6: 5, 7: 2},
    }
    counts, symbols, tags = defaultdict(Counter), 10, 4
    for kind, context, outcome in (event for tree in cakes() for event in story(Tree("ROOT", [tree]))):
        for length in levels[kind]:
            counts[kind, context[:length]][outcome] += 1
    splits = Counter(
        f"{c.label}^{n.label}" for t in cakes() for n in t.subtrees() if not n.is_tag for c in n.children
    )

    @functools.cache
    def probability(kind, context, outcome):
        chance = 1 / symbols if kind == "head" else 1 / (symbols * tags + 1)
        if kind == "word":
            own = {s: n for s, n in splits.items() if s.split("^")[0] == context[0][1]}
            chance = sum(r.weight * own.get(r.lhs, 0) for r in model.bare.lexicon.rules_for(outcome)) / sum(
                own.values()
            )
        for length in levels[kind]:
            if seen := counts.get((kind, context[:length])):
                trust = seen.total() / (seen.total() + levels[kind][length] * len(seen))
                chance = trust * seen[outcome] / seen.total() + (1 - trust) * chance
        return chance

    return lambda tree: sum(math.log(probability(*event)) for event in story(tree))


def every_tree(words, tags):
    """In which each label stands under one that it has stood under, and at most two phrases share a span."""
    under = {"S": {"NP", "VP"}, "VP": {"V", "NP", "PP"}, "NP": {"D", "N", "NP", "PP"}, "PP": {"P", "NP"}}

    @functools.cache
    def rows(parent, i, j, room):
        found = [(tree,) for label in under[parent] for tree in trees(label, i, j, room)]
        for k in range(i + 1, j):
            firsts = [tree for label in under[parent] for tree in trees(label, i, k, 1)]
            found += [(first, *rest) for first in firsts for rest in rows(parent, k, j, 1)]
        return found

    def trees(label, i, j, room):
        if label not in under:
            return [Tree(label, [words[i]])] * (j == i + 1 and tags[i] == label)
        return [Tree(label, row) for row in rows(label, i, j, room - 1)] if room else []

    return [Tree("ROOT", [tree]) for tree in trees("S", 0, len(words), 1)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "tags"), [("she ate cake with icing", "N V N P N"), ("he ate pie with spoon", "N V N P N")]
)
def test_with_nothing_cut_the_best_tree_is_the_best_by_enumeration(model, text, tags, engine):
    score, trees = scorer(model), every_tree(text.split(), tags.split())
    forest = Parser(model, pruning=CoarseToFine(0), engine=engine).parse(text, tags=tags.split())
    parses = list(forest)
    assert len(trees) >= 100
    assert parses[0].tree == max(trees, key=score)
    assert [parse.logprob for parse in parses] == approx([score(parse.tree) for parse in parses])
    assert forest.count() == len({parse.tree for parse in parses}) == len(parses) > 2
    assert forest.value(INSIDE) == approx(math.log(sum(math.exp(parse.logprob) for parse in parses)))


def test_the_last_word_decides_the_attachment(model):
    def is_low(parser, text):
        return any(
            n.label == "NP" and n.words()[:2] == ["cake", "with"]
            for n in parser.parse(text).best().tree.subtrees()
        )

    texts = ["she ate cake with a spoon", "she ate cake with icing"]
    for lexicalized in (model, train_lexicalized(cakes()), train_lexicalized(cakes()[:2])):
        assert [is_low(Parser(lexicalized), text) for text in texts] == [False, True]
    assert len({is_low(Parser(train(cakes(), plain=True)), text) for text in texts}) == 1


def test_each_tree_is_there_once():
    untagged = [Tree.from_string("(S (NP the old owl) (VP sees (NP (N fish))))")] * 9
    forest = Parser(train_lexicalized(toy_trees() + untagged), pruning=CoarseToFine(0)).parse(
        "the old owl saw old fish with nets with fins"
    )
    trees = [parse.tree for parse in itertools.islice(forest, 5000)]
    assert 5 < len(set(trees)) == len(trees) == min(forest.count(), 5000)


def test_any_words_have_a_parse(model, tmp_path):
    model.save(tmp_path / "m")
    for text in ("with with with", "stoats", "she ate cake with icing"):
        assert Parser(load(tmp_path / "m")).parse(text).best() == Parser(model).parse(text).best() is not None


def test_its_own_heads_are_shown(saved, tmp_path):
    saved("\n".join(CAKES), "t.mrg"), saved("S left NP\nPP right NP\n* right", "table")
    deduce("train", "t.mrg", "--model", "lexicalized", "--head-rules", "table", "-o", "m", cwd=tmp_path)
    parse = "deduce parse m 'she ate cake with icing'"
    assert shell(f"{parse} --heads", tmp_path).stdout.startswith(
        "(ROOT[she] (S[she] (NP[she] (N she)) (VP[icing]"
    )
    for line in (f"{parse} --heads | deduce deps", f"{parse} | deduce deps --model m"):
        assert [row.split("\t")[6] for row in shell(line, tmp_path).stdout.splitlines()[2:-1]] == list(
            "05551"
        )


def test_marked_heads_are_read_back_by_deps_and_eval(saved, tmp_path):
    saved("(ROOT (S (NP (PRP it)) (VP (VBZ -RRB-))))", "gold")
    saved("(ROOT[-RRB-] (S[-RRB-] (NP[it] (PRP it)) (VP[-RRB-] (VBZ -RRB-))))", "marked")
    result = deduce("deps", "marked", cwd=tmp_path)
    assert ([row.split("\t")[6] for row in result.stdout.splitlines()[2:-1]], result.stderr) == (
        ["2", "0"],
        "",
    )
    assert json_lines("eval", "gold", "marked", "--punctuation", "", cwd=tmp_path)[0]["matched"] == 3
