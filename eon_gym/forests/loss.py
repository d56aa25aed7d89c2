"""Capacity loss: what a block takes from the requests to come (after Almeida et al., 2013)."""

import numpy as np

from eon_gym.compiled import Floats, Floats2, Struct, floats, inline, kernel
from eon_gym.forests.forest import Forest
from eon_gym.forests.job import Job
from eon_gym.forests.recipes import Valuation
from eon_gym.forests.survey import FOUR, WIDTHS, Survey, choose_routes, list_chosen, update_survey
from eon_gym.network.bits import count_ones, span, word_range


class Values(Struct):
    """A `Valuation`, and the weights that it gives for the waiting request."""

    survey: Survey
    base: Floats2  # [route, width]
    scarcity: Floats  # [start positions left]
    own_scarcity: Floats  # [start positions left]
    serial: int
    weight: Floats2  # [route, width]

    def __init__(self, job: Job, survey: Survey, valuation: Valuation) -> None:
        sample, left = job.network.sample, np.arange(job.network.slots + 1)
        length = np.minimum(sample.km / job.network.limits_km[1], 2)[:, None]
        tilt = valuation.length + valuation.length_tilt * np.linspace(-1, 1, len(WIDTHS))
        by_route = sample.hops[:, None] ** float(valuation.hops_power) * np.exp(tilt * length)
        self.survey, self.base = survey, by_route * valuation.widths
        self.scarcity = (valuation.offset + left) ** -valuation.scarcity
        self.own_scarcity = (valuation.own_offset + left) ** -valuation.own_scarcity
        self.weight = floats(sample.size, len(WIDTHS))


@kernel
def update_values(job: Job, values: Values) -> None:
    survey = values.survey
    if values.serial == job.demand.serial:
        return
    update_survey(job, survey)
    for route in range(len(values.weight)):
        scarcity = values.scarcity[survey.left[route, FOUR]]
        for width in range(FOUR):
            own = values.own_scarcity[survey.left[route, width]]
            values.weight[route, width] = values.base[route, width] * scarcity * own
    values.serial = job.demand.serial


@inline
def find_shared_routes(job: Job, survey: Survey, forest: Forest, tree: int) -> None:
    """List the routes that share a link with a tree, for `block_loss`."""
    for hop in range(forest.hops[tree]):
        choose_routes(job, survey, forest.links[tree, hop])
    list_chosen(survey)


@kernel
def block_loss(values: Values, first: int, width: int) -> float:
    """The weighted start positions that a block takes from the shared routes."""
    survey, stop = values.survey, first + width
    loss3 = loss5 = loss7 = loss9 = 0.0
    for word in word_range(max(first - 8, 0), stop):
        hit3, hit5 = span(word, first - 2, stop), span(word, first - 4, stop)
        hit7, hit9 = span(word, first - 6, stop), span(word, first - 8, stop)
        for at in range(survey.size):
            route = survey.listed[at]
            loss3 += values.weight[route, 0] * count_ones(survey.starts[word, route, 0] & hit3)
            loss5 += values.weight[route, 1] * count_ones(survey.starts[word, route, 1] & hit5)
            loss7 += values.weight[route, 2] * count_ones(survey.starts[word, route, 2] & hit7)
            loss9 += values.weight[route, 3] * count_ones(survey.starts[word, route, 3] & hit9)
    return loss3 + loss5 + loss7 + loss9
