"""The parts of the observation that show bands, cores and crosstalk."""

from eon_gym.compiled import Singles, Struct
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.forests.coupling import count_signals, crosstalk_share
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.spectrum import segment_utilisation


class FibreParts(Struct):
    """Where each of those parts begins in the observation, or 0 if it has no such part."""

    utilisation_at: int
    core_at: int
    band_at: int
    margin_at: int
    start: int  # of the last three, which follow each other and have a value for each action
    stop: int

    def __init__(self, scenario: EnvScenario) -> None:
        names = "segment_utilisation", "core", "band", "crosstalk_margin"
        starts = (scenario.layout.get(name, slice(0, 0)).start for name in names)
        self.utilisation_at, self.core_at, self.band_at, self.margin_at = starts
        if parts := [scenario.layout[name] for name in scenario.segment_features]:
            self.start, self.stop = parts[0].start, parts[-1].stop


@OPTIONAL.kernel
def write_segment_utilisation(state: State, parts: FibreParts, out: Singles) -> None:
    """Write each segment's share of slots in use, over all links."""
    for segment in range(state.network.segments.count):
        out[parts.utilisation_at + segment] = segment_utilisation(state.spectrum, segment)


@OPTIONAL.kernel
def write_segments(
    state: State, parts: FibreParts, forest: Forest, trees: tuple[int, int, int], out: Singles
) -> None:
    """Write the core, band and crosstalk margin of the trees that an action places.

    `trees` is the first of them, the one after the last, and how many of the forest's first trees
    cause crosstalk. `out` is the observation from the action's own offset on.
    """
    segments, (start, stop, placed) = state.network.segments, trees
    links = cores = bands = 0
    for tree in range(start, stop):
        segment, hops = segments.of_slot[forest.first_slot[tree]], forest.hops[tree]
        links += hops
        cores += hops * (segment // segments.bands)
        bands += hops * (segment % segments.bands)
    if parts.core_at:
        out[parts.core_at] = cores / (links * (segments.count // segments.bands - 1))
    if parts.band_at:
        out[parts.band_at] = bands / (links * (segments.bands - 1))
    if parts.margin_at:
        others, share = placed if placed > 1 else 0, 0.0  # a tree causes itself no crosstalk
        count_signals(state, forest, others, 1)
        for tree in range(start, stop):
            share = max(share, crosstalk_share(state, forest, tree))
        count_signals(state, forest, others, -1)
        out[parts.margin_at] = max(1.0 - share, 0.0)
