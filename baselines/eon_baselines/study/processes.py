"""Runs work in other processes of this machine."""

import contextlib
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

from joblib.externals import loky

from eon_baselines.study.isolation import silence_warnings
from eon_gym import InputError
from eon_gym.system.interrupts import as_finished

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SENDER_SECONDS = 0.5  # in which the thread that sends work ends, unless it is stuck


def _start_process() -> None:
    """Prepare a worker process to ignore Ctrl-C and to repeat no warnings."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller ends it
    silence_warnings()


def process_pool(count: int, **variables: str) -> Any:
    """Return a pool of processes with these environment variables. End it with `end_pool`."""
    # Loky replaces a worker that has grown, as one does by compiling kernels. No work is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", module="joblib")
    return loky.ProcessPoolExecutor(count, initializer=_start_process, env=_ONE_THREAD | variables)


def end_pool(pool: Any) -> None:
    """Kill a pool's processes, and free the thread that sends them work."""
    queue: Any = getattr(pool, "_call_queue", None)
    pool.shutdown(kill_workers=True)
    # That thread would wait for ever with work that overfills the pipe, which is small on Windows.
    with contextlib.suppress(AttributeError, OSError):  # these parts of loky are not public
        queue._thread.join(_SENDER_SECONDS)
        if queue._thread.is_alive():  # concurrent.futures frees its own in the same way
            (queue._writer if sys.platform == "win32" else queue._reader).close()


def outcomes_in(
    pool: Any, work: Mapping[Key, Callable[[], Outcome]], at_once: int
) -> Iterator[tuple[Key, Outcome]]:
    """Do each piece of work in a pool, and yield its key and its outcome as it ends."""
    waiting, running = list(work)[::-1], dict[Future[Outcome], Key]()
    try:
        while waiting or running:
            while waiting and len(running) < at_once:  # loky cannot be killed with a backlog
                key = waiting.pop()
                running[pool.submit(work[key])] = key
            done = next(as_finished(running))
            yield running.pop(done), done.result()
    except loky.BrokenProcessPool:
        raise InputError(
            "A worker process died, as it may when memory runs out or an agent crashes it. "
            "Try fewer jobs."
        ) from None
