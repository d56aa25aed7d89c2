"""Renders an environment as a picture or as text."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray

from eon_gym.drawing.network import NetworkPicture, tree_caption, tree_colour
from eon_gym.drawing.style import COLOURS, label
from eon_gym.errors import printable
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.loading import network_title
from eon_gym.network.topology import Topology
from eon_gym.terminal import for_stdout
from eon_gym.traffic.request import Request

_INCHES, _DPI = (10.0, 4.0), 96
_TEXT_COLUMNS = 60
_SHADES = " ░▒▓█"


@dataclass(frozen=True)
class Scene:
    occupancy: NDArray[np.bool_]
    request: Request | None
    forest: LightForest | None = None
    move: tuple[LightTree, LightTree] | None = None  # a standing tree, before and after
    cause: str | None = None

    @property
    def trees(self) -> tuple[LightTree, ...]:
        return self.forest.trees if self.forest else self.move[1:] if self.move else ()

    def caption(self) -> str:
        if self.request is None:
            return "no request"
        if self.move:
            old, new = (f"{one.first_slot}–{one.first_slot + one.width - 1}" for one in self.move)
            return f"{self.request}: waits while a tree moves from slots {old} to {new}"
        if self.cause:
            return f"{self.request}: blocked, {self.cause.replace('_', ' ')}"
        return f"{self.request}: {f'{self.forest.cost} FS' if self.forest else 'waiting'}"


class Renderer:
    def __init__(self, topology: Topology, frames_per_second: float) -> None:
        self._topology, self._pause = topology, 1 / frames_per_second
        self._figure: Figure | None = None
        self._in_window = False

    def render(self, scene: Scene, mode: str) -> Any:
        if mode == "ansi":
            return self._text(scene)
        figure = self._figure = self._figure or self._make_figure(scene, mode == "human")
        self._network.show(scene.request, LightForest(scene.trees))
        self._grid.set_data(self._colours(scene))
        figure.suptitle(label(scene.caption())[:110], fontsize=11)
        if mode == "human":
            figure.canvas.draw_idle()
            figure.canvas.start_event_loop(self._pause)
            return None
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _make_figure(self, scene: Scene, in_window: bool) -> Figure:
        figure, self._in_window = Figure(_INCHES, _DPI), in_window
        if in_window:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=_INCHES, dpi=_DPI)
            pyplot.show(block=False)
        self._network = NetworkPicture(figure.add_axes((0.01, 0.17, 0.45, 0.73)), self._topology)
        axes = figure.add_axes((0.52, 0.13, 0.46, 0.76))
        self._grid = axes.imshow(self._colours(scene), aspect="auto", interpolation="nearest")
        axes.set(xlabel="slot", ylabel=label(f"link of {network_title(self._topology.name)}"))
        return figure

    def _rows(self, tree: LightTree) -> list[int]:
        """Those of the grid in which it has slots."""
        return [self._topology.link_indices[link] for link in tree.links if tree.first_slot >= 0]

    def _colours(self, scene: Scene) -> NDArray[np.float64]:
        grid = np.where(scene.occupancy[..., None], to_rgb("#B4B9C0"), 1.0)
        if scene.move:
            left = scene.move[0]
            grid[self._rows(left), left.first_slot : left.first_slot + left.width] = to_rgb(
                COLOURS[1]
            )
        for number, tree in enumerate(scene.trees):
            links = self._rows(tree)
            grid[links, tree.first_slot : tree.first_slot + tree.width] = to_rgb(
                tree_colour(number)
            )
        return grid

    def _text(self, scene: Scene) -> str:
        """Each link's spectrum, darker where it is fuller, with the forest's trees by number."""
        slots = scene.occupancy.shape[1]
        per_cell = -(-slots // _TEXT_COLUMNS)
        starts = np.arange(0, slots, per_cell)
        used = np.add.reduceat(scene.occupancy, starts, axis=1) / np.diff([*starts, slots])
        cells = np.array([*_SHADES])[np.ceil(used * (len(_SHADES) - 1)).astype(int)]
        lines = [scene.caption()]
        for number, tree in enumerate(scene.trees, 1):
            route = " ".join(f"{u}>{v}" for u, v in tree.links)
            lines.append(f"  tree {number}: {route} ({tree_caption(tree)})")
            links = self._rows(tree)
            first, last = tree.first_slot, tree.first_slot + tree.width - 1
            cells[links, first // per_cell : last // per_cell + 1] = str(number % 10)
        names = [f"{u}>{v}" for u, v in self._topology.links]
        width = max(map(len, names))
        lines += [
            f"{name:>{width}} |{''.join(row)}|" for name, row in zip(names, cells, strict=True)
        ]
        return for_stdout("\n".join(map(printable, lines)) + "\n")

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot

            pyplot.close(self._figure)
