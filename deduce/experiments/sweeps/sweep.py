"""Running a sweep: each setting once over all the sentences, and then again by turns, for its time."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from attrs import evolve

from deduce import limits
from deduce.errors import DeduceError, LimitError, ParseTimeout, WorkerDied, how_many, warn
from deduce.experiments.inputs import Input, split_tags
from deduce.experiments.parallel import mapper
from deduce.experiments.setting import Setting, SettingLike
from deduce.experiments.sweeps.candidates import candidates, default_baseline, default_grid
from deduce.experiments.sweeps.measurement import Measurement, Measurer, Task
from deduce.experiments.sweeps.pareto import Tolerance
from deduce.experiments.sweeps.results import Case, Detail, Results, Row
from deduce.experiments.sweeps.timing import TimeLeft, duration_text
from deduce.parser import Parser, Text
from deduce.text.lattice import Lattice
from deduce.trees.cleaning import overt_words, splice, with_root
from deduce.trees.tree import Tree

REPEATS = 3
_SENTENCES_A_TURN = 20  # few enough for all settings to run under the same load
_PILOT_QUANTILES, _PILOT_SECONDS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.9), 3
_LONG_SECONDS, _FAR_SLOWER = 60, 10
Outcome = Measurement | LimitError | WorkerDied
Run = Callable[[Sequence[Task]], list[Outcome]]


class Sweep:
    """A sweep under way. Its rows can be read at any time, and hold what has been measured so far."""

    def __init__(
        self,
        parser: Parser,
        sentences: Iterable[Text | Tree],
        settings: Iterable[SettingLike] | None,
        shared: SettingLike = (),
        repeats: int = REPEATS,
        tolerance: float | str | None = None,
        timeout: float | None = None,
        *,
        baseline: SettingLike | None = None,
        tagged: bool = False,
    ) -> None:
        if not isinstance(parser, Parser):
            raise DeduceError(f"a sweep needs a Parser, not {parser!r}")
        if not isinstance(repeats, int) or repeats < 1:
            raise DeduceError(f"the repeats must be a whole number, 1 or more, not {repeats}")
        if isinstance(sentences, str | Tree | Lattice):
            sentences = [sentences]
        if isinstance(settings, str | Mapping):
            settings = [settings]
        self.repeats, self.tolerance, self.timeout = repeats, Tolerance.of(tolerance), timeout
        self.cases = [_case(parser, number, sentence, tagged) for number, sentence in enumerate(sentences, 1)]
        scored = {case.gold is not None for case in self.cases}
        if len(scored) > 1:
            warn("only some sentences are gold trees, so there is no F1")
        if scored == {True} and self.tolerance.is_percentage:
            raise DeduceError(f"with gold trees the tolerance is in points of F1, as in 0.2, not {tolerance}")
        shared = Setting.of(shared)
        chosen = default_grid(parser.model, shared) if settings is None else map(Setting.of, settings)
        first = default_baseline(parser) if baseline is None else Setting.of(baseline)
        others = (setting for setting in chosen if baseline is None or setting != first)
        self.candidates = candidates(parser, first, others, shared, [case.words for case in self.cases])
        self._results: list[Results] = []
        self._repeated, self._repeats_in_all = 1, len(self.candidates) * (repeats - 1)
        self._time_left = TimeLeft(1)
        self._piloted: dict[tuple[int, int], Outcome] = {}
        """By candidate and sentence, what the pilot measured and the first run has not yet taken over."""

    def seconds_left(self) -> float:
        return self._time_left.seconds()

    def parses(self) -> int:
        return len(self.cases) * (len(self.candidates) + self._repeats_in_all)

    def unfinished(self) -> str | None:
        """What is lacking, if it was cut short."""
        if missing := [candidate.name for candidate in self.candidates[len(self._results) :]]:
            return f"these settings have no row: {'; '.join(missing)}"
        return "the settings were not timed as often as asked" if self._repeated < self.repeats else None

    def rows(self) -> list[Row]:
        rows = [results.row() for results in self._results]
        best = self.tolerance.ranked(rows)[:1]
        return [
            evolve(row, recommended=row in best, undecided=number > 0 and self.tolerance.is_undecided(row))
            for number, row in enumerate(rows)
        ]

    def details(self) -> Iterator[Detail]:
        return (detail for results in self._results for detail in results.details())

    def run(self, jobs: int, scheduler: str | None, on_sentence: Callable[[], None]) -> Iterator[list[Row]]:
        """Measure, and yield the rows whenever there is one more, or one more repeat of all."""
        with mapper(Measurer(self._prepared_parsers(), self.timeout), jobs, scheduler) as each:

            def run(tasks: Sequence[Task], advance: Callable[[], None] = on_sentence) -> list[Outcome]:
                outcomes = []
                for task, outcome in zip(tasks, each(tasks), strict=True):
                    outcomes.append(outcome)
                    self._note_time(task, outcome)
                    advance()
                return outcomes

            self._time_left = TimeLeft(min(jobs, len(self.cases)) or 1)
            self._expect(range(len(self.candidates)))
            self._pilot(lambda tasks: run(tasks, lambda: None))
            self._expect(
                self._worth_repeating([self._time_left.of_run(n, True) for n in range(len(self.candidates))])
            )
            self._warn_if_long()
            for number in range(len(self.candidates)):
                self._first_run(number, run, on_sentence)
                yield self.rows()
            rows = self.rows()
            self._expect(
                repeated := self._worth_repeating([row.seconds * (self.repeats - 1) for row in rows])
            )
            for row in (row for number, row in enumerate(rows) if number not in repeated):
                warn(f"{row.setting} is timed only once, since it takes far longer than all the others")
            for _ in range(self.repeats - 1):
                self._repeat(repeated, run)
                self._repeated += 1
                yield self.rows()

    def _prepared_parsers(self) -> list[Parser]:
        parsers = [candidate.parser for candidate in self.candidates]
        if not parsers[0].wrapped.batch_words:
            return parsers
        model = parsers[0].with_batch(case.words for case in self.cases).model
        warn("the network reads each sentence once for all the settings, so the times leave that out")
        return [evolve(parser, grammar=model) for parser in parsers]

    def _within_limit(self) -> list[Case]:
        longest = limits.LENGTH.value(self.candidates[0].parser.max_length)
        return [case for case in self.cases if len(case.tokens) <= longest]

    def _expect(self, repeated: Collection[int]) -> None:
        self._repeats_in_all = len(repeated) * (self.repeats - 1)
        for number in range(len(self.candidates)):
            repeats = self.repeats - 1 if number in repeated else 0
            self._time_left.expect(number, (len(case.tokens) for case in self._within_limit()), repeats)

    def _note_time(self, task: Task, outcome: Outcome) -> None:
        measured = self._measurement(outcome)
        if whole := measured.task_seconds or measured.seconds:  # a sentence that is refused takes no time
            self._time_left.done(
                task.candidate, len(task.words), task.time_only, min(measured.seconds, whole), whole
            )

    def _pilot(self, run: Run) -> None:
        """Try each setting on a few sentences, ever longer ones, but on none that would take long."""
        by_length = sorted(self._within_limit(), key=lambda case: len(case.tokens))
        for place in dict.fromkeys(int(part * len(by_length)) for part in _PILOT_QUANTILES if by_length):
            case = by_length[place]
            estimates = (
                self._time_left.of_sentence(n, len(case.tokens)) for n in range(len(self.candidates))
            )
            numbers = [number for number, seconds in enumerate(estimates) if seconds < _PILOT_SECONDS]
            outcomes = run([Task(number, case.tokens) for number in numbers])
            self._piloted |= {(number, case.number): outcome for number, outcome in zip(numbers, outcomes)}

    def _warn_if_long(self) -> None:
        total, of_baseline = self._time_left.seconds(), self._time_left.seconds(0)
        if total < _LONG_SECONDS:
            return
        message = f"this sweep will take about {duration_text(total)}"
        if 2 * of_baseline > total:
            cheaper = self._cheaper_baseline()
            advice = f"--baseline {cheaper}" if cheaper else "fewer sentences, or --max-length"
            message += (
                f", most of it for its first row, {self.candidates[0].name}; for a quicker one, give {advice}"
            )
        warn(message)

    def _cheaper_baseline(self) -> str | None:
        """The widest setting that is far quicker than the baseline."""
        first = self.candidates[0]
        if own := first.parser.default_pruning:
            narrower = [t for t in own.sweep_thresholds if t > first.parser.effective_pruning.threshold]
            return Setting(coarse_to_fine=min(narrower)).text() if narrower else None
        times = {number: self._time_left.of_run(number, False) for number in range(len(self.candidates))}
        quick = [number for number, seconds in times.items() if 3 * seconds < times[0]]
        return self.candidates[max(quick, key=times.__getitem__)].setting.text() if quick else None

    def _first_run(self, number: int, run: Run, on_sentence: Callable[[], None]) -> None:
        candidate, baseline = self.candidates[number], self._results[0] if number else None
        piloted = [self._piloted.pop((number, case.number), None) for case in self.cases]
        fresh = iter(run([Task(number, case.tokens) for case, done in zip(self.cases, piloted) if not done]))
        outcomes = [done or next(fresh) for done in piloted]
        for _ in filter(None, piloted):
            on_sentence()
        if errors := [outcome for outcome in outcomes if not isinstance(outcome, Measurement)]:
            treatment = "counted as failed" if baseline else "left out"
            warn(f"{candidate.name}: {how_many(len(errors), 'sentence')} {treatment}; the first: {errors[0]}")
        if not baseline:
            usable = [isinstance(outcome, Measurement) for outcome in outcomes]
            self.cases = list(itertools.compress(self.cases, usable))
            outcomes = list(itertools.compress(outcomes, usable))
        if not self.cases:
            raise DeduceError("there are no sentences to sweep over")
        measurements = list(map(self._measurement, outcomes))
        if causes := [each.failure[1] for each in measurements if each.failure]:
            warn(f"{candidate.name}: no parse of {how_many(len(causes), 'sentence')}; the first: {causes[0]}")
        for caveat, count in Counter(caveat for each in measurements for caveat in each.caveats).items():
            warn(f"{candidate.name}, in {how_many(count, 'sentence')}: {caveat}")
        self._results.append(Results(candidate, self.cases, measurements, baseline))

    def _worth_repeating(self, seconds: Sequence[float]) -> list[int]:
        """The candidates to time again, given the times of all their repeats.

        No noise could change the rank of a long run that is far slower than all the others.
        """
        *others, slowest = sorted(seconds)
        is_apart = others and slowest > max(_LONG_SECONDS * (self.repeats - 1), _FAR_SLOWER * others[-1])
        return [number for number, own in enumerate(seconds) if own < slowest or not is_apart]

    def _repeat(self, numbers: list[int], run: Run) -> None:
        """Time these candidates once more, but not on the sentences where they met a limit."""
        measurements = {number: self._results[number].measurements for number in numbers}
        times = {number: [each.seconds for each in measurements[number]] for number in numbers}
        turns = [
            (n, case) for n, case in _by_turns(numbers, len(self.cases)) if not measurements[n][case].gave_up
        ]
        outcomes = run([Task(number, self.cases[case].tokens, time_only=True) for number, case in turns])
        for (number, case), outcome in zip(turns, outcomes):
            times[number][case] = self._measurement(outcome).seconds or times[number][case]
        for number, seconds in times.items():
            self._results[number].repeats.append(seconds)

    def _measurement(self, outcome: Outcome) -> Measurement:
        if isinstance(outcome, Measurement):
            return outcome
        if isinstance(outcome, ParseTimeout):
            return Measurement(self.timeout or 0.0, gave_up="timeout")
        return Measurement(0.0, gave_up="too-long" if isinstance(outcome, LimitError) else "error")


def _case(parser: Parser, number: int, sentence: Text | Tree, tagged: bool) -> Case:
    if isinstance(sentence, Tree):
        text, gold = str(sentence), splice(with_root(sentence), parser.wrapped.spliced_labels)
        source = Input(number, overt_words(sentence), sentence)
    elif isinstance(sentence, str):
        text, gold, source = sentence, None, Input(number, sentence)
    else:
        words = parser.split(sentence)
        return Case(number, list(words), " ".join(words), None, sentence)
    if tagged:
        words, tags = split_tags(source, parser.wrapped.tokenizer)
        return Case(
            number, words, text, gold, [(word, tag) if tag else word for word, tag in zip(words, tags)]
        )
    words = parser.split(source.text)
    return Case(number, list(words), text, gold, words)


def _by_turns(candidates: Sequence[int], cases: int) -> Iterator[tuple[int, int]]:
    """Pairs of a candidate and a sentence, a few sentences a turn. Another candidate begins each round."""
    for round_number, first in enumerate(range(0, cases, _SENTENCES_A_TURN)):
        for turn in range(len(candidates)):
            for case in range(first, min(first + _SENTENCES_A_TURN, cases)):
                yield candidates[(turn + round_number) % len(candidates)], case


def sweep(
    parser: Parser,
    sentences: Iterable[Text | Tree],
    settings: Iterable[SettingLike] | None = None,
    *,
    baseline: SettingLike | None = None,
    tagged: bool = False,
    repeats: int = REPEATS,
    tolerance: float | str | None = None,
    timeout: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_sentence: Callable[[], None] = lambda: None,
    on_detail: Callable[[Detail], object] | None = None,
) -> Iterator[Row]:
    """Yield a row for the exhaustive search, and then one for each setting. Gold trees as sentences give F1 too.

    A setting is a text such as "beam=10,merit=prior", a mapping such as `{"beam": 10, "rules": Earley}`, or a
    list of pruners. Without any, it takes the default grid. A row's attributes are the keys of the command's
    JSON. Its `options` are those of its setting alone, and None if that holds an object. `on_detail` gets each
    sentence's result under each setting.

    `baseline` is a setting for the first row, in place of the exhaustive search. Sentences that it cannot finish
    within the limits are left out, with a warning. With `tagged`, a tree gives its tags, and a text is `word/TAG`.
    """
    experiment = Sweep(
        parser, sentences, settings, (), repeats, tolerance, timeout, baseline=baseline, tagged=tagged
    )
    try:
        for _ in experiment.run(jobs, scheduler, on_sentence):
            pass
    except (KeyboardInterrupt, Exception):
        yield from experiment.rows()  # those that were finished
        raise
    if on_detail:
        for detail in experiment.details():
            on_detail(detail)
    yield from experiment.rows()
