"""`compare`: agents on the same requests."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from eon_baselines.study.metrics import Metrics
from eon_baselines.study.published import published_beside, usual_reference
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.reports.records import place_text
from eon_baselines.study.reports.storage import save_in_study
from eon_baselines.study.results import Result
from eon_baselines.study.session_measures import warn_if_few_cuts
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.study import Agents, Study
from eon_baselines.study.summary import summarise
from eon_baselines.study.sweep import Point, Sweep, shared_description
from eon_baselines.study.versions import versions
from eon_baselines.study.workers import Workers
from eon_gym.errors import warnings_anew
from eon_gym.interface import DEFAULT_ENV


@warnings_anew()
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
    sweep: Mapping[str, Sequence[Any]] | None = None,
    metrics: Metrics | None = None,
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
        seeds: The number of seeds. The default is 10; a trace is run once, unless
            sessions change, since their joins, leaves and cuts depend on the seed.
        seed: The first seed.
        reference: The agent against which differences are paired. The default is "n-dlfc", or
            "ksp-ff" on a preset. It is run even if it is not among `agents`.
        jobs: The number of workers. The default is all cores.
        out: A folder in which finished runs and the report are stored. Runs found there are reused.
        scheduler: The address of a Dask cluster on which to do the runs.
        progress: Whether to show progress on standard error.
        wrappers: The wrappers that the models were trained behind, innermost first, or a dict of
            them by agent name. The last may be a `VecNormalize` or its file.
        sweep: Settings to vary, each with a list of values, such as `{"alpha": [0, 0.2]}`. Every
            combination of them is a point. All points have the same load, unless the load is swept
            too, or the topology or preset is and no load is given.
        metrics: Your own measures by name. Each is a function from the log of a run, as `simulate`
            gives it, to a number.
        **settings: Settings of the environment, as `gym.make` takes them, except those of episodes.
            With `reward_function` or one of the reward's weights, the mean reward is reported.

    Returns:
        A report with a `Result` for each point, load and agent.

    Raises:
        InputError: If an agent, a setting or a swept value is invalid, an agent cannot act in its
            environment, a metric fails, or a worker or cluster fails.
    """
    swept = Sweep(sweep, load, env, settings)
    agents = list(agents) if isinstance(agents, Iterator) else agents  # each point reads them
    points = swept.points()
    env = swept.env_of(points)
    studies = [
        (point, Study(agents, wrappers, env, point.settings, requests, seeds, seed, metrics))
        for point in points
    ]
    first = studies[0][1]
    reference = reference or usual_reference(first.scenario)
    reference, listed = first.shown_as.get(reference, reference), list(first.methods)
    cells = []  # each load of each point, all of which are checked before any is run
    for point, study in studies:
        study.scenario.warn_about_load()
        study.add_reference(reference)
        for at in point.loads:
            study.check(at)
            study.warn_about_coverage(at)
            cells.append((point, study, at or study.scenario.load))
    with Workers(jobs, scheduler, out, progress) as workers:
        trials = [
            dataclasses.replace(trial, place=_place(point, at))
            for point, study, at in cells
            for name in study.methods
            for trial in study.trials(name, at)
        ]
        finished = iter(workers.run(trials))
    results = [one for cell in cells for one in _results(*cell, listed, reference, finished)]
    loads = list(dict.fromkeys(at for _, _, at in cells))
    described = shared_description([study.describe() for _, study in studies]) | swept.describe()
    described |= {"load": loads, "reference": reference}
    published = () if "sweep" in described else published_beside(first.scenario, loads)
    comparison = Comparison(described, versions(workers.platforms), tuple(results), published)
    save_in_study(comparison, out, progress)
    return comparison


def _place(point: Point, load: float | None) -> str:
    """Name a point and its load, as in "alpha = 0.1, 250 Erlang"."""
    record = point.labels | ({"load": load} if load else {})
    return place_text(record, [*record])


def _results(
    point: Point,
    study: Study,
    load: float | None,
    listed: list[str],
    reference: str,
    finished: Iterator[RunStatistics],
) -> list[Result]:
    """Take the statistics of one point and load from `finished`, and return the listed results."""
    all_stats = {name: study.take_statistics(name, finished) for name in study.methods}
    warn_if_few_cuts(all_stats[reference], study.scenario.at(load))  # all agents meet the same
    return [
        summarise(
            all_stats[name],
            all_stats[reference],
            has_reward=bool(study.reward),
            has_sessions=study.has_sessions,
            has_choices=study.has_choices(name),
            agent=name,
            load=load,
            point=dict(point.labels),
            sees_holding_times=study.sees_holding_times(name),
            candidate=study.settled(study.methods[name][0], load).candidate,
        )
        for name in listed
    ]
