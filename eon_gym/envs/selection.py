"""The dynamics of EONMulticast-v0, where an action chooses one of several finished forests."""

from eon_gym.compiled import Struct, entry, kernel
from eon_gym.envs.board import (
    BEGIN,
    IDLE,
    OBSERVE,
    Board,
    any_fits,
    clear_outcome,
    next_request,
    refuse,
    report,
    write_actions,
    write_links,
)
from eon_gym.envs.features import Features, measure_forest, update_both_prices
from eon_gym.envs.observations import write_state
from eon_gym.forests.builder import Builder, build
from eon_gym.forests.forest import PLACED, UNROUTED
from eon_gym.forests.simulation import Simulation, conclude, has_arrivals


class Selection(Struct):
    """One copy of the environment."""

    simulation: Simulation
    builders: tuple[Builder, ...]  # [action]
    features: Features


class Selections(Struct):
    board: Board
    copies: tuple[Selection, ...]


@kernel
def _observe(board: Board, copy: int, selection: Selection) -> None:
    job = selection.simulation.job
    update_both_prices(job, selection.features)
    for action in range(len(selection.builders)):
        forest = selection.builders[action].forest
        measure_forest(job, selection.features, action, forest)
        write_links(board, copy, action, forest, forest.status == PLACED)
    at = write_state(job, board.max_rate_gbps, board.observations, copy)
    write_actions(board, copy, selection.features, at)


@kernel
def step_selection(board: Board, copy: int, selection: Selection) -> None:
    """Carry out one copy's order."""
    order, simulation, builders = board.orders[copy], selection.simulation, selection.builders
    if order == BEGIN:
        clear_outcome(board, copy)
    elif order != OBSERVE:
        if order < len(builders):
            conclude(simulation, builders[order].forest, any_fits(board, copy))
        else:
            refuse(board, copy, simulation)
        report(board, copy, simulation)
    if order != OBSERVE:
        waiting = next_request(simulation)
        for action in range(len(builders)):
            builders[action].forest.status = UNROUTED
            if waiting:
                build(simulation.job, builders[action])
    _observe(board, copy, selection)


@entry
def step_selections(selections: Selections, start: int, stop: int) -> int:
    """Step some copies. Returns how many of them have used up their batch of requests."""
    drained = 0
    for copy in range(start, stop):
        if selections.board.orders[copy] != IDLE:
            step_selection(selections.board, copy, selections.copies[copy])
        drained += not has_arrivals(selections.copies[copy].simulation)
    return drained
