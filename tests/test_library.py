"""The library can do what the commands do."""

import conllu
import numpy as np
import pytest
from pytest import approx

from deduce import DeduceError, HeadRules, Tree, evalb, evaluate, split_sentences, to_conllu, write_results

GOLD = Tree.from_string("(S (NP (DT The) (NNS owls)) (VP (VBP hunt) (NP (NNS voles))) (. .))")


def test_evalb(saved):
    test = Tree.from_string("(S (DT The) (VP (NNS owls) (VBP hunt)) (NP (NNS voles) (. .)))")
    everything, short = evalb([GOLD], [test], saved("LABELED 1\nCUTOFF_LEN 3\nDELETE_LABEL .", "p.prm"))
    # S and the last NP are right, among 3 brackets found and 4 in the gold tree.
    assert (everything.score.precision, everything.score.recall) == approx((200 / 3, 50))
    assert short.score.sentences == 0


def test_conllu():
    [sentence] = conllu.parse(to_conllu(HeadRules.load().dependencies(GOLD), 7))
    assert (sentence.metadata["sent_id"], [word["head"] for word in sentence]) == ("7", [2, 3, 0, 3, 3])


def test_sentences():
    text = "Dr. Lee sleeps. The owls\nhunt voles.\n\nA heading\n\nThe end."
    assert split_sentences(text) == ["Dr. Lee sleeps.", "The owls hunt voles.", "A heading", "The end."]


def test_a_run_goes_on_where_it_stopped(tmp_path):
    path, seen = tmp_path / "out.txt", []

    def shout(sentence):
        seen.append(sentence)
        if seen == ["a", "b", "c"]:
            raise KeyboardInterrupt
        return sentence.upper()

    with pytest.raises(KeyboardInterrupt):
        write_results(shout, [*"abcd"], path, settings=1)
    with pytest.raises(DeduceError, match="other settings"):
        write_results(shout, [*"abcd"], path, settings=2, resume=True)
    with pytest.raises(DeduceError, match="not the first 2"):
        write_results(shout, [*"xbcd"], path, settings=1, resume=True)
    write_results(shout, [*"abcd"], path, settings=1, resume=True)
    assert (path.read_text(), "".join(seen)) == ("A\nB\nC\nD\n", "abccd")


def test_a_run_in_several_processes(tmp_path):
    write_results(str.upper, ["a b", "c"], tmp_path / "out.txt", jobs=2)
    assert (tmp_path / "out.txt").read_text() == "A B\nC\n"


def test_a_resumed_run_sees_a_change_in_the_middle_of_an_array(tmp_path):
    zeros, changed = np.zeros((2, 2000))
    changed[1000] = 5
    write_results(str, [zeros, zeros], tmp_path / "out")
    with pytest.raises(DeduceError, match="resum"):
        write_results(str, [zeros, changed], tmp_path / "out", resume=True)


def test_a_string_of_sentences_is_taken_letter_by_letter(tmp_path):
    with pytest.warns(UserWarning, match="each letter"):
        write_results(str.upper, "ab", tmp_path / "out")
    assert (tmp_path / "out").read_text() == "A\nB\n"


def test_arguments_of_the_wrong_kind():
    for call in (
        lambda: evaluate(["(S a)"], ["(S a)"]),
        lambda: to_conllu(Tree.from_string("(S a)")),
        lambda: split_sentences(["A b."]),
    ):
        with pytest.raises(DeduceError, match="takes|must be"):
            call()
