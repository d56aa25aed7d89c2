"""Runs trials side by side: on this machine with joblib, or on a Dask cluster."""

import contextlib
import dataclasses
import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import joblib

import eon_gym
from eon_baselines.progress import progress_bar
from eon_baselines.study.store import Store
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial
from eon_gym.errors import AssumptionWarning, InputError, quote, require, whole

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 600


class Workers(contextlib.AbstractContextManager["Workers"]):
    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        self._jobs = joblib.cpu_count() if jobs in (None, -1) else whole("jobs", jobs, 1, 1024)
        self._store = None if out is None else Store(Path(out))
        self._scheduler, self._progress = scheduler, progress
        self._client: Any = None

    def __exit__(self, *error: object) -> None:
        if self._client is not None:
            self._client.close()

    def run(self, trials: Sequence[Trial], title: str = "Runs") -> list[Tally]:
        """Each trial's tally. Stored ones are read, and new ones stored as they finish."""
        tallies = {}
        for at, trial in enumerate(trials):
            if self._store and (tally := self._store.get(trial)):
                tallies[at] = tally
        missing = {at: trial for at, trial in enumerate(trials) if at not in tallies}
        with progress_bar(title, len(trials), self._progress, len(tallies)) as bar:
            run = self._on_cluster if self._scheduler else self._locally
            for at, tally in run(missing) if missing else ():
                if self._store:
                    self._store.put(trials[at], tally)
                tallies[at] = tally
                bar.advance()
        return [tallies[at] for at in range(len(trials))]

    def _locally(self, trials: dict[int, Trial]) -> Iterator[tuple[int, Tally]]:
        compiled = all(trial.is_compiled for trial in trials.values())
        portable = all(
            getattr(t.player.model, "get_parameters", None) is None for t in trials.values()
        )
        parallel = joblib.Parallel(
            min(self._jobs, len(trials)),
            backend="loky" if portable and not compiled else "threading",
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
        )
        caller = os.getpid()
        return parallel(joblib.delayed(_run)(at, trial, caller) for at, trial in trials.items())

    def _on_cluster(self, trials: dict[int, Trial]) -> Iterator[tuple[int, Tally]]:
        require("cluster", "distributed")
        from distributed import Client, KilledWorker, as_completed

        try:
            self._client = self._client or Client(
                self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
            )
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask cluster answers at {quote(self._scheduler)}: {error}"
            ) from None
        trace = next(iter(trials.values())).setup.scenario.trace
        # As a task, unlike scattered data, the trace outlives the worker that holds it.
        content = self._client.submit(bytes, trace.path.read_bytes()) if trace else None
        futures = [
            self._client.submit(_Shipped(at, trial, eon_gym.__version__).run, content, pure=False)
            for at, trial in trials.items()
        ]
        try:
            for future in as_completed(futures, loop=self._client.loop):
                yield future.result()
        except KilledWorker:
            raise InputError("A run killed several workers in turn. See their logs.") from None


def _run(at: int, trial: Trial, caller: int) -> tuple[int, Tally]:
    if os.getpid() != caller:
        warnings.simplefilter("ignore", AssumptionWarning)  # the caller has given them
    return at, trial.run()


@dataclasses.dataclass(frozen=True)
class _Shipped:
    """A trial for a worker that shares no file with the user."""

    at: int
    trial: Trial
    release: str

    def run(self, trace_content: bytes | None) -> tuple[int, Tally]:
        if self.release != eon_gym.__version__:
            raise InputError(f"A worker has eon-gym {eon_gym.__version__}, not {self.release}.")
        setup = self.trial.setup
        if trace_content is None or setup.scenario.trace is None:
            return _run(self.at, self.trial, caller=0)
        with tempfile.TemporaryDirectory() as folder:
            trace = dataclasses.replace(setup.scenario.trace, path=Path(folder) / "trace.csv")
            trace.path.write_bytes(trace_content)
            scenario = dataclasses.replace(setup.scenario, replacement=trace)
            setup = dataclasses.replace(setup, scenario=scenario)
            return _run(self.at, dataclasses.replace(self.trial, setup=setup), caller=0)
