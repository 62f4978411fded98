"""Estimating the work of a stream of sentences."""

from deduce import load
from deduce.backends.cost_model import CostModel


def test_a_cheap_sentence_does_not_send_a_stream_back_to_the_agenda():
    grammar, busy, idle = load("fish"), ["fish"] * 6, ["with"] * 6
    enough = 0.9 * CostModel().hyperedges(grammar, [busy * 5], 1)
    stream = CostModel()
    assert [stream.hyperedges(grammar, [words], enough) > enough for words in (busy * 5, idle)] == [
        True,
        True,
    ]
