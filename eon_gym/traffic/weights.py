"""Who sends to whom: a traffic matrix, or a weight for each node."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eon_gym.compiled import Floats, Floats2
from eon_gym.errors import InputError, quote, real, several, warn_once
from eon_gym.files.headers import SOURCE, TARGET, Columns
from eon_gym.files.matrix import read_matrix
from eon_gym.files.table import Table
from eon_gym.files.text import check_size
from eon_gym.network.topology import Topology

_WEIGHT = (
    *("weight", "demand", "traffic", "value", "volume", "load", "population", "peso", "share"),
    *("gbps", "erlang", "rate"),
)
_NODE = ("node", "nodeid", "nodename", "name", "id", "label", "city", "site", "knoten", "no")
_MAX_WEIGHT = 1e18


def demand_matrix(topology: Topology, traffic_matrix: object, node_weights: object) -> Floats2:
    """[source, destination] weights from at most one of the two settings."""
    size = len(topology.nodes)
    if traffic_matrix is not None and node_weights is not None:
        raise InputError("Give traffic_matrix or node_weights, not both.")
    if traffic_matrix is not None:
        demand = read_traffic_matrix(topology, traffic_matrix)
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
    """From a file, a mapping from nodes, or a list in the order of the nodes."""
    if isinstance(setting, str | os.PathLike):
        table = _open(Path(setting), {"node": _NODE, "weight": _WEIGHT})
        if table.header is None and all(len(row.cells) == 2 for row in table.rows()):
            _name_by_position(table, "node", "weight")
        return _from_rows(topology, table, ("node",))
    if isinstance(setting, Mapping):
        return _from_mapping(topology, {(node,): w for node, w in setting.items()}, "node_weights")
    return _in_node_order(topology, setting, "node_weights")


def read_traffic_matrix(topology: Topology, setting: object) -> Floats2:
    """From a file, a mapping from (source, destination), or rows in the order of the nodes."""
    if isinstance(setting, str | os.PathLike):
        return _matrix_file(topology, Path(setting))
    if isinstance(setting, Mapping):
        if not setting or not all(isinstance(key, tuple) and len(key) == 2 for key in setting):
            raise InputError("The keys of traffic_matrix must be (source, destination) pairs.")
        return _from_mapping(topology, setting, "traffic_matrix")
    rows = several("traffic_matrix", setting)
    _check_length(topology, len(rows), "traffic_matrix")
    return np.array([_in_node_order(topology, row, "A row of traffic_matrix") for row in rows])


def _open(path: Path, columns: Columns) -> Table:
    check_size(path)
    return Table(path, columns, tuple(columns))


def _name_by_position(table: Table, *columns: str) -> None:
    """Unless the first row has no digit in its weight, and so is a header that lacks a column."""
    if all(any(map(str.isdigit, row.cells[-1])) for row in itertools.islice(table.rows(), 1)):
        table.name_columns(*columns)


def _matrix_file(topology: Topology, path: Path) -> Floats2:
    table = _open(path, {"source": SOURCE, "destination": TARGET, "weight": _WEIGHT})
    rows = [] if table.header else list(table.rows())
    matrix = read_matrix(table, rows, "weight", len(topology.nodes)) if rows else None
    if matrix is None:
        if rows and all(len(row.cells) == 3 for row in rows):
            _name_by_position(table, "source", "destination", "weight")
        elif rows:
            cause = "this is neither a list of source,destination,weight nor a square matrix"
            raise table.error(rows[0].line, f"{cause} whose row and column labels agree.")
        return _from_rows(topology, table, ("source", "destination"))
    demand = np.zeros((len(topology.nodes),) * 2)
    with table.at(matrix.lines[0]):
        if matrix.labels is None:
            _check_length(topology, len(matrix.values), "the matrix")
        order = [topology.index(node) for node in matrix.labels or topology.nodes]
        real("a weight", np.max(matrix.values), 0, _MAX_WEIGHT)
    if matrix.labels is None and type(topology.nodes[0]) is not int:
        warn_once(f"{path.name}: the matrix has no labels, so nodes are taken in sorted order.")
    demand[np.ix_(order, order)] = matrix.values
    return demand


def _from_rows(topology: Topology, table: Table, keys: tuple[str, ...]) -> Floats:
    table.need_header()
    table.number_columns = [table.columns["weight"]]
    weights = np.zeros((len(topology.nodes),) * len(keys))
    lines: dict[tuple[int, ...], int] = {}
    for row in table.rows():
        with table.at(row.line):
            cells = table.cells(row)
            at = tuple(topology.index(cells[key]) for key in keys)
            if at in lines:
                raise InputError(f"line {lines[at]} has already given this weight.")
            weights[at] = real("weight", table.number(cells["weight"], "weight"), 0, _MAX_WEIGHT)
            lines[at] = row.line
    if not lines:
        raise table.error(None, "there is no weight below the header.")
    _note_missing(topology, len(lines), len(keys), table.path.name)
    return weights


def _from_mapping(
    topology: Topology, given: Mapping[tuple[object, ...], object], name: str
) -> Floats:
    weights = np.zeros((len(topology.nodes),) * len(next(iter(given), "-")))
    for key, weight in given.items():
        at = tuple(map(topology.index, key))
        weights[at] = real(f"{name} of {', '.join(map(quote, key))}", weight, 0, _MAX_WEIGHT)
    _note_missing(topology, len(given), weights.ndim, name)
    return weights


def _note_missing(topology: Topology, given: int, dimensions: int, name: str) -> None:
    if dimensions == 1 and 0 < given < len(topology.nodes):
        warn_once(f"{name}: {len(topology.nodes) - given} nodes have no weight, so no traffic.")


def _in_node_order(topology: Topology, given: object, name: str) -> Floats:
    values = several(name, given)
    _check_length(topology, len(values), name)
    return np.array([real(f"{name}: a weight", value, 0, _MAX_WEIGHT) for value in values])


def _check_length(topology: Topology, length: int, name: str) -> None:
    if length != len(topology.nodes):
        raise InputError(f"{name} covers {length} nodes; the network has {len(topology.nodes)}.")
