"""The network, which takes a vector for each word and scores each labelled span and each tag."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from deduce import limits
from deduce.models.neural.kernels.tree_crf import NO_NODE, spans_of

LAYERS, DROPOUT = 2, 0.3
_SPANS_AT_ONCE = 4096


class Encoded(NamedTuple):
    """A sentence, as far as the work on it grows only with its length. A fencepost is a place between words."""

    as_start: Tensor
    """What each fencepost adds to a span that starts there."""
    as_end: Tensor
    tags: Tensor


class SharedDropout(nn.Dropout):
    """Dropout in which all the words of a sentence lose the same features (Gal and Ghahramani 2016)."""

    def forward(self, input: Tensor) -> Tensor:
        return input * super().forward(torch.ones_like(input[:, :1])) if self.training else input


class Embedding(nn.Module):
    """A network's first layer, which turns a padded batch of words, as their reader gives them, into vectors."""

    def fit(self, sentences: Iterable[Tensor]) -> None:
        """Adapt to some training sentences, before the first step. By default there is nothing to adapt."""


class BiLSTM(nn.Module):
    """A bidirectional LSTM layer. Each direction meets the padding last, so a batch's sentences stay independent."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.rightward, self.leftward = (nn.LSTM(inputs, width, batch_first=True) for _ in range(2))

    def forward(self, words: Tensor, mirror: Tensor) -> Tensor:
        def reverse(vectors: Tensor) -> Tensor:
            return vectors.flatten(0, 1).index_select(0, mirror).view_as(vectors)

        rightward = self.rightward(words)[0]
        leftward = self.leftward(reverse(words))[0].contiguous()
        return torch.cat([rightward, reverse(leftward)], -1)


class Network(nn.Module):
    """BiLSTMs over an embedding of the same width, and then classifiers of spans and of tags."""

    def __init__(self, embedding: Embedding, width: int, chains: int, tags: int) -> None:
        super().__init__()
        self.embedding, self.dropout = embedding, SharedDropout(DROPOUT)
        self.margins = nn.Parameter(torch.randn(2, width) / 2)
        self.layers = nn.ModuleList(BiLSTM(2 * width if layer else width, width) for layer in range(LAYERS))
        self.fenceposts = nn.Linear(2 * width, 2 * width)
        self.norm, self.chains = nn.LayerNorm(width), nn.Linear(width, chains)
        self.tags = nn.Linear(3 * width, tags)
        self.chains.bias.data[NO_NODE] = math.log(chains) + 1  # most spans are no phrase

    def forward(self, sentences: Sequence[Tensor]) -> list[Encoded]:
        device, lengths = self.margins.device, [len(sentence) for sentence in sentences]
        words = self.embedding(nn.utils.rnn.pad_sequence(list(sentences), batch_first=True).to(device))
        places = torch.arange(max(lengths) + 2, device=device)
        last = torch.tensor(lengths, device=device)[:, None] + 1
        states = nn.functional.pad(words, (0, 0, 1, 1))
        for margin, place in zip(self.margins, (0 * last, last)):
            states = torch.where((places == place)[..., None], margin, states)
        offsets = len(places) * torch.arange(len(lengths), device=device)[:, None]
        mirror = torch.where(places <= last, last - places, places) + offsets
        for layer in self.layers:
            states = layer(self.dropout(states), mirror.flatten())
        states = self.dropout(states)
        # A fencepost has what the words before it say, and what those after it say.
        rightward, leftward = states.chunk(2, -1)
        posts = self.fenceposts(torch.cat([rightward[:, :-1], leftward[:, 1:]], -1))
        tags = self.tags(torch.cat([states[:, 1:-1], words], -1))
        return [
            Encoded._make([*own[: length + 1].chunk(2, -1), own_tags[:length]])
            for own, own_tags, length in zip(posts.unbind(), tags.unbind(), lengths)
        ]

    def span_scores(self, sentence: Encoded) -> Tensor:
        """The scores of labels, by the rows of `spans_of`. NO_NODE scores 0, so only the nodes of a tree count."""
        device = self.margins.device
        starts, ends = (torch.as_tensor(side, device=device) for side in spans_of(len(sentence.tags)))
        parts = []
        for start, end in zip(starts.split(_SPANS_AT_ONCE), ends.split(_SPANS_AT_ONCE)):
            limits.check_time()
            spans = sentence.as_start.index_select(0, start) + sentence.as_end.index_select(0, end)
            scores = self.chains(self.norm(spans).relu())
            parts.append(scores - scores[:, NO_NODE, None])
        return torch.cat(parts)


def batches_by_length(
    numbers: Iterable[int], lengths: Sequence[int], most_tokens: int
) -> Iterator[list[int]]:
    """Batch sequences of like length, since the shorter ones in a batch are padded.

    With its padding, a batch has at most `most_tokens`, unless it has just one sequence.
    """
    batch: list[int] = []
    for number in sorted(numbers, key=lengths.__getitem__):
        if batch and (len(batch) + 1) * lengths[number] > most_tokens:
            yield batch
            batch = []
        batch.append(number)
    if batch:
        yield batch
