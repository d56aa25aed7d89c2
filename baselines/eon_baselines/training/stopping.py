"""Lets a round of training that is nearly over finish after Ctrl-C, and cuts any other short."""

import _thread
import contextlib
import signal
import threading
from collections.abc import Iterator

_GRACE_SECONDS = 2.5
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def _interrupt() -> None:
    """Interrupt the main thread, as Ctrl-C does."""
    if hasattr(signal, "pthread_kill"):  # which also ends a wait for a lock
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


@contextlib.contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or SIGTERM sets, in place of stopping at once.

    A second signal, or the end of a short grace period, raises KeyboardInterrupt.
    """
    asked, timer = threading.Event(), threading.Timer(_GRACE_SECONDS, _interrupt)

    def ask(*_: object) -> None:
        if asked.is_set():
            timer.cancel()
            raise KeyboardInterrupt
        asked.set()
        timer.start()

    handled = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, ask) for number in handled}
    try:
        yield asked
    finally:
        timer.cancel()
        for number, handler in previous.items():
            signal.signal(number, handler)
        if asked.is_set():
            timer.join()
