"""Reading words by their spelling alone, for a model that has no encoder."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn

from deduce.models.neural.network import Embedding

UNKNOWN = 0
_WORD_DROPOUT, _FEATURE_DROPOUT = 0.3, 0.15


def features_of(word: str) -> list[str]:
    """A word's features, with itself first. Stored weights go by these names, so they must never change."""
    lower = word.lower()
    kinds = ("A" if c.isupper() else "a" if c.isalpha() else "9" if c.isdigit() else c for c in word)
    shape = "".join(kind * min(len(list(run)), 2) for kind, run in itertools.groupby(kinds))
    affixes = [f"end{n} {lower[-n:]}" for n in (1, 2, 3, 4)] + [f"start{n} {lower[:n]}" for n in (2, 3)]
    return [f"word {lower}", f"shape {shape[:8]}", *affixes]


def common_features(words: Iterable[str]) -> list[str]:
    """The features to learn. One that was met once stays unknown, so that the network learns about those."""
    counts = Counter[str]()
    for word, count in Counter(words).items():
        counts.update(dict.fromkeys(features_of(word), count))
    is_small = counts.total() < 10_000
    return sorted(name for name, count in counts.items() if count > 1 or is_small)


class FormReader:
    """Reads each word as the numbers of its features."""

    def __init__(self, features: Sequence[str]) -> None:
        numbers = {name: number for number, name in enumerate(features, UNKNOWN + 1)}
        self._size = len(numbers) + 1
        self._numbers = functools.lru_cache(100_000)(
            lambda word: [numbers.get(name, UNKNOWN) for name in features_of(word)]
        )

    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        words = torch.tensor([self._numbers(word) for sentence in sentences for word in sentence])
        return list(words.split([len(sentence) for sentence in sentences]))

    def embedding(self, width: int) -> Embedding:
        return _Embedding(self._size, width)


class _Embedding(Embedding):
    """A word's own vector, beside the sum of those of its other features."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.vectors, self.mix = nn.Embedding(features, width // 2), nn.Linear(width // 2 * 2, width)
        self.norm = nn.LayerNorm(width)
        nn.init.normal_(self.vectors.weight, std=0.05)

    def forward(self, features: Tensor) -> Tensor:
        if self.training:
            chances = torch.full(features.shape, _FEATURE_DROPOUT, device=features.device)
            chances[..., 0] = _WORD_DROPOUT
            features = features.masked_fill(chances.bernoulli().bool(), UNKNOWN)
        vectors = self.vectors(features)
        return self.norm(self.mix(torch.cat([vectors[..., 0, :], vectors[..., 1:, :].sum(-2)], -1)))  # type: ignore[no-any-return]
