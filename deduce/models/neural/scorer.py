"""Scoring sentences with a reader of words and a network, in batches."""

import threading
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from deduce.files.model_file import damaged
from deduce.grammar.arrays import Array
from deduce.models.neural.device import device, limit_threads, reporting_out_of_memory
from deduce.models.neural.kernels.tree_crf import Table
from deduce.models.neural.labels import Labels
from deduce.models.neural.network import Embedding, Encoded, Network, batches_by_length
from deduce.text.tokens import spelled

_WORDS_AT_ONCE = 1500


class Reader(Protocol):
    """What turns words into a network's input: an `Encoder` or a `FormReader`."""

    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        """For each sentence, a row for each word. Nothing here is learnt."""

    def embedding(self, width: int) -> Embedding:
        """A new first layer for a network, which takes those rows."""


class Scorer:
    def __init__(self, reader: Reader, labels: Labels, width: int) -> None:
        limit_threads()
        self.reader = reader
        network = Network(reader.embedding(width), width, len(labels.chains), len(labels.tags))
        self.network = network.to(device()).eval()
        self._lock = threading.Lock()

    def load_weights(self, weights: Mapping[str, Array], source: str) -> None:
        shapes = {name: own.shape for name, own in self.network.state_dict().items()}
        if shapes != {name: own.shape for name, own in weights.items()}:
            raise damaged(source, "its weights do not fit")
        self.network.load_state_dict({name: torch.tensor(own) for name, own in weights.items()})

    def weights(self) -> dict[str, Array]:
        return {name: own.cpu().numpy().copy() for name, own in self.network.state_dict().items()}

    @reporting_out_of_memory()
    def encode(self, sentences: Sequence[Sequence[str]]) -> list[Encoded]:
        with self._lock:
            return self.encode_rows(self.read(sentences))

    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        return self.reader.read([[*map(spelled, words)] for words in sentences]) if sentences else []

    @torch.no_grad()
    def encode_rows(self, rows: Sequence[Tensor]) -> list[Encoded]:
        found: dict[int, Encoded] = {}
        for batch in batches_by_length(range(len(rows)), list(map(len, rows)), _WORDS_AT_ONCE):
            for number, encoded in zip(batch, self.network([rows[number] for number in batch])):
                # A copy, since a view would keep its whole batch alive, and be pickled with it.
                found[number] = Encoded(*map(torch.clone, encoded))
        return [found[number] for number in range(len(rows))]

    @reporting_out_of_memory()
    @torch.no_grad()
    def scores(self, sentence: Encoded, temperatures: Sequence[float] = (1, 1)) -> Table:
        spans, tags = self.network.span_scores(sentence), sentence.tags
        tags = (tags.cpu().double() / temperatures[1]).log_softmax(1)  # so that a chart shows probabilities
        return Table(np.divide(spans.cpu().numpy(), temperatures[0], dtype=float), tags.numpy())
