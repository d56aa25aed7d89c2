import gc
import os
import signal
import socket
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import eon_gym.errors
from eon_baselines.cli.main import main
from eon_gym.compiled.kernels import STAND_ALONE
from eon_gym.compiled.signatures import declared_types

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
gc.set_threshold(50_000)  # a collection is slow once PyTorch and Numba are loaded
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"  # no test opens a window


@pytest.fixture(autouse=True)
def forget_warnings():
    """Each test starts as a new process would, with no warning given yet."""
    eon_gym.errors._said.clear()


@pytest.fixture(autouse=True)
def only_declared_types_are_compiled():
    """Otherwise `eon-gym compile` would leave something to compile later."""
    yield
    for name, kernel in STAND_ALONE.items():
        if name.startswith(("eon_gym.", "eon_baselines.")):
            assert {*kernel.overloads} <= {declared_types(kernel.py_func)}, name


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def silent_address():
    """A local address that the test holds, and at which nothing answers."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def cli(folder, capsys):
    """Runs `eon-gym`, checks its exit code, and returns what it printed."""

    def run(command, *more, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([*command.split(), *map(str, more)])
        printed = capsys.readouterr()
        assert stopped.value.code == code, printed.err
        return printed

    return run


@pytest.fixture
def python(folder):
    """Runs Python in a new process, which must succeed."""

    def run(*arguments, **variables):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
        assert done.returncode == 0, done.stderr
        return done

    return run
