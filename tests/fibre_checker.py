"""Formats, bands, cores and crosstalk, slowly and from their definitions.

It shares no code with the engine, and reads only the fields of the user's own settings.
"""

import dataclasses
import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from checker import exact
from eon_gym import Modulation
from noise_checker import PhysicalChecker, source_of

PAPER = (
    Modulation("BPSK", 5000, 12.5, 5.52, -14),
    Modulation("QPSK", 2500, 25, 8.53, -17),
    Modulation("8-QAM", 1250, 37.5, 12.51, -20),
    Modulation("16-QAM", 625, 50, 15.19, -23),
)


@dataclass
class FibreChecker(PhysicalChecker):
    modulations: tuple = PAPER  # by rising capacity
    bands: object = None
    cores: object = None

    def __post_init__(self):
        super().__post_init__()
        sizes = {name: band.slots for name, band in (self.bands or {}).items()}
        sizes = sizes or {None: self.slots}
        self.band = self.core_slots = sum(sizes.values())
        self.places = [  # for each slot, its core and its band
            (core, name)
            for core in range(self.cores.count)
            for name, size in sizes.items()
            for _ in range(size)
        ]
        self.slots, self.levels = len(self.places), range(len(self.modulations), 0, -1)

    def width(self, rate, level):
        per_slot = exact(self.modulations[level - 1].gbps_per_slot)
        return math.ceil(exact(rate) / per_slot) + self.guard_slots

    def snr_db(self, tree, lit_trees=None):
        core = self.places[tree.first_slot][0]
        same = lit_trees and [one for one in lit_trees if self.places[one.first_slot][0] == core]
        return super().snr_db(tree, same)

    def crosstalk(self, tree, occupancy=None):
        """At the worst receiver, as a share of the threshold. Without a grid, the worst case."""
        core, offset = divmod(tree.first_slot, self.core_slots)
        adjacent = [] if self.cores.crosstalk == "none" else list(self.cores.neighbours[core])

        def of_link(link):
            count = len(adjacent)
            if occupancy is not None:
                by_core = occupancy[self.topology.link_indices[link]].reshape(-1, self.core_slots)
                count = by_core[adjacent, offset : offset + tree.width].sum(axis=0).max()
            return count * self.cores.coupling_per_m * 1000 * float(self.graph.edges[link]["km"])

        graph = nx.DiGraph(tree.links)
        paths = (nx.shortest_path(graph, source_of(tree), node) for node in tree.destinations)
        worst = max(sum(map(of_link, nx.utils.pairwise(path))) for path in paths)
        return worst / 10 ** (self.modulations[tree.modulation - 1].crosstalk_db / 10)

    @property
    def is_coupled_by_use(self):
        return self.cores.crosstalk == "actual"

    def holds(self, tree):
        """Whether a tree lies in one segment, and its format holds there whatever the load."""
        places = set(self.places[tree.first_slot : tree.first_slot + tree.width])
        if len(places) != 1 or tree.first_slot + tree.width > self.slots:
            return False
        if not self.is_coupled_by_use and self.crosstalk(tree) > 1 + 1e-12:
            return False
        if self.impairments != "reach":
            return (self.is_actual and not self.keeps_formats) or self.margin_db(tree) >= 0
        ((_, band),), at = places, tree.modulation - 1
        reach = self.bands[band].reach_km[at] if band else self.modulations[at].reach_km
        return self.depth(source_of(tree), tree.links) / (1 - exact(self.alpha)) <= reach

    def grid_of(self, trees):
        occupancy = np.zeros((len(self.topology.links), self.slots), bool)
        for tree in trees:
            occupancy[self.cells(tree)] = True
        return occupancy

    def are_quiet(self, trees):
        """Whether every receiver of these trees tolerates the crosstalk among them."""
        grid = self.grid_of(trees)
        return not self.is_coupled_by_use or all(
            self.crosstalk(tree, grid) <= 1 + 1e-12 for tree in trees
        )

    def at(self, request, tree, slot, level):
        width = self.width(request.rate_gbps, level)
        return dataclasses.replace(tree, first_slot=slot, modulation=level, width=width)

    def is_allowed(self, tree, others, grid):
        """Whether a tree may join the others, whose slots are `grid`."""
        is_free = not grid[self.cells(tree)].any()
        return is_free and self.holds(tree) and self.are_quiet([tree, *others])

    def best_at(self, request, tree, slot, others):
        """The highest format that a tree may have from a first slot, or 0."""
        grid = self.grid_of(others)
        trees = (self.at(request, tree, slot, level) for level in self.levels)
        return next((one.modulation for one in trees if self.is_allowed(one, others, grid)), 0)

    def first_fit(self, request, tree, others):
        """The first block that is allowed: by format from the highest, and then by slot."""
        grid = self.grid_of(others)
        trees = (self.at(request, tree, at, one) for one in self.levels for at in range(self.slots))
        return next((one for one in trees if self.is_allowed(one, others, grid)), None)

    def check_format(self, request, tree):
        assert self.holds(tree)
        assert (tree.core, tree.band) == self.places[tree.first_slot]
        assert tree.modulation_name == self.modulations[tree.modulation - 1].name

    def check_forest(self, request, forest, occupancy):
        others = self.standing_at(request.arrival)
        for tree in forest.trees:
            best = self.best_at(request, tree, tree.first_slot, others)
            assert best >= tree.modulation if self.is_actual else best == tree.modulation
            others = [*others, tree]
        assert self.are_quiet(others)
        return super().check_forest(request, forest, occupancy)

    def move(self, before, after, time):
        super().move(before, after, time)
        self.check_format(None, after)
        assert self.are_quiet(self.standing_at(time))
