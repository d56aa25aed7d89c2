"""MaskablePPO on the shared scorer."""

import math
from typing import Any, ClassVar

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import configure

from eon_baselines.agents.sb3 import SavedModel
from eon_baselines.agents.scorer import Weights
from eon_baselines.training.hyperparameters import PPO
from eon_baselines.training.learner import Learner, TrainingRun
from eon_baselines.training.policy import ScorerPolicy
from eon_baselines.training.vec_env import make_training_env
from eon_gym.files.writing import atomic

SUB_ENVS = 64
LEARNING_RATE = 3e-3  # falls to a tenth of this by the end
CHECKPOINT, _BEST = "checkpoint.zip", "model.zip"


class Ppo(Learner):
    """The method "ppo", which trains a scorer of actions with MaskablePPO."""

    kind, most_steps = "scorer", 512
    usual: ClassVar[dict[str, float]] = {}  # a subclass's own defaults

    def __init__(self, training: TrainingRun) -> None:
        self._training, settings = training, training.scenarios[0].settings
        self._env = self._environment()
        self._may_reject = settings.allow_reject or settings.moving_actions > 0
        sub_envs = self._env.num_envs
        n_steps = min(max(training.requests // (16 * sub_envs) * 8, 8), self.most_steps)
        n_steps = training.hyperparameters.get("n_steps", n_steps)
        self.hyperparameters: dict[str, Any] = {
            "n_steps": n_steps,
            "batch_size": n_steps * sub_envs // 8,
            "n_epochs": 2,
            "gamma": 0.995 ** (1 / settings.steps_per_request),
            "gae_lambda": 0.97,
            "learning_rate": LEARNING_RATE,
            **self.usual,
        } | {name: value for name, value in training.hyperparameters.items() if name in PPO}
        torch.set_num_threads(1)  # the networks are too small to gain from more
        self._model: Any
        if (training.folder / CHECKPOINT).exists():
            self._model = SavedModel.read(training.folder / CHECKPOINT).load()
            self._model.set_env(self._env)
        else:
            policy, keywords = self._policy()
            self._model = MaskablePPO(
                policy,
                self._env,
                policy_kwargs=keywords,
                seed=training.seed,
                device="cpu",
                **self.hyperparameters,
            )
        self.requests_done = self._env.requests_done = getattr(self._model, "requests_done", 0)
        self._env.seed(training.traffic_seed(self.requests_done))
        self._logging = False

    def _environment(self) -> Any:
        """Make the vector environment to train in."""
        training = self._training
        threads = 1 if training.wrappers else training.workers.jobs
        return make_training_env(training.scored_actions(), SUB_ENVS, threads, training.wrappers)

    def _policy(self) -> tuple[Any, dict[str, Any]]:
        """Return the policy's class, and the keywords that it is made with."""
        if self._training.inputs:
            return ScorerPolicy, {}
        parts = self._env.observation_layout.items()
        return ScorerPolicy, {"layout": {name: (part.start, part.stop) for name, part in parts}}

    def improve(self) -> None:
        """Collect one rollout and update on it, at a learning rate that falls over the run."""
        model = self._logged_model()
        left = 1 - 0.9 * self.requests_done / self._training.requests
        model.learning_rate = self.hyperparameters["learning_rate"] * left
        model._setup_lr_schedule()
        model.n_steps = model.rollout_buffer.buffer_size = self._round_steps()
        model.learn(model.n_steps * self._env.num_envs, reset_num_timesteps=False)
        model.n_steps = self.hyperparameters["n_steps"]
        self.requests_done = model.requests_done = self._env.requests_done

    def _logged_model(self) -> Any:
        """Return the model, after starting its TensorBoard log if that is not yet open."""
        if not self._logging:
            folder, self._logging = self._training.folder / "tensorboard", True
            self._model.set_logger(configure(str(folder), ["tensorboard"]))
        return self._model

    def _round_steps(self) -> int:
        """Return the steps of each sub-environment in the next rollout, within the budget."""
        done, steps = self.requests_done, self._model.num_timesteps
        per_step = self._env.num_envs * (min(1.05 * done / steps, 1) if done else 1)
        usual = self.hyperparameters["n_steps"]
        return min(math.ceil(self._training.round_size(done, usual * per_step) / per_step), usual)

    def weights(self) -> Weights:
        """Return the weights of the policy's scorer."""
        return self._model.policy.scorer_weights(self._may_reject)

    def _save(self, name: str) -> None:
        """Save the model under this file name in the run's folder, replacing it atomically."""
        with atomic(self._training.folder / name, replace=True) as path, path.open("wb") as file:
            self._model.save(file)

    def save_checkpoint(self) -> None:
        """Save the model as the run's checkpoint."""
        self._save(CHECKPOINT)

    def evaluated(self, blocking: float, is_best: bool) -> None:
        """Log a validation's blocking, and save the model if it is the best so far."""
        self._logged_model().logger.record("validation/blocking", blocking)
        self._model.logger.dump(self._model.num_timesteps)
        if is_best:
            self._save(_BEST)

    def close(self) -> None:
        if self._logging:
            self._model.logger.close()
        self._env.close()
