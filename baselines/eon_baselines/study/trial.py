"""One agent on one seed's requests."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.study.statistics import RunStatistics, Totals
from eon_gym import InputError
from eon_gym.interface import LOG_ROW, BuilderSpec, EnvScenario, runs_in_python

#: Evaluation uses seeds below this, and training only seeds above it.
EVALUATION_SEEDS = 2**32
_SAMPLES = 1_002  # of the spectrum in a run; the first and the last may fall outside it
#: The settings of the reward. Given any of them, `compare` reports the mean reward.
REWARD_SETTINGS = ("reward_function", "blocking_weight", "cost_weight", "move_weight")


def reward_settings(settings: Any) -> dict[str, Any]:
    """Return the settings of an environment's reward that are not at their defaults."""
    changed = (one for one in REWARD_SETTINGS if hasattr(settings, one))
    return {one: getattr(settings, one) for one in changed if not settings.is_default(one)}


@dataclass(frozen=True, eq=False)
class Trial:
    """One run of one agent on one seed's requests, yet to be done."""

    scenario: EnvScenario
    spec: AgentSpec
    seed: int  # the requests are those of `env.reset(seed=seed)`
    requests: int  # counted, after the warm-up
    measures_spectrum: bool = False

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """The builders that the run calls: the agent itself, or its environment's candidates."""
        return self.spec.builders(self.scenario)

    @property
    def is_compiled(self) -> bool:
        """Whether the run is almost wholly in kernels, and so can go in parallel on threads."""
        in_python, settings = any(map(runs_in_python, self.builders)), self.scenario.settings
        return not (in_python or self.spec.is_model or settings.traffic or settings.calls_python)

    @property
    def sampled_every(self) -> int:
        """The spectrum is measured at one arrival in so many, or at none if this is 0."""
        may_end_early = self.scenario.settings.traffic is not None
        return self.measures_spectrum * (1 if may_end_early else max(self.requests // _SAMPLES, 1))

    def run(self) -> RunStatistics:
        """Simulate the warm-up and the counted requests, and return their totals and speed."""
        scenario = dataclasses.replace(self.scenario, measured_every=self.sampled_every)
        pieces = self.spec.run(scenario, self.seed, scenario.warm_up + self.requests)
        totals = Totals(scenario, self.requests, self.sampled_every)
        totals.add([np.empty(0, LOG_ROW)])  # loads its kernel before the clock starts
        clock = time.thread_time if self.is_compiled else time.perf_counter
        began = clock()
        totals.add(pieces)
        if totals.number <= scenario.warm_up:
            raise InputError("The traffic ends before a request follows the warm-up.")
        return totals.statistics(clock() - began)
