"""Drives one simulation from Python: feeds it requests, and runs builders of either kind."""

import copy
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eon_gym.compiled import Floats2, entry
from eon_gym.errors import InputError, quote, unknown
from eon_gym.forests.builder import Builder
from eon_gym.forests.catalogue import BUILDERS, DEFAULT_CANDIDATES
from eon_gym.forests.custom import CustomBuilder, ForestBuilder
from eon_gym.forests.forest import PLACED, Forest
from eon_gym.forests.job import Job
from eon_gym.forests.learned import LearnedBuilder, shipped_builder
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.forests.minimum import MinimumBuilder
from eon_gym.forests.recipes import Recipe
from eon_gym.forests.simulation import LOG_COLUMNS, Simulation, arrive, conclude, serve
from eon_gym.forests.workshop import Workshop
from eon_gym.interrupts import Pace
from eon_gym.network.modulation import Optics
from eon_gym.network.network import Network
from eon_gym.network.topology import Topology
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.poisson import Poisson

#: A name from `BUILDERS`, a builder that was learned, or the user's own.
BuilderSpec = str | LearnedBuilder | ForestBuilder


def builder_name(spec: object) -> str:
    """A builder's name. Raises if it is no builder."""
    if isinstance(spec, str):
        if spec not in BUILDERS:
            raise unknown("builder", spec, BUILDERS)
        return spec
    if isinstance(spec, LearnedBuilder):
        return spec.name
    if callable(spec) and takes(spec, 2):
        return str(getattr(spec, "__name__", type(spec).__name__))
    raise InputError(
        f"A builder is a name or a function of a request and a NetworkState, not {quote(spec)}."
    )


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be called with so many arguments, for all that it shows."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature
        pass
    return True


@dataclass(frozen=True)
class Prepared:
    """A builder that is ready for one job."""

    builder: Builder
    in_python: Callable[[Job, Forest], None] | None  # fills the forest, if no kernel does


class Runner:
    def __init__(
        self, topology: Topology, optics: Optics, max_destinations: int, by_km: bool = False
    ) -> None:
        self.topology, self.optics = topology, optics
        self.job = Job(Network(topology, optics), max_destinations)
        self.simulation = Simulation(self.job)
        self.workshop = Workshop(self.job, by_km)
        self._batches: Iterator[Batch] = iter(())

    def sibling(self, number: int) -> "Runner":
        """Another simulation, which shares this one's workshop and so must never run beside it."""
        other = copy.copy(self)
        other.job = Job(self.job.network, len(self.job.demand.destinations))
        other.job.demand.serial = number << 44
        other.simulation = Simulation(other.job)
        return other

    def prepare(self, spec: BuilderSpec) -> Prepared:
        name = builder_name(spec)
        if spec == "learned":
            spec = shipped_builder()
        if spec == "minimum":
            return self.in_python(MinimumBuilder(np.ones(len(self.topology.links))))
        if callable(spec):
            return self.in_python(CustomBuilder(name, spec, self.topology, self.optics))
        if isinstance(spec, str):
            return self._compiled(spec)
        # So that a learned builder never blocks a request that a default candidate would serve.
        return self._compiled(spec.recipe, *reversed(DEFAULT_CANDIDATES))

    def in_python(self, fill: Callable[[Job, Forest], None]) -> Prepared:
        return Prepared(Builder(self.job, ()), fill)

    def _compiled(self, *methods: str | Recipe) -> Prepared:
        return Prepared(Builder(self.job, tuple(map(self.workshop.method, methods))), None)

    def start(self, batches: Iterator[Batch]) -> None:
        """Empty the network, and take requests from here."""
        self.job.spectrum.load(np.zeros((len(self.topology.links), self.optics.slots), bool))
        self.simulation.connections.size = self.simulation.concluded = 0
        self._take_from(batches)

    def _take_from(self, batches: Iterator[Batch]) -> None:
        self.simulation.batch, self.simulation.arrived = Batch(), 0
        self._batches = batches

    def redraw_future(self, traffic: Poisson, rng: np.random.Generator) -> None:
        """Draw anew when the waiting request and all in service leave, and all that arrives."""
        demand = self.job.demand
        demand.holding = traffic.times_left(1, rng)[0]
        demand.ends = demand.begins + demand.holding
        self.simulation.connections.redraw(lambda n: demand.begins + traffic.times_left(n, rng))
        self._take_from(traffic.batches_after(demand.instant, rng))

    def available(self) -> int:
        """How many requests a kernel can now take. It is 0 only when the traffic has ended."""
        simulation = self.simulation
        if simulation.arrived == simulation.batch.size:
            simulation.batch, simulation.arrived = next(self._batches, None) or Batch(), 0
        return simulation.batch.size - simulation.arrived

    def serve(self, prepared: Prepared, count: int) -> Floats2:
        """Serve up to `count` requests and at most one batch. Returns their rows of the log."""
        count, before = min(count, self.available()), self.simulation.concluded
        if prepared.in_python is None:
            serve(self.simulation, prepared.builder, count)
        else:
            for _ in range(count):
                _arrive(self.simulation)
                prepared.in_python(self.job, prepared.builder.forest)
                _conclude(self.simulation, prepared.builder.forest)
        return self.log_since(before)

    def serve_all(self, prepared: Prepared, count: int) -> Iterator[Floats2]:
        """Serve `count` requests, or as many as there are, and yield the log in pieces."""
        for start, stop in Pace().pieces(0, count):
            while start < stop:
                if not len(rows := self.serve(prepared, stop - start)):
                    return
                start += len(rows)
                yield rows

    def log_since(self, concluded: int) -> Floats2:
        """The rows of the log from this request on. At most one batch is remembered."""
        start, count = concluded % BATCH_SIZE, self.simulation.concluded - concluded
        rows, to_end = np.empty((count, LOG_COLUMNS)), min(count, BATCH_SIZE - start)
        rows[:to_end] = self.simulation.log[start : start + to_end]
        rows[to_end:] = self.simulation.log[: count - to_end]
        return rows

    def placed(self, forest: Forest) -> LightForest | None:
        """A forest for the latest request as users see it, if it is placed."""
        return light_forest(self.topology, self.job, forest) if forest.status == PLACED else None


@entry
def _arrive(simulation: Simulation) -> None:
    arrive(simulation)


@entry
def _conclude(simulation: Simulation, forest: Forest) -> None:
    conclude(simulation, forest, False)
