"""`compare`: agents on the same requests."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from eon_baselines.study.published import published_beside, usual_reference
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.reports.storage import save_in_study
from eon_baselines.study.study import Agents, Study
from eon_baselines.study.summary import summarise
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

    Args:
        agents: One agent, a list of them, or a dict from names of your own to agents. An agent is a
            built-in name, the path of a trained model, a builder, a function of the observation, an
            object with `predict`, or the class of one, which is called with the environment. In a
            dict, a list of training runs is reported as one method.
        env: The environment id for agents that do not know their own.
        load: The offered load in Erlang, or several. The default is the environment's.
        requests: The requests counted for each seed, after a warm-up that the agent serves itself.
            The default is 100,000, or all that a trace has.
        seeds: The number of seeds. The default is 10; a trace is run once.
        seed: The first seed.
        reference: The agent against which differences are paired. The default is "n-dlfc", or
            "ksp-ff" on a preset. It is run even if it is not among `agents`.
        jobs: The number of workers. The default is all cores.
        out: A folder in which finished runs and the report are stored. Runs found there are reused.
        scheduler: The address of a Dask cluster on which to do the runs.
        progress: Whether to show progress on standard error.
        wrappers: The wrappers that the models were trained behind, innermost first, or a dict of
            them by agent name. The last may be a `VecNormalize` or its file.
        **settings: Settings of the environment, as `gym.make` takes them, except those of episodes.
            With `reward_function` or one of the reward's weights, the mean reward is reported.

    Returns:
        A report with a `Result` for each load and agent.

    Raises:
        InputError: If an agent or a setting is invalid, an agent cannot act in its environment, or
            a worker or cluster fails.
    """
    loads = _loads(load)
    if loads[0] is not None and settings.get("trace") is not None:
        raise InputError("trace gives the requests, so load would have no effect.")
    study = Study(agents, wrappers, env, settings | {"load": loads[0]}, requests, seeds, seed)
    study.scenario.warn_about_load()
    loads[0] = study.scenario.load
    reference = reference or usual_reference(study.scenario)
    reference = study.shown_as.get(reference, reference)
    listed = list(study.methods)
    study.add_reference(reference)
    for one in loads:
        study.check(one)
    cells = list(itertools.product(loads, study.methods))
    trials = [trial for at, name in cells for trial in study.trials(name, at)]
    with Workers(jobs, scheduler, out, progress) as workers:
        finished = iter(workers.run(trials))
    all_stats = {(at, name): study.take_statistics(name, finished) for at, name in cells}
    results = tuple(
        summarise(
            all_stats[at, name],
            all_stats[at, reference],
            has_reward=bool(study.reward),
            has_choices=study.has_choices(name),
            agent=name,
            load=at,
            sees_holding_times=study.sees_holding_times(name),
            candidate=study.settled(study.methods[name][0], at).candidate,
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
    """Check the `load` argument, and return its distinct loads, or [None] for the default."""
    if load is None:
        return [None]
    given = several("load", load) if isinstance(load, Sequence | np.ndarray) else (load,)
    return list(dict.fromkeys(positive("load", one, MAX_LOAD) for one in given))
