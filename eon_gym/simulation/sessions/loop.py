"""The simulation of changing sessions as Python sees it, and the loop in which a builder serves."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eon_gym.builders.builder import PythonBuilder
from eon_gym.builders.catalogue import BuilderSpec, make_builder
from eon_gym.compiled import Floats2, entry, inline, ints
from eon_gym.compiled.kernels import direct
from eon_gym.forests.forest import PLACED, Forest
from eon_gym.simulation.loop import needs_python
from eon_gym.simulation.outcomes import LOG_ROW, NO_ACTION, Log, with_destinations
from eon_gym.simulation.sessions.decisions import (
    BUILD,
    GRAFT,
    begin_grafts,
    decide,
    end_grafts,
    needs_backup,
    protect,
)
from eon_gym.simulation.sessions.events import SessionState, advance
from eon_gym.simulation.sessions.grafts import Branches, next_graft
from eon_gym.simulation.sessions.log import ARRIVAL, DETAILS, TALLY, side_by_side
from eon_gym.simulation.sessions.outages import allow_cuts, reroute, set_down
from eon_gym.simulation.sessions.table import Sessions
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.failures import Failures, Script, redraw_failures
from eon_gym.traffic.holding import Constant, Holding
from eon_gym.traffic.membership import Membership, schedule_join, schedule_leave

_STREAMS = 0x5E5510  # sets the seed of joins, leaves and cuts apart from that of the arrivals


class SessionModel(NamedTuple):
    """How sessions change. Rates are on the simulation's clock."""

    member_rates: tuple[float, float]  # of one session's joins, and of one member's leaving
    traffic_matrix: Floats2
    fibre_rates: tuple[float, float]  # of cuts for each km, and of one fibre pair's repair
    script: Script
    is_protected: bool
    interruption_weight: float
    time_step: float | None  # of the arrivals


class SessionSimulation(SessionState):
    """A network in time whose sessions gain and lose members, and whose fibres are cut.

    Its log still has a row for each arrival, with the columns of `TALLY` added.
    """

    def follow(self, model: SessionModel) -> None:
        """Set up the events. This must come before any builder is made."""
        state, table, self.model = self.state, self.connections, model
        if model.fibre_rates[0] or model.script:
            allow_cuts(self)
        members = Membership(model.member_rates, table.most_trees, model.traffic_matrix)
        self.sessions, self.branches = Sessions(state, table, members), self.caches.get(Branches)
        topology, graph = self.caches.topology, state.network.graph
        self.failures = Failures(topology, graph, model.fibre_rates, model.script)
        self.is_protected, self.interruption_weight = model.is_protected, model.interruption_weight
        table.spare_rows = 1  # the next arrival gets its row before it is decided
        table.most_trees *= 3 if model.is_protected else 1  # a backup, and the next one's trial
        self.scratch, self.queue = Forest(state), ints(0)
        self.tally, self.tallies = np.zeros(1, TALLY), np.zeros(BATCH_SIZE, TALLY)

    def sibling(self, number: int) -> Self:
        """Return another simulation with the same model. With cuts it has builders of its own."""
        other = super().sibling(number)
        other.follow(self.model)
        return other

    def log_events(self, sink: Callable[[NDArray[Any]], object]) -> None:
        """Keep a row for each event, which `log_since` passes to `sink`."""
        self.sink = sink
        self.event_rows, self.event_details = np.zeros(64, LOG_ROW), np.zeros(64, DETAILS)
        self.event_groups = np.zeros((64, self.sessions.members.most), np.int16)

    def start(self, batches: Iterator[Batch], seed: int = 0) -> None:
        """Empty and repair the network. `seed` is that of the joins, leaves and cuts."""
        super().start(batches)
        self.sessions.members.clear()
        self.failures.clear()
        self.tally[:] = 0
        self.now = self.gap = self.queued = self.events = 0
        self.latest_number, self.kind, self.needs_room = -1, ARRIVAL, False
        if self.available():
            self.failures.epoch = self.batch.arrival[0] - self.batch.begins[0]
        _repair_all(self)
        self._reseed(np.random.default_rng([seed, _STREAMS]))

    def _reseed(self, rng: np.random.Generator) -> None:
        """Give the joins, leaves and cuts new random streams, and draw their next times."""
        for streams in (self.sessions.members.streams, self.failures.streams):
            streams[:] = rng.bit_generator.random_raw(len(streams))
        _redraw(self)

    def redraw_departures(self, holding: Holding, rng: np.random.Generator) -> None:
        """Draw the departures, the repairs under way, and all joins, leaves and cuts anew."""
        table, request, now = self.connections, self.state.request, self.now
        rows, current = table.heap[: table.size], self.sessions.current
        rows[:] = rows[table.number[rows].argsort()]  # the heap's order would reveal departures
        if not isinstance(holding, Constant):
            table.departure[rows] = now + holding.times_left(now - table.arrival[rows], rng)
            self.sessions.holding[rows] = table.departure[rows] - table.arrival[rows]
            if self.kind == ARRIVAL:
                request.holding = holding.times_left(np.zeros(1), rng)[0]
                self.sessions.holding[current], request.ends = (
                    request.holding,
                    now + request.holding,
                )
            else:
                request.holding = table.departure[current] - now
        step = self.model.time_step  # no request can arrive any more in a time slot that has begun
        if self.kind != ARRIVAL:
            request.instant = max(request.instant, math.ceil(now / step) * step if step else now)
        rows[:] = rows[table.departure[rows].argsort(kind="stable")]  # a sorted array is a heap
        self._reseed(rng)

    def available(self) -> int:
        """Return how many requests a kernel can now take, and make room for them."""
        request = self.state.request
        number, request.number = request.number, self.latest_number  # a new batch counts from it
        try:
            count = super().available()
        finally:
            request.number = number
        self.sessions.make_room()
        if more := len(self.connections.heap) - len(self.queue):
            self.queue = np.pad(self.queue, (0, more))
        if self.needs_room:
            for name in ("event_rows", "event_details", "event_groups"):
                setattr(self, name, np.concatenate([getattr(self, name)] * 2))
            self.needs_room = False
        return count

    def _serve(self, spec: BuilderSpec, count: int) -> None:
        """Let a builder decide every event until `count` more arrivals are concluded."""
        builder = self.builder = make_builder(self.caches, spec)
        last, is_in_python = self.concluded + count, isinstance(builder, PythonBuilder)
        serve = direct(_serve)
        while self.concluded < last:
            self.available()
            if serve(self, last, is_in_python) and isinstance(builder, PythonBuilder):
                builder.fill(self.state, self.forest)
                direct(_build_from_python)(self)

    def log_since(self, concluded: int) -> Log:
        """Return the arrivals' rows from this one on, and pass on any rows of events."""
        if events := self.events:
            rows = with_destinations(self.event_rows[:events], self.event_groups[:events])
            self.sink(side_by_side(rows, self.event_details[:events]))
            self.events = 0
        places = np.arange(concluded, self.concluded) & (BATCH_SIZE - 1)
        return side_by_side(self.log.take(places), self.tallies.take(places))

    def log_step_reward(self, reward: float) -> None:
        """Replace the reward of the latest event, if each event is logged."""
        if self.events:
            self.event_rows["reward"][self.events - 1] = reward


@entry
def _repair_all(simulation: SessionState) -> None:
    """Put every failed link back into the routing."""
    network = simulation.state.network
    if simulation.pairs_down:
        for link in range(len(network.graph.km)):
            set_down(network, link, False)
        reroute(network)
    simulation.pairs_down = 0


@entry
def _redraw(simulation: SessionState) -> None:
    """Draw the times of the next join, leave, cut and repairs from the present streams."""
    schedule_join(simulation.sessions.members, simulation.connections.size, simulation.now)
    schedule_leave(simulation.sessions.members, simulation.now)
    redraw_failures(simulation.failures, simulation.now)


@inline
def _build(simulation: SessionState) -> None:
    """Build the session anew with the builder's forest, or refuse if that does not fit."""
    if needs_backup(simulation) and simulation.forest.status == PLACED:
        protect(simulation, simulation.forest)
    decide(simulation, simulation.forest, BUILD, False, NO_ACTION)


@entry
def _build_from_python(simulation: SessionState) -> None:
    _build(simulation)


@entry
def _serve(simulation: SessionState, last: int, is_in_python: int) -> bool:
    """Decide events as a builder does, until Python is needed. Return whether that is to build."""
    state, forest = simulation.state, simulation.forest
    while simulation.concluded < last and not needs_python(simulation):
        advance(simulation)
        if simulation.kind != ARRIVAL:
            begin_grafts(simulation)
            fits = next_graft(state, simulation.branches, simulation.sessions.working, forest, True)
            end_grafts(simulation)
            if fits:
                decide(simulation, forest, GRAFT, False, NO_ACTION)
                continue
        if is_in_python:
            return True
        simulation.builder.run(state, forest)
        _build(simulation)
    return False
