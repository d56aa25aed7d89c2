"""One agent on one seed's requests."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.study.statistics import RunStatistics, add_up
from eon_gym import InputError
from eon_gym.interface import LOG_ROW, BuilderSpec, EnvScenario, runs_in_python

#: Evaluation uses seeds below this, and training only seeds above it.
EVALUATION_SEEDS = 2**32


@dataclass(frozen=True, eq=False)
class Trial:
    """One run of one agent on one seed's requests, yet to be done."""

    scenario: EnvScenario
    spec: AgentSpec
    seed: int  # the requests are those of `env.reset(seed=seed)`
    requests: int  # counted, after the warm-up

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """The builders that the run calls: the agent itself, or its environment's candidates."""
        return self.spec.builders(self.scenario)

    @property
    def is_compiled(self) -> bool:
        """Whether the run is almost wholly in kernels, and so can go in parallel on threads."""
        in_python, settings = any(map(runs_in_python, self.builders)), self.scenario.settings
        return not (in_python or self.spec.is_model or settings.traffic or settings.calls_python)

    def run(self) -> RunStatistics:
        """Simulate the warm-up and the counted requests, and return their totals and speed."""
        scenario = self.scenario
        pieces = self.spec.run(scenario, self.seed, scenario.warm_up + self.requests)
        add_up([np.empty(0, LOG_ROW)], 0, 1, 1)  # loads its kernel before the clock starts
        clock = time.thread_time if self.is_compiled else time.perf_counter
        began = clock()
        sums, outcomes = add_up(pieces, scenario.warm_up, self.requests, scenario.max_destinations)
        seconds = clock() - began
        if not len(sums):
            raise InputError("The traffic ends before a request follows the warm-up.")
        return RunStatistics(
            sums, outcomes, (scenario.warm_up + sums[:, 0].sum()) / max(seconds, 1e-9)
        )
