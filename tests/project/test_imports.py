"""What import-linter, which `make test` also runs, cannot see."""

import ast

import eon_gym.interface
from helpers import sources


def test_importing_loads_no_heavy_library(python):
    script = "import sys, eon_gym, eon_baselines.cli.main; print(*sys.modules)"
    assert not {"torch", "matplotlib", "ortools", "distributed", "pandas"} & {
        *python("-c", script).stdout.split()
    }


def test_the_baselines_know_only_the_public_names_and_the_interface():
    offered = {"eon_gym": [*eon_gym.__all__, "interface"]}
    offered["eon_gym.interface"] = eon_gym.interface.__all__
    inner = {
        "engine",
        "_engine",
        "_simulation",
        "_current",
        "_sub_envs",
        "simulation",
        "simulations",
    }
    for file in sources("baselines"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert not [one for one in node.names if one.name.startswith("eon_gym.")], file
            elif isinstance(node, ast.ImportFrom) and node.module in offered:
                names = {one.name for one in node.names}
                assert names <= {*offered[node.module]}, file
            elif isinstance(node, ast.Attribute):
                assert node.attr not in inner, file
                if getattr(node.value, "id", None) == "eon_gym":
                    assert node.attr in (*eon_gym.__all__, "__version__"), file
