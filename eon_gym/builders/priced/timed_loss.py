"""Capacity loss for an agent that sees holding times.

A placement that is not yet free keeps the share exp(-DECAY × the time until it is) of its value,
and a slot block removes only the part above exp(-DECAY × its own holding time). Times are in mean
holding times. What such placements keep also counts towards a pair's feasible placements.
"""

import math

import numpy as np

from eon_gym.builders.priced.branches import smaller
from eon_gym.builders.priced.pair_loss import FeasiblePlacements, add_trial_link
from eon_gym.builders.priced.placement import NO_LOSS
from eon_gym.compiled import Floats, Floats2, Ints, Singles, Singles2, Struct, floats, ints, kernel
from eon_gym.forests.state import State
from eon_gym.optics.bits import list_bits
from eon_gym.optics.routing import steps_of

DECAY = 1.4
#: A placement's value is its path's weight × (OFFSET + feasible + COMING × kept) ** -SCARCITY.
OFFSET, COMING, SCARCITY = 2.7, 0.25, 0.8

_EPOCH = 16.0  # values are kept as they would be at the start of the epoch, so that they never age
_FREE = 2.0  # above the value of any slot in use


class TimedLossModel(Struct):
    """The value of every placement on each reference path, given when its slots become free."""

    feasible: FeasiblePlacements
    unit: float  # of time
    epoch: float
    growth: float  # of values since the epoch began
    leaves: Floats2  # [link, slot] when it becomes free, as of the last update
    of_slot: Singles2  # [link, slot] its value
    of_start: Singles2  # [reference, slot] the value of the placement that starts there
    coming: Floats  # [group] the summed values of its placements that are not yet free
    scarcity: Floats  # [group]
    low: Ints  # scratch [reference] the slots that have changed
    high: Ints  # scratch [reference]
    along: Singles  # scratch [slot] the least value on a reference path's links

    def __init__(self, state: State, feasible: FeasiblePlacements, unit: float) -> None:
        links, slots, references = (
            len(state.spectrum.used),
            state.network.slots,
            len(feasible.listed),
        )
        self.feasible, self.unit, self.epoch = feasible, unit, -1.0
        self.leaves, self.of_slot = floats(links, slots), np.zeros((links, slots), np.float32)
        self.of_start = np.zeros((references, slots), np.float32)
        self.along = np.zeros(slots, np.float32)
        self.coming, self.scarcity = floats(len(feasible.left)), floats(len(feasible.left))
        self.low, self.high = ints(references, fill=slots), ints(references)


@kernel
def update_timed_model(state: State, timed: TimedLossModel, leaves: Floats2) -> None:
    """Update the placements' values from `leaves` [link, slot], the time each slot is freed."""
    feasible, now = timed.feasible, state.request.begins / timed.unit
    epoch = _EPOCH * np.floor(now / _EPOCH)
    is_new, timed.epoch, timed.growth = epoch != timed.epoch, epoch, math.exp(DECAY * (now - epoch))
    if is_new:  # start again from 0, so that rounding errors do not build up
        timed.coming[:] = timed.of_start[:] = 0.0
    for link in range(len(leaves)):
        low, high = state.network.slots, 0
        for slot in range(state.network.slots):
            if is_new or leaves[link, slot] != timed.leaves[link, slot]:
                time = timed.leaves[link, slot] = leaves[link, slot]
                exponent = DECAY * (epoch - time / timed.unit)
                timed.of_slot[link, slot] = min(math.exp(exponent), _FREE) if exponent > -80 else 0
                low, high = min(low, slot), slot + 1
        if high:
            add_trial_link(feasible, link)
            for at in range(list_bits(feasible.chosen, feasible.listed)):
                reference = feasible.listed[at]
                timed.low[reference] = min(timed.low[reference], low)
                timed.high[reference] = max(timed.high[reference], high)
    for reference in range(len(timed.high)):
        if timed.high[reference]:
            _revalue(state, timed, reference)
    for group in range(len(timed.coming)):
        coming = COMING * timed.growth * max(timed.coming[group], 0.0)
        timed.scarcity[group] = (OFFSET + feasible.left[group] + coming) ** -SCARCITY


@kernel
def _revalue(state: State, timed: TimedLossModel, reference: int) -> None:
    """Recompute the values of a reference path's placements that overlap its changed slots."""
    references, along, values = timed.feasible.references, timed.along, timed.of_start[reference]
    width = references.widths[references.kind[reference]]
    low = max(timed.low[reference] - width + 1, 0)
    high = min(timed.high[reference], len(along) - width + 1)
    timed.low[reference], timed.high[reference] = len(along), 0
    for slot in range(low, high + width - 1):
        along[slot] = _FREE
    for step in steps_of(references, reference):
        for slot in range(low, high + width - 1):
            along[slot] = smaller(along[slot], timed.of_slot[references.links[step], slot])
    gained = 0.0
    for start in range(low, high):
        value = along[start] if start + width <= state.network.segments.stop_at[start] else 0.0
        for slot in range(start + 1, start + width):
            value = smaller(value, along[slot])
        # One at a time, in double precision: `growth` would magnify a single's rounding.
        gained += value * (value < _FREE)
        gained -= values[start] * (values[start] < _FREE)
        values[start] = value
    timed.coming[references.group[reference]] += gained


@kernel
def timed_loss(state: State, timed: TimedLossModel, first: int, width: int) -> float:
    """Return the capacity loss of a slot block on the trial tree, held for the request's time."""
    feasible, references, loss = timed.feasible, timed.feasible.references, 0.0
    holding = (state.request.ends - state.request.begins) / timed.unit
    most = 1.0 / timed.growth
    floor = most * math.exp(-DECAY * holding)
    for at in range(feasible.size):
        reference, taken = feasible.listed[at], 0.0
        lowest = max(first - references.widths[references.kind[reference]] + 1, 0)
        for start in range(lowest, first + width):
            taken -= smaller(floor - smaller(timed.of_start[reference, start], most), 0.0)
        loss += references.weight[reference] * timed.scarcity[references.group[reference]] * taken
    return loss * timed.growth + NO_LOSS
