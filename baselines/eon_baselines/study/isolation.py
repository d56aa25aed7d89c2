"""Trials that share no state with any other, wherever and in whatever order they are run."""

import contextlib
import dataclasses
import threading
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from eon_baselines.agents.pickling import Pickled, pack
from eon_baselines.agents.randomness import reproducible
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.trial import Trial
from eon_gym import AssumptionWarning

_global_generators = threading.RLock()  # a cluster's worker may have several threads


@dataclass(frozen=True)
class IsolatedTrial:
    """A pickled trial and its seed, which can be sent to another process."""

    pickled: Pickled  # of a trial that differs from this one at most in its seed
    seed: int

    @contextlib.contextmanager
    def opened(self, trace_path: Path | None = None) -> Iterator[Trial]:
        """Yield a fresh copy of the trial. `trace_path` is the trace's place on another machine."""
        with self.pickled.opened() as packed:
            scenario = packed.scenario.with_trace_at(trace_path) if trace_path else packed.scenario
            trial: Trial = dataclasses.replace(packed, scenario=scenario, seed=self.seed)
            if trial.is_compiled:
                yield trial
            else:
                with _global_generators, reproducible(self.seed):
                    yield trial

    def run(self, trace_path: Path | None = None) -> RunStatistics:
        """Run a fresh copy of the trial, and return its statistics."""
        with self.opened(trace_path) as trial:
            return trial.run()


def isolate(trials: Iterable[Trial]) -> Iterator[IsolatedTrial]:
    """Yield an isolated form of each trial. Trials that differ only in seed share one pickle."""
    pickles: dict[object, Pickled] = {}
    for trial in trials:
        key = trial.spec, trial.scenario, trial.requests
        if key not in pickles:
            pickles[key] = pack(trial.spec.name, trial)
        yield IsolatedTrial(pickles[key], trial.seed)


def silence_warnings() -> None:
    """Hide eon-gym's warnings in a worker, since the caller's process has given them already."""
    warnings.simplefilter("ignore", AssumptionWarning)
