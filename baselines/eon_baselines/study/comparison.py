"""`compare`: agents on the same requests."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from eon_baselines.study.published import published_beside, usual_reference
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.reports.storage import save_in_study
from eon_baselines.study.results import summarise
from eon_baselines.study.study import Agents, Study
from eon_baselines.study.versions import versions
from eon_baselines.study.workers import Workers
from eon_gym import InputError
from eon_gym.errors.checks import positive, several
from eon_gym.errors.limits import MAX_LOAD
from eon_gym.interface import DEFAULT_ENV


def compare(
    agents: Agents,
    *,
    env: str = DEFAULT_ENV,
    load: float | Sequence[float] | None = None,
    requests: int | None = None,
    seeds: int | None = None,
    seed: int = 0,
    reference: str | None = None,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    wrappers: Any = None,
    **settings: Any,
) -> Comparison:
    """Run each agent on the same requests, at each load, and report with 95% intervals.

    An agent is a name, the path of a trained model, a builder, a function of the observation, an
    object with `predict`, or the class of one, which is called with the environment. A dict gives
    them names of your own, and there a list of training runs is one method. `wrappers` are those
    that the models were trained behind, or a dict of them by name.

    Each of `seeds` (10) seeds, from `seed` on, brings `requests` (100,000) after a warm-up that
    the agent serves itself. Differences are paired against `reference`: N-DLFC, or on a preset
    `ksp-ff`. `jobs` is the number of workers (all cores), `scheduler` the address of a Dask
    cluster, and `out` a folder in which finished runs are kept and found again. Other keywords are
    settings. `env` is the environment of the agents that do not know their own.
    """
    loads = _loads(load)
    if loads[0] is not None and settings.get("trace") is not None:
        raise InputError("trace gives the requests, so load would have no effect.")
    study = Study.of(agents, wrappers, env, settings | {"load": loads[0]}, requests, seeds, seed)
    loads[0] = study.scenario.load
    reference = reference or usual_reference(study.scenario)
    reference = study.shown_as.get(reference, reference)
    listed, study = list(study.methods), study.with_reference(reference)
    for one in loads:
        study.check(one)
    cells = list(itertools.product(loads, study.methods))
    trials = [trial for at, name in cells for trial in study.trials(name, at)]
    with Workers(jobs, scheduler, out, progress) as workers:
        finished = iter(workers.run(trials))
    all_stats = {(at, name): study.take_statistics(name, finished) for at, name in cells}
    results = tuple(
        summarise(
            name, at, all_stats[at, name], all_stats[at, reference], study.sees_holding_times(name)
        )
        for at in loads
        for name in listed
    )
    described = study.describe() | {"load": loads, "reference": reference}
    published = published_beside(study.scenario, loads)
    comparison = Comparison(described, versions(workers.platforms), results, published)
    save_in_study(comparison, out, progress)
    return comparison


def _loads(load: object) -> list[float | None]:
    if load is None:
        return [None]
    given = several("load", load) if isinstance(load, Sequence | np.ndarray) else (load,)
    return list(dict.fromkeys(positive("load", one, MAX_LOAD) for one in given))
