"""The agent `best-candidate`: whichever candidate does best when it serves every request."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.builder import BuilderAgentSpec
from eon_baselines.agents.pickling import pack
from eon_baselines.agents.randomness import reproducible
from eon_gym import InputError, interface
from eon_gym.errors import warn_once
from eon_gym.interface import EnvScenario, Log

FIRST_SEED = 3 * 2**32  # above the seeds of studies and of validation, and below those of training
#: For each round, on a seed of its own: the requests counted, and how many candidates go on.
_ROUNDS = ((6_000, 5), (24_000, 2), (70_000, 1))


@dataclass(frozen=True, eq=False)
class BestCandidateSpec(AgentSpec):
    """An agent that becomes one of an environment's candidates, once that environment is known."""

    acts_in_env = False

    def settled(self, scenario: EnvScenario) -> BuilderAgentSpec:
        """Run the candidates in rounds that drop the worst, and return the one that is left."""
        self.check(scenario)
        scenario = scenario.without_own_features()
        losses = {at: np.zeros(2) for at in range(len(scenario.settings.builders))}
        with pack(self.name, scenario).opened() as copy:  # the user's functions may keep state
            for seed, (requests, kept) in enumerate(_ROUNDS, FIRST_SEED):
                for at in losses if len(losses) > 1 else ():
                    losses[at] += _loss(copy, at, seed, requests)
                best = sorted(losses, key=lambda at: tuple(losses[at]))[:kept]
                losses = {at: losses[at] for at in best}
        builder = scenario.settings.builders[best[0]]
        return BuilderAgentSpec(self.name, builder, candidate=interface.builder_name(builder))

    def adapted(self, scenario: EnvScenario) -> EnvScenario:
        """Return the scenario as it is, which must have candidates."""
        self.check(scenario)
        return scenario

    def check(self, scenario: EnvScenario) -> None:
        """Refuse an environment without candidates, and warn if no other requests can be had."""
        if not scenario.settings.builders:
            raise InputError(
                f"{self.name} chooses among candidates, and {scenario.settings.env_id} has none."
            )
        if scenario.trace:
            warn_once(
                f"A trace is the same for every seed, so {self.name} is chosen on requests that "
                "also judge it. That may flatter it."
            )

    check_for_study = check

    def for_env(self, env: Any, seed: int) -> Any:
        """Return an agent that always takes the best candidate's action."""
        return self.settled(interface.scenario_of(env)).for_env(env, seed)

    def run(self, scenario: EnvScenario, seed: int, count: int) -> Iterator[Log]:
        """Choose the best candidate, and return the log of `count` requests that it serves."""
        return self.settled(scenario).run(scenario, seed, count)

    def key_parts(self, scenario: EnvScenario) -> dict[str, Any]:
        """Return what sets this agent apart in a cache key, which has the candidates already."""
        return {"best_candidate": _ROUNDS}


def _loss(scenario: EnvScenario, candidate: int, seed: int, requests: int) -> tuple[float, float]:
    """Return a candidate's loss on one seed, and the slots that it takes, which settle a tie.

    The loss is minus the reward if the user has set one, and otherwise the value that is blocked.
    """
    builder, settings = scenario.settings.builders[candidate], scenario.settings
    with reproducible(seed):
        pieces = interface.serve(scenario, builder, seed, scenario.warm_up + requests)
        rows = np.concatenate([*pieces])[scenario.warm_up :]
    by_reward = (
        settings.reward_function
        or settings.problem_settings
        or not all(map(settings.is_default, ("blocking_weight", "cost_weight")))
    )
    loss = -rows["reward"] if by_reward else rows["value"][rows["cause"] > 0]
    return loss.sum(), rows["cost"].sum()
