"""The recipes of docs/development.md: a setting, a builder and an environment in one new file."""

import pytest

NEW = """
from dataclasses import dataclass
import gymnasium as gym, eon_baselines
from eon_gym.builders.builder import Builder
from eon_gym.builders.catalogue import CATALOGUE, make_builder
from eon_gym.builders.paper.spanning import shortest_path_tree
from eon_gym.compiled import entry
from eon_gym.envs.core.arrays import GO_ON, OBSERVE
from eon_gym.envs.core.dynamics import *
from eon_gym.envs.core.settings import EnvSettings
from eon_gym.envs.single import SingleEnv, register
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import PLACED, Forest
from eon_gym.forests.state import State
from eon_gym.settings.fields import setting, whole_from
from eon_gym.simulation.loop import conclude

class OneTree(Builder):
    def __init__(self, caches):
        pass

    @entry
    def run(self, state: State, forest: Forest):
        shortest_path_tree(state, forest, state.network.by_km)
        first_fit(state, forest)

CATALOGUE["one-tree"] = OneTree

class Admission(Dynamics):
    builder: Builder
    forest: Forest

    def __init__(self, scenario, arrays, sub_env, simulation):
        super().__init__(scenario, arrays, sub_env, simulation)
        self.builder = make_builder(simulation.caches, "one-tree")
        self.forest = Forest(simulation.state)

    @entry
    def run(self):
        command, state = command_of(self), self.simulation.state
        clear_outcome(self)
        if command == 0:
            conclude(self.simulation, self.forest, False)
        elif command == 1:
            refuse(self)
        if command >= 0:
            report(self)
        if command not in (GO_ON, OBSERVE) and next_request(self):
            self.builder.run(state, self.forest)
        fits, at = self.forest.status == PLACED, write_state(self)
        seen = self.arrays.observations[self.sub_env]
        seen[at], seen[at + 1] = fits, self.forest.hops[0] / state.network.graph.nodes
        self.arrays.masks[self.sub_env, 0] = fits
        write_reject(self, fits)

    def leads_to(self, action):
        return self.simulation.placed(self.forest)

@dataclass(frozen=True, kw_only=True, eq=False)
class AdmissionSettings(EnvSettings):
    env_id, action_names = "New-v0", ("admit", "reject")
    patience: int = setting(3, "Environment", "How long.", whole_from(1), "N")

    def observation_parts(self, topology):
        return {"fits": 1, "size": 1}

class AdmissionEnv(SingleEnv):
    _settings_class, _dynamics_class = AdmissionSettings, Admission

register(AdmissionEnv)
small = {"load": 20, "slots": 40, "reach_km": [3000], "patience": 5}
assert gym.make_vec("New-v0", 2, **small).reset(seed=0)[0].shape[0] == 2
env = gym.make("New-v0", render_mode="rgb_array", **small)
env.reset(seed=0)
assert env.unwrapped.fork(1).render().ndim == 3
runs = [
    eon_baselines.train(method, method=method, env="New-v0", requests=100, jobs=1, **small)
    for method in ("scorer", "ppo")
]
study = eon_baselines.compare(["one-tree", "random", *runs], env="New-v0", requests=99, **small)
assert len({result.blocked for result in study.results}) == 1
assert study.results[0].by_cause[0]["blocked"] > 0, "a tree out of reach was served"
assert study.settings["patience"] == 5
from eon_baselines.cli.main import main
main(["compare", "--help"])
"""


@pytest.mark.extra("train")
def test_they_then_work_everywhere(folder, python):
    (folder / "new.py").write_text(NEW)
    assert "--patience N" in python("-c", "import new").stdout
