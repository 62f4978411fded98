"""The file of a trained model: gzipped JSON, which docs/treebanks.md describes.

This is the envelope, with its format and version. Each kind of model brings its own fields.
"""

import gzip
import json
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from deduce.errors import DeduceError
from deduce.files import reading

T = TypeVar("T")
FORMAT = "deduce-model"
VERSION = 1
_SIGNS_OF_DAMAGE = (
    ArithmeticError,
    AttributeError,
    DeduceError,
    IndexError,
    RecursionError,
    TypeError,
    ValueError,
)


def holds_model(stream: Any) -> bool:
    return bool(stream.peek(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith((b'{"', b"{\n", b"{\r")))


def model_bytes(fields: Mapping[str, Any]) -> bytes:
    text = json.dumps({"format": FORMAT, "version": VERSION, **fields}, separators=(",", ":"))
    return gzip.compress(text.encode("ascii"), mtime=0)


def read_model(stream: Any, source: str, build: Callable[[dict[str, Any]], T]) -> T:
    """`build` makes the model from the fields. Whatever it trips over is reported as damage."""
    data = reading.read_all(stream, source)
    try:
        fields = json.loads(data)
        if fields.get("format") != FORMAT:
            raise ValueError("it is JSON, but not a deduce model")
        version = checked(fields["version"], int)
        if version <= VERSION:
            return build(fields)
    except KeyError as error:
        raise DeduceError(f"{source}: the model is damaged: it lacks {error}") from None
    except _SIGNS_OF_DAMAGE as error:
        raise DeduceError(f"{source}: the model is damaged: {error}") from None
    raise DeduceError(
        f"{source}: the model has format version {version}, and this deduce reads up to {VERSION}; upgrade deduce"
    )


def checked(value: Any, kind: Any, least: float = 0, below: float = math.inf) -> Any:
    """The value, if it is of this kind and, for a number, within these bounds."""
    if not isinstance(value, kind) or (isinstance(value, int | float) and not least <= value < below):
        raise ValueError(f"{str(value)[:40]!r} is out of place")
    return value
