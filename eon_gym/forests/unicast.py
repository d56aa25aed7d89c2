"""`ksp-ff`: no multicast, but one lightpath for each destination."""

from eon_gym.compiled import kernel
from eon_gym.forests.fitting import first_fit_tree
from eon_gym.forests.forest import PLACED, Forest, clear, graft_path
from eon_gym.forests.job import Job
from eon_gym.network.paths import PathTable, paths_between


@kernel
def build_lightpaths(job: Job, paths: PathTable, forest: Forest) -> None:
    """Serve each destination on the first of its paths that has a free block."""
    clear(job, forest)
    for tree in range(job.demand.size):
        to = job.demand.destinations[tree]
        for path in paths_between(paths, job.demand.source, to):
            forest.size = tree
            graft_path(job, forest, tree, paths, path)
            if forest.modulation[tree] and first_fit_tree(job, forest, tree):
                break
        else:
            return
    forest.status = PLACED
