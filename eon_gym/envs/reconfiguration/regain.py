"""Moves ahead of need: those that regain most capacity, of the trees that a step can look at.

Hundreds of trees stand, and to judge one is to place it anew. So a step judges only the best that
were found so far, and the most exposed trees of a scattered sample.
"""

import numpy as np

from eon_gym.builders.priced.loss import MIXER, update_values
from eon_gym.builders.priced.placement import Placer, harm_done, least_harm, open_sides
from eon_gym.compiled.kernels import kernel
from eon_gym.compiled.structs import Floats, Ints, Struct, floats, ints
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.state import State
from eon_gym.optics.survey import update_survey
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.moving import lift, load_tree, may_stand, place_of, set_down

_SAMPLED, _FRESH = 8, 4  # one tree in so many is sampled, and so many of those are judged


class Regains(Struct):
    size: int
    blocks: Ints  # [rank] the tree
    slots: Ints  # [rank] where it would go
    gains: Floats  # [rank] the harm that it does, less that which it would do there
    placer: Placer
    held: Forest
    judged: Ints  # scratch: trees
    exposure: Ints  # scratch [fresh]

    def __init__(self, state: State, placer: Placer, count: int) -> None:
        self.blocks, self.slots, self.gains = ints(count), ints(count), floats(count)
        self.placer, self.held = placer, Forest(state)
        self.judged, self.exposure = ints(2 * count + _FRESH), ints(count + _FRESH)


@kernel
def _sample(simulation: Simulation, regains: Regains, wanted: int) -> int:
    """List the sample's trees with most sides that touch a free slot, and return their number."""
    standing, held, size = simulation.standing, regains.held, 0
    turn = np.uint64(simulation.concluded + simulation.moves)
    for place in range(standing.size):
        block = standing.block[place]
        is_sampled = (((np.uint64(block) * MIXER) >> 48) + turn) % np.uint64(_SAMPLED) == 0
        if is_sampled or standing.size < _SAMPLED * wanted:
            load_tree(standing, block, held)
            key, at = (open_sides(simulation.state, held, 0), block), size
            while at and (regains.exposure[at - 1], regains.judged[at - 1]) < key:
                if at < wanted:
                    regains.exposure[at] = regains.exposure[at - 1]
                    regains.judged[at] = regains.judged[at - 1]
                at -= 1
            if at < wanted:
                regains.exposure[at], regains.judged[at] = key
            size = min(size + 1, wanted)
    return size


@kernel
def _judge(simulation: Simulation, regains: Regains, block: int) -> None:
    state, held = simulation.state, regains.held
    lift(state, simulation.standing, block, held)
    update_survey(state.survey, state.spectrum)
    old = held.first_slot[0]
    gain = harm_done(state, regains.placer, held) - least_harm(state, regains.placer, held, 0)
    is_full, slot = regains.size == len(regains.gains), held.first_slot[0]
    least = regains.gains[regains.size - 1] if is_full else 0.0
    enters = slot != old and gain > least and may_stand(state, held)
    set_down(state, simulation.standing, block, held, old)
    if enters:
        regains.size += not is_full
        rank = regains.size - 1
        while rank and regains.gains[rank - 1] < gain:
            regains.blocks[rank] = regains.blocks[rank - 1]
            regains.slots[rank] = regains.slots[rank - 1]
            regains.gains[rank] = regains.gains[rank - 1]
            rank -= 1
        regains.blocks[rank], regains.slots[rank], regains.gains[rank] = block, slot, gain


@kernel
def find_regains(simulation: Simulation, regains: Regains) -> None:
    update_values(simulation.state, regains.placer.values)
    count = fresh = _sample(simulation, regains, len(regains.gains) - regains.size + _FRESH)
    for rank in range(regains.size):
        is_new = place_of(simulation.standing, regains.blocks[rank]) != NOWHERE
        for at in range(fresh):
            is_new &= regains.judged[at] != regains.blocks[rank]
        regains.judged[count] = regains.blocks[rank]
        count += is_new
    regains.size = 0
    for at in range(count):
        _judge(simulation, regains, regains.judged[at])
