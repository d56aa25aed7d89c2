"""One agent on one seed's requests."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.models import Predictor
from eon_baselines.agents.naming import Player
from eon_baselines.agents.rules import Rule, play, play_until
from eon_baselines.agents.wrapping import Wrappers
from eon_baselines.study.setup import Setup
from eon_baselines.study.tally import Tally, add_up
from eon_gym.compiled import Floats2
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import engine_of, envs_around
from eon_gym.errors import InputError
from eon_gym.interrupts import check_stop
from eon_gym.traffic.sources import UserTraffic, first_episode_seed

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
        builder, traffic = self.player.builder, self.setup.scenario.traffic
        builders = self.setup.settings.builders if builder is None else [builder]
        in_python = any(callable(one) or one == "minimum" for one in builders)
        return not (in_python or self.player.model is not None or isinstance(traffic, UserTraffic))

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
        env = wrapped_env(engine, player)
        env.action_space.seed(self.seed)
        model = player.model
        if isinstance(model, type):
            env.reset(seed=self.seed)
            model = model(env)
        observation, _ = env.reset(seed=self.seed)
        return _step(env, Predictor(player.name, model, player.normaliser), observation, count)


def observation_for(setup: Setup, player: Player) -> str:
    """The kind of observation that the player's model takes, if it says and has no wrappers."""
    space = str(type(getattr(player.model, "observation_space", None)))
    if "gymnasium.spaces" not in space or (player.wrappers and player.wrappers.layers):
        return setup.settings.observation
    return "dict" if "Dict" in space else "flat"


def engine_for(setup: Setup, player: Player) -> Engine:
    return setup.cold_engine(observation=observation_for(setup, player))


def wrapped_env(engine: Engine, player: Player) -> Any:
    return (player.wrappers or Wrappers()).around(envs_around(engine)[0])


def _step(env: Any, predict: Predictor, observation: Any, count: int) -> Iterator[Floats2]:
    runner, masks = engine_of(env).runners[0], env.get_wrapper_attr("action_masks")
    episode, state, first, logged = env.unwrapped._episodes, None, True, 0
    while logged < count and runner.job.demand.size:
        check_stop()
        before = runner.simulation.concluded
        action, state = predict(observation, state, np.array([first]), True, masks())
        meddled = runner.simulation.concluded != before
        observation, first = env.step(action)[0], False
        if meddled or env.unwrapped._episodes != episode:
            raise InputError(
                "An agent or a wrapper stepped or reset the environment by itself, which would "
                "change the requests. To look ahead, step env.unwrapped.fork(seed)."
            )
        if len(rows := runner.log_since(logged)[: count - logged]):
            logged += len(rows)
            yield rows
