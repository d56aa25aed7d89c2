"""The arrays through which Python and the kernels exchange a step of all sub-environments."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Flags2, Ints, Singles2, Struct, ints
from eon_gym.simulation.outcomes import LOG_ROW

#: Commands other than an action: start an episode with the next request or with the current one,
#: observe again, or do nothing.
BEGIN, GO_ON, OBSERVE, IDLE = -1, -2, -3, -4

_OF_REQUEST = ("cause", "cost", "trees", "turned_away")  # as the request's row of the log has them
_ACTED_ON = ("rate_gbps", "group_size", "value")  # of the request that the step acted on
#: What a step gives besides its observation and mask. Each id names the columns of its `info`.
OUTCOME = np.dtype(
    [
        *((name, np.bool_) for name in ("truncated", "request_done", "blocked")),
        *((name, LOG_ROW[name]) for name in (*_OF_REQUEST, *_ACTED_ON, "moves")),
        *((name, np.float64) for name in ("reward", "episode_blocking")),
        *((f"reward_{part}", np.float64) for part in ("blocking", "cost", "move", "interruption")),
        *((name, np.int64) for name in ("event", "interrupted", "refused")),
    ],
    align=True,
)
Outcomes = Annotated[NDArray[Any], OUTCOME, 1]
#: The keys that the `info` of every id has.
INFO_KEYS = (
    *("request_done", "blocked", *_OF_REQUEST),
    *("reward_blocking", "reward_cost", "episode_blocking", *_ACTED_ON),
)


class Row(NamedTuple):
    """Views of one sub-environment's part of the arrays."""

    observation: NDArray[np.float32]
    mask: NDArray[np.int8]
    outcome: Outcomes  # of one row: its reward, its truncation and then its info


class StepArrays(Struct):
    commands: Ints  # [sub_env] an action or another command
    concluded: Ints  # [sub_env] the requests of its episode that were served or blocked
    blocked: Ints  # [sub_env] how many of those were blocked
    observations: Singles2  # [sub_env, position]
    masks: Flags2  # [sub_env, action]
    outcomes: Outcomes  # [sub_env]
    no_outcome: Outcomes  # one row of zeros

    def __init__(self, sub_envs: int, observation_size: int, actions: int) -> None:
        self.commands, self.concluded, self.blocked = ints(sub_envs), ints(sub_envs), ints(sub_envs)
        self.observations = np.zeros((sub_envs, observation_size), np.float32)
        self.masks = np.zeros((sub_envs, actions), bool)
        self.outcomes, self.no_outcome = np.zeros(sub_envs, OUTCOME), np.zeros(1, OUTCOME)

    def rows(self, info_keys: tuple[str, ...]) -> list[Row]:
        masks, sub_envs = self.masks.view(np.int8), range(len(self.commands))
        outcomes = self.outcomes[["reward", "truncated", *info_keys]]
        return [Row(self.observations[at], masks[at], outcomes[at : at + 1]) for at in sub_envs]
