"""REPETITA's .demands, which gives nodes by their positions in its .graph."""

from eon_gym.network.draft import Demands
from eon_gym.network.formats.repetita import section
from eon_gym.network.formats.source import Format, Source


def _demands(source: Source) -> Demands:
    draft, rows = source.draft(""), section(source, "DEMANDS", "src", "dest", "bw")
    listed = [draft.demand(start, end, amount, number) for number, (start, end, amount) in rows]
    return Demands(listed, undirected=False, positions_in="repetita")


FORMAT = Format(lambda source: source.has_line(r"DEMANDS[ \t]+[0-9]+\s+label\b"), None, _demands)
