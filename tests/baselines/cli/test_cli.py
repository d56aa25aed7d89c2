import csv
import io
import json
import re

import pytest
import typer
from PIL import Image

import eon_gym
from eon_baselines import compare
from eon_baselines.cli.main import app
from helpers import DATA, network

pytestmark = pytest.mark.filterwarnings("default::eon_gym.AssumptionWarning")

SMALL = "--topology six-node --slots 40 --seeds 2 --requests 400"
COMMANDS = (
    "compare",
    "train",
    "capacity",
    "simulate",
    "plan",
    "forest",
    "topology",
    "render",
    "reproduce",
    "compile",
)


def test_version_and_help(cli):
    assert cli("--version").out == f"eon-gym {eon_gym.__version__}\n"
    summaries = cli("--help").out.partition("Commands:\n")[2].splitlines()
    assert [(line.split()[0], line.endswith("...")) for line in summaries] == [
        (command, False) for command in COMMANDS
    ]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_describes_every_flag_in_plain_words(cli, command):
    shown = cli(f"{command} --help").out
    assert shown.startswith(f"Usage: eon-gym {command} ")
    assert [mark for mark in ("None", "<", "{") if mark in shown] == []
    for flag in typer.main.get_command(app).commands[command].params:
        assert flag.help.replace(" ", "") in "".join(shown.split())


def test_every_builder_and_rule_can_be_chosen(cli):
    names = [*eon_gym.BUILDERS, "random", "min-cost", "pretrained"]
    printed = cli(f"compare {' '.join(names)} {SMALL} --load 25 --jobs 1")
    assert [line.split()[0] for line in printed.out.split("\n\n")[1].splitlines()[2:]] == names
    assert "six-node (constructed)" in printed.out
    assert printed.err.count("warning: learned was not trained for") == 1


def test_flags_are_the_settings_and_json_is_all_that_is_printed(cli):
    flags = "--load 20,30 --reach-km inf,2500 --alpha 0 --rate-gbps 50:3,100:1 --warm-up 9 --seed 4"
    printed = json.loads(cli(f"compare priced {SMALL} {flags} --json").out)
    settings = {"reach_km": (float("inf"), 2500), "alpha": 0, "rate_gbps": {50: 3, 100: 1}}
    sampling = {"load": [20, 30], "seeds": 2, "requests": 400, "warm_up": 9, "seed": 4}
    expected = compare("priced", topology="six-node", slots=40, **settings, **sampling)
    assert (printed["format"], printed["settings"]) == (3, expected.settings)
    assert [one["per_seed"] for one in printed["results"]] == [
        [*r.per_seed] for r in expected.results
    ]


def test_csv_latex_and_breakdowns(cli):
    command = f"compare n-dlfc {SMALL} --load 25"
    (row,) = csv.DictReader(io.StringIO(cli(f"{command} --csv").out))
    assert (
        float(row["blocking_ci95_low"]) < float(row["blocking"]) < float(row["blocking_ci95_high"])
    )
    assert r"blocked \%" in cli(f"{command} --latex").out
    assert "slots not aligned" in cli(f"{command} --by cause").out
    assert len(cli(f"{command} --by group-size --csv").out.splitlines()) == 6


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        (f"compare n-dlfc priced {SMALL} --load 1,20,30", "plot.png", b"\x89PNG"),
        (f"capacity n-dlfc {SMALL} --target 0.1", "plot.pdf", b"%PDF"),
        ("forest --source 1 --destinations 5,9", "plot.svg", b"<?xml"),
        ("topology usb28", "plot.png", b"\x89PNG"),
    ],
)
def test_plots_are_written_and_never_overwritten(cli, folder, command, name, start):
    cli(f"{command} --plot {name}")
    assert (folder / name).read_bytes().startswith(start)
    assert b"/Type3" not in (folder / name).read_bytes()
    assert "exists already" in cli(f"{command} --plot {name}", code=2).err


def test_a_study_says_where_its_report_is(cli, folder):
    printed = cli(f"compare n-dlfc {SMALL} --out study")
    (report,) = folder.glob("study/*.json")
    assert str(report.relative_to(folder)) in printed.err


@pytest.mark.parametrize(("load", "doubted"), [(5, False), (250, True)])
def test_short_batches_are_pointed_out(cli, load, doubted):
    printed = cli(f"compare n-dlfc --seeds 1 --requests 1000 --load {load}").out
    assert ("may be too narrow" in printed) == doubted


def test_forest_shows_each_method(cli):
    request = "--topology six-node --source 1 --destinations 2,3,4,6 --alpha 0.2"
    forests = json.loads(cli(f"forest minimum n-lt-dp-mst {request} --json").out)["forests"]
    assert {name: forest["cost"] for name, forest in forests.items()} == {
        "minimum": 18,
        "n-lt-dp-mst": 20,
    }
    assert "1→6" in cli(f"forest {request}").out


@pytest.mark.extra("exact")
def test_plan_reports_and_writes_the_assignment(cli):
    assert (
        "Proved optimal" in cli("plan exact --topology six-node --requests 2 --out plan.json").out
    )
    assert len(eon_gym.load_plan("plan.json").forests) == 2


def test_plan_prints_the_plan_that_python_makes(cli):
    assert json.loads(cli("plan --json").out)["msi"] == eon_gym.plan(100).msi


def test_topology_shows_what_was_read_and_converts_it(cli):
    printed = cli("topology", DATA / "topologies/gnpy-json", "--out", "net.csv").out
    assert "read as gnpy-json" in printed
    assert "diameter      430 km" in printed
    assert eon_gym.load_topology("net.csv") == network(
        (1, 2, 100), (2, 3, 250.5), (1, 3, 1200), (3, 4, 80)
    )
    assert "great-circle" in cli("topology", DATA / "topologies/sndlib-xml").out


@pytest.mark.parametrize(
    "file", sorted((DATA / "topologies").iterdir()), ids=lambda file: file.name
)
def test_compare_runs_on_each_format_and_shows_its_load(cli, file):
    command = "compare n-dlfc least-loss --seeds 2 --requests 300 --link-km 90 --topology"
    assert " Erlang" in cli(command, file).out


@pytest.mark.parametrize("agent", ["ksp-ff", "random --env EONMulticastInsertion-v0"])
def test_render_writes_a_gif(cli, agent):
    cli(f"render {agent} --frames 3 --topology six-node --out agent.gif")
    with Image.open("agent.gif") as gif:
        assert gif.n_frames == 3


def test_reproduce_writes_every_table_and_figure(cli, folder):
    printed = cli("reproduce --quick --out paper").out
    assert "six-node (constructed)" in printed
    assert len([*folder.glob("paper/fig*.png")]) == len([*folder.glob("paper/fig*.csv")]) == 5
    table = list(csv.DictReader((folder / "paper/table_iv.csv").read_text().splitlines()))
    assert (len(table), table[0]["published_total_fs"]) == (20, "2848.0")
    assert "Rankings" in (folder / "paper/report.md").read_text()
    rows = csv.DictReader((folder / "paper/benchmarks.csv").read_text().splitlines())
    published = {(row["preset"], row["agent"], row["load"]): row["published"] for row in rows}
    assert published["deeprmsa-nsfnet", "ksp-ff:5:km", "250.0"] == "0.0513"
    assert "ours / published" in printed
    assert re.search(r"(?s)C and L bands.* 2\.47.* 7\.97", printed)
    assert "exists already" in cli("reproduce --quick --out paper", code=2).err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare ndlfc", 'Unknown agent "ndlfc". Did you mean "n-dlfc"?'),
        ("compare priced --load 2OO", '--load: "2OO" is not a number.'),
        ("compare priced --topology none.csv", "none.csv: no such file."),
        ("compare priced --trace none.csv", "none.csv: no such file."),
        ("compare priced --plot a.jpg", "must end in .png, .pdf or .svg"),
        ("compare priced --json --csv", "Choose one"),
        ("compare priced --by size", "Unknown breakdown"),
        ("compare priced --load 220 250", "commas separate loads"),
        ("compare n-dlfc,priced", "Spaces separate agents"),
        ("compare priced --out results.csv", "out is a folder"),
        ("topology nsfnet --out net.gml", "must end in .csv"),
        ("capacity priced --target 0", "target must be above 0"),
        ("plan exakt", 'Did you mean "exact"?'),
        ("forest --source 1 --destinations 1", "among its own destinations"),
        ("render --out a.png", "must end in .gif"),
        ("train --method dqn", "Choose from: ppo, scorer, builder, neural, graph."),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(cli, folder, command, message):
    check_refusal(cli(command, code=2), folder, message)


def check_refusal(printed, folder, message):
    assert (printed.out, printed.err.count("error: ")) == ("", 1)
    assert message in printed.err
    assert not list(folder.iterdir())


@pytest.mark.extra("cluster")
def test_so_does_a_bad_address_of_a_scheduler(cli, folder, silent_address):
    for address, message in [
        (f"nonsense://{silent_address}", "No Dask cluster answers"),
        (silent_address.partition(":")[0], "missing port"),
    ]:
        check_refusal(cli(f"compare priced --scheduler {address}", code=2), folder, message)


def test_the_rewards_weights_are_flags(cli):
    flags = "--blocking-weight 2 --cost-weight 0 --load 40 --jobs 1 --json"
    (result,) = json.loads(cli(f"compare n-dlfc {SMALL} {flags}").out)["results"]
    assert result["mean_reward"] == pytest.approx(-2 * result["blocking"]) != 0
