"""A model is judged as it was trained. The truth is the model in its own training environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, TransformObservation

from eon_baselines import compare, load_agent, make_vec_env
from eon_gym import AssumptionWarning, InputError
from helpers import CROWDED, SELECTION, needing

COLD = CROWDED | {"warm_up": 0}
SMALL = COLD | {"seeds": 1, "requests": 120, "jobs": 1}


def make(**settings):
    return gym.make(SELECTION, **COLD | settings)


def trained(env, policy="MlpPolicy"):
    from sb3_contrib import MaskablePPO

    return MaskablePPO(policy, env, n_steps=64, n_epochs=1, seed=0).learn(64)


def cost(env, choose):
    """The slots that 120 requests take, which any other choice of actions would change."""
    observation, total = env.reset(seed=0)[0], 0
    for _ in range(120):
        observation, _, _, _, info = env.step(choose(observation))
        total += info["cost"]
    return total


def true_cost(model, env, see=lambda observation: observation):
    masks = env.get_wrapper_attr("action_masks")
    return cost(env, lambda seen: model.predict(see(seen), None, None, True, masks())[0])


def compared_cost(agent, **more):
    (result,) = compare({"mine": agent}, **SMALL | more).results
    return round(result.mean_cost * (result.requests - result.blocked))


def loaded_cost(agent, env, **more):
    loaded = load_agent(agent, env, **more)
    return cost(env, lambda observation: loaded.predict(observation)[0])


@pytest.fixture(scope="module")
def normalised():
    from stable_baselines3.common.vec_env import VecNormalize

    env = VecNormalize(make_vec_env(n_envs=2, **CROWDED))
    model = trained(env)
    truth = true_cost(model, make(), env.normalize_obs)
    assert truth != true_cost(model, make())
    return model, env, truth


@pytest.mark.extra("train")
def test_live_statistics_are_applied_once(normalised):
    model, statistics, truth = normalised
    assert compared_cost(model) == loaded_cost(model, make()) == truth
    assert compared_cost(load_agent(model, make())) == compared_cost(model.predict) == truth
    env = make()
    agent = load_agent(model, env)
    assert cost(env, lambda seen: agent.predict(statistics.normalize_obs(seen))[0]) == truth


@pytest.mark.extra("train")
def test_so_are_those_of_a_dict_observation():
    from stable_baselines3.common.vec_env import VecNormalize

    env = make_vec_env(n_envs=2, observation="dict", **CROWDED)
    env = VecNormalize(env, norm_obs_keys=["features"])
    model = trained(env, "MultiInputPolicy")
    assert compared_cost(model) == true_cost(model, make(observation="dict"), env.normalize_obs)


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    ("model_file", "file"),
    [
        ("model.zip", "vecnormalize.pkl"),
        ("model.zip", "stats.pkl"),
        ("model.zip", "EONMulticast-v0/vecnormalize.pkl"),
        ("rl_model_64_steps.zip", "rl_model_vecnormalize_64_steps.pkl"),
    ],
)
def test_statistics_are_found_beside_a_saved_model(folder, normalised, model_file, file):
    from stable_baselines3.common.vec_env import VecNormalize

    model, statistics, truth = normalised
    model.save(model_file)
    with pytest.raises(InputError, match="normalised"):
        compared_cost(model_file)
    with pytest.warns(AssumptionWarning, match="normalised"):
        load_agent(model_file, make())
    (folder / file).parent.mkdir(exist_ok=True)
    statistics.save(file)
    VecNormalize(make_vec_env(n_envs=1, **CROWDED)).save("rl_model_vecnormalize_0_steps.pkl")
    assert compared_cost(model_file) == loaded_cost(model_file, make()) == truth


@pytest.mark.extra("train")
def test_statistics_can_be_given_and_those_of_a_neighbour_are_left_alone(folder, normalised, cli):
    model, statistics, truth = normalised
    plain = trained(make())
    plain.save("plain"), model.save("elsewhere/model"), statistics.save("vecnormalize.pkl")
    assert compared_cost("plain.zip") == true_cost(plain, make())
    for given in ("vecnormalize.pkl", statistics, {"mine": [folder / "vecnormalize.pkl"]}):
        assert compared_cost("elsewhere/model.zip", wrappers=given) == truth
    flags = "--topology six-node --slots 40 --requests 9 --seeds 1 --warm-up 0"
    cli(f"compare mine=elsewhere/model {flags}", code=2)
    cli(f"compare mine=elsewhere/model {flags} --wrappers mine=vecnormalize.pkl")


def flipped(env):
    return TransformObservation(env, lambda observation: 1 - observation, env.observation_space)


def stacked(env):
    return FrameStackObservation(env, 3, padding_type="zero")


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return 15 - action

    def action_masks(self):
        return self.env.get_wrapper_attr("action_masks")()[::-1].copy()


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    "wrappers", [[flipped], [stacked, FlattenObservation], [Reversed, flipped]]
)
def test_wrappers_that_are_given_act_as_they_did_in_training(wrappers):
    def wrapped():
        env = make()
        for wrapper in wrappers:
            env = wrapper(env)
        return env

    model = trained(wrapped())
    truth = true_cost(model, wrapped())
    assert compared_cost(model, wrappers=wrappers) == loaded_cost(model, wrapped()) == truth
    env = make()
    agent = load_agent(model, env, wrappers=wrappers)
    for _ in range(2):  # the second episode starts with none of the first's frames
        assert cost(env, lambda observation: agent.predict(observation)[0]) == truth
    envs = gym.make_vec(SELECTION, 2, **COLD)
    agent, (batch, _), total = load_agent(model, envs, wrappers=wrappers), envs.reset(seed=0), 0
    for _ in range(120):
        batch, _, _, _, infos = envs.step(agent.predict(batch)[0])
        total += infos["cost"][0]
    assert total == truth


@pytest.mark.extra("train")
def test_a_stack_of_frames_in_the_vec_env_has_its_counterpart():
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack

    env = VecFrameStack(DummyVecEnv([make]), 3)
    model = trained(env)
    env.seed(0)
    observation, truth = env.reset(), 0
    for _ in range(120):
        masks = env.env_method("action_masks")
        observation, _, _, (info,) = env.step(
            model.predict(observation, None, None, True, masks)[0]
        )
        truth += info["cost"]
    with pytest.warns(AssumptionWarning, match="trained behind the wrappers VecFrameStack"):
        assert compared_cost(model, wrappers=[stacked, FlattenObservation]) == truth


@pytest.mark.extra("train")
@pytest.mark.parametrize("kind", ["DummyVecEnv", "SubprocVecEnv"])
def test_wrappers_and_candidates_that_a_live_model_shows_must_be_ours(kind):
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common import vec_env
    from stable_baselines3.common.monitor import Monitor

    names = ["n-dlfc", "least-loss"]

    def make_there():
        env = gym.make(f"eon_gym:{SELECTION}", candidates=names, topology="six-node", slots=40)
        return Monitor(TransformObservation(env, np.sqrt, env.observation_space))

    model = MaskablePPO("MlpPolicy", getattr(vec_env, kind)([make_there]))
    with pytest.warns(
        AssumptionWarning, match="wrappers TransformObservation, and is run behind none"
    ):
        compared_cost(model, candidates=names)
    with pytest.raises(InputError, match=r"other actions \(n-dlfc, least-loss, reject\)"):
        load_agent(model, make(candidates=names[::-1]))
    model.env.close()


@pytest.mark.extra("train")
def test_wrappers_that_change_nothing_for_the_model_pass_in_silence():
    from sb3_contrib.common.wrappers import ActionMasker

    env = gym.wrappers.ClipReward(gym.wrappers.RecordEpisodeStatistics(make()), -1, 0)
    model = trained(ActionMasker(env, lambda env: env.unwrapped.action_masks()))
    assert compared_cost(model) == true_cost(model, make())


def test_a_loaded_rule_is_held_to_its_candidates_and_to_raw_observations():
    env = make(candidates=["n-dlfc", "priced"])
    with pytest.raises(InputError, match="the same candidates"):
        compared_cost(load_agent("priced", env), candidates=["priced", "n-dlfc"])
    with pytest.raises(InputError, match="not normalised ones"):
        load_agent("pretrained", gym.make(SELECTION)).predict(gym.make(SELECTION).reset()[0] - 1)


@pytest.mark.parametrize(
    ("agent", "wrappers", "message"),
    [
        ("priced", flipped, "cannot have wrappers"),
        (lambda observation: 0, {"yours": flipped}, "Unknown agent in wrappers"),
        needing(
            "train", lambda observation: 0, "none.pkl", "not a file of VecNormalize statistics"
        ),
    ],
)
def test_wrappers_that_cannot_be_applied_are_refused(agent, wrappers, message):
    with pytest.raises(InputError, match=message):
        compared_cost(agent, wrappers=wrappers)


@pytest.mark.extra("train")
def test_so_are_those_of_stable_baselines3():
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    with pytest.raises(InputError, match="must return the Gymnasium"):
        compared_cost(lambda observation: 0, wrappers=lambda env: DummyVecEnv([lambda: env]))
    with pytest.raises(InputError, match="trained VecNormalize"):
        compared_cost(lambda observation: 0, wrappers=VecNormalize)


def test_a_running_normalisation_that_starts_from_nothing_is_pointed_out():
    with pytest.warns(AssumptionWarning, match="starts with no statistics"):
        compared_cost(lambda observation: 0, wrappers=gym.wrappers.NormalizeObservation)


@pytest.mark.extra("train")
def test_statistics_that_may_not_be_the_models_are_pointed_out(folder, normalised):
    from stable_baselines3.common.vec_env import VecNormalize

    model, statistics, _ = normalised
    fresh = VecNormalize(make_vec_env(n_envs=1, **CROWDED))
    with pytest.warns(AssumptionWarning, match="untrained"):
        compared_cost(model, wrappers=fresh)
    with pytest.warns(AssumptionWarning, match="bare policy"):
        compared_cost(model.policy)
    assert compared_cost(model.policy, wrappers=statistics) == normalised[2]
    fresh.reset()
    model.save("model"), fresh.save("vecnormalize.pkl")
    with pytest.warns(AssumptionWarning, match="not saved at the same step"):
        compared_cost("model.zip")
