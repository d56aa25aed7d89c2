"""Draws a topology, and a forest on it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eon_gym.drawing.layout import away_from_links, node_positions
from eon_gym.drawing.style import COLOURS, DARK, GREY, RED, YELLOW, label
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.loading import network_title
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.modulation import format_name
from eon_gym.traffic.request import Request

#: Where along a link its label may go, from the middle outwards.
_ALONG = 0.5 + np.array(sorted(np.linspace(-0.34, 0.34, 35), key=abs))
_MOST_LENGTHS = 150  # more could not be read
_LEGEND_LETTERS = 70  # that fit below a network at the usual size


def tree_colour(tree: int) -> str:
    return COLOURS[tree % (len(COLOURS) - 1)]


def tree_caption(tree: LightTree, has_cores: bool) -> str:
    """Return a tree's format and slots, with its band, and its core if the fibre has several."""
    last = tree.first_slot + tree.width - 1
    place = f"slots {tree.first_slot}–{last}" if tree.first_slot >= 0 else "not yet placed"
    name = tree.modulation_name or format_name(tree.modulation)
    core = f"core {tree.core}" if has_cores and tree.first_slot >= 0 else None
    return ", ".join(filter(None, [name, core, tree.band, place]))


class NetworkPicture:
    """Draws a network on Matplotlib axes, with a light-forest that can be replaced."""

    def __init__(
        self,
        axes: Axes,
        topology: Topology,
        node_scale: float = 1,
        margin: float = 0.07,
        has_cores: bool = False,
    ) -> None:
        self._has_cores = has_cores
        self._axes, self._topology, self._at = axes, topology, node_positions(topology)
        self._size = node_scale * min(260.0, 4500 / len(topology.nodes))
        self._forest_parts: list[Artist] = []
        axes.add_collection(
            LineCollection(list(self._at[topology.link_ends]), colors=GREY, zorder=1)
        )
        inside = (longest := max(len(str(node)) for node in topology.nodes)) <= 3
        for node, (x, y) in zip(topology.nodes[:150], self._at, strict=False):
            offset, font = (0, -0.5) if inside else (0, 9), 0.5 * math.sqrt(self._size)
            axes.annotate(
                label(node), (x, y), offset, textcoords="offset points", ha="center",
                va="center", fontsize=font, zorder=5,
            )  # fmt: skip
        self._size = self._size if inside else self._size / 3
        margins = np.clip(longest * margin / 6, margin, 0.25), margin  # names reach out sideways
        low, high = self._at.min(axis=0) - margins, self._at.max(axis=0) + margins
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()

    def show(
        self, request: Request | None = None, forest: LightForest | None = None, backups: int = 0
    ) -> None:
        """Draw a request and its forest, whose last `backups` trees are dashed.

        The source is a square, and destinations are circles.
        """
        for part in self._forest_parts:
            part.remove()
        axes, index = self._axes, self._topology.index
        fill, source = ["white"] * len(self._at), None if request is None else index(request.source)
        for node in request.destinations if request else ():
            fill[index(node)] = YELLOW
        round_nodes = [node for node in range(len(self._at)) if node != source]
        x, y = self._at[round_nodes].T
        colours = [fill[node] for node in round_nodes]
        self._forest_parts = [axes.scatter(x, y, self._size, colours, edgecolors=DARK, zorder=4)]
        if source is not None:
            x, y = self._at[source]
            square = axes.scatter(x, y, self._size, YELLOW, marker="s", edgecolors=DARK, zorder=4)
            self._forest_parts.append(square)
        if forest and forest.trees:
            self._show_trees(forest.trees, backups)

    def show_failed(self, links: Iterable[tuple[Node, Node]]) -> None:
        """Cross out some links, until `show` is called again."""
        ends = [self._at[[*map(self._topology.index, link)]] for link in links]
        if ends:
            lines = LineCollection(ends, colors=RED, linewidths=1.5, linestyles=":", zorder=2)
            x, y = np.mean(ends, axis=1).T
            crosses = self._axes.scatter(x, y, 110, RED, marker="X", edgecolors="white", zorder=4.5)
            self._forest_parts += [self._axes.add_collection(lines), crosses]

    def show_lengths(self) -> None:
        """Write each link's km along it, where it is clearest of nodes, labels and other links."""
        topology, taken = self._topology, self._at
        is_forward = topology.link_ends[:, 0] < topology.link_ends[:, 1]
        starts, ends = self._at[topology.link_ends[is_forward].T]
        alongs, lengths = ends - starts, np.array(topology.lengths_km)[is_forward]
        clear = 0.2 / math.sqrt(len(self._at))  # a label that is so far from others needs no more
        for link in np.argsort(np.linalg.norm(alongs, axis=1)):
            spots = starts[link] + _ALONG[:, None] * alongs[link]
            room = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
            off_links = np.linalg.norm(away_from_links(spots, starts, ends), axis=2)
            off_links[:, link] = np.inf
            x, y = spots[np.minimum(room, 3 * off_links.min(axis=1)).clip(max=clear).argmax()]
            taken, km = np.vstack([taken, (x, y)]), lengths[link]
            angle = (math.degrees(math.atan2(*alongs[link][::-1])) + 90) % 180 - 90  # upright
            self._axes.text(
                x, y, f"{km:,.0f}" if km >= 10 else f"{km:.2g}", ha="center", va="center",
                fontsize=max(0.5 * math.sqrt(self._size), 6), color=COLOURS[0], zorder=3,
                rotation=angle, rotation_mode="anchor",
                bbox={"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none"},
            )  # fmt: skip

    def _show_trees(self, trees: tuple[LightTree, ...], backups: int) -> None:
        styles: list[Any] = ["-"] * (len(trees) - backups) + [(0, (2, 1))] * backups
        for number, tree in enumerate(trees):
            segments = []
            for link in tree.links:
                ends = self._at[[self._topology.index(node) for node in link]]
                sharing = [
                    at for at, other in enumerate(trees) if {link, link[::-1]} & {*other.links}
                ]
                along = np.subtract(*sorted(ends.tolist()))
                side = along[::-1] * (1, -1) / np.linalg.norm(along)
                segments.append(
                    ends + 0.014 * (sharing.index(number) - (len(sharing) - 1) / 2) * side
                )
            lines = LineCollection(segments, colors=tree_colour(number), linewidths=3, zorder=2)
            lines.set_linestyle(styles[number])
            self._forest_parts.append(self._axes.add_collection(lines))
            for node, snr in (tree.snr_db or {}).items():
                note = self._axes.annotate(
                    f"{snr:.1f} dB", tuple(self._at[self._topology.index(node)]), (0, -10),
                    textcoords="offset points", ha="center", va="top", fontsize=7, zorder=6,
                    bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": tree_colour(number)},
                )  # fmt: skip
                self._forest_parts.append(note)
        shown = range(min(len(trees), 6))
        roles = ["" if style == "-" else "backup: " for style in styles]
        captions = [label(roles[at] + tree_caption(trees[at], self._has_cores)) for at in shown]
        row = sum(sorted(map(len, captions))[-2:]) + 14  # in letters, with room for the lines
        legend = self._axes.legend(
            [Line2D([], [], color=tree_colour(at), linewidth=3, ls=styles[at]) for at in shown],
            captions,
            loc="upper center", bbox_to_anchor=(0.5, 0.0), ncols=2,
            fontsize=8 * min(_LEGEND_LETTERS / row, 1), frameon=False,
        )  # fmt: skip
        self._forest_parts.append(legend)


def topology_figure(topology: Topology) -> Figure:
    pairs = len(topology.links) // 2
    scale = min(max(math.sqrt(pairs / 30), 1), 2)
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    picture = NetworkPicture(axes, topology, margin=0.03)
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    width, height = spans * scale * min(11 / spans.max(), 7.5 / math.sqrt(spans.prod()))
    figure.set_size_inches(max(width, 5.5), height + 0.35)  # with room for the title
    picture.show()
    counts = f"{len(topology.nodes)} nodes, {pairs} fibre pairs"
    if pairs <= _MOST_LENGTHS:
        picture.show_lengths()
        counts += ", lengths in km"
    axes.set_title(label(f"{network_title(topology.name)}: {counts}"))
    return figure


def forests_figure(
    topology: Topology, request: Request, forests: Mapping[str, LightForest | None], has_cores: bool
) -> Figure:
    """Draw several light-forests for one request, side by side."""
    columns = min(len(forests), 3)
    rows = math.ceil(len(forests) / columns)
    scale = min(max(math.sqrt(len(topology.nodes) / 20), 1), 2)  # more nodes need more room
    figure = Figure((4.6 * scale * columns, 4.0 * scale * rows), layout="constrained")
    for at, (name, forest) in enumerate(forests.items(), 1):
        axes = figure.add_subplot(rows, columns, at)
        NetworkPicture(axes, topology, has_cores=has_cores).show(request, forest)
        axes.set_title(label(f"{name}: {f'{forest.cost} FS' if forest else 'blocked'}"))
    figure.suptitle(label(f"{network_title(topology.name)}: {request}"), fontsize=10)
    return figure
