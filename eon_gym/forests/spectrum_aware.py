"""The spectrum-aware builders: grow drafts, place each, and keep the best."""

import math

from eon_gym.compiled import Struct, inline, kernel
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import PLACED, UNROUTED, Forest, copy_forest, cost_of, signature
from eon_gym.forests.growth import Grower, grow_drafts
from eon_gym.forests.job import Job
from eon_gym.forests.placement import Placer, harm_done, place
from eon_gym.forests.prices import priced_cost
from eon_gym.forests.recipes import Choice


class Chooser(Struct):
    """A `Recipe`."""

    growers: tuple[Grower, ...]
    moves: bool  # trees away from first-fit
    placer: Placer
    priced: float
    placement: float
    cost: float
    trees: float

    def __init__(self, growers: tuple[Grower, ...], placer: Placer | None, choice: Choice) -> None:
        self.growers = growers
        if placer is not None:
            self.moves, self.placer = True, placer
        self.priced, self.placement = choice.priced, choice.placement
        self.cost, self.trees = choice.cost, choice.trees


@inline
def _seen_before(chooser: Chooser, source: int, draft: Forest) -> bool:
    for earlier in range(source):
        grower = chooser.growers[earlier]
        for at in range(grower.size):
            if signature(grower.drafts[at], False) == signature(draft, False):
                return True
    return False


@kernel
def _place_and_score(job: Job, chooser: Chooser, draft: Forest) -> float:
    if not first_fit(job, draft):
        return math.inf
    score = chooser.priced * math.log(priced_cost(chooser.growers[0].offers.prices, draft, True))
    if chooser.moves:
        harm = place(job, chooser.placer, draft)
        if draft.status != PLACED:  # a move took the only room of a later tree
            first_fit(job, draft)
            harm = harm_done(job, chooser.placer, draft)
        score += chooser.placement * math.log(harm)
    if chooser.cost or chooser.trees:
        score += chooser.cost * math.log(cost_of(draft)) + chooser.trees * math.log(draft.size)
    return score


@kernel
def build_chosen(job: Job, chooser: Chooser, forest: Forest) -> None:
    forest.status, least = UNROUTED, math.inf
    for source in range(len(chooser.growers)):
        grower = chooser.growers[source]
        grow_drafts(job, grower)
        for at in range(grower.size):
            draft = grower.drafts[at]
            if not _seen_before(chooser, source, draft):
                score = _place_and_score(job, chooser, draft)
                if score < least or forest.status == UNROUTED:
                    copy_forest(job, draft, forest)
                    least = score
