"""Why a sentence has no parse, where its words are in an order that the rules allow.

The sentence is parsed again, best first, and a step may now go on despite its clashes, at a cost for each. The
clashes of the cheapest parse are the likeliest fault.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from deduce.core.agendas import BestFirst
from deduce.core.edges import Derivation
from deduce.core.items import Constituent
from deduce.core.loop import run
from deduce.core.ruleset import Step
from deduce.errors import LimitError, ParseTimeout
from deduce.features.categories import Category, DottedRule, Unifier, key_of
from deduce.features.rules import Unification
from deduce.features.structures import NAME, SLASH, Clash, Value, text_of, unify
from deduce.grammar.rule import Word
from deduce.grammar.sentence import Sentence
from deduce.text.tokens import abridged

_MOST_CLASHES, _MOST_ATTEMPTS, _MOST_REPORTED = 4, 50_000, 3
_LONGEST_VALUE = 60  # letters
_COST_OF_A_GAP = 1.5  # a wrong value is a likelier slip than a missing phrase


class _Failed(NamedTuple):
    """What stands for the rule of a step that should have failed. `before` is None for the goal."""

    before: DottedRule | None
    child: Category


class _Lenient(Unification):
    def __init__(self, sentence: Sentence, unifier: Unifier) -> None:
        super().__init__(sentence, unifier)
        self.weights_at_most_one, self._attempts = True, 0
        self._attempt = functools.cache(self._attempted)

    def axioms(self) -> Iterator[Step]:
        return (Step(step.item) for step in super().axioms())

    def begin(self, child: Constituent) -> Iterable[Step]:
        initial_rules = self.unifier.initial_rules(key_of(child.symbol))
        return [
            step
            for first in initial_rules
            for step in self.advance(Constituent(first, child.start, child.start), child)
        ]

    def advance(self, partial: Constituent, child: Constituent) -> Iterable[Step]:
        if (result := self.unifier.after(partial.symbol, child.symbol)) is not None:
            return [Step(self.step(partial.symbol, result, partial.start, child.end).item)]
        result, cost = self._attempt(partial.symbol, child.symbol)
        failed = _Failed(partial.symbol, child.symbol)
        return [] if result is None else [Step(Constituent(result, partial.start, child.end), -cost, failed)]

    def accept(self, whole: Constituent) -> Iterable[Step]:
        clashes = self.unifier.clashes_with_start(whole.symbol)
        return [Step(self.goal, -_cost(clashes), _Failed(None, whole.symbol) if clashes else None)]

    def _attempted(self, partial: DottedRule, child: Category) -> tuple[Category | DottedRule | None, float]:
        self._attempts += 1
        if self._attempts > _MOST_ATTEMPTS:  # from here on, the search can only finish what it has begun
            return None, 0
        clashes: list[Clash] = []
        unify(partial.next, child.structure, {**partial.bindings, **child.shared}, clashes)
        return self.unifier.unified(partial, child, []) if len(clashes) <= _MOST_CLASHES else None, _cost(
            clashes
        )


def _cost(clashes: Sequence[Clash]) -> float:
    return sum(_COST_OF_A_GAP if SLASH in clash.path else 1 for clash in clashes)


def clashes_in(sentence: Sentence, unifier: Unifier, max_memory: int | None) -> str:
    """The rules that fail in the parse with the fewest clashes, each with its phrases and their values."""
    rule_set = _Lenient(sentence, unifier)
    try:
        best = run(rule_set, BestFirst().queue(rule_set), min(max_memory or 200, 200)).best()
    except LimitError as error:
        if isinstance(error, ParseTimeout):
            raise
        best = None
    failed = [step for step in best.steps() if isinstance(step.edge.rule, _Failed)] if best else []
    failed.sort(key=lambda step: (step.item.end, -step.item.start))
    notes = [_explained(step, sentence, unifier) for step in failed[:_MOST_REPORTED]]
    return (
        "; and ".join(notes)
        or "the rules allow its words in this order, but their features clash in several places"
    )


def _explained(step: Derivation, sentence: Sentence, unifier: Unifier) -> str:
    def phrase(item: Constituent) -> str:
        return f"[{item.symbol.name} {abridged(sentence.words[item.start : item.end]) or 'ε'}]"

    *earlier, last = children = _children(step)
    if not isinstance(failed := step.edge.rule, _Failed) or failed.before is None:
        clashes = unifier.clashes_with_start(last.symbol)
        return f"{phrase(last)} has {_found(clashes)}, but the start category needs {_wanted(clashes)}"
    sides = failed.before.rule
    rule = f"the rule {sides.written.abridged} ({sentence.grammar.source}:{sides.written.line})"

    def clashes_of(*places: int) -> list[Clash]:
        """What clashes in the last of some children, once the rule has taken only these."""
        bindings, clashes = dict(sides.written.shared), list[Clash]()
        for at in places:
            if isinstance(child := children[at].symbol, Category):
                structure, shared = child.renamed(at)
                bindings.update(shared)
                unify(sides.rhs[at], structure, bindings, clashes := [])
        return clashes

    if clashes := clashes_of(len(earlier)):
        return f"{rule} needs {_wanted(clashes)}, but {phrase(last)} has {_found(clashes)}"
    for at, other in enumerate(earlier):
        if (clashes := clashes_of(at, len(earlier))) and (mirrored := clashes_of(len(earlier), at)):
            one, two = _found(mirrored), _found(clashes)
            return f"{rule} cannot join {phrase(other)}, which has {one}, and {phrase(last)}, which has {two}"
    clashes = clashes_of(*range(len(children)))
    before = " ".join(phrase(other) for other in earlier if not isinstance(other.symbol, Word))
    return f"{rule} needs {_wanted(clashes)} after {before}, but {phrase(last)} has {_found(clashes)}"


def _children(step: Derivation) -> list[Constituent]:
    """The children that a rule has taken, up to and with one step."""
    children = [step.children[-1].item]
    while len(step.children) == 2:
        step = step.children[0]
        children.append(step.children[-1].item)
    return children[::-1]


def _wanted(clashes: Sequence[Clash]) -> str:
    """What a rule asks for, as in `AGR.NUM=sg and +WH`."""
    return " and ".join(_value(clash.path, clash.first) for clash in clashes)


def _found(clashes: Sequence[Clash]) -> str:
    return " and ".join(_value(clash.path, clash.second) for clash in clashes)


def _value(path: Sequence[str], value: Value) -> str:
    if path[-1] == SLASH:
        return "no gap" if value is False else "a gap"
    if path[-2:] == (SLASH, NAME):
        return f"a gap of {value}"
    name = ".".join("gap" if feature == SLASH else feature for feature in path)
    if isinstance(value, bool):
        return "-+"[value] + name
    return (
        f"{name}={text}"
        if len(text := text_of(value)) <= _LONGEST_VALUE
        else f"{name}={text[:_LONGEST_VALUE]}…"
    )
