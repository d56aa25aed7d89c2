"""The settings of EONMulticastReconfiguration-v0, and its actions and observation."""

import math
from dataclasses import dataclass

from eon_gym.envs.core.features import ACTION_FEATURES
from eon_gym.envs.core.settings import MAX_ACTIONS, EnvSettings
from eon_gym.envs.selection import SelectionSettings
from eon_gym.errors.checks import flag, real
from eon_gym.network.topology import Topology
from eon_gym.settings.fields import setting, whole_from, with_default

MOVE_FEATURES = ("planned", "plan_moves", "plan_cost", "ahead", "regain")
MAX_MOVES = 16

#: The weights of `retune`: a candidate if one fits, else the shortest plan, and no proactive move.
_RETUNE = {"trees": -2.0, "local_loss": -2.0, "contact": 1.0, "modulation": 0.5}
_RETUNE |= dict.fromkeys(("excess_cost", "priced_cost", "balanced_cost"), -1.0)
_RETUNE |= {"plan_moves": -1000.0, "plan_cost": -10.0, "ahead": -math.inf}


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class ReconfigurationSettings(SelectionSettings):
    env_id, hand_rule = "EONMulticastReconfiguration-v0", "retune"
    keeps_grids, info_keys = False, (*EnvSettings.info_keys, "moves", "reward_move")
    scoring_rules, rule_settings = {"retune": _RETUNE}, {"moves_ahead": False}
    first_weights = _RETUNE | {"planned": 15.0, "plan_moves": -6.0, "plan_cost": -2.0}
    first_weights |= {"ahead": -10.0, "regain": 16.0}

    info: str = with_default(EnvSettings, "info", "numeric")
    moves: int = setting(
        3, "Moves", "The most before one request is served or blocked.",
        whole_from(0, MAX_MOVES), "N")
    move_offers: int = setting(8, "Moves", "On offer at a step.", whole_from(1, MAX_ACTIONS), "N")
    moves_ahead: bool = setting(True, "Moves", "Also offer moves that no plan needs.", flag, "")
    move_weight: float = setting(
        0.02, "Episodes", "In the reward, against 1 for a block.", real, "X", recorded=False)
    # fmt: on

    @property
    def action_names(self) -> tuple[str, ...]:
        moves = (f"move-{offer}" for offer in range(self.move_offers))
        return (*super().action_names[:-1], *moves, "reject")

    @property
    def moving_actions(self) -> int:
        return self.move_offers

    def observation_parts(self, topology: Topology) -> dict[str, int]:
        features, actions = (*ACTION_FEATURES, *MOVE_FEATURES), len(self.action_names) - 1
        return {"moves_left": 1} | dict.fromkeys(features, actions)
