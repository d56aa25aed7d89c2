"""The dynamics of EONMulticast-v0, where an action chooses one of several finished forests."""

from eon_gym.compiled import Struct, entry, kernel
from eon_gym.envs.board import BEGIN, GO_ON, IDLE, OBSERVE
from eon_gym.envs.features import measure_forest, update_both_prices
from eon_gym.envs.observations import write_state
from eon_gym.envs.seat import (
    Seat,
    any_fits,
    clear_outcome,
    next_request,
    order_of,
    refuse,
    report,
    write_actions,
    write_links,
)
from eon_gym.forests.builder import Builder, build
from eon_gym.forests.forest import PLACED, UNROUTED
from eon_gym.forests.simulation import conclude, has_arrivals


class Selection(Seat):
    builders: tuple[Builder, ...]  # [action]


class Selections(Struct):
    copies: tuple[Selection, ...]


@kernel
def _observe(selection: Selection) -> None:
    job = selection.simulation.job
    update_both_prices(job, selection.features)
    for action in range(len(selection.builders)):
        forest = selection.builders[action].forest
        measure_forest(job, selection.features, action, forest)
        write_links(selection, action, forest, forest.status == PLACED)
    write_actions(selection, write_state(selection))


@kernel
def step_selection(selection: Selection) -> None:
    """Carry out one copy's order."""
    order, simulation, builders = order_of(selection), selection.simulation, selection.builders
    if order in (BEGIN, GO_ON):
        clear_outcome(selection)
    elif order != OBSERVE:
        if order < len(builders):
            conclude(simulation, builders[order].forest, any_fits(selection))
        else:
            refuse(selection)
        report(selection)
    if order not in (GO_ON, OBSERVE):
        waiting = next_request(selection)
        for action in range(len(builders)):
            builders[action].forest.status = UNROUTED
            if waiting:
                build(simulation.job, builders[action])
    _observe(selection)


@entry
def step_selections(selections: Selections, start: int, stop: int) -> int:
    """Step some copies. Returns how many of them have used up their batch of requests."""
    drained = 0
    for copy in range(start, stop):
        if order_of(selections.copies[copy]) != IDLE:
            step_selection(selections.copies[copy])
        drained += not has_arrivals(selections.copies[copy].simulation)
    return drained
