"""The builders that have names."""

from dataclasses import dataclass

from eon_gym.forests.paper import B_LT_DP, N_DLFC, N_LT_DP
from eon_gym.forests.recipes import Choice, Placement, Pricing, Recipe, Valuation


@dataclass(frozen=True)
class Published:
    """One of the paper's heuristics."""

    kind: int
    steiner: bool
    aware: bool


_PAPER = {
    "n-dlfc": (N_DLFC, False),
    "n-lt-dp-spt": (N_LT_DP, False),
    "n-lt-dp-mst": (N_LT_DP, True),
    "b-lt-dp-spt": (B_LT_DP, False),
    "b-lt-dp-mst": (B_LT_DP, True),
}
PUBLISHED = {
    prefix + name: Published(kind, steiner, aware=bool(prefix))
    for prefix in ("", "f-")
    for name, (kind, steiner) in _PAPER.items()
}

#: Prices that also count how busy a link is in the long run.
BALANCED_PRICING = Pricing(utilisation=2.0, long_run=4.0, orders=2)
#: Prices that are nearly flat, so that forests take few slots.
LEAN_PRICING = Pricing(utilisation=1.0, slot=0.0, orders=2)
#: A capacity loss in which routes of few hops and many km count most.
LOCAL_VALUATION = Valuation(hops_power=-2.0, length=1.0)

#: In this order, they are the insertion environment's placements after first-fit.
PLACEMENTS = {
    "least-loss": Placement(),
    "snug": Placement(contact=1.0, both_ends=True),
    "local": Placement(LOCAL_VALUATION, contact=1.0, both_ends=True),
    "level": Placement(LOCAL_VALUATION, slot=0.0, both_ends=True),
    "touching": Placement(None, slot=0.1, contact=4.0, both_ends=True),
    "best-fit": Placement(None, slot=0.01, slack=10.0),
    "last-fit": Placement(None, slot=-1.0, both_ends=True),
}

RECIPES = {
    "priced": Recipe(placement=None, choice=Choice(priced=1.0, placement=0.0)),
    "least-loss": Recipe(),
    "snug": Recipe(placement=PLACEMENTS["snug"]),
    "balanced": Recipe((BALANCED_PRICING,), PLACEMENTS["local"]),
    "lean": Recipe((LEAN_PRICING,), PLACEMENTS["local"]),
}

DEFAULT_CANDIDATES = (*PUBLISHED, *RECIPES)
BUILDERS = (*DEFAULT_CANDIDATES, "ksp-ff", "learned", "minimum")
