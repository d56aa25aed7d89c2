"""Retunes a standing tree to another block on the same links.

A tree is known by its `StandingTrees.block`. Its place in the heap tells when it leaves, so nothing
that an agent sees may depend on that.
"""

from eon_gym.compiled.kernels import inline, kernel
from eon_gym.forests.admission import ADMITTED, light_tree, noise_verdict
from eon_gym.forests.fitting import NOT_FREE, common_slots, release_slots, take_slots
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.state import State
from eon_gym.optics.bits import clear_bits, first_block, flip_bit
from eon_gym.optics.lights import darken
from eon_gym.optics.reach import follow_signal
from eon_gym.simulation.standing import StandingTrees, unpack_block


@inline
def place_of(standing: StandingTrees, block: int) -> int:
    """NOWHERE if no such tree stands."""
    for place in range(standing.size):
        if standing.block[place] == block:
            return place
    return NOWHERE


@inline
def moved_block(block: int, first: int) -> int:
    return (block & ~(0xFFFF << 16)) | (first << 16)


@inline
def load_tree(standing: StandingTrees, block: int, held: Forest) -> None:
    """Give a scratch forest's first tree the links and slots of a standing one, and no more."""
    held.modulation[0], link, first, held.width[0] = unpack_block(block)
    held.size, held.hops[0], held.first_slot[0] = 1, 0, first
    while link != NOWHERE:
        held.links[0, held.hops[0]] = link
        held.hops[0] += 1
        link = standing.next_link[link, first]


@kernel
def lift(state: State, standing: StandingTrees, block: int, held: Forest) -> None:
    """Load a tree and free its slots, until `set_down`. `state.row` is then where it may go."""
    load_tree(standing, block, held)
    clear_bits(held.link_set[0])
    for hop in range(held.hops[0]):
        flip_bit(held.link_set[0], held.links[0, hop])
    release_slots(state, held, 0)
    common_slots(state, held, 0, state.row)
    if state.network.noise.is_actual:
        _put_out(state, standing, held)


@kernel
def _put_out(state: State, standing: StandingTrees, held: Forest) -> None:
    """Darken a loaded tree, and give it all that its signal depends on."""
    graph, links, hops, first = state.network.graph, held.links[0], held.hops[0], held.first_slot[0]
    for hop in range(hops >> 1):
        links[hop], links[hops - 1 - hop] = links[hops - 1 - hop], links[hop]
    for hop in range(hops):
        darken(state.network, state.lights, links[hop], first)
        held.drops[0, graph.head[links[hop]]] = standing.serves[links[hop], first]
    follow_signal(state.network, held, 0, graph.tail[links[0]])


@inline
def may_stand(state: State, held: Forest) -> bool:
    """Whether the lifted tree may have the free block that it is given. It needs no headroom."""
    return not state.network.noise.is_actual or noise_verdict(state, held, 1, 1.0) == ADMITTED


@kernel
def set_down(state: State, standing: StandingTrees, block: int, held: Forest, first: int) -> None:
    """Put the lifted tree in a free block, which may be its old one."""
    _, last, old, _ = unpack_block(block)
    held.first_slot[0] = first
    take_slots(state, held, 0, 1)
    for hop in range(held.hops[0]):
        link = held.links[0, hop]
        standing.next_link[link, first] = standing.next_link[link, old]
        standing.serves[link, first] = standing.serves[link, old]
        if state.network.noise.is_on:
            standing.received[link, first] = standing.received[link, old]
    if state.network.noise.is_actual:
        light_tree(state, held, 0)
    if first != old:
        standing.began[last, first] = standing.began[last, old]
        standing.block[place_of(standing, block)] = moved_block(block, first)


@inline
def move_tree(state: State, standing: StandingTrees, block: int, held: Forest, first: int) -> None:
    """Retune a tree. If its new slots are not free, leave it where it was and raise."""
    lift(state, standing, block, held)
    is_free = first >= 0 and first_block(state.row, held.width[0], first) == first
    set_down(state, standing, block, held, first if is_free else held.first_slot[0])
    if not is_free:
        raise RuntimeError(NOT_FREE)
