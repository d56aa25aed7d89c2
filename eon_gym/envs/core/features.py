"""What an observation says about each action. Every value lies between 0 and 1."""

import math

import numpy as np

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.loss import CapacityLossModel, block_loss, update_loss_model
from eon_gym.builders.priced.parameters import (
    BALANCED_PRICING,
    LOCAL_LOSS_WEIGHTS,
    LossWeights,
    Pricing,
)
from eon_gym.builders.priced.placement import NO_LOSS, free_edges
from eon_gym.builders.priced.prices import Prices, priced_cost, update_prices
from eon_gym.compiled import Flags, Flags2, Floats2, Struct, floats, inline, kernel
from eon_gym.envs.core.dynamics import Dynamics, any_fits, write_reject
from eon_gym.forests.forest import PLACED, Forest, cost_of, links_in, same_placement
from eon_gym.forests.state import State

ACTION_FEATURES = (
    *("fits", "cost", "links", "trees", "modulation", "slot_position", "contact"),
    *("excess_cost", "priced_cost", "balanced_cost", "capacity_loss", "local_loss"),
)
FITS, COST, LINKS, TREES, MODULATION, SLOT_POSITION, CONTACT = range(7)
EXCESS_COST, PRICED_COST, BALANCED_COST, CAPACITY_LOSS, LOCAL_LOSS = range(7, 12)
_FEATURES = len(ACTION_FEATURES)
HALF_COST, HALF_LINKS, HALF_TREES = 32.0, 8.0, 2.0  # the counts that are shown as 0.5


class Features(Struct):
    """Each action's features before scaling, and the cost models that measure them."""

    raw: Floats2  # [action, feature]
    forests: tuple[Forest, ...]  # [action] of the first actions, which stand for forests
    is_distinct: Flags  # [action] whether its forest is placed, and unlike all earlier ones
    prices: Prices
    balanced_prices: Prices
    loss_model: CapacityLossModel
    local_loss_model: CapacityLossModel
    links: Flags2  # [action, link] what each action uses; no links for a flat observation

    def __init__(
        self, caches: SharedCaches, forests: tuple[Forest, ...], actions: int, with_links: bool
    ) -> None:
        self.raw, self.forests = floats(actions, _FEATURES), forests
        self.is_distinct = np.zeros(actions, bool)
        self.prices = caches.get(Prices, Pricing())
        self.balanced_prices = caches.get(Prices, BALANCED_PRICING)
        self.loss_model = caches.get(CapacityLossModel, LossWeights())
        self.local_loss_model = caches.get(CapacityLossModel, LOCAL_LOSS_WEIGHTS)
        self.links = np.zeros((actions, len(caches.topology.links) * with_links), bool)


@inline
def saturating(count: float, half: float) -> float:
    """Scale a count to lie from 0 towards 1, so that `half` becomes 0.5."""
    return count / (count + half)


@inline
def update_both_prices(state: State, features: Features) -> None:
    update_prices(state, features.prices)
    update_prices(state, features.balanced_prices)


@inline
def mask_action(features: Features, action: int) -> None:
    features.is_distinct[action] = False
    for feature in range(_FEATURES):
        features.raw[action, feature] = 0.0
    for link in range(features.links.shape[1]):
        features.links[action, link] = False


@kernel
def measure_shape(state: State, features: Features, action: int, forest: Forest) -> None:
    """Measure the features that need no cost model. Each tree must have a first slot."""
    row, links, cost = features.raw[action], links_in(forest), cost_of(forest)
    levels = slots = sides = 0
    for tree in range(forest.size):
        levels += forest.modulation[tree] * forest.hops[tree]
        slots += forest.first_slot[tree] * forest.hops[tree]
        sides += free_edges(state, forest, tree)
    row[FITS], row[COST], row[LINKS], row[TREES] = 1, cost, links, forest.size
    row[MODULATION] = levels / (links * state.network.modulations)
    row[SLOT_POSITION] = slots / (links * state.network.slots)
    row[CONTACT] = 1.0 - sides / (2 * links)


@kernel
def _measure_routing(state: State, features: Features, action: int, forest: Forest) -> None:
    """Measure all features except the capacity losses."""
    measure_shape(state, features, action, forest)
    row = features.raw[action]
    row[EXCESS_COST] = row[COST]
    row[PRICED_COST] = priced_cost(features.prices, forest, True)
    row[BALANCED_COST] = priced_cost(features.balanced_prices, forest, False)
    row[CAPACITY_LOSS] = row[LOCAL_LOSS] = NO_LOSS


@inline
def measure_offer(
    state: State, features: Features, action: int, before: Forest, after: Forest, tree: int
) -> None:
    """Measure a candidate branch: the counts that it adds, and its tree's format and position."""
    _measure_routing(state, features, action, after)
    row = features.raw[action]
    row[COST] = max(row[COST] - cost_of(before), 0.0)  # it may go to a segment of a better format
    row[LINKS] -= links_in(before)
    row[TREES] -= before.size
    row[MODULATION] = after.modulation[tree] / state.network.modulations
    row[SLOT_POSITION] = after.first_slot[tree] / state.network.slots


@kernel
def measure_forest(state: State, features: Features, action: int) -> None:
    """Measure all features of a finished forest, or reuse those of an equal, earlier one."""
    mask_action(features, action)
    forest = features.forests[action]
    if forest.status != PLACED:
        return
    for tree in range(forest.size if features.links.shape[1] else 0):
        for hop in range(forest.hops[tree]):
            features.links[action, forest.links[tree, hop]] = True
    for earlier in range(action):
        if features.is_distinct[earlier] and same_placement(features.forests[earlier], forest):
            for feature in range(_FEATURES):
                features.raw[action, feature] = features.raw[earlier, feature]
            return
    features.is_distinct[action] = True
    _measure_routing(state, features, action, forest)
    update_loss_model(state, features.loss_model)
    update_loss_model(state, features.local_loss_model)
    row = features.raw[action]
    for tree in range(forest.size):
        row[CAPACITY_LOSS] += block_loss(state, features.loss_model, forest, tree)
        row[LOCAL_LOSS] += block_loss(state, features.local_loss_model, forest, tree)


@kernel
def write_actions(dynamics: Dynamics, features: Features, at: int) -> None:
    """Write the mask, and scale one feature after another into the observation from `at` on."""
    raw, actions, out = (
        features.raw,
        len(features.raw),
        dynamics.arrays.observations[dynamics.sub_env],
    )
    for action in range(actions):
        dynamics.arrays.masks[dynamics.sub_env, action] = raw[action, FITS] > 0
    write_reject(dynamics, any_fits(dynamics))
    for feature in range(_FEATURES):
        start = at + feature * actions
        if COST <= feature <= TREES:
            half = HALF_COST if feature == COST else HALF_LINKS if feature == LINKS else HALF_TREES
            for action in range(actions):
                out[start + action] = saturating(raw[action, feature], half)
        elif feature < EXCESS_COST:
            for action in range(actions):
                out[start + action] = raw[action, feature]
        else:
            least = math.inf
            for action in range(actions):
                value = raw[action, feature]
                least = value if 0 < value < least else least
            for action in range(actions):
                value = raw[action, feature]
                out[start + action] = 1.0 - least / value if value > 0 else 0.0
