"""The commands `check` and `test`."""

import warnings
from typing import Annotated

import typer
from attrs import asdict

from deduce.commands import console
from deduce.commands.options import FILE, AsJson, GrammarOptions
from deduce.commands.signatures import Option, unused
from deduce.files.reading import source_name
from deduce.model import wrap
from deduce.parser import Parser
from deduce.program import Program
from deduce.render.values import count_text, printable
from deduce.render.workbench import check_lines, suite_lines
from deduce.workbench.checks import check_grammar
from deduce.workbench.suites import run_suite

_LENGTH, _SECONDS = 8, 10
_MOST_UNUSED_ON_A_TERMINAL = 30


def check_command(
    options: GrammarOptions,
    max_length: Annotated[
        int | None,
        Option(
            "Search only the sentences of up to N words. By default all of 8, and some longer.", "N", min=0
        ),
    ] = None,
    timeout: Annotated[float, Option("Stop searching after this long.", "SECONDS", min=0)] = _SECONDS,
    unambiguous: Annotated[
        bool, Option("Fail on an ambiguous sentence, or if the search stops early.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Report a grammar's size, problems and ambiguities, or a program's costs. The exit status is 1 on a problem.

    Example: deduce check flight
    """
    warnings.filterwarnings("ignore", ".* has no rule; ")  # it is among the problems
    if isinstance(model := options.model(), Program):
        unused(
            "on a program",
            max_length=max_length is not None,
            timeout=timeout != _SECONDS,
            unambiguous=unambiguous,
        )
        raise typer.Exit(_check_program(model, as_json))
    grammar, length = wrap(model).as_grammar("this command"), _LENGTH if max_length is None else max_length
    with console.progress("checks"):
        report = check_grammar(grammar, length, timeout, deeper=max_length is None)
    if as_json:
        fields = asdict(report)
        fields["ambiguous"] = next((own.sentence for own in report.ambiguities), None)
        console.json_line({"start": grammar.start, "notation": grammar.notation, **fields})
    else:
        console.line("\n".join(map(printable, check_lines(grammar, report, bool(options.start)))))
    raise typer.Exit(bool(report.problems or (unambiguous and (report.ambiguities or report.stopped))))


def _check_program(program: Program, as_json: bool) -> bool:
    from deduce.render.programs import report_lines

    report = program.check()
    if as_json:
        console.json_line(asdict(report))
    else:
        console.line("\n".join(report_lines(report, wrap(program).name, console.columns())))
    return bool(report.problems)


def test_command(
    options: GrammarOptions,
    suite: Annotated[
        str, typer.Argument(metavar="SUITE", help="A file of sentences, or - for standard input."), FILE
    ],
    characters: Annotated[bool | None, Option("Parse letter by letter. On for ABNF.")] = None,
    tokenize: Annotated[bool | None, Option("Split punctuation and clitics off words.")] = None,
    lowercase: Annotated[bool, Option("Put sentences in lower case.")] = False,
    timeout: Annotated[float | None, Option("Fail a sentence after this long.", "SECONDS", min=0)] = None,
    max_length: Annotated[int | None, Option("Fail longer sentences.", "N", min=0)] = None,
    max_memory: Annotated[int | None, Option("Fail a sentence with a larger chart.", "MB", min=1)] = None,
    jobs: Annotated[int, Option("Parse in this many processes.", "N", min=1, alias="-j")] = 1,
    as_json: AsJson = False,
) -> None:
    """Run a suite: a plain line must parse, "* sentence" must not, and "2: sentence" has that count.

    Example: deduce test fish sentences.txt
    """
    parser = Parser(
        options.model(),
        max_length=max_length,
        max_memory=max_memory,
        characters=characters,
        tokenize=tokenize,
        lowercase=lowercase,
    )
    with console.progress("suites"):
        report = run_suite(parser, suite, options.encoding, timeout, jobs)
    if as_json:
        failures = [
            asdict(own)
            | {
                key: count_text(n)
                for key, n in (("expected", own.expected), ("count", own.count))
                if n is not None
            }
            for own in report.failures
        ]
        console.json_line(
            {
                "sentences": report.sentences,
                "failures": failures,
                "unused": [*map(asdict, report.unused)],
            }
        )
    else:
        most = _MOST_UNUSED_ON_A_TERMINAL if console.is_terminal() else None
        console.line(
            "\n".join(map(printable, suite_lines(report, source_name(suite), options.grammar, most)))
        )
    raise typer.Exit(bool(report.failures))
