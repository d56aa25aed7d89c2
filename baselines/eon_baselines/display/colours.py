"""An agent's colour, which depends on its name alone, and so is the same in every plot."""

import colorsys
import hashlib
import re

from matplotlib.colors import to_hex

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
}
_MARKS = re.compile(r"( †)?( \([^(]* moves\))?$")  # what a legend adds to a name


def colour_of(agent: str) -> str:
    """Return an agent's colour as a hex string: a fixed one, or one made from its name."""
    name = _MARKS.sub("", agent, count=1)
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    hue, shade, *_ = hashlib.sha256(name.encode(errors="replace")).digest()
    return to_hex(colorsys.hls_to_rgb(hue / 256, 0.25 + shade / 1024, 0.7))
