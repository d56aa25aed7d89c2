"""Plans by serving the requests one after another with a builder."""

import math
from collections.abc import Sequence

from eon_gym.builders.catalogue import BuilderSpec, builder_name
from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.limits import MAX_SLOTS
from eon_gym.forests.light_forest import LightForest
from eon_gym.simulation.outcomes import CAUSES
from eon_gym.simulation.scenario import Scenario
from eon_gym.traffic.batch import pack
from eon_gym.traffic.request import Request

#: Under actual load, the extra SNR margins to try in turn for trees above their full-load format.
_MORE_HEADROOM_DB = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, math.inf)
_QOT_CAUSES = ("too_much_noise", "harms_standing_traffic")


def greedy_forests(
    scenario: Scenario, requests: Sequence[Request], builder: BuilderSpec
) -> list[LightForest]:
    """Serve the requests in order with one builder, and return their forests.

    Spectrum is unlimited: when the slots run out, the plan starts again with twice as many. Nothing
    departs, so under actual load a tree with no SNR margin left would close its links for good.
    When that blocks a request, the plan starts again with a larger margin.
    """
    headrooms = list(_MORE_HEADROOM_DB[: None if scenario.optics.is_actual else 1])
    while True:
        forests, cause = _serve(scenario, requests, builder, headrooms[0])
        if cause is None:
            break
        which = f"Request {len(forests) + 1}, from {quote(requests[len(forests)].source)}"
        if cause in _QOT_CAUSES and headrooms[1:]:
            del headrooms[0]
        elif cause == "no_transmitter":
            raise InputError(f"{which}, finds too few free transmitters. A plan serves all.")
        elif cause in ("out_of_reach", *_QOT_CAUSES):
            why, see = "has a destination beyond the longest reach", "reach_km"
            see = "modulations" if scenario.optics.modulations else see
            if unmet := scenario.optics.beyond_reach:
                why, see = f"is blocked as {cause}", " and ".join(unmet)
            raise InputError(f"{which}, {why}. A plan serves all: see {see}.")
        elif scenario.optics.slots < MAX_SLOTS:
            scenario = scenario.changed(slots=min(2 * scenario.optics.slots, MAX_SLOTS))
        else:
            raise InputError(
                f"{quote(builder_name(builder))} does not serve request {len(forests) + 1} within "
                f"the limit of {MAX_SLOTS:,} slots."
            )
    if more := headrooms[0]:
        kept = "its full-load format" if more == math.inf else f"{more:g} dB more headroom"
        warn_once(f"To serve every request under actual load, the plan gives each tree {kept}.")
    return forests


def _serve(
    scenario: Scenario, requests: Sequence[Request], builder: BuilderSpec, more_headroom_db: float
) -> tuple[list[LightForest], str | None]:
    """Serve requests until one is blocked; return the forests, and the blocking cause or None."""
    simulation = scenario.simulation(max(len(r.destinations) for r in requests))
    forests: list[LightForest] = []
    simulation.state.margin_limited_share = 10 ** (-more_headroom_db / 10)
    simulation.start(iter([pack(scenario.topology, requests)]))
    for _ in requests:
        cause = CAUSES[simulation.serve(builder, 1)["cause"][0]]
        if not (forest := simulation.placed(simulation.forest)):
            return forests, cause
        forests.append(forest)
    return forests, None
