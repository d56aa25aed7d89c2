"""What every builder works from: a network, its spectrum and the current request."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Flags, Ints, Struct, Words, entry, inline, ints, words
from eon_gym.optics.availability import AvailabilityCache
from eon_gym.optics.channels import NO_LINK, ActiveChannels, add_channel, row_of
from eon_gym.optics.crosstalk import Crosstalk
from eon_gym.optics.network import Network
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.spectrum import Spectrum, is_free
from eon_gym.traffic.current import CurrentRequest


class State(Struct):
    """The changing state of one network, with the current request and builders' scratch space."""

    network: Network
    spectrum: Spectrum
    channels: ActiveChannels
    crosstalk: Crosstalk
    transmitters_in_use: Ints  # [node]
    adapts_formats: bool  # whether a tree takes the best format that the actual load allows
    margin_limited_share: float  # of the usual NSR limit, for a tree above its full-load format
    request: CurrentRequest
    refusal: int  # the latest reason why one of its trees had free slots but was not admitted
    is_served: bool  # whether the current request has been served
    availability: AvailabilityCache
    # Scratch, which holds nothing from one builder to the next:
    row: Words  # [word] slots that are free on several links
    open: Words  # [word] where formats vary, that row as it was before any format was tried
    tried_km: float  # the depth of the tree whose formats are being tried
    highest_tried: int  # the first of those formats
    needed: Flags  # [node] all false between uses
    pool: Ints  # links from which a tree is to be made
    pooled: int  # the number of those links

    def __init__(self, network: Network, max_destinations: int, widths: tuple[int, ...]) -> None:
        nodes, links = network.graph.nodes, len(network.graph.km)
        self.network, self.spectrum = network, Spectrum(network.shared_with, network.segments)
        self.request = CurrentRequest(max_destinations, network.modulations)
        self.availability = AvailabilityCache(network.reference_paths, self.spectrum, widths)
        self.row, self.open = (words(self.spectrum.free.shape[1]) for _ in range(2))
        self.needed = np.zeros(nodes, bool)
        self.pool, self.adapts_formats = ints(links), network.noise.is_actual
        self.channels, self.transmitters_in_use = ActiveChannels(network), ints(nodes)
        self.margin_limited_share, self.crosstalk = 1.0, Crosstalk(network)
        self._load_kernels()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._load_kernels()

    def _load_kernels(self) -> None:
        """Load the optional kernels, unless the network is so plain that it never calls one."""
        network = self.network
        if network.segments.count > 1 or network.has_admission_checks or not network.by_km_alone:
            OPTIONAL.load()

    def load(self, occupancy: NDArray[np.bool_]) -> None:
        """Reset the state to a grid [link, slot] of used slots, which count as active channels."""
        self.spectrum.load(occupancy)
        self.transmitters_in_use[:] = 0
        if self.network.noise.is_actual:
            self.channels = ActiveChannels(self.network)
            _activate_used_slots(self)
        if self.network.has_actual_crosstalk:
            self.crosstalk = Crosstalk(self.network, self.spectrum.occupancy())


@entry
def _activate_used_slots(state: State) -> None:
    """Record each run of used slots on each link as one active channel."""
    for link in range(len(state.spectrum.used)):
        first, stop_at = 0, state.network.segments.stop_at
        for slot in range(state.network.slots if row_of(state.network, link) == link else 0):
            if is_free(state.spectrum, link, slot):
                first = slot + 1
            elif slot + 1 == stop_at[slot] or is_free(state.spectrum, link, slot + 1):
                add_channel(state.network, state.channels, link, (first, slot + 1), NO_LINK)
                first = slot + 1


def link_sets(state: State, *shape: int) -> NDArray[np.uint64]:
    """Return an array of this shape of empty link sets, each a row of words with a bit per link."""
    return words(*shape, -(-len(state.spectrum.used) // 64))


@inline
def most_trees(state: State) -> int:
    """Return the most trees that the current request may have: its source's free transmitters."""
    return state.network.transmitters - state.transmitters_in_use[state.request.source]
