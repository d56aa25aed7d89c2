"""Runs trials side by side: on threads, in other processes, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from eon_baselines.display.progress import progress_bar
from eon_baselines.study.cluster import Cluster
from eon_baselines.study.isolation import IsolatedTrial, isolate
from eon_baselines.study.processes import end_pool, outcomes_in, process_pool
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.store import Store
from eon_baselines.study.trial import Trial
from eon_gym.errors import warn_once
from eon_gym.errors.checks import whole
from eon_gym.interface import Ceiling, EnvScenario, calls_user_code, estimate_ceiling, is_built_in
from eon_gym.system.interrupts import Threads, allowed_cores, as_finished


def worker_count(jobs: object) -> int:
    """Check `jobs` and return it; for None or -1, return the cores that this process may use."""
    return allowed_cores() if jobs in (None, -1) else whole("jobs", jobs, 1, 1024)


def _is_portable(trial: Trial) -> bool:
    """Return whether another process, with its own CATALOGUE, would find a trial's builders."""
    return all(calls_user_code(one) or is_built_in(one) for one in trial.builders)


class Workers(contextlib.AbstractContextManager["Workers"]):
    """The threads, processes or cluster that run trials, and the store of finished ones.

    No thread or process outlives the `with` block, so none keeps an old folder or module.
    """

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        self.jobs = worker_count(jobs)
        self._store = None if out is None else Store(Path(out))
        self._cluster = None if scheduler is None else Cluster(scheduler, progress)
        self._progress = progress
        self._threads = Threads(self.jobs)
        self._processes: Any = None
        self.platforms: set[str] = set()  # the platforms that made its runs, stored ones too

    def __exit__(self, raised: object, *details: object) -> None:
        if self._processes is not None:
            end_pool(self._processes)
        self._threads.stop()
        if raised is KeyboardInterrupt and self._store and self._progress:
            print("Stopped. Finished runs are kept: the same command goes on.", file=sys.stderr)
        if self._cluster is not None:
            self._cluster.close()

    def run(self, trials: Sequence[Trial], title: str = "Runs") -> list[RunStatistics]:
        """Return each trial's statistics. Stored ones are read, and new ones run and stored."""
        store = self._store
        stored = {at: store.find(trial) for at, trial in enumerate(trials)} if store else {}
        all_stats = {at: stats for at, stats in stored.items() if stats}
        missing = {at: trial for at, trial in enumerate(trials) if at not in all_stats}
        with progress_bar(title, len(trials), self._progress, len(all_stats)) as bar:
            for at, stats in self._outcomes(missing) if missing else ():
                if store:
                    store.keep(trials[at], stats)
                all_stats[at] = stats
                bar.advance()
        self.platforms |= {stats.platform for stats in all_stats.values()}
        return [all_stats[at] for at in range(len(trials))]

    def ceiling(self, scenario: EnvScenario, target: float, seed: int, sample_size: int) -> Ceiling:
        """Return the load that no policy can pass, from the store or estimated on this machine."""
        settings = scenario.profile() | {"load": None, "target": target}
        made_by = {"settings": settings, "seed": seed, "requests": Ceiling.SAMPLES * sample_size}
        if self._store and (found := self._store.get(made_by, Ceiling, {"release": "0.2.0"})):
            return found
        with progress_bar("Ceiling", Ceiling.SAMPLES, self._progress) as bar:
            found = estimate_ceiling(scenario, target, seed, sample_size, bar.advance)
        if self._store:
            self._store.put(made_by, found)
        return found

    def _outcomes(self, trials: Mapping[int, Trial]) -> Iterator[tuple[int, RunStatistics]]:
        """Run trials wherever each can go, and yield their numbers and statistics as they end."""
        plain = {at: one for at, one in trials.items() if one.is_compiled and not self._cluster}
        others = {at: one for at, one in trials.items() if at not in plain}
        isolated = dict(zip(others, isolate(others.values()), strict=True))
        if self._cluster:
            if not all(map(_is_portable, trials.values())):
                warn_once("CATALOGUE was changed here, but each worker uses its own.")
            traces = {at: trace.path for at, one in trials.items() if (trace := one.scenario.trace)}
            yield from self._cluster.run(isolated, traces)
            return
        if self.jobs == 1:
            yield from ((at, trial.run()) for at, trial in plain.items())
        else:
            futures = {self._threads.submit(trial.run): at for at, trial in plain.items()}
            yield from ((futures[done], done.result()) for done in as_finished(futures))
        pickled = {at: one for at, one in isolated.items() if not one.pickled.pickling_error}
        portable = {at: one for at, one in pickled.items() if _is_portable(trials[at])}
        # A daemonic process, such as a worker of multiprocessing.Pool, may not start others.
        if min(self.jobs, len(portable)) > 1 and not multiprocessing.current_process().daemon:
            yield from self._in_processes(portable)
            isolated = {at: one for at, one in isolated.items() if at not in portable}
        yield from ((at, trial.run()) for at, trial in isolated.items())

    def _in_processes(
        self, trials: Mapping[int, IsolatedTrial]
    ) -> Iterator[tuple[int, RunStatistics]]:
        """Run trials in worker processes, and yield their numbers and statistics as they end."""
        self._processes = self._processes or process_pool(min(self.jobs, len(trials)))
        work = {at: trial.run for at, trial in trials.items()}
        yield from outcomes_in(self._processes, work, self.jobs)
