"""`NeuralModel`, and its file. It opens without torch, which is imported when the first sentence is scored."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from deduce import limits, plugins
from deduce.errors import DeduceError
from deduce.files.model_file import array_field, checked, read_array
from deduce.forest.forest import Forest
from deduce.grammar.arrays import Array
from deduce.model import DefaultPruning, TrainedModel
from deduce.models.neural.cascade import NeuralCascade
from deduce.models.neural.kernels.tree_crf import Table
from deduce.models.neural.labels import Labels
from deduce.rules.constraints import Constraints
from deduce.search.search import Search
from deduce.text.tokenizer import Tokenizer
from deduce.text.tokens import spelled

if TYPE_CHECKING:
    from deduce.models.neural.network import Encoded
    from deduce.models.neural.scorer import Reader, Scorer

NO_ENCODER = "none"
WIDTHS = range(8, 2049)
_BYTES_OF_A_SCORE = 50  # with all the tables that are made from it
_LARGEST_WEIGHT = 6e4
_LONGEST_IN_A_BATCH = 300  # a longer one is read in its turn, within the limits


def require_libraries(has_encoder: bool) -> None:
    for library in ("torch", "transformers") if has_encoder else ("torch",):
        plugins.require_extra(library, "a neural model", "neural")


class Pretrained(NamedTuple):
    """What a model knows of its encoder."""

    name: str
    layers: Sequence[int]
    probe: Sequence[float]
    revision: str | None = None
    """The commit that it had on the hub."""

    def agrees_with(self, probe: Sequence[float]) -> bool:
        return len(probe) == len(self.probe) and bool(
            np.linalg.norm(np.subtract(probe, self.probe)) <= 0.02 * np.linalg.norm(probe)
        )


@frozen(slots=False, eq=False, repr=False, getstate_setstate=True)  # a pickle leaves out what is cached
class ModelData:
    """All that a model's file holds."""

    labels: Labels
    settings: Mapping[str, Any]
    words: frozenset[str]
    reader_spec: Pretrained | Sequence[str]
    """What the reader is made from: an encoder, or the features of word forms."""
    weights: Mapping[str, Array]
    temperatures: Sequence[float] = (1, 1)
    """What the scores of spans, and those of tags, are divided by."""
    unfinished: Mapping[str, Any] | None = None
    """What training needs to go on."""
    source: str = "<trained>"

    @property
    def size(self) -> int:
        return sum(own.size for own in self.weights.values())

    @cached_property
    def scorer(self) -> "Scorer":
        with limits.off_the_clock():
            require_libraries(isinstance(self.reader_spec, Pretrained))
            from deduce.models.neural.device import forked_rng, reporting_out_of_memory
            from deduce.models.neural.scorer import Scorer

            with forked_rng(), reporting_out_of_memory():
                scorer = Scorer(self._reader(), self.labels, self.settings["width"])
                scorer.load_weights(self.weights, self.source)
            return scorer

    def with_scorer(self, scorer: "Scorer") -> "ModelData":
        """The same data, with a network that is still in training."""
        copy = evolve(self)
        vars(copy)["scorer"] = scorer
        return copy

    def _reader(self) -> "Reader":
        from deduce.models.neural.device import device
        from deduce.models.neural.word_forms import FormReader

        if not isinstance(own := self.reader_spec, Pretrained):
            return FormReader(own)
        from deduce.models.neural.encoder import Encoder

        encoder = Encoder(own.name, own.layers, device(), own.revision)
        if not own.agrees_with(encoder.probe):
            raise DeduceError(
                f"{own.name} is not the encoder that {self.source} was trained on;"
                f" give --encoder a copy of {self.settings['encoder']} as it was then"
            )
        return encoder


@frozen(slots=False, eq=False, repr=False)
class NeuralModel(TrainedModel):
    """A network that scores labelled spans. `train_neural` makes one, and `load` opens one."""

    learnt: ModelData
    _encoded: "Mapping[tuple[str, ...], Encoded]" = field(factory=dict)
    kind = "neural"
    default_pruning = DefaultPruning(
        1e-4, sweep_thresholds=(0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1), sweep_beams=(1, 2, 3)
    )

    def __repr__(self) -> str:
        return f"<NeuralModel {self.learnt.source}: {self.learnt.size:,} weights>"

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.learnt.settings

    @property
    def encoder(self) -> str:
        return own.name if isinstance(own := self.learnt.reader_spec, Pretrained) else NO_ENCODER

    @property
    def root(self) -> str:
        return self.learnt.labels.root

    @property
    def tokenizer(self) -> Tokenizer:
        tokenize, split_hyphens = bool(self.settings["tokenize"]), bool(self.settings["split_hyphens"])
        return Tokenizer(self._knows, True, tokenize, split_hyphens)

    def unknown_words(self, words: Sequence[str]) -> list[int]:
        return [position for position, word in enumerate(words) if not self._knows(word)]

    def _knows(self, word: str) -> bool:
        return spelled(word) in self.learnt.words

    def with_encoder(self, name: str | os.PathLike[str]) -> "NeuralModel":
        if not isinstance(own := self.learnt.reader_spec, Pretrained):
            if name == NO_ENCODER:
                return self
            raise DeduceError(f"{self.learnt.source} was trained without an encoder, so it cannot use {name}")
        if name == NO_ENCODER:
            raise DeduceError(f"{self.learnt.source} cannot do without its encoder, {own.name}")
        moved = own if name == own.name else own._replace(name=os.fspath(name), revision=None)
        return NeuralModel(evolve(self.learnt, reader_spec=moved))

    @property
    def batch_words(self) -> int:
        return 6000

    def with_batch(self, sentences: Iterable[Sequence[str]]) -> "NeuralModel":
        short = (tuple(words) for words in sentences if 0 < len(words) <= _LONGEST_IN_A_BATCH)
        new = list(dict.fromkeys(short))
        return NeuralModel(self.learnt, dict(zip(new, self.learnt.scorer.encode(new))))

    def forest(self, words: Sequence[str], constraints: Constraints, search: Search) -> Forest:
        labels, max_memory = self.learnt.labels, search.engine.max_memory
        for span in constraints.require + constraints.forbid:
            if span.label is not None and span.label not in labels.shown.values():
                raise DeduceError(f"the span {span} has a label that the model lacks")
        size = len(words) ** 2 / 2 * len(labels.chains) * _BYTES_OF_A_SCORE / limits.MEGABYTE
        limits.MEMORY.check(size, f"a chart of about {size:,.0f} MB", max_memory)
        scores = self.scores(words)
        return Forest(NeuralCascade(search.engine, search.pruning, constraints, labels, words, scores))

    def scores(self, words: Sequence[str]) -> Table:
        if not words:
            return Table(np.zeros((0, 0)), np.zeros((0, 0)))
        encoded = self._encoded.get(tuple(words)) or self.learnt.scorer.encode([words])[0]
        limits.check_time()
        return self.learnt.scorer.scores(encoded, self.learnt.temperatures)

    def fields(self) -> dict[str, Any]:
        data = self.learnt
        fields: dict[str, object] = {
            "settings": data.settings,
            "root": data.labels.root,
            "chains": data.labels.chains,
            "tags": data.labels.tags,
            "words": sorted(data.words),
        }
        if isinstance(data.reader_spec, Pretrained):
            fields["encoder"] = data.reader_spec._asdict()
        else:
            fields["forms"] = data.reader_spec
        fields["temperatures"] = data.temperatures
        fields["weights"] = {
            name: array_field(own, own.dtype.newbyteorder("<").str) for name, own in data.weights.items()
        }
        if data.unfinished:
            fields["unfinished"] = data.unfinished
        return fields


def _strings(values: Any) -> tuple[str, ...]:
    return tuple(checked(value, str) for value in checked(values, list))


def _read_encoder(fields: Mapping[str, Any]) -> Pretrained:
    name, layers, probe, revision = Pretrained(**fields)
    if revision is not None and not re.fullmatch("[0-9a-f]{40}", revision):
        raise ValueError("its encoder's revision is no commit")
    checked(len(layers), int, 1)
    return Pretrained(checked(name, str), [checked(n, int) for n in layers], [*map(float, probe)], revision)


def from_fields(fields: Mapping[str, Any], source: str) -> NeuralModel:
    root = checked(fields["root"], str)
    labels = Labels(root, tuple(map(_strings, fields["chains"])), _strings(fields["tags"]))
    if labels != Labels.of(root, labels.chains, labels.tags):
        raise ValueError("its labels are out of order")
    reader_spec = _read_encoder(fields["encoder"]) if "encoder" in fields else _strings(fields["forms"])
    weights = {
        name: read_array(own, "<f4" if "unfinished" in fields else "<f2", -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        for name, own in fields["weights"].items()
    }
    spans, tags = (checked(own, int | float, 0.01, 100) for own in fields["temperatures"])
    settings = checked(fields["settings"], dict)
    checked(settings["width"], int, WIDTHS.start, WIDTHS.stop)
    checked(settings["encoder"], str)
    checked(settings["tokenize"], bool)
    checked(settings["split_hyphens"], bool)
    words, unfinished = frozenset(_strings(fields["words"])), fields.get("unfinished")
    data = ModelData(labels, settings, words, reader_spec, weights, (spans, tags), unfinished, source)
    return NeuralModel(data)
