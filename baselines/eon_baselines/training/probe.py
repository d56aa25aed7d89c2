"""A short run of random actions, from which a search learns its scales and its starting point."""

from typing import NamedTuple

import numpy as np

from eon_baselines.agents.pickling import pack
from eon_baselines.agents.randomness import reproducible
from eon_baselines.agents.scorer import Inputs, Scorer, linear_weights, read_inputs
from eon_baselines.agents.wrapping import Wrappers, current_masks
from eon_gym import InputError
from eon_gym.compiled import Floats, Floats2, floats
from eon_gym.interface import EnvScenario, env_for, progress_of

_UNITS, _DECAY, _ITERATIONS = 16, 1e-4, 300
_CONSTANT = 1e-6  # a smaller spread is the rounding of float32


class Sample(NamedTuple):
    """The steps of a run of random actions on which some action fitted."""

    inputs: Floats2  # [step, input] of the scorer, for the action taken
    rewards: Floats  # [step]


def sample_actions(
    scenario: EnvScenario, wrappers: Wrappers | None, inputs: Inputs, steps: int, seed: int
) -> Sample:
    """Take random actions that fit, on a copy of the user's functions and wrappers."""
    scorer = Scorer(linear_weights([0.0] * len(inputs.features)), scenario, inputs)
    rng, rows, rewards = np.random.default_rng(seed), [], []
    copied = pack("training", (scenario, wrappers or Wrappers()))
    with copied.opened() as (scenario, wrappers), reproducible(seed):
        env = wrappers.around(base := env_for(scenario, cold=False))
        seen, reject = env.reset(seed=seed)[0], len(scenario.action_names) - 1
        for _ in range(steps):
            fitting = np.flatnonzero(current_masks(env)[:reject])
            action = fitting[rng.integers(len(fitting))] if len(fitting) else reject
            if len(fitting):
                read_inputs(scorer, np.require(seen, np.float32, ["C", "W"]), reject, int(action))
                rows.append(scorer.inputs.copy())
            seen, reward, *_ = env.step(action)
            rewards += [float(reward)] * bool(len(fitting))
            if not progress_of(base)[2]:
                break
    if not rows:
        raise InputError(f"No action fitted in {steps} steps, so there is nothing to learn.")
    return Sample(np.array(rows), np.array(rewards))


def standardiser(inputs: Floats2) -> tuple[Floats, Floats]:
    """Return each column's mean, and 1 / its standard deviation, or 0 if it is constant."""
    spread = inputs.std(axis=0)
    return inputs.mean(axis=0), (spread > _CONSTANT) / np.maximum(spread, _CONSTANT)


class RewardModel(NamedTuple):
    """A step's reward as skip · x + output · relu(hidden · x + bias), up to scale and offset."""

    skip: Floats  # [input]
    hidden: Floats2  # [unit, input]
    bias: Floats  # [unit]
    output: Floats  # [unit]


def fit_reward(inputs: Floats2, rewards: Floats, seed: int) -> RewardModel:
    """Fit the standardised rewards by least squares. A constant reward gives no hidden unit."""
    from scipy.optimize import minimize  # which takes a while to import

    count, (mean, scale) = inputs.shape[1], standardiser(inputs)
    if np.ptp(rewards) == 0:
        return RewardModel(floats(count), floats(0, count), floats(0), floats(0))
    x = np.column_stack([(inputs - mean) * scale, np.ones(len(inputs))])
    wanted = (rewards - rewards.mean()) / rewards.std()

    def unpack(flat: Floats) -> tuple[Floats, Floats2, Floats]:
        rows = flat[:-_UNITS].reshape(-1, count + 1)
        return rows[0], rows[1:], flat[-_UNITS:]

    def loss_and_gradient(flat: Floats) -> tuple[float, Floats]:
        skip, hidden, output = unpack(flat)
        units = np.maximum(x @ hidden.T, 0)
        errors = x @ skip + units @ output - wanted
        slopes = np.column_stack([errors, (units > 0) * output * errors[:, None]])
        gradient = np.concatenate([(slopes.T @ x).ravel(), errors @ units]) / len(x)
        return (errors @ errors / len(x) + _DECAY * flat @ flat) / 2, gradient + _DECAY * flat

    first = np.random.default_rng(seed).normal(0, 0.2, (_UNITS + 1) * (count + 1) + _UNITS)
    found = minimize(
        loss_and_gradient, first, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    )
    skip, hidden, output = unpack(found.x)
    weights = hidden[:, :-1] * scale
    return RewardModel(skip[:-1] * scale, weights, hidden[:, -1] - weights @ mean, output)
