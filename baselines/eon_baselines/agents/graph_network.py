"""A graph network for the dict observation of EONRouteSlot-v0.

It sees the raw state, with no capacity loss or link cost worked out for it. Every slot of every
link has a vector, which is convolved along the slots and passed between links that meet. A slot
block's score comes from the vectors that it would cover, and from those beside it. No weight
depends on the size of the topology.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eon_baselines.agents.randomness import one_thread, random_state_kept
from eon_baselines.agents.scorer import Weights
from eon_gym import InputError

CHANNELS, HIDDEN, ROUNDS = 12, 48, 2


def _along_slots(inputs: int, size: int) -> nn.Conv2d:
    """Make a convolution over `size` adjacent slots, which treats each link separately."""
    return nn.Conv2d(inputs, CHANNELS, (1, size), padding=(0, size // 2))


def _convolve(layer: nn.Conv2d, cells: Tensor) -> Tensor:
    """Apply a convolution along the slots of `cells`, which is [batch, link, slot, channel]."""
    return layer(cells.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


def _mix(weights: Tensor, cells: Tensor) -> Tensor:
    """Return weighted sums of `cells` over its second axis, slot by slot."""
    return (weights @ cells.flatten(2)).unflatten(2, cells.shape[2:])


class GraphNetwork(nn.Module):
    """A network that scores every route and first slot from the occupancy of the links."""

    def __init__(self) -> None:
        super().__init__()
        self.of_slots, self.of_link = _along_slots(1, 9), nn.Linear(3, CHANNELS)
        self.messages = nn.ModuleList(nn.Linear(3 * CHANNELS, CHANNELS) for _ in range(ROUNDS))
        self.updates = nn.ModuleList(_along_slots(CHANNELS, 5) for _ in range(ROUNDS))
        self.of_block = nn.Linear(3 * (CHANNELS + 1) + 1, HIDDEN)
        self.of_route = nn.Linear(CHANNELS + 5, HIDDEN)
        self.score = nn.Sequential(nn.ReLU(), nn.Linear(HIDDEN, 16), nn.ReLU(), nn.Linear(16, 1))
        self.value = nn.Sequential(nn.Linear(CHANNELS, HIDDEN), nn.Tanh(), nn.Linear(HIDDEN, 1))
        self.reject = nn.Parameter(torch.tensor(-10.0))

    def forward(self, seen: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Return each action's score [batch, action], and the state's value [batch, 1]."""
        cells = self._cells(seen)
        scores = self._scores(seen, cells).flatten(1)
        scores = torch.cat([scores, self.reject.expand(len(scores), 1)], dim=1)
        return scores, self.value(cells.detach().mean(dim=(1, 2)))

    def _cells(self, seen: Mapping[str, Tensor]) -> Tensor:
        """Return a vector for each slot of each link, as [batch, link, slot, channel]."""
        tail, head = seen["link_source"][0].long(), seen["link_target"][0].long()
        links, nodes = len(tail), int(tail.max()) + 1
        free = 1 - seen["occupancy"].unflatten(1, (links, -1))
        busy = 1 - free.mean(dim=2)
        long_run = seen["features"][:, 2 * nodes + 2 + 3 * links :][:, :links]
        of_link = torch.stack([4 * busy - 2, 4 * long_run - 2, 2 * seen["link_length"] - 1], dim=2)
        cells = _convolve(self.of_slots, free[..., None]) + self.of_link(of_link)[:, :, None]
        cells = cells.relu()
        leaving, entering = (functional.one_hot(end, nodes).T.to(cells) for end in (tail, head))
        degree = leaving.sum(dim=1, keepdim=True).clamp(min=1)
        for message, update in zip(self.messages, self.updates, strict=True):
            before = _mix(entering / degree, cells).index_select(1, tail)
            after = _mix(leaving / degree, cells).index_select(1, head)
            heard = message(torch.cat([cells, before, after], dim=3)).relu()
            cells = cells + _convolve(update, heard)  # type: ignore[arg-type]
        return cells

    def _scores(self, seen: Mapping[str, Tensor], cells: Tensor) -> Tensor:
        """Return the score of each route and first slot, as [batch, route, slot]."""
        routes, slots = seen["route_width"].shape[1], cells.shape[2]
        uses = seen["route_links"].unflatten(1, (routes, -1))
        free = seen["route_free"].unflatten(1, (routes, slots))
        along = torch.cat([_mix(uses, cells) / 2, free[..., None]], dim=3)
        width = (seen["route_width"] * slots).round()[..., None]
        first = torch.arange(slots, device=cells.device)
        stop = (first + width.long()).clamp(max=slots)[..., None].expand_as(along)
        padded = functional.pad(along, (0, 0, 1, 1))  # the slot below 0, and that above the last
        total = padded.cumsum(dim=2)
        covered = (total.gather(2, stop) - total[:, :, :slots]) / 4
        height = (first / slots - 0.5).expand_as(free)[..., None]
        block = torch.cat(
            [covered, padded[:, :, :slots], padded.gather(2, stop + 1), height], dim=3
        )
        hops = uses.sum(dim=2, keepdim=True)
        forest = seen["route_forest_links"].unflatten(1, (routes, -1)).sum(dim=2, keepdim=True)
        sizes = [hops / 3, forest / 3, width / 4, (hops * width).clamp(min=1).log() - 2]
        route = torch.cat([along.mean(dim=2), *sizes], dim=2)
        return 4 * self.score(self.of_block(block) + self.of_route(route)[:, :, None])[..., 0]


class GraphAgent:
    """An agent that acts by a graph network's stored weights, on any topology."""

    def __init__(self, name: str, weights: Weights) -> None:
        with random_state_kept():
            self.network = GraphNetwork()
        try:
            self.network.load_state_dict({key: torch.tensor(one) for key, one in weights.items()})
        except RuntimeError:
            raise InputError(f"{name}: the weights are not those of the graph network.") from None

    def predict(self, observation: Any, action_masks: Any) -> Any:
        """Return the allowed action of highest score, for one dict observation or a batch."""
        if not isinstance(observation, dict):
            raise InputError('The graph network needs an environment with observation="dict".')
        seen = {key: torch.tensor(np.atleast_2d(part)).float() for key, part in observation.items()}
        with torch.no_grad(), one_thread():  # more are far slower on a busy machine
            scores = self.network(seen)[0].numpy()
        if scores.size != np.size(action_masks):
            raise InputError("The graph network scores every block, so it takes no shortlist.")
        allowed = np.where(action_masks, scores.reshape(np.shape(action_masks)), -np.inf)
        return allowed.argmax(axis=-1)
