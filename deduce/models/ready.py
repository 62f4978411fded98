"""Large trained grammars, kept in the cache with their tables, since making these takes longer than a parse."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from typing import cast

import numpy as np

from deduce import limits
from deduce.files.cache import CacheEntry, source_digest
from deduce.grammar.arrays import Arrays
from deduce.grammar.grammar import Grammar
from deduce.models.model import Model

MOST_KEPT = 12


@limits.no_collection()
def ready(data: bytes, source: str, build: Callable[[], Model]) -> Model:
    """What `build` makes of a model file that holds `data`."""
    versions = sys.version, np.__version__, *map(source_digest, ("grammar", "hypergraph"))
    entry = CacheEntry("grammars", "grammar", repr(versions).encode() + hashlib.sha256(data).digest())
    if stored := entry.read():
        grammar = cast(Grammar, pickle.loads(stored))
        grammar.source = source
        return grammar
    model = build()
    if isinstance(model, Grammar) and model.lexicon.open and not model.binarized.prefixes:
        model.derived(Arrays)
        entry.write(pickle.dumps(model), MOST_KEPT)
    return model
