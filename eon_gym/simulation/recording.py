"""Records an environment's traffic as a trace."""

import itertools
from pathlib import Path
from typing import Any

from eon_gym.errors.checks import whole
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.request import for_file
from eon_gym.traffic.trace import write_trace


def record_trace(path: str | Path, requests: int, *, seed: int = 0, **settings: Any) -> None:
    """Write the requests that `reset(seed=seed)` brings to a CSV trace, warm-up included.

    To replay them with the same results, give the environment the same `warm_up`.

    Args:
        path: The file to write.
        requests: How many requests to write.
        seed: The seed of the episode.
        **settings: The environments' settings of the network and the traffic.

    Raises:
        InputError: If an argument or a setting is invalid.
    """
    scenario = Scenario.of(ScenarioSettings.from_keywords(settings))
    scenario.warn_about_load()
    valued = scenario.settings.request_values is not None
    drawn = map(for_file, scenario.requests(whole("seed", seed, 0)))
    write_trace(Path(path), itertools.islice(drawn, whole("requests", requests, 1)), valued)
