"""`train`: checks the settings, makes or reopens the run's folder, and starts the loop."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from eon_baselines.agents.run_folder import RUN_FILE, read_run
from eon_baselines.study.versions import versions
from eon_baselines.study.workers import Workers
from eon_baselines.training.learner import OVERLOAD, TrainingRun
from eon_baselines.training.loop import TrainingLoop
from eon_baselines.training.methods import (
    METHODS,
    checked_hyperparameters,
    usual_env,
    usual_method,
    usual_requests,
)
from eon_baselines.training.problem import check_settings_are_used, scenarios_for
from eon_baselines.training.saved_settings import (
    FILES,
    as_json,
    described,
    from_json,
    objects_in,
    version_for,
)
from eon_baselines.training.wrappers import change_only_rewards, training_wrappers
from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.errors.checks import one_of, require, whole
from eon_gym.files.writing import check_new_folder, write_json
from eon_gym.interface import env_for, env_id_of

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
    wrappers: Any = None,
    **settings: Any,
) -> Path:
    """Train an agent into a new folder, or resume the run in one.

    Args:
        out: The folder of the run. It must be new or empty, unless `resume` is set.
        method: "ppo", "scorer", "builder", "neural" or "graph". The default is "scorer" with a
            `reward_function`, `request_values`, your own features or `wrappers`, or in
            "EONMulticastSession-v0", and else "ppo".
        env: The environment id. The default is "EONMulticastSession-v0" if one of its settings is
            given. Else it is "EONRouteSlot-v0" for "neural" and "graph", and "EONMulticast-v0" for
            the others.
        requests: The requests to train on, which may be passed by up to 10%. The default depends on
            the method.
        seed: The seed of the run. The default is 0.
        jobs: The number of workers. The default is all cores.
        resume: Whether to go on with the run in `out` as it was set, up to `requests` if that is
            given. Functions and wrappers are not stored, so they must be given again. They are
            checked by repeating the run's validations.
        progress: Whether to show progress on standard error.
        hyperparameters: The method's hyperparameters, such as `{"learning_rate": 1e-3}`.
        wrappers: A Gymnasium wrapper, or a list from the innermost. Training maximises the reward
            that they give. They must keep the actions and the observation's layout.
        **settings: Settings of the environment, as `gym.make` takes them. With a `reward_function`
            or `request_values`, training maximises the reward. For "scorer", "builder" and
            "neural", `topology` and `load` may be lists, in which a preset's name stands for that
            problem.

    Returns:
        The folder, which `compare` and `load_agent` take as an agent.

    Raises:
        InputError: If an argument or setting is invalid, the folder is in use, or a resumed run was
            started with other settings or functions.
        KeyboardInterrupt: If training is stopped by Ctrl-C or SIGTERM. The run can be resumed.
    """
    folder, env, layers = Path(out), env and env_id_of(env), training_wrappers(wrappers)
    settings["wrappers"] = layers and layers.layers
    stored = as_json(settings)
    with contextlib.ExitStack() as held:
        if resume:
            if not (folder / RUN_FILE).is_file():
                raise InputError(f"{folder} holds no run to resume.")
            held.enter_context(_locked(folder))
            asked = {"method": method, "env": env, "seed": seed} | stored
            run = _reopen(folder, asked, hyperparameters)
        else:
            check_new_folder(folder, _WAY_OUT)
            method = one_of(
                "method", method or usual_method(env, settings, hyperparameters), METHODS
            )
            run = _new_run(method, env or usual_env(settings), seed, stored)
            run["hyperparameters"] = checked_hyperparameters(method, hyperparameters or {})
        if requests is not None:
            run["training"]["requests"] = whole("requests", requests, 1, 10**12)
        if METHODS[run["method"]].needs_torch:
            require("train", "stable_baselines3", "sb3_contrib", "tensorboard")
        given = {
            name: settings[name] if any(objects_in(value)) else from_json(value)
            for name, value in run["settings"].items()
        }
        has_same_software = run.get("versions") == versions()
        loop = _make_loop(folder, run, given, resume, held.enter_context(Workers(jobs)))
        functions = [name for name, value in run["settings"].items() if any(objects_in(value))]
        if resume and functions:
            loop.check_record(" or ".join(functions), has_same_software)
        if not resume:  # only now, so that a run that is refused leaves no folder
            held.enter_context(_locked(folder))
            check_new_folder(folder, _WAY_OUT)
        write_json(folder / RUN_FILE, run, replace=resume)
        loop.run(progress)
    return folder


def _new_run(
    method: str, env: str | None, seed: int | None, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the first content of a new run's settings.json, with the method's defaults."""
    seed, env = whole("seed", seed or 0, 0, 2**32 - 1), env or METHODS[method].env
    run = {"format": version_for(settings), "method": method, "env": env, "settings": settings}
    return run | {"training": {"requests": usual_requests(method, env, settings), "seed": seed}}


def _make_loop(
    folder: Path, run: dict[str, Any], given: Mapping[str, Any], resume: bool, workers: Workers
) -> TrainingLoop:
    """Build a run's scenarios, learner and training loop, and record their details in `run`."""
    settings = {name: value for name, value in given.items() if name != "wrappers"}
    scenarios = scenarios_for(run["method"], run["env"], settings)
    first, profiles = scenarios[0], [scenario.profile() for scenario in scenarios]
    if resume and _unnamed(profiles) != _unnamed(run["networks"]):
        raise InputError(
            f"{folder} cannot resume: the network, fibre or traffic of its training has changed."
        )
    if resume and first.observation_size != run["observation_size"]:
        raise InputError(f"{folder} was started with state_features of other sizes.")
    budget, seed = run["training"]["requests"], run["training"]["seed"]
    wrappers = training_wrappers(given.get("wrappers"))
    training = TrainingRun(
        folder, tuple(scenarios), budget, seed, workers, run.get("hyperparameters", {}), wrappers
    )
    if not training.maximises_reward:
        overloaded = tuple(one.at(one.load and OVERLOAD * one.load) for one in scenarios)
        training = dataclasses.replace(training, scenarios=overloaded)
    check_settings_are_used(run["method"], training, given)
    env_for(first, cold=False)  # which gives the environment's own warnings
    behind = _behind(training, run["settings"].get("wrappers"))
    learner = METHODS[run["method"]].learner_class(training)(training)
    if learner.kind == "builder" and first.settings.own() and not first.settings.problem_settings:
        warn_once(
            f"A builder acts in no environment, so {run['env']} and its settings have no effect."
        )
    run |= {"env": first.settings.env_id, "networks": profiles, "action_names": first.action_names}
    run |= {"observation_size": first.observation_size, "versions": versions()}
    run["hyperparameters"] = learner.hyperparameters
    own = first.settings.own()
    acting = {"scorer": own | {"actions": first.action_names}, "graph": own}.get(learner.kind, {})
    details = {key: run[key] for key in ("method", "env", "training", "hyperparameters")} | behind
    details |= {"env_settings": own} if own else {}
    details |= {"allow_reject": True} if first.settings.allow_reject else {}
    if training.inputs and learner.kind == "scorer":
        details["inputs"] = dataclasses.asdict(training.inputs)
    return TrainingLoop(training, learner, tuple(profile | acting for profile in profiles), details)


def _behind(training: TrainingRun, stored: object) -> dict[str, list[str]]:
    """Check a run's wrappers, and return the policy's record of those that a study will need."""
    if training.wrappers is None:
        return {}
    seed = training.traffic_seed(0)
    is_plain = change_only_rewards(training.wrappers, training.scenarios[0], seed)
    return {"needs_wrappers": [] if is_plain else [*objects_in(stored)]}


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
            first, now = described(stored[name]), described(value)
            raise InputError(f"{folder} was started with {name} = {first}, not {now}.")
    missing = [
        f"{name} = {described(value)}"
        for name, value in run["settings"].items()
        if name not in asked and any(objects_in(value))
    ]
    if missing:
        raise InputError(
            f"{folder} was started with {' and '.join(missing)}. A run cannot store functions, so "
            "give the same again to eon_baselines.train(..., resume=True)."
        )
    return run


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
