"""What became of a request: its row of the log, and why it was blocked."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Fixed, Shorts2, inline, kernel
from eon_gym.errors.limits import MAX_MODULATIONS
from eon_gym.forests.admission import NO_TRANSMITTER, TOO_MUCH_CROSSTALK, TOO_NOISY
from eon_gym.forests.fitting import keep_quiet_on_link
from eon_gym.forests.forest import NOWHERE, UNROUTED, Forest, meets
from eon_gym.forests.formats import lowest_block
from eon_gym.forests.state import State, most_trees
from eon_gym.network.paths import link_on, paths_between
from eon_gym.optics.bits import copy_bits, keep_bits
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.reach import format_of_path

#: The log has one such row for each request. A step's `info` and a study's statistics come from it.
LOG_ROW = np.dtype(
    [
        ("cause", np.int64),  # an index into CAUSES
        ("cost", np.int64),  # slots over all links; 0 if it was blocked
        ("trees", np.int64),  # 0 if it was blocked
        ("turned_away", np.bool_),  # it was blocked although another action would have served it
        ("moves", np.int64),  # of established trees, while it waited
        ("group_size", np.int64),
        ("rate_gbps", np.float64),
        ("value", np.float64),
        ("action", np.int64),  # the one that concluded it, or NO_ACTION if a builder did by itself
        ("reward", np.float64),  # the sum over its steps
        ("source", np.int64),  # a position in `Topology.nodes`
        ("arrival", np.float64),
        ("holding", np.float64),
        # These three hold only for the arrivals that the simulation's `SpectrumMeter` sampled.
        ("utilisation", np.float64),
        ("fragmentation", np.float64),
        ("entropy", np.float64),
        ("formats", np.uint8, (MAX_MODULATIONS,)),  # [modulation level - 1] its trees
    ],
    align=True,
)
Log = Annotated[NDArray[Any], LOG_ROW, 1]

NO_ACTION = -1
SERVED, OUT_OF_REACH, TOO_FEW_SLOTS, NOT_ALIGNED, REJECTED = range(5)
CAUSES = (
    *(None, "out_of_reach", "too_few_slots", "slots_not_aligned", "rejected"),
    *("too_much_noise", "harms_standing_traffic", "no_transmitter", "too_much_crosstalk"),
    "no_backup",
)
"""Why a request may be blocked. A numeric `info["cause"]` is an index into it; 0 is served."""
NO_BACKUP = CAUSES.index("no_backup")
#: For each refusal of `forests.admission`, in its order.
_CAUSE_OF = (SERVED, *range(REJECTED + 1, NO_BACKUP), OUT_OF_REACH)


def with_destinations(rows: Log, groups: Shorts2) -> Log:
    """Return rows of the log with a further column, `destinations`, from an array [row, place]."""
    columns = [(name, LOG_ROW[name]) for name in LOG_ROW.names or ()]
    wide = np.empty(len(rows), [*columns, ("destinations", groups.dtype, groups.shape[1:])])
    wide[[name for name, _ in columns]], wide["destinations"] = rows, groups
    return wide


def without_destinations(rows: Log) -> Log:
    """Return rows of the log with just the columns of `LOG_ROW`, as kernels need them."""
    return rows[[*(LOG_ROW.names or ())]].astype(LOG_ROW)


class RewardWeights(Fixed):
    """The weights of the built-in reward's parts. Each part is a penalty."""

    blocking: float  # for each unit of value that is blocked
    cost: float  # for a forest of `worst_cost`
    worst_cost: float
    move: float

    def __init__(
        self, blocking: float = 0, cost: float = 0, worst_cost: float = 1, move: float = 0
    ) -> None:
        self.blocking, self.cost, self.worst_cost, self.move = blocking, cost, worst_cost, move


@inline
def reward_parts(weights: RewardWeights, row: Any) -> tuple[float, float]:
    """Return the rewards for a concluded request's blocking and for its cost, from its log row."""
    blocking = 0.0 if row.cause == SERVED else -weights.blocking * row.value
    return blocking, 0.0 - weights.cost * min(row.cost / weights.worst_cost, 1.0)


@inline
def _free_slots(state: State, link: int) -> int:
    return state.spectrum.slots - state.spectrum.used[link]


@OPTIONAL.kernel
def _has_block(state: State, to: int, only_quiet: bool) -> bool:
    """Return whether a path to `to` has a free block, which with `only_quiet` no tree vetoes."""
    paths, row = state.network.paths, state.row
    for path in paths_between(paths, state.request.source, to):
        copy_bits(state.spectrum.free[link_on(paths, path, 0)], row)
        for hop in range(paths.hops[path]):
            keep_bits(row, state.spectrum.free[link_on(paths, path, hop)])
            if only_quiet:
                keep_quiet_on_link(state, link_on(paths, path, hop), row)
        best = format_of_path(state.network, path)
        if best and lowest_block(state, row, paths.km[path], best, 0) != NOWHERE:
            return True
    return False


@kernel
def cause_for_request(state: State) -> int:
    """Why no forest was found: judged by the paths from the source to each destination."""
    paths, request, cause = state.network.paths, state.request, NOT_ALIGNED
    for at in range(request.size):
        in_reach = has_room = False
        for path in paths_between(paths, request.source, request.destinations[at]):
            width = request.width[format_of_path(state.network, path)]
            roomy = width > 0
            for hop in range(paths.hops[path]):
                roomy &= _free_slots(state, link_on(paths, path, hop)) >= width
            in_reach, has_room = in_reach or width > 0, has_room or roomy
        if not in_reach:
            return OUT_OF_REACH
        if not has_room:
            cause = TOO_FEW_SLOTS
        elif state.crosstalk.is_actual and cause == NOT_ALIGNED:
            to = request.destinations[at]
            if _has_block(state, to, False) and not _has_block(state, to, True):
                cause = _CAUSE_OF[TOO_MUCH_CROSSTALK]
    if most_trees(state) < 1:
        return _CAUSE_OF[NO_TRANSMITTER]
    return _CAUSE_OF[state.refusal] if state.refusal else cause


@kernel
def cause_for_forest(state: State, forest: Forest) -> int:
    """Why a builder's forest is not placed."""
    if forest.status == UNROUTED:
        return cause_for_request(state)
    if forest.size > most_trees(state):
        return _CAUSE_OF[NO_TRANSMITTER]
    if forest.refusal:
        is_hopeless = forest.refusal == TOO_NOISY and cause_for_request(state) == OUT_OF_REACH
        return OUT_OF_REACH if is_hopeless else _CAUSE_OF[forest.refusal]
    cause = NOT_ALIGNED
    for tree in range(forest.size):
        if not forest.modulation[tree]:
            return OUT_OF_REACH
        for hop in range(forest.hops[tree]):
            link, needed = forest.links[tree, hop], 0
            for other in range(forest.size):
                needed += meets(state, forest, other, link) * forest.width[other]
            if _free_slots(state, link) < needed:
                cause = TOO_FEW_SLOTS
    return cause
