"""The quick way to act for a stock network must change no number."""

import gymnasium as gym
import pytest

from eon_baselines import compare
from eon_baselines.agents.numpy_inference import numpy_mlp
from helpers import CROWDED, SELECTION, sb3_algorithm


class ThroughPredict:
    def __init__(self, model):
        self.model = model

    def predict(self, observation, action_masks):
        from sb3_contrib import MaskablePPO

        masks = {"action_masks": action_masks} if isinstance(self.model, MaskablePPO) else {}
        return self.model.predict(observation, deterministic=True, **masks)


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    ("kind", "activation"),
    [("MaskablePPO", "Tanh"), ("MaskablePPO", "GELU"), ("PPO", "Tanh"), ("DQN", "ReLU")],
)
def test_it_acts_as_predict_does(kind, activation):
    import torch

    kind = sb3_algorithm(kind)
    keywords = {"activation_fn": getattr(torch.nn, activation)}
    model = kind("MlpPolicy", gym.make(SELECTION, **CROWDED), seed=0, policy_kwargs=keywords)
    assert numpy_mlp(model)
    agents = {"quick": model, "slow": ThroughPredict(model)}
    quick, slow = compare(agents, seeds=2, requests=300, jobs=1, **CROWDED).results
    assert (quick.per_seed, quick.mean_cost) == (slow.per_seed, slow.mean_cost)


@pytest.mark.extra("train")
def test_a_network_with_a_hook_or_an_override_is_left_to_predict():
    from sb3_contrib import MaskablePPO

    hooked, overridden = (MaskablePPO("MlpPolicy", gym.make(SELECTION, **CROWDED)) for _ in "ab")
    hooked.policy.action_net.register_forward_hook(lambda *given: -given[2])
    overridden.predict = lambda *_, **__: (0, None)
    assert numpy_mlp(hooked) is numpy_mlp(overridden) is None
