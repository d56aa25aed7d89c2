"""Capacity loss: what a block takes from the requests to come (after Almeida et al., 2013)."""

import numpy as np

from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Ints2,
    Struct,
    Words2,
    Words3,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.forest import Forest
from eon_gym.forests.job import Job
from eon_gym.forests.recipes import Valuation
from eon_gym.network.bits import ALL, NONE, ONE, count_ones, low_zeros, span, word_range

WIDTHS = (3, 5, 7, 9)  # of typical blocks
_WIDTH_4 = len(WIDTHS)  # the row of `Survey.left` by which scarcity is judged


class Survey(Struct):
    """Where blocks of the typical widths can start, on each route of the sample."""

    serial: int
    free: Words2  # [word + 1, route + 1] on all of a route's links; the last route has none
    starts: Words3  # [word, width, route]
    left: Ints2  # [width, route] the number of start positions
    shared: Ints  # the routes that share a link with one tree
    sharing: int

    def __init__(self, job: Job) -> None:
        routes = job.network.sample.size
        self.free = words(len(job.row) + 1, routes + 1)
        self.free[:-1, -1] = ALL
        self.starts = words(len(job.row), len(WIDTHS) + 1, routes)
        self.left, self.shared = ints(len(WIDTHS) + 1, routes), ints(routes)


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
        reaches = job.network.limits_km
        length = np.minimum(sample.km / reaches[min(1, len(reaches) - 1)], 2)[:, None]
        tilt = valuation.length + valuation.length_tilt * np.linspace(-1, 1, len(WIDTHS))
        by_route = sample.hops[:, None] ** float(valuation.hops_power) * np.exp(tilt * length)
        self.survey, self.base = survey, by_route * valuation.widths
        self.scarcity = (valuation.offset + left) ** -valuation.scarcity
        self.own_scarcity = (valuation.own_offset + left) ** -valuation.own_scarcity
        self.weight = floats(sample.size, len(WIDTHS))


@inline
def _shifted(low: np.uint64, high: np.uint64, by: int) -> np.uint64:
    return (low >> by) | (high << (64 - by))


@kernel
def _survey_word(survey: Survey, word: int) -> None:
    for route in range(survey.left.shape[1]):
        one, above = survey.free[word, route], survey.free[word + 1, route]
        three = one & _shifted(one, above, 1) & _shifted(one, above, 2)
        above &= (above >> 1) & (above >> 2)
        five = three & _shifted(three, above, 2)
        seven = five & _shifted(three, above, 4)
        nine = seven & _shifted(three, above, 6)
        four = three & _shifted(three, above, 1)
        for width, starts in enumerate((three, five, seven, nine, four)):
            change = count_ones(starts) - count_ones(survey.starts[word, width, route])
            survey.left[width, route] += change
            survey.starts[word, width, route] = starts


@kernel
def _update_survey(job: Job, survey: Survey) -> None:
    sample, changed_above = job.network.sample, NONE
    for word in range(len(job.row) - 1, -1, -1):
        changed = NONE
        for route in range(sample.size):
            free = job.spectrum.free[sample.link[route], word] & survey.free[word, sample.rest[route]]
            changed |= free ^ survey.free[word, route]
            survey.free[word, route] = free
        if changed or changed_above << 56:
            _survey_word(survey, word)
        changed_above = changed
    survey.serial = job.demand.serial


@kernel
def update_values(job: Job, values: Values) -> None:
    survey = values.survey
    if values.serial == job.demand.serial:
        return
    if survey.serial != job.demand.serial:
        _update_survey(job, survey)
    for route in range(len(values.weight)):
        scarcity = values.scarcity[survey.left[_WIDTH_4, route]]
        for width in range(len(WIDTHS)):
            own = values.own_scarcity[survey.left[width, route]]
            values.weight[route, width] = values.base[route, width] * scarcity * own
    values.serial = job.demand.serial


@kernel
def find_shared_routes(job: Job, survey: Survey, forest: Forest, tree: int) -> None:
    """List the routes that share a link with a tree, for `block_loss`."""
    through, count = job.network.sample.through, 0
    for word in range(through.shape[1]):
        routes = NONE
        for hop in range(forest.hops[tree]):
            routes |= through[forest.links[tree, hop], word]
        while routes:
            survey.shared[count] = 64 * word + low_zeros(routes)
            routes &= routes - ONE
            count += 1
    survey.sharing = count


@kernel
def block_loss(values: Values, first: int, width: int) -> float:
    """The weighted start positions that a block takes from the shared routes."""
    survey, stop = values.survey, first + width
    loss3 = loss5 = loss7 = loss9 = 0.0
    for word in word_range(max(first - 8, 0), stop):
        hit3, hit5 = span(word, first - 2, stop), span(word, first - 4, stop)
        hit7, hit9 = span(word, first - 6, stop), span(word, first - 8, stop)
        for at in range(survey.sharing):
            route = survey.shared[at]
            loss3 += values.weight[route, 0] * count_ones(survey.starts[word, 0, route] & hit3)
            loss5 += values.weight[route, 1] * count_ones(survey.starts[word, 1, route] & hit5)
            loss7 += values.weight[route, 2] * count_ones(survey.starts[word, 2, route] & hit7)
            loss9 += values.weight[route, 3] * count_ones(survey.starts[word, 3, route] & hit9)
    return loss3 + loss5 + loss7 + loss9
