"""One agent on one seed's requests."""

import dataclasses
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.study.metrics import Metrics, evaluate
from eon_baselines.study.request_log import EventLog, RequestLog
from eon_baselines.study.statistics import RunStatistics, Totals
from eon_gym import InputError
from eon_gym.interface import LOG_ROW, BuilderSpec, EnvScenario, Log, runs_in_python

#: Evaluation uses seeds below this, and training only seeds above it.
EVALUATION_SEEDS = 2**32
_SAMPLES = 1_002  # of the spectrum in a run; the first and the last may fall outside it
#: The settings of the reward. Given any of them, `compare` reports the mean reward.
REWARD_SETTINGS = (
    "reward_function",
    "blocking_weight",
    "cost_weight",
    "move_weight",
    "interruption_weight",
)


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
    metrics: Metrics = field(default_factory=dict)
    place: str = ""  # its point of a sweep and its load, in words, for an error

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """The builders that the run calls: the agent itself, or its environment's candidates."""
        return self.spec.builders(self.scenario)

    @property
    def is_compiled(self) -> bool:
        """Whether the run is almost wholly in kernels, and so can go in parallel on threads."""
        in_python, settings = any(map(runs_in_python, self.builders)), self.scenario.settings
        has_functions = settings.traffic or settings.calls_python or self.metrics
        return not (in_python or self.spec.is_model or has_functions)

    @property
    def sampled_every(self) -> int:
        """The spectrum is measured at one arrival in so many, or at none if this is 0."""
        may_end_early = self.scenario.settings.traffic is not None
        return self.measures_spectrum * (1 if may_end_early else max(self.requests // _SAMPLES, 1))

    def run(self) -> RunStatistics:
        """Simulate the warm-up and the counted requests, and return their totals and speed."""
        if not self.metrics:
            return self._add_up(self._pieces(measured_every=self.sampled_every))
        stats, log = self.run_with_log()
        run = ", ".join(filter(None, (self.spec.name, f"seed {self.seed}", self.place)))
        return dataclasses.replace(stats, metrics=evaluate(self.metrics, log, run))

    def run_with_log(self) -> tuple[RunStatistics, Any]:
        """Do the run, and return its totals and its request log as a DataFrame."""
        if self.scenario.settings.problem_settings:
            events = EventLog(self.scenario, self.requests)
            pieces = self._pieces(measured_every=1, event_sink=events.pieces.append)
            return self._add_up(pieces), events.to_frame()
        log = RequestLog(self.scenario, self.requests)
        pieces = log.noting(self._pieces(measured_every=1, logs_destinations=True))
        return self._add_up(pieces), log.to_frame()

    def _pieces(self, **logging: Any) -> Iterable[Log]:
        """Set up the run, with these fields of its scenario, and return its log as it is made."""
        scenario = dataclasses.replace(
            self.scenario, measured_from=self.scenario.warm_up, **logging
        )
        return self.spec.run(scenario, self.seed, scenario.warm_up + self.requests)

    def _add_up(self, pieces: Iterable[Log]) -> RunStatistics:
        """Read the whole log, which does the run, and return its totals and speed."""
        totals = Totals(self.scenario, self.requests, self.sampled_every)
        totals.add([np.empty(0, LOG_ROW)])  # loads its kernel before the clock starts
        clock = time.thread_time if self.is_compiled else time.perf_counter
        began = clock()
        totals.add(pieces)
        if totals.number <= self.scenario.warm_up:
            raise InputError("The traffic ends before a request follows the warm-up.")
        return totals.statistics(clock() - began)
