import numpy as np
import pytest
from pytest import approx

from deduce import SpanScores, best_span_trees, prove, span_log_partition, span_marginals
from deduce.semirings import INSIDE


@pytest.mark.torch
@pytest.mark.parametrize("kind", ["float32", "bfloat16"])
def test_a_tensor_with_gradients_is_read_as_its_numbers(kind):
    import torch

    scores = np.random.default_rng(0).integers(-3, 3, (1, 4, 4, 2)).astype(float)
    tensor = torch.tensor(scores, dtype=getattr(torch, kind), requires_grad=True) * 1
    rest = ["X", "Y"], [["a", "b", "c"]]
    assert span_marginals(tensor, *rest) == approx(span_marginals(scores, *rest))
    assert best_span_trees(list(tensor), *rest) == best_span_trees(scores, *rest)
    assert (
        prove(SpanScores(tensor[0], rest[0], rest[1][0])).best().logprob
        == best_span_trees(scores, *rest)[0][1]
    )


@pytest.mark.torch
def test_the_log_partition_is_a_torch_layer():
    import torch

    labels, sentences = [None, "X", "Y"], [["a", "b", "c"], ["a", "b"]]
    scores = torch.randn(2, 4, 4, 3, dtype=torch.double, generator=torch.manual_seed(0), requires_grad=True)
    totals = [
        prove(SpanScores(own.tolist(), labels, words)).value(INSIDE) for own, words in zip(scores, sentences)
    ]
    assert span_log_partition(scores, labels, sentences).tolist() == approx(totals)
    assert span_log_partition(scores.detach().numpy(), labels, sentences) == approx(totals)
    assert torch.autograd.gradcheck(lambda own: span_log_partition(own, labels, sentences), scores)
