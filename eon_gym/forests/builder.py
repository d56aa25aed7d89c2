"""One kernel that runs any compiled builder."""

from eon_gym.compiled import Struct, kernel
from eon_gym.forests.forest import PLACED, Forest
from eon_gym.forests.job import Job
from eon_gym.forests.paper import Heuristic, build_heuristic
from eon_gym.forests.spectrum_aware import Chooser, build_chosen
from eon_gym.forests.unicast import build_lightpaths
from eon_gym.network.paths import PathTable

_HEURISTIC, _CHOOSER, _LIGHTPATHS = range(3)


class Method(Struct):
    """One of three families of builders; only that one's field is set."""

    family: int
    heuristic: Heuristic
    chooser: Chooser
    paths: PathTable

    def __init__(self, method: Heuristic | Chooser | PathTable) -> None:
        if isinstance(method, Heuristic):
            self.family, self.heuristic = _HEURISTIC, method
        elif isinstance(method, Chooser):
            self.family, self.chooser = _CHOOSER, method
        else:
            self.family, self.paths = _LIGHTPATHS, method


class Builder(Struct):
    """Methods that are tried in turn until one fits, and the forest that they build.

    A builder that runs in Python has no methods: its forest is filled in from outside.
    """

    methods: tuple[Method, ...]
    forest: Forest

    def __init__(self, job: Job, methods: tuple[Method, ...]) -> None:
        self.methods, self.forest = methods, Forest(job)


@kernel
def build(job: Job, builder: Builder) -> None:
    """Build and place a forest for the waiting request, without taking its slots."""
    forest = builder.forest
    for at in range(len(builder.methods)):
        method = builder.methods[at]
        if method.family == _HEURISTIC:
            build_heuristic(job, method.heuristic, forest)
        elif method.family == _CHOOSER:
            build_chosen(job, method.chooser, forest)
        else:
            build_lightpaths(job, method.paths, forest)
        if forest.status == PLACED:
            return
