"""The front door: grammar + rule set + agenda + pruners -> forest."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve, field, frozen

from deduce import limits
from deduce.engine.agendas import Agenda, Exhaustive, Filtered
from deduce.engine.chart import Chart
from deduce.engine.loop import run
from deduce.engine.ruleset import RuleSet
from deduce.errors import DeduceError, LimitError
from deduce.forest import diagnosis
from deduce.forest.cells import ChartTable, TraceStep, chart_entries, trace
from deduce.forest.forest import Forest, Stats
from deduce.forest.parses import Display
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence, split_words
from deduce.hypergraph.edges import Item
from deduce.hypergraph.graph import Hypergraph, Stored
from deduce.pruning import search
from deduce.pruning.explain import Loss, first_loss
from deduce.rules.base import Constituent
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, requiring, span_of
from deduce.rules.earley import Earley
from deduce.rules.forecast import Forecast, check_memory
from deduce.rules.left_corner import LeftCorner
from deduce.semirings import VITERBI, Semiring
from deduce.trees.cleaning import clean, with_root
from deduce.trees.tree import Tree

RULE_SETS = {"cky": CKY, "earley": Earley, "left-corner": LeftCorner}
ENGINES = ("auto", "agenda", "compiled")
_RETRIES = 3
_UNCONSTRAINED = Constraints()

Text = str | Sequence[str]
"""A sentence to be split into words, or its words."""


def _pruners(pruning: Any) -> tuple[Any, ...]:
    return () if pruning is None else tuple(pruning) if isinstance(pruning, (list, tuple)) else (pruning,)


@frozen
class Parser:
    """`pruning` is a pruner or a list of them. With `retry`, a search that loses every parse is widened."""

    grammar: Grammar
    rules: Callable[[Sentence], RuleSet] = field(default=CKY, kw_only=True)
    agenda: Agenda = field(default=Exhaustive(), kw_only=True)
    pruning: search.Pruning = field(default=None, converter=_pruners, kw_only=True)
    retry: bool = field(default=False, kw_only=True)
    engine: str = field(default="auto", kw_only=True)
    tokenize: bool | None = field(default=None, kw_only=True)
    lowercase: bool = field(default=False, kw_only=True)
    strip_punctuation: bool = field(default=False, kw_only=True)
    max_length: int | None = field(default=None, kw_only=True)
    max_memory: int | None = field(default=None, kw_only=True)
    _forecast: Forecast = field(factory=Forecast, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise DeduceError(f"the engine must be one of {', '.join(ENGINES)}, not {self.engine!r}")
        if self.engine == "compiled" and not self._can_compile:
            raise DeduceError(
                "the compiled engine runs only CKY with the exhaustive agenda; use the agenda engine"
            )
        search.check(self.grammar, self.pruning)

    @property
    def _can_compile(self) -> bool:
        return self.rules is CKY and self.agenda == Exhaustive()

    def split(self, text: Text) -> list[str]:
        """The words of a sentence. A list of words is taken as already tokenised."""
        if (
            isinstance(text, str)
            and len(text) > 100_000
            and len(words := text.split()) > limits.LENGTH.value(self.max_length)
        ):
            return words  # it will be refused, so do not spend time on it
        if isinstance(text, str):
            return split_words(self.grammar, text, self.tokenize, self.lowercase, self.strip_punctuation)
        return list(text)

    def engine_for(self, sentences: Iterable[Text]) -> str:
        """The engine for these sentences, which are about to be parsed."""
        if self.engine != "auto" or not self._can_compile:
            return "compiled" if self.engine == "compiled" else "agenda"
        pays = self._forecast.pays_to_compile(self.grammar, map(self.split, sentences))
        return "compiled" if pays else "agenda"

    def parse(
        self,
        text: Text,
        *,
        require: Iterable[Any] = (),
        forbid: Iterable[Any] = (),
        tags: Mapping[int, str] | Sequence[str | None] = (),
    ) -> Forest:
        """Spans are `(start, end)` or `(start, end, label)`; `tags` go by position, counted from 0."""
        constraints = Constraints(require, forbid, tags) if require or forbid or tags else _UNCONSTRAINED
        sentence = self._sentence(text, constraints)
        compiled = not sentence.unknown() and self._is_compiled(sentence)

        def failure() -> tuple[str, str]:
            whole = self._can_compile and not (compiled or pruning or constraints)
            return self._failure(sentence, constraints, compiled, pruning, graph if whole else None)

        for pruning in self._attempts():
            graph, stats = self._search(sentence, constraints, compiled, pruning)
            if not (self.retry and pruning) or graph.proved():
                break
        display = Display(sentence.words, self.grammar)
        return Forest(graph, display, stats, failure, self.agenda.exhaustive, bool(pruning))

    def chart(
        self,
        text: Text,
        semiring: Semiring[Any] = VITERBI,
        *,
        back_pointers: bool = False,
        **constraints: Any,
    ) -> ChartTable:
        """Every item over every span, also those that lead nowhere. Items lost to pruning are marked."""
        if not self.agenda.exhaustive and semiring is not VITERBI:
            raise DeduceError("this semiring needs the whole chart; use the exhaustive agenda")
        limiting = Constraints(**constraints)
        sentence = self._sentence(text, limiting)
        compiled = self._is_compiled(sentence)
        kept = self._items(sentence, limiting, compiled, self.pruning, whole=True)[0]
        entries = list(chart_entries(kept, semiring, back_pointers))
        if self.pruning:
            full = self._items(sentence, limiting, compiled, (), whole=True)[0]
            entries += chart_entries(full, semiring, back_pointers, skip=set(kept.items()), pruned=True)
        return ChartTable(
            sentence.words,
            semiring,
            sorted(entries, key=lambda e: (e.end - e.start, e.start, e.internal, e.symbol)),
        )

    def trace(self, text: Text, **constraints: Any) -> Iterator[TraceStep]:
        """The agenda engine's deduction, item by item."""
        limiting = Constraints(**constraints)
        chart = self._items(self._sentence(text, limiting), limiting, False, self.pruning)[0]
        assert isinstance(chart, Chart)
        return trace(chart)

    def explain(self, text: Text | Tree, **constraints: Any) -> Loss | None:
        """The first item that pruning lost of the exact best parse, or of a given tree; None if it lost none."""
        limiting = Constraints(**constraints)
        gold = _tree_constraints(text, self.grammar) if isinstance(text, Tree) else None
        words = clean(text).words() if isinstance(text, Tree) else text
        sentence = self._sentence(words, limiting)
        compiled = self._is_compiled(sentence)
        exact = evolve(self, rules=CKY, agenda=Exhaustive())
        target = exact._search(
            self._sentence(words, gold) if gold else sentence, gold or limiting, compiled, ()
        )[0].best()
        if target is None:
            raise DeduceError(
                "the grammar cannot build the gold tree" if gold else "there is no parse even without pruning"
            )
        return first_loss(search.Search(sentence, self.pruning, limiting, compiled, self.max_memory), target)

    def _is_compiled(self, sentence: Sentence) -> bool:
        with limits.off_the_clock():
            compiled = self.engine_for([sentence.words]) == "compiled"
            if compiled:
                importlib.import_module("deduce.compiled.search")
        return compiled

    def _sentence(self, text: Text, constraints: Constraints) -> Sentence:
        words = self.split(text)
        limits.LENGTH.check(len(words), f"a sentence of {len(words):,} words", self.max_length)
        constraints.check(self.grammar, len(words))
        return Sentence.look_up(self.grammar, words, constraints.tags)

    def _attempts(self) -> Iterator[search.Pruning]:
        pruning = self.pruning
        for _ in range(_RETRIES):
            yield pruning
            pruning = [pruner.wider() for pruner in pruning if hasattr(pruner, "wider")]
        yield ()

    def _search(
        self, sentence: Sentence, constraints: Constraints, compiled: bool, pruning: search.Pruning
    ) -> tuple[Hypergraph, Callable[[], Stats]]:
        if sentence.unknown():
            return Stored(None, {}), lambda: Stats(0, 0, 0)
        if constraints.require and not self.agenda.exhaustive:
            raise DeduceError("a required span needs the whole chart; use the exhaustive agenda")
        graph: Any
        graph, stats = self._items(sentence, constraints, compiled, pruning)
        if constraints.require and compiled:
            from deduce.compiled.graph import WithRequiredSpans

            graph = WithRequiredSpans(graph, constraints)
        elif constraints.require:
            graph = Stored.trimmed(graph.goal, requiring(graph.edges, constraints.needs(), self.grammar))
        return graph, stats

    def _items(
        self,
        sentence: Sentence,
        constraints: Constraints,
        compiled: bool,
        pruning: search.Pruning,
        whole: bool = False,
    ) -> tuple[Hypergraph, Callable[[], Stats]]:
        """The chart of the items that the constraints admit and the pruners keep."""
        survivors = None
        if pruning:
            pruned = search.Search(sentence, pruning, constraints, compiled, self.max_memory)
            kept = pruned.run()
            if self._can_compile:
                return kept, lambda: _stats(kept, pruned.built)
            survivors = set(kept.items())  # pruning is decided bottom-up; other searches run within it
        elif compiled:
            from deduce.compiled.graph import CompiledChart, constraint_mask
            from deduce.compiled.passes import Passes

            filled = CompiledChart(
                Passes(sentence, self.max_memory, constraint_mask(sentence, constraints), whole=whole)
            )
            return filled, lambda: _stats(filled)

        def admits(item: Item) -> bool:
            if survivors is not None and isinstance(item, Constituent) and item not in survivors:
                return False
            span = span_of(item)
            return not span or constraints.admits(self.grammar.label(getattr(item, "symbol", None)), *span)

        if self.agenda.exhaustive and not (constraints or pruning):
            check_memory(self.rules, sentence, self.max_memory)
        rule_set = self.rules(sentence)
        queue = self.agenda.queue(rule_set)
        chart = run(rule_set, Filtered(queue, admits) if constraints or pruning else queue, self.max_memory)
        return chart, lambda: _stats(chart)

    def _failure(
        self,
        sentence: Sentence,
        constraints: Constraints,
        compiled: bool,
        pruning: search.Pruning,
        chart: Hypergraph | None,
    ) -> tuple[str, str]:
        """The status and message. `chart` is the whole bottom-up chart, if there is one already."""
        if sentence.unknown():
            return "unknown-word", diagnosis.unknown_words(sentence)
        plain = self if self._can_compile else evolve(self, rules=CKY, agenda=Exhaustive())
        try:
            lost = bool(pruning) and plain._search(sentence, constraints, compiled, ())[0].proved()
        except LimitError:
            lost = True  # too large to tell, and "no parse" must never be a guess
        if lost:
            return "pruned", "pruning lost every parse; widen it, or use --retry"
        sentence = Sentence.look_up(self.grammar, sentence.words) if constraints else sentence
        chart = chart or plain._items(sentence, _UNCONSTRAINED, compiled, (), whole=True)[0]
        items = list(chart.named_items())
        if constraints and (sentence.unknown() or chart.goal in items):
            return "no-parse", "no parse meets the constraints"
        if chart.goal in items:
            return "no-parse", "the rule set did not prove its goal, though the grammar has a parse"
        return "no-parse", diagnosis.no_parse(sentence, items)


def _stats(chart: Any, built: int = 0) -> Stats:
    if isinstance(chart, Chart):
        return Stats(len(chart.pushed), len(chart.popped), chart.hyperedges)
    items, hyperedges = chart.work()
    return Stats(max(built, items), items, hyperedges)


def _tree_constraints(tree: Tree, grammar: Grammar) -> Constraints:
    """Constraints that leave only this tree: its brackets and tags, and no other label anywhere."""
    root = with_root(clean(tree))
    labels = set(filter(None, map(grammar.label, grammar.nonterminals)))
    spans = {(start, end, node.label) for node, start, end in root.spans() if node is not root}
    if missing := sorted({label for _, _, label in spans} - labels):
        raise DeduceError(f"the grammar cannot build the gold tree: it lacks the label {missing[0]}")
    length = len(root.words())
    allowed = spans | {(0, length, grammar.label(grammar.start))}
    return Constraints(sorted(spans), only=allowed)


def prove(rule_set: RuleSet, agenda: Agenda | None = None) -> Forest:
    """Run any deduction system, with or without a grammar behind it."""
    agenda = agenda or Exhaustive()
    chart = run(rule_set, agenda.queue(rule_set))
    display = Display(getattr(rule_set, "words", ()))
    return Forest(chart, display, lambda: _stats(chart), exhaustive=agenda.exhaustive)
