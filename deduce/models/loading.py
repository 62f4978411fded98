"""Opening a model of any kind."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from deduce import plugins
from deduce.errors import warn
from deduce.files import bundled, model_file, reading
from deduce.grammar.grammar import Grammar
from deduce.model import Model, wrap

LEAST_CACHED = 250_000  # bytes


def load(
    name: reading.PathLike,
    encoding: str | None = None,
    notation: str | None = None,
    features: Iterable[Any] = (),
    encoder: reading.PathLike | None = None,
) -> Model:
    """Open a model: a file of rules, a trained model, the bundled one of that name, or your own as `module:name`.

    `features` are those of your own that a reranker was trained with. `encoder` is another place to find the
    encoder of a neural model.
    """
    model, features = load_without_features(name, encoding, notation, encoder), list(features)
    completed = wrap(model).with_features(features, reading.source_name(name))
    if features and not completed:
        warn(f"{reading.source_name(name)} was not trained with features of your own, so they have no effect")
    return completed or model


def load_without_features(
    name: reading.PathLike,
    encoding: str | None = None,
    notation: str | None = None,
    encoder: reading.PathLike | None = None,
) -> Model:
    """Open a model as `load` does, but without any features of the user's."""
    model = _read(name, encoding, notation)
    if encoder is None:
        return model
    if not (moved := wrap(model).with_encoder(encoder)):
        warn(f"{reading.source_name(name)} is not a neural model, so the encoder has no effect")
    return moved or model


def _read(name: reading.PathLike, encoding: str | None, notation: str | None) -> Model:
    if isinstance(name, str) and plugins.names_code(name) and not os.path.exists(name):
        return cast(Model, plugins.instance(name, {}, "model", ("forest",)))
    source = reading.source_name(name)
    with reading.open_bytes(bundled.resolve(name)) as stream:
        if not model_file.holds_model(stream):
            return Grammar._from_stream(stream, source, encoding, notation)
        data = reading.read_bounded(stream, source)
    if notation:
        warn(f"{source} is a trained model, so the notation has no effect")
    from deduce.models.kinds import from_fields

    build = partial(model_file.read_model, data, source, lambda fields: from_fields(fields, source))
    if len(data) < LEAST_CACHED:
        return build()
    from deduce.models.pcfg.grammar_cache import cached

    return cached(data, source, build)
