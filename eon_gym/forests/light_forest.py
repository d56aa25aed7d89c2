"""Light-trees and light-forests, as users see them."""

from dataclasses import dataclass

from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.network.topology import Node, Topology


@dataclass(frozen=True)
class LightTree:
    links: tuple[tuple[Node, Node], ...]  # each after the link that leads to it
    destinations: tuple[Node, ...]
    modulation: int  # the level m: 1 is BPSK
    width: int  # slots on each link, guard included
    first_slot: int  # counted from 0

    @property
    def cost(self) -> int:
        """Slots taken, over all links."""
        return self.width * len(self.links)


@dataclass(frozen=True)
class LightForest:
    trees: tuple[LightTree, ...]

    @property
    def cost(self) -> int:
        """Slots taken, over all links."""
        return sum(tree.cost for tree in self.trees)


def light_forest(topology: Topology, state: State, forest: Forest) -> LightForest:
    """A kernel's forest for the waiting request, in the user's labels."""
    destinations = state.demand.destinations[: state.demand.size].tolist()
    trees = (
        LightTree(
            tuple(topology.links[link] for link in forest.links[tree, : forest.hops[tree]]),
            tuple(topology.nodes[node] for node in destinations if forest.tree_of[node] == tree),
            int(forest.modulation[tree]),
            int(forest.width[tree]),
            int(forest.first_slot[tree]),
        )
        for tree in range(forest.size)
    )
    return LightForest(tuple(trees))
