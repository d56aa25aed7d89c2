"""What `compare` and `capacity` share: the agents, the seeds and the requests of a study."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from eon_baselines.agents.loading import model_agent
from eon_baselines.agents.models import SavedModel
from eon_baselines.agents.naming import Player, identify
from eon_baselines.study.setup import Setup
from eon_baselines.study.trial import EVALUATION_SEEDS, Trial, engine_for
from eon_gym.envs.env import envs_around
from eon_gym.errors import InputError, quote, whole
from eon_gym.forests.profiles import warn_about_builder
from eon_gym.forests.runner import builder_name

REQUESTS, SEEDS = 100_000, 10
_NO_EFFECT = ("episode_length", "warm_up_rule", "blocking_weight", "cost_weight", "reward_function")

#: One agent, several, or a mapping from the names to report to agents.
Agents = Any


@dataclass(frozen=True)
class Design:
    setup: Setup
    players: list[Player]
    seeds: range
    requests: int

    @classmethod
    def of(
        cls,
        agents: Agents,
        env: str,
        settings: Mapping[str, Any],
        requests: int | None,
        seeds: int | None,
        seed: int,
    ) -> "Design":
        if useless := [name for name in _NO_EFFECT if name in settings]:
            raise InputError(f"{useless[0]} has no effect on a study. Leave it out.")
        count = whole("requests", REQUESTS if requests is None else requests, 1, 10**12)
        number = whole("seeds", SEEDS if seeds is None else seeds, 1, 100_000)
        first = whole("seed", seed, 0, EVALUATION_SEEDS - number)
        setup = Setup.of(env, settings)
        if trace := setup.scenario.trace:  # which is the same for every seed
            left, number = trace.size - setup.scenario.warm_up, 1
            count = left if requests is None else min(count, left)
        return cls(setup, _players(agents, setup), range(first, first + number), count)

    def check(self, load: float | None) -> None:
        """Refuse, before any run starts, an agent that does not suit the environment."""
        setup = self.setup.at(load)
        for player in self.players:
            if player.builder is not None:
                warn_about_builder(player.builder, setup.scenario.profile())
                continue
            engine = engine_for(setup, player)
            player.check(engine)
            if isinstance(player.model, SavedModel):
                model_agent(player, envs_around(engine)[0])

    def trials(self, player: Player, load: float | None) -> list[Trial]:
        return [Trial(self.setup.at(load), player, seed, self.requests) for seed in self.seeds]

    def describe(self) -> dict[str, Any]:
        sampling = {"requests": self.requests, "seeds": len(self.seeds), "seed": self.seeds[0]}
        warm_up = 0 if self.setup.scenario.trace else None  # None is ten times the load
        if self.setup.scenario.fixed_warm_up is not None:
            warm_up = self.setup.scenario.fixed_warm_up
        return self.setup.profile() | {"warm_up": warm_up} | sampling


def _players(agents: Agents, setup: Setup) -> list[Player]:
    if isinstance(agents, str | os.PathLike) or not isinstance(agents, Iterable):
        agents = [agents]
    own = {builder_name(spec): spec for spec in setup.settings.builders}
    players = [
        identify(own.get(agent, agent) if isinstance(agent, str) else agent, setup.engine_class)
        for agent in (agents.values() if isinstance(agents, Mapping) else agents)
    ]
    if isinstance(agents, Mapping):
        named = zip(players, agents, strict=True)
        players = [dataclasses.replace(player, name=str(name)) for player, name in named]
    names = [player.name for player in players]
    if not names:
        raise InputError("Name at least one agent.")
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two agents are named {quote(repeated)}. Each needs its own name.")
    return players
