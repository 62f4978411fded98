"""The bundled models, on sentences that are in neither of their corpora."""

import functools
import itertools
import unicodedata

import pytest

from deduce import Parser, load
from deduce.files import bundled

EVERYDAY = [
    "Anna likes Tom.",
    "Fruit flies like a banana",
    "Where did you put the keys?",
    "I don't think it will rain today.",
    "Please close the door behind you.",
    "The children ate the cake with a spoon.",
    "My sister bought two old bicycles yesterday.",
    "Thank you very much!",
]
NEURAL = pytest.param("english-neural", marks=[pytest.mark.torch, pytest.mark.download])
each = pytest.mark.parametrize("name", ["english", "english-latent", NEURAL])


@functools.cache
def parser(name):
    return Parser(load(name), engine="compiled")


def spans(tree):
    return {(start, end) for _, start, end in tree.spans()}


@each
def test_accents_may_be_saved_apart_from_their_letters(name):
    text = "É. Zola isn't André's café-bar friend."
    composed, apart = (parser(name).parse(unicodedata.normalize(f, text)).best() for f in ("NFC", "NFD"))
    assert (unicodedata.normalize("NFC", str(apart.tree)), apart.logprob) == (
        str(composed.tree),
        composed.logprob,
    )


@each
def test_both_attachments_come_early(name):
    readings = parser(name).parse("She watched the boy with the binoculars.").readings("brackets")
    found = [spans(parse.tree) for parse in itertools.islice(readings, 3)]
    assert {(2, 7) in own for own in found if {(2, 4), (4, 7), (1, 7)} <= own} == {True, False}


@each
@pytest.mark.parametrize("sentence", EVERYDAY)
def test_everyday_sentences_have_a_few_readings_and_no_markup(name, sentence):
    forest = parser(name).parse(sentence)
    likely, complete = forest.likely(0.01)
    assert complete and 1 <= len(likely) < 100 and 0.3 < sum(parse.share for parse in likely) <= 1 + 1e-9
    trees = [parse.tree for parse in itertools.islice(forest, 10)]
    assert len(set(trees)) == len(trees) and not any("(NP (NP (NNP Anna)))" in str(tree) for tree in trees)
    assert not {node.label for tree in trees for node in tree.subtrees()} & {
        "CAPTION",
        "CIT",
        "HEADING",
        "TITLE",
    }


@each
def test_typed_and_printed_text_meet_the_same_words(name):
    typed, printed, penn = (
        parser(name).parse(text).best()
        for text in (
            'He said "it\'s fine" -- twice (sadly)...',
            "He said “it’s fine” — twice (sadly)…",
            "He said `` it 's fine '' -- twice -LRB- sadly -RRB- ...",
        )
    )
    assert typed.logprob == printed.logprob == penn.logprob


@pytest.mark.parametrize(
    ("sentence", "tags"),
    [
        ("The glorps were snarfing blickly.", "DT NNS VBD VBG RB ."),
        ("Zanthor frobnicated 3,417 wugs in Quillsbury.", "NNP VBD CD NNS IN NNP ."),
        ("THEY WOULD NEVER BELIEVE THAT STORY.", "PRP MD RB VB DT NN ."),
    ],
)
def test_unknown_words_go_by_their_form(sentence, tags):
    assert parser("english-latent").parse(sentence).best().tree.tags() == tags.split()


@each
def test_the_file_is_small(name):
    assert bundled.paths()[name].stat().st_size <= 15e6
