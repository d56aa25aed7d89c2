"""The paper's exact model (Eq. 6 to 27), made linear for CP-SAT.

The paper's products of variables become one Boolean for each modulation of a tree. Its pairwise
ordering variables (Eq. 18 to 26) become a no-overlap constraint on each link. Each destination
has a flow of its own, which also mends Eq. 8, where the flow out of the source must count the
destinations of one tree and not of the whole request.
"""

import math
from collections.abc import Sequence
from concurrent.futures import wait
from typing import Any

from ortools.sat.python import cp_model

from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.topology import Node
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.single import build_forest
from eon_gym.system.interrupts import Threads, allowed_cores
from eon_gym.traffic.request import Request

_MM_PER_KM = 1_000_000
_BOUNDED_GROUP = 8  # up to this size, the minimum forest bounds a request's cost from below


class _Tree:
    """The solver's variables for one possible tree of a request.

    The tree exists if it serves the destination at position `leader`, and it serves no earlier one.
    """

    def __init__(
        self, model: Any, scenario: Scenario, request: Request, leader: int, slot_cap: int
    ) -> None:
        self.model, self.scenario, self.request = model, scenario, request
        topology, optics = scenario.topology, scenario.optics
        self.serves = {node: model.new_bool_var("") for node in request.destinations[leader:]}
        self.exists = self.serves[request.destinations[leader]]
        self.uses = {
            link: model.new_bool_var("") for link in topology.links if link[1] != request.source
        }
        self.levels = {m: model.new_bool_var("") for m in range(1, len(optics.formats) + 1)}
        self.widths = {m: optics.width(request.rate_gbps, m) for m in self.levels}
        self.first_slot = model.new_int_var(0, slot_cap, "")
        model.add(sum(self.levels.values()) == self.exists)
        for node in topology.nodes:
            model.add(sum(use for (_, to), use in self.uses.items() if to == node) <= self.exists)
        for node, served in self.serves.items():
            self._add_flow(node, served)
        #: (link, width, whether the tree takes a block of that width there)
        self.blocks: list[tuple[tuple[Node, Node], int, Any]] = []
        for link, use in self.uses.items():
            at_level = {m: model.new_bool_var("") for m in self.levels}
            model.add(sum(at_level.values()) == use)
            for m, taken in at_level.items():
                model.add_implication(taken, self.levels[m])
                self.blocks.append((link, self.widths[m], taken))

    def _add_flow(self, destination: Node, served: Any) -> None:
        """Require a path to a served destination (Eq. 7 to 10, 17) within reach (Eq. 12 to 15)."""
        model, topology = self.model, self.scenario.topology
        flow = {link: model.new_bool_var("") for link in self.uses}
        net: dict[Node, Any] = dict.fromkeys(topology.nodes, 0)
        for (start, end), on in flow.items():
            model.add_implication(on, self.uses[start, end])
            net[start], net[end] = net[start] - on, net[end] + on
        for node in topology.nodes:
            sign = (node == destination) - (node == self.request.source)
            model.add(net[node] == sign * served)
        model.add_implication(served, self.exists)
        km = dict(zip(topology.links, topology.lengths_km, strict=True))
        length = sum(math.ceil(km[link] * _MM_PER_KM - 1e-3) * on for link, on in flow.items())
        limits = [min(limit, sum(km.values())) for limit in self.scenario.optics.limits_km]
        reach = (int(limits[m - 1] * _MM_PER_KM + 1e-3) * on for m, on in self.levels.items())
        model.add(length <= sum(reach))

    def hint(self, tree: LightTree | None) -> None:
        """Suggest a known tree, or no tree, to the solver as these variables' starting values."""
        for node, served in self.serves.items():
            self.model.add_hint(served, bool(tree and node in tree.destinations))
        for link, use in self.uses.items():
            self.model.add_hint(use, bool(tree and link in tree.links))
        for m, level in self.levels.items():
            self.model.add_hint(level, bool(tree and m == tree.modulation))
        self.model.add_hint(self.first_slot, tree.first_slot if tree else 0)

    def solution(self, solver: Any) -> LightTree:
        """Read the solved tree, without idle links and at the best modulation format it allows."""
        topology, optics = self.scenario.topology, self.scenario.optics
        via = {link[1]: link for link, use in self.uses.items() if solver.value(use)}
        destinations = tuple(node for node, served in self.serves.items() if solver.value(served))
        links: dict[tuple[Node, Node], None] = {}
        depth = 0.0
        for node in destinations:
            branch = [via[node]]
            while branch[0][0] != self.request.source:
                branch.insert(0, via[branch[0][0]])
            links |= dict.fromkeys(branch)
            depth = max(depth, sum(topology.lengths_km[topology.link_indices[x]] for x in branch))
        modulation = optics.modulation(depth)
        first_slot, width = solver.value(self.first_slot), self.widths[modulation]
        name = optics.formats[modulation - 1].name
        return LightTree(
            tuple(links), destinations, modulation, width, first_slot, modulation_name=name
        )


class Model:
    """The CP-SAT model of a whole plan. Its objectives are `msi` and `total`, the slots taken."""

    def __init__(
        self, scenario: Scenario, requests: Sequence[Request], slot_cap: int, max_trees: int | None
    ) -> None:
        self.model: Any = cp_model.CpModel()
        model = self.model
        self.msi, self.total, self.trees = model.new_int_var(1, slot_cap, ""), 0, []
        blocks: dict[int, list[Any]] = {number: [] for number in scenario.spectra.values()}
        loads: dict[int, Any] = dict.fromkeys(blocks, 0)
        for request in requests:
            leaders = range(len(request.destinations))
            trees = [_Tree(model, scenario, request, leader, slot_cap) for leader in leaders]
            self.trees.append(trees)
            for node in request.destinations:  # Eq. 11
                model.add_exactly_one(tree.serves[node] for tree in trees if node in tree.serves)
            if max_trees:
                model.add(sum(tree.exists for tree in trees) <= max_trees)
            for tree in trees:
                slots = sum(tree.widths[m] * on for m, on in tree.levels.items())
                model.add(tree.first_slot + slots <= self.msi)  # Eq. 27
                model.add(tree.first_slot == 0).only_enforce_if(~tree.exists)
                for link, width, taken in tree.blocks:
                    block = model.new_optional_fixed_size_interval_var(
                        tree.first_slot, width, taken, ""
                    )
                    blocks[scenario.spectra[link]].append(block)
                    loads[scenario.spectra[link]] += width * taken
            cost = sum(width * taken for tree in trees for _, width, taken in tree.blocks)
            model.add(cost >= _least_cost(scenario, request))
            self.total += cost
        for number, on_link in blocks.items():
            model.add_no_overlap(on_link)
            model.add(loads[number] <= self.msi)

    def solve(
        self, objective: Any, start: list[LightForest] | None, seconds: float, seed: int
    ) -> tuple[list[LightForest] | None, Any, Any]:
        """Minimise an objective; return the best plan or None, the status and a lower bound."""
        self.model.clear_hints()
        for trees, forest in zip(self.trees, start or (), strict=False):
            for tree in trees:
                leader, order = next(iter(tree.serves)), tree.request.destinations.index
                led = (one for one in forest.trees if min(one.destinations, key=order) == leader)
                tree.hint(next(led, None))
        self.model.minimize(objective)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.01)
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.num_workers = max(allowed_cores(), 8)  # fewer lose whole strategies
        status, found = _interruptible_solve(solver, self.model), None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            used = ([tree for tree in trees if solver.value(tree.exists)] for trees in self.trees)
            found = [LightForest(tuple(tree.solution(solver) for tree in trees)) for trees in used]
        return found, status, solver.best_objective_bound


def _interruptible_solve(solver: Any, model: Any) -> Any:
    """Run the solver in a thread, so that Ctrl-C stops it, and return its status.

    CP-SAT's own handler would treat Ctrl-C as its time limit, and leave Python with no handler.
    """
    solver.parameters.catch_sigint_signal = False
    threads = Threads(1)
    solving = threads.submit(solver.solve, model)
    try:
        return solving.result()
    finally:
        while wait([solving], timeout=0.01).not_done:
            solver.stop_search()
        threads.stop()


def _least_cost(scenario: Scenario, request: Request) -> int:
    """Return a lower bound on a request's slots: its minimum forest's, or 0 for a large group."""
    if len(request.destinations) > _BOUNDED_GROUP:
        return 0
    forest = build_forest(scenario.topology, request, "minimum", **scenario.optics.keywords())
    return forest.cost if forest else 0
