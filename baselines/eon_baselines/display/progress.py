"""Progress bars, on standard error."""

import contextlib
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 20


class Bar:
    """A progress bar, which prints an occasional line instead where there is no terminal."""

    def __init__(self, progress: Progress, title: str, total: int, done: int) -> None:
        self._progress, self._title, self._total = progress, title, total
        self._done = min(done, total)
        self._task = progress.add_task(title, total=total, completed=self._done, note="")
        self._note, self._printed = "", time.monotonic()

    def advance(self, amount: int = 1, note: str | None = None) -> None:
        """Add to the work done, and replace the note beside the bar if one is given."""
        self._done = min(self._done + amount, self._total)
        self._note = self._note if note is None else note
        self._progress.update(self._task, completed=self._done, note=self._note)
        console, now = self._progress.console, time.monotonic()
        overdue = now > self._printed + _SECONDS_BETWEEN_LINES
        if overdue and not console.is_terminal and not self._progress.disable:  # as in a job's log
            console.out(f"{self._title} {self._done}/{self._total} {self._note}", highlight=False)
            self._printed = now


@contextlib.contextmanager
def progress_bar(title: str, total: int, shown: bool, done: int = 0) -> Iterator[Bar]:
    """Yield a bar that starts at `done` out of `total`, and is drawn only if `shown`."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        TextColumn("{task.fields[note]}", markup=False),
    )
    console = Console(stderr=True)
    with Progress(*columns, console=console, disable=not shown, redirect_stdout=False) as progress:
        yield Bar(progress, title, total, done)
