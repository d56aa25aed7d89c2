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
    """Write the first requests that `reset(seed=seed)` brings, those of the warm-up included.

    `settings` are the environments' settings of network and traffic. To replay with the same
    results, give the same `warm_up`.
    """
    scenario = Scenario.of(ScenarioSettings.from_keywords(settings))
    scenario.warn_about_load()
    valued = scenario.settings.request_values is not None
    drawn = map(for_file, scenario.requests(whole("seed", seed, 0)))
    write_trace(Path(path), itertools.islice(drawn, whole("requests", requests, 1)), valued)
