"""Who sends to whom: a traffic matrix, or a weight for each node."""

import itertools
import os
import re
import statistics
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np

from eon_gym.compiled import Flags2, Floats, Floats2
from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.checks import real, several
from eon_gym.files.headers import SOURCE, TARGET, Columns
from eon_gym.files.matrix import read_matrix
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.files.text import check_size, error_at
from eon_gym.network.formats import read_demands
from eon_gym.network.raw_topology import Demands, RawTopology
from eon_gym.network.topology import Node, Topology
from eon_gym.traffic.rates import GBPS_PER_UNIT

_WEIGHT = (
    *("weight", "demand", "traffic", "value", "volume", "load", "population", "peso", "share"),
    *("gbps", "erlang", "rate"),
)
_NODE = (
    *("node", "nodeid", "nodename", "name", "id", "label", "city", "site", "knoten", "no"),
    "source",
)
_MAX_WEIGHT = 1e18


def demand_matrix(
    topology: Topology, traffic_matrix: object, node_weights: object, symmetric: bool | None = None
) -> Floats2:
    """Return the [source, destination] weights from `traffic_matrix` or `node_weights`."""
    size = len(topology.nodes)
    if traffic_matrix is not None and node_weights is not None:
        raise InputError("Give traffic_matrix or node_weights, not both.")
    for name, given in (("traffic_matrix", traffic_matrix), ("node_weights", node_weights)):
        if hasattr(given, "to_numpy"):
            raise InputError(
                f"{name} cannot be a {type(given).__name__}. Give a dict keyed by its labels, or "
                "its .to_numpy() if it is in the order of the nodes."
            )
    if traffic_matrix is not None:
        demand = read_traffic_matrix(topology, traffic_matrix, symmetric)
    elif symmetric is not None:
        raise InputError("symmetric_traffic needs a traffic_matrix.")
    else:
        weights = np.ones(size)
        if node_weights is not None:
            weights = read_node_weights(topology, node_weights)
        demand = np.tile(weights, (size, 1))
        np.fill_diagonal(demand, 0)
        sums = demand.sum(axis=1)
        demand *= np.divide(weights, sums, out=np.zeros(size), where=sums > 0)[:, None]
    if demand.diagonal().any():
        warn_once("traffic_matrix: traffic from a node to itself is left out.")
        np.fill_diagonal(demand, 0)
    if not demand.any():
        raise InputError("The traffic weights leave no pair of nodes with traffic.")
    return demand


def read_node_weights(topology: Topology, setting: object) -> Floats:
    """Read a weight for each node from a file, a mapping, or a list in node order."""
    if isinstance(setting, str | os.PathLike):
        table = _open(Path(setting), {"node": _NODE, "weight": _WEIGHT})
        if table.header is None and _usual_width(list(table.rows())) == 2:
            _name_by_position(table, "node", "weight")
        return _weights_in(topology, table)
    if isinstance(setting, Mapping):
        return _from_mapping(topology, {(node,): w for node, w in setting.items()}, "node_weights")
    return _in_node_order(topology, setting, "node_weights")


def read_traffic_matrix(topology: Topology, setting: object, symmetric: bool | None) -> Floats2:
    """Read a traffic matrix from a file, a mapping from node pairs, or rows in node order."""
    if not isinstance(setting, str | os.PathLike):
        demand = _from_python(topology, setting)
        return demand + demand.T if symmetric else demand
    path = Path(setting)
    demands = read_demands(path) or _table_of_demands(topology, path)
    demand, listed = _added_up(topology, path, demands)
    np.fill_diagonal(listed, False)
    if symmetric is None and not (listed & listed.T).any():
        if symmetric := demands.undirected:
            warn_once(
                f"{path.name}: each pair is listed once, so its demand counts both ways. Give "
                "symmetric_traffic=False if it does not."
            )
        elif listed.sum() > 1:
            warn_once(
                f"{path.name}: no pair is listed both ways, so each demand goes one way only. Give "
                "symmetric_traffic=True if it stands for both, and False if not."
            )
    return demand + demand.T if symmetric else demand


def _added_up(topology: Topology, path: Path, demands: Demands) -> tuple[Floats2, Flags2]:
    """Sum a file's demands into a matrix, and return it with a mask of the listed pairs."""
    names = _nodes_by_position(topology, path, demands)
    demand, times = np.zeros((2, len(topology.nodes), len(topology.nodes)))
    for *ends, amount, place in demands.rows:
        try:
            if names and not names.keys() >= set(ends):
                raise InputError(f"a node's position must be from 0 to {len(names) - 1}.")
            at = tuple(topology.index(names.get(end, end)) for end in ends)
            demand[at] += real("a demand", amount, 0, _MAX_WEIGHT)
        except InputError as error:
            raise RawTopology(str(path), "").error(place, error) from None
        times[at] += 1
    if repeated := int((times > 1).sum()):
        warn_once(
            f"{path.name}: the rows of {repeated} repeated pair{'s' * (repeated > 1)} are added up."
        )
    return demand, times > 0


def _nodes_by_position(topology: Topology, path: Path, demands: Demands) -> dict[Hashable, Node]:
    """Map a file's positions to the network's nodes. It is empty if the file names the nodes."""
    if not demands.positions_in or any(name in topology for name in demands.names):
        return {}
    is_own, size = topology.format == demands.positions_in, len(topology.nodes)
    first = int(demands.positions_in == "net2plan" and topology.nodes[0] == 1)
    if not is_own and topology.nodes != tuple(range(first, first + size)):
        own = ".graph" if demands.positions_in == "repetita" else "Net2Plan network"
        raise error_at(path, None, f"it gives nodes by position, so it needs its own {own}.")
    order = topology.listed_nodes if is_own else topology.nodes
    _check_length(topology, len(demands.names) or size, str(path))
    if demands.names or (first and not is_own):
        warn_once(f"{path.name}: nodes are matched by position, so its first is {quote(order[0])}.")
    return dict(zip(demands.names or map(str, range(size)), order, strict=True))


def _from_python(topology: Topology, setting: object) -> Floats2:
    """Convert a mapping from node pairs, or a list of rows, into a traffic matrix."""
    if isinstance(setting, Mapping):
        if not setting or not all(isinstance(key, tuple) and len(key) == 2 for key in setting):
            raise InputError("The keys of traffic_matrix must be (source, destination) pairs.")
        return _from_mapping(topology, setting, "traffic_matrix")
    rows = several("traffic_matrix", setting)
    _check_length(topology, len(rows), "traffic_matrix")
    return np.array([_in_node_order(topology, row, "A row of traffic_matrix") for row in rows])


def _open(path: Path, columns: Columns) -> Table:
    check_size(path)
    return Table.open(path, columns, tuple(columns))


def _usual_width(rows: list[Row]) -> int:
    return statistics.median_low([len(row.cells) for row in rows] or [0])


def _name_by_position(table: Table, *columns: str) -> None:
    """Name the columns, unless the first row has no weight, and so is a header that lacks one."""
    if re.search(r"(?i)\d|∞|\b(inf|infinity|nan)\b", next(table.rows()).cells[-1]):
        table.name_columns(*columns)


def _table_of_demands(topology: Topology, path: Path) -> Demands:
    """Read demands from a table that is a list of node pairs or a square matrix."""
    table = _open(path, {"source": SOURCE, "destination": TARGET, "weight": _WEIGHT})
    rows = [] if table.header else list(table.rows())
    matrix = read_matrix(table, rows, "weight", len(topology.nodes)) if rows else None
    if matrix is None:
        if _usual_width(rows) == 3:
            _name_by_position(table, "source", "destination", "weight")
        elif rows:
            cause = "this is neither a list of source,destination,weight nor a square matrix"
            raise table.error(rows[0].line, f"{cause} whose row and column labels agree.")
        listed = _weighted_rows(table)
        return Demands(
            [(one["source"], one["destination"], weight, line) for one, weight, line in listed],
            False,
        )
    with table.at(matrix.lines[0]):
        if matrix.labels is None:
            _check_length(topology, len(matrix.values), "the matrix")
        nodes = [topology.nodes[topology.index(node)] for node in matrix.labels or topology.nodes]
    if matrix.labels is None and type(topology.nodes[0]) is not int:
        warn_once(f"{path.name}: the matrix has no labels, so nodes are taken in sorted order.")
    table.warn()
    cells = itertools.product(
        zip(nodes, matrix.values, matrix.lines, strict=True), enumerate(nodes)
    )
    entries = [(start, end, row[at], line) for (start, row, line), (at, end) in cells if row[at]]
    return Demands(list(entries), matrix.is_triangle)


def _weighted_rows(table: Table) -> list[tuple[dict[str, str], float, int]]:
    """Return each row's cells, weight and line number."""
    table.need_header()
    table.number_columns, found = [table.columns["weight"]], []
    is_mixed = len({*map(table.unit_of, table.rows())}) > 1
    for row in table.rows():
        with table.at(row.line):
            cells, scale = table.cells(row), table.scale_of(row, GBPS_PER_UNIT) if is_mixed else 1
            weight = real("weight", scale * table.number(cells["weight"], "weight"), 0, _MAX_WEIGHT)
        found.append((cells, weight, row.line))
    if not found:
        raise table.error(None, "there is no weight below the header.")
    table.warn()
    return found


def _weights_in(topology: Topology, table: Table) -> Floats:
    """Read a table of node weights into an array in node order."""
    weights, lines = np.zeros(len(topology.nodes)), dict[int, int]()
    for cells, weight, line in _weighted_rows(table):
        with table.at(line):
            if (at := topology.index(cells["node"])) in lines:
                raise InputError(f"line {lines[at]} has already given this weight.")
        weights[at], lines[at] = weight, line
    _note_missing(topology, len(lines), table.path.name)
    return weights


def _from_mapping(
    topology: Topology, given: Mapping[tuple[object, ...], object], name: str
) -> Floats:
    """Convert a mapping from tuples of one or two nodes into a vector or matrix of weights."""
    weights = np.zeros((len(topology.nodes),) * len(next(iter(given), "-")))
    for key, weight in given.items():
        at = tuple(map(topology.index, key))
        weights[at] = real(f"{name} of {', '.join(map(quote, key))}", weight, 0, _MAX_WEIGHT)
    if weights.ndim == 1:
        _note_missing(topology, len(given), name)
    return weights


def _note_missing(topology: Topology, given: int, name: str) -> None:
    """Warn if only some of the nodes were given a weight."""
    if 0 < given < len(topology.nodes):
        left = len(topology.nodes) - given
        nodes = "1 node has" if left == 1 else f"{left} nodes have"
        warn_once(f"{name}: {nodes} no weight, so no traffic.")


def _in_node_order(topology: Topology, given: object, name: str) -> Floats:
    """Check that a list has one valid weight for each node, and return it as an array."""
    values = several(name, given)
    _check_length(topology, len(values), name)
    return np.array([real(f"{name}: a weight", value, 0, _MAX_WEIGHT) for value in values])


def _check_length(topology: Topology, length: int, name: str) -> None:
    if length != len(topology.nodes):
        raise InputError(f"{name} covers {length} nodes; the network has {len(topology.nodes)}.")
