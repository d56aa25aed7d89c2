"""A network in time: requests arrive, are served or blocked, and depart."""

from eon_gym.compiled import Floats2, Struct, entry, floats, inline, kernel
from eon_gym.forests.builder import Builder, build
from eon_gym.forests.causes import SERVED, cause_for_forest
from eon_gym.forests.connections import Connections, connect, release_expired
from eon_gym.forests.forest import PLACED, Forest, cost_of
from eon_gym.forests.job import Job
from eon_gym.network.spectrum import sample_utilisation
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.demand import read_demand

#: The columns of the log. Cost and trees are 0 for a blocked request.
CAUSE, COST, TREES, GROUP_SIZE, RATE, TURNED_AWAY = range(6)
LOG_COLUMNS = 6


class Simulation(Struct):
    job: Job
    connections: Connections
    batch: Batch
    arrived: int  # requests of the batch
    concluded: int  # requests in all
    log: Floats2  # [concluded % BATCH_SIZE, column] what became of the latest requests

    def __init__(self, job: Job) -> None:
        self.job, self.connections, self.batch = job, Connections(job), Batch()
        self.log = floats(BATCH_SIZE, LOG_COLUMNS)


@inline
def has_arrivals(simulation: Simulation) -> bool:
    return simulation.arrived < simulation.batch.size


@kernel
def arrive(simulation: Simulation) -> None:
    """Make the batch's next request the waiting one."""
    job = simulation.job
    read_demand(job.demand, job.network, simulation.batch, simulation.arrived)
    simulation.arrived += 1
    release_expired(job, simulation.connections)
    sample_utilisation(job.spectrum)


@inline
def block(simulation: Simulation, cause: int, turned_away: bool) -> None:
    """Conclude the waiting request without service. `turned_away`: it could have been served."""
    log, row, demand = simulation.log, simulation.concluded % BATCH_SIZE, simulation.job.demand
    log[row, CAUSE], log[row, TURNED_AWAY] = cause, turned_away
    log[row, GROUP_SIZE], log[row, RATE] = demand.size, demand.rate_gbps
    log[row, COST] = log[row, TREES] = 0
    simulation.concluded += 1


@kernel
def conclude(simulation: Simulation, forest: Forest, others_fit: bool) -> None:
    """Serve the waiting request with a forest, or block it if the forest is not placed."""
    if forest.status != PLACED:
        block(simulation, cause_for_forest(simulation.job, forest), others_fit)
        return
    row = simulation.concluded % BATCH_SIZE
    block(simulation, SERVED, False)
    simulation.log[row, COST], simulation.log[row, TREES] = cost_of(forest), forest.size
    connect(simulation.job, simulation.connections, forest)


@entry
def serve(simulation: Simulation, builder: Builder, count: int) -> None:
    """Serve the next `count` requests of the batch with one compiled builder."""
    for _ in range(count):
        arrive(simulation)
        build(simulation.job, builder)
        conclude(simulation, builder.forest, False)
