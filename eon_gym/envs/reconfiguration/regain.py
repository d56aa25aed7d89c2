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
from eon_gym.simulation.connections import sort_key, tree_with_key
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.retuning import is_admissible, lift, load_tree, set_down

_SAMPLED, _FRESH = 8, 4  # one tree in so many is sampled, and so many of those are judged


class Regains(Struct):
    size: int
    keys: Ints  # [rank] the tree's `sort_key`, which no longer finds it once it has left or moved
    slots: Ints  # [rank] where it would go
    gains: Floats  # [rank] the harm that it does, less that which it would do there
    placer: Placer
    held: Forest
    judged: Ints  # scratch: keys
    exposure: Ints  # scratch [fresh]

    def __init__(self, state: State, placer: Placer, count: int) -> None:
        self.keys, self.slots, self.gains = ints(count), ints(count), floats(count)
        self.placer, self.held = placer, Forest(state)
        self.judged, self.exposure = ints(2 * count + _FRESH), ints(count + _FRESH)


@kernel
def _sample(simulation: Simulation, regains: Regains, wanted: int) -> int:
    """List the sample's trees with most sides that touch a free slot, and return their number."""
    table, held, size = simulation.connections, regains.held, 0
    turn = np.uint64(simulation.concluded + simulation.moves)
    for tree in range(len(table.session)):
        key = sort_key(table, tree)
        is_sampled = (((np.uint64(key) * MIXER) >> 48) + turn) % np.uint64(_SAMPLED) == 0
        if table.session[tree] != NOWHERE and (is_sampled or table.trees < _SAMPLED * wanted):
            load_tree(table, tree, held)
            exposed, at = (open_sides(simulation.state, held, 0), key), size
            while at and (regains.exposure[at - 1], regains.judged[at - 1]) < exposed:
                if at < wanted:
                    regains.exposure[at] = regains.exposure[at - 1]
                    regains.judged[at] = regains.judged[at - 1]
                at -= 1
            if at < wanted:
                regains.exposure[at], regains.judged[at] = exposed
            size = min(size + 1, wanted)
    return size


@kernel
def _judge(simulation: Simulation, regains: Regains, key: int) -> None:
    state, held = simulation.state, regains.held
    tree = tree_with_key(simulation.connections, key)
    lift(state, simulation.connections, tree, held)
    update_survey(state.survey, state.spectrum)
    old = held.first_slot[0]
    gain = harm_done(state, regains.placer, held) - least_harm(state, regains.placer, held, 0)
    is_full, slot = regains.size == len(regains.gains), held.first_slot[0]
    least = regains.gains[regains.size - 1] if is_full else 0.0
    enters = slot != old and gain > least and is_admissible(state, held)
    set_down(state, simulation.connections, tree, held, old)
    if enters:
        regains.size += not is_full
        rank = regains.size - 1
        while rank and regains.gains[rank - 1] < gain:
            regains.keys[rank] = regains.keys[rank - 1]
            regains.slots[rank] = regains.slots[rank - 1]
            regains.gains[rank] = regains.gains[rank - 1]
            rank -= 1
        regains.keys[rank], regains.slots[rank], regains.gains[rank] = key, slot, gain


@kernel
def find_regains(simulation: Simulation, regains: Regains) -> None:
    update_values(simulation.state, regains.placer.values)
    count = fresh = _sample(simulation, regains, len(regains.gains) - regains.size + _FRESH)
    for rank in range(regains.size):
        is_new = tree_with_key(simulation.connections, regains.keys[rank]) != NOWHERE
        for at in range(fresh):
            is_new &= regains.judged[at] != regains.keys[rank]
        regains.judged[count] = regains.keys[rank]
        count += is_new
    regains.size = 0
    for at in range(count):
        _judge(simulation, regains, regains.judged[at])
