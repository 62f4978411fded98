"""Gradient descent by AdamW. Each epoch has random numbers of its own, so a run can go on after any."""

from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

import numpy as np
import torch
from torch import Tensor

from deduce.errors import DeduceError
from deduce.files.model_file import array_field, read_array
from deduce.grammar.arrays import Array
from deduce.models.neural import device
from deduce.models.neural.kernels.tree_crf import Table
from deduce.models.neural.network import Network, batches_by_length
from deduce.models.neural.training.examples import Example

RATE, WARM_UP, WEIGHT_DECAY, MAX_GRADIENT_NORM = 2e-3, 0.06, 0.05, 1.0
_WORDS_A_BATCH, _FEWEST_BATCHES = 640, 30
_NEGLIGIBLE = 1e-9  # smaller values multiply to denormal numbers, which are many times slower
_MOMENTS = ("exp_avg", "exp_avg_sq")


class FeatureCache:
    """The reader's output for each training sentence. An encoder's takes gigabytes, so it waits on disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[int, tuple[int, Sequence[int], np.dtype]] = {}

    def put(self, number: int, rows: Tensor) -> None:
        array: Array = (rows.half() if rows.is_floating_point() else rows).numpy()
        self._places[number] = self._file.seek(0, 2), array.shape, array.dtype
        try:
            self._file.write(array.tobytes())
            self._file.flush()
        except OSError as error:
            raise DeduceError(
                f"cannot keep the encoder's states in a temporary file: {error.strerror};"
                " set TMPDIR to a folder with more room"
            ) from None

    def __getitem__(self, number: int) -> Tensor:
        offset, shape, kind = self._places[number]
        self._file.seek(offset)
        data = self._file.read(int(np.prod(shape)) * kind.itemsize)
        return torch.tensor(np.frombuffer(data, kind).reshape(shape))


def schedule(examples: Sequence[Example], epochs: int, seed: int) -> list[list[list[int]]]:
    """For each epoch its batches, as the numbers of their examples."""
    lengths = [len(example.words) for example in examples]
    rates = np.array([example.sampling_rate for example in examples])
    most_tokens = min(_WORDS_A_BATCH, int(rates @ lengths) // _FEWEST_BATCHES)
    # An example with a rate of a third comes in every third epoch.
    phases, plan = np.random.default_rng(seed).random(len(examples)), []
    for epoch in range(epochs):
        generator = np.random.default_rng([seed, epoch])
        drawn = np.flatnonzero((phases + epoch * rates) % 1 < rates)
        batches = list(batches_by_length(generator.permutation(drawn).tolist(), lengths, most_tokens))
        plan.append([batches[number] for number in generator.permutation(len(batches))])
    return plan


class Optimizer:
    """Runs the epochs of one schedule, with a rate that warms up and then decays."""

    def __init__(
        self, network: Network, examples: Sequence[Example], cache: FeatureCache, epochs: int, seed: int
    ) -> None:
        self._network, self._examples, self._cache, self._seed = network, examples, cache, seed
        self.plan, self.epochs_done = schedule(examples, epochs, seed), 0
        self._adamw = torch.optim.AdamW(
            network.parameters(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True
        )

    def steps(self, epochs: int | None = None) -> int:
        return sum(map(len, self.plan[:epochs]))

    def run_epoch(self, on_step: Callable[[], None]) -> float:
        """Run the next epoch, and give the mean loss of a word."""
        device.seed(int(np.random.default_rng([self._seed, self.epochs_done]).integers(2**62)))
        self._network.train()
        loss, words, steps = 0.0, 0, self.steps()
        for step, batch in enumerate(self.plan[self.epochs_done], self.steps(self.epochs_done)):
            done = (step + 0.5) / steps
            self._adamw.param_groups[0]["lr"] = RATE * min(done / WARM_UP, (1 - done) / (1 - WARM_UP))
            loss += self._backpropagate(batch)
            words += sum(len(self._examples[number].words) for number in batch)
            torch.nn.utils.clip_grad_norm_(self._network.parameters(), MAX_GRADIENT_NORM)
            self._adamw.step()
            on_step()
        self._network.eval()
        self.epochs_done += 1
        return loss / words

    def _backpropagate(self, batch: Sequence[int]) -> float:
        """Give a batch's loss. Inside-outside finds the gradient of the scores, and torch that of the weights."""
        self._network.zero_grad()
        outputs, gradients, total = [], [], 0.0
        words = sum(len(self._examples[number].words) for number in batch)
        for number, sentence in zip(batch, self._network([self._cache[number] for number in batch])):
            scores = self._network.span_scores(sentence), sentence.tags
            table = Table(*(own.numpy(force=True) for own in scores))
            loss, gradient = self._examples[number].gradient(table)
            for own, part in zip(scores, gradient):
                outputs.append(own)
                gradients.append(torch.from_numpy(part).hardshrink(_NEGLIGIBLE).to(own) / words)
            total += loss
        torch.autograd.backward(outputs, gradients)
        return total

    def state(self) -> dict[str, Any]:
        """What `restore` needs, as plain data."""
        states = [self._adamw.state[weights] for weights in self._network.parameters()]
        moments = {
            name: [array_field(own[name].numpy(force=True), "<f4") for own in states] for name in _MOMENTS
        }
        return {"epochs": self.epochs_done, **moments}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.epochs_done = range(len(self.plan) + 1).index(state["epochs"])
        whole = self._adamw.state_dict()
        for number, weights in enumerate(self._network.parameters()):
            whole["state"][number] = {"step": torch.tensor(float(self.steps(self.epochs_done)))} | {
                name: torch.tensor(read_array(state[name][number], "<f4", -np.inf).reshape(weights.shape))
                for name in _MOMENTS
            }
        self._adamw.load_state_dict(whole)
