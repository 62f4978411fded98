"""Chomsky normal form, in three steps that each keep every sentence's total weight."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce

from deduce import limits
from deduce.core.components import components
from deduce.core.equations import solve
from deduce.errors import DeduceError, warn
from deduce.grammar.analysis import useful
from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import Rule, Symbol, Word
from deduce.semirings import INSIDE

Weighted = tuple[str, tuple[Symbol, ...], float]
"""A rule with its log weight."""
_Fresh = Callable[[str], str]
"""Gives an unused name that is like a hint."""
_MOST_NULLABLE = 6  # a rule has a version for each subset of these; one with more is cut in two first
_BYTES_PER_RULE = 1000


class _Diverges(Exception):
    pass


def chomsky_normal_form(grammar: Grammar) -> Grammar:
    """Give a grammar of rules A -> B C and A -> 'word', in which every sentence keeps its total weight.

    It also has S -> ε if the empty sentence is in the language.
    """
    return normal_form_steps(grammar)[-1][1]


def normal_form_steps(grammar: Grammar) -> list[tuple[str, Grammar]]:
    """The name of each step, with the grammar after it."""
    steps = _weighted_if_possible(grammar.expanded())
    if grammar.letter_grammar:
        for (_, by_words), (_, by_letters) in zip(steps, _weighted_if_possible(grammar.letter_grammar)):
            by_words.letter_grammar = by_letters
    return steps


def _weighted_if_possible(grammar: Grammar) -> list[tuple[str, Grammar]]:
    if grammar.start not in grammar.derived(useful):
        raise DeduceError(f"{grammar.source}: the grammar has no sentence, so it has no normal form")
    try:
        return _steps(grammar, weighted=True)
    except _Diverges:
        if any(rule.weight != 1 for rule in grammar.rules):
            raise DeduceError(
                f"{grammar.source}: a cycle gives some sentence an infinite total weight"
            ) from None
    warn(
        f"{grammar.source}: a cycle gives some sentence infinitely many parses, so only the language is kept"
    )
    return _steps(grammar, weighted=False)


def _steps(grammar: Grammar, weighted: bool) -> list[tuple[str, Grammar]]:
    fresh, steps, original = _name_maker(grammar), [], grammar
    for name, step in (
        ("empty rules removed", _without_empties),
        ("unary rules removed", _without_unaries),
        ("binarised", _binarized),
    ):
        grammar = _assembled(*step(grammar, fresh), weighted)
        steps.append((name, original.with_rules(grammar.rules, grammar.start)))
    return steps


def _name_maker(grammar: Grammar) -> _Fresh:
    """New names, apart from all of the user's symbols and words."""
    used = (s.text if isinstance(s, Word) else s for rule in grammar.rules for s in rule.rhs)
    taken = {*grammar.nonterminals, *used}

    def fresh(hint: str) -> str:
        names = itertools.chain([hint], (f"{hint}_{number}" for number in itertools.count(2)))
        taken.add(name := next(name for name in names if name not in taken))
        return name

    return fresh


def _assembled(rules: Iterable[Weighted], start: str, weighted: bool) -> Grammar:
    """Add up repeated rules, and drop those that no parse can use."""
    logs: dict[tuple[str, tuple[Symbol, ...]], float] = {}
    for lhs, rhs, log in rules:
        logs[lhs, rhs] = INSIDE.plus(logs.get((lhs, rhs), -math.inf), log)
    wanted = useful(Grammar([Rule(*key) for key in logs], start))
    wanted.update(symbol for _, rhs in logs for symbol in rhs if isinstance(symbol, Word))
    logs = {(lhs, rhs): log for (lhs, rhs), log in logs.items() if wanted.issuperset((lhs, *rhs))}
    if weighted and math.inf in logs.values():
        raise _Diverges
    if weighted and any(700 < abs(log) < math.inf for log in logs.values()):
        raise DeduceError("the normal form needs a weight outside the range of floating point")
    # Fifteen digits hide the noise of the logarithms: 0.1 stays 0.1.
    kept = [Rule(*key, float(f"{math.exp(log):.15g}") if weighted else 1.0) for key, log in logs.items()]
    return Grammar(sorted(kept, key=lambda rule: rule.lhs != start), start)


def _without_empties(grammar: Grammar, fresh: _Fresh) -> tuple[Iterable[Weighted], str]:
    rules, nullable = [], grammar.binarized.nullable
    for rule in grammar.rules:
        while (
            len(positions := [i for i, symbol in enumerate(rule.rhs) if symbol in nullable]) > _MOST_NULLABLE
        ):
            rest, cut = fresh(f"{rule.lhs.split('_rest')[0]}_rest"), positions[_MOST_NULLABLE - 2]
            rules.append(Rule(rule.lhs, [*rule.rhs[:cut], rest], rule.weight))
            rule = Rule(rest, rule.rhs[cut:])
        rules.append(rule)
    empty = Grammar(rules, grammar.start).binarized.empty_values(INSIDE)

    kept: list[Weighted] = []
    for rule in rules:
        choices = ([True, False] if symbol in empty else [True] for symbol in rule.rhs)
        for present in itertools.product(*choices):
            log = rule.logweight
            for symbol, here in zip(rule.rhs, present):
                log = log if here else INSIDE.times(log, empty[symbol])
            if any(present):
                kept.append((rule.lhs, tuple(itertools.compress(rule.rhs, present)), log))
    if grammar.start not in empty:
        return kept, grammar.start
    start = fresh(f"{grammar.start}0")
    return [(start, (grammar.start,), 0.0), (start, (), empty[grammar.start]), *kept], start


def _without_unaries(grammar: Grammar, fresh: _Fresh) -> tuple[Iterable[Weighted], str]:
    """A -> γ for each B -> γ, weighted by the sum of all unary chains from A down to B."""
    others: dict[str, list[Rule]] = {symbol: [] for symbol in grammar.nonterminals}
    unary: dict[str, list[tuple[float, tuple[str]]]] = {symbol: [] for symbol in grammar.nonterminals}
    for rule in grammar.rules:
        if len(rule.rhs) == 1 and isinstance(child := rule.rhs[0], str):
            unary[rule.lhs].append((rule.logweight, (child,)))
        else:
            others[rule.lhs].append(rule)

    chains: dict[str, dict[str, float]] = {}
    size = 0
    for cycle in components(unary, lambda symbol: (child for _, (child,) in unary[symbol])):
        below = dict.fromkeys(
            [*cycle, *(b for a in cycle for _, (child,) in unary[a] for b in chains.get(child, ()))]
        )
        size += len(cycle) * sum(len(others[symbol]) for symbol in below)
        limits.MEMORY.check(size * _BYTES_PER_RULE / limits.MEGABYTE, f"a normal form of over {size:,} rules")

        def terms(pair: tuple[str, str]) -> Iterator[tuple[float, list[tuple[str, str]]]]:
            top, bottom = pair
            if top == bottom:
                yield 0.0, []
            for log, (child,) in unary[top]:
                if child not in chains:
                    yield log, [(child, bottom)]
                elif bottom in chains[child]:
                    yield INSIDE.times(log, chains[child][bottom]), []

        sums = solve(itertools.product(cycle, below), terms, INSIDE)
        chains.update({top: {bottom: sums[top, bottom] for bottom in below} for top in cycle})
    rules = (
        (top, rule.rhs, INSIDE.times(log, rule.logweight))
        for top in unary
        for bottom, log in chains[top].items()
        for rule in others[bottom]
    )
    return rules, grammar.start


def _binarized(grammar: Grammar, fresh: _Fresh) -> tuple[Iterable[Weighted], str]:
    added: list[Weighted] = []

    @cache
    def standing_for(*rhs: Symbol) -> str:
        plain = re.sub(r"\W", "", rhs[0].text) if isinstance(rhs[0], Word) else None
        name = fresh(f"{rhs[0]}_{rhs[1]}"[-40:].lstrip("-^<>") or "X" if plain is None else f"T_{plain}")
        added.append((name, rhs, 0.0))
        return name

    rules: list[Weighted] = []
    for rule in grammar.rules:
        rhs = rule.rhs
        if len(rhs) > 1:
            first, *middle, last = (standing_for(s) if isinstance(s, Word) else s for s in rhs)
            rhs = (reduce(standing_for, middle, first), last)
        rules.append((rule.lhs, rhs, rule.logweight))
    return rules + added, grammar.start
