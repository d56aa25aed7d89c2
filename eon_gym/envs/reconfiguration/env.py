"""The settings and the Gymnasium face of EONMulticastReconfiguration-v0."""

import math
from dataclasses import dataclass

from eon_gym.envs.core.dynamics import state_parts
from eon_gym.envs.core.features import ACTION_FEATURES
from eon_gym.envs.core.settings import MAX_ACTIONS, EnvSettings
from eon_gym.envs.reconfiguration.dynamics import MOVE_FEATURES, Reconfiguration
from eon_gym.envs.selection import SelectionSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.errors import flag, real
from eon_gym.forests.light_forest import LightTree
from eon_gym.network.topology import Topology
from eon_gym.simulation.declaring import setting, whole_from, with_default

MAX_MOVES = 16

#: Its choice among candidates; then the shortest plan, and never a move ahead of need.
_RETUNE = {"trees": -2.0, "local_loss": -2.0, "contact": 1.0, "modulation": 0.5}
_RETUNE |= dict.fromkeys(("excess_cost", "priced_cost", "balanced_cost"), -1.0)
_RETUNE |= {"plan_moves": -1000.0, "plan_cost": -10.0, "ahead": -math.inf}


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class ReconfigurationSettings(SelectionSettings):
    env_id, dynamics, hand_rule = "EONMulticastReconfiguration-v0", Reconfiguration, "retune"
    keeps_grids, more_info = False, {"moves": int, "reward_move": float}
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
        return state_parts(topology) | {"moves_left": 1} | dict.fromkeys(features, actions)


class ReconfigurationEnv(SingleEnv):
    """`EONMulticastReconfiguration-v0`: serve each request, or first move standing trees.

    | Action | Meaning |
    | --- | --- |
    | the candidates | as in `MulticastEnv` |
    | `move_offers` more | retune a standing tree to another block; the request goes on waiting |
    | last | `reject` |

    When nothing fits, the moves begin with the next step of the shortest plans that make room. The
    rest are those that regain most capacity.

    The observation is that of `MulticastEnv`, with the moves that are left, and with features that
    say what kind of move an action is. The reward has a third part, −`move_weight` for a move.
    """

    _settings_class = ReconfigurationSettings

    @property
    def offered_moves(self) -> tuple[tuple[LightTree, LightTree] | None, ...]:
        """For each action, the standing tree that it moves and that tree afterwards, or None."""
        return tuple(map(self._engine.copies[self._copy].moved_by, range(len(self.action_names))))
