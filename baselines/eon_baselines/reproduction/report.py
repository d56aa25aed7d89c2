"""Runs each part of the reproduction, and writes its tables, figures and report."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from eon_baselines.display.progress import progress_bar
from eon_baselines.display.tables import Table, estimate, flat_csv
from eon_baselines.reproduction import dynamic, physical, static
from eon_baselines.reproduction.benchmarks import benchmark_records, benchmark_tables
from eon_baselines.reproduction.figures import planning_figure, provisioning_figure
from eon_baselines.reproduction.multiband import multiband_records, multiband_table
from eon_baselines.reproduction.rankings import blocking_samples, ranking_records, trend_records
from eon_baselines.reproduction.static import Record, Samples
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.results import Result
from eon_baselines.study.workers import worker_count
from eon_gym.drawing.style import save_figure
from eon_gym.errors.checks import one_of
from eon_gym.files.writing import check_new_folder, write_text
from eon_gym.interface import PRESETS
from eon_gym.network.loading import network_title


class _Effort(NamedTuple):
    """These are the sample sizes of a full or a quick reproduction."""

    sets: int  # of 100 requests, for planning
    exact_requests: int
    seeds: int
    requests: int


_FULL, _QUICK = _Effort(100, 5_000, 10, 50_000), _Effort(3, 50, 2, 1_000)


def reproduce(folder: Path, part: str, quick: bool, jobs: int | None) -> list[Table]:
    """Run part or all of the reproduction, write its report, and return the report's tables."""
    parts = {"paper": [_paper], "benchmarks": [_benchmarks], "physical": [_physical]}
    parts |= {"bands": [_bands], "all": [_paper, _benchmarks, _physical, _bands]}
    chosen = parts[one_of("part", part, parts)]
    check_new_folder(folder, "Choose another --out, or remove it.")
    jobs, effort = worker_count(jobs), _QUICK if quick else _FULL
    tables = [table for run in chosen for table in run(folder, effort, jobs)]
    sampling = (
        f"Provisioning: {effort.seeds} seeds × {effort.requests:,} requests. ± is a 95% interval."
    )
    if _paper in chosen:
        sampling = (
            f"Planning: {effort.sets} sets of 100 requests. Minimum forests: "
            f"{effort.exact_requests:,} requests. {sampling}"
        )
    sections = [
        f"## {table.title}\n\n{table.markdown()}\n\n{' '.join(table.notes)}".strip()
        for table in tables
    ]
    write_text(folder / "report.md", "\n\n".join(["# Reproduction", sampling, *sections]) + "\n")
    return tables


def _benchmarks(folder: Path, effort: _Effort, jobs: int) -> list[Table]:
    """Run the unicast benchmarks, save their records, and return their tables."""
    records: list[Record] = []
    with progress_bar("Benchmarks", len(PRESETS), shown=True) as bar:
        for preset in PRESETS:
            records += benchmark_records(preset, effort.seeds, effort.requests, jobs)
            bar.advance()
    return benchmark_tables(_save(folder, "benchmarks", records))


def _bands(folder: Path, effort: _Effort, jobs: int) -> list[Table]:
    """Run the published study of two bands, save its records, and return its table."""
    records = multiband_records(effort.seeds, effort.requests, jobs)
    return [multiband_table(_save(folder, "bands", records))]


def _physical(folder: Path, effort: _Effort, jobs: int) -> list[Table]:
    """Run the physical-layer studies, save their records, and return their tables."""
    sampling: Record = {"seeds": effort.seeds, "requests": effort.requests, "jobs": jobs}
    parts = {
        "alpha": physical.alpha_records(effort.exact_requests),
        "noise": physical.ranking_records(sampling),
        "hardware": physical.hardware_records(sampling),
    }
    with progress_bar("Physical layer", len(parts), shown=True) as bar:
        found = {}
        for name, records in parts.items():
            found[name] = _save(folder, name, records)
            bar.advance()
    tables = physical.alpha_table(found["alpha"]), physical.ranking_table(found["noise"])
    return [*tables, *physical.hardware_tables(found["hardware"])]


def _paper(folder: Path, effort: _Effort, jobs: int) -> list[Table]:
    """Run the paper's studies, save their records and figures, and return their tables."""
    cases = [(topology, alpha) for alpha in static.ALPHAS for topology in dynamic.NETWORKS]
    samples: Samples = {}
    distances, sweeps = [], {}
    steps = len(static.CASES) + len(static.TOPOLOGIES) + len(cases) + 1
    with progress_bar("Reproducing", steps, shown=True) as bar:
        for topology, alpha in static.CASES:
            samples |= static.plan_sets(topology, alpha, effort.sets)
            bar.advance(note="static planning")
        for topology in static.TOPOLOGIES:
            distances += static.distance_records(topology, effort.exact_requests)
            bar.advance(note="minimum forests")
        for case in cases:
            sweeps[case] = dynamic.sweep(*case, effort.seeds, effort.requests, jobs)
            bar.advance(note="dynamic provisioning")
        unicast = dynamic.unicast(effort.seeds, effort.requests, jobs)
        _write_figures(folder, samples, sweeps)
        bar.advance(note="")
    samples |= blocking_samples(sweeps)
    return [
        *(_published_table(folder, samples, number) for number in ("IV", "V")),
        *_ranking_tables(folder, samples),
        _distance_table(folder, distances),
        _unicast_table(folder, unicast),
    ]


def _save(folder: Path, name: str, records: Iterable[Record]) -> list[Record]:
    """Write records to NAME.csv in the folder, and return them as a list."""
    records = list(records)
    write_text(folder / f"{name}.csv", flat_csv(records))
    return records


def _write_figures(
    folder: Path, samples: Samples, sweeps: Mapping[tuple[str, float], Comparison]
) -> None:
    """Draw our versions of the paper's figures, and save each beside a CSV of its numbers."""
    for number, title, across, cases in (
        (6, "α = 0.12", "topology", [case for case in static.CASES if case[1] == 0.12]),
        (7, "nsfnet", "alpha", [case for case in static.CASES if case[0] == "nsfnet"]),
    ):
        records = _save(folder, f"fig{number}", static.figure_records(samples, cases))
        figure = planning_figure(f"Static planning, {title} (after Fig. {number})", records, across)
        save_figure(figure, folder / f"fig{number}.png")
    for number, alpha in dynamic.FIGURE_ALPHAS.items():
        own = {topology: sweeps[topology, alpha] for topology in dynamic.NETWORKS}
        rows = (
            {"topology": topology, "alpha": alpha} | static.fields_of(result)
            for topology, sweep in own.items()
            for result in sweep.results
        )
        _save(folder, f"fig{number}", rows)
        title = f"Dynamic provisioning, α = {alpha:g} (after Fig. {number})"
        save_figure(provisioning_figure(title, own), folder / f"fig{number}.png")


def _published_table(folder: Path, samples: Samples, number: str) -> Table:
    """Save and tabulate our figures beside those of the paper's Table IV or V."""
    rows = []
    for record in _save(folder, f"table_{number.lower()}", static.table_records(samples, number)):
        row = [network_title(record["topology"]), f"{record['alpha']:g}", record["method"]]
        for figure in ("total_fs", "guard_fs"):
            row += [static.shown(record, figure), record[f"published_{figure}"]]
            row.append(f"{record[f'{figure}_difference']:+.1%}".replace("-", "−"))
        rows.append(row)
    header = ["network", "α", "method", "total FS", "paper", "difference"]
    return Table(
        [*header, "guard FS", "paper", "difference"], rows, f"Table {number}", text_columns=3
    )


def _ranking_tables(folder: Path, samples: Samples) -> list[Table]:
    """Save and tabulate the verdicts on the paper's rankings and trends."""
    rankings = [
        [claim, network_title(topology), *verdicts]
        for claim, topology, *verdicts in map(
            dict.values, _save(folder, "rankings", ranking_records(samples))
        )
    ]
    header = ["the paper states", "network", *(f"α = {alpha:g}" for alpha in static.ALPHAS)]
    notes = [
        "A claim holds or fails when the paired 95% intervals say so, and is unclear otherwise.",
        '"Similar" and "the same" mean within 5%. Blocking is the mean over five loads.',
    ]
    trends = [[*record.values()] for record in _save(folder, "trends", trend_records(samples))]
    return [
        Table(header, rankings, "Rankings", notes, text_columns=5),
        Table(["the paper states", "verdict"], trends, "Trends on nsfnet from α = 0 to 0.2", (), 2),
    ]


def _distance_table(folder: Path, records: list[Record]) -> Table:
    """Save and tabulate how far each heuristic's cost is above the minimum forest's."""
    rows = [
        [
            network_title(record["topology"]),
            record["method"],
            estimate(record["excess"], record["excess_ci95"], 100, "+"),
            f"{record['share_minimal']:.0%}",
            f"{record['worst_ratio']:.2f}",
        ]
        for record in _save(folder, "minimum", records)
    ]
    header = ["network", "method", "FS over the minimum %", "forests minimal", "worst ratio"]
    return Table(header, rows, "Distance from the minimum forest, α = 0.12", text_columns=2)


def _unicast_table(folder: Path, result: Result) -> Table:
    """Save and tabulate KSP-FF's blocking beside the published figure."""
    value, spread = dynamic.PUBLISHED_UNICAST
    record = {"blocking": result.blocking, "blocking_ci95": result.blocking_ci95}
    _save(folder, "unicast", [record | {"published": value, "published_spread": spread}])
    published = f"{100 * value:.2f} ± {100 * spread:.2f}"
    row = ["ksp-ff", static.shown(record, "blocking", 100), published]
    header = ["method", "blocked %", "Doherty et al."]
    return Table(header, [row], "Unicast in the DeepRMSA setting")
