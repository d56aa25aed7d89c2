"""The arrays through which Python and the kernels exchange a step of all copies."""

import numpy as np

from eon_gym.compiled import Flags2, Flags3, Floats2, Ints, Singles2, Struct, floats, ints
from eon_gym.envs.settings import EnvSettings
from eon_gym.forests.scenario import Scenario

#: Orders other than an action: start an episode with the next request or with the one that waits,
#: observe again, or do nothing.
BEGIN, GO_ON, OBSERVE, IDLE = -1, -2, -3, -4

OUTCOME = (
    *("reward", "truncated", "request_done", "cause", "cost", "trees", "turned_away"),
    *("reward_blocking", "reward_cost", "episode_blocking"),
)
REWARD, TRUNCATED = 0, 1


class Board(Struct):
    orders: Ints  # [copy] an action or another order
    episode_length: int
    concluded: Ints  # [copy] requests of its episode
    blocked: Ints  # [copy] of those
    observations: Singles2  # [copy, position]
    masks: Flags2  # [copy, action]
    links: Flags3  # [copy, action, link]; has no links for a flat observation
    outcomes: Floats2  # [copy, OUTCOME]
    allow_reject: bool
    max_rate_gbps: float
    worst_cost: float
    blocking_weight: float
    cost_weight: float

    def __init__(self, settings: EnvSettings, scenario: Scenario, copies: int, size: int) -> None:
        actions, topology = len(settings.action_names), scenario.topology
        links = len(topology.links) if settings.observation == "dict" else 0
        self.orders, self.concluded, self.blocked = ints(copies), ints(copies), ints(copies)
        self.episode_length = settings.requests_per_episode(scenario)
        self.observations = np.zeros((copies, size), np.float32)
        self.masks = np.zeros((copies, actions), bool)
        self.links = np.zeros((copies, actions, links), bool)
        self.outcomes = floats(copies, len(OUTCOME))
        self.allow_reject, self.max_rate_gbps = settings.allow_reject, scenario.max_rate_gbps
        widest = scenario.optics.width(scenario.max_rate_gbps, 1)
        self.worst_cost = widest * scenario.max_destinations * (len(topology.nodes) - 1)
        self.blocking_weight, self.cost_weight = settings.blocking_weight, settings.cost_weight
