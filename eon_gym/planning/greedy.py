"""Plans by serving the requests one after another with a builder."""

from collections.abc import Sequence

from eon_gym.builders.catalogue import BuilderSpec, builder_name
from eon_gym.errors import InputError, quote
from eon_gym.forests.light_forest import LightForest
from eon_gym.limits import MAX_SLOTS
from eon_gym.simulation.outcomes import CAUSE, CAUSES, OUT_OF_REACH
from eon_gym.simulation.scenario import Scenario
from eon_gym.traffic.batch import pack
from eon_gym.traffic.request import Request


def greedy_forests(
    scenario: Scenario, requests: Sequence[Request], builder: BuilderSpec
) -> list[LightForest]:
    """Spectrum is unlimited: when the slots run out, it starts again with twice as many."""
    batch = pack(scenario.topology, requests)
    group = max(len(request.destinations) for request in requests)
    while True:
        simulation, forests, slots = scenario.simulation(group), [], scenario.optics.slots
        simulation.start(iter([batch]))
        for number in range(1, len(requests) + 1):
            cause = simulation.serve(builder, 1)[0, CAUSE]
            which = f"Request {number}, from {quote(requests[number - 1].source)}"
            if cause == OUT_OF_REACH:
                see = " and ".join(scenario.optics.beyond_reach) or "reach_km"
                raise InputError(
                    f"{which}, has a destination beyond the longest reach. A plan serves all: see "
                    f"{see}."
                )
            if cause == CAUSES.index("no_transmitter"):
                raise InputError(f"{which}, finds too few free transmitters. A plan serves all.")
            if not (forest := simulation.placed(simulation.forest)):
                break
            forests.append(forest)
        else:
            return forests
        if slots == MAX_SLOTS:
            raise InputError(
                f"{quote(builder_name(builder))} does not serve request {number} within the limit "
                f"of {MAX_SLOTS:,} slots."
            )
        scenario = scenario.changed(slots=min(2 * slots, MAX_SLOTS))
