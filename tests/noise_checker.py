"""The noise model, slowly and from its formulas. It shares no code with the engine."""

import dataclasses
import math
from dataclasses import dataclass

import networkx as nx
import pytest

from checker import Checker

BASE_DB = {1: 5.52, 2: 8.53, 3: 12.51, 4: 15.19}
SLOT, WAVELENGTH, C, H = 12.5e9, 1550e-9, 299_792_458, 6.62607015e-34


def source_of(tree):
    (source,) = {u for u, _ in tree.links} - {v for _, v in tree.links}
    return source


@dataclass
class PhysicalChecker(Checker):
    impairments: object = "reach"  # or a Fibre
    splitters: object = None
    transmitters: object = None
    band: object = None  # the slots that full load lights, if not all
    keeps_formats: bool = False  # those of full load, under actual load too

    def lit(self, tree):
        """Its lit slots, and their centre."""
        lit = tree.width - self.guard_slots
        return lit, tree.first_slot + lit / 2

    def snr_db(self, tree, lit_trees=None):
        """Of each receiver: at full load, or beside these trees."""
        fibre = self.impairments
        a = fibre.loss_db_per_km * math.log(10) / 1e4
        density = 10 ** (fibre.power_dbm_per_slot / 10) * 1e-3 / SLOT
        beta = fibre.dispersion_ps_per_nm_km * 1e-6 * WAVELENGTH**2 / (2 * math.pi * C)
        per_gain = H * C / WAVELENGTH * 10 ** (fibre.noise_figure_db / 10) / density
        q, (n, z) = math.pi**2 * beta * SLOT**2 / a, self.lit(tree)

        def of_link(link):
            km = float(self.graph.edges[link]["km"])
            if not (spans := math.ceil(km / fibre.span_km - 1e-9)):
                return 0
            span = 1000 * km / spans
            gamma, effective = fibre.nonlinearity_per_w_km * 1e-3, (1 - math.exp(-a * span)) / a
            eta = 8 / 27 * (gamma * density * effective) ** 2 * a / (math.pi * beta)
            x = math.asinh(q * ((self.band or self.slots) if lit_trees is None else n) ** 2 / 2)
            for other in lit_trees or ():
                meets = link in other.links or (self.shared_spectrum and link[::-1] in other.links)
                if meets and other != tree:
                    m, d = self.lit(other)[0], abs(self.lit(other)[1] - z)
                    x += math.asinh(q * n * (d + m / 2)) - math.asinh(q * n * (d - m / 2))
            return spans * (per_gain * math.exp(a * span) + eta * x)

        graph, found = nx.DiGraph(tree.links), {}
        for receiver in tree.destinations:
            path = nx.shortest_path(graph, source_of(tree), receiver)
            outputs = sum(graph.out_degree(node) + (node in tree.destinations) for node in path)
            noise = outputs * per_gain * 10 ** (fibre.node_loss_db / 10)
            found[receiver] = -10 * math.log10(noise + sum(map(of_link, nx.utils.pairwise(path))))
        return found

    def margin_db(self, tree, lit_trees=None):
        threshold = BASE_DB[tree.modulation] + self.impairments.margin_db
        return min(self.snr_db(tree, lit_trees).values()) - threshold + 1e-9

    @property
    def is_actual(self):
        return getattr(self.impairments, "loading", None) == "actual"

    def admits(self, new, standing, headroom=0.2):
        """Under actual load."""
        lit = [*new, *standing]
        return all(self.margin_db(tree, lit) >= headroom * (tree in new) for tree in lit)

    def check_format(self, request, tree):
        graph = nx.DiGraph(tree.links)
        forks = {node for node in graph if graph.out_degree(node) > 1} - {request.source}
        assert self.splitters is None or forks <= set(self.splitters)
        if self.impairments == "reach":
            super().check_format(request, tree)
        elif self.keeps_formats or not self.is_actual:
            levels = (dataclasses.replace(tree, modulation=level) for level in BASE_DB)
            assert tree.modulation == sum(self.margin_db(one) >= 0 for one in levels) > 0

    def check_forest(self, request, forest, occupancy):
        standing = self.standing_at(request.arrival)
        sending = sum(source_of(tree) == request.source for tree in standing)
        assert sending + len(forest.trees) <= (self.transmitters or math.inf)
        assert not self.is_actual or self.admits(forest.trees, standing)
        for tree in forest.trees:
            if self.impairments == "reach":
                assert tree.snr_db is None
            else:
                lit = [*forest.trees, *standing] if self.is_actual else None
                assert tree.snr_db == pytest.approx(self.snr_db(tree, lit), abs=1e-6)
        return super().check_forest(request, forest, occupancy)

    def move(self, before, after, time):
        super().move(before, after, time)
        assert not self.is_actual or self.admits([], self.standing_at(time))
