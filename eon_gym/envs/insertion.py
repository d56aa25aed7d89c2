"""The dynamics of EONMulticastInsertion-v0, where actions grow a forest and then place it."""

from eon_gym.compiled import Struct, entry, inline, kernel
from eon_gym.envs.board import (
    BEGIN,
    IDLE,
    Board,
    any_fits,
    clear_outcome,
    next_request,
    refuse,
    report,
    write_actions,
    write_links,
)
from eon_gym.envs.features import (
    COST,
    LINKS,
    MODULATION,
    SLOT_POSITION,
    TREES,
    Features,
    mask_action,
    measure_forest,
    measure_routing,
    update_both_prices,
)
from eon_gym.envs.observations import write_state
from eon_gym.forests.catalogue import PLACEMENTS
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    ROUTED,
    UNROUTED,
    Forest,
    clear,
    copy_forest,
    cost_of,
    graft_path,
    links_in,
)
from eon_gym.forests.insertion import best_offer, fresh_routes
from eon_gym.forests.job import Job
from eon_gym.forests.offers import Offers, appraise, grown_first_slot, rank_offers
from eon_gym.forests.placement import Placer, place
from eon_gym.forests.runner import Runner
from eon_gym.forests.simulation import Simulation, conclude, has_arrivals
from eon_gym.network.paths import LANES, link_on, paths_between
from eon_gym.network.routes import Routes


class Insertion(Struct):
    """One copy of the environment."""

    simulation: Simulation
    features: Features
    inserted: int  # destinations of the waiting request
    forest: Forest  # so far; each tree's first slot is where it would fit alone
    results: tuple[Forest, ...]  # [action] the forest that it leads to; PLACED if it may be taken
    offers: Offers
    placers: tuple[Placer, ...]  # for actions from 1 on

    def __init__(self, runner: Runner, actions: int) -> None:
        self.simulation, self.features = runner.simulation, Features(runner.workshop, actions)
        self.forest = Forest(runner.job)
        self.results = tuple(Forest(runner.job) for _ in range(actions))
        self.offers = Offers(runner.job, self.features.prices, actions)
        self.placers = tuple(map(runner.workshop.placer, [*PLACEMENTS.values()][: actions - 1]))


class Insertions(Struct):
    board: Board
    copies: tuple[Insertion, ...]


@kernel
def _path_of(job: Job, routes: Routes, node: int, to: int) -> int:
    """The number, in the table of paths, of a route of fewest hops or fewest km."""
    paths, shortest = job.network.paths, paths_between(job.network.paths, node, to).start
    for hop in range(paths.hops[shortest]):
        if link_on(paths, shortest, hop) != routes.next_link[to, node]:
            return shortest + 1
        node = job.network.graph.head[routes.next_link[to, node]]
    return shortest


@kernel
def _n_dlfc_offer(job: Job, forest: Forest, to: int) -> tuple[int, int]:
    """Its tree and path, or NOWHERE."""
    routes = job.network.by_hops
    tree, node = best_offer(job, forest, 0, routes, to)
    if tree == NOWHERE:
        return NOWHERE, NOWHERE
    followed = fresh_routes(job, routes, to) if tree == forest.size else routes
    return tree, _path_of(job, followed, node, to)


@kernel
def _present_offer(
    board: Board, copy: int, insertion: Insertion, action: int, tree: int, path: int
) -> None:
    job, forest, result = insertion.simulation.job, insertion.forest, insertion.results[action]
    paths = job.network.paths
    copy_forest(job, forest, result)
    graft_path(job, result, tree, paths, path, path // LANES % paths.nodes)
    slot = grown_first_slot(job, insertion.offers, tree, path, result.modulation[tree])
    result.first_slot[tree], result.status = slot, ROUTED if slot == NOWHERE else PLACED
    if slot == NOWHERE:
        return
    measure_routing(job, insertion.features, action, result)
    row = insertion.features.raw[action]
    row[COST] -= cost_of(forest)
    row[LINKS] -= links_in(forest)
    row[TREES] -= forest.size
    row[MODULATION] = result.modulation[tree] / job.network.modulations
    row[SLOT_POSITION] = slot / job.network.slots
    for hop in range(paths.hops[path] if board.links.shape[2] else 0):
        board.links[copy, action, link_on(paths, path, hop)] = True


@kernel
def _present_offers(board: Board, copy: int, insertion: Insertion) -> None:
    job, offers = insertion.simulation.job, insertion.offers
    to = job.demand.nearest[insertion.inserted]
    for tree in range(insertion.forest.size):
        appraise(job, offers, insertion.forest, tree)
    rank_offers(job, offers, insertion.forest, to)
    tree, path = _n_dlfc_offer(job, insertion.forest, to)
    if tree != NOWHERE:
        _present_offer(board, copy, insertion, 0, tree, path)
    action = 1
    for rank in range(offers.size):
        if action < len(insertion.results) and (offers.tree[rank], offers.path[rank]) != (
            tree,
            path,
        ):
            _present_offer(board, copy, insertion, action, offers.tree[rank], offers.path[rank])
            action += 1


@kernel
def _present_placements(board: Board, copy: int, insertion: Insertion) -> None:
    job = insertion.simulation.job
    for action in range(len(insertion.placers) + 1):
        result = insertion.results[action]
        copy_forest(job, insertion.forest, result)
        if action:
            place(job, insertion.placers[action - 1], result)
        else:
            first_fit(job, result)
        measure_forest(job, insertion.features, action, result)
        write_links(board, copy, action, result, result.status == PLACED)


@inline
def _write_progress(board: Board, copy: int, insertion: Insertion, at: int) -> int:
    """The destination that is next, those not yet inserted, and whether the forest is finished."""
    demand, nodes = insertion.simulation.job.demand, insertion.simulation.job.network.graph.nodes
    out = board.observations[copy]
    for position in range(at, at + 2 * nodes):
        out[position] = 0.0
    for rank in range(insertion.inserted, demand.size):
        out[at + demand.nearest[rank]] = rank == insertion.inserted
        out[at + nodes + demand.nearest[rank]] = 1.0
    out[at + 2 * nodes] = insertion.inserted == demand.size > 0
    return at + 2 * nodes + 1


@kernel
def _observe(board: Board, copy: int, insertion: Insertion) -> None:
    job, actions = insertion.simulation.job, len(insertion.results)
    update_both_prices(job, insertion.features)
    for action in range(actions):
        insertion.results[action].status = UNROUTED
        mask_action(insertion.features, action)
        write_links(board, copy, action, insertion.forest, False)
    write_links(board, copy, actions, insertion.forest, True)
    if insertion.inserted < job.demand.size:
        _present_offers(board, copy, insertion)
    elif job.demand.size:
        _present_placements(board, copy, insertion)
    at = write_state(job, board.max_rate_gbps, board.observations, copy)
    write_actions(board, copy, insertion.features, _write_progress(board, copy, insertion, at))


@kernel
def _act(board: Board, copy: int, insertion: Insertion) -> bool:
    """Take the copy's action, and say whether that concludes the request."""
    action, simulation = board.orders[copy], insertion.simulation
    if action == len(insertion.results) or insertion.results[action].status == UNROUTED:
        refuse(board, copy, simulation)
        return True
    result = insertion.results[action]
    if result.status == PLACED and insertion.inserted < simulation.job.demand.size:
        copy_forest(simulation.job, result, insertion.forest)
        insertion.inserted += 1
        return False
    conclude(simulation, result, any_fits(board, copy))
    return True


@kernel
def step_insertion(board: Board, copy: int, insertion: Insertion) -> None:
    """Carry out one copy's order."""
    clear_outcome(board, copy)
    begins = board.orders[copy] == BEGIN
    if begins or _act(board, copy, insertion):
        if not begins:
            report(board, copy, insertion.simulation)
        next_request(insertion.simulation)
        clear(insertion.simulation.job, insertion.forest)
        insertion.inserted = 0
    _observe(board, copy, insertion)


@entry
def step_insertions(insertions: Insertions, start: int, stop: int) -> int:
    """Step some copies. Returns how many of them have used up their batch of requests."""
    drained = 0
    for copy in range(start, stop):
        if insertions.board.orders[copy] != IDLE:
            step_insertion(insertions.board, copy, insertions.copies[copy])
        drained += not has_arrivals(insertions.copies[copy].simulation)
    return drained
