"""`eon-gym train`."""

import itertools
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from eon_baselines.agents.run_folder import CURVE_FILE, RUN_FILE, read_run
from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import ALL_GROUPS, HYPERPARAMETERS, numbers, with_settings
from eon_baselines.training import start
from eon_baselines.training.methods import METHODS, usual_method
from eon_baselines.training.validation import summary
from eon_gym import InputError
from eon_gym.errors import printable
from eon_gym.files.policies import POLICY_FOLDER, load_policy

_USUAL = ", ".join(f"{method.requests} for {name}" for name, method in METHODS.items())
_ENVS = f"{METHODS['ppo'].env}; {METHODS['neural'].env} for neural and graph"
_METHOD = (
    "MaskablePPO; a search, with no PyTorch, for a scorer of actions or for a builder; that search "
    "and then PPO; or a graph network on the raw state. The middle three take lists of networks."
)
_LOAD = "The load that the policy is for, on each network. Training for blocking meets 10% more."


@with_settings(*ALL_GROUPS)
def train(
    *,
    out: Annotated[Path | None, option("FOLDER", "A new one for the run.", "runs/METHOD")] = None,
    method: Annotated[
        str | None, option("|".join(METHODS), _METHOD, "ppo; scorer with values")
    ] = None,
    requests: Annotated[int | None, option("N", "To train on, or up to 10% more.", _USUAL)] = None,
    load: Annotated[
        str | None, option("ERLANG,...", _LOAD, "the preset's, or where least-loss blocks 1%")
    ] = None,
    seed: Annotated[int | None, option("N", "The seed of the run.", "0")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out.")] = False,
    env: Annotated[str | None, option("ID", options.ENV_HELP, _ENVS)] = None,
    jobs: options.Jobs = None,
    settings: dict[str, Any],
) -> None:
    """Train an agent. A run is never overwritten, and resumes after Ctrl-C."""
    if resume and out is None:
        raise InputError("--resume needs the run's folder, as --out.")
    if load is not None:
        loads = numbers("--load", load)
        settings["load"] = loads if len(loads) > 1 else loads[0]
    if "," in settings.get("topology", "") and not Path(settings["topology"]).exists():
        settings["topology"] = settings["topology"].split(",")
    tuning = {name: settings.pop(name) for name in HYPERPARAMETERS if name in settings}
    folder = out or _unused_folder(method or usual_method(env, settings, tuning))
    name = printable(_as_argument(folder))
    settings |= {"method": method, "env": env, "requests": requests, "seed": seed, "jobs": jobs}
    try:
        start.train(folder, resume=resume, progress=True, hyperparameters=tuning, **settings)
    except KeyboardInterrupt:
        if (folder / RUN_FILE).exists():
            print(f"Stopped. Go on with: eon-gym train --resume --out {name}", file=sys.stderr)
        sys.exit(130)
    profiles = read_run(folder)["networks"]
    networks = ", ".join(
        one.get("preset", one["topology"]) + (f" at {one['load']:g} Erlang" if one["load"] else "")
        for one in profiles
    )
    best = load_policy(folder / POLICY_FOLDER).details["validation"]
    is_overloaded = profiles[0]["load"] and not best.get("maximises_reward")
    print(
        f"The policy for {printable(networks)} came after {best['requests']:,} requests, and "
        f"{summary(best)} in validation{', at 10% more load' if is_overloaded else ''}.\n"
        f"The learning curve is {printable(str(folder / CURVE_FILE))}. Use {name} as an agent."
    )


def _as_argument(path: Path) -> str:
    """Return a path as it is typed in this system's shell."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([path])
    return shlex.quote(str(path))


def _unused_folder(method: str) -> Path:
    """Return the first of runs/METHOD, runs/METHOD-2 and so on that does not exist."""
    names = itertools.chain([method], (f"{method}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not os.path.lexists(path := Path("runs", name)))
