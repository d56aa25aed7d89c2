"""The builder "mscl": minimum slot-continuity capacity loss (Almeida et al., 2013, as in XLRON).

A route's capacity is the sum, over its slots, of the length of the free run from that slot upward,
capped at `longest`. The routes that count are every pair's first path, and the trial path.
"""

import numpy as np

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.literature.unicast import (
    Lightpath,
    begin_path,
    finish_lightpaths,
    is_worth_ranking,
    may_take,
    take_lightpath,
)
from eon_gym.compiled import Ints, Ints2, Words, Words2, entry, inline, ints, kernel, words
from eon_gym.errors import InputError
from eon_gym.forests.admission import note_refusal
from eon_gym.forests.forest import NOWHERE, Forest, clear
from eon_gym.forests.formats import falls_back, open_for_format
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR
from eon_gym.optics.bits import add_bits, copy_bits, first_block, list_bits, same_bits
from eon_gym.optics.routing import (
    PairPaths,
    PathChoice,
    free_on_path,
    pair_paths,
    paths_of,
    steps_of,
)
from eon_gym.optics.segments import Segments, next_block, run_stop

MAX_ROUTE_SLOTS = 2**25


class Mscl(Builder):
    """Serves each destination by the lightpath whose slot block removes the least capacity."""

    paths: PairPaths
    longest: int  # the width of the widest request
    first_paths: Ints  # [route] each route's path
    through: Words2  # [link, word] the routes that use its spectrum, as bits
    row: Words  # scratch [word]
    chosen: Words  # scratch: a set of routes, as bits
    listed: Ints  # scratch: the same, as a list
    # A block from slot a to slot b - 1 takes opening[route, a] + below[route, b] from a route. The
    # last route is the trial path. A route's tables are recomputed when its free slots change.
    free: Words2  # [route, word]
    looked: Ints  # [route] the turn at which that was last checked
    turn: int  # raised for each destination
    below: Ints2  # [route, slot + 1] the capacity of the slots below this one
    opening: Ints2  # [route, slot] what those slots lose if this one is taken, less that capacity

    def __init__(self, caches: SharedCaches, choice: PathChoice) -> None:
        paths = self.paths = pair_paths(caches.topology, caches.optics, choice)
        network = caches.state.network
        lowest = int(paths.modulation[paths.modulation > 0].min(initial=network.modulations))
        self.longest = caches.optics.width(caches.rates_gbps[1], lowest)
        source, target = np.divmod(np.arange(paths.nodes**2), paths.nodes)
        counts = (np.diff(paths.first) > 0) & ((source < target) | (not network.shared))
        self.first_paths, routes = paths.first[:-1][counts], int(counts.sum())
        if routes * network.slots > MAX_ROUTE_SLOTS:
            raise InputError(f"mscl takes at most {MAX_ROUTE_SLOTS:,} node pairs × slots.")
        self.through = paths.through(network, self.first_paths)
        self.chosen, self.listed = words(self.through.shape[1]), ints(routes + 1)
        self.row = words(len(caches.state.row))
        self.free, self.looked = words(routes + 1, len(self.row)), ints(routes + 1)
        self.below, self.opening = (ints(routes + 1, network.slots + 1) for _ in range(2))

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Give each destination in turn its lightpath of least capacity loss."""
        clear(state, forest)
        for at in range(state.request.size):
            lightpath = _least_loss(self, state, forest, state.request.destinations[at])
            if lightpath[0] == NOWHERE:
                break
            take_lightpath(state, forest, self.paths, lightpath)
        finish_lightpaths(state, forest)


@kernel
def _tabulate(mscl: Mscl, segments: Segments, route: int) -> None:
    """Recompute a route's `below` and `opening` tables from its free slots."""
    free, below, opening = mscl.free[route], mscl.below[route], mscl.opening[route]
    slot, capacity, longest = 0, 0, mscl.longest
    while slot < len(below):
        start = first_block(free, 1, slot)
        for used in range(slot, len(below) if start == NOWHERE else start):
            below[used], opening[used] = capacity, -capacity
        if start == NOWHERE:
            return
        slot = run_stop(segments, free, start)
        whole = _capacity(slot - start, longest)
        for at in range(start, slot):
            below[at] = capacity + whole - _capacity(slot - at, longest)
            opening[at] = -capacity - _capacity(at - start, longest)
        capacity += whole


@inline
def _capacity(run: int, longest: int) -> int:
    """Return the capacity of a run of free slots: the sum of min(k, longest) for k up to `run`."""
    short = min(run, longest)
    return ((short * (short + 1)) >> 1) + (run - short) * longest


@inline
def _refresh_route(mscl: Mscl, state: State, route: int, path: int) -> None:
    """Reread the free slots of a route's path, and recompute its tables if they changed."""
    free_on_path(state.spectrum, mscl.paths, path, mscl.row)
    if not same_bits(mscl.row, mscl.free[route]):
        copy_bits(mscl.row, mscl.free[route])
        _tabulate(mscl, state.network.segments, route)


@kernel
def _list_routes(mscl: Mscl, state: State, path: int, is_first: bool) -> int:
    """List and refresh the routes that share spectrum with a path, and return their number."""
    for step in steps_of(mscl.paths, path):
        add_bits(mscl.chosen, mscl.through[mscl.paths.links[step]])
    size = list_bits(mscl.chosen, mscl.listed)
    for at in range(size):
        route = mscl.listed[at]
        if mscl.looked[route] != mscl.turn:
            mscl.looked[route] = mscl.turn
            _refresh_route(mscl, state, route, mscl.first_paths[route])
    if not is_first:
        mscl.listed[size] = len(mscl.first_paths)
        _refresh_route(mscl, state, mscl.listed[size], path)
    return size + (not is_first)


@inline
def _best_block(
    mscl: Mscl, state: State, forest: Forest, first: Lightpath, routes: int, least: int
) -> tuple[int, int]:
    """Return the first slot in `state.row` of least capacity loss, and that loss.

    `first` is the lightpath in the row's lowest block. The slot is NOWHERE if no block loses less
    than `least`.
    """
    path, modulation, slot = first
    best, width = NOWHERE, state.request.width[modulation]
    while slot != NOWHERE:
        loss = 0
        for at in range(routes):
            route = mscl.listed[at]
            loss += mscl.opening[route, slot] + mscl.below[route, slot + width]
            if loss >= least:
                break
        if loss < least and is_worth_ranking(state, forest, mscl.paths, (path, modulation, slot)):
            best, least = slot, loss
        slot = next_block(state.network.segments, state.row, width, slot + 1)
    return best, least


@kernel
def _least_loss(mscl: Mscl, state: State, forest: Forest, to: int) -> Lightpath:
    """Return the admissible lightpath to `to` of least capacity loss; its path may be NOWHERE."""
    mscl.turn += 1
    best, least = (NOWHERE, 0, NOWHERE), FAR
    paths = paths_of(mscl.paths, state.request.source, to)
    for path in paths:
        for modulation in begin_path(state, forest, mscl.paths, path):
            slot, loss, width = NOWHERE, FAR, state.request.width[modulation]
            if open_for_format(state, modulation):
                slot = next_block(state.network.segments, state.row, width, 0)
            if slot != NOWHERE:
                routes = _list_routes(mscl, state, path, path == paths.start)
                slot, loss = _best_block(
                    mscl, state, forest, (path, modulation, slot), routes, least
                )
            if slot == NOWHERE:
                if not state.network.formats_vary:  # a wider block in the same row takes no less
                    break
            elif may_take(state, forest, mscl.paths, (path, modulation, slot)):
                best, least = (path, modulation, slot), loss
                if falls_back(state):
                    break
        note_refusal(state, forest.refusal)
    return best
