"""What `compare` and `capacity` share: the agents, the seeds and the requests of a study."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from eon_baselines.agents.naming import Player, identify
from eon_baselines.agents.provenance import as_trained, check_model
from eon_baselines.study.parcels import pack
from eon_baselines.study.results import Tallies
from eon_baselines.study.setup import Setup
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import EVALUATION_SEEDS, Trial, engine_for, wrapped_env
from eon_gym.errors import InputError, quote, several, unknown, warn_once, whole
from eon_gym.forests.profiles import warn_about_builder
from eon_gym.forests.runner import builder_name

REQUESTS, SEEDS = 100_000, 10
_NO_EFFECT = ("episode_length", "warm_up_rule", "blocking_weight", "cost_weight", "reward_function")

#: One agent, several, or a mapping from the names to report to agents or to lists of runs.
Agents = Any
#: By the name that is reported: one agent, or several training runs.
Methods = dict[str, list[Player]]


@dataclass(frozen=True)
class Design:
    setup: Setup
    methods: Methods
    seeds: range
    requests: int

    @classmethod
    def of(
        cls,
        agents: Agents,
        wrappers: Any,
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
        methods = _behind(wrappers, _methods(agents, setup))
        return cls(setup, methods, range(first, first + number), count)

    def with_reference(self, name: str) -> "Design":
        if name in self.methods:
            return self
        (players,) = _behind(None, _methods([name], self.setup)).values()
        return dataclasses.replace(self, methods=self.methods | {name: players})

    def check(self, load: float | None) -> None:
        """Refuse, before any run starts, an agent that does not suit the environment."""
        setup = self.setup.at(load)
        for player in (player for players in self.methods.values() for player in players):
            if player.builder is not None:
                warn_about_builder(player.builder, setup.scenario.profile())
                continue
            player.check(engine_for(setup, player))
            if player.model is not None:
                # Wrappers may keep state, which this look at them must leave alone.
                wrappers = pack(player.name, player.wrappers).open()
                copy = dataclasses.replace(player, wrappers=wrappers)
                env = wrapped_env(engine_for(setup, player), copy)
                check_model(player, env, (env.observation_space, env.action_space), strict=True)

    def trials(self, name: str, load: float | None) -> list[Trial]:
        """For each of a method's runs, each seed."""
        setup, runs = self.setup.at(load), self.methods[name]
        return [Trial(setup, run, seed, self.requests) for run in runs for seed in self.seeds]

    def take(self, name: str, finished: Iterator[Tally]) -> Tallies:
        """The tallies of those trials."""
        tallies = [[next(finished) for _ in self.seeds] for _ in self.methods[name]]
        if any(tally.sums[:, 0].sum() < self.requests for tally in tallies[0]):
            warn_once(
                f"The traffic ends early, so fewer than {self.requests:,} requests are counted."
            )
        return tallies

    def describe(self) -> dict[str, Any]:
        sampling = {"requests": self.requests, "seeds": len(self.seeds), "seed": self.seeds[0]}
        warm_up = 0 if self.setup.scenario.trace else None  # None is ten times the load
        if self.setup.scenario.fixed_warm_up is not None:
            warm_up = self.setup.scenario.fixed_warm_up
        runs = {name: [run.name for run in runs] for name, runs in self.methods.items() if runs[1:]}
        described = self.setup.profile() | {"warm_up": warm_up} | sampling
        return described | ({"runs": runs} if runs else {})


def _methods(agents: Agents, setup: Setup) -> Methods:
    own = {builder_name(spec): spec for spec in setup.settings.builders}

    def player(agent: Any) -> Player:
        found = own.get(agent, agent) if isinstance(agent, str) else agent
        return identify(found, setup.engine_class)

    if not isinstance(agents, Mapping):
        alone = (
            isinstance(agents, str | os.PathLike) or callable(agents) or hasattr(agents, "predict")
        )
        players = map(player, [agents] if alone or not isinstance(agents, Iterable) else agents)
        named = [(one.name, [one]) for one in players]
    else:
        named = [
            (str(name), [*map(player, several(str(name), given))])
            if isinstance(given, list | tuple)
            else (str(name), [dataclasses.replace(player(given), name=str(name))])
            for name, given in agents.items()
        ]
    names = [name for name, _ in named]
    if not names:
        raise InputError("Name at least one agent.")
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two agents are named {quote(repeated)}. Each needs its own name.")
    return dict(named)


def _behind(wrappers: Any, methods: Methods) -> Methods:
    """`wrappers` are for all agents that act in Python, or a mapping gives them by name."""
    if not isinstance(wrappers, Mapping):
        names = [name for name, runs in methods.items() if runs[0].model is not None]
        wrappers = dict.fromkeys(names or methods, wrappers)
    for name in wrappers.keys() - methods.keys():
        raise unknown("agent in wrappers", name, methods)
    return {
        name: [as_trained(run, wrappers.get(name)) for run in runs]
        for name, runs in methods.items()
    }
