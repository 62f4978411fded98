"""A trained grammar as the fields of a model file."""

from array import array
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from attrs import asdict

from deduce.files.model_file import OtherKind, checked, kind_of
from deduce.grammar.lexicon import Lexicon
from deduce.grammar.on_demand import OnDemand
from deduce.grammar.open_lexicon import OpenLexicon, Smoothing, Tag, WordClass
from deduce.grammar.rule import Rule, Word
from deduce.grammar.word_classes import ANY_WORD


class Trained(NamedTuple):
    phrasal: Sequence[Rule]
    lexicon: Lexicon
    start: str
    labels: Mapping[str, str | None]
    settings: Mapping[str, Any]


class _RuleTable:
    """A file's rules as flat arrays, which are quick to pickle."""

    def __init__(self, symbols: Mapping[int, str], rows: Sequence[Sequence[Any]]) -> None:
        self.symbols = symbols
        self.weights = array("d", [row[0] for row in rows])
        self.numbers = array("i", [number for row in rows for number in row[1:]])
        self.first = array("i", accumulate((len(row) - 1 for row in rows), initial=0))

    def __call__(self, index: int) -> Rule:
        lhs, *rhs = map(self.symbols.__getitem__, self.numbers[self.first[index] : self.first[index + 1]])
        return Rule(lhs, rhs, self.weights[index])


def to_fields(grammar: Trained) -> dict[str, Any]:
    lexicon = grammar.lexicon
    symbols = dict.fromkeys([*(rule.lhs for rule in grammar.phrasal), *lexicon.totals()])
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    rules = grammar.phrasal if isinstance(lexicon, OpenLexicon) else [*grammar.phrasal, *lexicon]
    return {
        "kind": "pcfg",
        "settings": grammar.settings,
        "symbols": list(numbers),
        "labels": [grammar.labels.get(symbol, symbol) for symbol in numbers],
        "start": numbers[grammar.start],
        "rules": [
            [
                rule.weight,
                numbers[rule.lhs],
                *(s.text if isinstance(s, Word) else numbers[s] for s in rule.rhs),
            ]
            for rule in rules
        ],
        **(_lexicon_fields(lexicon, numbers) if isinstance(lexicon, OpenLexicon) else {}),
    }


def _lexicon_fields(lexicon: OpenLexicon, numbers: Mapping[str, int]) -> dict[str, Any]:
    return {
        "tags": [[numbers[tag.symbol], *tag[1:]] for tag in lexicon.tags],
        "words": lexicon.counts,
        "classes": {
            name: [c.weight, list(c.groups), list(c.groups.values())] for name, c in lexicon.classes.items()
        },
        "smoothing": asdict(lexicon.smoothing),
        **({"learned": dict(lexicon.learned)} if lexicon.learned else {}),
    }


def _number(value: Any, least: float = 0) -> float:
    return float(checked(value, int | float, least, 1e100))


def from_fields(model: dict[str, Any]) -> Trained:
    if (kind := kind_of(model)) != "pcfg":
        raise OtherKind(f"this is a {kind} model and not a plain grammar; open it with deduce.load")
    symbols = dict(enumerate(checked(symbol, str) for symbol in model["symbols"]))
    labels = {
        symbol: checked(label, str | None)
        for symbol, label in zip(symbols.values(), model["labels"], strict=True)
    }
    start, settings = symbols[model["start"]], checked(model["settings"], dict)
    if settings.get("plain"):
        written = [
            Rule(symbols[lhs], [Word(s) if isinstance(s, str) else symbols[s] for s in rhs], _number(weight))
            for weight, lhs, *rhs in model["rules"]
        ]
        lexicon = Lexicon(rule for rule in written if rule.word is not None)
        return Trained([rule for rule in written if rule.word is None], lexicon, start, {}, settings)
    rules = OnDemand(_RuleTable(symbols, model["rules"]), len(model["rules"]))
    list(rules)  # so that damage shows now
    return Trained(rules, _open_lexicon(model, symbols), start, labels, settings)


def _open_lexicon(model: dict[str, Any], symbols: Mapping[int, str]) -> OpenLexicon:
    tags = [
        Tag(symbols[symbol], checked(group, int), *map(_number, rest))
        for symbol, group, *rest in model["tags"]
    ]
    flat = [number for counts in model["words"].values() for number in counts]
    if not all(counts and not len(counts) % 2 for counts in model["words"].values()) or {
        *map(type, flat[::2])
    } != {int}:
        raise ValueError("a word's counts are not pairs of a tag and a number")
    checked(min(flat[::2]), int), checked(max(flat[::2]), int, 0, len(tags))
    _number(min(flat[1::2]), 1e-9), _number(sum(flat))
    classes = {
        name: WordClass(
            _number(weight), {checked(g, int): _number(share, 1e-100) for g, share in zip(groups, shares)}
        )
        for name, (weight, groups, shares) in model["classes"].items()
    }
    checked(len(classes[ANY_WORD].groups), int, 1)
    smoothing = Smoothing(**{name: _number(value, 1e-100) for name, value in model["smoothing"].items()})  # type: ignore[arg-type]
    learned = model.get("learned", {})
    for own in learned.values():
        for tag, weight in zip(own[::2], own[1::2], strict=True):
            checked(tag, int, 0, len(tags)), _number(weight)
    return OpenLexicon(tags, model["words"], classes, smoothing, learned)
