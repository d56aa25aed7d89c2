"""The rules and the linear policies, on six networks."""

import eon_baselines
from eon_baselines.display.tables import Table, estimate
from results.pages import (
    STUDY,
    Column,
    bandwidth,
    blocked,
    change,
    column,
    rows,
    turned_away,
    write_table,
)

#: Each network, with a load at which least-loss blocks about 1%.
LOADS = {"nsfnet": 250, "dt14": 535, "usb28": 275, "cost239": 550, "jpn48": 390, "usnet24": 580}
HAND_RULES = ("n-dlfc", "f-n-dlfc", "random", "priced", "least-loss", "snug", "balanced")
POLICIES = ("pretrained", "learned")


def _columns(reference: str) -> list[Column]:
    agents = [*HAND_RULES, *POLICIES]
    return [column(agents, reference, topology=name, load=load) for name, load in LOADS.items()]


def write_blocking() -> None:
    paired = _columns("least-loss")
    body = [
        *rows("Blocked, %", (*HAND_RULES, *POLICIES), paired, blocked),
        *rows("Against `least-loss`, %", POLICIES, paired, change),
        *rows("Against `balanced`, %", POLICIES, _columns("balanced"), change),
        *rows("Bandwidth blocked, %", ("least-loss", *POLICIES), paired, bandwidth),
        *rows("Turned away", POLICIES, paired, turned_away),
    ]
    header = ["Network, Erlang", *(f"{name}, {load}" for name, load in LOADS.items())]
    write_table("docs/results.md", "multicast", Table(header, body))


def write_capacity() -> None:
    report = eon_baselines.capacity(["n-dlfc", "least-loss", *POLICIES], **STUDY)
    found = {f"`{one.agent}`": one for one in report.results} | {"Ceiling": report.ceiling}
    cells = [estimate(one.load, one.load_ci95) if one else "-" for one in found.values()]
    write_table("docs/results.md", "capacity", Table(["", *found], [["Erlang", *cells]]))
