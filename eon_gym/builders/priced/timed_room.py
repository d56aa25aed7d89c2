"""Room and harm for an agent that sees holding times.

A start position that is not free is worth exp(-DECAY × the time until it is), and a block takes
only what lies above exp(-DECAY × its own holding time). Times are in mean holding times.
"""

import math

import numpy as np

from eon_gym.builders.priced.offers import smaller
from eon_gym.builders.priced.placement import NO_LOSS
from eon_gym.builders.priced.room import OFFSET, SCARCITY, Room, meet_link
from eon_gym.compiled.kernels import kernel
from eon_gym.compiled.structs import Floats, Floats2, Ints, Singles, Singles2, Struct, floats, ints
from eon_gym.forests.state import State
from eon_gym.optics.bits import list_bits
from eon_gym.optics.routing import steps_of

DECAY = 2.0
_EPOCH = 16.0  # values are kept as they would be at the start of the epoch, so that they never age
_FREE = 2.0  # above the value of any slot in use


class TimedRoom(Struct):
    room: Room
    unit: float  # of time
    epoch: float
    growth: float  # of values since the epoch began
    leaves: Floats2  # [link, slot] as last seen
    of_slot: Singles2  # [link, slot] its value
    of_start: Singles2  # [probe, slot] its value
    coming: Floats  # [probe] the sum of those that are not free
    low: Ints  # scratch [probe] the slots that have changed
    high: Ints  # scratch [probe]
    along: Singles  # scratch [slot] the least value on a probe's links
    left: Floats  # [group] its room, and then the scarcity of that

    def __init__(self, state: State, room: Room, unit: float) -> None:
        links, slots, probes = len(room.seen), state.network.slots, len(room.listed)
        self.room, self.unit, self.epoch = room, unit, -1.0
        self.leaves, self.of_slot = floats(links, slots), np.zeros((links, slots), np.float32)
        self.of_start, self.along = (
            np.zeros((probes, slots), np.float32),
            np.zeros(slots, np.float32),
        )
        self.coming, self.left = floats(probes), floats(len(room.left))
        self.low, self.high = ints(probes, fill=slots), ints(probes)


@kernel
def update_timed_room(state: State, timed: TimedRoom, leaves: Floats2) -> None:
    """`leaves` [link, slot] is when each slot is freed. The room must be up to date."""
    room, probes, now = timed.room, timed.room.probes, state.demand.begins / timed.unit
    epoch = _EPOCH * np.floor(now / _EPOCH)
    is_new, timed.epoch, timed.growth = epoch != timed.epoch, epoch, math.exp(DECAY * (now - epoch))
    for link in range(len(leaves)):
        low, high = state.network.slots, 0
        for slot in range(state.network.slots):
            if is_new or leaves[link, slot] != timed.leaves[link, slot]:
                time = timed.leaves[link, slot] = leaves[link, slot]
                exponent = DECAY * (epoch - time / timed.unit)
                timed.of_slot[link, slot] = min(math.exp(exponent), _FREE) if exponent > -80 else 0
                low, high = min(low, slot), slot + 1
        if high:
            meet_link(room, link)
            for at in range(list_bits(room.chosen, room.listed)):
                probe = room.listed[at]
                timed.low[probe], timed.high[probe] = (
                    min(timed.low[probe], low),
                    max(timed.high[probe], high),
                )
    for group in range(len(timed.left)):
        timed.left[group] = room.left[group]
    for probe in range(len(timed.coming)):
        if timed.high[probe]:
            _revalue(timed, probe)
        timed.left[probes.group[probe]] += timed.growth * timed.coming[probe]
    for group in range(len(timed.left)):
        timed.left[group] = (OFFSET + timed.left[group]) ** -SCARCITY


@kernel
def _revalue(timed: TimedRoom, probe: int) -> None:
    probes, along, values = timed.room.probes, timed.along, timed.of_start[probe]
    width = probes.widths[probes.kind[probe]]
    low, high = max(timed.low[probe] - width + 1, 0), min(timed.high[probe], len(along) - width + 1)
    timed.low[probe], timed.high[probe] = len(along), 0
    for slot in range(low, high + width - 1):
        along[slot] = _FREE
    for step in steps_of(probes, probe):
        for slot in range(low, high + width - 1):
            along[slot] = smaller(along[slot], timed.of_slot[probes.links[step], slot])
    for start in range(low, high):
        value = along[start]
        for slot in range(start + 1, start + width):
            value = smaller(value, along[slot])
        values[start] = value
    coming = other = 0.0
    for start in range(len(values)):
        coming, other = other + values[start] * (values[start] < _FREE), coming
    timed.coming[probe] = coming + other


@kernel
def timed_harm(state: State, timed: TimedRoom, first: int, width: int) -> float:
    """Of a block on the room's tree on trial, which stays as long as the waiting request."""
    room, probes, harm = timed.room, timed.room.probes, 0.0
    holding = (state.demand.ends - state.demand.begins) / timed.unit
    most = 1.0 / timed.growth
    floor = most * math.exp(-DECAY * holding)
    for at in range(room.size):
        probe, taken = room.listed[at], 0.0
        for start in range(max(first - probes.widths[probes.kind[probe]] + 1, 0), first + width):
            taken -= smaller(floor - smaller(timed.of_start[probe, start], most), 0.0)
        harm += probes.weight[probe] * timed.left[probes.group[probe]] * taken
    return harm * timed.growth + NO_LOSS
