"""What `check` says of a grammar, and what `test` says of a suite."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence

from deduce.errors import how_many
from deduce.grammar.grammar import Grammar
from deduce.grammar.written import WrittenRule
from deduce.render.causes import reading_lines, rule_lines
from deduce.text.document import visibly
from deduce.workbench.ambiguity import Ambiguity, unit_in
from deduce.workbench.checks import Problem, Report
from deduce.workbench.suites import SuiteReport

_LONGEST_LIST = 100  # letters


def check_lines(grammar: Grammar, report: Report, has_own_start: bool) -> Iterator[str]:
    """With `has_own_start`, the user has chosen a part of the grammar, so the rest takes one line."""
    unit = unit_in(grammar)
    counts = report.rules, report.nonterminals, report.words
    size = ", ".join(map(how_many, counts, ("rule", "nonterminal", "word" if unit == "word" else "terminal")))
    notation = f", in the notation {grammar.notation}" if grammar.notation else ""
    yield f"{grammar.source}: {size}, start symbol {grammar.start}{notation}"
    problems = _with_one_unreachable(report.problems, grammar.start) if has_own_start else report.problems
    for problem in problems:
        place = f"{grammar.source}:{problem.line}" if problem.line else grammar.source
        yield f"{place}: {problem.kind}: {problem.message}"
    for number, own in enumerate(report.ambiguities):
        is_shortest = not number and report.searched >= len(own.sentence) - 1
        yield f"{'a shortest' if is_shortest else 'another' if number else 'an'} ambiguous sentence: {_text(own)}"
        yield f"   {own.description}"
        yield from rule_lines(own.rules, grammar.source)
        yield from reading_lines(own.readings)
    if report.stopped:
        yield report.stopped
    elif not report.ambiguities:
        yield f"no sentence of up to {how_many(report.searched, unit)} is ambiguous"
    found = [
        how_many(len(own), noun)
        for own, noun in ((problems, "problem"), (report.ambiguities, "cause"))
        if own
    ]
    summary = " and ".join(found) + (" of ambiguity" if report.ambiguities else "")
    if report.stopped:
        yield (
            f"{summary}, and there may be more"
            if summary
            else "nothing found so far, but it may be ambiguous"
        )
    else:
        yield summary or "no problems"


def _text(ambiguity: Ambiguity) -> str:
    """A sentence, with its white space visible if that is a part of it."""
    is_spaced = " ".join(ambiguity.sentence) == ambiguity.text and " " not in ambiguity.sentence
    return visibly(ambiguity.text, keeping=" " if is_spaced else "") or "(the empty one)"


def _with_one_unreachable(problems: Sequence[Problem], start: str) -> list[Problem]:
    names = [problem.message.split()[0] for problem in problems if problem.kind == "unreachable"]
    listed = textwrap.shorten(", ".join(names), _LONGEST_LIST, placeholder=" …", break_on_hyphens=False)
    summary = Problem(
        "unreachable", None, f"{how_many(len(names), 'symbol')} cannot be reached from {start}: {listed}"
    )
    return [
        *(problem for problem in problems if problem.kind not in ("unreachable", "start")),
        *([summary] if names else []),
    ]


def suite_lines(report: SuiteReport, suite: str, source: str, most_unused: int | None) -> Iterator[str]:
    unused = list(_unused_lines(report.unused, source))
    yield from unused[:most_unused]
    if most_unused is not None and unused[most_unused:]:
        yield f"… and {how_many(len(unused) - most_unused, 'more line')} of unused rules; a pipe or --json gets all"
    for failure in report.failures:
        yield f"{suite}:{failure.line}: failed: {visibly(failure.sentence, keeping=' ')}"
        yield f"   {failure.reason}"
    passed = report.sentences - len(report.failures)
    rules = f"; no sentence used {how_many(len(report.unused), 'rule')}" if report.unused else ""
    yield f"{passed:,} passed, {len(report.failures):,} failed{rules}"


def _unused_lines(rules: Sequence[WrittenRule], source: str) -> Iterator[str]:
    """The rules of one symbol and line are joined by bars."""
    for (line, symbol), group in itertools.groupby(rules, lambda rule: (rule.line, rule.symbol)):
        sides = " | ".join(rule.text.partition(" -> ")[2] for rule in group)
        yield f"{source}{f':{line}' if line else ''}: unused: {symbol} -> {sides}"
