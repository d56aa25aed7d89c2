"""`capacity`: the load that each agent carries at a blocking target."""

import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Generator
from typing import Any

import numpy as np

from eon_baselines.study.intervals import jackknife
from eon_baselines.study.reports.capacity import Capacity, CarriedLoad
from eon_baselines.study.reports.storage import save_in_study
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.study import Agents, Study, refuse_unused
from eon_baselines.study.summary import MethodStatistics, blocking_of, moves_of, sums_of
from eon_baselines.study.trial import REWARD_SETTINGS, Trial
from eon_baselines.study.versions import versions
from eon_baselines.study.workers import Workers
from eon_gym import InputError
from eon_gym.compiled import Floats, Floats2, Floats3
from eon_gym.errors import warn_once, warnings_anew
from eon_gym.errors.checks import positive
from eon_gym.errors.limits import MAX_LOAD
from eon_gym.interface import DEFAULT_ENV, Ceiling, why_no_ceiling

_LEAST_LOAD = 1e-3
_SPACING = 1.04  # between the three loads through which a line is fitted
_SHIFTS = 6  # how often those three may move
_LEAST_BLOCKED = 50  # expected at the target, over all seeds

#: Yields the trials that it needs next, and is sent their statistics.
Search = Generator[list[Trial], list[RunStatistics], CarriedLoad]


@warnings_anew()
def capacity(
    agents: Agents,
    *,
    target: float = 0.01,
    ceiling: bool = True,
    env: str = DEFAULT_ENV,
    requests: int | None = None,
    seeds: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    wrappers: Any = None,
    **settings: Any,
) -> Capacity:
    """Find the load at which each agent blocks a target share of requests.

    Args:
        agents: One agent, a list of them, or a dict from names of your own to agents. An agent is a
            built-in name, the path of a trained model, a builder, a function of the observation, an
            object with `predict`, or the class of one, which is called with the environment. In a
            dict, a list of training runs is reported as one method.
        target: The blocking probability to meet, above 0 and at most 0.9.
        ceiling: Whether also to estimate the load that no policy can pass. There is none with a
            noise model or with your own `traffic`, or where sessions change.
        env: The environment id for agents that do not know their own.
        requests: The requests counted for each seed and load, after a warm-up. The default is
            100,000.
        seeds: The number of seeds. The default is 10.
        seed: The first seed.
        jobs: The number of workers. The default is all cores.
        out: A folder in which finished runs and the report are stored. Runs found there are reused.
        scheduler: The address of a Dask cluster on which to do the runs.
        progress: Whether to show progress on standard error.
        wrappers: The wrappers that the models were trained behind, innermost first, or a dict of
            them by agent name. The last may be a `VecNormalize` or its file.
        **settings: Settings of the environment. `load` is where the search starts.

    Returns:
        Each agent's load with its 95% interval, and the ceiling.

    Raises:
        InputError: If an agent or a setting is invalid, if a trace is given, or if the requests are
            too few to measure the target.
    """
    target = positive("target", target, 0.9)
    if settings.get("trace") is not None:
        raise InputError("A trace has no load to vary, so it has no capacity.")
    refuse_unused(settings, REWARD_SETTINGS)
    study = Study(agents, wrappers, env, settings, requests, seeds, seed)
    if target * study.requests * len(study.seeds) < _LEAST_BLOCKED:
        needed = math.ceil(_LEAST_BLOCKED / target)
        raise InputError(
            f"A target of {target:g} needs at least {needed:,} requests over all seeds."
        )
    study.check(None)
    bound, scenario = None, study.scenario
    with Workers(jobs, scheduler, out, progress) as workers:
        searches = [_search(study, name, target) for name in study.methods]
        results = tuple(
            dataclasses.replace(
                one,
                sees_holding_times=study.sees_holding_times(one.agent),
                candidate=study.settled(study.methods[one.agent][0], scenario.load).candidate,
            )
            for one in _run_together(searches, workers)
        )
        ceiling = ceiling and not scenario.settings.problem_settings  # its groups never change
        if ceiling and (reason := why_no_ceiling(scenario)):
            warn_once(f"There is no ceiling with {reason}. Give ceiling=False (--no-ceiling).")
        elif ceiling and scenario.replacement is None:
            size = min(100 + study.requests // 100, Ceiling.SAMPLE_SIZE)  # small in a quick study
            found = workers.ceiling(scenario, target, seed, size)
            bound = CarriedLoad("ceiling", found.load, found.load_ci95, ())
    described = study.describe() | {"target": target}
    report = Capacity(described, versions(workers.platforms), results, bound)
    save_in_study(report, out, progress)
    return report


def _run_together(searches: list[Search], workers: Workers) -> tuple[CarriedLoad, ...]:
    """Advance all agents' searches in rounds, so that their trials share the workers."""
    wanted = {at: next(search) for at, search in enumerate(searches)}
    results: dict[int, CarriedLoad] = {}
    rounds = itertools.count(1)
    while wanted:
        together = [trial for trials in wanted.values() for trial in trials]
        all_stats = iter(workers.run(together, f"Search, round {next(rounds):<2}"))
        for at, trials in list(wanted.items()):
            try:
                wanted[at] = searches[at].send([next(all_stats) for _ in trials])
            except StopIteration as finished:
                results[at] = finished.value
                del wanted[at]
    return tuple(results[at] for at in range(len(searches)))


def _search(study: Study, name: str, target: float) -> Search:
    """Search for one agent's load, yielding the trials needed and receiving their statistics.

    It brackets the load on the first seed, and then fits log blocking to log load on all seeds.
    """
    low, high, load = 0.0, math.inf, study.scenario.poisson.load
    trials_at = functools.partial(study.trials, name, settled_at=load)
    while high > _SPACING * low:
        if not _LEAST_LOAD <= load <= MAX_LOAD / 2 or _has_too_many_cuts(study, name, load):
            return CarriedLoad(name, None, None, ())
        requests = max(study.requests, math.ceil(30 / target))
        firsts = trials_at(load)[:: len(study.seeds)]
        found = yield [dataclasses.replace(first, requests=requests) for first in firsts]
        blocking = float(np.mean([stats.blocking for stats in found]))
        if not low and _is_beyond_target(study, name, load, blocking, target):
            return CarriedLoad(name, None, None, ())
        low, high = (low, load) if blocking > target else (load, high)
        load = _rounded(2 * low if high == math.inf else math.sqrt(low * high) or high / 2)
    centre = 0
    runs: dict[float, MethodStatistics] = {}
    for _ in range(_SHIFTS):
        loads = [_rounded(load * _SPACING ** (centre + step)) for step in (-1, 0, 1)]
        if _has_too_many_cuts(study, name, loads[0]):
            return CarriedLoad(name, None, None, ())
        new = [one for one in loads if one not in runs]
        all_stats = iter((yield [trial for one in new for trial in trials_at(one)]))
        runs |= {one: study.take_statistics(name, all_stats) for one in new}
        measured = {one: sums_of(found) for one, found in runs.items()}
        blocked, offered = (
            np.array([measured[one][key] for one in loads]) for key in ("blocked", "requests")
        )
        shares = blocked.sum(axis=(1, 2)) / offered.sum(axis=(1, 2))
        if shares[0] <= target <= shares[-1]:
            break
        centre += 1 if shares[-1] < target else -1
    study.warn_about_result(name, loads[1], runs[loads[1]])
    points = tuple(_point(one, measured[one]) for one in sorted(measured))
    crossing = functools.partial(_crossing, np.array(loads), target)
    carried, interval = jackknife(crossing, blocked, offered)
    result = CarriedLoad(name, carried if interval else None, interval, points)
    if (moves := np.array([measured[one]["moves"] for one in loads])).any():
        at_load = functools.partial(_moves_at, np.array(loads), target)
        rate, spread = jackknife(at_load, blocked, offered, moves)
        rate = rate if spread else float(moves.sum() / offered.sum())
        spread = spread and (max(spread[0], 0.0), spread[1])
        return dataclasses.replace(result, moves_per_request=rate, moves_per_request_ci95=spread)
    return result


def _is_beyond_target(study: Study, name: str, load: float, blocking: float, target: float) -> bool:
    """Return whether random cuts alone block more than the target, and warn if they do.

    A share of at most `load` of Poisson arrivals finds another session in the network, so no lower
    load saves more than that. Such loads are slow to run, since many cuts fall between arrivals.
    """
    has_cuts = getattr(study.scenario.settings, "failure_rate", 0)
    if not has_cuts or study.scenario.replacement or blocking - load <= target:
        return False
    warn_once(
        f"{name} still blocks {blocking:.1%} at {load:g} Erlang, since cuts block requests at any "
        "load. Raise target, or lower failure_rate or repair_time."
    )
    return True


def _has_too_many_cuts(study: Study, name: str, load: float) -> bool:
    """Return whether a load is so low that the limit on events refuses it, and warn if it is."""
    try:
        study.scenario.at(load)
    except InputError:
        warn_once(
            f"{name} meets the target at no load that can be run. Cuts block requests at any load, "
            f"and at {load:g} Erlang too many fall between two arrivals. Raise target, or lower "
            "failure_rate."
        )
        return True
    return False


def _moves_at(
    loads: Floats, target: float, blocked: Floats3, requests: Floats3, moves: Floats3
) -> float:
    """Interpolate the moves per request at the load where blocking meets the target."""
    rates = moves.sum(axis=(1, 2)) / requests.sum(axis=(1, 2))
    return float(np.interp(_crossing(loads, target, blocked, requests), loads, rates))


def _rounded(load: float) -> float:
    """Round a load to four significant digits."""
    return float(f"{load:.4g}")


def _point(load: float, sums: dict[str, Floats2]) -> dict[str, Any]:
    """Return the report's record of one load: its blocking, and its moves if there were any."""
    found = blocking_of(sums["blocked"], sums["requests"])
    return (
        {"load": load} | {key: found[key] for key in ("blocking", "blocking_ci95")} | moves_of(sums)
    )


def _crossing(loads: Floats, target: float, blocked: Floats3, requests: Floats3) -> float:
    """Return the load at which a log-log fit of blocking meets the target.

    The counts are [load, run, replicate]. The result is NaN if blocking does not rise with load.
    """
    shares = np.maximum(blocked.sum(axis=(1, 2)), 0.5) / requests.sum(axis=(1, 2))
    slope, intercept = np.polyfit(np.log(loads), np.log(shares), 1)
    return math.exp(min((math.log(target) - intercept) / slope, 50)) if slope > 1e-6 else math.nan
