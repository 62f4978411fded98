"""The part of training that needs torch: reading the sentences, the epochs, and calibration."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from attrs import evolve

from deduce.errors import DeduceError
from deduce.models.neural.device import device, forked_rng, reporting_out_of_memory, seed
from deduce.models.neural.kernels.tree_crf import NO_NODE, Table
from deduce.models.neural.model import NO_ENCODER, ModelData, NeuralModel, Pretrained
from deduce.models.neural.network import Encoded, batches_by_length
from deduce.models.neural.scorer import Reader, Scorer
from deduce.models.neural.training.examples import Example, Examples
from deduce.models.neural.training.optimizer import FeatureCache, Optimizer
from deduce.models.neural.word_forms import FormReader, common_features
from deduce.parser import Parser
from deduce.text.tokens import spelled
from deduce.trees.scoring import evaluate

_WORDS_A_READING, _SENTENCES_FOR_SCALES = 640, 300
_log = logging.getLogger("deduce")
TEMPERATURES = [tenths / 10 for tenths in range(6, 26)]


class Trainer:
    """One run of training. `on_step` hears what is being done, and how many steps are left."""

    def __init__(
        self,
        examples: Examples,
        settings: Mapping[str, Any],
        cache: FeatureCache,
        on_step: Callable[[str, int], None],
    ) -> None:
        self._examples, self._cache, self._on_step = examples, cache, on_step
        self._sentences = [own.words for own in examples.training + examples.held_out]
        words = [spelled(word) for own in examples.training for word in own.words]
        reader, reader_spec = _reader(settings["encoder"], words)
        self._data = ModelData(examples.labels, settings, frozenset(words), reader_spec, {})
        seed(settings["seed"])
        self._scorer = Scorer(reader, examples.labels, settings["width"])
        self._optimizer = Optimizer(
            self._scorer.network, examples.training, cache, settings["epochs"], settings["seed"]
        )
        self._steps_left = 0

    def resume(self, earlier: ModelData) -> None:
        own, then = self._data.reader_spec, earlier.reader_spec
        if isinstance(own, Pretrained) and not (isinstance(then, Pretrained) and own.agrees_with(then.probe)):
            raise DeduceError(f"cannot resume: {own.name} is not the encoder that the earlier run had")
        self._scorer.load_weights(earlier.weights, earlier.source)
        try:
            self._optimizer.restore(earlier.unfinished or {})
        except (LookupError, TypeError, ValueError):
            raise DeduceError(f"cannot resume: {earlier.source} is damaged") from None

    def finish(self, on_epoch: Callable[[NeuralModel], None] | None) -> NeuralModel:
        optimizer, epochs = self._optimizer, len(self._optimizer.plan)
        self._read()
        while (epoch := optimizer.epochs_done + 1) <= epochs:
            loss = optimizer.run_epoch(lambda: self._step(f"epoch {optimizer.epochs_done + 1} of {epochs}"))
            score = self._held_out_score()
            if on_epoch:
                so_far = evolve(self._data, weights=self._scorer.weights(), unfinished=optimizer.state())
                on_epoch(NeuralModel(so_far))
            _log.info(f"epoch {epoch} of {epochs}: loss {loss:.4f} a word{score}")
        weights = {name: own.astype("<f2") for name, own in self._scorer.weights().items()}
        self._scorer.load_weights(weights, self._data.source)
        temperatures = _calibrated_temperatures(self._scorer, self._examples.held_out, self._held_out())
        return NeuralModel(evolve(self._data, weights=weights, temperatures=temperatures))

    def _step(self, work: str) -> None:
        self._steps_left -= 1
        self._on_step(work, self._steps_left)

    def _read(self) -> None:
        sentences, optimizer = self._sentences, self._optimizer
        batches = list(batches_by_length(range(len(sentences)), list(map(len, sentences)), _WORDS_A_READING))
        self._steps_left = len(batches) + optimizer.steps() - optimizer.steps(optimizer.epochs_done)
        for batch in batches:
            for number, rows in zip(batch, self._scorer.read([sentences[number] for number in batch])):
                self._cache.put(number, rows)
            self._step("reading the sentences")
        if not optimizer.epochs_done:
            count = len(self._examples.training)
            some = range(0, count, max(count // _SENTENCES_FOR_SCALES, 1))
            self._scorer.network.embedding.fit(self._cache[number] for number in some)

    def _held_out(self) -> list[Encoded]:
        numbers = range(len(self._examples.training), len(self._sentences))
        return self._scorer.encode_rows([self._cache[number] for number in numbers])

    def _held_out_score(self) -> str:
        if not (gold := self._examples.gold):
            return ""
        sentences = [tuple(own.words) for own in self._examples.held_out]
        encoded = dict(zip(sentences, self._held_out()))
        parser = Parser(NeuralModel(self._data.with_scorer(self._scorer), encoded))
        parses = (parser.parse(words).best() for words in sentences)
        total = evaluate(gold, [parse.tree if parse else None for parse in parses]).total
        return f", F1 {total.f1:.2f} on {len(gold):,} held-out trees"


@contextmanager
def new_trainer(
    examples: Examples, settings: Mapping[str, Any], on_step: Callable[[str, int], None]
) -> Iterator[Trainer]:
    """A block with a trainer and its cache. The caller's random numbers are left as they were."""
    with tempfile.TemporaryFile() as file, forked_rng(), reporting_out_of_memory():
        yield Trainer(examples, settings, FeatureCache(file), on_step)


def _reader(encoder: str, words: Sequence[str]) -> tuple[Reader, Pretrained | Sequence[str]]:
    if encoder == NO_ENCODER:
        return FormReader(features := common_features(words)), features
    from deduce.models.neural.encoder import Encoder

    reader = Encoder(encoder, None, device())
    return reader, Pretrained(encoder, reader.layers, reader.probe, reader.revision)


def _calibrated_temperatures(
    scorer: Scorer, examples: Sequence[Example], encoded: Sequence[Encoded]
) -> list[float]:
    """The temperatures of spans and of tags under which the posteriors have the least squared error (Brier 1950).

    A network is surer than it should be of text that it has not seen. The likelihood of whole trees would choose
    lower temperatures, and leave the doubtful spans too sure.
    """
    if not examples:
        return [1, 1]
    errors = np.zeros((len(TEMPERATURES), 2))
    for example, sentence in zip(examples, encoded):
        scores = scorer.scores(sentence)
        for error, temperature in zip(errors, TEMPERATURES):
            spans, tags = example.gradient(Table(*(own / temperature for own in scores)))[1]
            error += np.square(spans[:, NO_NODE + 1 :]).sum(), np.square(tags).sum()
    return [TEMPERATURES[best] for best in errors.argmin(0)]
