"""The recipes of docs/development.md: a setting, a builder and an environment in one new file."""

NEW = """
from dataclasses import dataclass
import gymnasium as gym, eon_baselines
from eon_gym.builders.builder import Builder
from eon_gym.builders.catalogue import CATALOGUE
from eon_gym.builders.paper.spanning import shortest_path_tree
from eon_gym.compiled import entry
from eon_gym.envs.selection import Selection, SelectionSettings
from eon_gym.envs.single import SingleEnv, register
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.simulation.declaring import setting, whole_from

class OneTree(Builder):
    def __init__(self, parts):
        pass

    @entry
    def run(self, state: State, forest: Forest):
        shortest_path_tree(state, forest, state.network.by_km)
        first_fit(state, forest)

CATALOGUE["one-tree"] = OneTree

@dataclass(frozen=True, kw_only=True, eq=False)
class NewSettings(SelectionSettings):
    env_id, dynamics = "New-v0", Selection
    patience: int = setting(3, "Environment", "How long.", whole_from(1), "N")

class NewEnv(SingleEnv):
    _settings_class = NewSettings

register(NewEnv)
small = {"topology": "dt14", "load": 40, "slots": 40, "patience": 5}
assert gym.make_vec("New-v0", 2, **small).reset(seed=0)[0].shape[0] == 2
env = gym.make("New-v0", render_mode="rgb_array", candidates=["one-tree"], **small)
env.reset(seed=0)
assert len(env.unwrapped.candidates[0].trees) == 1 and env.render().ndim == 3
run = eon_baselines.train("run", method="scorer", env="New-v0", requests=100, jobs=1, **small)
report = eon_baselines.compare(["one-tree", "random", run], env="New-v0", requests=99, **small)
assert report.settings["patience"] == 5
from eon_baselines.cli.main import main
main(["compare", "--help"])
"""


def test_they_then_work_everywhere(folder, python):
    (folder / "new.py").write_text(NEW)
    assert "--patience N" in python("-c", "import new").stdout
