"""A reader of words and a network, set to work."""

import threading
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn

from deduce.files.model_file import damaged
from deduce.grammar.arrays import Array
from deduce.models.neural.device import device, limit_threads, within_memory
from deduce.models.neural.kernels.tree_crf import Table
from deduce.models.neural.labels import Labels
from deduce.models.neural.network import Encoded, Network, by_length
from deduce.text.spelling import spelled

_WORDS_AT_ONCE = 1500


class Reader(Protocol):
    """`Encoder` or `Forms`."""

    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        """For each sentence, a row for each word. Nothing here is learnt."""

    def embedding(self, width: int) -> nn.Module:
        """A new first layer for a network, which takes those rows."""


class Scorer:
    def __init__(self, reader: Reader, labels: Labels, width: int) -> None:
        limit_threads()
        self.reader = reader
        self.network = (
            Network(reader.embedding(width), width, len(labels.chains), len(labels.tags)).to(device()).eval()
        )
        self._busy = threading.Lock()

    def hold(self, weights: Mapping[str, Array], source: str) -> None:
        shapes = {name: own.shape for name, own in self.network.state_dict().items()}
        if shapes != {name: own.shape for name, own in weights.items()}:
            raise damaged(source, "its weights do not fit")
        self.network.load_state_dict({name: torch.tensor(own) for name, own in weights.items()})

    def weights(self) -> dict[str, Array]:
        return {name: own.cpu().numpy().copy() for name, own in self.network.state_dict().items()}

    @within_memory()
    def encode(self, sentences: Sequence[Sequence[str]]) -> list[Encoded]:
        with self._busy:
            return self.encode_rows(self.read(sentences))

    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        return self.reader.read([[*map(spelled, words)] for words in sentences]) if sentences else []

    @torch.no_grad()
    def encode_rows(self, rows: Sequence[Tensor]) -> list[Encoded]:
        found: dict[int, Encoded] = {}
        for batch in by_length(range(len(rows)), list(map(len, rows)), _WORDS_AT_ONCE):
            # Copies, since a view would keep its whole batch alive, and be pickled with it.
            found |= {
                n: Encoded(*map(torch.clone, own))
                for n, own in zip(batch, self.network([rows[n] for n in batch]))
            }
        return [found[number] for number in range(len(rows))]

    @within_memory()
    @torch.no_grad()
    def scores(self, sentence: Encoded, temperatures: Sequence[float] = (1, 1)) -> Table:
        spans, tags = self.network.span_scores(sentence), sentence.tags
        tags = (tags.cpu().double() / temperatures[1]).log_softmax(1)  # so that a chart shows probabilities
        return Table(np.divide(spans.cpu().numpy(), temperatures[0], dtype=float), tags.numpy())
