"""The Gymnasium environment EONRouteSlot-v0."""

from typing import cast

from eon_gym.envs.route_slot.dynamics import RouteSlot
from eon_gym.envs.route_slot.settings import RouteSlotSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.forests.light_forest import LightForest


class RouteSlotEnv(SingleEnv):
    """`EONRouteSlot-v0`: choose a route and a first slot, for one destination or many.

    | Action | Meaning |
    | --- | --- |
    | route × slots + first slot | place the route's next tree there |
    | with `shortlist` | place it in that block of the list; 0 is `least-harm`'s |
    | last | `reject` |

    One destination's routes are its K paths. A group's are up to K forests: the first step picks
    one, and each step places one of its trees. Slots are taken at the last, all or none.

    | Observation | Parts, each scaled to [0, 1] and named in `observation_layout` |
    | --- | --- |
    | request and links | as in `MulticastEnv` |
    | with `show_holding` | the request's holding time, and each link's time left |
    | each route | whether it fits, its cost, size and width, and its free start positions |
    | or each block of the shortlist | its cost, position, price, room and harm |

    The reward is that of `MulticastEnv`, and comes at the request's last step.

    Args:
        render_mode: None, `"rgb_array"`, `"ansi"` or `"human"`.
        **settings: Keywords from the table of settings, such as `preset` and `routes`.

    Raises:
        InputError: If a setting is unknown or invalid.
    """

    _settings_class, _dynamics_class = RouteSlotSettings, RouteSlot

    @property
    def routes(self) -> tuple[LightForest | None, ...]:
        """Each route as a forest, or None. A tree that is not yet placed has `first_slot` -1."""
        return cast(RouteSlot, self._engine.sub_envs[self._sub_env]).route_forests()
