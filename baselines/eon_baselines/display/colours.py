"""Agents' colours. Each has its own, unless that is like another one in the same figure."""

import colorsys
import functools
import hashlib
import itertools
import math
import re
from collections.abc import Iterable

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from eon_gym.drawing.style import COLOURS

#: From the palettes of Okabe and Ito, and of Paul Tol. Agents that often meet lie far apart.
_BUILT_IN = {
    "n-dlfc": "#0072B2",
    "n-lt-dp-spt": "#D55E00",
    "n-lt-dp-mst": "#009E73",
    "b-lt-dp-spt": "#CC79A7",
    "b-lt-dp-mst": "#E69F00",
    "f-n-dlfc": "#56B4E9",
    "f-n-lt-dp-spt": "#EE8866",
    "f-n-lt-dp-mst": "#44BB99",
    "f-b-lt-dp-spt": "#FFAABB",
    "f-b-lt-dp-mst": "#DDCC77",
    "random": "#888888",
    "min-cost": "#663333",
    "priced": "#999933",
    "least-loss": "#117733",
    "snug": "#66CCEE",
    "balanced": "#882255",
    "pretrained": "#EE7733",
    "learned": "#AA4499",
    "retune": "#44AA99",
    "ksp-ff": "#4477AA",
    "ksp-ff:50:spectrum": "#77AADD",
    "mscl:50:spectrum": "#CCBB44",
    "least-harm": "#33BBEE",
    "neural": "#CC3311",
    "neural-timed": "#332288",
    "neural-retune": "#000000",
    "repair": "#44AA99",
    "learned-repair": "#CC3311",
    "best-candidate": "#882255",
    "ppo": "#CC3311",
}
_MARKS = re.compile(r"( †)?( \([^(]* moves\))?$")  # what a legend adds to a name
_UNLIKE = 34.0  # the least distance between the colours of two curves; see `_lab`
_PALEST = 75.0  # the lightness, out of 100, above which a thin line is hard to see
_TO_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])  # D65


def colour_of(agent: str) -> str:
    """Return an agent's colour as a hex string: a fixed one, or one made from its name."""
    name = _MARKS.sub("", agent, count=1).lower().replace(" ", "-")
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    hue, shade, *_ = hashlib.sha256(name.encode(errors="replace")).digest()
    return to_hex(colorsys.hls_to_rgb(hue / 256, 0.25 + shade / 1024, 0.7))


@functools.cache
def _lab(colour: str) -> tuple[float, float, float]:
    """Return a colour in CIELAB, where distance is roughly the difference that people see."""
    x, y, z = np.cbrt(_TO_XYZ @ np.array(to_rgb(colour)) ** 2.2 + 0.003)
    a, b = 500 * (x - y), 200 * (y - z)
    shrink = 1 / math.sqrt(1 + math.hypot(a, b) / 45)  # CIELAB overstates vivid colours' distances
    return 116 * y - 16, shrink * a, shrink * b


def colours_for(names: Iterable[str]) -> dict[str, str]:
    """Return a colour for each curve of one figure, so that no two are alike.

    A curve keeps its agent's colour if it can. Otherwise it takes one from the usual palette, or at
    last the one that is farthest from those in use.
    """
    names, chosen = list(names), dict[str, str]()

    def distance(colour: str) -> float:
        return min(
            (math.dist(_lab(colour), _lab(one)) for one in chosen.values()), default=math.inf
        )

    for name in names:
        if distance(colour_of(name)) >= _UNLIKE and _lab(colour_of(name))[0] < _PALEST:
            chosen[name] = colour_of(name)
    grid = map(to_hex, itertools.product(np.linspace(0, 0.9, 6), repeat=3))
    spare = [one for one in grid if _lab(one)[0] < _PALEST] if len(chosen) < len(names) else []
    for name in (name for name in names if name not in chosen):
        usual = [one for one in COLOURS if distance(one) >= _UNLIKE]
        chosen[name] = max(usual or spare, key=distance)
    return {name: chosen[name] for name in names}
