"""The measures and breakdowns that a comparison's tables and plots can show."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from eon_baselines.display.tables import estimate
from eon_gym.errors.checks import one_of


class Measure(NamedTuple):
    """How one field of a result is shown."""

    header: str  # of its column in a table; {} stands for the reference agent
    label: str  # of its axis in a plot
    is_share: bool = False  # it is shown in per cent
    is_blocking: bool = False  # its axis is logarithmic, and 0 is shown as an upper bound
    is_paired: bool = False  # it is a difference from the reference, and has a sign

    def cell(self, record: Mapping[str, Any], name: str, reference: str) -> str:
        """Return a table's cell for the field `name` of a record, with its interval."""
        value = record.get(name)
        if self.is_paired and record["agent"] == reference:
            return "-"
        if isinstance(value, int):
            return f"{value:,}" if name == "requests" else str(value)
        if name == "moves_per_request" and not value:
            return "0"
        sign = "+" if self.is_paired else "" if self.is_blocking else "-"
        return estimate(value, record.get(f"{name}_ci95"), 100 if self.is_share else 1, sign)


MEASURES = {
    "blocking": Measure("blocked %", "Request blocking", True, True),
    "difference": Measure("− {}", "Blocking − that of {}", True, is_paired=True),
    "relative_difference": Measure("% more than {}", "Blocking relative to {}", True, False, True),
    "bandwidth_blocking": Measure("bandwidth %", "Bandwidth blocking", True, True),
    "value_blocking": Measure("value blocked %", "Value blocking", True, True),
    "value_difference": Measure("value % − {}", "Value blocking − that of {}", True, False, True),
    "mean_reward": Measure("reward", "Reward per request"),
    "reward_difference": Measure("reward − {}", "Reward − that of {}", is_paired=True),
    "join_blocking": Measure("joins refused %", "Join blocking", True, True),
    "restored_share": Measure("restored %", "Members restored after a cut", True),
    "served_share": Measure("served %", "Member-time served", True),
    "refusals_per_request": Measure("refusals", "Refusals per request"),
    "interruptions_per_request": Measure("interruptions", "Interruptions per request"),
    "penalty": Measure("penalty", "Penalty per request"),
    "penalty_difference": Measure("penalty − {}", "Penalty − that of {}", is_paired=True),
    "mean_cost": Measure("FS cost", "Slots per served request"),
    "trees_per_request": Measure("trees", "Light-trees per served request"),
    "moves_per_request": Measure("moves per request", "Moves per request"),
    "utilisation": Measure("utilisation %", "Spectrum utilisation", True),
    "fragmentation": Measure("fragmentation", "External fragmentation"),
    "entropy": Measure("entropy", "Fragmentation entropy"),
    "fairness": Measure("fairness", "Jain's fairness index"),
    "turned_away": Measure("turned away", "Requests turned away"),
    "requests": Measure("requests", "Requests"),
    "blocked": Measure("blocked", "Requests blocked"),
    "requests_per_second": Measure("requests a second", "Requests a second"),
}


class Breakdown(NamedTuple):
    """A way to split a result into classes, such as the sizes of groups."""

    field: str  # of a `Result`
    key: str  # the name of the classes' column
    label: str  # of their axis
    measures: dict[str, Measure]  # of each class; the first is the one that a plot shows


_OF_BLOCKING = {name: MEASURES[name] for name in ("blocking", "requests", "blocked")}
BREAKDOWNS = {
    "group-size": Breakdown("by_group_size", "group_size", "Destinations", _OF_BLOCKING),
    "cause": Breakdown("by_cause", "cause", "Cause", _OF_BLOCKING),
    "value": Breakdown("by_value", "value", "Value of a request", _OF_BLOCKING),
    "modulation": Breakdown(
        "modulation_shares", "modulation", "Modulation format",
        {"share": Measure("trees %", "Share of light-trees", True)},
    ),
    "action": Breakdown(
        "action_shares", "action", "Action",
        {"share": Measure("served %", "Share of served requests", True)},
    ),
}  # fmt: skip


def breakdown_named(by: object) -> Breakdown:
    """Return the breakdown of this name, in which "_" may stand for "-"."""
    name = by.replace("_", "-") if isinstance(by, str) else by
    return BREAKDOWNS[one_of("breakdown", name, BREAKDOWNS)]


def metric_columns(metrics: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """Return each metric's column, which has "metric_" in front where its name is taken."""
    used, columns = set(taken), {}
    for name in metrics:
        column = name
        while used & {column, f"{column}_difference"}:
            column = f"metric_{column}"
        columns[name] = column
        used |= {column, f"{column}_difference"}
    return columns
