"""Comparing pruning settings on one set of sentences."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from attrs import evolve, field, frozen

from deduce import limits
from deduce.errors import DeduceError, LimitError, WorkerDied, collecting_caveats, warn
from deduce.experiments.corpus import mapper
from deduce.models.model import Model, plain_rules, refined, spliced_labels
from deduce.parser import Parser, Text
from deduce.pruning.beam import Beam
from deduce.pruning.coarse_to_fine import DEFAULT_LEVELS, CoarseToFine, Level
from deduce.pruning.explain import name_of
from deduce.semirings import INSIDE
from deduce.trees.cleaning import splice, spoken_words, with_root
from deduce.trees.scoring import evaluate
from deduce.trees.tree import Tree

Setting = Sequence[Any]
"""Pruners that work together."""


@frozen
class Row:
    setting: str
    seconds: float
    speedup: float
    items: int
    hyperedges: int
    search_errors: int
    """Sentences whose best parse was lost."""
    failures: int
    """Sentences left with no parse."""
    probability_kept: float | None
    """The mean share of a sentence's total weight; None if no sentence has a finite one."""
    f1: float | None
    sentences: int

    @property
    def accuracy(self) -> float:
        """F1 if there are gold trees, and else the percentage of sentences that keep their best parse."""
        return self.f1 if self.f1 is not None else 100 * (1 - self.search_errors / self.sentences)


def pareto_front(rows: Sequence[Row]) -> list[bool]:
    """For each row, whether no other is at least as fast and as accurate, and better in one."""
    points = [(-row.seconds, row.accuracy) for row in rows]
    return [not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points) for p in points]


def grid(*axes: Sequence[Any]) -> list[Setting]:
    """Every combination of one pruner from each axis that has any. Beams merge into one, which is faster."""
    settings: list[Setting] = []
    for combination in itertools.product(*filter(None, axes)):
        beams = [pruner for pruner in combination if isinstance(pruner, Beam)]
        if (
            len(beams) == 2
            and beams[0].threshold is beams[1].size is None
            and beams[0].merit == beams[1].merit
        ):
            combination = (
                evolve(beams[0], threshold=beams[1].threshold),
                *(p for p in combination if p not in beams),
            )
        settings += [combination] * bool(combination)
    return settings


def default_grid(
    model: Model,
    merit: str = "context",
    levels: Sequence[Level] = DEFAULT_LEVELS[:1],
    score: str = "posterior",
) -> list[Setting]:
    if refined(model):
        return [
            [CoarseToFine(threshold, levels, score)] for threshold in (1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6)
        ]
    grammar = plain_rules(model, "pruning")
    beams: list[tuple[int | None, float | None]] = [(size, None) for size in (5, 7, 10, 15, 20, 40)]
    beams += [(None, threshold) for threshold in (1e-2, 1e-3, 1e-4, 1e-5)]
    beams += [(12, 1e-4), (30, 1e-5)]
    settings: list[Setting] = [[Beam(size, threshold, merit)] for size, threshold in beams]
    gates = [CoarseToFine(threshold, levels, score) for threshold in (1e-2, 1e-3, 1e-4)]
    try:
        gates[0].check(grammar)
    except DeduceError as error:
        warn(f"coarse-to-fine is left out: {error}")
        return settings
    return [*settings, *([gate] for gate in gates)]


class _Measure(NamedTuple):
    seconds: float = 0.0
    tree: Tree | None = None
    best: float = -math.inf
    total: float = -math.inf
    items: int = 0
    hyperedges: int = 0


@frozen(eq=False)
class _Trial:
    parsers: Sequence[Parser]
    timeout: float | None
    _warm: set[tuple[int, str]] = field(factory=set)

    def __call__(self, task: tuple[int, Sequence[str]]) -> _Measure | LimitError:
        setting, words = task
        parser = self.parsers[setting]
        try:
            limits.LENGTH.check(len(words), f"a sentence of {len(words):,} words", parser.max_length)
            # Code is loaded, and each word's rules are made, at first use. That is not parsing.
            if new := [word for word in words if (setting, word) not in self._warm]:
                self._warm.update((setting, word) for word in new)
                with collecting_caveats():  # these are no sentences, so nothing need be said of them
                    for start in range(0, len(new), 4):
                        parser.parse(new[start : start + 4]).best()
            with limits.time_limit(self.timeout):
                began = time.perf_counter()
                forest = parser.parse(words)
                best = forest.best()
                seconds = time.perf_counter() - began
        except LimitError as error:
            return error
        total = forest.value(INSIDE) if best and parser.agenda.exhaustive else -math.inf
        return _Measure(
            seconds,
            best.tree if best else None,
            best.logprob if best else -math.inf,
            total,
            *forest.stats[1:],
        )


def sweep(
    parser: Parser,
    sentences: Iterable[Text | Tree],
    settings: Iterable[Setting] | None = None,
    *,
    timeout: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_sentence: Callable[[], None] = lambda: None,
) -> Iterator[Row]:
    """A row for the exhaustive search, and then one for each setting. Gold trees as sentences give F1 too.

    Sentences that the exhaustive search cannot finish within the limits are left out, with a warning.
    """
    inputs = list(sentences)
    words = [
        spoken_words(sentence) if isinstance(sentence, Tree) else parser.split(sentence)
        for sentence in inputs
    ]
    chosen = [[CoarseToFine(0)], *(default_grid(parser.model) if settings is None else settings)]
    engine = parser.engine_for(words * len(chosen))
    parsers = [evolve(parser, pruning=list(setting), engine=engine) for setting in chosen]
    exact: list[_Measure] = []
    with mapper(_Trial(parsers, timeout), jobs, scheduler) as run:
        for number, pruned in enumerate(parsers):
            results = []
            for result in run([(number, sentence) for sentence in words]):
                results.append(result)
                on_sentence()
            errors = [result for result in results if isinstance(result, LimitError | WorkerDied)]
            name = ", ".join(map(name_of, pruned.pruners)) or "exhaustive"
            if errors:
                fate = "count as failures" if number else "are left out"
                warn(f"{name}: {len(errors):,} sentences {fate}; the first: {errors[0]}")
            if not number:
                usable = [isinstance(result, _Measure) for result in results]
                kept, labels = itertools.compress(inputs, usable), spliced_labels(parser.model)
                gold = [splice(with_root(tree), labels) for tree in kept if isinstance(tree, Tree)]
                words = list(itertools.compress(words, usable))
                results = list(itertools.compress(results, usable))
            measures = [
                result if isinstance(result, _Measure) else _Measure(timeout or 0.0) for result in results
            ]
            exact = exact or measures
            if not exact:
                raise DeduceError("there are no sentences to sweep over")
            yield _row(name, measures, exact, gold, by_tree=bool(refined(parser.model)))


def _row(name: str, measures: list[_Measure], exact: list[_Measure], gold: list[Tree], by_tree: bool) -> Row:
    """`by_tree` is for a model whose weights shift with what is pruned."""
    seconds = sum(measure.seconds for measure in measures)
    shares = [
        min(1.0, math.exp(m.total - e.total)) for m, e in zip(measures, exact) if math.isfinite(e.total)
    ]
    return Row(
        name,
        seconds,
        sum(measure.seconds for measure in exact) / seconds if seconds else 1.0,
        sum(measure.items for measure in measures),
        sum(measure.hyperedges for measure in measures),
        sum(m.tree != e.tree if by_tree else m.best < e.best - 1e-7 for m, e in zip(measures, exact)),
        sum(measure.tree is None for measure in measures),
        sum(shares) / len(shares) if shares else None,
        evaluate(gold, [measure.tree for measure in measures]).total.f1
        if len(gold) == len(measures)
        else None,
        len(measures),
    )
