"""Any bytes give a result or our own error. DEDUCE_FUZZ=50000 makes it a long run."""

import contextlib
import gzip
import json
import os
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from deduce import (
    DeduceError,
    Grammar,
    HeadRules,
    Parser,
    Tree,
    TreePattern,
    clean,
    evaluate,
    read_treebank,
    time_limit,
    train,
)
from deduce.pruning.projection import read_symbol_map
from deduce.trees.evalb import read_parameters
from tests.support import ROOT

fuzz = settings(
    derandomize=True,
    deadline=10_000,
    max_examples=int(os.environ.get("DEDUCE_FUZZ", 400)),
    suppress_health_check=list(HealthCheck),
)
TREE = Tree.from_string("(S (NP (D the) (N owl)) (VP (V hoots) (E)))")
MODEL = json.loads(gzip.decompress((ROOT / "tests/release/c33f590/version-1.model").read_bytes()))


def spliced(pieces):
    return st.lists(
        st.sampled_from([*pieces.split(), *"     \n\n\t\r"]) | st.text(max_size=2), max_size=24
    ).map("".join)


def contents(pieces, start=""):
    texts = st.builds(str.__add__, st.sampled_from(["", start]), spliced(pieces))
    encoded = st.builds(
        str.encode, texts, st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"]), st.just("replace")
    )
    packed = st.builds(lambda data, cut: gzip.compress(data)[:cut], encoded, st.integers(0, 80))
    return st.one_of(encoded, encoded, encoded, packed, st.binary())


@contextlib.contextmanager
def result_or_our_error():
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(DeduceError), time_limit(5):
        yield


def use_grammar(path):
    grammar = Grammar.load(path)
    forest = Parser(grammar, engine="agenda").parse("x Eule")
    return forest.count(), forest.best(), forest.message, grammar.to_string()


def use_treebank(path):
    trees = list(read_treebank(path))
    return (
        evaluate(trees, trees),
        [HeadRules.load().dependencies(clean(tree)) for tree in trees],
        train(trees).rules,
    )


READERS = {
    "grammar": (
        use_grammar,
        contents("""S A x -> → | 'x' ' " [ ] [0.5] [1/0] 1e999 0.5 ( ) * \\ # %start ε ‘ ’ {" """, "S -> "),
    ),
    "treebank": (use_treebank, contents("( ( ) ) ) (S (NP-1 (-NONE- x (N ROOT # -LRB- @ =", "(S (N ")),
    "evalb": (
        read_parameters,
        contents("DEBUG CUTOFF_LEN EQ_LABEL DELETE_LABEL 1 -1 ² #"),
    ),
    "head rules": (
        lambda path: HeadRules.load(path).dependencies(TREE),
        contents("S NP * left right-any last #"),
    ),
    "symbol map": (read_symbol_map, contents("A B -> #")),
}


@pytest.mark.parametrize("reader", READERS)
@fuzz
@given(data=st.data())
def test_files(reader, tmp_path, data):
    use, strategy = READERS[reader]
    (tmp_path / "file").write_bytes(data.draw(strategy))
    with result_or_our_error():
        use(tmp_path / "file")


@fuzz
@given(
    st.sampled_from(["", "NP ", "* < "]),
    spliced('NP * < << > $.. . , <-1 <2 ! ? [ ] ( ) | & / /^N/ /(/ " =a = : ; @ @N ` i@ ~'),
)
def test_tree_patterns(start, rest):
    with result_or_our_error():
        list(TreePattern(start + rest).matches(TREE))


@fuzz
@given(data=st.data())
def test_models_with_one_value_changed(tmp_path, data):
    holder = model = json.loads(json.dumps(MODEL))
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (holder[key] and isinstance(holder[key], list | dict) and data.draw(st.integers(0, 5))):
            break
        holder = holder[key]
    holder[key] = data.draw(
        st.sampled_from([None, [], {}, "", "x", [[]], True, 0, -1, 10**400])
        | st.integers(0, 60)
        | st.floats()
    )
    (tmp_path / "model").write_text(json.dumps(model))
    with result_or_our_error():
        use_grammar(tmp_path / "model")
