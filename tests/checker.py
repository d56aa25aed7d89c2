"""A slow and obvious check of forests and spectrum, which shares no code with the engine."""

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np


def exact(number):
    return Fraction(str(number))


@dataclass
class Checker:
    topology: object
    slots: int = 358
    alpha: float = 0.12
    guard_slots: int = 1
    reach_km: tuple = (5000, 2500, 1250, 625)
    shared_spectrum: bool = False

    def __post_init__(self):
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(self.topology.nodes)
        for (u, v), km in zip(self.topology.links, self.topology.lengths_km, strict=True):
            self.graph.add_edge(u, v, km=exact(km))
        self.in_service = []

    def km(self, nodes):
        return nx.path_weight(self.graph, nodes, "km")

    def level(self, km):
        virtual = km / (1 - exact(self.alpha))
        return sum(virtual <= reach for reach in self.reach_km)

    def width(self, rate, level):
        return math.ceil(exact(rate) / (Fraction(25, 2) * level)) + self.guard_slots

    def depth(self, source, links):
        tree = self.graph.edge_subgraph(links)
        return max(nx.single_source_dijkstra_path_length(tree, source, weight="km").values())

    def cost(self, request, links):
        """Of one tree; infinite if it is out of reach."""
        if not links:
            return 0
        level = self.level(self.depth(request.source, links))
        return self.width(request.rate_gbps, level) * len(links) if level else math.inf

    def check_tree(self, request, tree):
        graph = nx.DiGraph(tree.links)
        assert len(graph.edges) == len(tree.links)
        assert all(self.graph.has_edge(*link) for link in tree.links)
        assert nx.is_arborescence(graph)
        assert graph.in_degree(request.source) == 0
        leaves = {node for node in graph if not graph.out_degree(node)}
        assert leaves <= set(tree.destinations) <= set(graph)
        self.check_format(request, tree)
        assert tree.width == self.width(request.rate_gbps, tree.modulation)

    def check_format(self, request, tree):
        assert tree.modulation == self.level(self.depth(request.source, tree.links)) > 0

    def cells(self, tree):
        links = [*tree.links, *(link[::-1] for link in tree.links if self.shared_spectrum)]
        rows = [self.topology.links.index(link) for link in links]
        return rows, slice(tree.first_slot, tree.first_slot + tree.width)

    def check_forest(self, request, forest, occupancy):
        """Returns the occupancy once the forest is in it."""
        served = [node for tree in forest.trees for node in tree.destinations]
        assert sorted(served, key=str) == sorted(request.destinations, key=str)
        assert forest.cost == sum(tree.width * len(tree.links) for tree in forest.trees)
        occupancy = occupancy.copy()
        for tree in forest.trees:
            self.check_tree(request, tree)
            assert 0 <= tree.first_slot <= self.slots - tree.width
            assert not occupancy[self.cells(tree)].any()
            occupancy[self.cells(tree)] = True
        return occupancy

    def starts(self, occupancy, links, width):
        """Every slot at which a block fits on all of the links."""
        free = ~occupancy[[self.topology.links.index(link) for link in links]].any(axis=0)
        return [slot for slot in range(self.slots - width + 1) if free[slot : slot + width].all()]

    def check_first_fit(self, forest, occupancy):
        occupancy = occupancy.copy()
        for tree in forest.trees:
            assert tree.first_slot == self.starts(occupancy, tree.links, tree.width)[0]
            occupancy[self.cells(tree)] = True

    def check_plan(self, plan):
        occupancy = np.zeros((len(self.topology.links), plan.msi), bool)
        self.slots = plan.msi
        for request, forest in zip(plan.requests, plan.forests, strict=True):
            occupancy = self.check_forest(request, forest, occupancy)
        assert occupancy[:, -1].any()
        assert occupancy.sum() == plan.total_fs * (1 + self.shared_spectrum)

    def serve(self, request, forest):
        self.check_forest(request, forest, self.occupancy_at(request.arrival))
        self.in_service.append((request.arrival + request.holding, forest))

    def move(self, before, after, time):
        """A tree goes to other slots, and keeps all else, its departure included."""
        assert before != after == dataclasses.replace(before, first_slot=after.first_slot)
        occupancy = self.occupancy_at(time)
        occupancy[self.cells(before)] = False
        assert 0 <= after.first_slot <= self.slots - after.width
        assert not occupancy[self.cells(after)].any()
        (at,) = (at for at, (_, forest) in enumerate(self.in_service) if before in forest.trees)
        end, forest = self.in_service[at]
        trees = tuple(after if tree == before else tree for tree in forest.trees)
        self.in_service[at] = end, dataclasses.replace(forest, trees=trees)

    def standing_at(self, time):
        self.in_service = [(end, forest) for end, forest in self.in_service if end > time]
        return [tree for _, forest in self.in_service for tree in forest.trees]

    def occupancy_at(self, time):
        occupancy = np.zeros((len(self.topology.links), self.slots), bool)
        for tree in self.standing_at(time):
            occupancy[self.cells(tree)] = True
        return occupancy
