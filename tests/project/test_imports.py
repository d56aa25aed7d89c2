import ast

import eon_gym.interface
from helpers import ROOT, sources

#: A part may import those of a lower layer, and itself.
LAYERS = {
    **dict.fromkeys(["errors", "limits", "fingerprint", "interrupts", "memory", "terminal"], -1),
    "files": 0,
    "compiled": 1,
    "network": 2,
    "optics": 3,
    "traffic": 4,
    "forests": 5,
    "builders": 6,
    "simulation": 7,
    "drawing": 8,
    **dict.fromkeys(["envs", "planning"], 9),
    **dict.fromkeys(["interface", "__init__"], 10),
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield node.module.split(".")


def test_imports_point_one_way():
    files = list((ROOT / "eon_gym").rglob("*.py"))
    assert len(files) > 50
    for file in files:
        part = file.relative_to(ROOT / "eon_gym").parts[0].removesuffix(".py")
        for package, imported, *_ in ([*name, "__init__"] for name in imports(file)):
            assert package not in ("eon_baselines", "torch", "stable_baselines3"), file
            if package == "eon_gym":
                assert imported == part or LAYERS[imported] < LAYERS[part], (file, imported)


def test_importing_loads_no_heavy_library(python):
    script = "import sys, eon_gym, eon_baselines.cli.main; print(*sys.modules)"
    assert not {"torch", "matplotlib", "ortools", "distributed"} & {
        *python("-c", script).stdout.split()
    }


def test_the_baselines_know_only_the_public_names_and_the_interface():
    offered = {"eon_gym": eon_gym.__all__, "eon_gym.interface": eon_gym.interface.__all__}
    helpers = "eon_gym.interface.tools", "eon_gym.interface.drawing"
    inner = {"engine", "_engine", "_simulation", "_demand", "_copies", "simulation", "simulations"}
    for file in sources("baselines"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                assert not [one for one in node.names if one.name.startswith("eon_gym.")], file
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("eon_gym"):
                names = {one.name for one in node.names}
                assert node.module in helpers or names <= {*offered[node.module]}, file
            elif isinstance(node, ast.Attribute):
                assert node.attr not in inner, file
                if getattr(node.value, "id", None) == "eon_gym":
                    assert node.attr in (*eon_gym.__all__, "__version__"), file
