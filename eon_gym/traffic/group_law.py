"""Draws the sources and the destinations of generated requests."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, Floats2, Ints, entry, floats, inline, ints
from eon_gym.traffic.batch import Batch


class GroupLaw(Fixed):
    """A traffic matrix and the probabilities of the group sizes, laid out for drawing."""

    source_bounds: Floats  # [node] the probability of this source or an earlier one
    size_bounds: Floats  # [size - 1] the same for a group's size
    weights: Floats2  # [source, destination]
    running: Floats2  # [source, destination] the sum of the row's weights up to there
    partners: Ints  # [source] how many nodes it sends to
    last_partner: Ints  # [source]

    def __init__(self, traffic_matrix: Floats2, size_chances: Floats) -> None:
        self.source_bounds = _bounds(traffic_matrix.sum(axis=1))
        self.size_bounds, self.weights = _bounds(size_chances), traffic_matrix
        self.running = traffic_matrix.cumsum(axis=1)
        self.partners = np.count_nonzero(traffic_matrix, axis=1)
        self.last_partner = len(traffic_matrix) - 1 - (traffic_matrix[:, ::-1] > 0).argmax(axis=1)

    def draw(
        self, batch: Batch, for_source: Floats, for_size: Floats, rng: np.random.Generator
    ) -> None:
        """Give each request of a batch its nodes, from two uniform random numbers and `rng`."""
        batch.source, batch.first = ints(batch.size), ints(batch.size + 1)
        count = _draw_sources(self, batch, for_source, for_size)
        batch.destinations = ints(count)
        _draw_destinations(self, batch, rng.random(count), floats(len(self.partners)))


def _bounds(weights: Floats) -> Floats:
    """Return the running sums of weights, as shares of their total."""
    running = weights.cumsum()
    return running / running[-1]


def choose(weights: Floats, uniform: Floats) -> Ints:
    """Convert uniform random numbers into indices, each as likely as its weight."""
    return _bounds(weights).searchsorted(uniform, "right")


@inline
def _first_above(bounds: Floats, value: float) -> int:
    """Return the place of the first of some rising bounds that exceeds a value, or the last."""
    low, size = 0, len(bounds)
    while size > 1:  # a binary search with no branch to mispredict
        low += (size >> 1) * (bounds[low + (size >> 1) - 1] <= value)
        size -= size >> 1
    return low


@entry
def _draw_sources(law: GroupLaw, batch: Batch, for_source: Floats, for_size: Floats) -> int:
    """Draw each request's source and group size, and return the sum of the sizes."""
    for at in range(batch.size):
        source = batch.source[at] = _first_above(law.source_bounds, for_source[at])
        size = _first_above(law.size_bounds, for_size[at]) + 1
        batch.first[at + 1] = batch.first[at] + min(size, law.partners[source])
    return batch.first[batch.size]


@entry
def _draw_destinations(law: GroupLaw, batch: Batch, uniform: Floats, left: Floats) -> None:
    """Draw each request's destinations by weight, without replacement."""
    for request in range(batch.size):
        source, first, stop = batch.source[request], batch.first[request], batch.first[request + 1]
        total = law.running[source, len(left) - 1]
        chosen = _first_above(law.running[source], uniform[first] * total)
        chosen = batch.destinations[first] = min(chosen, law.last_partner[source])
        for node in range(len(left) if stop > first + 1 else 0):
            left[node] = law.weights[source, node]
        for at in range(first + 1, stop):
            total, left[chosen] = total - left[chosen], 0.0
            chosen, below, wanted = 0, 0.0, uniform[at] * total
            for node in range(len(left)):
                chosen = node if (left[node] > 0) & ((below <= wanted) | (below == 0)) else chosen
                below += left[node]
            total, place = below, at
            while place > first and batch.destinations[place - 1] > chosen:
                batch.destinations[place] = batch.destinations[place - 1]
                place -= 1
            batch.destinations[place] = chosen
