"""Turns an engine's arrays into Gymnasium's spaces, observations, rewards and infos."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from eon_gym.envs.core.engine import Engine
from eon_gym.errors import InputError, quote
from eon_gym.simulation.outcomes import CAUSES

Observation = Any  # an array, or a dict of arrays
Info = dict[str, Any]


def observation_space(engine: Engine) -> spaces.Space[Any]:
    def space_of(part: NDArray[Any]) -> spaces.Space[Any]:
        if part.dtype == np.int8:
            return spaces.MultiBinary(part.shape if part.ndim > 1 else len(part))
        most = 1.0 if part.dtype == np.float32 else len(engine.scenario.topology.nodes) - 1
        return spaces.Box(0, most, part.shape, part.dtype.type)

    example = observation(engine, 0)
    parts = example if isinstance(example, dict) else {"features": example}
    space: Any = spaces.Dict({key: space_of(part) for key, part in parts.items()})
    # A policy for Stable-Baselines3 is shown nothing of its environment but the spaces.
    flat, scenario = space["features"], engine.scenario
    flat.parts = {name: (part.start, part.stop) for name, part in scenario.layout.items()}
    flat.link_ends = scenario.topology.link_ends.tolist()
    flat.own_parts = scenario.settings.own_features
    flat.allow_reject = scenario.settings.allow_reject
    return space if isinstance(example, dict) else flat


def observation(engine: Engine, sub_env: int) -> Observation:
    """Return one sub-environment's observation, in new arrays."""
    flat = engine.rows[sub_env].observation.copy()
    if engine.settings.observation == "flat":
        return flat
    topology = engine.scenario.topology
    lengths = np.array(topology.lengths_km)
    shared = {
        "features": flat,
        "link_length": (lengths / (lengths.max() or 1)).astype(np.float32),
        "link_source": topology.link_ends[:, 0].copy(),
        "link_target": topology.link_ends[:, 1].copy(),
        "occupancy": engine.simulations[sub_env].state.spectrum.occupancy().view(np.int8),
    }
    parts = engine.sub_envs[sub_env].dict_observation(shared)
    return (
        parts if engine.settings.keeps_grids else {key: parts[key].ravel() for key in sorted(parts)}
    )


def observations(engine: Engine) -> Observation:
    """Return the batched observations of all sub-environments."""
    if engine.settings.observation == "flat":
        return engine.arrays.observations.copy()
    each = [observation(engine, sub_env) for sub_env in range(len(engine.sub_envs))]
    return {key: np.array([one[key] for one in each]) for key in each[0]}


def flat_part(observation: Observation) -> Any:
    return observation["features"] if isinstance(observation, dict) else observation


def one_of_batch(batch: Observation, sub_env: int) -> Observation:
    if isinstance(batch, dict):
        return {key: part[sub_env] for key, part in batch.items()}
    return batch[sub_env]


def outcome(engine: Engine, sub_env: int) -> tuple[float, bool, Info]:
    """Return one sub-environment's built-in reward, truncation and info after a step."""
    _, mask, keys, read = engine.rows[sub_env]
    values = read()
    info: Info = dict(zip(keys, values))  # noqa: B905 (the last two values have no key)
    info["action_mask"] = mask.copy()
    if engine.settings.info == "named":
        info["cause"] = CAUSES[info["cause"]]
    return values[-2], values[-1], info


def first_info(engine: Engine, sub_env: int) -> Info:
    """Return one sub-environment's info after a reset."""
    info = outcome(engine, sub_env)[2]
    return info if engine.settings.info == "numeric" else {"action_mask": info["action_mask"]}


def infos(engine: Engine, stepped: NDArray[np.bool_]) -> Info:
    """Return all infos as Gymnasium batches them. Those that are not `stepped` were reset."""
    arrays, keys = engine.arrays, engine.settings.info_keys
    found = {key: arrays.outcomes[key].copy() for key in keys}
    found["action_mask"] = arrays.masks.view(np.int8).copy()
    has = np.ones((len(found), len(arrays.masks)), bool)
    if engine.settings.info == "named":
        found["cause"], has[:-1] = np.array(CAUSES, object)[found["cause"]], stepped
    return found | {f"_{key}": row for key, row in zip(found, has, strict=True)}


def first_infos(engine: Engine, chosen: NDArray[np.bool_]) -> Info:
    """Return the infos after a reset. Sub-environments that were not chosen have only masks."""
    keys = engine.settings.info_keys if engine.settings.info == "numeric" else ()
    kept = {key: engine.arrays.outcomes[key] * chosen for key in keys}
    kept["action_mask"] = engine.arrays.masks.view(np.int8).copy()
    return kept | {f"_{key}": chosen.copy() for key in kept}


def checked_actions(engine: Engine, actions: object) -> NDArray[np.int64]:
    """Check that there is one valid action for each sub-environment, and return them."""
    array, count = np.asarray(actions), len(engine.action_names)
    if array.shape != engine.arrays.commands.shape or array.dtype.kind not in "iu":
        raise InputError(
            f"Give {len(engine.sub_envs)} whole numbers as actions, not {array.dtype} of shape "
            f"{array.shape}."
        )
    if np.count_nonzero(array.astype(np.uint64) >= count):  # a negative one wraps around
        raise bad_action(array[(array < 0) | (array >= count)][0], count)
    return array


def bad_action(action: object, count: int) -> InputError:
    return InputError(
        f"Action {quote(action)} is outside the action space: use a whole number from 0 to "
        f"{count - 1}."
    )
