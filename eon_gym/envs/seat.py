"""What one copy of either environment holds, and how it writes to its row of the board."""

from eon_gym.compiled import Struct, inline, kernel
from eon_gym.envs.board import Board
from eon_gym.envs.features import FITS, Features, write_features
from eon_gym.forests.causes import REJECTED, SERVED, cause_for_request
from eon_gym.forests.forest import Forest
from eon_gym.forests.runner import Runner
from eon_gym.forests.simulation import (
    CAUSE,
    COST,
    TREES,
    TURNED_AWAY,
    Simulation,
    arrive,
    block,
    has_arrivals,
)
from eon_gym.traffic.batch import BATCH_SIZE


class Seat(Struct):
    board: Board
    copy: int  # its row
    simulation: Simulation
    features: Features

    def __init__(self, board: Board, copy: int, runner: Runner) -> None:
        self.board, self.copy, self.simulation = board, copy, runner.simulation
        self.features = Features(runner.workshop, board.masks.shape[1] - 1)


@inline
def order_of(seat: Seat) -> int:
    return seat.board.orders[seat.copy]


@inline
def any_fits(seat: Seat) -> bool:
    mask, fits = seat.board.masks[seat.copy], False
    for action in range(len(mask) - 1):
        fits |= mask[action]
    return fits


@inline
def refuse(seat: Seat) -> None:
    """Block the waiting request on an action that stands for no forest."""
    simulation, by_choice = seat.simulation, any_fits(seat)
    block(simulation, REJECTED if by_choice else cause_for_request(simulation.job), by_choice)


@inline
def clear_outcome(seat: Seat) -> None:
    """Write the outcome of a step that concludes no request."""
    board, out = seat.board, seat.board.outcomes[seat.copy]
    for column in range(len(out)):
        out[column] = 0.0
    out[9] = board.blocked[seat.copy] / max(board.concluded[seat.copy], 1)


@kernel
def report(seat: Seat) -> None:
    """Write the outcome of the request that was just concluded, in the order of `OUTCOME`."""
    board, simulation = seat.board, seat.simulation
    log, out = simulation.log[(simulation.concluded - 1) % BATCH_SIZE], board.outcomes[seat.copy]
    blocking = 0.0 if log[CAUSE] == SERVED else -board.blocking_weight
    cost = 0.0 - board.cost_weight * min(log[COST] / board.worst_cost, 1.0)
    board.concluded[seat.copy] += 1
    board.blocked[seat.copy] += log[CAUSE] != SERVED
    ended = board.concluded[seat.copy] >= board.episode_length or not has_arrivals(simulation)
    clear_outcome(seat)
    out[0], out[1], out[2], out[3], out[4] = blocking + cost, ended, 1.0, log[CAUSE], log[COST]
    out[5], out[6], out[7], out[8] = log[TREES], log[TURNED_AWAY], blocking, cost


@inline
def next_request(seat: Seat) -> bool:
    """Bring in the next request. If the traffic has ended, leave one with no destination."""
    if not has_arrivals(seat.simulation):
        seat.simulation.job.demand.size = 0
        return False
    arrive(seat.simulation)
    return True


@kernel
def write_actions(seat: Seat, at: int) -> None:
    """Write the mask, and the actions' features from position `at` of the observation."""
    raw, mask = seat.features.raw, seat.board.masks[seat.copy]
    write_features(seat.features, seat.board.observations[seat.copy], at)
    for action in range(len(raw)):
        mask[action] = raw[action, FITS] > 0
    mask[len(raw)] = seat.board.allow_reject or not any_fits(seat)


@kernel
def write_links(seat: Seat, action: int, forest: Forest, shown: bool) -> None:
    """For a dict observation, mark a forest's links, or none."""
    links = seat.board.links
    if links.shape[2]:
        for link in range(links.shape[2]):
            links[seat.copy, action, link] = False
        for tree in range(forest.size if shown else 0):
            for hop in range(forest.hops[tree]):
                links[seat.copy, action, forest.links[tree, hop]] = True
