"""The file of a trained grammar: gzipped JSON, which docs/treebanks.md describes."""

import gzip
import json
import math
from typing import IO, Any

from attrs import asdict

from deduce import files, limits
from deduce.errors import DeduceError
from deduce.grammar.grammar import Grammar
from deduce.grammar.open_lexicon import ANY_WORD, OpenLexicon, Smoothing, Tag, WordClass
from deduce.grammar.rule import Rule

FORMAT = "deduce-model"
VERSION = 1


def model_bytes(grammar: Grammar) -> bytes:
    lexicon = grammar.lexicon
    assert isinstance(lexicon, OpenLexicon)
    numbers = {symbol: number for number, symbol in enumerate(grammar.nonterminals)}
    model = {
        "format": FORMAT,
        "version": VERSION,
        "settings": grammar.settings,
        "symbols": list(numbers),
        "labels": [grammar.label(symbol) for symbol in numbers],
        "start": numbers[grammar.start],
        "rules": [
            [rule.weight, numbers[rule.lhs], *(numbers[str(s)] for s in rule.rhs)] for rule in grammar.phrasal
        ],
        "tags": [[numbers[tag.symbol], *tag[1:]] for tag in lexicon.tags],
        "words": lexicon.counts,
        "classes": {
            name: [c.weight, list(c.groups), list(c.groups.values())] for name, c in lexicon.classes.items()
        },
        "smoothing": asdict(lexicon.smoothing),
    }
    return gzip.compress(json.dumps(model, separators=(",", ":")).encode("ascii"), mtime=0)


def read_model(stream: IO[bytes], source: str) -> Grammar:
    data = stream.read(limits.FILE_SIZE.value() * limits.MEGABYTE + 1)
    files.check_size(len(data), source)
    try:
        model = json.loads(data)
        if model.get("format") != FORMAT:
            raise ValueError("it is JSON, but not a deduce model")
        version = _checked(model["version"], int)
        if version <= VERSION:
            return _grammar(model, source)
    except KeyError as error:
        raise DeduceError(f"{source}: the model is damaged: it lacks {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        DeduceError,
        IndexError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise DeduceError(f"{source}: the model is damaged: {error}") from None
    raise DeduceError(
        f"{source}: the model has format version {version}, and this deduce reads up to {VERSION}; upgrade deduce"
    )


def _checked(value: Any, kind: Any, least: float = 0, below: float = math.inf) -> Any:
    if not isinstance(value, kind) or (isinstance(value, int | float) and not least <= value < below):
        raise ValueError(f"{str(value)[:40]!r} is out of place")
    return value


def _number(value: Any, least: float = 0) -> float:
    return float(_checked(value, int | float, least, 1e100))


def _grammar(model: dict[str, Any], source: str) -> Grammar:
    symbols = dict(enumerate(_checked(symbol, str) for symbol in model["symbols"]))
    labels = {
        symbol: _checked(label, str | None)
        for symbol, label in zip(symbols.values(), model["labels"], strict=True)
    }
    rules = [
        Rule(symbols[lhs], [symbols[s] for s in rhs], float(weight)) for weight, lhs, *rhs in model["rules"]
    ]
    tags = [
        Tag(symbols[symbol], _checked(group, int), *map(_number, rest))
        for symbol, group, *rest in model["tags"]
    ]
    for counts in model["words"].values():
        if not counts or len(counts) % 2 or set(map(type, counts)) != {int}:
            raise ValueError("a word's counts are not pairs of whole numbers")
        _checked(min(counts[::2]), int), _checked(max(counts[::2]), int, 0, len(tags))
        _checked(min(counts[1::2]), int, 1), _checked(max(counts), int, 0, 1e15)
    classes = {
        name: WordClass(
            _number(weight), {_checked(g, int): _number(share, 1e-100) for g, share in zip(groups, shares)}
        )
        for name, (weight, groups, shares) in model["classes"].items()
    }
    _checked(len(classes[ANY_WORD].groups), int, 1)
    smoothing = Smoothing(**{name: _number(value, 1e-100) for name, value in model["smoothing"].items()})  # type: ignore[arg-type]
    lexicon = OpenLexicon(tags, model["words"], classes, smoothing)
    settings = _checked(model["settings"], dict)
    return Grammar._of(
        rules, lexicon, symbols[model["start"]], source=source, labels=labels, settings=settings
    )
