"""Opening a model of any kind."""

import importlib
import os
from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from deduce import plugins
from deduce.errors import warn
from deduce.files import bundled, model_file, reading
from deduce.grammar.grammar import Grammar
from deduce.models.model import Model, changed_beneath, searching

LEAST_CACHED = 250_000  # bytes
_KINDS = ("latent", "lexicalized", "neural", "reranker")
"""Besides `pcfg`. Each has a folder here, with a module `model` whose `from_fields` makes it."""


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
    model, features = opened(name, encoding, notation, encoder), list(features)
    if hasattr(model, "with_features"):
        model = model.with_features(features, reading.source_name(name))
    if features and not getattr(model, "needs", None):
        warn(f"{reading.source_name(name)} was not trained with features of your own, so they have no effect")
    return model


def opened(
    name: reading.PathLike,
    encoding: str | None = None,
    notation: str | None = None,
    encoder: reading.PathLike | None = None,
) -> Model:
    """The same, but a reranker still lacks any features of the user's."""
    model = _read(name, encoding, notation)
    if encoder is None:
        return model
    if not hasattr(searching(model), "with_encoder"):
        warn(f"{reading.source_name(name)} is not a neural model, so the encoder has no effect")
        return model
    return changed_beneath(model, lambda neural: neural.with_encoder(encoder))


def _read(name: reading.PathLike, encoding: str | None, notation: str | None) -> Model:
    if isinstance(name, str) and plugins.names_code(name) and not os.path.exists(name):
        return cast(Model, plugins.instance(name, {}, "model", ("forest",)))
    source = reading.source_name(name)
    with reading.open_bytes(bundled.resolve(name)) as stream:
        if not model_file.holds_model(stream):
            return Grammar._from_stream(stream, source, encoding, notation)
        data = reading.read_to_hold(stream, source)
    if notation:
        warn(f"{source} is a trained model, so the notation has no effect")
    build = partial(model_file.read_model, data, source, lambda fields: model_of(fields, source))
    if len(data) < LEAST_CACHED:
        return build()
    from deduce.models.grammar_cache import cached

    return cached(data, source, build)


def model_of(fields: dict[str, Any], source: str) -> Model:
    kind = model_file.kind_of(fields)
    if kind == "pcfg":
        return Grammar._from_fields(fields, source)
    if kind not in _KINDS:
        raise model_file.OtherKind(f"this deduce does not know models of the kind {kind!r}; upgrade deduce")
    return cast(Model, importlib.import_module(f"deduce.models.{kind}.model").from_fields(fields, source))
