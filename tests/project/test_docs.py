"""Runs the examples, and the code and commands that the README and the docs show."""

import re
import shlex
import shutil

import pytest

import eon_baselines
import eon_gym
from eon_baselines.agents.registry import AGENT_NAMES
from helpers import DATA, ROOT, needing

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = {
    "gymnasium_loop.py": ([], "served"),
    "own_builder.py": ([], "emptiest_links"),
    "own_policy.py": ([], "CheapAndSnug"),
    "shadow_prices.py": ([160], "shadow prices"),
    "paper_figures.py": ([200], "Least loss"),
    "train_sb3.py": ([2000], "mine"),
    "graph_network.py": ([20], "on usb28"),
    "train_cleanrl.py": ([2048], "mine"),
}
#: The extra that an example needs, or a page's blocks in one language.
EXTRAS = {
    "train_sb3.py": "train",
    "graph_network.py": "train",
    "train_cleanrl.py": "train",
    "agents.md python": "train",
    "training.md python": "train",
    "tutorial.md python": "train",
    "planning.md sh": "exact",
    "results.md sh": "train",
    "training.md sh": "train",
}
#: Added to a command, where the last of a repeated flag wins, so that it ends in seconds.
SHORTER = {
    "compare": "--requests 200 --seeds 2 --jobs 1",
    "capacity": "--requests 600 --seeds 2 --target 0.1 --warm-up 500",
    "simulate": "--requests 200",
    "train": "--requests 1 --warm-up 20 --slots 16",
    "plan": "--time-limit 0.5",
    "render": "--frames 2",
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def case(value, name):
    return needing(EXTRAS[name], value) if name in EXTRAS else value


def with_blocks(language):
    pages = [case(page, f"{page.name} {language}") for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def users_files(folder):
    shutil.copy(DATA / "topologies/csv-edge-list", "links.csv")
    shutil.copy(DATA / "topologies/gml", "network.gml")
    shutil.copy(DATA / "trace-1.csv", "requests.csv")


@pytest.mark.parametrize("example", [case(name, name) for name in EXAMPLES])
def test_an_example_runs(python, example):
    arguments, expected = EXAMPLES[example]
    assert expected in python(ROOT / "examples" / example, *arguments).stdout


def test_make_libraries_runs_the_examples_that_need_other_libraries():
    in_makefile = re.findall(r"examples/(\w+\.py)", (ROOT / "Makefile").read_text("utf-8"))
    assert {path.name for path in ROOT.glob("examples/*.py")} == {*EXAMPLES, *in_makefile}


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@with_blocks("python")
def test_a_pages_python_runs(page, users_files, capsys):
    code = "\n".join(blocks(page, "python"))
    if page.name == "tutorial.md":
        code = code.replace("200_000", "16, jobs=1").replace("learn(30_000)", "learn(0)")
        code = re.sub(r"requests=\d_000", "requests=50, seeds=2, jobs=1", code)
        code = code.replace('{"load": 250,', '{"load": 25, "candidates": ["n-dlfc"],')
    exec(code, {"__name__": "page"})
    assert capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@with_blocks("sh")
def test_a_pages_commands_run(page, users_files, cli):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        program, command, *rest = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{command}:" in (ROOT / "Makefile").read_text("utf-8")
        elif command == "reproduce":  # which test_cli runs, since it is slow
            assert "--part" in cli(f"reproduce {' '.join(rest)} --help").out
        elif program == "eon-gym":
            flags = re.sub(
                r"--scheduler \S+", "", " ".join(rest)
            )  # test_stored_studies has a cluster
            shorter = "" if "--resume" in rest else SHORTER.get(command, "")
            assert cli(f"{command} {flags} {shorter}").out


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([^)#"]+)', page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_table_of_agents_lists_each_built_in_agent_once():
    table = (ROOT / "docs/agents.md").read_text("utf-8").split("## The built-in agents")[1]
    first_cells = re.findall(r"^\| (`.*?) \|", table.split("\n## ")[0], re.MULTILINE)
    listed = re.findall(r"`(.+?)`", " ".join(first_cells))
    assert sorted(listed) == sorted(AGENT_NAMES)


@pytest.mark.extra("dev")
def test_the_site_builds_without_a_warning_and_lists_every_public_name(folder, python):
    python("-m", "mkdocs", "build", "--strict", "-f", ROOT / "mkdocs.yml", "-d", folder / "site")
    page = (folder / "site" / "reference.html").read_text("utf-8")
    names = [f"{one.__name__}.{name}" for one in (eon_gym, eon_baselines) for name in one.__all__]
    assert [name for name in names if f'id="{name}"' not in page] == []
    for name in ("eon_gym.build_forest", "eon_gym.MulticastEnv.step", "eon_baselines.compare"):
        entry = page.split(f'id="{name}"')[1].split('<div class="doc doc-object')[0]
        assert all(f">{title}:<" in entry for title in ("Parameters", "Returns", "Raises")), name
