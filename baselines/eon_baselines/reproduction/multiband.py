"""A published simulation of unicast traffic in the C and L bands, beside ours.

Its figures and reaches are from the data of Mirko Zitkovich's master's thesis (Universidad Adolfo
Ibáñez, in the repository MirkoZETA/Master-Thesis-UAI, CC BY 4.0).
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from eon_baselines.display.tables import Table
from eon_baselines.reproduction.static import Record, fields_of, shown
from eon_baselines.study.comparison import compare
from eon_gym import Band, Modulation, load_topology

RULE = "ksp-ff:1:km"  # the source lists five routes, but its figures match only with the shortest
#: The share of requests that the source blocks, by the load in Erlang.
PUBLISHED = {1500.0: 0.0247, 2000.0: 0.0797}
_NAMES = ("BPSK", "QPSK", "8-QAM", "16-QAM", "32-QAM", "64-QAM")


def published_problem() -> dict[str, Any]:
    """Return the source's problem as settings: NSFNET at twice its lengths, with six formats."""
    nsfnet = load_topology("nsfnet")
    lengths = tuple(
        3601.0 if {*link} == {6, 14} else 2 * km  # the 1 km settles ties as the source does
        for link, km in zip(nsfnet.links, nsfnet.lengths_km, strict=True)
    )
    return {
        "topology": dataclasses.replace(nsfnet, name="nsfnet-doubled", lengths_km=lengths),
        "modulations": [Modulation(one, math.inf, 25 * bits) for bits, one in enumerate(_NAMES, 1)],
        "bands": {
            "L": Band(480, (16_700, 8_400, 4_600, 2_200, 1_100, 600)),
            "C": Band(344, (19_700, 9_900, 5_400, 1_400, 1_300, 700)),
        },
        "rate_gbps": dict.fromkeys((100, 200, 300, 400), 1),
        "max_destinations": 1,
        "alpha": 0,
        "guard_slots": 0,
    }


def multiband_records(seeds: int, requests: int, jobs: int | None) -> Iterator[Record]:
    """Run the source's rule at its loads, and yield each result beside the published figure."""
    sampling: Record = {"seeds": seeds, "requests": requests, "jobs": jobs}
    report = compare(RULE, reference=RULE, load=[*PUBLISHED], **sampling, **published_problem())
    for result in report.results:
        yield fields_of(result) | {"published": PUBLISHED[result.load or 0]}


def multiband_table(records: list[Record]) -> Table:
    """Tabulate our blocking beside the published figures."""
    rows = [
        [f"{one['load']:g}", shown(one, "blocking", 100), f"{100 * one['published']:g}"]
        for one in records
    ]
    note = "The published figures are from the data of Mirko Zitkovich's thesis (CC BY 4.0)."
    return Table(["Erlang", "blocked %", "published"], rows, "Unicast in the C and L bands", [note])
