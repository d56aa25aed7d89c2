"""A trial that shares nothing with any other, wherever and in whatever order it is run."""

import contextlib
import dataclasses
import threading
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from eon_baselines.randomness import reproducible
from eon_baselines.study.identity import FilesRead, files_read
from eon_baselines.study.parcels import Parcel, pack
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial
from eon_gym import AssumptionWarning

Outcome = tuple[Tally, FilesRead]

_global_generators = threading.RLock()  # a cluster's worker may have several threads


@dataclass(frozen=True)
class IsolatedTrial:
    parcel: Parcel  # of a trial that differs from this one at most in its seed
    seed: int
    notes_files: bool

    def run(self, trace_path: Path | None = None) -> Outcome:
        """`trace_path` is where the trace lies on this machine, if that is another."""
        with self.parcel.opened() as trial:
            return self._run(dataclasses.replace(trial, seed=self.seed), trace_path)

    def _run(self, trial: Trial, trace_path: Path | None) -> Outcome:
        if trace_path:
            trial = dataclasses.replace(trial, scenario=trial.scenario.with_trace_at(trace_path))
        if trial.is_compiled:
            return trial.run(), {}
        noting = files_read() if self.notes_files else contextlib.nullcontext(FilesRead())
        with _global_generators, reproducible(self.seed), noting as files:
            tally = trial.run()
        if trace := trial.scenario.trace:  # which is known by its requests
            files.pop(str(trace.path), None)
        return tally, files


def isolate(trials: Iterable[Trial], notes_files: bool) -> Iterator[IsolatedTrial]:
    parcels: dict[object, Parcel] = {}
    for trial in trials:
        key = trial.spec, trial.scenario, trial.requests
        if key not in parcels:
            parcels[key] = pack(trial.spec.name, trial)
        yield IsolatedTrial(parcels[key], trial.seed, notes_files)


def silence_warnings() -> None:
    """In a worker: the caller's process has given them already."""
    warnings.simplefilter("ignore", AssumptionWarning)
