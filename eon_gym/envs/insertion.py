"""The dynamics of EONMulticastInsertion-v0, where actions grow a forest and then place it."""

from eon_gym.compiled import Struct, entry, inline, kernel
from eon_gym.envs.board import BEGIN, GO_ON, IDLE, Board
from eon_gym.envs.features import (
    COST,
    LINKS,
    MODULATION,
    SLOT_POSITION,
    TREES,
    mask_action,
    measure_forest,
    measure_routing,
    update_both_prices,
)
from eon_gym.envs.observations import write_state
from eon_gym.envs.seat import (
    Seat,
    any_fits,
    clear_outcome,
    next_request,
    order_of,
    refuse,
    report,
    write_actions,
    write_links,
)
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
from eon_gym.forests.simulation import conclude, has_arrivals
from eon_gym.network.paths import link_on, paths_between
from eon_gym.network.routes import Routes


class Insertion(Seat):
    inserted: int  # destinations of the waiting request
    forest: Forest  # so far; each tree's first slot is where it would fit alone
    results: tuple[Forest, ...]  # [action] the forest that it leads to; PLACED if it may be taken
    offers: Offers
    placers: tuple[Placer, ...]  # for actions from 1 on

    def __init__(self, board: Board, copy: int, runner: Runner) -> None:
        super().__init__(board, copy, runner)
        actions = len(self.features.raw)
        self.forest = Forest(runner.job)
        self.results = tuple(Forest(runner.job) for _ in range(actions))
        self.offers = Offers(runner.job, self.features.prices, actions)
        self.placers = tuple(map(runner.workshop.placer, [*PLACEMENTS.values()][: actions - 1]))


class Insertions(Struct):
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
def _present_offer(insertion: Insertion, action: int, tree: int, path: int) -> None:
    job, forest, result = insertion.simulation.job, insertion.forest, insertion.results[action]
    paths = job.network.paths
    copy_forest(job, forest, result)
    graft_path(job, result, tree, paths, path)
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
    for hop in range(paths.hops[path] if insertion.board.links.shape[2] else 0):
        insertion.board.links[insertion.copy, action, link_on(paths, path, hop)] = True


@kernel
def _present_offers(insertion: Insertion) -> None:
    job, offers = insertion.simulation.job, insertion.offers
    to = job.demand.nearest[insertion.inserted]
    for tree in range(insertion.forest.size):
        appraise(job, offers, insertion.forest, tree)
    rank_offers(job, offers, insertion.forest, to)
    tree, path = _n_dlfc_offer(job, insertion.forest, to)
    if tree != NOWHERE:
        _present_offer(insertion, 0, tree, path)
    action = 1
    for rank in range(offers.size):
        is_first = offers.tree[rank] == tree and offers.path[rank] == path
        if action < len(insertion.results) and not is_first:
            _present_offer(insertion, action, offers.tree[rank], offers.path[rank])
            action += 1


@kernel
def _present_placements(insertion: Insertion) -> None:
    job = insertion.simulation.job
    for action in range(len(insertion.placers) + 1):
        result = insertion.results[action]
        copy_forest(job, insertion.forest, result)
        if action:
            place(job, insertion.placers[action - 1], result)
        else:
            first_fit(job, result)
        measure_forest(job, insertion.features, action, result)
        write_links(insertion, action, result, result.status == PLACED)


@inline
def _write_progress(insertion: Insertion, at: int) -> int:
    """The destination that is next, those not yet inserted, and whether the forest is finished."""
    demand, nodes = insertion.simulation.job.demand, insertion.simulation.job.network.graph.nodes
    out = insertion.board.observations[insertion.copy]
    for position in range(at, at + 2 * nodes):
        out[position] = 0.0
    for rank in range(insertion.inserted, demand.size):
        out[at + demand.nearest[rank]] = rank == insertion.inserted
        out[at + nodes + demand.nearest[rank]] = 1.0
    out[at + 2 * nodes] = insertion.inserted == demand.size > 0
    return at + 2 * nodes + 1


@kernel
def _observe(insertion: Insertion) -> None:
    job, actions = insertion.simulation.job, len(insertion.results)
    update_both_prices(job, insertion.features)
    for action in range(actions):
        insertion.results[action].status = UNROUTED
        mask_action(insertion.features, action)
        write_links(insertion, action, insertion.forest, False)
    write_links(insertion, actions, insertion.forest, True)
    if insertion.inserted < job.demand.size:
        _present_offers(insertion)
    elif job.demand.size:
        _present_placements(insertion)
    write_actions(insertion, _write_progress(insertion, write_state(insertion)))


@kernel
def _act(insertion: Insertion) -> bool:
    """Take the copy's action, and say whether that concludes the request."""
    action, simulation = order_of(insertion), insertion.simulation
    if action == len(insertion.results) or insertion.results[action].status == UNROUTED:
        refuse(insertion)
        return True
    result = insertion.results[action]
    if result.status == PLACED and insertion.inserted < simulation.job.demand.size:
        copy_forest(simulation.job, result, insertion.forest)
        insertion.inserted += 1
        return False
    conclude(simulation, result, any_fits(insertion))
    return True


@kernel
def step_insertion(insertion: Insertion) -> None:
    """Carry out one copy's order."""
    clear_outcome(insertion)
    begins = order_of(insertion) in (BEGIN, GO_ON)
    if begins or _act(insertion):
        if not begins:
            report(insertion)
        if order_of(insertion) != GO_ON:
            next_request(insertion)
        clear(insertion.simulation.job, insertion.forest)
        insertion.inserted = 0
    _observe(insertion)


@entry
def step_insertions(insertions: Insertions, start: int, stop: int) -> int:
    """Step some copies. Returns how many of them have used up their batch of requests."""
    drained = 0
    for copy in range(start, stop):
        if order_of(insertions.copies[copy]) != IDLE:
            step_insertion(insertions.copies[copy])
        drained += not has_arrivals(insertions.copies[copy].simulation)
    return drained
