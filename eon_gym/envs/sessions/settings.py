"""The settings of EONMulticastSession-v0, and its actions and observation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.envs.core.features import ACTION_FEATURES
from eon_gym.envs.core.settings import MAX_ACTIONS, EnvSettings
from eon_gym.envs.selection import SelectionSettings
from eon_gym.errors import InputError
from eon_gym.errors.checks import real
from eon_gym.network.topology import Topology
from eon_gym.settings.fields import among, setting, whole_from, with_default
from eon_gym.traffic.failures import Script, read_script

#: The parts of the observation that describe the event, each of one number.
EVENT_PARTS = ("join", "restoration", "members")
#: What an action saves against the costliest one that fits, by four measures of cost.
SAVINGS = ("saving", "balanced_saving", "slot_saving", "loss_saving")
SESSION_FEATURES = ("graft", "interrupted", *SAVINGS)
_USUAL_WEIGHT = 0.005
_rate = partial(real, most=1e6)

#: The weights of `repair`, at the usual weights of the reward.
_REPAIR = {"balanced_saving": 1.0, "loss_saving": 1.5, "interrupted": -0.8}


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class SessionSettings(SelectionSettings):
    env_id, hand_rule, scoring_rules = "EONMulticastSession-v0", "repair", {"repair": _REPAIR}
    keeps_grids, steps_per_request = False, 4
    first_weights: ClassVar[Mapping[str, float]] = {}  # a search starts from nothing
    minor_features = (*ACTION_FEATURES, "graft")  # which vary far more than the savings do
    info_keys = (*EnvSettings.info_keys, "event", "interrupted", "refused", "reward_interruption")
    problem_settings = (
        "join_rate", "leave_rate", "failure_rate", "repair_time", "failures", "protection")

    info: str = with_default(EnvSettings, "info", "numeric")
    cost_weight: float = with_default(EnvSettings, "cost_weight", 0.0)
    join_rate: float = setting(
        3.0, "Sessions", "Joins of one session in a mean holding time.", _rate, "X")
    leave_rate: float = setting(
        1.0, "Sessions", "Of each member, in a mean holding time.", _rate, "X")
    failure_rate: float = setting(
        0.0, "Sessions", "Cuts of 1,000 km of fibre pair in a mean holding time.", _rate, "X")
    repair_time: float = setting(
        0.5, "Sessions", "The mean time to repair a cut.", partial(real, least=1e-6, most=1e9),
        "MEANS")
    failures: Script | None = setting(
        None, "Sessions", "Scripted cuts, separated by commas.", read_script,
        "TIME:U:V:DURATION,...")
    protection: str | None = setting(
        None, "Sessions", "Give each session a backup.", among("dedicated"), "dedicated")
    grafts: int = setting(
        4, "Sessions", "Actions that are grafts.", whole_from(1, MAX_ACTIONS), "N")
    interruption_weight: float = setting(
        _USUAL_WEIGHT, "Sessions", "In the reward, for each member interrupted.", real, "X",
        recorded=False)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.protection and self.join_rate:
            raise InputError(
                "protection cannot go with joins, since a graft brings no backup. Give join_rate=0."
            )
        if taken := {*super().action_names} & {*self._graft_names}:
            raise InputError(f'A graft is named "{min(taken)}". Give your builder another name.')

    @property
    def _graft_names(self) -> tuple[str, ...]:
        return tuple(f"graft-{rank}" for rank in range(self.grafts))

    @property
    def action_names(self) -> tuple[str, ...]:
        return (*super().action_names[:-1], *self._graft_names, "reject")

    @property
    def is_judged_by_reward(self) -> bool:
        return True

    @property
    def preferred_action(self) -> int:
        return len(self.candidates)

    def observation_parts(self, topology: Topology) -> dict[str, int]:
        parts = dict.fromkeys(EVENT_PARTS, 1)
        parts |= {"waiting": len(topology.nodes), "failed": len(topology.links)}
        features, actions = (*ACTION_FEATURES, *SESSION_FEATURES), len(self.action_names) - 1
        return parts | dict.fromkeys(features, actions)

    def action_of(self, builder: BuilderSpec, name: str) -> str:
        """Return the name of a builder's own action. The builder takes a graft before that."""
        return self.action_names[int(super().action_of(builder, name))]

    def rule_weights(self, weights: Mapping[str, float]) -> Mapping[str, float]:
        """Scale a rule's weight of interruptions to what they cost here, against a refusal."""
        scale = self.interruption_weight / _USUAL_WEIGHT / max(self.blocking_weight, 1e-9)
        return {key: one * (scale if key == "interrupted" else 1) for key, one in weights.items()}
