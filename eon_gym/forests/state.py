"""What every builder works from: a network, its spectrum and the waiting request."""

import numpy as np

from eon_gym.compiled import Flags, Ints, Struct, Words, ints, words
from eon_gym.optics.network import Network
from eon_gym.optics.spectrum import Spectrum
from eon_gym.optics.survey import Survey
from eon_gym.traffic.demand import Demand


class State(Struct):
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
        self.network, self.spectrum = network, Spectrum(network.twin, network.slots)
        self.demand = Demand(max_destinations, network.modulations)
        self.survey = Survey(network.sample, self.spectrum)
        self.row = words(self.spectrum.free.shape[1])
        self.needed = np.zeros(nodes, bool)
        self.pool = ints(links)
