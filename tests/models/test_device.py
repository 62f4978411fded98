"""The choice of a device. There is no GPU here, so one is mocked."""

from unittest import mock

import pytest

from deduce import DeduceError, Parser, load
from tests.models.tiny import tiny_model
from tests.support import ROOT, deduce

pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")]
MODEL = ROOT / "tests/release/93a497d/version-2-neural.model"


@pytest.fixture
def gpu(monkeypatch):
    import torch

    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda **how: torch.device("cuda"))
    monkeypatch.setattr(torch.accelerator, "device_count", lambda: 1)


def test_the_cpu_can_be_asked_for(request, monkeypatch):
    expected = Parser(load(MODEL)).parse("she swims").best()
    request.getfixturevalue("gpu")
    monkeypatch.setenv("DEDUCE_DEVICE", "cpu")
    assert Parser(load(MODEL)).parse("she swims").best() == expected
    monkeypatch.setenv("DEDUCE_DEVICE", "abacus")
    assert "DEDUCE_DEVICE is 'abacus'" in deduce("parse", MODEL, "she swims").stderr


def test_a_gpu_s_random_numbers_are_seeded_and_put_back(gpu, monkeypatch):
    import torch

    from deduce.models.neural import device

    cuda = mock.Mock(**{"get_rng_state.return_value": "earlier"})
    for name in ("get_rng_state", "set_rng_state", "manual_seed_all"):
        monkeypatch.setattr(torch.cuda, name, getattr(cuda, name))
    with device.forked_rng():
        device.seed(7)
    cuda.manual_seed_all.assert_called_once_with(7)
    cuda.set_rng_state.assert_called_once_with("earlier", 0)


def test_a_gpu_that_is_out_of_memory(monkeypatch):
    import torch

    from deduce.models.neural.network import Network

    monkeypatch.setattr(Network, "forward", mock.Mock(side_effect=torch.OutOfMemoryError("CUDA")))
    result = deduce("parse", MODEL, "she swims")
    assert (result.returncode, "DEDUCE_DEVICE=cpu" in result.stderr) == (2, True)
    with pytest.raises(DeduceError, match="out of memory"):
        tiny_model()
