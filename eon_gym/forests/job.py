"""What every builder works from: a network, its spectrum and the waiting request."""

import numpy as np

from eon_gym.compiled import Flags, Ints, Struct, Words, inline, ints, words
from eon_gym.network.modulation import modulation_level
from eon_gym.network.network import Network
from eon_gym.network.spectrum import Spectrum
from eon_gym.network.survey import Survey
from eon_gym.traffic.demand import Demand


class Job(Struct):
    network: Network
    spectrum: Spectrum
    demand: Demand
    survey: Survey
    surveyed: int  # the serial of the request for which that was last brought up to date
    # Scratch, which holds nothing from one builder to the next:
    row: Words  # [word] slots that are free on several links
    needed: Flags  # [node] all false between uses
    pool: Ints  # links from which a tree is to be made
    pooled: int

    def __init__(self, network: Network, max_destinations: int) -> None:
        nodes, links = network.graph.nodes, len(network.graph.km)
        self.network, self.spectrum = network, Spectrum(links, network.slots)
        self.demand = Demand(max_destinations, network.modulations)
        self.survey = Survey(network.sample, self.spectrum)
        self.row = words(self.spectrum.free.shape[1])
        self.needed = np.zeros(nodes, bool)
        self.pool = ints(links)


@inline
def modulation_at(job: Job, km: float) -> int:
    """The level of a tree whose longest branch is this long; 0 if that is out of reach."""
    return modulation_level(job.network.limits_km, km)
