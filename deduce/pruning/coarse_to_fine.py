"""Coarse-to-fine: parse with smaller grammars first, and build only what they found likely."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import evolve, frozen

from deduce.engine.agendas import Exhaustive, Filtered
from deduce.engine.loop import run
from deduce.errors import DeduceError
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.pruning.projection import counterparts, project, strip_annotations, strip_history
from deduce.rules.base import Constituent
from deduce.rules.cky import CKY
from deduce.semirings import INSIDE, VITERBI

SCORES = {"posterior": INSIDE, "max-marginal": VITERBI}


@frozen(eq=False)
class Level:
    """A coarse grammar. `symbols` maps the fine symbols to its own; by default annotations are stripped.

    Without `grammar`, it is the projection of the fine grammar.
    """

    symbols: Mapping[str, str] | Callable[[str], str] = strip_annotations
    grammar: Grammar | None = None

    def coarser(self, symbol: str) -> str:
        return self.symbols(symbol) if callable(self.symbols) else self.symbols.get(symbol, symbol)

    def __call__(self, fine: Grammar) -> Grammar:
        if self.grammar:
            return self.grammar
        if len({self.coarser(symbol) for symbol in fine.nonterminals}) == len(fine.nonterminals):
            raise DeduceError(
                f"{fine.source}: there is nothing to project: no two symbols share a coarse symbol, as NP^S and"
                " NP^VP would; give a symbol map (--coarse-map) or a coarse grammar (--coarse-grammar)"
            )
        return project(fine, self.coarser)


DEFAULT_LEVELS = (Level(), Level(strip_history))


@frozen
class CoarseToFine:
    """Keep the items whose coarse posterior or max-marginal passes `threshold`. `levels` run coarsest first."""

    threshold: float
    levels: Sequence[Level] = DEFAULT_LEVELS[:1]
    score: str = "posterior"

    def __attrs_post_init__(self) -> None:
        if not 0 < self.threshold < 1:
            raise DeduceError(
                f"the coarse-to-fine threshold must be above 0 and below 1, not {self.threshold:g}"
            )
        if self.score not in SCORES:
            raise DeduceError(f"the coarse score must be one of {', '.join(SCORES)}, not {self.score!r}")

    def check(self, fine: Grammar) -> None:
        """Build the coarse grammars, or say why there are none."""
        fine.derived(_Links(tuple(self.levels)))

    def gate(self, sentence: Sentence, compiled: bool, max_memory: int | None) -> "Gate | None":
        """The verdict of the last level. None if some level has no parse, and so knows nothing."""
        gate = None
        for link in sentence.grammar.derived(_Links(tuple(self.levels))):
            coarse = Sentence.look_up(link.coarse, sentence.words)
            chart = (
                _compiled_chart(coarse, gate, max_memory)
                if compiled
                else _agenda_chart(coarse, gate, max_memory)
            )
            if not math.isfinite(chart.total(SCORES[self.score])):
                return None
            gate = Gate(link, chart, SCORES[self.score], math.log(self.threshold))
        return gate

    def wider(self) -> "CoarseToFine":
        return evolve(self, threshold=max(self.threshold / 100, 1e-300))

    def __str__(self) -> str:
        extras = [self.score] * (self.score != "posterior") + [f"{len(self.levels)} levels"] * (
            len(self.levels) > 1
        )
        return ", ".join([f"coarse-to-fine {self.threshold:g}", *extras])


class _Link:
    """A coarse grammar, and the coarse symbol of each symbol of the next finer one."""

    def __init__(self, coarse: Grammar, finer: Grammar, coarser: Callable[[str], str]) -> None:
        self.coarse, self.finer = coarse, finer
        self.symbols = counterparts(finer, coarse, coarser)

    @cached_property
    def groups(self) -> Any:
        import numpy as np

        numbers = self.coarse.binarized.numbers
        images = map(self.symbols.get, self.finer.binarized.symbols)
        return np.array([-1 if image is None else numbers[image] for image in images], np.int32)


@frozen
class _Links:
    levels: tuple[Level, ...]

    def __call__(self, fine: Grammar) -> list[_Link]:
        links = []
        for coarse, finer in zip(self.levels, self.levels[1:]):
            images: dict[str, str] = {}
            for symbol in fine.nonterminals:
                if images.setdefault(finer.coarser(symbol), coarse.coarser(symbol)) != coarse.coarser(symbol):
                    raise DeduceError(
                        f"the levels are not nested, coarsest first: {finer.coarser(symbol)} is split again"
                    )
            links.append(_Link(fine.derived(coarse), fine.derived(finer), Level(images).coarser))
        return [*links, _Link(fine.derived(self.levels[-1]), fine, self.levels[-1].coarser)]


class Gate:
    """Which items of a finer grammar one coarse chart allows."""

    def __init__(self, link: _Link, chart: Any, semiring: Any, cutoff: float) -> None:
        self._link, self._chart, self._semiring, self.cutoff = link, chart, semiring, cutoff

    @cached_property
    def _marginals(self) -> dict[Constituent, float]:
        return dict(self._chart.marginals(self._semiring))

    def marginal(self, symbol: ChartSymbol, start: int, end: int) -> float:
        image = self._link.symbols.get(symbol)
        return (
            0.0
            if image is None or start == end
            else self._marginals.get(Constituent(image, start, end), -math.inf)
        )

    def admits(self, item: Constituent) -> bool:
        return self.marginal(*item) > self.cutoff

    @cached_property
    def _table(self) -> Any:
        return self._chart.marginal_table(self._semiring)

    def mask(self) -> Any:
        total = len(self._link.symbols) == len(self._link.groups)
        return self._table.mask(self._link.groups, self.cutoff)._replace(total=total)


def _agenda_chart(sentence: Sentence, gate: Gate | None, max_memory: int | None) -> Any:
    rule_set = CKY(sentence)
    queue = Exhaustive().queue(rule_set)
    return run(rule_set, Filtered(queue, gate.admits) if gate else queue, max_memory)


def _compiled_chart(sentence: Sentence, gate: Gate | None, max_memory: int | None) -> Any:
    from deduce.compiled.graph import CompiledChart
    from deduce.compiled.passes import Passes
    from deduce.compiled.table import NO_MASK

    return CompiledChart(Passes(sentence, max_memory, gate.mask() if gate else NO_MASK), keeps_alive=gate)
