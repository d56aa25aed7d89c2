"""A network in time: requests arrive, are served or blocked, and depart."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from eon_gym.builders.builder import Builder, BuilderSettings, PythonBuilder, SharedCaches
from eon_gym.builders.catalogue import BuilderSpec, make_builder
from eon_gym.compiled import Flags2, KernelGroup, Shorts2, Struct, entry, floats, inline
from eon_gym.compiled.kernels import direct
from eon_gym.forests.admission import ADMITTED
from eon_gym.forests.forest import PLACED, Forest, cost_of
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology
from eon_gym.optics.availability import typical_widths
from eon_gym.optics.measures import SpectrumMeter, is_sampled, measure
from eon_gym.optics.network import Network
from eon_gym.optics.settings import Optics
from eon_gym.optics.spectrum import sample_utilisation
from eon_gym.simulation.connections import Connections, establish, is_full, release_expired
from eon_gym.simulation.outcomes import (
    LOG_ROW,
    NO_ACTION,
    SERVED,
    Log,
    RewardWeights,
    cause_for_forest,
    reward_parts,
    with_destinations,
)
from eon_gym.system.interrupts import ChunkSizer
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.current import read_request
from eon_gym.traffic.holding import Constant, Holding

_NO_REQUESTS = Batch()
_SHARED = KernelGroup()  # large kernels that every loop and environment calls


class Simulation(Struct):
    state: State
    connections: Connections
    batch: Batch
    arrived: int  # requests of the batch
    concluded: int  # requests in all
    moves: int  # of standing trees, made while this request waits
    log: Log  # [concluded % BATCH_SIZE] what became of the latest requests
    groups: Shorts2  # [as the log, destination] their destinations, if `keep_groups` was called
    meter: SpectrumMeter
    weights: RewardWeights  # of the reward in the log
    builder: Builder  # that `serve` last used
    forest: Forest  # its latest
    needs_room: bool  # whether a subclass has a table of its own that `available` must enlarge

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        _SHARED.load()
        return super().__new__(cls)

    def __init__(
        self,
        topology: Topology,
        optics: Optics,
        max_destinations: int,
        configuration: BuilderSettings,
    ) -> None:
        widths = typical_widths(topology, optics, configuration.rates_gbps)
        state = State(Network(topology, optics), max_destinations, widths)
        self._set_up(state, SharedCaches(topology, optics, state, configuration))

    def _set_up(self, state: State, caches: SharedCaches) -> None:
        self.state, self.connections, self.forest = state, Connections(state), Forest(state)
        self.caches, self.log = caches, np.zeros(BATCH_SIZE, LOG_ROW)
        self.weights, self.meter = RewardWeights(), SpectrumMeter()
        self.take_from(iter(()))

    def sibling(self, number: int) -> Self:
        """Another simulation, which shares this one's builders and so must never run beside it."""
        other, state = type(self).__new__(type(self)), self.state
        widths = tuple(state.availability.widths.tolist())
        other._set_up(State(state.network, len(state.request.destinations), widths), self.caches)
        other.state.spectrum.version = number << 44
        other.weights = self.weights
        return other

    def start(self, batches: Iterator[Batch]) -> None:
        """Empty the network, and take requests from here."""
        spectrum = self.state.spectrum
        self.state.load(np.zeros((len(spectrum.used), spectrum.slots), bool))
        self.connections.clear()
        self.concluded = self.moves = 0
        self.state.request.number = -1
        self.take_from(batches)

    def keep_groups(self) -> None:
        """Give the log a further column, `destinations`, whose rows are padded at their ends."""
        self.groups = np.zeros((BATCH_SIZE, len(self.state.request.destinations)), np.int16)

    def take_from(self, batches: Iterator[Batch]) -> None:
        """Let all further requests come from these batches."""
        self.batch, self.arrived, self.batches = _NO_REQUESTS, 0, batches

    def redraw_departures(self, holding: Holding, rng: np.random.Generator) -> None:
        """Draw anew when the current request and all that are in service leave."""
        if isinstance(holding, Constant):  # there is nothing to draw, and rounding would break ties
            return
        request, now = self.state.request, self.state.request.begins
        request.holding = holding.times_left(floats(1), rng)[0]
        request.ends = now + request.holding
        self.connections.redraw_departures(lambda began: now + holding.times_left(now - began, rng))

    def available(self) -> int:
        """How many requests a kernel can now take. It is 0 only when the traffic has ended."""
        if self.arrived == self.batch.size:
            self.batch, self.arrived = next(self.batches, _NO_REQUESTS), 0
            self.state.request.expect(self.batch)
        self.connections.make_room()
        return self.batch.size - self.arrived

    def serve(self, spec: BuilderSpec, count: int) -> Log:
        """Serve from one to `count` requests, and return their rows of the log."""
        before = self.concluded
        self._serve(spec, min(count, self.available()))
        return self.log_since(before)

    def serve_one(
        self, spec: BuilderSpec, batch: Batch, occupancy: Flags2, transmitters_in_use: int
    ) -> LightForest | None:
        """Start afresh from a grid [link, slot] of used slots, and serve one request.

        `transmitters_in_use` is how many of its source's transmitters are in use.
        """
        self.state.load(occupancy)
        if transmitters_in_use:
            self.state.transmitters_in_use[batch.source[0]] = transmitters_in_use
        self.connections.clear()
        self.batch, self.arrived, self.state.request.number = batch, 0, -2  # so that it has none
        self.state.request.expect(batch)
        self._serve(spec, 1)
        return self.placed(self.forest)

    def _serve(self, spec: BuilderSpec, count: int) -> None:
        builder = self.builder = make_builder(self.caches, spec)
        if isinstance(builder, PythonBuilder):
            begin, end = direct(_arrive), direct(_conclude)
            for _ in range(count):
                self.connections.make_room()
                begin(self)
                builder.fill(self.state, self.forest)
                end(self)
        else:
            direct(_serve)(self, count)

    def serve_all(self, spec: BuilderSpec, count: int) -> Iterator[Log]:
        """Serve `count` requests, or as many as there are, and yield the log in pieces."""
        for start, stop in ChunkSizer().pieces(0, count):
            while start < stop:
                if not len(rows := self.serve(spec, stop - start)):
                    return
                start += len(rows)
                yield rows

    def log_since(self, concluded: int) -> Log:
        """The rows of the log from this request on. At most one batch is remembered."""
        places = np.arange(concluded, self.concluded) & (BATCH_SIZE - 1)
        if "groups" not in vars(self):
            return self.log.take(places)
        return with_destinations(self.log.take(places), self.groups[places])

    def log_step_reward(self, reward: float) -> None:
        """Note the user's reward for the latest step. This log has only each request's sum."""

    def placed(self, forest: Forest) -> LightForest | None:
        """A forest for the latest request as users see it, if it is placed."""
        if forest.status != PLACED:
            return None
        return light_forest(self.caches.topology, self.state, forest, forest.size)


@inline
def has_arrivals(simulation: Simulation) -> bool:
    return simulation.arrived < simulation.batch.size


@inline
def needs_python(simulation: Simulation) -> bool:
    """Whether `available` must be called before the next step, for requests or for table rows."""
    return not has_arrivals(simulation) or is_full(simulation.connections) or simulation.needs_room


@_SHARED.kernel
def arrive(simulation: Simulation) -> None:
    """Make the batch's next request the waiting one."""
    state = simulation.state
    read_request(state.request, state.network, simulation.batch, simulation.arrived)
    simulation.arrived += 1
    state.spectrum.version += 1
    state.refusal, state.is_served = ADMITTED, False
    release_expired(state, simulation.connections)
    sample_utilisation(state.spectrum)
    meter, number = simulation.meter, simulation.concluded
    if meter.every and number >= meter.first and is_sampled(number, meter.every):
        measure(meter, state.spectrum)


@inline
def write_log(simulation: Simulation, cause: int, turned_away: bool, cost: int, trees: int) -> None:
    """Write the current request's row of the log. Raising `concluded` then keeps it."""
    row, request = simulation.log[simulation.concluded % BATCH_SIZE], simulation.state.request
    row.cause, row.turned_away, row.cost, row.trees = cause, turned_away, cost, trees
    row.group_size, row.rate_gbps, row.value = request.size, request.rate_gbps, request.value
    row.source, row.arrival, row.holding = request.source, request.arrival, request.holding
    row.utilisation, row.entropy = simulation.meter.utilisation, simulation.meter.entropy
    row.fragmentation = simulation.meter.fragmentation
    for level in range(len(row.formats)):
        row.formats[level] = 0
    for at in range(request.size if len(simulation.groups) else 0):
        simulation.groups[simulation.concluded % BATCH_SIZE, at] = request.destinations[at]
    row.action, row.moves, simulation.moves = NO_ACTION, simulation.moves, 0
    for_blocking, for_cost = reward_parts(simulation.weights, row)
    row.reward = for_blocking + for_cost - simulation.weights.move * row.moves


@inline
def count_formats(simulation: Simulation, forest: Forest) -> None:
    """Add a forest's trees to the current request's row of the log, by modulation format."""
    row = simulation.log[simulation.concluded % BATCH_SIZE]
    for tree in range(forest.size):
        row.formats[forest.modulation[tree] - 1] += 1


@inline
def block(simulation: Simulation, cause: int, turned_away: bool) -> None:
    """Block the current request. `turned_away` says that another action would have served it."""
    write_log(simulation, cause, turned_away, 0, 0)
    simulation.concluded += 1


@_SHARED.kernel
def conclude(simulation: Simulation, forest: Forest, others_fit: bool) -> None:
    """Serve the current request with a forest, or block it if the forest is not placed."""
    if forest.status == PLACED:
        establish(simulation.state, simulation.connections, forest)
        write_log(simulation, SERVED, False, cost_of(forest), forest.size)
        count_formats(simulation, forest)
        simulation.concluded += 1
    else:
        block(simulation, cause_for_forest(simulation.state, forest), others_fit)


@entry
def _serve(simulation: Simulation, count: int) -> None:
    for _ in range(count):
        if is_full(simulation.connections):
            return
        arrive(simulation)
        simulation.builder.run(simulation.state, simulation.forest)
        conclude(simulation, simulation.forest, False)


@entry
def _arrive(simulation: Simulation) -> None:
    arrive(simulation)


@entry
def _conclude(simulation: Simulation) -> None:
    conclude(simulation, simulation.forest, False)
