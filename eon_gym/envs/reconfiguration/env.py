"""The Gymnasium environment EONMulticastReconfiguration-v0."""

from eon_gym.envs.reconfiguration.dynamics import Reconfiguration
from eon_gym.envs.reconfiguration.settings import ReconfigurationSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.forests.light_forest import LightTree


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

    _settings_class, _dynamics_class = ReconfigurationSettings, Reconfiguration

    @property
    def offered_moves(self) -> tuple[tuple[LightTree, LightTree] | None, ...]:
        """For each action, the standing tree that it moves and that tree afterwards, or None."""
        return tuple(
            map(self._engine.sub_envs[self._sub_env].moved_by, range(len(self.action_names)))
        )
