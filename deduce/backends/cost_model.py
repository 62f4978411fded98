"""Estimates of the agenda backend's work, from a few words: to choose a backend, and to refuse in time."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from attrs import define, frozen

from deduce import limits
from deduce.backends.jit.first_use import was_compiled
from deduce.core.agendas import Exhaustive, Queue
from deduce.core.edges import Hyperedge
from deduce.core.items import Item
from deduce.core.loop import BYTES_PER_HYPEREDGE, run
from deduce.core.ruleset import RuleSet
from deduce.errors import LimitError
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.rules.cky import CKY
from deduce.text.tokenizer import unit_of

_TRAINED_DENSITY = 0.01  # of a treebank grammar's rules, the share that applies at each place
_PLACES_BEFORE_COMPILING = 250  # nine or ten words, which take about a third as long as compiling
_LONG, _ENOUGH_HYPEREDGES, _MARGIN = 64, 8000, 3
_PILOT_WORDS, _PILOT_ITEMS, _PILOTS = 6, 1000, 8
_PILOT_SHARE, _PILOT_SECONDS = 4, 0.5  # a program's pilot is all wasted, and its steps are slow ones


def _places(length: int) -> float:
    """Spans and their splits, at each of which some rules meet their children."""
    return length**3 / 6 + length**2


@frozen
class _Truncated:
    queue: Queue

    def push(self, item: Item, edge: Hyperedge) -> None:
        self.queue.push(item, edge)

    def __iter__(self) -> Iterator[Item]:
        return islice(self.queue, _PILOT_ITEMS)


class CostModel:
    """Grammars of one size differ a hundredfold in their work, so it parses a few words to find out."""

    def __init__(self) -> None:
        self._places = 0.0
        self._pilots: list[tuple[float, float]] = []
        self._hyperedges = 0.0

    def hyperedges(self, grammar: Grammar, sentences: Iterable[Sequence[str]], enough: float) -> float:
        """The work of all the sentences that it has been asked about, so that a stream changes backend once.

        It takes care only to tell whether that is more than `enough`.
        """
        if self._hyperedges < 2 * enough:
            self._hyperedges = max(self._hyperedges, self._estimate(grammar, sentences, enough))
        return self._hyperedges

    def of_coarse_pass(self, sentences: Iterable[Sequence[str]], enough: float) -> float:
        """The work of a model's coarse pass. It counts as infinite, since loading numba costs little beside the rest.

        Compiling does not, so until that has been done, the first few words are left to the agenda.
        """
        if was_compiled("outside_step"):
            return math.inf
        self._places += sum(_places(len(words)) for words in sentences)
        return enough * self._places / _PLACES_BEFORE_COMPILING

    def _estimate(self, grammar: Grammar, sentences: Iterable[Sequence[str]], enough: float) -> float:
        coming = list(sentences)
        self._places += sum(_places(len(words)) for words in coming)
        productions = len(grammar.binarized.productions)
        # A pilot would have to make all of a trained grammar's rules, or match patterns with no limit on time.
        if grammar.lexicon.open or grammar.patterns:
            return productions * (1 + self._places * _TRAINED_DENSITY)
        if (most := self._places * productions) < enough:
            return most
        for words in sorted(coming, key=len, reverse=True)[: _PILOTS - len(self._pilots)]:
            rule_set = CKY(Sentence.look_up(grammar, words[:_PILOT_WORDS]))
            chart = run(rule_set, _Truncated(Exhaustive().queue(rule_set)))
            unfinished = len(chart.pushed) / max(len(chart.popped), 1)
            self._pilots.append((chart.hyperedges * unfinished**2, _places(len(rule_set.sentence))))
            if unfinished > 1:
                break
        hyperedges, places = map(sum, zip((0.0, 1e-9), *self._pilots))
        return hyperedges / places * self._places


class _Enough(Exception):
    """A pilot has done so much work that the whole is better left to a kernel."""


@define
class _Counted:
    queue: Queue
    left: float

    def push(self, item: Item, edge: Hyperedge) -> None:
        self.left -= 1
        if self.left < 0:
            raise _Enough
        self.queue.push(item, edge)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.queue)


class _ProgramCosts:
    """The work of all the programs that this process has run, since it loads the kernels only once.

    Nothing about a program tells its work in advance, or even that it ends. So it is tried on the agenda for a while.
    """

    def __init__(self) -> None:
        self._hyperedges = 0.0

    def hyperedges(self, rule_sets: Iterable[RuleSet], enough: float) -> float:
        for rule_set in rule_sets if self._hyperedges < math.inf else ():
            queue = _Counted(Exhaustive().queue(rule_set), enough / _PILOT_SHARE - self._hyperedges)
            try:
                with limits.time_limit(_PILOT_SECONDS):
                    self._hyperedges += run(rule_set, queue).hyperedges
            except (_Enough, LimitError):
                self._hyperedges = math.inf
                break
        return self._hyperedges


PROGRAM_COSTS = _ProgramCosts()


def check_memory(rules: Callable[[Sentence], RuleSet], sentence: Sentence, max_memory: int | None) -> None:
    """Refuse a long sentence at once if its beginning, middle and end all point far past the limit."""

    def megabytes_from(anchor: float) -> float:
        length, smaller, larger = 1, 0, 0
        while larger < _ENOUGH_HYPEREDGES and 8 * length <= len(sentence) or not smaller:
            length *= 2
            part = slice(first := int(anchor * (len(sentence) - length)), first + length)
            rule_set = rules(Sentence(sentence.grammar, sentence.words[part], sentence.entries[part]))
            smaller, larger = larger, run(rule_set, Exhaustive().queue(rule_set), max_memory).hyperedges + 1
        exponent = min(math.log2(larger / smaller), 3)
        return float(larger * (len(sentence) / length) ** exponent * BYTES_PER_HYPEREDGE / limits.MEGABYTE)

    least = math.inf if len(sentence) >= _LONG and not sentence.is_lattice else 0.0
    for anchor in (0, 0.5, 1):
        if least > _MARGIN * limits.MEMORY.value(max_memory):
            least = min(least, megabytes_from(anchor))
    if least > _MARGIN * limits.MEMORY.value(max_memory):
        limits.MEMORY.check(
            least,
            f"a chart of about {least:,.0f} MB for {len(sentence):,} {unit_of(sentence.words)}s",
            max_memory,
        )
