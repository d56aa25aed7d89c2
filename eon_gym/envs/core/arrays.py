"""The arrays through which Python and the kernels exchange a step of all copies."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Flags2, Floats2, Ints, Singles2, Struct, floats, ints

#: Orders other than an action: start an episode with the next request or with the one that waits,
#: observe again, or do nothing.
BEGIN, GO_ON, OBSERVE, IDLE = -1, -2, -3, -4

OUTCOME = (
    *("reward", "truncated", "request_done", "cause", "cost", "trees", "turned_away"),
    *("reward_blocking", "reward_cost", "episode_blocking"),
)
REWARD, TRUNCATED = 0, 1


class Row(NamedTuple):
    """Views of one copy's part of the arrays."""

    observation: NDArray[np.float32]
    mask: NDArray[np.int8]
    outcome: NDArray[np.float64]


class StepArrays(Struct):
    orders: Ints  # [copy] an action or another order
    concluded: Ints  # [copy] requests of its episode
    blocked: Ints  # [copy] of those
    observations: Singles2  # [copy, position]
    masks: Flags2  # [copy, action]
    outcomes: Floats2  # [copy, OUTCOME]

    def __init__(
        self, copies: int, observation_size: int, actions: int, more_info: int = 0
    ) -> None:
        self.orders, self.concluded, self.blocked = ints(copies), ints(copies), ints(copies)
        self.observations = np.zeros((copies, observation_size), np.float32)
        self.masks = np.zeros((copies, actions), bool)
        self.outcomes = floats(copies, len(OUTCOME) + more_info)

    def rows(self) -> list[Row]:
        masks, copies = self.masks.view(np.int8), range(len(self.orders))
        return [Row(self.observations[at], masks[at], self.outcomes[at]) for at in copies]
