"""`simulate`: the request log of one run."""

from typing import TYPE_CHECKING, Any

from eon_baselines.study.isolation import isolate
from eon_baselines.study.study import Study
from eon_gym import InputError
from eon_gym.errors import warnings_anew
from eon_gym.interface import DEFAULT_ENV

if TYPE_CHECKING:
    import pandas as pd


@warnings_anew()
def simulate(
    agent: Any,
    *,
    env: str = DEFAULT_ENV,
    load: float | None = None,
    requests: int | None = None,
    seed: int = 0,
    wrappers: Any = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Run one agent on one seed, and return a table with a row for each request.

    It is the very run that `compare` counts for that seed, so the warm-up is left out.

    Args:
        agent: Any one agent that `compare` takes.
        env: The environment id, for an agent that does not know its own.
        load: The offered load in Erlang. The default is the environment's.
        requests: The requests to log. The default is 100,000, or all that a trace has.
        seed: The seed of the requests.
        wrappers: The wrappers that a model was trained behind, as for `compare`.
        **settings: Settings of the environment, as for `compare`.

    Returns:
        A pandas DataFrame, in order of arrival. The request is in `arrival`, `holding`, `source`,
        `destinations`, `group_size`, `rate_gbps` and `value`. What became of it is in `blocked`,
        `cause`, `turned_away`, `action`, `cost`, `trees`, `modulations`, `moves` and `reward`. The
        spectrum that it found is in `utilisation`, `fragmentation` and `entropy`.

        Where sessions change, each join and restoration has a row too. The columns `kind`, `time`,
        `session` and `interrupted` are then added, and `destinations` has those that wait.

    Raises:
        InputError: If the agent or a setting is invalid, the agent cannot act in its environment,
            or the log would not fit in memory.
    """
    study = Study(agent, wrappers, env, settings | {"load": load}, requests, 1, seed)
    study.scenario.warn_about_load()
    (name, runs), *others = study.methods.items()
    if others or runs[1:]:
        raise InputError("simulate takes one agent. Call it once for each, with the same seed.")
    study.check(None)
    study.warn_about_coverage(None)
    (isolated,) = isolate(study.trials(name, None))
    with isolated.opened() as trial:
        log = trial.run_with_log()[1]
    study.warn_if_short((log.kind == "arrival").sum() if study.has_sessions else len(log))
    return log
