"""When fibre pairs are cut and repaired, at random or by a script.

A fibre pair goes by the lower number of its two directed links. Where a random and a scripted cut
overlap, the pair is down until both are over.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from eon_gym.compiled import Floats, Ints, Struct, Words, floats, inline, kernel, words
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import positive, real
from eon_gym.network.graph import Graph
from eon_gym.network.topology import Node, Topology
from eon_gym.traffic.streams import uniform, waiting_time

#: The setting `failures`: each cut's time, its fibre pair and its duration.
Script = Sequence[tuple[float, tuple[Node, Node], float]]


def _is_list(value: Any, size: int | None = None) -> bool:
    """Return whether a value is a list or a tuple, with `size` items if that is given."""
    return isinstance(value, list | tuple) and size in (None, len(value))


def read_script(name: str, given: Any) -> Script | None:
    """Check the setting `failures`, and sort its cuts by time. An empty list becomes None."""
    cuts = []
    for cut in given if _is_list(given) else [given]:
        if not (_is_list(cut, 3) and _is_list(cut[1], 2)):
            raise InputError(f"{name} is a list of (time, (u, v), duration), not {quote(cut)}.")
        time, ends, duration = cut
        if duration not in (math.inf, "inf"):  # as JSON stores it
            positive(f"A duration in {name}", duration)
        cuts.append((real(f"A time in {name}", time), tuple(ends), float(duration)))
    return tuple(sorted(cuts, key=lambda cut: cut[0])) or None


def pair_between(topology: Topology, ends: tuple[Node, Node]) -> int:
    """Return the fibre pair between two nodes of a scripted cut, or raise if there is none."""
    try:
        u, v = (topology.nodes[topology.index(node)] for node in ends)
        return min(topology.link_indices[u, v], topology.link_indices[v, u])
    except (InputError, KeyError):
        between = " and ".join(map(quote, ends))
        raise InputError(f"failures: {topology.name} has no link between {between}.") from None


class Failures(Struct):
    """The state of every fibre pair, and the time at which the next one changes."""

    cut_rates: Floats  # [link] of a working pair, on the simulation's clock; 0 for its other link
    repair_rate: float
    streams: Words
    epoch: float  # the time of the script at which the simulation's clock reads 0
    scripted_pair: Ints  # [cut]
    scripted_time: Floats  # [cut] ascending
    scripted_duration: Floats  # [cut]
    played: int  # cuts of the script that have happened
    random_until: Floats  # [link] when the pair's latest random cut is repaired
    scripted_until: Floats  # [link] when its scripted cuts so far are over
    next_cut: float  # at random
    next_change: float  # a cut of either kind, or a repair

    def __init__(
        self, topology: Topology, graph: Graph, rates: tuple[float, float], script: Script
    ) -> None:
        """`rates` are those of cuts for each km, and of one pair's repair."""
        self.cut_rates = rates[0] * graph.km * (np.arange(len(graph.km)) < graph.reverse)
        self.repair_rate, self.streams = rates[1], words(1)
        self.scripted_pair = np.array([pair_between(topology, cut[1]) for cut in script], int)
        self.scripted_time = np.array([cut[0] for cut in script], float)
        self.scripted_duration = np.array([cut[2] for cut in script], float)
        self.random_until, self.scripted_until = floats(len(graph.km)), floats(len(graph.km))

    def clear(self) -> None:
        """Go back to the start of the script, with every pair working."""
        self.random_until[:] = self.scripted_until[:] = self.played = 0


@inline
def is_cut(failures: Failures, pair: int, now: float) -> bool:
    """Return whether a fibre pair is down."""
    return max(failures.random_until[pair], failures.scripted_until[pair]) > now


@inline
def _next_scripted(failures: Failures) -> float:
    """Return the time of the next scripted cut on the simulation's clock."""
    if failures.played == len(failures.scripted_time):
        return math.inf
    return failures.scripted_time[failures.played] - failures.epoch


@kernel
def _cut_rate(failures: Failures, now: float) -> float:
    """Return the rate of random cuts, summed over the pairs that work."""
    total = 0.0
    for pair in range(len(failures.cut_rates)):
        total += 0.0 if is_cut(failures, pair, now) else failures.cut_rates[pair]
    return total


@kernel
def _schedule(failures: Failures, now: float) -> None:
    """Draw the time of the next random cut, and find that of the next change of any kind."""
    failures.next_cut = now + waiting_time(failures.streams, 0, _cut_rate(failures, now))
    soonest = min(failures.next_cut, max(_next_scripted(failures), now))
    for pair in range(len(failures.cut_rates)):
        if is_cut(failures, pair, now):
            soonest = min(soonest, max(failures.random_until[pair], failures.scripted_until[pair]))
    failures.next_change = soonest


@kernel
def change_fibres(failures: Failures, now: float) -> None:
    """Make every cut and repair that is due. `is_cut` then says which pairs are down."""
    if failures.next_cut <= now:
        chosen, left = -1, uniform(failures.streams, 0) * _cut_rate(failures, now)
        for pair in range(len(failures.cut_rates)):
            if failures.cut_rates[pair] > 0 and left >= 0 and not is_cut(failures, pair, now):
                chosen, left = pair, left - failures.cut_rates[pair]
        repair = waiting_time(failures.streams, 0, failures.repair_rate)
        failures.random_until[chosen] = now + repair
    while _next_scripted(failures) <= now:
        pair = failures.scripted_pair[failures.played]
        until = _next_scripted(failures) + failures.scripted_duration[failures.played]
        failures.scripted_until[pair] = max(failures.scripted_until[pair], until)
        failures.played += 1
    _schedule(failures, now)


@kernel
def redraw_failures(failures: Failures, now: float) -> None:
    """Draw all that is random about the future anew: the repairs under way, and the next cut."""
    for pair in range(len(failures.cut_rates)):
        if failures.random_until[pair] > now:
            repair = waiting_time(failures.streams, 0, failures.repair_rate)
            failures.random_until[pair] = now + repair
    _schedule(failures, now)
