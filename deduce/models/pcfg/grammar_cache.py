"""The cache of large trained grammars, whose tables take longer to make than a parse does.

An entry is an archive of plain arrays. One of them is the JSON of the model file's other fields.
"""

import contextlib
import hashlib
import io
import json
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from deduce import limits
from deduce.files.cache import CacheEntry, source_digest
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.binarize import Binarized
from deduce.grammar.grammar import Grammar
from deduce.grammar.model_fields import RuleTable, from_checked_fields
from deduce.model import Model

MOST_KEPT = 12
_LAYOUT = "arrays 1"


@limits.no_collection()
def cached(data: bytes, source: str, build: Callable[[], Model]) -> Model:
    """The model that `build` makes of a model file that holds `data`."""
    versions = _LAYOUT, *map(source_digest, ("grammar", "core"))
    entry = CacheEntry("grammars", "grammar", repr(versions).encode() + hashlib.sha256(data).digest())
    if stored := entry.read():
        with contextlib.suppress(ValueError):  # it is no archive of plain arrays
            return _grammar(np.load(io.BytesIO(stored), allow_pickle=False), source)
    model = build()
    if isinstance(model, Grammar) and model.lexicon.open and all(0 < len(r.rhs) < 3 for r in model.phrasal):
        np.savez(archive := io.BytesIO(), **_tables(model))  # type: ignore[arg-type]
        entry.write(archive.getvalue(), MOST_KEPT)
    return model


def _tables(grammar: Grammar) -> dict[str, Array]:
    fields, binarized = grammar._fields(), grammar.binarized
    rules = RuleTable.of(fields["symbols"], fields.pop("rules"))
    fields["words"] = {word: json.dumps(counts) for word, counts in fields["words"].items()}
    numbers = {id(production): number for number, production in enumerate(binarized.productions)}
    order = {
        "symbols": binarized.symbols,
        "chains": [numbers[id(chain.production)] for chain in binarized.chains],
        "component_sizes": list(map(len, binarized.chain_components)),
    }
    return {
        "json": np.frombuffer(json.dumps([fields, order], separators=(",", ":")).encode(), np.uint8),
        "rules.weights": np.asarray(rules.weights),
        "rules.numbers": np.asarray(rules.numbers),
        "rules.first": np.asarray(rules.first),
        **{f"arrays.{name}": np.asarray(value) for name, value in vars(grammar.derived(Arrays)).items()},
    }


def _grammar(tables: Mapping[str, Array], source: str) -> Grammar:
    fields, order = json.loads(tables["json"].tobytes())
    fields["words"] = _LazyCounts(fields["words"])
    columns = (tables[f"rules.{name}"] for name in ("weights", "numbers", "first"))
    rules = RuleTable(fields["symbols"], *(array(column.dtype.char, column.tobytes()) for column in columns))
    grammar = Grammar._of(**from_checked_fields(fields, rules)._asdict(), source=source)
    grammar.binarized = Binarized.restored(grammar.phrasal, grammar.tags, grammar.start, **order)
    grammar.inline_words, grammar.nullable = {}, ()  # it has neither, and to look would make every rule
    grammar._derived[Arrays] = Arrays.restored(
        {name.removeprefix("arrays."): tables[name] for name in tables if name.startswith("arrays.")}
    )
    return grammar


class _LazyCounts(Mapping[str, Sequence[float]]):
    """Each word's counts, which stay JSON text until they are needed, since a run meets few words."""

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts

    def __getitem__(self, word: str) -> Sequence[float]:
        counts: list[float] = json.loads(self._texts[word])
        return counts

    def __contains__(self, word: object) -> bool:
        return word in self._texts

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)
