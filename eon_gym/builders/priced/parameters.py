"""The parameters of the spectrum-aware builders. Each default is that of "least-loss".

All these builders are one algorithm: route a few forests under load-aware link costs (prices),
place each forest's trees, and choose among the forests.
"""

import math
from dataclasses import astuple, dataclass

from eon_gym.errors.checks import real, several, whole


@dataclass(frozen=True)
class Pricing:
    """The weights of the load-aware link cost, and of a tree's cost.

    A link's cost is the exponential of a weighted sum of its features. A tree's cost is width × (Σ
    link costs + charge) × (1 + slot × first slot / slots).
    """

    utilisation: float = 3.5
    long_run: float = 0.0  # of long-run mean utilisation
    fragmentation: float = 0.0
    crowding: float = 0.0  # of the square of utilisation
    slot: float = 0.5
    tree_charge: float = 0.0  # a fixed cost for each tree, in mean link costs
    width_power: float = 1.0
    orders: int = 4  # how many insertion orders are tried, each of which gives a forest


@dataclass(frozen=True)
class LossWeights:
    """The weights of capacity loss: what each feasible placement on a reference path is worth."""

    widths: tuple[float, float, float, float] = (1.0, 1.0, 1.0, 1.0)  # usually 3, 5, 7 and 9 slots
    hops_power: float = 0.0
    offset: float = 5.0
    scarcity: float = 1.5  # weight × (offset + placements left for width 4) ** -scarcity
    own_offset: float = 1.0
    own_scarcity: float = 0.0  # the same, with the placements left for the block's own width
    length: float = 0.0  # weight × exp(length × km / reach)
    length_tilt: float = 0.0  # how much more wide blocks count on long routes


@dataclass(frozen=True)
class Placement:
    """A spectrum assignment rule. A tree takes the end of a free run that minimises a product."""

    loss_weights: LossWeights | None = LossWeights()  # capacity loss, if it counts
    slot: float = 0.5  # 1 + slope × first slot / slots; a negative slope favours the top
    slot_by_width: float = 0.0  # added to the slope for each slot of width above 5
    contact: float = 0.0  # 1 + contact × the share of the block's sides that touch no used slot
    slack: float = 0.0  # 1 + slack × the share of the run that stays free
    both_ends: bool = False  # else only the low end of each run is tried


@dataclass(frozen=True)
class Choice:
    """The exponents by which forests are compared. The least product of these factors wins."""

    priced: float = 0.7  # the load-aware cost
    placement: float = 0.3  # the sum over trees of what `Placement` minimises
    cost: float = 0.0  # the slots taken
    trees: float = 0.0  # the number of trees


@dataclass(frozen=True)
class BuilderParameters:
    """All the parameters of one spectrum-aware builder: routing, placement and final choice."""

    pricings: tuple[Pricing, ...] = (Pricing(),)  # the first also gives the cost in `choice`
    placement: Placement | None = Placement()  # None is first-fit
    choice: Choice = Choice()

    def __post_init__(self) -> None:
        several("pricings", self.pricings)
        for pricing in self.pricings:
            whole("orders", pricing.orders, 1, 4)
        weights = list(astuple(self))
        for weight in weights:
            if isinstance(weight, tuple):
                weights += weight
            elif not isinstance(weight, bool | None):
                real("A builder's weight", weight, -math.inf)


#: Link costs that also count how busy a link is in the long run.
BALANCED_PRICING = Pricing(utilisation=2.0, long_run=4.0, orders=2)
#: Link costs that are nearly flat, so that forests take few slots.
LEAN_PRICING = Pricing(utilisation=1.0, slot=0.0, orders=2)
#: A capacity loss in which routes of few hops and many km count most.
LOCAL_LOSS_WEIGHTS = LossWeights(hops_power=-2.0, length=1.0)

#: In this order, they are the insertion environment's placements after first-fit.
PLACEMENTS = {
    "least-loss": Placement(),
    "snug": Placement(contact=1.0, both_ends=True),
    "local": Placement(LOCAL_LOSS_WEIGHTS, contact=1.0, both_ends=True),
    "level": Placement(LOCAL_LOSS_WEIGHTS, slot=0.0, both_ends=True),
    "touching": Placement(None, slot=0.1, contact=4.0, both_ends=True),
    "best-fit": Placement(None, slot=0.01, slack=10.0),
    "last-fit": Placement(None, slot=-1.0, both_ends=True),
}

PRICED_BUILDERS = {
    "priced": BuilderParameters(placement=None, choice=Choice(priced=1.0, placement=0.0)),
    "least-loss": BuilderParameters(),
    "snug": BuilderParameters(placement=PLACEMENTS["snug"]),
    "balanced": BuilderParameters((BALANCED_PRICING,), PLACEMENTS["local"]),
    "lean": BuilderParameters((LEAN_PRICING,), PLACEMENTS["local"]),
}
