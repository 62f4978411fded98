"""The progress bar. It has a module of its own so that quick commands never import it."""

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    SpinnerColumn,
    Task,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.text import Text


class _CountAndRate(ProgressColumn):
    def render(self, task: Task) -> Text:
        count = f"{task.completed:,.0f}" + (f"/{task.total:,.0f}" if task.total else "")
        return Text(f"{count} {task.description}" + (f", {task.speed:,.1f}/s" if task.speed else ""))


def new_bar(unit: str, total: int | None) -> Progress:
    clock = (TimeRemainingColumn(), "left") if total and total > 1 else (TimeElapsedColumn(),)
    columns = (SpinnerColumn("line"), BarColumn(24), _CountAndRate(), *clock)
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    bar.add_task(unit, total=total)
    return bar
