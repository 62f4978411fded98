"""A program's rules in LaTeX, and its costs as text."""

from collections.abc import Iterator

from deduce.errors import how_many
from deduce.programs.report import Report
from deduce.programs.syntax import CONSTITUENT, Argument, Atom, Clause, Definition
from deduce.render.tables import table
from deduce.render.values import latex_text, printable, probability_text

_RELATIONS = {"=": "=", "!=": r"\neq", "<": "<", "<=": r"\leq"}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def program_latex(definition: Definition) -> str:
    """Each rule with its premises above a line, and its side conditions, tests and weight to the right."""
    rows = " \\\\[1.5ex]\n".join(map(_inference, definition.clauses))
    lines = [
        r"% This needs \usepackage{amsmath}.",
        r"{\allowdisplaybreaks\begin{align*}",
        rows,
        r"\end{align*}}",
    ]
    return "\n".join(lines) + "\n"


def _inference(clause: Clause) -> str:
    above = r" \quad ".join(_atom(premise) for premise in clause.premises if not premise.is_side)
    beside = [_atom(premise) for premise in clause.premises if premise.is_side]
    beside += [
        f"{_argument(left)} {_RELATIONS[relation]} {_argument(right)}"
        for left, relation, right in clause.tests
    ]
    if clause.logweight:
        beside.append(rf"\text{{weight {probability_text(clause.logweight)}}}")
    name = rf"\textsc{{{latex_text(clause.name)}}}" if clause.is_named else ""
    conditions = r",\ ".join(beside)
    return rf"&{name} && \frac{{{above}}}{{{_atom(clause.head)}}}" + (
        rf" \quad {conditions}" if beside else ""
    )


def _atom(atom: Atom) -> str:
    arguments = ", ".join(map(_argument, atom.arguments))
    if atom.kind == CONSTITUENT:
        return f"[{arguments}]"
    return rf"\textsf{{{latex_text(atom.kind)}}}" + (f"({arguments})" if arguments else "")


def _argument(argument: Argument) -> str:
    name, constant = argument
    if name is None:
        return rf"\texttt{{{latex_text(constant)}}}" if isinstance(constant, str) else str(constant)
    if argument.is_anonymous:
        return r"\_"
    stem = name.rstrip("'′")
    letters = stem if len(stem) == 1 and stem.isascii() else rf"\textit{{{latex_text(stem)}}}"
    return (
        letters
        + "'" * (len(name) - len(stem))
        + (f" {'+' if constant > 0 else '-'} {abs(constant)}" if constant else "")
    )


def report_lines(report: Report, source: str, columns: int) -> Iterator[str]:
    yield printable(
        f"{source}: a program of {how_many(len(report.rules), 'rule')} and {how_many(report.facts, 'fact')}"
    )
    rows = [(cost.line, cost.name, _power(cost.time), _power(cost.space)) for cost in report.rules]
    yield table(["line", "rule", "time", "space"], rows, columns, left=[1, 2, 3])
    yield f"for n words, it takes time {_power(report.time)} and space {_power(report.space)}"
    for giver, kinds in ("a grammar", report.from_grammar), ("the caller", report.from_caller):
        if kinds:
            yield printable(f"{giver} must give {', '.join(kinds)}")
    yield from (
        printable(f"{source}:{own.line}: {own.kind}: {own.message}")
        for own in (*report.problems, *report.notes)
    )
    yield how_many(len(report.problems), "problem") if report.problems else "no problems"


def _power(exponent: int) -> str:
    return "1" if not exponent else "n" if exponent == 1 else "n" + str(exponent).translate(_SUPERSCRIPTS)
