"""Load-aware link costs (prices), and the cost of trees under them."""

import math

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.parameters import Pricing
from eon_gym.compiled import Floats, Struct, floats, inline, kernel
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.optics.spectrum import Spectrum, fragmentation, utilisation

#: A tree is also charged so many mean link costs × (the share of transmitters in use) ** this.
_LAST_TRANSMITTER, _STEEPNESS = 20.0, 6


class Prices(Struct):
    """A `Pricing` for kernels, with the link costs that it gives for the current request."""

    utilisation: float
    long_run: float
    fragmentation: float
    crowding: float
    slope: float  # for each slot
    tree_charge: float
    width_power: float
    version: int
    of_link: Floats  # [link + 1] and 0 for the padding of paths
    by_use: Floats  # [slots in use] cached link costs, if they depend on nothing else
    of_tree: float  # the fixed charge for each tree
    of_width: Floats  # [modulation]

    def __init__(self, caches: SharedCaches, pricing: Pricing) -> None:
        state = caches.state
        self.utilisation, self.long_run = pricing.utilisation, pricing.long_run
        self.fragmentation, self.crowding = pricing.fragmentation, pricing.crowding
        self.slope = pricing.slot / state.network.slots
        self.tree_charge, self.width_power = pricing.tree_charge, pricing.width_power
        self.of_link = floats(len(state.spectrum.used) + 1)
        if not (pricing.long_run or pricing.fragmentation):
            self.by_use = floats(state.network.slots + 1)
        self.of_width = floats(len(state.request.width))


@inline
def _link_price(spectrum: Spectrum, prices: Prices, link: int) -> float:
    """Return a link's load-aware cost: the exponential of its weighted load and fragmentation."""
    if len(prices.by_use) and prices.by_use[spectrum.used[link]]:
        return prices.by_use[spectrum.used[link]]
    used = utilisation(spectrum, link)
    exponent = (prices.utilisation + prices.crowding * used) * used
    exponent += prices.long_run * spectrum.long_run[link]
    if prices.fragmentation:
        exponent += prices.fragmentation * fragmentation(spectrum, link)
    price = math.exp(exponent)
    if len(prices.by_use):
        prices.by_use[spectrum.used[link]] = price
    return price


@kernel
def update_prices(state: State, prices: Prices) -> None:
    """Recompute the link costs, the tree charge and the width factors for the current request."""
    if prices.version == state.spectrum.version:
        return
    spectrum, total = state.spectrum, 0.0
    for link in range(len(spectrum.used)):
        prices.of_link[link] = _link_price(spectrum, prices, link)
        total += prices.of_link[link]
    busy = state.transmitters_in_use[state.request.source] / state.network.transmitters
    scarcity = _LAST_TRANSMITTER * busy**_STEEPNESS if state.network.has_admission_checks else 0.0
    prices.of_tree = (prices.tree_charge + scarcity) * total / len(spectrum.used)
    for level in range(1, len(prices.of_width)):
        width = state.request.width[level]
        prices.of_width[level] = width if prices.width_power == 1 else width**prices.width_power
    prices.version = state.spectrum.version


@inline
def price_of_links(prices: Prices, forest: Forest, tree: int) -> float:
    """Return the sum of a tree's link costs, plus the fixed charge for a tree."""
    price = prices.of_tree
    for hop in range(forest.hops[tree]):
        price += prices.of_link[forest.links[tree, hop]]
    return price


@inline
def priced(prices: Prices, links_price: float, modulation: int, first_slot: int) -> float:
    """Return a tree's load-aware cost from its summed link costs, its format and its first slot."""
    return prices.of_width[modulation] * links_price * (1.0 + prices.slope * first_slot)


@kernel
def priced_cost(prices: Prices, forest: Forest, with_slots: bool) -> float:
    """Return a forest's load-aware cost. Without `with_slots`, all trees count as at slot 0."""
    total = 0.0
    for tree in range(forest.size):
        links_price = price_of_links(prices, forest, tree)
        first_slot = forest.first_slot[tree] * with_slots
        total += priced(prices, links_price, forest.modulation[tree], first_slot)
    return total
