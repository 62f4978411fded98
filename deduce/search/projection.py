"""Coarse grammars: a map of symbols, with weights from expected counts (Petrov and Klein 2007)."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping

from deduce.files import reading
from deduce.grammar.binarize import ChartSymbol, Prefix
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Projected
from deduce.grammar.rule import Rule, Symbol

_ANNOTATIONS = re.compile(r"(?<=.)(\^|~|\|?<).*")
_HISTORY = re.compile(r"(?<=.)\|?<.*")


def strip_annotations(symbol: str) -> str:
    """A symbol without its annotations: `NP^S` is `NP`, and `@VP^S<NP>` is `@VP`."""
    return _ANNOTATIONS.sub("", symbol)


def strip_history(symbol: str) -> str:
    """A symbol without its horizontal Markovization: `@VP^S<NP>` is `@VP^S`."""
    return _HISTORY.sub("", symbol)


def read_symbol_map(path: reading.PathLike, encoding: str | None = None) -> dict[str, str]:
    """Lines of `FINE COARSE`, with or without an arrow between them."""
    symbols = {}
    for line in reading.table_lines(path, encoding, "lines such as NP^S NP"):
        fields = [field for field in line.text.split() if field not in ("->", "→")]
        if len(fields) != 2:
            raise line.place.error("expected a symbol and the coarse symbol that it becomes", 0)
        symbols[fields[0]] = fields[1]
    return symbols


def project(grammar: Grammar, coarser: Callable[[str], str]) -> Grammar:
    """The grammar over coarse symbols that is nearest to this one: relative frequencies of expected counts."""
    from deduce.grammar.distribution import distribution, expected_symbols

    proper = grammar.derived(distribution).grammar
    counts = dict(zip(grammar.binarized.symbols, grammar.derived(expected_symbols).tolist()))
    names = {symbol: coarser(symbol) for symbol in counts if isinstance(symbol, str)}
    totals: dict[str, float] = defaultdict(float)
    for symbol, name in names.items():
        totals[name] += counts[symbol]
    weights: dict[tuple[str, tuple[Symbol, ...]], float] = defaultdict(float)
    for rule in proper.phrasal:
        rhs = tuple(names[symbol] if isinstance(symbol, str) else symbol for symbol in rule.rhs)
        weights[names[rule.lhs], rhs] += rule.weight * counts[rule.lhs] / totals[names[rule.lhs]]
    lexicon = Projected(
        proper.lexicon,
        {tag: [(names[tag], math.log(counts[tag] / totals[names[tag]]))] for tag in proper.tags},
    )
    return Grammar._of([Rule(*key, weight) for key, weight in weights.items()], lexicon, names[grammar.start])


def counterparts(
    fine: Grammar, coarse: Grammar, coarser: Callable[[str], str]
) -> Mapping[ChartSymbol, ChartSymbol]:
    """The coarse symbol of each fine symbol that has one, prefixes included."""
    found: dict[ChartSymbol, ChartSymbol] = {}
    for symbol in fine.binarized.symbols:
        image = coarser(symbol) if isinstance(symbol, str) else symbol
        if not isinstance(symbol, Prefix) and image in coarse.binarized.numbers:
            found[symbol] = image
    for (first, last), prefix in fine.binarized.prefixes.items():
        if counterpart := coarse.binarized.prefixes.get((found.get(first), found.get(last))):  # type: ignore[arg-type]
            found[prefix] = counterpart
    return found
