"""The state of one sub-environment, and the kernels from which the steps of all ids are made."""

from collections.abc import Callable
from typing import Any

from eon_gym.builders.builder import PythonBuilder
from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.compiled import Flags, Runnable, Singles, inline, kernel
from eon_gym.envs.core.arrays import StepArrays
from eon_gym.envs.core.fibre_parts import FibreParts, write_segment_utilisation, write_segments
from eon_gym.envs.core.settings import LINK_FEATURES, EnvScenario
from eon_gym.forests.admission import snr_margin
from eon_gym.forests.forest import Forest
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.forests.state import State
from eon_gym.optics.spectrum import fragmentation, largest_block, utilisation
from eon_gym.simulation.loop import Simulation, arrive, block, has_arrivals
from eon_gym.simulation.outcomes import REJECTED, SERVED, cause_for_request, reward_parts
from eon_gym.traffic.batch import BATCH_SIZE
from eon_gym.traffic.load_profile import LoadProfile, factor_and_phase

EPISODE_LENGTH = 10_000
_BEFORE_MARGINS = (LINK_FEATURES[-1], "free_transmitters")
_HALF_MARGIN_DB = 2.0


class Dynamics(Runnable):
    arrays: StepArrays
    sub_env: int  # its row in `arrays`
    simulation: Simulation
    serving: int  # how many actions serve the request; moves and `reject` follow them
    episode_length: int
    allow_reject: bool
    max_rate_gbps: float
    max_value: float  # 0 unless the observation shows the request's value
    margins_at: int  # in the observation, after the links and any transmitters
    margins: int  # how many SNR margins it shows; 0 without the load-aware noise model
    profile_at: int  # where the load's factor and phase are shown, or 0
    profile: LoadProfile
    fibre_parts: FibreParts
    parts_start: int  # where the id's own parts of the observation begin
    parts_stop: int  # and where they end; any further action features follow

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        self.arrays, self.sub_env, self.simulation = arrays, sub_env, simulation
        settings, self.serving = scenario.settings, scenario.serving_actions
        usual_length = 2**62 if scenario.trace else EPISODE_LENGTH
        self.episode_length = settings.episode_length or usual_length
        self.allow_reject, self.max_rate_gbps = settings.allow_reject, scenario.max_rate_gbps
        self.max_value = scenario.max_value if settings.request_values else 0
        self.margins_at = max(scenario.layout.get(name, slice(0)).stop for name in _BEFORE_MARGINS)
        self.margins = settings.judged_actions * scenario.optics.is_actual
        self.profile_at = scenario.layout.get("load_factor", slice(0, 0)).start
        self.profile, self.fibre_parts = scenario.poisson.profile, FibreParts(scenario)
        self.parts_start, self.parts_stop = scenario.span_of_parts

    def run(self) -> None:
        """Carry out the sub-environment's command, and write its row of the arrays."""
        raise NotImplementedError

    def leads_to(self, action: int) -> LightForest | None:
        """Return the forest after an action other than `reject`, or None if it would block."""
        raise NotImplementedError

    def forests_of(self, actions: list[int]) -> dict[int, LightForest]:
        """Return the forest of each of these actions that leads to one."""
        return {action: forest for action in actions if (forest := self.leads_to(action))}

    def moved_by(self, action: int) -> tuple[LightTree, LightTree] | None:
        """Return the established tree that an action retunes, before and after the move."""
        return None

    def dict_observation(self, shared: dict[str, Any]) -> dict[str, Any]:
        """Return the parts of the dict observation, each of int8 bits or float32 from 0 to 1."""
        return shared

    def action_like(self, builder: BuilderSpec) -> int:
        """Return the action that now imitates the builder that `EnvSettings.action_of` named."""
        raise NotImplementedError

    def action_through(self, view: EnvScenario, choose: Callable[[Singles, Flags], int]) -> int:
        """Translate an action that an agent chose under the overrides of `EnvSettings.view_for`."""
        raise NotImplementedError

    def python_candidates(self) -> list[tuple[PythonBuilder, Forest]]:
        """Return the forests that Python builders must fill for each request."""
        return []


@inline
def command_of(dynamics: Dynamics) -> int:
    return dynamics.arrays.commands[dynamics.sub_env]


@inline
def any_fits(dynamics: Dynamics) -> bool:
    mask, fits = dynamics.arrays.masks[dynamics.sub_env], False
    for action in range(dynamics.serving):
        fits |= mask[action]
    return fits


@inline
def refuse(dynamics: Dynamics) -> None:
    """Block the current request, after an action that stands for no forest."""
    simulation, by_choice = dynamics.simulation, any_fits(dynamics)
    block(simulation, REJECTED if by_choice else cause_for_request(simulation.state), by_choice)


@inline
def clear_outcome(dynamics: Dynamics) -> None:
    """Write the outcome of a step that concludes no request."""
    arrays, sub_env = dynamics.arrays, dynamics.sub_env
    out, request = arrays.outcomes[sub_env], dynamics.simulation.state.request
    arrays.outcomes[sub_env] = arrays.no_outcome[0]
    out.episode_blocking = arrays.blocked[sub_env] / max(arrays.concluded[sub_env], 1)
    if command_of(dynamics) >= 0:
        out.rate_gbps, out.group_size, out.value = request.rate_gbps, request.size, request.value


@kernel
def report(dynamics: Dynamics) -> None:
    """Write the outcome of the request that was just concluded, from its row of the log."""
    arrays, simulation, sub_env = dynamics.arrays, dynamics.simulation, dynamics.sub_env
    row, out = simulation.log[(simulation.concluded - 1) % BATCH_SIZE], arrays.outcomes[sub_env]
    arrays.concluded[sub_env] += 1
    arrays.blocked[sub_env] += row.cause != SERVED
    clear_outcome(dynamics)
    row.action, out.request_done, out.blocked = command_of(dynamics), True, row.cause != SERVED
    out.cause, out.turned_away = row.cause, row.turned_away
    out.cost, out.trees = row.cost, row.trees
    out.reward_blocking, out.reward_cost = reward_parts(simulation.weights, row)
    out.reward = out.reward_blocking + out.reward_cost
    is_last = arrays.concluded[sub_env] >= dynamics.episode_length
    out.truncated = is_last or not has_arrivals(simulation)


@inline
def next_request(dynamics: Dynamics) -> bool:
    """Bring in the next request. If the traffic has ended, leave one with no destination."""
    if not has_arrivals(dynamics.simulation):
        dynamics.simulation.state.request.size = 0
        return False
    arrive(dynamics.simulation)
    return True


@inline
def write_reject(dynamics: Dynamics, others_fit: bool) -> None:
    mask = dynamics.arrays.masks[dynamics.sub_env]
    mask[len(mask) - 1] = dynamics.allow_reject or not others_fit


@kernel
def write_state(dynamics: Dynamics) -> int:
    """Write the request, the links and the transmitters. Returns where the id's parts begin."""
    state, out = dynamics.simulation.state, dynamics.arrays.observations[dynamics.sub_env]
    request, spectrum = state.request, state.spectrum
    nodes, links = state.network.graph.nodes, len(spectrum.used)
    for at in range(2 * nodes):
        out[at] = 0.0
    out[request.source] = request.size > 0
    for at in range(request.size):
        out[nodes + request.destinations[at]] = 1.0
    out[2 * nodes] = min(request.rate_gbps / dynamics.max_rate_gbps, 1.0) if request.size else 0.0
    out[2 * nodes + 1] = request.size / len(request.destinations)
    at = 2 * nodes + 2
    for link in range(links):
        out[at + link] = utilisation(spectrum, link)
        out[at + links + link] = fragmentation(spectrum, link)
        out[at + 2 * links + link] = largest_block(spectrum, link) / spectrum.segments.longest
        out[at + 3 * links + link] = min(spectrum.long_run[link], 1.0)
    at += 4 * links
    for node in range(dynamics.margins_at - at):
        out[at + node] = 1.0 - state.transmitters_in_use[node] / state.network.transmitters
    if dynamics.max_value:
        value = min(request.value / dynamics.max_value, 1.0) if request.size else 0.0
        out[dynamics.margins_at + dynamics.margins] = value
    if dynamics.profile_at:
        at = dynamics.profile_at
        out[at], out[at + 1] = factor_and_phase(dynamics.profile, request.arrival)
    if dynamics.fibre_parts.utilisation_at:
        write_segment_utilisation(state, dynamics.fibre_parts, out)
    return dynamics.parts_start


@inline
def scaled_margin(state: State, forest: Forest, lit: int) -> float:
    """Return `snr_margin`, scaled to lie from 0 towards 1."""
    margin = max(snr_margin(state, forest, lit), 0.0)
    return margin / (margin + _HALF_MARGIN_DB)


@inline
def clear_signals(dynamics: Dynamics) -> None:
    """Set each action's margins, core and band to 0, if the observation shows any."""
    out = dynamics.arrays.observations[dynamics.sub_env]
    for action in range(dynamics.margins):
        out[dynamics.margins_at + action] = 0.0
    for at in range(dynamics.fibre_parts.start, dynamics.fibre_parts.stop):
        out[at] = 0.0


@inline
def write_signal(
    dynamics: Dynamics, action: int, forest: Forest, trees: tuple[int, int, int]
) -> None:
    """Write the margins, core and band of an action that fits. Call `clear_signals` first.

    `trees` is the first tree that the action places, the one after its last, and how many of the
    forest's first trees have their final slots.
    """
    state, out = dynamics.simulation.state, dynamics.arrays.observations[dynamics.sub_env]
    if dynamics.margins:
        out[dynamics.margins_at + action] = scaled_margin(state, forest, trees[2])
    if dynamics.fibre_parts.stop:
        write_segments(state, dynamics.fibre_parts, forest, trees, out[action:])
