"""`reweight`: checking its settings, reading the data, and reporting on each iteration of a method."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from attrs import define, evolve, field, frozen

from deduce.errors import DeduceError, LimitError, WorkerDied, warn
from deduce.experiments.parallel import mapper
from deduce.grammar.arrays import Array
from deduce.grammar.grammar import Grammar
from deduce.learning.reweighting import methods, objectives
from deduce.learning.reweighting.counting import Statistics, Worker, count
from deduce.learning.reweighting.examples import Datum, Example, ExampleFile, example_of
from deduce.learning.reweighting.rule_index import RuleIndex
from deduce.parser import Parser
from deduce.text.lattice import Lattice

ITERATIONS = 5


@frozen
class Method:
    update: Callable[..., Iterator[methods.State]]
    objective: objectives.Objective
    measure: str
    defaults: dict[str, float]


METHODS = {
    "em": Method(methods.em, objectives.likelihood, "log likelihood", {"prior": 0.0, "random_start": False}),
    "crf": Method(
        methods.crf,
        objectives.conditional_likelihood,
        "conditional log likelihood",
        {"regularization": 0.3, "rate": 0.5},
    ),
    "perceptron": Method(methods.perceptron, objectives.mistake, "mistakes", {"rate": 3.0}),
}


@frozen
class Fit:
    """How well some weights do on some data."""

    value: float
    """The log likelihood, or the number of mistakes."""
    sentences: int
    skipped: int


@frozen
class Iteration:
    """The grammar after one iteration, and its fit. Number 0 is the start."""

    number: int
    objective: float
    """The training data's value, less any penalty of the prior or the regulariser."""
    training: Fit
    held_out: Fit | None
    grammar: Grammar = field(repr=False, eq=False)


def reweight(
    grammar: Grammar | Parser,
    data: Iterable[Datum],
    method: str = "em",
    iterations: int = ITERATIONS,
    *,
    held_out: Iterable[Datum] | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    on_iteration: Callable[[Iteration], None] = lambda iteration: None,
    on_sentence: Callable[[], None] = lambda: None,
    **settings: float,
) -> Grammar:
    """Give the same rules with weights that are learnt from sentences or trees.

    For `em`, a tree gives only its brackets, so a partly bracketed sentence is a `Tree` with any labels.
    `settings` are `prior` and `random_start` for `em`, `regularization` and `rate` for `crf`, and `rate` for
    `perceptron`. A `Parser` in place of the grammar brings its limits, its engine and its way to split text.
    `on_iteration` gets an object with `number`, `objective`, `training`, `held_out` and `grammar`.
    """
    parser = grammar if isinstance(grammar, Parser) else Parser(grammar)
    chosen, settings = _checked(parser, method, iterations, seed, settings)
    if isinstance(parser.model, Grammar) and parser.model.letter_grammar:
        unit = "letter by letter" if parser.by_letters else "word by word"
        warn(f"the result has the grammar's exceptions as they hold {unit}, so use it only in that way")
    with contextlib.ExitStack() as stack:

        def kept(examples: Iterable[Example]) -> ExampleFile:
            return stack.enter_context(contextlib.closing(ExampleFile(examples)))

        sets = [kept(_read(data, parser, method, "data"))]
        if held_out is not None:
            sets.append(kept(_read(held_out, parser, method, "held-out data")))
        index = RuleIndex(parser.grammar, _lexicon_words(parser, itertools.chain(*sets)))
        parser = evolve(parser, engine=_engine(parser, sets[0], iterations))
        if method != "em":
            with mapper(functools.partial(objectives.with_gold, index, parser), jobs, scheduler) as find:
                sets = [kept(_with_progress(find(examples), on_sentence)) for examples in sets]
        worker = Worker(objectives.WeightedParser(index, index.start, parser), chosen.objective)
        counting = functools.partial(count, stack.enter_context(mapper(worker, jobs, scheduler)), on_sentence)
        run = methods.Run(index, sets[0], counting, iterations, np.random.default_rng(seed))
        test = None if held_out is None else _HeldOut(counting, sets[1])
        history = parser.grammar.settings.get("reweighted", ())
        for number, state in enumerate(chosen.update(run, **settings)):
            if not number:
                _report(state.statistics, "sentences")
            record = {"method": method, "iterations": number, "seed": seed, "max_length": parser.max_length}
            learnt = index.grammar(state.logweights, reweighted=[*history, record | settings])
            objective = state.statistics.objective - state.penalty
            held_out_fit = test.fit(state.logweights) if test else None
            on_iteration(Iteration(number, objective, _fit(state.statistics), held_out_fit, learnt))
    if np.any(np.isneginf(state.logweights) > np.isneginf(index.start)):
        warn(
            "the rules that the data does not use now weigh 0, as does any parse with one; a prior keeps them"
        )
    return learnt


@define
class _HeldOut:
    count: methods.Count
    examples: ExampleFile
    first: Statistics | None = None
    has_lost: bool = False

    def fit(self, logweights: Array) -> Fit:
        """The held-out fit. A sentence that loses its parses is not left out, which would raise the likelihood."""
        statistics = self.count(logweights, self.examples, with_counts=False)
        if not self.first:
            _report(statistics, "held-out sentences")
            self.first = statistics
        if statistics.used >= self.first.used:
            return _fit(statistics)
        if not self.has_lost:
            warn(
                "some held-out sentences need rules that now weigh 0, so their likelihood is 0; give a prior"
            )
        self.has_lost = True
        return evolve(_fit(self.first), value=-math.inf)


def _checked(
    parser: Parser, method: str, iterations: int, seed: int, given: dict[str, float]
) -> tuple[Method, dict[str, float]]:
    if method not in METHODS:
        raise DeduceError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if not (isinstance(parser.model, Grammar) and parser.wrapped.searched_grammar):
        raise DeduceError(
            "only a written grammar without features, or a pcfg, has weights of plain rules to learn"
        )
    if parser.pruning or not parser.agenda.exhaustive:
        raise DeduceError(
            "learning weights needs the whole chart, so the parser must be exhaustive and unpruned"
        )
    if iterations < 0 or seed < 0:
        raise DeduceError("the iterations and the seed run from 0")
    for name, value in given.items():
        if name not in METHODS[method].defaults:
            owners = [other for other in METHODS if name in METHODS[other].defaults]
            theirs = f"; it is one of {' and '.join(owners)}" if owners else ""
            raise DeduceError(f"{name.replace('_', '-')} is no setting of {method}{theirs}")
        if not 0 <= value <= 1e9:
            raise DeduceError(f"the {name} must be a number from 0 to 1e9, not {value:g}")
    return METHODS[method], METHODS[method].defaults | given


def _read(data: Iterable[Datum], parser: Parser, method: str, name: str) -> Iterator[Example]:
    if isinstance(data, str):
        raise DeduceError(f"the {name} must be a list of sentences or trees, and not one string")
    number = 0
    for number, datum in enumerate(data, 1):
        example = example_of(number, datum, parser)
        if method != "em" and example.tree is None:
            raise DeduceError(f"{method} learns from gold trees, and the {name} has plain sentences; try em")
        yield example
    if not number:
        raise DeduceError(f"the {name} has no sentences")


def _engine(parser: Parser, examples: ExampleFile, iterations: int) -> str:
    """The engine for the whole run, judged by its first sentences."""
    sample = [example.words for example in itertools.islice(examples, 200)]
    repeats = math.ceil(examples.count / len(sample)) * 2 * (iterations + 1)
    return parser.engine_for(sample * min(repeats, 500))


def _with_progress(
    examples: Iterable[Example | WorkerDied], on_sentence: Callable[[], None]
) -> Iterator[Example]:
    for example in examples:
        if isinstance(example, WorkerDied):
            raise example
        on_sentence()
        yield example


def _lexicon_words(parser: Parser, examples: Iterable[Example]) -> Iterator[str]:
    for example in examples if parser.grammar.lexicon.open else ():
        words = example.words
        with contextlib.suppress(LimitError):  # it is counted when it is parsed
            words = parser.words_or_lattice(words)
        tokens = (
            [(arc.start, arc.word) for arc in words.arcs] if isinstance(words, Lattice) else enumerate(words)
        )
        for position, token in tokens:
            yield from parser.grammar.terminals_for(token, position)


def _fit(statistics: Statistics) -> Fit:
    return Fit(statistics.objective, statistics.used, statistics.skipped.total())


def _report(statistics: Statistics, which: str) -> None:
    total = statistics.used + statistics.skipped.total()
    reasons = "; ".join(
        f"{number:,} with {reason}, first at {statistics.first_skipped[reason]}"
        for reason, number in statistics.skipped.most_common()
    )
    if not statistics.used:
        raise DeduceError(f"none of the {which} can be used: {reasons}")
    if reasons:
        warn(f"{total - statistics.used:,} of the {total:,} {which} are left out: {reasons}")
