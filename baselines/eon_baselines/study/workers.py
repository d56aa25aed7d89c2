"""Runs trials side by side: on this machine with joblib, or on a Dask cluster."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import joblib

from eon_baselines.agents.models import is_live_sb3
from eon_baselines.progress import progress_bar
from eon_baselines.study.cluster import Cluster
from eon_baselines.study.store import Store
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial, run_numbered
from eon_gym.errors import whole
from eon_gym.forests.scenario import Scenario
from eon_gym.planning.ceiling import SAMPLES, Ceiling, estimate_ceiling


def worker_count(jobs: object) -> int:
    """All cores, unless a number is given."""
    return joblib.cpu_count() if jobs in (None, -1) else whole("jobs", jobs, 1, 1024)


class Workers(contextlib.AbstractContextManager["Workers"]):
    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        self._jobs = worker_count(jobs)
        self._store = None if out is None else Store(Path(out))
        self._cluster = None if scheduler is None else Cluster(scheduler, progress)
        self._progress = progress

    def __exit__(self, raised: object, *details: object) -> None:
        if raised is KeyboardInterrupt and self._store and self._progress:
            print("Stopped. Finished runs are kept: the same command goes on.", file=sys.stderr)
        if self._cluster is not None:
            self._cluster.close()

    def run(self, trials: Sequence[Trial], title: str = "Runs") -> list[Tally]:
        """Each trial's tally. Stored ones are read, and new ones stored as they finish."""
        tallies = {}
        for at, trial in enumerate(trials):
            if self._store and (tally := self._store.get(self._store.describe(trial), Tally)):
                tallies[at] = tally
        missing = {at: trial for at, trial in enumerate(trials) if at not in tallies}
        with progress_bar(title, len(trials), self._progress, len(tallies)) as bar:
            run = self._cluster.run if self._cluster else self._locally
            for at, tally in run(missing) if missing else ():
                if self._store:
                    self._store.put(self._store.describe(trials[at]), tally)
                tallies[at] = tally
                bar.advance()
        return [tallies[at] for at in range(len(trials))]

    def ceiling(self, scenario: Scenario, target: float, seed: int, sample_size: int) -> Ceiling:
        """Read or stored like a trial, but always found on this machine."""
        settings = scenario.profile() | {"load": None, "target": target}
        made_by = {"settings": settings, "seed": seed, "requests": SAMPLES * sample_size}
        if self._store and (found := self._store.get(made_by, Ceiling)):
            return found
        with progress_bar("Ceiling", SAMPLES, self._progress) as bar:
            found = estimate_ceiling(scenario, target, seed, sample_size, bar.advance)
        if self._store:
            self._store.put(made_by, found)
        return found

    def _locally(self, trials: dict[int, Trial]) -> Iterator[tuple[int, Tally]]:
        compiled = all(trial.is_compiled for trial in trials.values())
        portable = not any(is_live_sb3(trial.player.model) for trial in trials.values())
        parallel = joblib.Parallel(
            min(self._jobs, len(trials)),
            backend="loky" if portable and not compiled else "threading",
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
        )
        run, caller = joblib.delayed(run_numbered), os.getpid()
        return parallel(run(at, trial, caller) for at, trial in trials.items())
