"""The Gymnasium environment EONMulticastReconfiguration-v0."""

from eon_gym.envs.reconfiguration.dynamics import Reconfiguration
from eon_gym.envs.reconfiguration.settings import ReconfigurationSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.forests.light_forest import LightTree


class ReconfigurationEnv(SingleEnv):
    """`EONMulticastReconfiguration-v0`: serve each request, or first defragment by retuning.

    | Action | Meaning |
    | --- | --- |
    | the candidates | as in `MulticastEnv` |
    | `move_offers` more | retune an established tree to other slots, while the request waits |
    | last | `reject` |

    When no candidate fits, the first moves on offer start the shortest sequences of moves that make
    one fit. The other moves are proactive: they are those that gain most capacity.

    The observation is that of `MulticastEnv`, with the moves that are left, and with features that
    say what kind of move an action is. The reward has a third part, −`move_weight` for a move.

    Args:
        render_mode: None, `"rgb_array"`, `"ansi"` or `"human"`.
        **settings: Keywords from the table of settings, such as `load` and `moves`.

    Raises:
        InputError: If a setting is unknown or invalid.
    """

    _settings_class, _dynamics_class = ReconfigurationSettings, Reconfiguration

    @property
    def offered_moves(self) -> tuple[tuple[LightTree, LightTree] | None, ...]:
        """For each action, the tree that it retunes, before and after the move, or None."""
        return tuple(
            map(self._engine.sub_envs[self._sub_env].moved_by, range(len(self.action_names)))
        )
