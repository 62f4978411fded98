"""Answering every sentence of the input: the part that all parsing commands share."""

import dataclasses
import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

import typer

from deduce import __version__
from deduce.commands import console
from deduce.commands.job import Answer, Caveat, Job, Piece, Task
from deduce.commands.options import InputOptions, RunOptions, SearchOptions
from deduce.commands.signatures import unused
from deduce.errors import DeduceError, WorkerDied
from deduce.experiments.inputs import Input, inputs_of_argument, read_documents, read_inputs
from deduce.files import reading
from deduce.files.output import STANDARD_OUTPUT, Output
from deduce.parser import Parser
from deduce.text.batches import batches, size_of

if TYPE_CHECKING:
    from deduce.experiments.journal import Journal

_LATER_OPTIONS = [
    "no_features",
    "temperature",
]  # a run that was begun before they came can be resumed without them
_SENTENCES_AHEAD = 200
_ORDINARY_WORDS = 25
_SMALLER_FOR_WORKERS = 3  # so that a short input is shared out too


def sentences_of(options: InputOptions, parser: Parser) -> Iterator[Input]:
    how = options.format_for(parser)
    if options.document:
        return read_documents(options.document, options.encoding)
    if options.sentence is not None:
        return inputs_of_argument(options.sentence, how)
    if not options.input and sys.stdin.isatty():
        console.note("type one sentence a line, and end with Ctrl-D")
        how = how._replace(wrapped=False)
    return read_inputs(options.input or reading.STANDARD_INPUT, how)


def run(
    answer: Answer, options: RunOptions, search: SearchOptions | None = None, only_one: str | None = None
) -> None:
    """Answer each sentence, and exit. `only_one` is the reason, if there is any, to take just one sentence."""
    search = search or SearchOptions()
    parser = options.parser(**search.setting().arguments())
    search.setting().warn_of_unused(parser)
    if answer.needs_whole_chart() and not parser.agenda.exhaustive:
        raise DeduceError(
            f"this needs the whole chart, but --agenda {search.agenda} stops at the best parse; use --agenda exhaustive"
        )
    if options.resume and not options.output:
        raise DeduceError("--resume needs --output FILE")
    answer.prepare(parser)
    output = options.output if options.output != Output(STANDARD_OUTPUT) or options.resume else None
    job = Job(
        parser=parser,
        answer=answer,
        options=options,
        search=search,
        constraints=search.constraints(),
        ascii_json=not output and not console.is_unicode(),
        terminal=console.is_terminal() and not output,
        columns=80 if output else console.columns(),
    )
    if (pruning := parser.effective_pruning) and answer.searches and not options.as_json:
        console.note(
            "the search is pruned: counts and totals are lower bounds, and the best parse may be lost"
            if parser.pruning
            else "the search is pruned, so very unlikely readings are left out"
            if answer.may_widen
            else f"the search is pruned by {pruning.coarse_to_fine}, so very unlikely parses are left out"
        )

    tasks = _tasks(parser, options)
    # Read now, so that a missing input fails before any output is touched.
    first = list(itertools.islice(tasks, 2 if only_one else 1))
    for source, _ in first[:1]:
        options.warn_of_unused(parser, source)
        if search.tagged and isinstance(source.text, str):
            options.warn_of_text_options("with --tagged, which takes the words as they are")
        elif not source.gold:
            unused("on a lattice, whose arcs have their own tags", tagged=search.tagged)
    if len(first) > 1:
        raise DeduceError(f"{only_one}, so give one sentence")
    tasks = itertools.chain(first, tasks)
    if not options.scheduler:
        parser.with_batch([])  # an encoder is fetched once, and not by each worker
    if only_one:
        unused(f"here, since {only_one}", jobs=options.jobs > 1, scheduler=options.scheduler)
        options = dataclasses.replace(options, jobs=1, scheduler=None)  # or a worker would write its page
    if not output:
        raise typer.Exit(_answer_all(job, tasks, options, None))
    with _journal(job, output) as journal:
        journal.skip_done(source for source, _ in tasks)
        _answer_all(job, tasks, options, journal)
    raise typer.Exit(journal.progress.status)


def _tasks(parser: Parser, options: RunOptions) -> Iterator[Task]:
    """Each sentence with its engine. Engines are chosen here, so that the number of jobs has no effect on them."""
    sentences = sentences_of(options, parser)
    while batch := _up_to_error(sentences, 1 if _comes_singly(options) else _SENTENCES_AHEAD):
        sources = [source for source in batch if isinstance(source, Input)]
        engine = parser.engine_for(source.text for source in sources)
        yield from ((source, engine) for source in sources)
        if isinstance(batch[-1], DeduceError):
            raise batch[-1]


def _up_to_error(sentences: Iterator[Input], most: int) -> list[Input | DeduceError]:
    """The next sentences, and last any error: reading ahead must not lose those before a bad line."""
    batch: list[Input | DeduceError] = []
    try:
        batch.extend(itertools.islice(sentences, most))
    except DeduceError as error:
        batch.append(error)
    return batch


def _comes_singly(options: RunOptions) -> bool:
    """Whether the inputs are taken one at a time, as from a pipe. So are documents, which can be large."""
    return bool(options.document) or (options.sentence is None and not _is_stored(options.input))


def _is_stored(path: str | None) -> bool:
    return bool(path and (os.path.isfile(path) or os.path.isdir(path)))


def _answer_all(job: Job, tasks: Iterator[Task], options: RunOptions, journal: "Journal | None") -> int:
    """Write every answer, and give the worst exit status."""
    write: Callable[[str], None] = journal.write if journal else console.write
    skipped, worst = journal.progress.done if journal else 0, 0

    def remaining() -> int | None:
        with suppress(DeduceError):
            if options.document:
                return len(options.document) - skipped
            if _is_stored(options.input):
                return sum(1 for _ in sentences_of(options, job.parser)) - skipped
        return None

    is_typed = options.sentence is None and not (options.input or options.document) and sys.stdin.isatty()
    file, caveats_given = reading.source_name(options.input or "-"), set[str]()
    progress = console.progress(
        "documents" if options.document else "sentences", remaining, wanted=not is_typed, prints=not journal
    )
    with progress as advance, ExitStack() as stack:
        for done, ((source, _), pieces) in enumerate(_outputs(job, tasks, options, stack), skipped):
            if not options.as_json:
                write(("\n" if job.answer.is_block(job.terminal) else "") if done else job.answer.heading())
            for piece in pieces:
                if isinstance(piece, str):
                    write(piece)
                elif isinstance(piece, int):
                    worst = max(worst, piece)
                elif piece.text not in caveats_given:
                    if isinstance(piece, Caveat):
                        caveats_given.add(piece.text)
                    place = f"{file}:{source.line}: " if options.sentence is None else ""
                    if options.document:
                        place = "" if piece.text.startswith(f"{source.name}:") else f"{source.name}: "
                    console.flush()
                    console.note(place + piece.text)
            if journal:
                journal.finish_sentence(source, worst)
            console.flush()
            advance()
    return worst


def _outputs(
    job: Job, tasks: Iterator[Task], options: RunOptions, stack: ExitStack
) -> Iterator[tuple[Task, Iterable[Piece]]]:
    is_alone = options.jobs == 1 and not options.scheduler
    batch_words = job.parser.wrapped.batch_words // (1 if is_alone else _SMALLER_FOR_WORKERS)
    batched = batches(tasks, lambda task: size_of(task[0].text), batch_words, _comes_singly(options))
    if is_alone:
        for batch in batched:
            yield from zip(batch, map(job.with_batch(batch).stream, batch))
        return
    from deduce.experiments.parallel import mapper

    sent: deque[list[Task]] = deque()

    def sending() -> Iterator[list[Task]]:
        for batch in batched:
            sent.append(batch)
            if not job.uses_gold:  # trees are slow to send
                batch = [(source._replace(gold=None), engine) for source, engine in batch]
            yield batch

    for replies in stack.enter_context(mapper(job, options.jobs, options.scheduler, _cost))(sending()):
        for number, task in enumerate(sent.popleft()):
            if isinstance(replies, WorkerDied):
                yield task, job.stream(task, replies)
            else:
                yield task, replies[number] or job.stream(task)


def _cost(batch: Sequence[Task]) -> float:
    """The work of a batch, in ordinary sentences. Batches of several are all much alike."""
    return (size_of(batch[0][0].text) / _ORDINARY_WORDS) ** 3 if len(batch) == 1 else 0


def _journal(job: Job, output: Output) -> "Journal":
    from deduce.experiments.journal import Journal, fingerprint

    unimportant = {"grammar", "input", "document", "output", "resume", "jobs", "scheduler"}
    unimportant |= {name for name in _LATER_OPTIONS if not vars(job.options)[name]}
    settings = {name: value for name, value in vars(job.options).items() if name not in unimportant}
    # These are hashed by their repr, so to rename an answer or an option keeps earlier runs from resuming.
    made_by = fingerprint(
        job.parser.model, [__version__, job.answer, settings, job.search], job.search.files()
    )
    return Journal(output, made_by, job.options.resume, job.uses_gold)
