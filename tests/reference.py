"""The paper's heuristics and the minimum forest, written slowly from their definitions."""

import functools
import itertools
import math
from fractions import Fraction

import networkx as nx


class Reference:
    """Forests are lists of (set of links, set of destinations). None is out of reach."""

    def __init__(self, checker, request, occupancy=None):
        self.checker, self.request, self.source = checker, request, request.source
        self.graph = checker.graph.copy()
        for at, link in enumerate(checker.topology.links):
            weight = Fraction(1)
            if occupancy is not None:
                blocks = sum(not used for used, _ in itertools.groupby(occupancy[at]))
                weight += 1 - Fraction(1, max(blocks, 1))
            self.graph.edges[link]["length"] = weight * 10**12 + self.graph.edges[link]["km"]

    def shortest(self, start, end, by="length"):
        paths = nx.all_shortest_paths(self.graph, start, end, by)
        return min(paths, key=lambda nodes: (len(nodes) * (by == "km"), nodes))

    def cost(self, links):
        return self.checker.cost(self.request, links)

    def branch(self, links, node):
        return nx.shortest_path(nx.DiGraph(list(links)), self.source, node)

    def pruned(self, links, destinations):
        branches = (itertools.pairwise(self.branch(links, node)) for node in destinations)
        return set().union(*branches), set(destinations)

    def offer(self, links, destination):
        nodes = {node for link in links for node in link}
        if destination in nodes:
            return links
        leaves = sorted(nodes - {u for u, _ in links})
        leaf = min(leaves, key=lambda node: self.checker.km(self.branch(links, node)))
        for node in reversed(self.branch(links, leaf)):
            way = self.shortest(node, destination)
            grown = links | set(itertools.pairwise(way))
            if not nodes & set(way[1:]) and self.cost(grown) < math.inf:
                return grown
        return None

    def insert(self, forest, destination):
        offers = []
        for at, (links, _) in enumerate(forest):
            if self.cost(links) < math.inf and (grown := self.offer(links, destination)):
                offers.append((self.cost(grown) - self.cost(links), at, grown))
        for by in ("length", "km"):
            fresh = set(itertools.pairwise(self.shortest(self.source, destination, by)))
            if self.cost(fresh) < math.inf:
                offers.append((self.cost(fresh), len(forest), fresh))
                break
        if not offers:
            raise OverflowError
        _, at, grown = min(offers)
        served = forest[at][1] if at < len(forest) else set()
        forest[at : at + 1] = [(grown, served | {destination})]

    def n_dlfc(self):
        km = nx.single_source_dijkstra_path_length(self.graph, self.source, weight="km")
        forest = []
        for destination in sorted(self.request.destinations, key=lambda node: (km[node], node)):
            self.insert(forest, destination)
        return forest

    def spt(self):
        ways = (self.shortest(self.source, node) for node in self.request.destinations)
        return set().union(*map(itertools.pairwise, ways)), set(self.request.destinations)

    def mst(self):
        joined, pool = {self.source}, set()
        while waiting := set(self.request.destinations) - joined:
            ways = (self.shortest(start, end) for start in joined for end in waiting)
            way = min(ways, key=lambda w: (nx.path_weight(self.graph, w, "length"), w[-1], w[0]))
            pool |= {*itertools.pairwise(way), *itertools.pairwise(way[::-1])}
            joined.add(way[-1])
        reached, links = {self.source}, set()
        while leaving := [(u, v) for u, v in pool if u in reached and v not in reached]:
            link = min(leaving, key=lambda link: (self.graph.edges[link]["length"], link[1]))
            reached.add(link[1])
            links.add(link)
        return self.pruned(links, self.request.destinations)

    def n_lt_dp(self, tree):
        forest = [tree]
        while self.cost(forest[0][0]) == math.inf:
            links, served = forest[0]
            farthest = max(served, key=lambda n: (self.checker.km(self.branch(links, n)), n))
            forest[:1] = [self.pruned(links, served - {farthest})] if len(served) > 1 else []
            self.insert(forest, farthest)
        return forest

    def b_lt_dp(self, tree):
        (links, served), cut = tree, []
        while served and self.cost(links) == math.inf:
            under = {}
            for node in served:
                under.setdefault(self.branch(links, node)[1], set()).add(node)
            smallest = under[min(under, key=lambda child: (len(under[child]), child))]
            cut += self.n_lt_dp(self.pruned(links, smallest))
            links, served = self.pruned(links, served - smallest)
        return [(links, served)] * bool(served) + cut

    def build(self, name):
        try:
            if name == "n-dlfc":
                return self.n_dlfc()
            tree = self.spt() if name.endswith("spt") else self.mst()
            return self.n_lt_dp(tree) if name.startswith("n") else self.b_lt_dp(tree)
        except OverflowError:
            return None

    @functools.cached_property
    def trees(self):
        """Every tree from the source, with the nodes that it reaches."""
        others = [node for node in self.graph if node != self.source]
        choices = [[None, *self.graph.predecessors(node)] for node in others]
        found = []
        for parents in itertools.product(*choices):
            links = {(u, v) for u, v in zip(parents, others, strict=True) if u is not None}
            graph = nx.DiGraph(list(links))
            if self.source in graph and nx.is_arborescence(graph):
                found.append((links, set(graph)))
        return found

    def least_cost(self, cost=None, most_trees=math.inf):
        """Of any forest, by brute force."""
        costs = [((cost or self.cost)(links), nodes) for links, nodes in self.trees]

        def least(waiting, trees):
            if not waiting or not trees:
                return math.inf if waiting else 0
            by_rest = {}
            for price, nodes in costs:
                if min(waiting) in nodes:
                    by_rest[waiting - nodes] = min(price, by_rest.get(waiting - nodes, math.inf))
            totals = (price + least(rest, trees - 1) for rest, price in by_rest.items())
            return min(totals, default=math.inf)

        return least(frozenset(self.request.destinations), most_trees)
