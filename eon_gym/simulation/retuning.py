"""Retuning: moving an established tree to another block of slots on the same links.

A move has two halves. `lift` frees the tree's slots and copies it into a scratch forest, where
other blocks can be tried. `set_down` establishes it again, in its old block or in a new one.
"""

from eon_gym.compiled import inline, kernel
from eon_gym.forests.admission import (
    ADMITTED,
    activate_tree,
    deactivate_tree,
    noise_verdict,
    passes_crosstalk,
)
from eon_gym.forests.fitting import NOT_FREE, common_slots, release_slots, take_slots
from eon_gym.forests.forest import Forest
from eon_gym.forests.formats import keep_slots_for
from eon_gym.forests.state import State
from eon_gym.optics.bits import clear_bits, flip_bit
from eon_gym.optics.reach import follow_signal
from eon_gym.optics.segments import next_block
from eon_gym.simulation.connections import Connections


@inline
def load_tree(table: Connections, tree: int, held: Forest) -> None:
    """Copy an established tree's links and slots, and nothing else, into a scratch forest."""
    held.modulation[0], held.width[0] = table.modulation[tree], table.width[tree]
    held.size, held.hops[0], held.first_slot[0] = 1, table.hops[tree], table.first_slot[tree]
    for hop in range(table.hops[tree]):
        held.links[0, hop] = table.links[tree, hop]


@kernel
def lift(state: State, table: Connections, tree: int, held: Forest) -> None:
    """Load a tree and free its slots until `set_down`. `state.row` gets its feasible starts."""
    load_tree(table, tree, held)
    clear_bits(held.link_set[0])
    for hop in range(held.hops[0]):
        flip_bit(held.link_set[0], held.links[0, hop])
    release_slots(state, held, 0)
    state.spectrum.version += 1
    common_slots(state, held, 0, state.row)
    graph, links = state.network.graph, held.links[0, : held.hops[0]]
    deactivate_tree(state, links, held.first_slot[0], held.width[0])
    if state.network.formats_vary:
        held.depth[0] = held.km[0, graph.tail[links[0]]] = 0.0
        for link in links:
            km = held.km[0, graph.head[link]] = held.km[0, graph.tail[link]] + graph.km[link]
            held.depth[0] = max(held.depth[0], km)
        keep_slots_for(state, held.depth[0], held.modulation[0])
    if state.network.noise.is_actual:
        for hop in range(len(links)):
            held.drops[0, graph.head[links[hop]]] = table.serves[tree, hop]
        follow_signal(state.network, held, 0, graph.tail[links[0]])


@inline
def is_admissible(state: State, held: Forest) -> bool:
    """Return whether the noise model admits the lifted tree in its slots, without headroom."""
    if not passes_crosstalk(state, held, 0):
        return False
    return not state.network.noise.is_actual or noise_verdict(state, held, 1, 1.0) == ADMITTED


@kernel
def set_down(state: State, table: Connections, tree: int, held: Forest, first: int) -> None:
    """Establish the lifted tree in a free block, which may be its old one."""
    held.first_slot[0] = first
    take_slots(state, held, 0, 1)
    state.spectrum.version, table.first_slot[tree] = state.spectrum.version + 1, first
    for hop in range(held.hops[0]):
        table.owner[held.links[0, hop], first] = tree
    activate_tree(state, held, 0)


@kernel
def move_tree(state: State, table: Connections, tree: int, held: Forest, first: int) -> None:
    """Retune a tree. If its new slots are not free, leave it where it was and raise."""
    lift(state, table, tree, held)
    is_free = (
        first >= 0 and next_block(state.network.segments, state.row, held.width[0], first) == first
    )
    set_down(state, table, tree, held, first if is_free else table.first_slot[tree])
    if not is_free:
        raise RuntimeError(NOT_FREE)
