"""What the observation says about the event, and about each action besides its usual features."""

import numpy as np

from eon_gym.compiled import Floats, Ints, Singles, Struct, inline, kernel
from eon_gym.envs.core.features import (
    BALANCED_COST,
    COST,
    EXCESS_COST,
    FITS,
    LINKS,
    LOCAL_LOSS,
    PRICED_COST,
    TREES,
    Features,
)
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.envs.sessions.settings import EVENT_PARTS, SAVINGS
from eon_gym.forests.forest import Forest, cost_of, links_in
from eon_gym.optics.network import is_down
from eon_gym.simulation.sessions.events import SessionState
from eon_gym.simulation.sessions.log import ARRIVAL, JOIN, RESTORATION
from eon_gym.simulation.sessions.table import count_interrupted
from eon_gym.traffic.membership import SERVED

_EVENT_PARTS, _SAVINGS = len(EVENT_PARTS), len(SAVINGS)
#: For each of SAVINGS: its measure, and the saving that is shown as 1. That is in units of the
#: widest slot block times `max_destinations`, so a saving for each interrupted member is a ratio
#: of two features that does not depend on those.
_MEASURES = {PRICED_COST: 8.0, BALANCED_COST: 24.0, EXCESS_COST: 1.0, LOCAL_LOSS: 0.05}


class SessionFeatures(Struct):
    """Where the features of SESSION_FEATURES lie in the observation, and how they are scaled."""

    graft_at: int  # the others follow it
    candidates: int
    measures: Ints  # [saving] its column in `Features.raw`
    units: Floats  # [saving]

    def __init__(self, scenario: EnvScenario) -> None:
        self.graft_at = scenario.layout["graft"].start
        self.candidates, self.measures = len(scenario.settings.builders), np.array([*_MEASURES])
        widest = scenario.optics.width(scenario.max_rate_gbps, 1)
        self.units = np.array([*_MEASURES.values()]) * widest * scenario.max_destinations


@kernel
def write_event(simulation: SessionState, out: Singles, at: int) -> int:
    """Write the kind of event, who waits, and the failed links. Return where they end."""
    sessions, request, network = (
        simulation.sessions,
        simulation.state.request,
        simulation.state.network,
    )
    waiting_at, served = at + _EVENT_PARTS, 0
    for node in range(network.graph.nodes):
        out[waiting_at + node] = 0.0
    for node in request.destinations[: request.size]:
        is_served = sessions.members.status[sessions.current, node] == SERVED
        out[waiting_at + node], served = not is_served, served + is_served
    out[at], out[at + 1] = simulation.kind == JOIN, simulation.kind == RESTORATION
    out[at + 2] = served / sessions.members.most
    at = waiting_at + network.graph.nodes
    for link in range(len(network.graph.km)):
        out[at + link] = is_down(network, link)
    return at + len(network.graph.km)


@inline
def keep_what_is_added(features: Features, before: Forest) -> None:
    """Reduce each action's slots, links and trees to what it has more than the forest before."""
    cost, links = cost_of(before), links_in(before)
    for action in range(len(features.raw)):
        row = features.raw[action]
        row[COST], row[LINKS] = max(row[COST] - cost, 0.0), max(row[LINKS] - links, 0.0)
        row[TREES] = max(row[TREES] - before.size, 0.0)


@kernel
def write_session_features(
    simulation: SessionState, shown: SessionFeatures, features: Features, out: Singles
) -> None:
    """Write whether each action is a graft, whom it interrupts, and what it saves."""
    raw, actions, at = features.raw, len(features.raw), shown.graft_at
    for action in range(actions):
        fits, is_graft, interrupted = raw[action, FITS] > 0, action >= shown.candidates, 0
        if fits and not is_graft and simulation.kind != ARRIVAL:
            interrupted = count_interrupted(simulation.sessions, features.forests[action])
        out[at + action] = fits and is_graft
        out[at + actions + action] = interrupted / simulation.sessions.members.most
    for saving in range(_SAVINGS):
        start, measure, most = at + (2 + saving) * actions, shown.measures[saving], 0.0
        for action in range(actions):
            most = max(most, raw[action, measure])
        for action in range(actions):
            saved = (most - raw[action, measure]) / shown.units[saving]
            out[start + action] = raw[action, FITS] * min(saved, 1.0)
