"""`train`: checks the settings, makes or reopens the run's folder, and starts the loop."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from eon_baselines.agents.run_folder import FORMAT, RUN_FILE, read_run
from eon_baselines.study.study import EPISODE_SETTINGS
from eon_baselines.study.versions import versions
from eon_baselines.study.workers import Workers
from eon_baselines.training.learner import OVERLOAD, TrainingRun
from eon_baselines.training.loop import TrainingLoop
from eon_baselines.training.methods import METHODS, checked_hyperparameters
from eon_baselines.training.saved_settings import FILES, as_json, from_json
from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.errors.checks import one_of, require, whole
from eon_gym.files.writing import check_new_folder, write_json
from eon_gym.interface import PRESETS, EnvScenario, env_for, env_id_of, scenario_for

_WAY_OUT = "Choose another --out, or go on with --resume."


def train(
    out: str | os.PathLike[str],
    *,
    method: str | None = None,
    env: str | None = None,
    requests: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    resume: bool = False,
    progress: bool = False,
    hyperparameters: Mapping[str, float] | None = None,
    **settings: Any,
) -> Path:
    """Train an agent into a new folder, or resume the run in one.

    Args:
        out: The folder of the run. It must be new or empty, unless `resume` is set.
        method: "ppo" (the default), "scorer", "builder", "neural" or "graph".
        env: The environment id. The default is "EONRouteSlot-v0" for "neural" and "graph", and
            "EONMulticast-v0" for the others.
        requests: The requests to train on, which may be passed by up to 10%. The default depends on
            the method.
        seed: The seed of the run. The default is 0.
        jobs: The number of workers. The default is all cores.
        resume: Whether to go on with the run in `out` as it was set, up to `requests` if that is
            given.
        progress: Whether to show progress on standard error.
        hyperparameters: The method's hyperparameters, such as `{"learning_rate": 1e-3}`.
        **settings: Settings of the environment, which JSON must be able to hold. For "scorer",
            "builder" and "neural", `topology` and `load` may be lists, in which a preset's name
            stands for that problem.

    Returns:
        The folder, which `compare` and `load_agent` take as an agent.

    Raises:
        InputError: If an argument or setting is invalid, the folder is in use, or a resumed run was
            started with other settings.
        KeyboardInterrupt: If training is stopped by Ctrl-C or SIGTERM. The run can be resumed.
    """
    folder = Path(out)
    env, stored = env and env_id_of(env), as_json(settings)
    with contextlib.ExitStack() as held:
        if resume:
            if not (folder / RUN_FILE).is_file():
                raise InputError(f"{folder} holds no run to resume.")
            held.enter_context(_locked(folder))
            asked = {"method": method, "env": env, "seed": seed} | stored
            run = _reopen(folder, asked, hyperparameters)
        else:
            check_new_folder(folder, _WAY_OUT)
            run = _new_run(one_of("method", method or "ppo", METHODS), env, seed, stored)
            run["hyperparameters"] = checked_hyperparameters(run["method"], hyperparameters or {})
        if requests is not None:
            run["training"]["requests"] = whole("requests", requests, 1, 10**12)
        if METHODS[run["method"]].needs_torch:
            require("train", "stable_baselines3", "sb3_contrib", "tensorboard")
        elif unused := {*EPISODE_SETTINGS, "continue_trace"} & stored.keys() - {"move_weight"}:
            warn_once(f"{min(unused)} has no effect on a search, which judges by blocking alone.")
        loop = _make_loop(folder, run, resume, held.enter_context(Workers(jobs)))
        if not resume:  # only now, so that a run that is refused leaves no folder
            held.enter_context(_locked(folder))
            check_new_folder(folder, _WAY_OUT)
        write_json(folder / RUN_FILE, run, replace=resume)
        loop.run(progress)
    return folder


def _new_run(method: str, env: str | None, seed: int | None, settings: object) -> dict[str, Any]:
    """Return the first content of a new run's settings.json, with the method's defaults."""
    usual, seed = METHODS[method], whole("seed", seed or 0, 0, 2**32 - 1)
    run = {"format": FORMAT, "method": method, "env": env or usual.env, "settings": settings}
    return run | {"training": {"requests": usual.requests, "seed": seed}}


def _make_loop(folder: Path, run: dict[str, Any], resume: bool, workers: Workers) -> TrainingLoop:
    """Build a run's scenarios, learner and training loop, and record their details in `run`."""
    scenarios = _scenarios(run)
    overloaded = tuple(one.at(one.load and OVERLOAD * one.load) for one in scenarios)
    budget, seed = run["training"]["requests"], run["training"]["seed"]
    training = TrainingRun(
        folder, overloaded, budget, seed, workers, run.get("hyperparameters", {})
    )
    learner, first = METHODS[run["method"]].learner_class()(training), scenarios[0]
    if learner.kind == "builder" and first.settings.own():
        warn_once(
            f"A builder acts in no environment, so {run['env']} and its settings have no effect."
        )
    env_for(first, cold=False)  # which gives the environment's own warnings
    profiles = [scenario.profile() for scenario in scenarios]
    if resume and _unnamed(profiles) != _unnamed(run["networks"]):
        raise InputError(
            f"The network or traffic that {folder} was trained on has changed, so it cannot resume."
        )
    run |= {"env": first.settings.env_id, "networks": profiles, "action_names": first.action_names}
    run |= {"observation_size": first.observation_size, "versions": versions()}
    run["hyperparameters"] = learner.hyperparameters
    own = first.settings.own()
    acting = {"scorer": own | {"actions": first.action_names}, "graph": own}.get(learner.kind, {})
    details = {key: run[key] for key in ("method", "env", "training", "hyperparameters")}
    details |= {"env_settings": own} if own else {}
    return TrainingLoop(training, learner, tuple(profile | acting for profile in profiles), details)


def _unnamed(profiles: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Blank the topology's name in each profile, so that a file that has moved still matches."""
    return [profile | {"topology": None} for profile in profiles]


def _reopen(folder: Path, asked: Mapping[str, Any], hyperparameters: object) -> dict[str, Any]:
    """Read a run to resume, and refuse arguments that differ from those it began with.

    A file may be given anew if it has moved. Its content is checked later.
    """
    run = read_run(folder)
    one_of("method", run["method"], METHODS)
    stored = run | {"seed": run["training"]["seed"]} | run["settings"] | run["hyperparameters"]
    tuning = checked_hyperparameters(run["method"], hyperparameters or {})
    for name, value in {**asked, **tuning}.items():
        if name in FILES and name in stored:
            run["settings"][name] = value
        elif value is not None and value != stored.get(name):
            if name not in stored:
                raise InputError(f"{folder} was started without {name}, so leave it out.")
            raise InputError(f"{folder} was started with {name} = {stored[name]}, not {value}.")
    return run


def _scenarios(run: Mapping[str, Any]) -> list[EnvScenario]:
    """Return a scenario for each topology of a run.

    With no load, preset or trace, the load is that at which least-loss blocks 1%.
    """
    settings = {name: from_json(value) for name, value in run["settings"].items()}
    method = METHODS[run["method"]]
    usual = method.settings.get(run["env"], {})
    settings = {**usual, **settings}
    topologies, loads = (
        value if isinstance(value := settings.pop(name, None), tuple) else (value,)
        for name in ("topology", "load")
    )
    count = max(len(topologies), len(loads))
    if {len(topologies), len(loads)} - {1, count}:
        raise InputError(f"Give one load, or one for each of the {len(topologies)} topologies.")
    if count > 1 and not method.takes_several:
        others = ", ".join(name for name, one in METHODS.items() if one.takes_several)
        raise InputError(f'"{run["method"]}" trains on one topology and load; {others} take more.')
    if settings.get("observation", "flat") != (kind := usual.get("observation", "flat")):
        raise InputError(f"This method uses the {kind} observation. See docs/training.md.")
    scenarios = []
    for at in range(count):
        chosen = {"topology": topologies[at % len(topologies)], "load": loads[at % len(loads)]}
        given = {name: value for name, value in chosen.items() if value is not None}
        if isinstance(name := given.get("topology"), str) and name in PRESETS:
            given["preset"] = given.pop("topology")
        scenario = scenario_for(run["env"], settings | given)
        if scenario.settings.load is None and not scenario.trace:
            scenario = scenario.at(scenario.load_at_blocking("least-loss", 0.01))
        scenarios.append(scenario)
    return scenarios


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system frees the lock if this process is killed."""
    import filelock

    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is training in {folder}. Stop it first, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):  # as on some network file systems
        warn_once(f"{folder} cannot be locked, so see that no other run trains in it meanwhile.")
    try:
        yield
    finally:
        lock.release()
