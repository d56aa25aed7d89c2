"""The reference paths, which stand for future requests when capacity loss is measured."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, Words2, words
from eon_gym.network.routes import FAR, Routes

MAX_SAMPLED = 1024
_STRIDE = 1_000_003  # a prime above any number of pairs, so that stepping by it visits each once


class ReferencePaths(Fixed):
    """Every node pair's path of fewest km or, above MAX_SAMPLED pairs, a fixed sample of them.

    Each path is stored as its first link followed by a shorter reference path, so finding its free
    slots takes one AND. The arrays call a reference path a route.
    """

    size: int
    link: Ints  # [route] its first link
    rest: Ints  # [route] the earlier route that follows that link, or `size` for none
    hops: Ints  # [route]
    km: Floats  # [route]
    through: Words2  # [link, word] the routes that use the link, as bits

    def __init__(self, by_km: Routes) -> None:
        hops = _choose_pairs(by_km)
        pairs = sorted(hops, key=hops.__getitem__)
        number = {pair: route for route, pair in enumerate(pairs)}
        targets, sources = np.array(pairs).T
        self.size = len(pairs)
        self.link, self.km = by_km.next_link[targets, sources], by_km.km[targets, sources]
        onward = zip(targets.tolist(), by_km.graph.head[self.link].tolist(), strict=True)
        self.rest = np.array([number.get(pair, self.size) for pair in onward])
        uses = np.zeros((64 * (self.size // 64 + 1), len(by_km.length)), bool)
        for route in range(self.size):
            uses[route] = uses[self.rest[route]]
            uses[route, self.link[route]] = True
        self.hops = np.array([hops[pair] for pair in pairs])
        self.through = words(len(by_km.length), len(uses) // 64)
        self.through.view(np.uint8)[:] = np.packbits(uses.T, axis=1, bitorder="little")


def _choose_pairs(by_km: Routes) -> dict[tuple[int, int], int]:
    """Choose the (target, source) pairs of the reference paths, and map each to its hops.

    When a pair is chosen, so is the pair from every later node on its path to the same target.
    """
    nodes = by_km.graph.nodes
    chosen: dict[tuple[int, int], int] = {}
    for step in range(nodes * nodes):
        target, node = divmod(step * _STRIDE % (nodes * nodes), nodes)
        route = []
        while 0 < by_km.distance[target, node] < FAR and (target, node) not in chosen:
            route.append((target, node))
            node = int(by_km.graph.head[by_km.next_link[target, node]])
        if len(chosen) + len(route) > MAX_SAMPLED:
            break
        for hops, pair in enumerate(reversed(route), chosen.get((target, node), 0) + 1):
            chosen[pair] = hops
    return chosen
