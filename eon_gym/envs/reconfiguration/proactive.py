"""Proactive defragmentation: finds the moves that gain most capacity, before any blocking.

Hundreds of trees are established, and scoring one means placing it anew. So each step re-scores
the previous step's moves and a few new trees. Those come from a rotating sample of the trees,
taking the ones that border most free slots.
"""

import numpy as np

from eon_gym.builders.priced.loss import update_loss_model
from eon_gym.builders.priced.placement import Placer, best_placement, free_edges, loss_of_placement
from eon_gym.compiled import Floats, Ints, Struct, floats, ints, kernel
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.state import State
from eon_gym.optics.availability import update_availability
from eon_gym.optics.bits import MIXER
from eon_gym.simulation.connections import sort_key, tree_with_key
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.retuning import is_admissible, lift, load_tree, set_down

_SAMPLED, _FRESH = 8, 4  # one tree in so many is sampled, and so many of those are judged


class ProactiveMoves(Struct):
    size: int
    keys: Ints  # [rank] the tree's `sort_key`, which no longer finds it once it has left or moved
    slots: Ints  # [rank] where it would go
    gains: Floats  # [rank] its capacity loss now, minus its capacity loss there
    placer: Placer
    held: Forest
    judged: Ints  # scratch: keys
    edges: Ints  # scratch [fresh]

    def __init__(self, state: State, placer: Placer, count: int) -> None:
        self.keys, self.slots, self.gains = ints(count), ints(count), floats(count)
        self.placer, self.held = placer, Forest(state)
        self.judged, self.edges = ints(2 * count + _FRESH), ints(count + _FRESH)


@kernel
def _sample(simulation: Simulation, proactive: ProactiveMoves, wanted: int) -> int:
    """List the sample's trees with most sides that touch a free slot, and return their number."""
    table, held, size = simulation.connections, proactive.held, 0
    turn = np.uint64(simulation.concluded + simulation.moves)
    for tree in range(len(table.session)):
        key = sort_key(table, tree)
        is_sampled = (((np.uint64(key) * MIXER) >> 48) + turn) % np.uint64(_SAMPLED) == 0
        if table.session[tree] != NOWHERE and (is_sampled or table.trees < _SAMPLED * wanted):
            load_tree(table, tree, held)
            exposed, at = (free_edges(simulation.state, held, 0), key), size
            while at and (proactive.edges[at - 1], proactive.judged[at - 1]) < exposed:
                if at < wanted:
                    proactive.edges[at] = proactive.edges[at - 1]
                    proactive.judged[at] = proactive.judged[at - 1]
                at -= 1
            if at < wanted:
                proactive.edges[at], proactive.judged[at] = exposed
            size = min(size + 1, wanted)
    return size


@kernel
def _judge(simulation: Simulation, proactive: ProactiveMoves, key: int) -> None:
    state, held = simulation.state, proactive.held
    tree = tree_with_key(simulation.connections, key)
    lift(state, simulation.connections, tree, held)
    update_availability(state.availability, state.spectrum)
    old = held.first_slot[0]
    gain = loss_of_placement(state, proactive.placer, held) - best_placement(
        state, proactive.placer, held, 0
    )
    is_full, slot = proactive.size == len(proactive.gains), held.first_slot[0]
    least = proactive.gains[proactive.size - 1] if is_full else 0.0
    enters = slot != old and gain > least and is_admissible(state, held)
    set_down(state, simulation.connections, tree, held, old)
    if enters:
        proactive.size += not is_full
        rank = proactive.size - 1
        while rank and proactive.gains[rank - 1] < gain:
            proactive.keys[rank] = proactive.keys[rank - 1]
            proactive.slots[rank] = proactive.slots[rank - 1]
            proactive.gains[rank] = proactive.gains[rank - 1]
            rank -= 1
        proactive.keys[rank], proactive.slots[rank], proactive.gains[rank] = key, slot, gain


@kernel
def find_proactive_moves(simulation: Simulation, proactive: ProactiveMoves) -> None:
    update_loss_model(simulation.state, proactive.placer.loss_model)
    count = fresh = _sample(simulation, proactive, len(proactive.gains) - proactive.size + _FRESH)
    for rank in range(proactive.size):
        is_new = tree_with_key(simulation.connections, proactive.keys[rank]) != NOWHERE
        for at in range(fresh):
            is_new &= proactive.judged[at] != proactive.keys[rank]
        proactive.judged[count] = proactive.keys[rank]
        count += is_new
    proactive.size = 0
    for at in range(count):
        _judge(simulation, proactive, proactive.judged[at])
