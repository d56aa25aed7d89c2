"""Plans by serving the requests one after another with a builder."""

import dataclasses
from collections.abc import Sequence

from eon_gym.errors import InputError, quote
from eon_gym.forests.causes import OUT_OF_REACH
from eon_gym.forests.light_forest import LightForest
from eon_gym.forests.runner import BuilderSpec, Runner, builder_name
from eon_gym.forests.scenario import Scenario
from eon_gym.forests.simulation import CAUSE
from eon_gym.limits import MAX_SLOTS
from eon_gym.traffic.batch import pack
from eon_gym.traffic.request import Request


def greedy_forests(
    scenario: Scenario, requests: Sequence[Request], builder: BuilderSpec
) -> list[LightForest]:
    """Spectrum is unlimited: when the slots run out, it starts again with twice as many."""
    optics, batch = scenario.optics, pack(scenario.topology, requests)
    group = max(len(request.destinations) for request in requests)
    while True:
        runner = Runner(scenario.topology, optics, group, scenario.by_km)
        prepared, forests = runner.prepare(builder), []
        runner.start(iter([batch]))
        for number in range(1, len(requests) + 1):
            cause = runner.serve(prepared, 1)[0, CAUSE]
            if cause == OUT_OF_REACH:
                raise InputError(
                    f"Request {number}, from {quote(requests[number - 1].source)}, has a "
                    "destination beyond the longest reach. A plan serves all: see reach_km."
                )
            if not (forest := runner.placed(prepared.builder.forest)):
                break
            forests.append(forest)
        else:
            return forests
        if optics.slots == MAX_SLOTS:
            raise InputError(
                f"{quote(builder_name(builder))} does not serve request {number} within the limit "
                f"of {MAX_SLOTS:,} slots."
            )
        optics = dataclasses.replace(optics, slots=min(2 * optics.slots, MAX_SLOTS))
