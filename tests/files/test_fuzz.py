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
    Program,
    Tree,
    TreePattern,
    clean,
    evaluate,
    read_lattices,
    read_treebank,
    time_limit,
    train,
)
from deduce.experiments.inputs import InputFormat, read_inputs
from deduce.search.projection import read_symbol_map
from deduce.text.tokens import offsets
from deduce.trees.alignment import aligned
from deduce.trees.evalb import read_parameters
from deduce.trees.treebank import HowToRead
from tests.support import ROOT

each_length = pytest.mark.parametrize(
    "examples", [30, pytest.param(int(os.environ.get("DEDUCE_FUZZ", 400)), marks=pytest.mark.slow)]
)
FISH = Grammar.load("fish")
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


def use_grammar(path, notation=None):
    grammar = Grammar.load(path, notation=notation)
    forests = [
        Parser(grammar, engine="agenda", characters=letters).parse("x Eule") for letters in (False, True)
    ]
    return [(forest.count(), forest.best(), forest.message) for forest in forests], grammar.to_string()


def in_notation(notation, pieces, start):
    def use(path):
        with result_or_our_error():
            use_grammar(path)
        use_grammar(path, notation)

    return use, contents(pieces, start)


def use_program(path):
    program = Program.load(path)
    assert str(Program.from_string(str(program))) == str(program)
    forest = Parser(program, engine="agenda", max_memory=5).parse("x y")
    return program.check(), program.to_latex(), forest.count(), forest.best()


def use_lattices(path):
    return [Parser(FISH, engine="agenda").parse(lattice).best() for lattice in read_lattices(path)]


def use_inputs(path):
    ways = [InputFormat("fasta"), InputFormat(by_letters=True), InputFormat("text", split_sentences=True)]
    return [offsets(each.text, each.text.split()) for how in ways for each in read_inputs(path, how)]


def use_treebank(path):
    with result_or_our_error():
        aligned(path, path, HowToRead(skip_bad=True), may_be_unlabelled=True)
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
    "operators": in_notation(
        "deduce", "S 'x' ( ) | ? * + {2} {1,3} /x+/ /(/ [0.5] %hidden %unknown %group 1 ->", "S -> "
    ),
    "textbook": in_notation("textbook", "S A x ( ) | * (0.5) ; 0.5 # '' , λ ... ->", "S -> "),
    "literal": in_notation("literal", "E (E) E+E x | [ ] [0.5] ε # ->", "E -> "),
    "letters": in_notation("letters", "S xSx SS A' | λ (0.5) 1 ->", "S -> "),
    "columns": in_notation("columns", "1 0.5 S A x # --> | 'x' -1", "1 S "),
    "bnf": in_notation("bnf", """<s> <a_b> < > x ::= | ; " "x" ( ) (<s>) [0.5] // /*""", "<s> ::= "),
    "ebnf": in_notation("ebnf", """s x "x" " = ::= | , ; . ( ) [ ] { } * + ? - .. (* *)""", "s = "),
    "iso": in_notation("iso", """s "x" '' = | , ; ( ) [ ] { } 2* - ? (* *) (/ :)""", 's = "x", '),
    "w3c": in_notation(
        "w3c", "s 'x' ::= | ( ) * + ? - [a-z] [^x] [z-a] #x78 #xD800 #xFFFFFFF /* */ [1]", "s ::= "
    ),
    "abnf": in_notation(
        "abnf", """s "x" = =/ / ( ) [ ] * 2 1*2 %x41-5A %d1.2 %b2 %xD800 ALPHA LWSP <s> ;""", "s = "
    ),
    "jsgf": in_notation(
        "jsgf", """<s> <t> <VOID> <NULL> x "x" = | ; ( ) [ ] * + /1/ /0/ {t} public""", "#JSGF; <s> = "
    ),
    "features": in_notation(
        "features",
        r"""S[F=?x] A A[ ] [ F= G=a +B , ?x /?x /A (1) ->(1) ( + ) { } <\x.f(x)> <?x(a)> < 'x' ' -> |
        [0.5] %start \ """,
        "S[F=?x] -> 'x' 'Eule' | ",
    ),
    "program": (
        use_program,
        contents(
            """p(i) p(i+1) q(i,j) word(w,i,j) length(n) [A,i,j] ["X",i,j] goal <- , , , { } ( ) [ ] [0.5] [1e999] i<j
            i=2 _ "x" ' name: # - 99999999999""",
            "goal <- ",
        ),
    ),
    "lattice": (use_lattices, contents("0 1 2 s fish <eps> 0.5 -1 1e999 N #", "0 1 fish\n")),
    "inputs": (use_inputs, contents("> >x acgu ; Owls hunt. Dr. “ ” ! İ")),
    "treebank": (
        use_treebank,
        contents(
            "( ( ) ) ) (S (NP-1 (-NONE- x (N ROOT # -LRB- @ = (ID (CODE *T*-1 0 0=x (,) .-. <S> </S>",
            "(S (N ",
        ),
    ),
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


def fuzz(examples, *strategies):
    """Run the function beneath on so many examples."""
    how = settings(
        derandomize=True, deadline=10_000, max_examples=examples, suppress_health_check=list(HealthCheck)
    )
    return lambda check: how(given(*strategies)(check))()


@each_length
@pytest.mark.parametrize("reader", READERS)
def test_files(reader, examples, tmp_path):
    use, strategy = READERS[reader]

    @fuzz(examples, strategy)
    def check(content):
        (tmp_path / "file").write_bytes(content)
        with result_or_our_error():
            use(tmp_path / "file")


@each_length
def test_tree_patterns(examples):
    pieces = 'NP * < << > $.. . , <-1 <2 ! ? [ ] ( ) | & / /^N/ /(/ " =a = : ; @ @N ` i@ ~'

    @fuzz(examples, st.sampled_from(["", "NP ", "* < "]), spliced(pieces))
    def check(start, rest):
        with result_or_our_error():
            list(TreePattern(start + rest).matches(TREE))


@each_length
def test_models_with_one_value_changed(examples, tmp_path):
    @fuzz(examples, st.data())
    def check(data):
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
