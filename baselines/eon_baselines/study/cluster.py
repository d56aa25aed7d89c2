"""Runs trials on a Dask cluster, whose workers share no file with the user."""

import concurrent.futures
import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import eon_gym
from eon_baselines.study.cache_key import SOURCE
from eon_baselines.study.isolation import IsolatedTrial, silence_warnings
from eon_baselines.study.statistics import RunStatistics
from eon_gym import InputError
from eon_gym.errors import quote
from eon_gym.errors.checks import require
from eon_gym.files.writing import atomic
from eon_gym.system.interrupts import stop_when

_CONNECT_SECONDS = 10
_GO_ON = "With --out, the same command goes on from the runs that had finished."


class Cluster:
    """A connection to a Dask scheduler, which is opened when there is work to do."""

    def __init__(self, address: str, progress: bool) -> None:
        require("cluster", "distributed")
        self._address, self._progress = address, progress
        self._client: Any = None  # connects when there is work to do

    def _connect(self) -> Any:
        """Return a Dask client, or raise `InputError` if no scheduler answers."""
        from distributed import Client
        from distributed.comm.addressing import resolve_address

        try:
            resolve_address(self._address)  # a Client with no port would hang as it is dropped
            client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = f"No Dask cluster answers at {quote(self._address)}: {error}"
            raise InputError(cause) from None
        if self._progress and not client.nthreads():
            print("The cluster has no worker yet. Waiting for one...", file=sys.stderr)
        return client

    def run(
        self, trials: Mapping[int, IsolatedTrial], traces: Mapping[int, Path]
    ) -> Iterator[tuple[int, RunStatistics]]:
        """Run trials on the cluster, and yield each one's number and statistics as it finishes.

        `traces` has the file of each trial that replays one.
        """
        from distributed import KilledWorker, as_completed

        if pickling_error := next(
            filter(None, (one.pickled.pickling_error for one in trials.values())), None
        ):
            raise InputError(f"An agent or setting cannot go to a cluster: {pickling_error}.")
        client = self._client = self._client or self._connect()
        # As a task, unlike scattered data, the trace outlives the worker that holds it.
        files = {path: client.submit(bytes, path.read_bytes()) for path in {*traces.values()}}
        contents = {at: files[path] for at, path in traces.items()}
        caller = eon_gym.__version__, SOURCE, os.getpid()
        futures = {
            client.submit(_run, caller, trial, contents.get(at), pure=False): at
            for at, trial in trials.items()
        }
        try:
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except KilledWorker:
            cause = "A run killed several workers in turn. See their logs."
            raise InputError(f"{cause} {_GO_ON}") from None
        except concurrent.futures.CancelledError:
            raise InputError(f"The cluster at {quote(self._address)} is gone. {_GO_ON}") from None

    def close(self) -> None:
        """Close the connection, if one was opened."""
        if self._client is not None:
            # Dask logs a traceback when closing cuts short its search for a lost scheduler.
            logger = logging.getLogger("distributed.client")
            was_disabled, logger.disabled = logger.disabled, True
            try:
                self._client.close()
            finally:
                logger.disabled = was_disabled


def _run(
    caller: tuple[str, list[str], int], trial: IsolatedTrial, trace: bytes | None
) -> RunStatistics | None:
    """Run one trial on a Dask worker that has the caller's eon-gym. Return None if cancelled."""
    from distributed import get_worker

    release, source, process = caller
    if release != eon_gym.__version__:
        raise InputError(f"A worker has eon-gym {eon_gym.__version__}, not {release}.")
    if source != SOURCE:
        raise InputError(
            "A worker has other files of eon-gym. Install yours there, and restart it."
        )
    if process != os.getpid():
        silence_warnings()
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    stop_when(lambda: task.state == "cancelled")
    try:
        if trace is None:
            return trial.run()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            with atomic(path := Path(folder) / "trace.csv") as temporary:
                temporary.write_bytes(trace)
            return trial.run(path)
    except ImportError as error:
        raise InputError(f"A worker lacks a package that an agent needs: {error}.") from None
    except KeyboardInterrupt:  # which would end the worker
        return None
    finally:
        stop_when(bool)
