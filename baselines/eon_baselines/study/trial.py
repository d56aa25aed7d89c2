"""One agent on one seed's requests."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.models import Predictor
from eon_baselines.agents.registry import AgentSpec
from eon_baselines.agents.rules import Rule
from eon_baselines.agents.wrapping import Wrappers
from eon_baselines.study.statistics import RunStatistics, add_up
from eon_gym import InputError
from eon_gym.interface import (
    LOG_ROW,
    BuilderSpec,
    EnvScenario,
    Log,
    env_for,
    log_of,
    play,
    progress_of,
    runs_in_python,
    serve,
)
from eon_gym.system.interrupts import check_stop

#: Evaluation uses seeds below this, and training only seeds above it.
EVALUATION_SEEDS = 2**32
_ROWS = 64  # of the log that are read at once


@dataclass(frozen=True, eq=False)
class Trial:
    scenario: EnvScenario
    spec: AgentSpec
    seed: int  # the requests are those of `env.reset(seed=seed)`
    requests: int  # counted, after the warm-up

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """The builders that it calls: the agent itself, or the candidates of its environment."""
        return self.scenario.settings.builders if self.spec.builder is None else [self.spec.builder]

    @property
    def is_compiled(self) -> bool:
        """Whether it runs almost wholly in kernels, and so in parallel on plain threads."""
        in_python, settings = any(map(runs_in_python, self.builders)), self.scenario.settings
        return not (in_python or self.spec.model is not None or settings.traffic is not None)

    def run(self) -> RunStatistics:
        scenario = self.scenario
        pieces = self._start(scenario.warm_up + self.requests)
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

    def _start(self, count: int) -> Iterator[Log]:
        """Set everything up, and return the log, which is made as it is read."""
        spec, scenario = self.spec, self.scenario
        if spec.builder is not None:
            return serve(scenario, spec.builder, self.seed, count)
        if spec.rule is not None:
            return play(scenario, Rule(spec.rule, scenario, self.seed), self.seed, count)
        env = (spec.wrappers or Wrappers()).around(env_for(spec.suited(scenario), cold=True))
        env.action_space.seed(self.seed)
        model = spec.model
        if isinstance(model, type):
            env.reset(seed=self.seed)
            model = model(env)
        observation, _ = env.reset(seed=self.seed)
        predict = Predictor(spec.name, model, spec.normaliser, alone=model is spec.model)
        return _step(env, predict, observation, count)


def _step(env: Any, predict: Predictor, observation: Any, count: int) -> Iterator[Log]:
    core, masks = env.unwrapped, env.get_wrapper_attr("action_masks")
    (episode, concluded, waits), state, first, logged = progress_of(core), None, True, 0
    while logged < count and waits:
        check_stop()
        before = episode, concluded, waits
        action, state = predict(observation, state, np.array([first]), True, masks())
        meddled = progress_of(core) != before
        observation, first = env.step(action)[0], False
        now, concluded, waits = progress_of(core)
        if meddled or now != episode:
            raise InputError(
                "An agent or a wrapper stepped or reset the environment by itself, which would "
                "change the requests. To look ahead, step env.unwrapped.fork(seed)."
            )
        if concluded >= min(logged + _ROWS, count) or not waits:
            rows = log_of(core, logged)[: count - logged]
            logged += len(rows)
            yield rows
