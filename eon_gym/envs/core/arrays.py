"""The arrays through which Python and the kernels exchange a step of all sub-environments."""

import functools
import struct
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Flags2, Ints, Singles2, Struct, ints
from eon_gym.simulation.outcomes import LOG_ROW

#: Commands other than an action: start an episode with the next request or with the current one,
#: observe again, or do nothing.
BEGIN, GO_ON, OBSERVE, IDLE = -1, -2, -3, -4

#: The keys that the `info` of every id has. The last three are of the request that was acted on.
INFO_KEYS = (
    *("request_done", "blocked", "cause", "cost", "trees", "turned_away"),
    *("reward_blocking", "reward_cost", "episode_blocking", "rate_gbps", "group_size", "value"),
)
_OF_SOME_IDS = ("moves", "reward_move", "event", "interrupted", "refused", "reward_interruption")
_TYPES = {name: LOG_ROW[name] for name in LOG_ROW.names or ()}
_TYPES |= dict.fromkeys(("request_done", "blocked", "truncated"), np.dtype(bool))
_TYPES |= dict.fromkeys(("event", "interrupted", "refused"), np.dtype(np.int64))
_COLUMNS = (*INFO_KEYS, *_OF_SOME_IDS, "reward", "truncated")
#: What a step gives besides its observation and mask. Each id names the columns of its `info`.
OUTCOME = np.dtype([(name, _TYPES.get(name, np.float64)) for name in _COLUMNS], align=True)
Outcomes = Annotated[NDArray[Any], OUTCOME, 1]


@functools.cache
def _outcome_reader(info_keys: tuple[str, ...]) -> tuple[tuple[str, ...], Callable[..., Any]]:
    """Return an `info`'s keys, and what reads a value for each, the reward and the truncation.

    The first value is a placeholder for the mask. NumPy would take three times as long.
    """
    keys = tuple(name for name in _COLUMNS if name in info_keys)
    layout = "=0s"
    for name in (*keys, "reward", "truncated"):
        gap = OUTCOME.fields[name][1] - struct.calcsize(layout)  # type: ignore[index]
        layout += f"{gap}x" + {"b": "?", "i": "q", "f": "d"}[OUTCOME[name].kind]
    return ("action_mask", *keys), struct.Struct(layout).unpack_from


class Row(NamedTuple):
    """Views of one sub-environment's part of the arrays."""

    observation: NDArray[np.float32]
    mask: NDArray[np.int8]
    keys: tuple[str, ...]  # of its `info`
    read_outcome: Callable[[], tuple[Any, ...]]  # a value for each key, the reward and truncation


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
        """Return each sub-environment's row, for an id whose `info` has these keys."""
        (keys, read), masks = _outcome_reader(info_keys), self.masks.view(np.int8)
        outcomes = self.outcomes.view(np.uint8).reshape(len(masks), -1)
        return [
            Row(self.observations[at], masks[at], keys, functools.partial(read, outcomes[at].data))
            for at in range(len(masks))
        ]
