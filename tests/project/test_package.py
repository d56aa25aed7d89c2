"""The wheel, as a user with only the core dependencies meets it."""

import json
import zipfile

import pytest

import eon_gym
from helpers import ROOT

#: Hides the extras, and checks that the code comes from the wheel.
CORE_ONLY = """
import sys
sys.modules.update(dict.fromkeys("torch stable_baselines3 sb3_contrib ortools distributed".split()))
import eon_baselines.cli.main, eon_gym
assert all("installed" in package.__file__ for package in (eon_gym, eon_baselines))
try:
    eon_baselines.cli.main.main(sys.argv[1:])
except SystemExit as stopped:
    print("exit", stopped.code, file=sys.stderr)
"""


def check_contents(wheel):
    """It has its type markers, nothing but the two packages, and small policies."""
    with zipfile.ZipFile(wheel) as archive:
        sizes = {item.filename: item.file_size for item in archive.infolist()}
    assert {"eon_gym/py.typed", "eon_baselines/py.typed"} <= set(sizes)
    assert {name.partition("/")[0] for name in sizes} == {
        "eon_gym",
        "eon_baselines",
        f"eon_gym-{eon_gym.__version__}.dist-info",
    }
    assert [size < 10**6 for name, size in sizes.items() if name.endswith(".npz")] == [True] * 6


@pytest.mark.extra("dev")
def test_the_wheel_runs_outside_the_checkout_without_extras_and_writes_nothing_there(
    folder, python, silent_address
):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    (wheel,) = folder.glob("dist/*.whl")
    check_contents(wheel)
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        "installed",
        wheel,
    )
    before = set(folder.rglob("*"))

    def run(command):
        return python("-B", "-c", CORE_ONLY, *command.split(), PYTHONPATH=str(folder / "installed"))

    printed = run("compare n-dlfc pretrained learned --seeds 2 --requests 2000 --json").stdout
    paper, *policies = (result["blocking"] for result in json.loads(printed)["results"])
    assert max(policies) < paper / 4
    printed = run("compare mscl:50:spectrum neural --preset deeprmsa-nsfnet --requests 500 --json")
    assert [one["blocking"] < 0.03 for one in json.loads(printed.stdout)["results"]] == [True] * 2
    for command, extra in [
        ("train", "train"),
        ("plan exact", "exact"),
        (f"compare priced --scheduler {silent_address}", "cluster"),
    ]:
        said = run(command).stderr
        assert f'pip install ".[{extra}]"' in said
        assert said.endswith("exit 2\n")
    assert set(folder.rglob("*")) == before


def test_the_citation_has_this_version():
    assert f"\nversion: {eon_gym.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
