"""The routes of the current request, and the feasible first slots of each route's next tree."""

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.growth import ForestGrower, grow_forests
from eon_gym.builders.priced.parameters import Pricing
from eon_gym.compiled import (
    Floats,
    Ints2,
    Struct,
    Words,
    Words2,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.admission import admits_up_to, note_refusal
from eon_gym.forests.fitting import begin_search
from eon_gym.forests.forest import (
    NOWHERE,
    ROUTED,
    UNROUTED,
    Forest,
    add_lightpath,
    copy_forest,
    cost_of,
    links_in,
    same_routing,
)
from eon_gym.forests.formats import take_format, unplace_tree
from eon_gym.forests.state import State
from eon_gym.optics.bits import add_bits, clear_bits, first_block, flip_bit
from eon_gym.optics.routing import ORDERS, PairPaths, PathChoice, pair_paths, paths_of
from eon_gym.optics.segments import keep_block_starts, run_stop

#: Groups are routed under these prices, in turn, until there are enough different forests.
PRICINGS = (
    Pricing(utilisation=1.0, long_run=6.0, slot=0.0),
    Pricing(),
    Pricing(utilisation=1.0, slot=0.0),
    Pricing(utilisation=0.5, long_run=12.0, slot=0.0, width_power=0.75),
    Pricing(utilisation=2.0, long_run=4.0, slot=1.0, width_power=1.5),
    Pricing(utilisation=2.0, long_run=2.0, slot=0.0, tree_charge=1.0),
    Pricing(utilisation=8.0, slot=0.0),
    Pricing(utilisation=0.0, long_run=4.0, slot=3.0),
    Pricing(utilisation=3.0, long_run=3.0, width_power=0.5),
    Pricing(utilisation=0.0, slot=0.0, width_power=2.0),
)
_BY_KM, _BY_HOPS = ORDERS.index("km"), ORDERS.index("hops")


class RouteSet(Struct):
    paths: PairPaths
    growers: tuple[ForestGrower, ...]
    order: int  # in ORDERS
    size: int
    forests: tuple[Forest, ...]  # [route] ROUTED, or else there is no such route
    chosen: int  # the route whose first tree has been placed, or NOWHERE
    placed: int  # trees of it
    starts: Words2  # [route, word] the slots at which its next tree may start
    unplaced_forests: Ints2  # scratch [route, 2] a grower and its draft
    keys: Floats  # scratch [route] by which those are sorted

    def __init__(self, caches: SharedCaches, choice: PathChoice) -> None:
        state, count = caches.state, choice.paths
        self.paths = pair_paths(caches.topology, caches.optics, choice)
        pricings = PRICINGS[: 2 + count // 4] if len(state.request.destinations) > 1 else ()
        self.growers = tuple(caches.get(ForestGrower, pricing) for pricing in pricings)
        self.order, self.chosen = ORDERS.index(choice.order), NOWHERE
        self.forests = tuple(Forest(state) for _ in range(count))
        self.starts = words(count, len(state.row))
        self.unplaced_forests = ints(count, 2)
        self.keys = floats(count)


@kernel
def find_routes(state: State, routes: RouteSet) -> None:
    """Find a new request's routes: paths for one destination, or forests for a group."""
    request, routes.size, routes.chosen, routes.placed = state.request, 0, NOWHERE, 0
    if request.size == 1:
        for path in paths_of(routes.paths, request.source, request.destinations[0]):
            forest = routes.forests[routes.size]
            forest.size = 0
            add_lightpath(state, forest, routes.paths, path)
            forest.status = ROUTED if forest.modulation[0] else UNROUTED
            forest.first_slot[0] = NOWHERE
            routes.size += 1
    elif request.size:
        _find_forests(state, routes)
    for route in range(routes.size, len(routes.forests)):
        routes.forests[route].status = UNROUTED


@inline
def _unplaced(routes: RouteSet, route: int) -> Forest:
    return routes.growers[routes.unplaced_forests[route, 0]].unplaced_forests[
        routes.unplaced_forests[route, 1]
    ]


@kernel
def _find_forests(state: State, routes: RouteSet) -> None:
    for source in range(len(routes.growers)):
        if routes.size < len(routes.forests):
            grow_forests(state, routes.growers[source])
            for at in range(routes.growers[source].size):
                _admit(state, routes, source, at)
    for route in range(routes.size):
        forest = routes.forests[route]
        copy_forest(state, _unplaced(routes, route), forest)
        forest.status = ROUTED
        unplace(state, forest, 0)


@inline
def unplace(state: State, forest: Forest, first_tree: int) -> None:
    """Leave a forest's trees from `first_tree` on without slots."""
    for tree in range(first_tree, forest.size):
        unplace_tree(state, forest, tree)


@kernel
def _admit(state: State, routes: RouteSet, source: int, at: int) -> None:
    """Insert an unplaced forest among the sorted routes, if it is new and ranks high enough."""
    unplaced, route = routes.growers[source].unplaced_forests[at], routes.size
    if route == len(routes.forests):
        return
    for earlier in range(route):
        if same_routing(_unplaced(routes, earlier), unplaced):
            return
    key = float(links_in(unplaced) if routes.order == _BY_HOPS else cost_of(unplaced))
    key = _km_in(state, unplaced) if routes.order == _BY_KM else key
    while route and routes.keys[route - 1] > key:
        routes.keys[route] = routes.keys[route - 1]
        for column in range(2):
            routes.unplaced_forests[route, column] = routes.unplaced_forests[route - 1, column]
        route -= 1
    routes.keys[route], routes.unplaced_forests[route, 0], routes.unplaced_forests[route, 1] = (
        key,
        source,
        at,
    )
    routes.size += 1


@inline
def _km_in(state: State, forest: Forest) -> float:
    km = 0.0
    for tree in range(forest.size):
        for hop in range(forest.hops[tree]):
            km += state.network.graph.km[forest.links[tree, hop]]
    return km


@inline
def is_open(routes: RouteSet, route: int) -> bool:
    """Return whether the next tree may be taken from this route."""
    return routes.forests[route].status == ROUTED and routes.chosen in (NOWHERE, route)


@kernel
def _keep_admitted(state: State, forest: Forest, tree: int, known: Words) -> None:
    """Remove the first slots in `state.row` that fail the admission checks, and the `known`.

    Neighbouring slots are judged together: twice as many after a success, half after a failure.
    """
    for word in range(len(known)):
        state.row[word] &= ~known[word]
    slot, together = first_block(state.row, 1, 0), state.network.slots
    while slot != NOWHERE:
        in_run = run_stop(state.network.segments, state.row, slot) - slot
        count = 1 if state.crosstalk.is_actual else min(together, in_run)
        forest.first_slot[tree] = slot
        if admits_up_to(state, forest, tree, count - 1):
            slot, together = slot + count, max(together, 2 * count)
        elif count > 1:
            together = count >> 1
        else:
            flip_bit(state.row, slot)
            together = 1
        slot = first_block(state.row, 1, slot)


@kernel
def find_starts(state: State, routes: RouteSet) -> None:
    """Find the first slots at which each open route's next tree is admitted, in any format."""
    for route in range(len(routes.forests)):
        forest, tree, starts = routes.forests[route], routes.placed, routes.starts[route]
        clear_bits(starts)
        if not is_open(routes, route):
            continue
        for modulation in begin_search(state, forest, tree):
            if take_format(state, forest, tree, modulation):
                keep_block_starts(state.network.segments, state.row, forest.width[tree])
                if state.network.has_admission_checks:
                    _keep_admitted(state, forest, tree, starts)
                add_bits(starts, state.row)
        unplace_tree(state, forest, tree)
        note_refusal(state, forest.refusal)
