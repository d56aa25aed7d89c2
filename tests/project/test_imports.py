import ast

from helpers import ROOT

#: A part may import those of a lower layer, and itself.
LAYERS = {
    **dict.fromkeys(["errors", "limits", "fingerprint", "interrupts", "memory", "terminal"], -1),
    "files": 0,
    "compiled": 1,
    "network": 2,
    "traffic": 3,
    "forests": 4,
    "drawing": 5,
    **dict.fromkeys(["envs", "planning"], 6),
    "__init__": 7,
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
