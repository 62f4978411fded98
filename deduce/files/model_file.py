"""The file of a trained model: gzipped JSON, which docs/treebanks.md describes.

This module knows only its format and version. Each kind of model brings its own fields.
"""

import base64
import gzip
import json
import math
import re
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Any, TypeVar

from deduce.errors import DeduceError, LimitError
from deduce.files.reading import Stream

T = TypeVar("T")
FORMAT = "deduce-model"
VERSION = 2
DEFAULT_KIND = "pcfg"
LONGEST_CHAIN = 1000
"""A bound on the phrases over one span, for the models whose charts have room for each."""
_FEW_CONTAINERS, _LEAST_BYTES_PER_CONTAINER = 1_000_000, 8  # each takes about 70 bytes once it is read
_SIGNS_OF_DAMAGE = (ArithmeticError, AttributeError, IndexError, RecursionError, TypeError, ValueError)


class OtherKind(DeduceError):
    """The file is sound, but holds nothing that the reader can make."""


def kind_of(fields: Mapping[str, Any]) -> str:
    """The kind of model that a file holds. Format 1 had only one."""
    return str(fields.get("kind", DEFAULT_KIND))


def holds_model(stream: Stream) -> bool:
    """Whether a stream begins as a JSON object does. A brace alone may open a grammar's comment."""
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*\{\s*("|\Z)', stream.peek(64)))


def model_bytes(fields: Mapping[str, Any]) -> bytes:
    text = json.dumps({"format": FORMAT, "version": VERSION, **fields}, separators=(",", ":"))
    return gzip.compress(text.encode("ascii"), 6, mtime=0)


def read_model(data: bytes, source: str, build: Callable[[dict[str, Any]], T]) -> T:
    """The model that `build` makes of a file's fields. Any error that it raises is reported as damage."""
    try:
        containers = data.count(b"{") + data.count(b"[")
        if containers > max(_FEW_CONTAINERS, len(data) / _LEAST_BYTES_PER_CONTAINER):
            raise ValueError("it is millions of lists or objects with next to nothing in them")
        fields = json.loads(data)
        if fields.get("format") != FORMAT:
            raise OtherKind("this is JSON, but not a deduce model; write a grammar as rules, like S -> NP VP")
        version = checked(fields["version"], int)
        if version <= VERSION:
            return build(fields)
    except KeyError as error:
        raise damaged(source, f"it lacks {error}") from None
    except (LimitError, OtherKind) as error:
        raise type(error)(f"{source}: {error}") from None
    except (DeduceError, *_SIGNS_OF_DAMAGE) as error:
        raise damaged(source, str(error)) from None
    raise DeduceError(
        f"{source}: the model has format version {version}, and this deduce reads up to {VERSION}; upgrade deduce"
    )


def damaged(source: str, detail: str) -> DeduceError:
    return DeduceError(f"{source}: the model is damaged, so get a new copy or train it again ({detail})")


def checked(value: T, kind: type | UnionType, least: float = 0, below: float = math.inf) -> T:
    """The value, if it is of this kind and, for a number, within these bounds."""
    if not isinstance(value, kind) or (isinstance(value, int | float) and not least <= value < below):
        raise ValueError(f"{str(value)[:40]!r} is out of place")
    return value


def array_field(array: Any, kind: str) -> dict[str, Any]:
    """An array as plain data: `kind` is numpy's name for the type of its numbers, such as `<f4`."""
    data = base64.b64encode(array.astype(kind).tobytes()).decode()
    return {"type": kind, "shape": list(array.shape), "base64": data}


def read_array(field: Mapping[str, Any], kind: str, least: float = 0, below: float = math.inf) -> Any:
    """The array, if its numbers are of this type and within these bounds."""
    import numpy as np

    if field["type"] != kind:
        raise ValueError(f"an array's type is not {kind}")
    array = np.frombuffer(base64.b64decode(field["base64"], validate=True), kind).reshape(field["shape"])
    if not ((least <= array) & (array < below)).all():
        raise ValueError("an array holds a number that is out of place")
    return array
