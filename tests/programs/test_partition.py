"""A program's log partition, for batches and as a torch layer."""

import math

import numpy as np
import pytest
from pytest import approx

from deduce import DeduceError, Program
from tests.programs.test_running import EISNER, engines, projective_trees

SCORES = np.random.default_rng(0).normal(size=(2, 4, 4))
TOTALS = [
    math.log(sum(math.exp(scores[heads, range(length)].sum()) for heads in projective_trees(length)))
    for scores, length in zip(SCORES, (4, 3))
]


def test_one_sentence_and_a_batch():
    assert EISNER.log_partition("a b c d", arc=SCORES[0]) == approx(TOTALS[0])
    assert EISNER.log_partition(["a b c d", "a b c"], arc=SCORES) == approx(TOTALS)
    assert EISNER.log_partition(length=np.array([4, 3]), arc=SCORES) == approx(TOTALS)
    assert EISNER.log_partition(length=(np.int64(4), 3), arc=SCORES) == approx(TOTALS)
    assert EISNER.log_partition(["a b", "c d"], arc=iter([(0, 0), (0, 1)])) == approx([0, 0])
    assert EISNER.log_partition([["a"], ["a", "b"]]) == approx([0, math.log(2)])
    with pytest.raises(DeduceError, match="arc has 2 and words has 1"):
        EISNER.log_partition(["a b"], arc=SCORES)


@pytest.mark.torch
@engines
def test_gradients(engine):
    import torch

    def layer(scores):
        return EISNER.log_partition(length=torch.tensor([4, 3]), arc=scores, engine=engine)

    scores = torch.tensor(SCORES, requires_grad=True)
    assert layer(scores).tolist() == approx(TOTALS)
    assert torch.autograd.gradcheck(layer, scores)
    assert torch.autograd.gradcheck(layer, scores[0].detach().requires_grad_())  # which serves both sentences
    assert torch.autograd.gradcheck(
        lambda own: EISNER.log_partition("a b c d", arc=own[0], engine=engine), scores
    )
    with pytest.raises(DeduceError, match="give the tensor arc to log_partition"):
        EISNER.given(arc=scores[0]).log_partition(length=4)
    assert layer(scores.float()).dtype == torch.float32


@pytest.mark.torch
@engines
def test_gradients_through_a_cycle_and_of_no_proof(engine):
    import torch

    paths = Program.from_string("at(0)\nat(j) <- at(i), step(i, j)\ngoal <- at(i), stop(i)")
    steps, stops = (
        torch.full(shape, -2.0, dtype=torch.double, requires_grad=True) for shape in [(3, 3), (3,)]
    )
    total = paths.log_partition(step=steps, stop=stops, engine=engine)
    assert total.item() == approx(-2 - math.log(1 - 3 * math.exp(-2)))
    assert torch.autograd.gradcheck(
        lambda a, b: paths.log_partition(step=a, stop=b, engine=engine), (steps, stops)
    )
    none = paths.log_partition(step=steps, stop=[], engine=engine)
    assert (none.item(), torch.autograd.grad(none, steps)[0].abs().sum()) == (-math.inf, 0)
