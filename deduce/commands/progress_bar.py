"""The progress bar. It has a module of its own so that quick commands never import it."""

import datetime
import time

from rich import progress
from rich.console import Console
from rich.progress import Progress, ProgressColumn, Task
from rich.text import Text


class _CountAndRate(ProgressColumn):
    def render(self, task: Task) -> Text:
        if "steps" in task.fields:
            return Text(task.description)
        count = f"{task.completed:,.0f}" + (f"/{task.total:,.0f}" if task.total else "")
        return Text(f"{count} {task.description}" + (f", {task.speed:,.1f}/s" if task.speed else ""))


class _Clock(ProgressColumn):
    """The time left once the total is known, and until then the time so far."""

    def __init__(self) -> None:
        super().__init__()
        self._left, self._elapsed = progress.TimeRemainingColumn(), progress.TimeElapsedColumn()

    def render(self, task: Task) -> Text:
        if deadline := task.fields.get("deadline"):
            left = datetime.timedelta(seconds=max(round(deadline - time.monotonic()), 1))
            return Text.assemble((str(left), "progress.remaining"), " left")
        known = not task.fields.get("is_estimated") and task.total and task.total > 1
        return Text.assemble(self._left.render(task), " left") if known else self._elapsed.render(task)


def new_bar(unit: str, total: int | None) -> Progress:
    columns = (progress.SpinnerColumn("line"), progress.BarColumn(24), _CountAndRate(), _Clock())
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    bar.add_task(unit, total=total)
    return bar
