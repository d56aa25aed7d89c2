"""Renders an environment as a picture or as text."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from eon_gym.drawing.network import NetworkPicture, tree_caption, tree_colour
from eon_gym.drawing.style import COLOURS, DARK, RED, label
from eon_gym.errors import printable
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.loading import network_title
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.segments import Segment
from eon_gym.system.terminal import for_stdout
from eon_gym.traffic.request import Request

_INCHES, _DPI = (10.0, 4.0), 96
_TEXT_COLUMNS = 60
_SHADES = " ░▒▓█"
_USED = "#C4C9CF"
_SEGMENT_NAMES = 14  # as many as fit below the grid
_LABELS_A_SIDE = 28  # as many names of links as fit beside the grid


@dataclass(frozen=True)
class Scene:
    occupancy: NDArray[np.bool_]
    agent: str | None
    concluded: int  # of the episode's requests
    blocked: int
    request: Request | None
    forest: LightForest | None = None
    move: tuple[LightTree, LightTree] | None = None  # a retuned tree, before and after
    cause: str | None = None
    action: str | None = None
    event: str = ""  # what happened to the request's session, unless it was its arrival
    failed: tuple[tuple[Node, Node], ...] = ()
    backups: tuple[LightTree, ...] = ()

    @property
    def trees(self) -> tuple[LightTree, ...]:
        return (
            self.forest.trees + self.backups if self.forest else self.move[1:] if self.move else ()
        )

    @property
    def marked(self) -> Request | None:
        """Return the request whose source and destinations are marked in the frame."""
        if self.move:
            return Request(self.move[0].links[0][0], self.move[0].destinations, 1)
        return self.request

    def caption(self) -> str:
        if self.request is None:
            return "no request"
        if self.move:
            old, new = (f"{one.first_slot}–{one.first_slot + one.width - 1}" for one in self.move)
            return f"{self.request}: waits while a tree moves from slots {old} to {new}"
        about = f"{self.request}: {self.event}" if self.event else self.request
        if self.cause:
            verb = "refused" if self.event else "blocked"
            return f"{about}: {verb}, {self.cause.replace('_', ' ')}"
        if not self.forest:
            return f"{about}: waiting"
        spare = sum(tree.cost for tree in self.backups)
        return f"{about}: {self.forest.cost + spare} FS" + f", {spare} of them backup" * (spare > 0)

    def status(self) -> str:
        choice = [f"{self.agent or 'The agent'} chose {self.action}"] if self.action else []
        share = f" ({self.blocked / self.concluded:.1%})" if self.concluded else ""
        return "; ".join([*choice, f"{self.blocked:,} of {self.concluded:,} blocked so far{share}"])


def _segment_kinds(segments: tuple[Segment, ...]) -> str:
    """Return what tells segments apart: "core", "band" or "core and band"."""
    kinds = ["core"] * bool(segments[-1].core) + ["band"] * bool(segments[-1].band)
    return " and ".join(kinds)


def _segment_name(segment: Segment, has_cores: bool) -> str:
    """Return a short name for a segment, such as "3", "L" or "3L"."""
    return f"{segment.core if has_cores else ''}{segment.band or ''}"


class Renderer:
    def __init__(
        self,
        topology: Topology,
        segments: tuple[Segment, ...],
        shared_spectrum: bool,
        frames_per_second: float,
    ) -> None:
        self._topology, self._pause = topology, 1 / frames_per_second
        self._segments, self._is_shared = segments, shared_spectrum
        self._has_cores = segments[-1].core > 0
        self._figure: Figure | None = None
        self._in_window = False

    def render(self, scene: Scene, mode: str) -> Any:
        if mode == "ansi":
            return self._text(scene)
        figure = self._figure = self._figure or self._make_figure(mode == "human")
        self._network.show(scene.marked, LightForest(scene.trees), len(scene.backups))
        self._network.show_failed(scene.failed)
        self._show_spectrum(scene)
        figure.suptitle(f"{label(scene.status()[-110:])}\n{label(scene.caption()[:110])}", size=10)
        if mode == "human":
            figure.canvas.draw_idle()
            figure.canvas.start_event_loop(self._pause)
            return None
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _make_figure(self, in_window: bool) -> Figure:
        figure, self._in_window = Figure(_INCHES, _DPI), in_window
        if in_window:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=_INCHES, dpi=_DPI)
            pyplot.show(block=False)
        axes, is_dense = figure.add_axes((0.005, 0.15, 0.43, 0.72)), len(self._topology.nodes) > 30
        self._network = NetworkPicture(
            axes, self._topology, node_scale=0.4 if is_dense else 1, has_cores=self._has_cores
        )
        self._grid = figure.add_axes((0.505, 0.11, 0.425, 0.76))
        self._sides = self._grid, self._grid.twinx()
        if len(self._segments) > 1:
            self._mark_segments()
        return figure

    def _mark_segments(self) -> None:
        """Draw a line between the segments, and name them below the grid."""
        segments, every = self._segments, -(-len(self._segments) // _SEGMENT_NAMES)
        for segment in segments[1:]:
            self._grid.axvline(segment.start - 0.5, color=DARK, linewidth=0.8)
        centres = [(one.start + one.stop - 1) / 2 for one in segments[::every]]
        names = [label(_segment_name(one, self._has_cores)[:8]) for one in segments[::every]]
        self._grid.set_xticks(centres, names, fontsize=8)

    def _rows(self, tree: LightTree) -> list[int]:
        """Return the rows of the spectrum grid in which a tree has slots."""
        links = [*tree.links, *(link[::-1] for link in tree.links if self._is_shared)]
        return [self._topology.link_indices[link] for link in links if tree.first_slot >= 0]

    def _show_spectrum(self, scene: Scene) -> None:
        axes, (links, slots) = self._grid, scene.occupancy.shape
        for artist in (*axes.images, *axes.patches):
            artist.remove()
        used = np.where(scene.occupancy[..., None], to_rgb(_USED), 1.0)
        axes.imshow(used, aspect="auto", interpolation="nearest")
        across = f"slots by {_segment_kinds(self._segments)}" if self._segments[1:] else "slot"
        axes.set_xlabel(label(f"{across}, on each link of {network_title(self._topology.name)}"))
        axes.xaxis.labelpad = 1
        blocks = [(scene.move[0], COLOURS[1])] if scene.move else []
        blocks += [(tree, tree_colour(number)) for number, tree in enumerate(scene.trees)]
        coloured, height = {}, max(1, links / 60)  # never too thin to see
        for row in map(self._topology.link_indices.__getitem__, scene.failed):
            coloured[row] = RED
            axes.add_patch(Rectangle((-0.5, row - height / 2), slots, height, fc=RED, alpha=0.6))
        for tree, colour in blocks:
            for row in self._rows(tree):
                coloured[row], top = colour, row - height / 2
                if tree in scene.trees:
                    axes.add_patch(Rectangle((-0.5, top), slots, height, fc=colour, alpha=0.13))
                block = Rectangle((tree.first_slot - 0.5, top), tree.width, height, zorder=3)
                axes.add_patch(block).set(fc=colour, ec=colour, linewidth=2, clip_on=False)
        self._name_links(coloured)

    def _name_links(self, coloured: dict[int, str]) -> None:
        """Label as many links as fit beside the grid, starting with those that gained a block."""
        links, room = self._topology.links, len(self._topology.links) / _LABELS_A_SIDE
        names: list[dict[int, str]] = [{}, {}]
        for row in dict.fromkeys([*coloured, *range(len(links))]):
            for side in (names[row % 2], names[1 - row % 2]):
                if all(abs(row - other) >= room for other in side):
                    side[row] = label("→".join(str(node)[:4] for node in links[row]))
                    break
        for axes, side in zip(self._sides, names, strict=True):
            axes.set_yticks([*side], side.values(), fontsize=7)
            axes.tick_params(axis="y", length=2, pad=1)
            axes.set_ylim(len(links) - 0.5, -0.5)
            for row, text in zip(side, axes.get_yticklabels(), strict=True):
                text.set(color=coloured.get(row, DARK), weight=700 if row in coloured else 400)

    def _text(self, scene: Scene) -> str:
        """Draw each link's spectrum as text, darker where fuller, and number the forest's trees."""
        slots = scene.occupancy.shape[1]
        per_cell = -(-slots // _TEXT_COLUMNS)
        columns = [range(one.start, one.stop, per_cell) for one in self._segments]
        starts = np.concatenate(columns)
        used = np.add.reduceat(scene.occupancy, starts, axis=1) / np.diff([*starts, slots])
        cells = np.array([*_SHADES])[np.ceil(used * (len(_SHADES) - 1)).astype(int)]
        lines = [scene.caption()]
        for number, tree in enumerate(scene.trees, 1):
            route = " ".join(f"{u}>{v}" for u, v in tree.links)
            role = "backup" if tree in scene.backups else "tree"
            lines.append(f"  {role} {number}: {route} ({tree_caption(tree, self._has_cores)})")
            links = self._rows(tree)
            first, last = tree.first_slot, tree.first_slot + tree.width - 1
            low, high = starts.searchsorted([first, last], "right") - 1
            cells[links, low : high + 1] = str(number % 10)
        cells[[self._topology.link_indices[link] for link in scene.failed]] = "x"
        names = [f"{u}>{v}" for u, v in self._topology.links]
        width = max(map(len, names))
        if self._segments[1:]:
            edges = np.cumsum([*map(len, columns)])[:-1]
            cells = np.insert(cells, edges, "|", axis=1)
            titles = (_segment_name(one, self._has_cores) for one in self._segments)
            heads = (
                f"{title:{len(one)}.{len(one)}}" for title, one in zip(titles, columns, strict=True)
            )
            lines.append(f"{'':{width}} |{'|'.join(heads)}| {_segment_kinds(self._segments)}")
        lines += [
            f"{name:>{width}} |{''.join(row)}|" for name, row in zip(names, cells, strict=True)
        ]
        return for_stdout("\n".join(map(printable, [*lines, scene.status()])) + "\n")

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot

            pyplot.close(self._figure)
