"""The arrays through which Python and the kernels exchange a step of all copies."""

import numpy as np

from eon_gym.compiled import (
    Flags2,
    Flags3,
    Floats2,
    Ints,
    Singles2,
    Struct,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.envs.features import FITS, Features, write_features
from eon_gym.envs.settings import EnvSettings
from eon_gym.forests.causes import REJECTED, SERVED, cause_for_request
from eon_gym.forests.forest import Forest
from eon_gym.forests.scenario import Scenario
from eon_gym.forests.simulation import (
    CAUSE,
    COST,
    TREES,
    TURNED_AWAY,
    Simulation,
    arrive,
    block,
    has_arrivals,
)
from eon_gym.traffic.batch import BATCH_SIZE

#: Orders other than an action: take the first request, observe again, or do nothing.
BEGIN, OBSERVE, IDLE = -1, -2, -3

OUTCOME = (
    *("reward", "truncated", "request_done", "cause", "cost", "trees", "turned_away"),
    *("reward_blocking", "reward_cost"),
)
REWARD, TRUNCATED = 0, 1


class Board(Struct):
    orders: Ints  # [copy] an action or another order
    remaining: Ints  # [copy] requests of its episode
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
        self.orders, self.remaining = ints(copies), ints(copies)
        self.observations = np.zeros((copies, size), np.float32)
        self.masks = np.zeros((copies, actions), bool)
        self.links = np.zeros((copies, actions, links), bool)
        self.outcomes = floats(copies, len(OUTCOME))
        self.allow_reject, self.max_rate_gbps = settings.allow_reject, scenario.max_rate_gbps
        widest = scenario.optics.width(scenario.max_rate_gbps, 1)
        self.worst_cost = widest * scenario.max_destinations * (len(topology.nodes) - 1)
        self.blocking_weight, self.cost_weight = settings.blocking_weight, settings.cost_weight


@inline
def any_fits(board: Board, copy: int) -> bool:
    fits = False
    for action in range(board.masks.shape[1] - 1):
        fits |= board.masks[copy, action]
    return fits


@inline
def refuse(board: Board, copy: int, simulation: Simulation) -> None:
    """Block the waiting request on an action that stands for no forest."""
    by_choice = any_fits(board, copy)
    block(simulation, REJECTED if by_choice else cause_for_request(simulation.job), by_choice)


@inline
def clear_outcome(board: Board, copy: int) -> None:
    for column in range(board.outcomes.shape[1]):
        board.outcomes[copy, column] = 0.0


@kernel
def report(board: Board, copy: int, simulation: Simulation) -> None:
    """Write the outcome of the request that was just concluded."""
    log, out = simulation.log[(simulation.concluded - 1) % BATCH_SIZE], board.outcomes[copy]
    blocking = 0.0 if log[CAUSE] == SERVED else -board.blocking_weight
    cost = 0.0 - board.cost_weight * min(log[COST] / board.worst_cost, 1.0)
    board.remaining[copy] -= 1
    ended = board.remaining[copy] <= 0 or not has_arrivals(simulation)
    out[0], out[1], out[2], out[3], out[4] = blocking + cost, ended, 1.0, log[CAUSE], log[COST]
    out[5], out[6], out[7], out[8] = log[TREES], log[TURNED_AWAY], blocking, cost


@inline
def next_request(simulation: Simulation) -> bool:
    """Bring in the next request. If the traffic has ended, leave one with no destination."""
    if not has_arrivals(simulation):
        simulation.job.demand.size = 0
        return False
    arrive(simulation)
    return True


@kernel
def write_actions(board: Board, copy: int, features: Features, at: int) -> None:
    """Write the mask, and the actions' features from position `at` of the observation."""
    write_features(features, board.observations, copy, at)
    for action in range(len(features.raw)):
        board.masks[copy, action] = features.raw[action, FITS] > 0
    board.masks[copy, len(features.raw)] = board.allow_reject or not any_fits(board, copy)


@kernel
def write_links(board: Board, copy: int, action: int, forest: Forest, shown: bool) -> None:
    """For a dict observation, mark a forest's links, or none."""
    if board.links.shape[2]:
        for link in range(board.links.shape[2]):
            board.links[copy, action, link] = False
        for tree in range(forest.size if shown else 0):
            for hop in range(forest.hops[tree]):
                board.links[copy, action, forest.links[tree, hop]] = True
