"""A line on the terminal that shows how far slow work has come, and is erased afterwards."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TextIO

from eon_gym.system.interrupts import check_stop

DELAY_SECONDS = 1.0  # work that ends sooner shows nothing
_REDRAW_SECONDS = 0.2
_line = threading.Lock()  # held by the work that is being shown


@dataclass
class Progress:
    """What the line shows. Any field may be changed while the work goes on."""

    label: str
    total: int | None = None
    done: int = 0

    def advance(self, amount: int = 1) -> None:
        """Add to the work done."""
        self.done += amount

    def __str__(self) -> str:
        return f"{self.label}: {self.done:,}" + (f" of {self.total:,}" if self.total else "")


def show_progress(label: str, total: int | None = None) -> AbstractContextManager[Progress]:
    """Return a context that yields a count, and shows it once the work has taken a second."""
    return showing(Progress(label, total), DELAY_SECONDS)


def counting(label: str, total: int) -> Iterator[int]:
    """Yield the numbers below `total`, with progress shown and a check for Ctrl-C before each."""
    with show_progress(label, total) as progress:
        for progress.done in range(total):
            check_stop()
            yield progress.done


@contextlib.contextmanager
def showing(progress: Progress, delay: float) -> Iterator[Progress]:
    """Show a count on standard error, from `delay` seconds on.

    Nothing is shown unless standard error is a terminal, or while other progress is shown there.
    """
    ended = threading.Event()
    if not _is_free_terminal(sys.stderr):
        yield progress
        return
    drawing = threading.Thread(target=_draw, args=(progress, sys.stderr, ended, delay), daemon=True)
    drawing.start()
    try:
        yield progress
    finally:
        ended.set()
        drawing.join()


def _is_free_terminal(stream: TextIO | None) -> bool:
    """Return whether a stream is a terminal that no progress bar of Rich has taken over."""
    try:
        return stream is not None and stream.isatty() and not hasattr(stream, "rich_proxied_file")
    except (AttributeError, ValueError):  # it is no real file, or is closed
        return False


def _draw(progress: Progress, stream: TextIO, ended: threading.Event, delay: float) -> None:
    """Wait for the delay and for the line to be free, and then redraw it until the work ends."""
    while not ended.wait(delay):
        delay = _REDRAW_SECONDS
        if _line.acquire(blocking=False):
            try:
                _redraw_until_ended(progress, stream, ended)
            finally:
                _line.release()


def _redraw_until_ended(progress: Progress, stream: TextIO, ended: threading.Event) -> None:
    """Keep the line up to date, and erase it when the work ends."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(file=stream, force_jupyter=False)
    with Live(
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as live:
        while not ended.is_set():
            live.update(Text(str(progress), no_wrap=True, overflow="crop"), refresh=True)
            ended.wait(_REDRAW_SECONDS)
