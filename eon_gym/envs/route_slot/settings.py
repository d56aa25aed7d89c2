"""The settings of EONRouteSlot-v0, and its actions and observation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eon_gym.builders.catalogue import UNICAST_RULES, BuilderSpec, path_choice
from eon_gym.envs.core.settings import EnvSettings
from eon_gym.envs.route_slot.shortlist import POWERS, SHORTLIST_FEATURES, TIMED_FEATURES
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import flag
from eon_gym.errors.limits import MAX_TIMED_SLOTS
from eon_gym.network.topology import Topology
from eon_gym.optics.routing import MAX_ROUTES, ORDERS, PathChoice, check_path_count
from eon_gym.settings.fields import among, setting, whole_from, with_default

ROUTE_FEATURES = tuple(
    f"route_{name}"
    for name in ("fits", "cost", "links", "trees", "width", "modulation", "starts", "slot", "slack")
)
MAX_SHORTLIST = 256
MAX_BLOCKS = 2**18  # routes × slots, where each is an action
_LEAST_HARM = {name: -8 * power for name, power in POWERS.items()}


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class RouteSlotSettings(EnvSettings):
    env_id, hand_rule = "EONRouteSlot-v0", "least-harm"
    scoring_rules = {"least-harm": _LEAST_HARM}  # noqa: RUF012
    first_weights = _LEAST_HARM | {"trees": -0.5, "contact": 0.1, "modulation": -0.05}
    first_weights |= {"untimed_harm": -1.2}
    rule_settings = {"routes": 20, "route_order": "spectrum", "shortlist": 32}  # noqa: RUF012

    info: str = with_default(EnvSettings, "info", "numeric")
    routes: int = setting(
        5, "Routes and slots", "Paths or forests on offer: K.", whole_from(1, MAX_ROUTES), "N")
    route_order: str = setting(
        "km", "Routes and slots", "Their order.", among(*ORDERS), "|".join(ORDERS))
    shortlist: int | None = setting(
        None, "Routes and slots", "Offer only so many promising blocks, each with features.",
        whole_from(1, MAX_SHORTLIST), "N")
    show_holding: bool = setting(
        False, "Routes and slots", "Let the agent see holding times.", flag, "")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.shortlist and self.routes * self.link_slots > MAX_BLOCKS:
            raise InputError(
                f"routes × slots is over the limit of {MAX_BLOCKS:,} actions. Give a shortlist."
            )

    def check_size(self, topology: Topology) -> None:
        super().check_size(topology)
        check_path_count(topology, self.routes)
        if self.show_holding and len(topology.links) * self.link_slots > MAX_TIMED_SLOTS:
            raise InputError(
                f"Links × slots is over the limit of {MAX_TIMED_SLOTS:,} with show_holding."
            )

    @property
    def path_choice(self) -> PathChoice:
        return PathChoice(self.routes, self.route_order)

    @property
    def judged_actions(self) -> int:
        return self.shortlist or self.routes

    @property
    def sees_holding_times(self) -> bool:
        return self.show_holding

    @property
    def action_names(self) -> tuple[str, ...]:
        if self.shortlist:
            return (*(f"block-{action}" for action in range(self.shortlist)), "reject")
        routes, slots = range(self.routes), range(self.link_slots)
        return (*(f"route-{route}-slot-{slot}" for route in routes for slot in slots), "reject")

    def observation_parts(self, topology: Topology) -> dict[str, int]:
        parts = {"placing": 1}
        parts |= {"holding": 1, "time_left": len(topology.links)} if self.show_holding else {}
        if self.shortlist:
            features = TIMED_FEATURES if self.show_holding else SHORTLIST_FEATURES
            return parts | {"scarcity": 1} | dict.fromkeys(features, self.shortlist)
        return parts | dict.fromkeys(ROUTE_FEATURES, self.routes)

    def offering(self, builder: BuilderSpec) -> dict[str, Any]:
        if not isinstance(builder, str) or ":" not in builder:
            return {}
        return dict(zip(("routes", "route_order"), path_choice(builder), strict=False))

    def action_of(self, builder: BuilderSpec, name: str) -> str:
        """Return a builder's action. A unicast heuristic chooses among this id's routes."""
        rule = builder.partition(":")[0] if isinstance(builder, str) else ""
        if rule not in UNICAST_RULES or self.shortlist or self.max_destinations > 1:
            raise InputError(
                f"{quote(name)} cannot act in this {self.env_id}, though compare takes it. The "
                "rules here are least-harm and random, and with max_destinations=1 and no "
                f"shortlist also {', '.join(UNICAST_RULES)}."
            )
        if rule != builder and path_choice(str(builder)) != self.path_choice:
            needs = ", ".join(f"{key}={value!r}" for key, value in self.offering(builder).items())
            raise InputError(f"{quote(name)} needs an environment with {needs}.")
        return f"{rule}:{self.routes}:{self.route_order}"

    def view_for(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        if self.shortlist or not wanted.get("shortlist"):
            return {}
        timed = self.show_holding and wanted.get("show_holding", True)
        return {"shortlist": wanted["shortlist"], "show_holding": timed}
