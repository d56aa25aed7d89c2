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

RECIPES = {
    "priced": Recipe(placement=None, choice=Choice(priced=1.0, placement=0.0)),
    "least-loss": Recipe(),
}

DEFAULT_CANDIDATES = (*PUBLISHED, *RECIPES)
BUILDERS = (*DEFAULT_CANDIDATES, "ksp-ff", "learned", "minimum")
