"""Why a request was blocked."""

from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import UNROUTED, Forest
from eon_gym.forests.job import Job, modulation_at
from eon_gym.network.paths import link_on, paths_between

SERVED, OUT_OF_REACH, TOO_FEW_SLOTS, NOT_ALIGNED, REJECTED = range(5)
CAUSES = (None, "out_of_reach", "too_few_slots", "slots_not_aligned", "rejected")


@inline
def _free_slots(job: Job, link: int) -> int:
    return job.spectrum.slots - job.spectrum.used[link]


@kernel
def cause_for_request(job: Job) -> int:
    """Why no forest was found: judged by the paths from the source to each destination."""
    paths, demand, cause = job.network.paths, job.demand, NOT_ALIGNED
    for at in range(demand.size):
        in_reach = has_room = False
        for path in paths_between(paths, demand.source, demand.destinations[at]):
            width = demand.width[modulation_at(job, paths.km[path])]
            roomy = width > 0
            for hop in range(paths.hops[path]):
                roomy &= _free_slots(job, link_on(paths, path, hop)) >= width
            in_reach, has_room = in_reach or width > 0, has_room or roomy
        if not in_reach:
            return OUT_OF_REACH
        if not has_room:
            cause = TOO_FEW_SLOTS
    return cause


@kernel
def cause_for_forest(job: Job, forest: Forest) -> int:
    """Why a builder's forest is not placed."""
    if forest.status == UNROUTED:
        return cause_for_request(job)
    cause = NOT_ALIGNED
    for tree in range(forest.size):
        if not forest.modulation[tree]:
            return OUT_OF_REACH
        for hop in range(forest.hops[tree]):
            link, needed = forest.links[tree, hop], 0
            for other in range(forest.size):
                shares = forest.via[other, job.network.graph.head[link]] == link
                needed += shares * forest.width[other]
            if _free_slots(job, link) < needed:
                cause = TOO_FEW_SLOTS
    return cause
