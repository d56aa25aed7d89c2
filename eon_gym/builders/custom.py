"""Builders that users write in Python. What one returns is checked before it touches the engine."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from types import GeneratorType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from eon_gym.builders.assignment import BY_USER, RULES, Assigner, assign_tree
from eon_gym.builders.builder import PythonBuilder, SharedCaches
from eon_gym.builders.proposals import TreeReader, link_numbers
from eon_gym.compiled import Fixed, entry
from eon_gym.compiled.kernels import direct
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import whole
from eon_gym.forests.admission import ADMITTED
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, UNROUTED, Forest
from eon_gym.forests.light_forest import LightForest, LightTree, light_forest
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.bands import Band, NamedBands, named_bands
from eon_gym.optics.cores import Cores
from eon_gym.optics.fibre import Fibre
from eon_gym.optics.modulation import SLOT_GHZ, Modulation
from eon_gym.optics.segments import Segment, segments_in_a_row
from eon_gym.traffic.request import Request


@dataclass(frozen=True, eq=False)
class NetworkState:
    """The view of the network that a user's builder gets with each request.

    `build_forest` takes each field as a keyword, so `build_forest(request=request, **vars(state))`
    runs a built-in builder on the same network.

    Attributes:
        topology: The nodes and links.
        occupancy: A grid [link, slot] that is True where a slot is in use, with links in the order
            of `topology.links`. It is the builder's own copy.
        slots: The number of slots on each link, in each core.
        alpha: The share of reach that splitting costs, or None with the GN model.
        guard_slots: The number of guard slots in each tree's block.
        reach_km: The reach of each modulation format from BPSK up, or None with the GN model,
            `modulations` or `bands`.
        shared_spectrum: Whether both directions of a fibre pair share one spectrum.
        impairments: "reach" if trees are judged by length, or the GN model's `Fibre`.
        splitters: The nodes that can split light, or None if all can.
        transmitters: The number of transmitters at each node, or None for no limit.
        free_transmitters: Each node's unused transmitters, or None if there is no limit.
        max_rate_gbps: The highest bit rate in the traffic.
        fragmentation_weight: Whether the fragmentation-aware heuristics weight each link's "hop" or
            its "km".
        modulations: The user's modulation formats by rising capacity, or None for the default ones.
        slot_ghz: The width of a slot.
        bands: The setting `bands`, or None if there is one band.
        cores: The fibre's cores.
        min_rate_gbps: The lowest bit rate in the traffic.
        failed_links: The directed links that are down. `occupancy` shows all their slots as in use.
    """

    topology: Topology
    occupancy: NDArray[np.bool_]
    slots: int
    alpha: float
    guard_slots: int
    reach_km: tuple[float, ...]
    shared_spectrum: bool = False
    impairments: str | Fibre = "reach"
    splitters: tuple[Node, ...] | None = None
    transmitters: int | None = None
    free_transmitters: Mapping[Node, int] | None = None
    max_rate_gbps: float = 125.0
    fragmentation_weight: str = "hop"
    modulations: tuple[Modulation, ...] | None = None
    slot_ghz: float = SLOT_GHZ
    bands: str | Mapping[str, Band] | None = None
    cores: int | Cores = 1
    min_rate_gbps: float = 12.5
    failed_links: tuple[tuple[Node, Node], ...] = ()

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Each band of each core, in the order of a link's slots."""
        bands = tuple(self.bands.items()) if isinstance(self.bands, Mapping) else self.bands
        return _segments_of(self.slots, bands, getattr(self.cores, "count", self.cores))

    def free_blocks(self, links: Iterable[tuple[Node, Node]]) -> list[tuple[int, int]]:
        """Find the runs of adjacent slots that `occupancy` shows free on all of some links.

        Args:
            links: The links as (from, to), each in the direction in which the light travels.

        Returns:
            The first slot and the length of each run, from the lowest slot up. No run leaves its
            band or its core.

        Raises:
            InputError: If a pair is not a link of the network.
        """
        used = np.ones(self.occupancy.shape[1] + 2, bool)
        self.occupancy[link_numbers(self.topology, links)].any(axis=0, out=used[1:-1])
        edges = (used[1:] != used[:-1]).nonzero()[0].tolist()
        for segment in self.segments[1:]:
            if not used[segment.start] and not used[segment.start + 1]:
                edges = sorted([*edges, segment.start, segment.start])
        return [(first, stop - first) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


@functools.lru_cache(maxsize=16)
def _segments_of(slots: int, bands: str | NamedBands | None, cores: int) -> tuple[Segment, ...]:
    """Return the segments of a link with these settings."""
    return segments_in_a_row(cores, named_bands(bands), slots)


@dataclass(frozen=True)
class TreeProposal:
    """One light-tree that a user's builder proposes.

    eon-gym checks the tree, and works out its modulation format and width.

    Attributes:
        links: The tree's links as pairs of nodes, in any order and each in either direction. They
            must form a tree from the source in which every leaf is one of `destinations`.
        destinations: The request's destinations that this tree serves.
        first_slot: The lowest slot of the tree's block, counted from 0, or None for the builder's
            placement, by default first-fit. A block that is not free raises an InputError.
        modulation: A modulation level from 1 (BPSK), for a sturdier format than the tree needs, or
            None for the highest that it allows. A level above that raises an InputError.
    """

    links: Sequence[tuple[Node, Node]]
    destinations: Sequence[Node]
    first_slot: int | None = None
    modulation: int | None = None


_TREES = (TreeProposal, LightTree)
#: A user's builder. It gets the request without its holding time, and returns None to block it.
ForestBuilder = Callable[
    [Request, NetworkState],
    Iterable[TreeProposal | LightTree] | TreeProposal | LightTree | LightForest | None,
]
#: A user's spectrum assignment rule. It returns one of the feasible first slots that it is given.
PlacementFunction = Callable[[NetworkState, LightTree, NDArray[np.int64]], int | np.integer[Any]]


def function_name(function: object) -> str:
    """Return the name of a function, or of the class of a callable object."""
    return str(getattr(function, "__name__", type(function).__name__))


def call_user(title: str, function: Callable[..., Any], *arguments: object) -> Any:
    """Call a user's function, and turn what it raises into an InputError that has this title."""
    try:
        result = function(*arguments)
        return list(result) if type(result) is GeneratorType else result
    except Exception as error:
        raise InputError(f"{title} raised {type(error).__name__}: {error}") from error


class UserBuilder(PythonBuilder):
    """A builder that calls a user's functions, and names itself in their errors."""

    def __init__(self, caches: SharedCaches, name: str, placement: str | PlacementFunction) -> None:
        self.name, self.placement = name, placement
        self.topology, self.optics = caches.topology, caches.optics
        rule = RULES.index(placement) if isinstance(placement, str) else BY_USER
        self.assigner = caches.get(Assigner, rule)
        settings: dict[str, Any] = caches.optics.keywords() | {
            "min_rate_gbps": caches.rates_gbps[0],
            "max_rate_gbps": caches.rates_gbps[1],
            "fragmentation_weight": "km" if caches.fragmentation_by_km else "hop",
        }
        self.settings = vars(NetworkState(self.topology, np.zeros(0, bool), **settings))

    def build(self, state: State, forest: Forest) -> None:
        """Fill `forest` for the current request, or raise an InputError."""
        raise NotImplementedError

    def fill(self, state: State, forest: Forest) -> None:
        """Fill `forest` for the current request. After an error it is left without trees."""
        forest.status = UNROUTED
        try:
            self.build(state, forest)
        except BaseException as error:
            forest.status = UNROUTED
            if type(error) is not InputError:
                raise
            place = f"Builder {quote(self.name)}, for {state.request.as_request(self.topology)}"
            raise InputError(f"{place}: {error}") from error.__cause__ or error

    def shown(self, state: State) -> NetworkState:
        """Return a new view of the network for a user's function."""
        shown = object.__new__(NetworkState)  # a frozen dataclass's own constructor is slow
        vars(shown).update(self.settings, occupancy=state.spectrum.occupancy())
        if limit := self.optics.transmitters:
            free = (limit - state.transmitters_in_use).tolist()
            vars(shown)["free_transmitters"] = dict(zip(self.topology.nodes, free, strict=True))
        if not isinstance(state.network, Fixed):  # only a network that changes has cuts
            down = np.flatnonzero(state.network.by_km.length == FAR).tolist()
            vars(shown)["failed_links"] = tuple(self.topology.links[link] for link in down)
        return shown

    def place(
        self, state: State, forest: Forest, tree: int, slot: int = NOWHERE, modulation: int = 0
    ) -> bool:
        """Assign a tree's slots, at `slot` or by the builder's rule; return whether it got any."""
        assign = direct(_assign_tree)
        found = assign(state, self.assigner, forest, tree, slot, modulation, 0)
        while found < 0:
            chosen = self._chosen_slot(state, forest, tree)
            found = assign(state, self.assigner, forest, tree, chosen, modulation, -found)
        if found and slot != NOWHERE:
            raise InputError(f"slots {slot} to {slot + found - 1} are not free for a tree.")
        return forest.first_slot.item(tree) != NOWHERE

    def _chosen_slot(self, state: State, forest: Forest, tree: int) -> int:
        """Ask the user's placement function for a tree's first slot, and check the answer."""
        shown, trees = self.shown(state), light_forest(self.topology, state, forest).trees
        for earlier in trees[:tree]:
            links = earlier.links
            links += tuple(link[::-1] for link in links if shown.shared_spectrum)
            slots = slice(earlier.first_slot, earlier.first_slot + earlier.width)
            shown.occupancy[link_numbers(self.topology, links), slots] = True
        starts = self.assigner.starts[: self.assigner.listed]
        title, function = f"placement ({function_name(self.placement)})", cast(Any, self.placement)
        chosen = call_user(title, function, shown, trees[tree], starts.copy())
        if isinstance(chosen, bool) or not isinstance(chosen, Real) or chosen not in starts:
            raise InputError(f"{title} must return one of starts, not {quote(chosen)}.")
        return int(float(chosen))


class CustomBuilder(UserBuilder):
    """A builder that calls a user's routing function and checks the trees that it returns.

    Without a `placement` the function is the whole builder: its exceptions pass through, and a
    LightTree keeps its slots. With one, a LightTree gives only its links and destinations.
    """

    def __init__(
        self,
        caches: SharedCaches,
        name: str,
        function: ForestBuilder,
        placement: str | PlacementFunction | None = None,
    ) -> None:
        super().__init__(caches, name, "first-fit" if placement is None else placement)
        self.function, self.only_routes = function, placement is not None
        self.reader = TreeReader(self.topology)

    def build(self, state: State, forest: Forest) -> None:
        """Call the user's function on the current request, and put its trees in `forest`."""
        request, shown = state.request.as_request(self.topology), self.shown(state)
        vars(request)["holding"] = math.inf
        if self.only_routes:
            title = f"routing ({function_name(self.function)})"
            proposed = call_user(title, self.function, request, shown)
        else:
            proposed = self.function(request, shown)
        if proposed is None:
            return
        trees = _trees_of(proposed)
        if self.only_routes:
            trees = [
                TreeProposal(one.links, one.destinations) if isinstance(one, LightTree) else one
                for one in trees
            ]
        self._check_and_place(state, forest, trees)

    def _check_and_place(
        self, state: State, forest: Forest, trees: Sequence[TreeProposal | LightTree]
    ) -> None:
        """Check the proposed trees and add them to `forest`, those with given slots first."""
        if len(trees) > 1:
            trees = sorted(trees, key=lambda tree: tree.first_slot is None)
        request, tree_of, fits = state.request, forest.tree_of, True
        groups = [[*map(self.topology.index, tree.destinations)] for tree in trees]
        wanted = request.destinations[: request.size].tolist()
        if not all(groups) or sorted(itertools.chain(*groups)) != wanted:
            raise InputError("each tree must serve someone, and each destination be served once.")
        for at, group in enumerate(groups):
            for node in group:
                tree_of[node] = at
        for at, tree in enumerate(trees):
            self.reader.read(state, forest, at, tree.links)
            slot = NOWHERE
            if fits and tree.first_slot is not None:
                slot = whole("first_slot", tree.first_slot, 0, self.optics.link_slots - 1)
            modulation = self._format_of(state, forest, tree, slot) if fits else 0
            fits = fits and self.place(state, forest, at, slot, modulation)  # the rest are checked
        forest.status = PLACED if fits else ROUTED
        if fits:
            forest.refusal = ADMITTED

    def _format_of(
        self, state: State, forest: Forest, tree: TreeProposal | LightTree, slot: int
    ) -> int:
        """Check the format that the forest's last tree asks for, and return it, or 0 for any.

        A LightTree must state the format and width that it needs, and a TreeProposal may ask for a
        sturdier one, as may a LightTree under actual crosstalk. Under actual load, the admission
        check alone judges either.
        """
        is_proposal = isinstance(tree, TreeProposal)
        if is_proposal and tree.modulation is None:
            return 0
        last, may_be_sturdier = forest.size - 1, is_proposal or state.crosstalk.is_actual
        best = forest.best_format.item(last)
        if slot != NOWHERE and state.network.formats_vary:
            best = min(best, state.network.segments.best_format(slot, forest.depth.item(last)))
        wanted = best
        if may_be_sturdier or state.adapts_formats:
            wanted = whole("modulation", tree.modulation, 1, len(self.optics.formats))
        width = state.request.width.item(wanted)
        if (
            isinstance(tree, LightTree)
            and wanted
            and (tree.modulation, tree.width) != (wanted, width)
        ):
            raise InputError(f"a tree needs modulation {wanted} and width {width}.")
        if best and not state.adapts_formats:
            if wanted > best:
                raise InputError(f"a tree needs modulation {best} or lower, not {wanted}.")
            forest.best_format[last] = forest.modulation[last] = wanted
            forest.width[last] = width
        return wanted


def _trees_of(proposed: object) -> list[TreeProposal | LightTree]:
    """Return a user's builder's result as a list of trees, or raise if it has another type."""
    trees = proposed.trees if isinstance(proposed, LightForest) else proposed
    trees = [trees] if isinstance(trees, _TREES) else trees
    if isinstance(trees, Iterable):
        trees = list(trees)
        for tree in trees:
            is_tree = isinstance(tree, _TREES) and hasattr(tree.links, "__iter__")
            if not is_tree or not hasattr(tree.destinations, "__iter__"):
                break
        else:
            return trees
    raise InputError(
        f"it must return TreeProposals, a LightForest or None, not {quote(proposed)}. A policy is "
        "a function of the observation, or an object with predict()."
    )


@entry
def _assign_tree(
    state: State, assigner: Assigner, forest: Forest, tree: int, slot: int, wanted: int, at: int
) -> int:
    """Call `assign_tree` from Python."""
    return assign_tree(state, assigner, forest, tree, (slot, wanted, at))
