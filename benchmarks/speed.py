"""Prints the speed tables of docs/speed.md. Run it on an idle machine.

Every figure is a ratio within this run. Rounds of all jobs alternate, so that a slow spell of the
machine falls on each alike, and a ratio is the median over the rounds.
"""

import contextlib
import statistics
import tempfile
import time
from pathlib import Path

import jobs
from eon_baselines.display.tables import Table
from eon_gym import custom_builder
from eon_gym.compiled.cache import portable_variables
from eon_gym.interface import ENVIRONMENTS
from jobs import SELECTION, Job, comparing, masked_stepping, process, stepping, vector_stepping

ROUNDS = 5
TURNS = 40  # that the brief jobs take in a round
INSERTION, RECONFIGURATION = "EONMulticastInsertion-v0", "EONMulticastReconfiguration-v0"
SESSION = "EONMulticastSession-v0"
ROUTE_SLOT, PRESET = "EONRouteSlot-v0", "deeprmsa-nsfnet"
IMPORTS = "import gymnasium, networkx, numba"
FIRST_STEP = "import gymnasium as g; e = g.make('eon_gym:{}'); e.reset(seed=0); e.step(0)"
COMPILE = "from eon_baselines.cli.main import main; main(['compile'])"
#: A title, the job whose rate it shows, and the job whose rate is the unit.
ROWS = [
    (f"`{SELECTION}` through `gym.make`", "single", "C"),
    ("That against release 0.2.0", "apart", "released"),
    ("With portable machine code, against the default", "portable", "apart"),
    ("Under `gn-full`, against the default", "gn-full", "single"),
    ("Under `gn-actual`, against the default", "gn-actual", "single"),
    ("The time of a step with 7 cores at 7 times the load, against the default", "single", "cores"),
    ("The same under actual crosstalk", "single", "crosstalk"),
    ("That with a coupling of 3.78e-9, at which crosstalk limits formats", "single", "coupled"),
    ("The time of a step with lognormal holding times and a load profile", "single", "laws"),
    ("The default, 64 copies in one vector environment", "vector", "C"),
    ("That on two threads, against one", "threads", "vector"),
    ("The time of `fork`, against that of a step", "brief single", "fork"),
    ("The time of a step with one trivial state feature, against the default", "single", "state"),
    ("The same with one trivial `reward_function`", "single", "reward"),
    ("The same with one trivial action feature", "single", "action"),
    ("`custom_builder` with NumPy link weights as the only candidate, steps", "weights", "C"),
    ("A Python builder that looks up its trees, the same", "python builder", "C"),
    (f"`{INSERTION}`, steps", "insertion", "C"),
    (f"`{RECONFIGURATION}` at 290 Erlang", "moves", "C"),
    (f"The time of a step of `{SESSION}`, against the default", "brief single", "session"),
    (f"`{ROUTE_SLOT}` on `{PRESET}`", "route-slot", "C"),
    ("The same, 64 copies in one vector environment", "route-slot vector", "C"),
    ("That with 20 routes and a shortlist of 32", "shortlist", "C"),
    ("N-DLFC in `compare`, requests", "compare", "C"),
    ("N-DLFC in `compare` with joins and leaves, arrivals and joins", "events", "C"),
    ("`custom_builder` with best-fit in `compare`, requests", "best-fit", "C"),
    ("`custom_builder` with least-loss, the same", "least-loss", "C"),
    (
        "The time of N-DLFC in `compare` with the measures of spectrum, against without",
        "unmeasured",
        "measured",
    ),
    ("N-DLFC in `simulate`, against `compare`", "simulate", "compare"),
    ("A stock `MlpPolicy` in `compare`, requests", "stock", "C"),
    ("`retune`, the same at 290 Erlang", "retune", "C"),
    (f"`ksp-ff`, the same on `{PRESET}`", "ksp-ff", "C"),
    ("`mscl:50:spectrum`, the same", "mscl", "C"),
    ("`neural`, the same", "neural", "C"),
    ("`build_forest` with N-DLFC, calls", "forest", "C"),
    ("The same with an `occupancy`", "forest on spectrum", "C"),
    ("Opening a trace of 200,000 rows, rows", "trace", "C"),
    ("The time of a second process to its first step, against the imports", "imports", "start"),
]


def in_seven_cores(cores: str) -> Job:
    """Return a job that steps at 7 times the default load, in the fibre that `cores` describes."""
    return stepping(SELECTION, 10_000, action=11, cores=cores, load=1750)


def all_jobs(folder: Path) -> dict[str, Job]:
    return {
        "C": stepping("CartPole-v1", 40_000, 0),
        "single": stepping(SELECTION, 10_000, action=11),  # least-loss
        "gn-full": stepping(SELECTION, 10_000, action=11, impairments="gn-full"),
        "gn-actual": stepping(SELECTION, 10_000, action=11, impairments="gn-actual"),
        "cores": in_seven_cores("7"),
        "crosstalk": in_seven_cores("7:crosstalk=actual"),
        "coupled": in_seven_cores("7:crosstalk=actual,coupling_per_m=3.78e-9"),
        "laws": stepping(
            SELECTION, 10_000, 11, holding_distribution=("lognormal", 1), load_profile=(0.8, 1.2)
        ),
        "state": stepping(SELECTION, 10_000, action=11, state_features={"half": lambda env: 0.5}),
        "reward": stepping(SELECTION, 10_000, action=11, reward_function=lambda info: 1.0),
        "action": stepping(SELECTION, 10_000, action=11, action_features={"half": lambda *_: 0.5}),
        "weights": jobs.replaying(custom_builder(link_weights=jobs.fullness)),
        "python builder": jobs.replaying(jobs.proposing()),
        "events": jobs.deciding("n-dlfc", env=SESSION),
        "best-fit": comparing(custom_builder(placement="best-fit")),
        "least-loss": comparing(custom_builder(placement="least-loss"), seeds=1),
        "forest": jobs.building(on_spectrum=False),
        "forest on spectrum": jobs.building(on_spectrum=True),
        "trace": jobs.opening_trace(folder),
        "stock": jobs.stock_model(),
        "vector": vector_stepping(SELECTION, action=11),
        "threads": vector_stepping(SELECTION, action=11, threads=2),
        "insertion": stepping(INSERTION, 40_000, action=0),
        "compare": comparing("n-dlfc"),
        "measured": jobs.one_run(measures_spectrum=True),
        "unmeasured": jobs.one_run(measures_spectrum=False),
        "simulate": jobs.simulating("n-dlfc"),
        "route-slot": masked_stepping(ROUTE_SLOT, 39_999, preset=PRESET),
        "route-slot vector": vector_stepping(ROUTE_SLOT, preset=PRESET),
        "shortlist": vector_stepping(ROUTE_SLOT, preset=PRESET, routes=20, shortlist=32),
        "ksp-ff": comparing("ksp-ff", preset=PRESET),
        "mscl": comparing("mscl:50:spectrum", preset=PRESET, seeds=1),
        "neural": comparing("neural", preset=PRESET, seeds=1, requests=50_000),
        "moves": masked_stepping(RECONFIGURATION, 5_000, load=290),
        "retune": comparing("retune", load=290, seeds=1, requests=30_000),
        "imports": lambda: process(IMPORTS),
        "start": lambda: process(FIRST_STEP.format(SELECTION)),
    }


def rate(job: Job) -> float:
    began = time.perf_counter()
    return job() / (time.perf_counter() - began)


def rates_in_turns(timed: dict[str, Job], turns: int) -> dict[str, float]:
    taken = [{name: rate(job) for name, job in timed.items()} for _ in range(turns)]
    return {name: statistics.harmonic_mean([one[name] for one in taken]) for name in timed}


def rates_table(folder: Path, released: dict[str, str]) -> Table:
    apart = {"apart": {}, "released": released, "portable": portable_variables()}
    with contextlib.ExitStack() as stack:
        brief = {
            name: stack.enter_context(jobs.stepping_apart(**variables))
            for name, variables in apart.items()
        }
        brief |= {"brief single": stepping(SELECTION, 1_000, action=11), "fork": jobs.forking()}
        brief["session"] = stepping(SESSION, 1_000, action=11)
        long = all_jobs(folder)
        rounds = [rates_in_turns(brief, TURNS) | rates_in_turns(long, 1) for _ in range(ROUNDS + 1)]
    del rounds[0]  # it compiles
    rows = []
    for work, above, below in ROWS:
        ratios = [rates[above] / rates[below] for rates in rounds]
        median = f"{statistics.median(ratios):.3g} {'C' if below == 'C' else '×'}"
        rows.append([work, median, f"{min(ratios):.3g} to {max(ratios):.3g}"])
    note = f"C was {statistics.median(rates['C'] for rates in rounds):,.0f} steps a second."
    memory = f"A log of a million requests took {jobs.megabytes_of_log(10**6):.0f} MB at its peak."
    return Table(["Work", "Median", "Range"], rows, notes=[f"{note} {memory}"])


def seconds_to_compile(code: str, **variables: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return 1 / rate(lambda: process(code, NUMBA_CACHE_DIR=empty, **variables))


def start_table(released: dict[str, str]) -> Table:
    """Return the times of a first process, which finds the cache empty."""
    before = seconds_to_compile(FIRST_STEP.format(SELECTION), **released)
    times = {f"`{one}`": seconds_to_compile(FIRST_STEP.format(one)) for one in ENVIRONMENTS}
    rows = [[title, f"{seconds:.0f} s"] for title, seconds in times.items()]
    rows.append(["`eon-gym compile`, to its end", f"{seconds_to_compile(COMPILE):.0f} s"])
    ratio = times[f"`{SELECTION}`"] / before
    note = f"`{SELECTION}` took {ratio:.2f} times as long as in release 0.2.0."
    return Table(["With an empty cache", "To the first step"], rows, notes=[note])


def show(table: Table) -> None:
    print(table.markdown(), *table.notes, sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        last_release = jobs.last_release(Path(temporary))
        show(rates_table(Path(temporary), last_release))
        show(start_table(last_release))
