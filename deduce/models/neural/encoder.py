"""Reading words with a pretrained encoder, which is frozen."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from deduce.errors import DeduceError
from deduce.models.neural.hub import open_encoder, silenced
from deduce.models.neural.network import Embedding, SharedDropout, batches_by_length

DEPTHS = (1 / 6, 2 / 6, 3 / 6, 4 / 6)
"""The layers that are read, as parts of all. The last third knows more of its own task than of syntax."""
_PIECES_AT_ONCE, _LONGEST_WINDOW, _PIECES_OF_A_WORD = 640, 512, 24
_PROBE, _PROBED = ["Owls", "hunted", "42", "voles", "."], 16
_DROPOUT = 0.2
_LARGEST = 5e4  # training keeps the states in half precision


class _Window(NamedTuple):
    sentence: int
    start: int
    end: int
    own: slice
    """The pieces that lie nearer to its middle than to that of any other, counted from its start."""


class Encoder:
    """Reads each word as the states of a pretrained network. A long sentence goes in overlapping windows."""

    def __init__(
        self, name: str, layers: Sequence[int] | None, device: torch.device, revision: str | None = None
    ) -> None:
        self.name, self._device = name, device
        self._tokenizer, network, self.revision = open_encoder(name, revision)
        config = network.config
        try:
            depth, self._width = config.num_hidden_layers, config.hidden_size
            self.layers = list(layers or sorted({max(round(depth * part), 1) for part in DEPTHS}))
            self._network = _first_layers(network, depth, max(self.layers)).to(device).eval()
            self._before, self._after = self._special_pieces()
            positions = getattr(config, "max_position_embeddings", _LONGEST_WINDOW) - 2  # RoBERTa skips two
            positions = min(positions, _LONGEST_WINDOW) if positions > 0 else _LONGEST_WINDOW
            longest = min(positions, self._tokenizer.model_max_length)
            self._window_size = longest - len(self._before) - len(self._after)
            self._pieces = functools.lru_cache(100_000)(self._pieces_of)
            with silenced():
                states = self.read([_PROBE])[0]
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise DeduceError(f"{name}: this cannot serve as the model's encoder: {error}") from None
        last_layer = states.view(len(_PROBE), len(self.layers), -1)[:, -1]
        self.probe: list[float] = last_layer[:, :_PROBED].flatten().tolist()
        """Some states of one sentence. They tell an encoder from any other, wherever and however it is stored."""

    def _special_pieces(self) -> tuple[list[int], list[int]]:
        """The pieces that the encoder expects before a text, and after it."""
        whole, inner = (self._tokenizer("a", add_special_tokens=framed).input_ids for framed in (True, False))
        start = next((at for at in range(len(whole)) if whole[at : at + len(inner)] == inner), 0)
        return whole[:start], whole[start + len(inner) :]

    def _pieces_of(self, word: str) -> list[int]:
        """A word's pieces, as after a space. With none it is an unknown piece, and a huge word loses its middle."""
        text = word if len(word) < 200 else word[:100] + word[-100:]
        found = self._tokenizer(
            " " + text.encode(errors="replace").decode(), add_special_tokens=False, verbose=False
        ).input_ids
        if len(found) > _PIECES_OF_A_WORD:
            return [*found[: _PIECES_OF_A_WORD // 2], *found[-_PIECES_OF_A_WORD // 2 :]]
        return found or [self._tokenizer.unk_token_id or 0]

    def _windows(self, sentence: int, length: int) -> Iterator[_Window]:
        size = min(self._window_size, length)
        starts = [*range(0, length - size, max(size // 2, 1)), length - size]
        borders = [0, *((a + b + size) // 2 for a, b in itertools.pairwise(starts)), length]
        for start, (first, last) in zip(starts, itertools.pairwise(borders)):
            yield _Window(sentence, start, start + size, slice(first - start, last - start))

    @torch.no_grad()
    def read(self, sentences: Sequence[Sequence[str]]) -> list[Tensor]:
        """For each word, the mean state of its pieces in each of the layers."""
        split = [list(map(self._pieces, words)) for words in sentences]
        pieces = [list(itertools.chain(*words)) for words in split]
        sizes = [torch.tensor(list(map(len, words))) for words in split]
        owners = [torch.repeat_interleave(own) for own in sizes]
        sums = [torch.zeros(len(words), len(self.layers) * self._width) for words in split]
        windows = [window for number, own in enumerate(pieces) for window in self._windows(number, len(own))]
        framed = [[*self._before, *pieces[w.sentence][w.start : w.end], *self._after] for w in windows]
        for batch in batches_by_length(range(len(windows)), list(map(len, framed)), _PIECES_AT_ONCE):
            for number, states in zip(batch, self._states([framed[number] for number in batch])):
                sentence, start, _, own = windows[number]
                sums[sentence].index_add_(0, owners[sentence][start:][own], states[len(self._before) :][own])
        return [total.div_(size[:, None]).clamp_(-_LARGEST, _LARGEST) for total, size in zip(sums, sizes)]

    def _states(self, texts: Sequence[list[int]]) -> Tensor:
        longest, padding = max(map(len, texts)), self._tokenizer.pad_token_id or 0
        padded = [text + [padding] * (longest - len(text)) for text in texts]
        is_text = [[1] * len(text) + [0] * (longest - len(text)) for text in texts]
        pieces, mask = torch.tensor([padded, is_text], device=self._device)
        states = self._network(input_ids=pieces, attention_mask=mask, output_hidden_states=True).hidden_states
        return torch.cat([states[layer] for layer in self.layers], -1).cpu()

    def embedding(self, width: int) -> Embedding:
        return Projection(len(self.layers) * self._width, width)


def _first_layers(network: nn.Module, depth: int, kept: int) -> nn.Module:
    """Drop the layers after those `kept`. If they are not one plain list they all stay, which costs only time."""
    for module in network.modules():
        if isinstance(module, nn.ModuleList) and len(module) == depth:
            del module[kept:]
            break
    return network


class Projection(Embedding):
    """Standardises an encoder's features, a few of which are far larger than the rest, and then projects them."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("deviation", torch.ones(features))
        self.dropout = SharedDropout(_DROPOUT)
        self.mix, self.norm = nn.Linear(features, width), nn.LayerNorm(width)

    def fit(self, sentences: Iterable[Tensor]) -> None:
        words = torch.cat(list(sentences)).float()
        self.mean.copy_(words.mean(0))
        self.deviation.copy_(words.std(0, correction=0) + 0.01)

    def forward(self, states: Tensor) -> Tensor:
        return self.norm(self.mix(self.dropout((states.float() - self.mean) / self.deviation)))  # type: ignore[no-any-return]
