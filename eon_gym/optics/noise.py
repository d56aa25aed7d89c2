"""The fixed parts of the GN model: the NSR (1 / SNR) of each link, node and path at full load."""

import math

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints2, Shorts, inline
from eon_gym.network.graph import Graph
from eon_gym.network.paths import PATHS_PER_PAIR, PathTable
from eon_gym.optics.fibre import asinh_scale, link_noise, node_noise
from eon_gym.optics.settings import Optics

#: Interference is counted in whole multiples of this, so that a release undoes it exactly.
UNIT = 2.0**-50
#: Under actual load, a new tree's NSR is at most this share of its limit: 0.2 dB less.
HEADROOM = 10**-0.02

_SLACK_DB = 1e-9
_TABLE_ROWS, _TABLE_SIZE = 64, 2**20


class Noise(Fixed):
    """A network's NSR tables, and the NSR limit of each modulation format."""

    is_on: bool  # if not, trees are judged by km, and the other fields are empty
    is_actual: bool  # whether interference comes from the active channels, not a full band
    is_full_the_worst: bool  # false only in a plan that uses more slots than the band has
    of_node: float  # the NSR that a node adds for each output
    of_link: Floats  # [link] its NSR at full load
    of_amplifiers: Floats  # [link] the NSR of its amplifiers alone
    per_interference: Floats  # [link] the NSR for each UNIT of interference
    of_path: Floats  # [path] in the network's table: its links, and one output of each node entered
    quietest: Floats  # [pair] the least NSR among its paths
    limits: Floats  # [modulation] the highest NSR that it tolerates
    reach_km: float  # the approximate reach of the lowest modulation format
    spread: float  # see `asinh_scale`
    table: Ints2  # [width, half slots + 2 × slots] `interference_up_to`, for narrow channels
    core_of: Shorts  # [slot] its core; empty if there is only one

    def __init__(self, optics: Optics, graph: Graph, paths: PathTable) -> None:
        """Compute the tables, taking full load to mean a signal in each slot of a core."""
        if (fibre := optics.fibre) is None:
            return
        slots, band = optics.slots, optics.band_slots or optics.slots
        if (cores := optics.core_layout.count) > 1:
            self.core_of = np.arange(cores, dtype=np.int16).repeat(slots)
        self.is_on, self.is_actual = True, fibre.loading == "actual"
        self.is_full_the_worst, self.spread = slots <= band, asinh_scale(fibre, optics.slot_ghz)
        amplifiers, nonlinear = link_noise(fibre, np.append(graph.km, fibre.span_km))
        full = amplifiers + nonlinear * math.asinh(self.spread * band**2 / 2)
        self.of_node, self.of_link = node_noise(fibre), full[:-1]
        self.of_amplifiers, self.per_interference = amplifiers[:-1], nonlinear[:-1] * UNIT
        thresholds = np.array([one.snr_db for one in optics.formats]) + fibre.margin_db - _SLACK_DB
        self.limits = np.append(0, 10 ** (-thresholds / 10))
        self.reach_km = fibre.span_km * self.limits[1] / full[-1]
        by_pair = _sum_along_paths(paths, self.of_link + self.of_node)
        self.of_path, self.quietest = by_pair.ravel(), by_pair.min(axis=1)
        if self.is_actual:
            lit = np.arange(min(_TABLE_ROWS, _TABLE_SIZE // (4 * slots)))
            products = np.outer(lit, np.arange(-2 * slots, 2 * slots + 1))
            self.table = (np.arcsinh(self.spread / 2 * products) / UNIT).astype(np.int64)


def _sum_along_paths(paths: PathTable, of_hop: Floats) -> Floats:
    """Sum a value per link along each path, as [pair, rank]; infinite where there is no path."""
    pairs, hops = len(paths.count), np.append(of_hop, 0)[paths.links].reshape(-1, PATHS_PER_PAIR)
    pair = np.arange(pairs).repeat(np.diff(paths.start) // PATHS_PER_PAIR)
    sums = np.column_stack([np.bincount(pair, column, pairs) for column in hops.T])
    return np.where(np.isinf(paths.km).reshape(-1, PATHS_PER_PAIR), np.inf, sums)


@inline
def interference_up_to(noise: Noise, lit: int, half_slots: int) -> int:
    """Return the interference on a channel of `lit` slots from one side of its centre.

    The interfering signal fills the spectrum from that centre to `half_slots` half slots above it.
    The result is in UNITs, and is negative if `half_slots` is.
    """
    if lit < len(noise.table):
        return noise.table[lit, half_slots + (noise.table.shape[1] >> 1)]
    return int(math.asinh(noise.spread / 2 * (lit * half_slots)) / UNIT)


@inline
def interference(noise: Noise, first: int, stop: int, other_first: int, other_stop: int) -> int:
    """Return the interference on the channel in slots `first` to `stop` - 1 from another one."""
    if len(noise.core_of) and noise.core_of[first] != noise.core_of[other_first]:
        return 0
    lit, centre = stop - first, first + stop
    far = interference_up_to(noise, lit, 2 * other_stop - centre)
    return far - interference_up_to(noise, lit, 2 * other_first - centre)


@inline
def actual_link_noise(noise: Noise, link: int, suffered: int) -> float:
    """Return the NSR that a link adds to a channel that receives `suffered` interference."""
    return noise.of_amplifiers[link] + noise.per_interference[link] * suffered
