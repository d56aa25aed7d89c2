"""What the noise model, splitters and transmitters make of the paper's findings."""

import itertools
import warnings
from collections.abc import Iterator

import networkx as nx
import numpy as np

from eon_baselines.display.tables import Table
from eon_baselines.reproduction.dynamic import NETWORKS
from eon_baselines.reproduction.static import Record, fields_of, shown
from eon_baselines.study.comparison import compare
from eon_baselines.study.intervals import ratio
from eon_gym import AssumptionWarning, Fibre, Request, TreeProposal, build_forest, load_topology
from eon_gym.interface import DEFAULT_ENV, scenario_for

GROUP_SIZES = (3, 13)
MODELS = ("reach", "gn-full", "gn-actual")
RANKED_ON = ("nsfnet", "dt14")
PAPERS = ("n-dlfc", "f-n-dlfc", "n-lt-dp-mst", "b-lt-dp-mst", "n-lt-dp-spt", "b-lt-dp-spt")
OURS = ("least-loss", "pretrained", "learned")
#: How many nodes split, and how many transmitters each has. None is all, or no limit.
HARDWARE = {"splitters": (0, 2, 4, 7, None), "transmitters": (25, 35, 45, 55, None)}
HARDWARE_AGENTS = ("n-dlfc", "member-only", "least-loss", "learned")

_ANY_TREE = Fibre(margin_db=-100)  # so that every tree has a format, and with it an SNR


def implied_alpha(network: str, group_size: int, samples: int) -> Record:
    """Estimate the share of a tree's worst noise that splitting adds, on shortest paths."""
    topology, rng, graph = load_topology(network), np.random.default_rng(0), nx.DiGraph()
    graph.add_weighted_edges_from(
        zip(*zip(*topology.links, strict=True), topology.lengths_km, strict=True)
    )
    paths = dict(nx.all_pairs_dijkstra_path(graph))

    def worst_noise(source: object, *group: object) -> float:
        """Return the highest NSR among a group's receivers, on the tree of shortest paths."""
        links = {link for node in group for link in itertools.pairwise(paths[source][node])}
        tree = TreeProposal(list(links), group)
        request = Request(source, group, 12.5)
        forest = build_forest(topology, request, lambda *_: [tree], impairments=_ANY_TREE)
        return 10 ** (-min(forest.trees[0].snr_db.values()) / 10)  # type: ignore[union-attr]

    unsplit = {pair: worst_noise(*pair) for pair in itertools.permutations(topology.nodes, 2)}
    shares = []
    for _ in range(samples):
        source, *group = (
            topology.nodes[at] for at in rng.permutation(len(graph))[: group_size + 1]
        )
        shares.append(1 - max(unsplit[source, to] for to in group) / worst_noise(source, *group))
    value, interval = ratio(np.array([shares]), np.ones((1, samples)))
    return {"network": network, "destinations": group_size, "alpha": value, "alpha_ci95": interval}


def alpha_records(samples: int) -> Iterator[Record]:
    """Yield the α that the noise model implies for each network and group size."""
    return (implied_alpha(name, size, samples) for name in NETWORKS for size in GROUP_SIZES)


def _compared(agents: tuple[str, ...], keywords: Record) -> list[Record]:
    """Compare the agents, and return each one's blocking and difference from the reference."""
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):  # about training
        results = compare(agents, **keywords).results
    return [fields_of(result, "difference", "difference_ci95") for result in results]


def ranking_records(sampling: Record) -> Iterator[Record]:
    """Compare the agents under each noise model, at the load where least-loss blocks 1%."""
    for network, model in itertools.product(RANKED_ON, MODELS):
        case = {"topology": network, "impairments": model}
        load = scenario_for(DEFAULT_ENV, case).load_at_blocking("least-loss", 0.01)
        for agents in (PAPERS, OURS):
            keywords = case | sampling | {"load": load, "reference": agents[0]}
            yield from (case | record for record in _compared(agents, keywords))


def hardware_records(sampling: Record) -> Iterator[Record]:
    """Measure blocking on nsfnet with limited splitters and transmitters.

    The nodes with most links get splitters first.
    """
    topology = load_topology("nsfnet")
    degree = np.bincount(topology.link_ends[:, 0])
    by_degree = [topology.nodes[at] for at in np.argsort(-degree, kind="stable")]
    for setting, counts in HARDWARE.items():
        for count in counts:
            value = by_degree[:count] if setting == "splitters" else count
            for record in _compared(HARDWARE_AGENTS, sampling | {setting: value}):
                yield {"setting": setting, "count": count} | record


def alpha_table(records: list[Record]) -> Table:
    """Tabulate the α that the noise model implies, for each network and group size."""
    cells = {(one["network"], one["destinations"]): shown(one, "alpha") for one in records}
    rows = [[name, *(cells[name, size] for size in GROUP_SIZES)] for name in NETWORKS]
    header = ["network", *(f"{size} destinations" for size in GROUP_SIZES)]
    return Table(header, rows, "The α that the noise model implies")


def _with_verdict(record: Record) -> str:
    """Format blocking, with a sign for whether it is below, above or like the reference's."""
    if record["agent"] in (PAPERS[0], OURS[0]):
        return shown(record, "blocking", 100)
    low, high = record["difference_ci95"]
    return shown(record, "blocking", 100) + (" ↓" if high < 0 else " ↑" if low > 0 else " =")


def ranking_table(records: list[Record]) -> Table:
    """Tabulate each agent's blocking under each noise model."""
    cases = dict.fromkeys(f"{r['topology']}, {r['impairments']}, {r['load']:g}" for r in records)
    rows = [
        [agent, *(_with_verdict(one) for one in records if one["agent"] == agent)]
        for agent in (*PAPERS, *OURS)
    ]
    notes = [
        f"By the paired 95% interval, ↓ blocks less, ↑ more and = the same: the paper's heuristics "
        f"against {PAPERS[0]}, and our policies against {OURS[0]}."
    ]
    return Table(["network, model, Erlang", *cases], rows, "Blocked % under each model", notes)


def hardware_tables(records: list[Record]) -> list[Table]:
    """Tabulate blocking by the number of splitters, and by that of transmitters."""
    tables = []
    for setting, counts in HARDWARE.items():
        own = [one for one in records if one["setting"] == setting]
        rows = [
            [agent, *(shown(one, "blocking", 100) for one in own if one["agent"] == agent)]
            for agent in HARDWARE_AGENTS
        ]
        last = "all 14" if setting == "splitters" else "no limit"
        header = [setting, *map(str, counts[:-1]), last]
        tables.append(Table(header, rows, f"Blocked % on nsfnet at 250 Erlang, by {setting}"))
    return tables
