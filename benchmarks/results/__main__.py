"""`make results`, or `make results PART=unicast` for some parts alone.

Finished runs are kept in runs/results, so it can be stopped and started, and parts share runs.
Remove that folder after a change to the engine.
"""

import sys
import warnings

import eon_gym
from results import fibre, learning, moves, multicast, neural, own, sessions, unicast

PARTS = {
    "unicast": unicast.write,
    "multicast": multicast.write_blocking,
    "capacity": multicast.write_capacity,
    "fibre": fibre.write,
    "neural": neural.write_networks,
    "freedom": neural.write_freedom,
    "moves": moves.write_rule,
    "neural-moves": moves.write_neural,
    "ablations": learning.write_ablations,
    "graph": learning.write_graph,
    "own": own.write,
    "sessions": sessions.write,
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PARTS]:
        sys.exit(f"Unknown part {unknown[0]!r}. The parts are: {', '.join(PARTS)}.")
    warnings.simplefilter("ignore", eon_gym.AssumptionWarning)  # that a network is unseen
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
