"""What an observation says about each action. Every value lies between 0 and 1."""

import math

from eon_gym.compiled import Floats2, Singles, Struct, Words, floats, inline, kernel, words
from eon_gym.forests.catalogue import BALANCED_PRICING, LOCAL_VALUATION
from eon_gym.forests.forest import PLACED, Forest, cost_of, links_in, signature
from eon_gym.forests.job import Job
from eon_gym.forests.loss import Values, block_loss, find_shared_routes, update_values
from eon_gym.forests.placement import NO_LOSS, open_sides
from eon_gym.forests.prices import Prices, priced_cost, update_prices
from eon_gym.forests.recipes import Pricing, Valuation
from eon_gym.forests.workshop import Workshop
from eon_gym.network.bits import NONE

ACTION_FEATURES = (
    *("fits", "cost", "links", "trees", "modulation", "slot_position", "contact"),
    *("excess_cost", "priced_cost", "balanced_cost", "capacity_loss", "local_loss"),
)
FITS, COST, LINKS, TREES, MODULATION, SLOT_POSITION, CONTACT = range(7)
EXCESS_COST, PRICED_COST, BALANCED_COST, CAPACITY_LOSS, LOCAL_LOSS = range(7, 12)
_FEATURES = len(ACTION_FEATURES)
HALF_COST, HALF_LINKS, HALF_TREES = 32.0, 8.0, 2.0  # the counts that are shown as 0.5


class Features(Struct):
    """Each action's features before scaling, and the yardsticks that measure them."""

    raw: Floats2  # [action, feature]
    signatures: Words  # [action] of the forests measured so far
    prices: Prices
    balanced_prices: Prices
    values: Values
    local_values: Values

    def __init__(self, workshop: Workshop, actions: int) -> None:
        self.raw, self.signatures = floats(actions, _FEATURES), words(actions)
        self.prices = workshop.prices(Pricing())
        self.balanced_prices = workshop.prices(BALANCED_PRICING)
        self.values = workshop.values(Valuation())
        self.local_values = workshop.values(LOCAL_VALUATION)


@inline
def update_both_prices(job: Job, features: Features) -> None:
    update_prices(job, features.prices)
    update_prices(job, features.balanced_prices)


@inline
def mask_action(features: Features, action: int) -> None:
    features.signatures[action] = NONE
    for feature in range(_FEATURES):
        features.raw[action, feature] = 0.0


@kernel
def measure_routing(job: Job, features: Features, action: int, forest: Forest) -> None:
    """All features but the losses, for a forest whose trees each have a first slot."""
    row, links, cost = features.raw[action], links_in(forest), cost_of(forest)
    levels = slots = sides = 0
    for tree in range(forest.size):
        levels += forest.modulation[tree] * forest.hops[tree]
        slots += forest.first_slot[tree] * forest.hops[tree]
        sides += open_sides(job, forest, tree)
    row[FITS], row[LINKS], row[TREES] = 1, links, forest.size
    row[COST] = row[EXCESS_COST] = cost
    row[MODULATION] = levels / (links * job.network.modulations)
    row[SLOT_POSITION] = slots / (links * job.network.slots)
    row[CONTACT] = 1.0 - sides / (2 * links)
    row[PRICED_COST] = priced_cost(features.prices, forest, True)
    row[BALANCED_COST] = priced_cost(features.balanced_prices, forest, False)
    row[CAPACITY_LOSS] = row[LOCAL_LOSS] = NO_LOSS


@kernel
def measure_forest(job: Job, features: Features, action: int, forest: Forest) -> None:
    """All features of a finished forest. An earlier action's are reused if its forest is equal."""
    if forest.status != PLACED:
        mask_action(features, action)
        return
    features.signatures[action] = signature(forest, True)
    for earlier in range(action):
        if features.signatures[earlier] == features.signatures[action]:
            for feature in range(_FEATURES):
                features.raw[action, feature] = features.raw[earlier, feature]
            return
    measure_routing(job, features, action, forest)
    update_values(job, features.values)
    update_values(job, features.local_values)
    row = features.raw[action]
    for tree in range(forest.size):
        first, width = forest.first_slot[tree], forest.width[tree]
        find_shared_routes(job, forest, tree)
        row[CAPACITY_LOSS] += block_loss(job, features.values, first, width, math.inf)
        row[LOCAL_LOSS] += block_loss(job, features.local_values, first, width, math.inf)


@kernel
def write_features(features: Features, out: Singles, at: int) -> None:
    """Scale the features into an observation from position `at`, one feature after another."""
    raw, actions = features.raw, len(features.raw)
    for feature in range(_FEATURES):
        start = at + feature * actions
        if COST <= feature <= TREES:
            half = HALF_COST if feature == COST else HALF_LINKS if feature == LINKS else HALF_TREES
            for action in range(actions):
                out[start + action] = raw[action, feature] / (raw[action, feature] + half)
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
