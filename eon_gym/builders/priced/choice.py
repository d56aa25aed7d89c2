"""The spectrum-aware builders: route a few forests, place each, and keep the best."""

import dataclasses
import math

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.priced.growth import ForestGrower, grow_forests
from eon_gym.builders.priced.parameters import BuilderParameters
from eon_gym.builders.priced.placement import Placer, loss_of_placement, place
from eon_gym.builders.priced.prices import priced_cost
from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import PLACED, UNROUTED, Forest, copy_forest, cost_of, same_routing
from eon_gym.forests.state import State


class PricedBuilder(Builder):
    """The builder that a `BuilderParameters` describes."""

    growers: tuple[ForestGrower, ...]
    moves: bool  # whether `placer` chooses the slots, rather than first-fit
    placer: Placer
    priced: float  # this and the next three are the exponents of `Choice`
    placement: float
    cost: float
    trees: float

    def __init__(self, caches: SharedCaches, parameters: BuilderParameters) -> None:
        self.growers = tuple(caches.get(ForestGrower, pricing) for pricing in parameters.pricings)
        if parameters.placement:
            self.moves, self.placer = True, caches.get(Placer, parameters.placement)
        self.priced, self.placement, self.cost, self.trees = dataclasses.astuple(parameters.choice)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Grow forests under each set of link costs, place them, and keep the lowest score."""
        forest.status, best, least, is_first = UNROUTED, forest, math.inf, True
        for pricing in range(len(self.growers)):
            grower = self.growers[pricing]
            grow_forests(state, grower)
            for at in range(grower.size):
                if not _seen_before(self, pricing, grower.unplaced_forests[at]):
                    score = _place_and_score(state, self, pricing, at)
                    if score < least or is_first:
                        best, least, is_first = grower.unplaced_forests[at], score, False
        if not is_first:
            copy_forest(state, best, forest)


@inline
def _seen_before(builder: PricedBuilder, pricing: int, forest: Forest) -> bool:
    """Return whether an earlier set of link costs gave a forest with the same routing."""
    for earlier in range(pricing):
        grower = builder.growers[earlier]
        for at in range(grower.size):
            if same_routing(grower.unplaced_forests[at], forest):
                return True
    return False


@inline
def _place_or_fit(state: State, builder: PricedBuilder, forest: Forest) -> float:
    """Place a forest and return its placement score, which is infinite if it does not fit.

    If one tree takes the only slots that a later one could use, first-fit is tried instead.
    """
    loss = place(state, builder.placer, forest)
    if forest.status != PLACED and first_fit(state, forest):
        return loss_of_placement(state, builder.placer, forest)
    return loss


@kernel
def _place_and_score(state: State, builder: PricedBuilder, pricing: int, at: int) -> float:
    """Place one grown forest and return the logarithm of its `Choice` product; lower is better.

    Its load-aware cost is taken at its first-fit slots, unless its formats depend on its slots.
    """
    own, forest = builder.growers[0], builder.growers[pricing].unplaced_forests[at]
    places_first = builder.moves and state.adapts_formats
    loss = _place_or_fit(state, builder, forest) if places_first else 1.0
    may_share = pricing == 0 and not state.adapts_formats
    log_price = own.log_price[at] if may_share and builder.moves else math.inf
    if log_price == math.inf:
        if loss == math.inf or not (places_first or first_fit(state, forest)):
            return math.inf
        log_price = math.log(priced_cost(own.branches.prices, forest, True))
        if may_share:
            own.log_price[at] = log_price
    score = builder.priced * log_price
    if builder.moves:
        loss = loss if places_first else _place_or_fit(state, builder, forest)
        score += builder.placement * math.log(loss)
    if builder.cost or builder.trees:
        log_cost, log_trees = math.log(cost_of(forest)), math.log(forest.size)
        score += builder.cost * log_cost + builder.trees * log_trees
    return score
