"""The spectrum-aware builders: grow drafts, place each, and keep the best."""

import dataclasses
import math

from eon_gym.builders.builder import Builder, SharedParts
from eon_gym.builders.priced.growth import Grower, grow_drafts
from eon_gym.builders.priced.placement import Placer, harm_done, place
from eon_gym.builders.priced.prices import priced_cost
from eon_gym.builders.priced.recipes import Recipe
from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import PLACED, UNROUTED, Forest, copy_forest, cost_of, same_routing
from eon_gym.forests.state import State


class Chooser(Builder):
    """A `Recipe`."""

    growers: tuple[Grower, ...]
    moves: bool  # trees away from first-fit
    placer: Placer
    priced: float
    placement: float
    cost: float
    trees: float

    def __init__(self, parts: SharedParts, recipe: Recipe) -> None:
        self.growers = tuple(parts.get(Grower, pricing) for pricing in recipe.pricings)
        if recipe.placement:
            self.moves, self.placer = True, parts.get(Placer, recipe.placement)
        self.priced, self.placement, self.cost, self.trees = dataclasses.astuple(recipe.choice)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        forest.status, best, least, is_first = UNROUTED, forest, math.inf, True
        for source in range(len(self.growers)):
            grower = self.growers[source]
            grow_drafts(state, grower)
            for at in range(grower.size):
                if not _seen_before(self, source, grower.drafts[at]):
                    score = _place_and_score(state, self, source, at)
                    if score < least or is_first:
                        best, least, is_first = grower.drafts[at], score, False
        if not is_first:
            copy_forest(state, best, forest)


@inline
def _seen_before(chooser: Chooser, source: int, draft: Forest) -> bool:
    for earlier in range(source):
        grower = chooser.growers[earlier]
        for at in range(grower.size):
            if same_routing(grower.drafts[at], draft):
                return True
    return False


@inline
def _place_or_fit(state: State, chooser: Chooser, draft: Forest) -> float:
    """Returns the harm. It goes back to first-fit if a tree takes the only room of a later one."""
    harm = place(state, chooser.placer, draft)
    if draft.status != PLACED and first_fit(state, draft):
        return harm_done(state, chooser.placer, draft)
    return harm


@kernel
def _place_and_score(state: State, chooser: Chooser, source: int, at: int) -> float:
    """A draft is priced where first-fit puts it, unless its formats depend on where it lies."""
    own, draft = chooser.growers[0], chooser.growers[source].drafts[at]
    places_first = chooser.moves and state.adapts_formats
    harm = _place_or_fit(state, chooser, draft) if places_first else 1.0
    may_share = source == 0 and not state.adapts_formats
    log_price = own.log_price[at] if may_share and chooser.moves else math.inf
    if log_price == math.inf:
        if harm == math.inf or not (places_first or first_fit(state, draft)):
            return math.inf
        log_price = math.log(priced_cost(own.offers.prices, draft, True))
        if may_share:
            own.log_price[at] = log_price
    score = chooser.priced * log_price
    if chooser.moves:
        harm = harm if places_first else _place_or_fit(state, chooser, draft)
        score += chooser.placement * math.log(harm)
    if chooser.cost or chooser.trees:
        score += chooser.cost * math.log(cost_of(draft)) + chooser.trees * math.log(draft.size)
    return score
