"""One agent on one seed's requests."""

import copy
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from eon_baselines.agents.loading import model_agent
from eon_baselines.agents.models import ModelAgent, SavedModel, is_live_sb3
from eon_baselines.agents.naming import Player
from eon_baselines.agents.rules import Rule, play, play_until
from eon_baselines.study.setup import Setup
from eon_baselines.study.tally import Tally, add_up
from eon_gym.compiled import Floats2
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import engine_of, envs_around
from eon_gym.errors import AssumptionWarning, InputError
from eon_gym.traffic.sources import first_episode_seed

#: Evaluation uses seeds below this, and training only seeds above it.
EVALUATION_SEEDS = 2**32


@dataclass(frozen=True, eq=False)
class Trial:
    setup: Setup
    player: Player
    seed: int  # the requests are those of `env.reset(seed=seed)`
    requests: int  # counted, after the warm-up

    @property
    def is_compiled(self) -> bool:
        """Whether it runs almost wholly in kernels, and so in parallel on plain threads."""
        builders = [self.player.builder, *self.setup.settings.builders]
        in_python = any(callable(builder) or builder == "minimum" for builder in builders)
        return not (in_python or self.player.model is not None or self.setup.scenario.replacement)

    def run(self) -> Tally:
        scenario = self.setup.scenario
        pieces = self._start(scenario.warm_up + self.requests)
        add_up([np.empty((0, 1))], 0, 1, 1)  # loads its kernel before the clock starts
        clock = time.thread_time if self.is_compiled else time.perf_counter
        began = clock()
        sums, outcomes = add_up(pieces, scenario.warm_up, self.requests, scenario.max_destinations)
        seconds = clock() - began
        if not len(sums):
            raise InputError("The traffic ends before a request follows the warm-up.")
        return Tally(sums, outcomes, (scenario.warm_up + sums[:, 0].sum()) / max(seconds, 1e-9))

    def _start(self, count: int) -> Iterator[Floats2]:
        """Set everything up, and return the log, which is made as it is read."""
        player, traffic_seed = self.player, first_episode_seed(self.seed)
        if player.builder is not None:
            runner = self.setup.scenario.runner()
            prepared = runner.prepare(player.builder)
            runner.start(self.setup.scenario.traffic.batches(traffic_seed))
            runner.serve(prepared, 0)
            return runner.serve_all(prepared, count)
        engine = engine_for(self.setup, player)
        if player.rule is not None:
            rule = Rule(player.rule, engine, self.seed)
            engine.reset({0: traffic_seed})
            play_until(rule, engine, 0)
            return play(rule, engine, count)
        (env,) = envs_around(engine)
        observation, _ = env.reset(seed=self.seed)
        return _step(env, model_agent(_own_copy(player), env), observation, count)


def run_numbered(number: int, trial: Trial, caller: int | None = None) -> tuple[int, Tally]:
    """Run a trial as a worker. `caller` is the id of the process that has given its warnings."""
    if os.getpid() != caller:
        warnings.simplefilter("ignore", AssumptionWarning)
    return number, trial.run()


def observation_for(setup: Setup, player: Player) -> str:
    """The kind of observation that the player's model takes, if it says."""
    model = player.model
    if isinstance(model, SavedModel):
        space = str(model.description().get("observation_space", {}).get(":type:"))
    else:
        space = str(type(getattr(model, "observation_space", None)))
    if "gymnasium.spaces" not in space:
        return setup.settings.observation
    return "dict" if "Dict" in space else "flat"


def engine_for(setup: Setup, player: Player) -> Engine:
    return setup.cold_engine(observation=observation_for(setup, player))


def _own_copy(player: Player) -> Player:
    """So that what a policy remembers of one seed cannot change the next, with any `jobs`."""
    if is_live_sb3(player.model):
        return player
    return Player(player.name, model=copy.deepcopy(player.model))


def _step(
    env: gym.Env[Any, Any], agent: ModelAgent, observation: Any, count: int
) -> Iterator[Floats2]:
    engine, state, first = engine_of(env), None, True
    runner = engine.runners[0]
    while count and runner.job.demand.size:
        before, mask = runner.simulation.concluded, engine.board.masks[0].copy()
        action, state = agent.predict(observation, state, np.array([first]), True, mask)
        observation, first = env.step(action)[0], False
        if runner.simulation.concluded > before:
            count -= 1
            yield runner.log_since(before)
