"""A sweep as a table, as advice and as CSV."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence

from attrs import asdict

from deduce.errors import how_many
from deduce.experiments.sweeps.pareto import Tolerance, pareto_front
from deduce.experiments.sweeps.results import CONFIDENCE, Row
from deduce.render.tables import table
from deduce.render.values import percent_text, printable

TOO_QUICK = (
    "these times are too small to compare, so the settings are ranked by their work; give more sentences"
)
_UNLIMITED = 1000
_MOST_NAMED = 3


def short_number(number: float) -> str:
    for size, unit in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if number >= 0.9995 * size:
            return f"{number / size:.3g}{unit}"
    return f"{number:g}"


def _signed(change: float | None) -> str:
    return f"{change:+.2f}" if change else "0"


def _spread(row: Row) -> str:
    half = (row.seconds_high - row.seconds_low) / 2
    return f"±{half / row.seconds:.0%}" if row.repeats > 1 and row.seconds else ""


def _interval(row: Row) -> str:
    return f"{_signed(row.f1_change_low)} to {_signed(row.f1_change_high)}"


Columns = dict[str, Callable[[Row], object]]
_COSTS: Columns = {
    "seconds": lambda row: f"{row.seconds:.3g}" if row.seconds < 100 else f"{row.seconds:.0f}",
    "spread": _spread,
    "speed\n-up": lambda row: f"{row.speedup:.1f}" if row.speedup >= 0.095 else f"{row.speedup:.1g}",
    "items": lambda row: short_number(row.items),
    "hyper\nedges": lambda row: short_number(row.hyperedges),
    "coarse\nedges": lambda row: short_number(row.coarse_hyperedges),
}
_LOSSES: Columns = {
    "search\nerrors": lambda row: row.search_errors,
    "fail\nures": lambda row: row.failures,
    "prob.\nkept": lambda row: percent_text(row.probability_kept),
}
_SCORES: Columns = {
    "F1": lambda row: f"{row.f1:.2f}",
    "change": lambda row: _signed(row.f1_change),
    f"{CONFIDENCE:.0%} interval": _interval,
}


def sweep_text(rows: Sequence[Row], columns: int | None) -> str:
    """The rows as a table, or if that is too wide, as one of costs and one of losses. No cell is ever cut."""

    def tabled(parts: Columns) -> str:
        cells = [
            ["*" if best else "", row.setting, *(cell(row) for cell in parts.values())]
            for row, best in zip(rows, pareto_front(rows))
        ]
        return table(["", "setting", *parts], cells, _UNLIMITED, left=[1])

    scored = rows[0].f1 is not None
    losses = _LOSSES | _SCORES if scored else _LOSSES
    text = tabled(_COSTS | losses)
    if columns and max(map(len, text.splitlines())) > columns:
        text = f"{tabled(_COSTS)}\n\n{tabled(losses)}"
    cheaper = "does less work" if rows[0].too_quick else "is faster"
    better = "a better F1" if scored else "fewer search errors"
    return f"{text}\n* Pareto front: no other setting {cheaper} with {better}."


def _errors(count: float) -> str:
    return how_many(int(count), "search error") if count else "no search errors"


def recommendation_text(rows: Sequence[Row], tolerance: Tolerance) -> str:
    """The recommendation, what casts doubt on it, and last its options."""
    best, *others = tolerance.ranked(rows)
    allowed, scored = tolerance.allowed(best), best.f1 is not None
    bound = f"Within {allowed:g} F1" if scored else f"With {'at most ' if allowed else ''}{_errors(allowed)}"
    baseline = "the exhaustive search" if rows[0].setting == "exhaustive" else printable(rows[0].setting)
    name = baseline if best is rows[0] else printable(best.setting)
    lines = [f"{bound}, {name} {'does the least work' if best.too_quick else 'is the fastest'}."]
    if best is not rows[0]:
        share = best.work / max(rows[0].work, 1)
        gain = f"does {share:.0%} of the work" if best.too_quick else f"is {best.speedup:.1f} times as fast"
        loss = (
            f"changes F1 by {_signed(best.f1_change)} ({_interval(best)})"
            if scored
            else f"makes {_errors(best.search_errors)}"
        )
        lines.append(f"Beside {baseline}, it {gain} and {loss}.")
    if unparsed := max(best.failures - rows[0].failures, 0):
        lines.append(f"It leaves {how_many(unparsed, 'more sentence')} without a parse; --retry mends that.")
    lines += _doubts(rows, best, tolerance)
    close = [printable(row.setting) for row in others if row.seconds_low <= best.seconds_high]
    if close and not best.too_quick:
        lines.append(f"Its times overlap those of: {'; '.join(close)}.")
    if best.options:
        lines.append(f"Options: {printable(best.options)}")
    return "\n".join(lines)


def _doubts(rows: Sequence[Row], best: Row, tolerance: Tolerance) -> Iterator[str]:
    better = [row for row in rows if row.failures < rows[0].failures or (row.f1_change_low or 0) > 0]
    if better and rows[0].setting != "exhaustive":
        yield f"The baseline loses much itself, since {printable(better[0].setting)} does clearly better; widen it."
    too_few = "The sentences are too few to tell"
    if best.undecided:
        enough = tolerance.enough_sentences(best)
        needed = f"; that takes about {enough:,.0f}" if enough < math.inf else ""
        yield f"{too_few} whether it loses more on others{needed}."
    if cheaper := [row for row in rows if row.undecided and row.cost < best.cost]:
        named = "; ".join(f"{printable(row.setting)} ({_interval(row)})" for row in cheaper[:_MOST_NAMED])
        more = f"; and {len(cheaper) - _MOST_NAMED} more" if len(cheaper) > _MOST_NAMED else ""
        yield f"{too_few} whether these cheaper settings would do: {named}{more}."


def sweep_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    names = list(asdict(rows[0]))
    names.insert(names.index("sentences") + 1, "pareto")  # where readers that go by position expect it
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    for row, best in zip(rows, pareto_front(rows)):
        writer.writerow({name: _csv_cell(value) for name, value in {**asdict(row), "pareto": best}.items()})
    return text.getvalue()


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return str(value).lower() if isinstance(value, bool) else value
    # A spreadsheet would run a cell that begins like a formula.
    guard = "'" if value.lstrip().startswith(("=", "+", "-", "@")) else ""
    return (" " if value.startswith("--") else guard) + printable(value)
