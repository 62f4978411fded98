"""Opening a model of any kind."""

import io
import os
import re
from collections.abc import Iterable
from functools import partial
from typing import Any, cast

from deduce import plugins
from deduce.errors import warn
from deduce.files import bundled, model_file, reading
from deduce.grammar.grammar import Grammar
from deduce.model import Model, wrap

LEAST_CACHED = 250_000  # bytes
_ANY_RULE = r"((?!->|→|::=|#).){1,500}(<-|←|:-)|\s*\w+\([^>]*\)\s*(\[[^]]*\]\s*)?$"
_GOAL_RULE = r"\s*([\w .+'-]+:)?\s*goal\s*(<-|←).*[(\[]"


def load(
    name: reading.PathLike,
    encoding: str | None = None,
    notation: str | None = None,
    features: Iterable[Any] = (),
    encoder: reading.PathLike | None = None,
) -> Model:
    """Open a model: a grammar, a program, a trained model, the bundled one of that name, or your own as `module:name`.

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
    with reading.open_bytes(path := bundled.resolve(name)) as stream:
        if not model_file.holds_model(stream):
            data = reading.read_bounded(stream, source)
            if not notation and _holds_program(data, os.fspath(path), encoding):
                from deduce.program import Program

                return Program._from_bytes(data, source, encoding)
            return Grammar._from_stream(io.BufferedReader(io.BytesIO(data)), source, encoding, notation)
        data = reading.read_bounded(stream, source)
    if notation:
        warn(f"{source} is a trained model, so the notation has no effect")
    from deduce.models.kinds import from_fields

    build = partial(model_file.read_model, data, source, lambda fields: from_fields(fields, source))
    if len(data) < LEAST_CACHED:
        return build()
    from deduce.models.pcfg.grammar_cache import cached

    return cached(data, source, build)


def _holds_program(data: bytes, name: str, encoding: str | None) -> bool:
    """Whether a file is a program. Its name alone does not tell, since some grammars end in `.rules` too."""
    has_suffix = name.lower().removesuffix(".gz").endswith(".rules")
    if not (has_suffix or b"goal" in data.replace(b"\0", b"")):
        return False
    sign = _ANY_RULE if has_suffix else _GOAL_RULE
    lines = reading.decode_lines(io.BufferedReader(io.BytesIO(data)), name, encoding)
    return any(re.match(sign, line.text) for line in lines)
