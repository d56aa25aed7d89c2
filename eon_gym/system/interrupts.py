"""Keeps long work interruptible by Ctrl-C.

Compiled kernels never see Ctrl-C, and only the main thread receives it. So kernels get their work
in short chunks, and between chunks each thread checks whether to stop. On Windows, Ctrl-C does not
end a wait for a lock either, so the main thread also waits in short intervals.
"""

import contextlib
import contextvars
import os
import queue
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_PIECE_SECONDS = 0.05
_is_unwanted = contextvars.ContextVar[Callable[[], bool]]("is_unwanted", default=bool)


def allowed_cores() -> int:
    """Count the CPU cores that this process's affinity and container quota allow."""
    import joblib

    return joblib.cpu_count()


def stop_when(is_unwanted: Callable[[], bool]) -> None:
    """Register the function that tells this thread when to abandon its work."""
    _is_unwanted.set(is_unwanted)


def check_stop() -> None:
    """Raise `KeyboardInterrupt` if this thread has been asked to stop."""
    if _is_unwanted.get()():
        raise KeyboardInterrupt


class ChunkSizer:
    """Adapts the number of items in a chunk of work, so that each takes about 50 ms."""

    def __init__(self) -> None:
        self.size = 1

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Split a range into chunks, sizing each by how long the caller took over the last."""
        while start < stop:
            check_stop()
            size, began = min(self.size, stop - start), time.perf_counter()
            yield start, start + size
            start, seconds = start + size, time.perf_counter() - began
            if seconds > 2 * _PIECE_SECONDS:
                self.size = max(int(size * _PIECE_SECONDS / seconds), 1)
            elif seconds < _PIECE_SECONDS:
                self.size = max(self.size, 2 * size)


def as_finished(futures: Collection[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield each future as it finishes."""
    finished, left = queue.SimpleQueue[Future[Result]](), len(futures)
    for future in futures:
        future.add_done_callback(finished.put)
    while left:
        with contextlib.suppress(queue.Empty):
            yield finished.get(timeout=_PIECE_SECONDS)
            left -= 1


class _InterruptibleFuture(Future[Any]):
    """This future waits for its result in short intervals, so that Ctrl-C gets through."""

    def result(self, timeout: float | None = None) -> Any:
        while timeout is None and not self.done():
            with contextlib.suppress(TimeoutError):
                self.exception(_PIECE_SECONDS)
        return super().result(timeout)


class Threads:
    """This thread pool starts on first use, and starts afresh after a fork or in a copy."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def submit(self, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
        if self._pool is None or self._process != os.getpid():
            self._process, self._stopped = os.getpid(), threading.Event()
            self._pool = ThreadPoolExecutor(
                self.count, "eon-gym", stop_when, (self._stopped.is_set,)
            )
        future = self._pool.submit(work, *arguments)
        future.__class__ = _InterruptibleFuture
        return future

    def stop(self) -> None:
        """Cancel the queued work, and return once every thread has ended."""
        if self._pool is not None and self._process == os.getpid():
            self._stopped.set()
            while self._pool is not None:
                with contextlib.suppress(KeyboardInterrupt):  # a kernel must not outlive its arrays
                    self._pool.shutdown(cancel_futures=True)
                    self._pool = None

    def __reduce__(self) -> tuple[object, ...]:
        return Threads, (self.count,)
