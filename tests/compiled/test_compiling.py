"""`eon-gym compile`, and the kernels that are loaded only where they are needed."""

import pickle
import re
import stat

import gymnasium as gym
import pytest

import eon_baselines
from eon_baselines.cli import compiling
from eon_gym.compiled.kernels import STAND_ALONE
from eon_gym.optics.optional import OPTIONAL
from helpers import CROWDED, IDS, SELECTION, SESSION, sources

SMALL = "eon_gym.traffic.group_law._draw_sources"


def test_the_command_knows_every_kernel_that_has_machine_code_of_its_own(python):
    code = "import eon_baselines.cli.main as m; print(len(m.compiling.STAND_ALONE))"
    text = "".join(path.read_text("utf-8") for path in sources("eon_gym") + sources("baselines"))
    assert int(python("-c", code).stdout) == len(re.findall(r"\n *@(?:entry|\w+\.kernel)\n", text))


@pytest.fixture
def compile_one(cli, folder, monkeypatch):
    """Runs the command for one small kernel, with this folder as the cache."""
    monkeypatch.setattr(compiling, "STAND_ALONE", {SMALL: STAND_ALONE[SMALL]})

    def run(cache, flags="", code=0):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / cache))
        return cli(f"compile {flags}", code=code)

    return run


def test_portable_code_serves_any_processor_that_has_none_of_its_own(compile_one, folder, python):
    assert "portable machine code" in compile_one("cache", "--portable").out
    (portable,) = folder.glob("cache/eon-gym/*")
    assert portable.stat().st_mode & stat.S_IROTH  # other users of an image must read it
    code = f"import eon_gym.compiled.kernels as k; k.direct(k.STAND_ALONE['{SMALL}'])"
    assert "compiling" not in python("-c", code).stderr
    assert [*folder.glob("cache/eon-gym/*")] == [portable]  # so the folder may be read-only
    compile_one("cache")
    assert len([*folder.glob("cache/eon-gym/*")]) == 2


def test_the_command_refuses_a_folder_that_it_cannot_write(compile_one, folder):
    (folder / "file").touch()
    assert "Set NUMBA_CACHE_DIR" in compile_one("file/cache", code=2).err


def test_threads_may_make_the_first_call_of_a_kernel_at_once(folder, python):
    code = """
from concurrent.futures import ThreadPoolExecutor
from eon_gym.compiled import Ints, entry, ints

@entry
def last(row: Ints):
    return row[len(row) - 1]

with ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(last, [ints(3, fill=2)] * 50)), len(last.overloads))
"""
    assert python("-c", code, NUMBA_CACHE_DIR=str(folder)).stdout == "100 1\n"


@pytest.fixture
def unload():
    """Makes the optional kernels unavailable, as in a new process."""
    OPTIONAL.load()

    def forget():
        for cell in OPTIONAL.addresses.values():
            cell.value = None

    yield forget
    OPTIONAL.load()


def run(env):
    for _ in range(80):
        env.step(env.action_masks().argmax())


@pytest.mark.parametrize("env_id", [*IDS, SESSION])
def test_a_plain_network_needs_no_optional_kernel(env_id, unload):
    unload()
    env = gym.make(env_id, shared_spectrum=True, slot_ghz=25, **CROWDED).unwrapped
    env.reset(seed=0)
    run(env)
    eon_baselines.compare(["n-dlfc", "mscl", "snug"], seeds=1, requests=200, **CROWDED)
    assert not any(cell.value for cell in OPTIONAL.addresses.values())


@pytest.mark.parametrize(
    "setting", [{"impairments": "gn-full"}, {"splitters": [1]}, {"transmitters": 9}, {"cores": 2}]
)
def test_any_other_network_loads_them_even_when_it_is_unpickled(setting, unload):
    unload()
    env = gym.make(SELECTION, **CROWDED, **setting).unwrapped
    env.reset(seed=0)
    unload()
    run(pickle.loads(pickle.dumps(env)))
    unload()
    with pytest.raises(RuntimeError, match="A kernel was not loaded"):
        run(env)
