"""A trained grammar as the fields of a model file."""

from array import array
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from attrs import asdict, frozen

from deduce.files.model_file import OtherKind, checked, kind_of
from deduce.grammar.lexicon import Lexicon
from deduce.grammar.open_lexicon import OpenLexicon, Smoothing, Tag, WordClass
from deduce.grammar.rule import LazySequence, Rule, Symbol, Word
from deduce.grammar.word_classes import ANY_WORD


class GrammarParts(NamedTuple):
    """What a model file holds of a grammar."""

    phrasal: Sequence[Rule]
    lexicon: Lexicon
    start: str
    labels: Mapping[str, str | None]
    settings: Mapping[str, Any]


@frozen
class RuleTable:
    """A file's rules as flat columns, which are quick to store and to send."""

    symbols: Sequence[str]
    weights: Sequence[float]
    numbers: Sequence[int]
    """Each rule's left side and then its right side, one rule after another."""
    first: Sequence[int]
    """Where each rule begins in `numbers`."""

    @classmethod
    def of(cls, symbols: Sequence[str], rows: Sequence[Sequence[Any]]) -> "RuleTable":
        return cls(
            symbols,
            array("d", [row[0] for row in rows]),
            array("I", [number for row in rows for number in row[1:]]),
            array("I", accumulate((len(row) - 1 for row in rows), initial=0)),
        )

    def __call__(self, index: int) -> Rule:
        lhs, *rhs = map(self.symbols.__getitem__, self.numbers[self.first[index] : self.first[index + 1]])
        return Rule(lhs, rhs, self.weights[index])


def to_fields(grammar: GrammarParts) -> dict[str, Any]:
    lexicon = grammar.lexicon
    symbols = dict.fromkeys([*(rule.lhs for rule in grammar.phrasal), *lexicon.totals()])
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    rules = grammar.phrasal if isinstance(lexicon, OpenLexicon) else [*grammar.phrasal, *lexicon]

    def stored(symbol: Symbol) -> str | int:
        return symbol.text if isinstance(symbol, Word) else numbers[symbol]

    return {
        "kind": "pcfg",
        "settings": grammar.settings,
        "symbols": list(numbers),
        "labels": [grammar.labels.get(symbol, symbol) for symbol in numbers],
        "start": numbers[grammar.start],
        "rules": [[rule.weight, numbers[rule.lhs], *map(stored, rule.rhs)] for rule in rules],
        **(_lexicon_fields(lexicon, numbers) if isinstance(lexicon, OpenLexicon) else {}),
    }


def _lexicon_fields(lexicon: OpenLexicon, numbers: Mapping[str, int]) -> dict[str, Any]:
    return {
        "tags": [[numbers[tag.symbol], *tag[1:]] for tag in lexicon.tags],
        "words": dict(lexicon.counts),
        "classes": {
            name: [c.weight, list(c.groups), list(c.groups.values())] for name, c in lexicon.classes.items()
        },
        "smoothing": asdict(lexicon.smoothing),
        **({"learned": dict(lexicon.learned)} if lexicon.learned else {}),
    }


def _number(value: float, least: float = 0) -> float:
    return float(checked(value, int | float, least, 1e100))


def from_fields(model: dict[str, Any]) -> GrammarParts:
    if (kind := kind_of(model)) != "pcfg":
        raise OtherKind(f"this is a {kind} model and not a plain grammar; open it with deduce.load")
    symbols = dict(enumerate(checked(symbol, str) for symbol in model["symbols"]))
    for _, label in zip(symbols, model["labels"], strict=True):
        checked(label, str | None)
    start, settings = symbols[model["start"]], checked(model["settings"], dict)
    if settings.get("plain"):
        rules = [
            Rule(symbols[lhs], [Word(s) if isinstance(s, str) else symbols[s] for s in rhs], _number(weight))
            for weight, lhs, *rhs in model["rules"]
        ]
        lexicon = Lexicon(rule for rule in rules if rule.word is not None)
        return GrammarParts([rule for rule in rules if rule.word is None], lexicon, start, {}, settings)
    _check_lexicon(model)
    trained = from_checked_fields(model, RuleTable.of(list(symbols.values()), model["rules"]))
    list(trained.phrasal)  # so that damage shows now
    return trained


def from_checked_fields(model: dict[str, Any], rules: RuleTable) -> GrammarParts:
    """A grammar with an open lexicon, from fields that are known to be sound. Its rules come apart from them."""
    symbols = model["symbols"]
    lexicon = OpenLexicon(
        [Tag(symbols[symbol], group, *map(float, rest)) for symbol, group, *rest in model["tags"]],
        model["words"],
        {
            name: WordClass(float(weight), dict(zip(groups, map(float, shares))))
            for name, (weight, groups, shares) in model["classes"].items()
        },
        Smoothing(**{name: float(value) for name, value in model["smoothing"].items()}),
        model.get("learned", {}),
    )
    labels = dict(zip(symbols, model["labels"]))
    return GrammarParts(
        LazySequence(rules, len(rules.weights)), lexicon, symbols[model["start"]], labels, model["settings"]
    )


def _check_lexicon(model: dict[str, Any]) -> None:
    tags = len(model["tags"])
    for symbol, group, *numbers in model["tags"]:
        checked(symbol, int), checked(group, int), [*map(_number, numbers)]
    flat = [number for counts in model["words"].values() for number in counts]
    are_pairs = all(counts and not len(counts) % 2 for counts in model["words"].values())
    if not are_pairs or {*map(type, flat[::2])} != {int}:
        raise ValueError("a word's counts are not pairs of a tag and a number")
    checked(min(flat[::2]), int), checked(max(flat[::2]), int, 0, tags)
    _number(min(flat[1::2]), 1e-9), _number(sum(flat))
    for weight, groups, shares in model["classes"].values():
        _number(weight)
        for group, share in zip(groups, shares, strict=True):
            checked(group, int), _number(share, 1e-100)
    checked(len(model["classes"][ANY_WORD][1]), int, 1)
    for value in model["smoothing"].values():
        _number(value, 1e-100)
    for learned in model.get("learned", {}).values():
        for tag, weight in zip(learned[::2], learned[1::2], strict=True):
            checked(tag, int, 0, tags), _number(weight)
