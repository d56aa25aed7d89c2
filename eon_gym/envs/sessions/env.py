"""The Gymnasium environment EONMulticastSession-v0, and what it shows of its sessions."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from eon_gym.envs.sessions.dynamics import SessionDynamics
from eon_gym.envs.sessions.scenario import SessionScenario
from eon_gym.envs.sessions.settings import SessionSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.light_forest import LightForest, forest_for
from eon_gym.network.routes import FAR
from eon_gym.network.topology import Node
from eon_gym.simulation.connections import BACKUP, WORKING
from eon_gym.simulation.sessions.log import EVENTS
from eon_gym.simulation.sessions.loop import SessionSimulation
from eon_gym.traffic.membership import SERVED
from eon_gym.traffic.request import Request

if TYPE_CHECKING:
    from eon_gym.envs.core.rendering import Scene


@dataclass(frozen=True)
class Event:
    """The event that awaits a decision in `SessionEnv`.

    Attributes:
        kind: "arrival", "join" or "restoration".
        time: When it happens, on the clock of `Request.arrival`.
        session: The number of the session's request, as in `LightTree.request_number`.
        destinations: The nodes that wait to be served.
    """

    kind: str
    time: float
    session: int
    destinations: tuple[Node, ...]


@dataclass(frozen=True)
class Session:
    """A request that was served and has not departed yet.

    Attributes:
        request: The request as it arrived.
        members: The nodes that are served now, by `forest`, by `backup`, or by both.
        forest: Its working trees. There are none while it has no member.
        backup: What is left of its backup trees, or None if it has none.
    """

    request: Request
    members: tuple[Node, ...]
    forest: LightForest
    backup: LightForest | None = None


class SessionEnv(SingleEnv):
    """`EONMulticastSession-v0`: members join and leave, and fibres are cut.

    A step decides one event: an arrival, a join, or the restoration of members after a cut.

    | Action | At an arrival | At a join or a restoration |
    | --- | --- | --- |
    | the candidates | as in `MulticastEnv` | build the session anew, which may interrupt members |
    | `grafts` more | masked | serve the nearest waiting destination, and interrupt nobody |
    | last, `reject` | blocks | gives up the nearest waiting destination |

    The observation is that of `MulticastEnv`, with the kind of event, who waits and the failed
    links. Each action also shows the members that it interrupts and the cost that it saves.

    | Reward | Value |
    | --- | --- |
    | blocking | −`blocking_weight` for a blocked arrival, a refused join or a lost member |
    | interruption | −`interruption_weight` for each member whose path or slots change |

    docs/sessions.md has the model and the details.

    Args:
        render_mode: None, `"rgb_array"`, `"ansi"` or `"human"`.
        **settings: Keywords from the table of settings, such as `join_rate` and `failure_rate`.

    Raises:
        InputError: If a setting is unknown or invalid, or the rates would bring too many events.
    """

    _settings_class, _dynamics_class = SessionSettings, SessionDynamics
    _scenario_class = SessionScenario
    _simulation: SessionSimulation
    _acted_on: tuple[Event | None, tuple[tuple[Node, Node], ...]]  # by the latest rendered step

    @property
    def event(self) -> Event | None:
        """The event that awaits a decision, or None before `reset` and after a trace has ended."""
        if not self._engine.has_request(self._sub_env):
            return None
        request, sessions = self._current, self._simulation.sessions
        status, nodes = sessions.members.status[sessions.current], self.topology.nodes
        group = request.destinations[: request.size].tolist()
        waiting = tuple(nodes[node] for node in group if status[node] != SERVED)
        return Event(EVENTS[self._simulation.kind], request.arrival, request.number, waiting)

    @property
    def sessions(self) -> dict[int, Session]:
        """The sessions in service, by the numbers of their requests, in order of arrival."""
        table, is_blocked = self._simulation.connections, self._simulation.sessions.is_blocked
        rows = {table.number.item(row): row for row in table.heap[: table.size].tolist()}
        return {at: self._session(rows[at]) for at in sorted(rows) if not is_blocked[rows[at]]}

    def _session(self, row: int) -> Session:
        """Return the session in a row of the table of connections."""
        table, sessions, topology = (
            self._simulation.connections,
            self._simulation.sessions,
            self.topology,
        )
        trees: dict[int, list[Any]] = {WORKING: [], BACKUP: []}
        tree = table.first_tree.item(row)
        while tree != NOWHERE:
            trees[table.role.item(tree)].append(table.light_tree(topology, tree))
            tree = table.next_tree.item(tree)
        working, backup = (
            LightForest(tuple(sorted(some, key=lambda one: topology.index(one.destinations[0]))))
            for some in trees.values()
        )
        asked, members = (
            tuple(topology.nodes[node] for node in np.flatnonzero(flags))
            for flags in (sessions.requested[row], sessions.members.status[row] == SERVED)
        )
        columns = sessions.rate_gbps, sessions.arrival, sessions.holding, sessions.value
        request = Request(topology.nodes[table.source[row]], asked, *(c.item(row) for c in columns))
        return Session(request, members, working, backup if backup.trees else None)

    @property
    def failed_links(self) -> tuple[tuple[Node, Node], ...]:
        """The directed links that are down. `occupancy` shows all their slots as in use."""
        down = np.flatnonzero(self._simulation.state.network.by_km.length == FAR)
        return tuple(self.topology.links[link] for link in down)

    @property
    def last_forest(self) -> LightForest | None:
        """The working forest that the latest step gave its session, or None if it served nobody."""
        return self._established(self._dynamics.latest_forest)

    @property
    def _dynamics(self) -> SessionDynamics:
        return cast(SessionDynamics, self._engine.sub_envs[self._sub_env])

    def _established(self, forest: Forest) -> LightForest | None:
        """Return one of the forests that were kept of the latest step, if that served anybody."""
        outcome = self._engine.arrays.outcomes[self._sub_env]
        if outcome["refused"] or not outcome["group_size"]:  # which is 0 after a reset
            return None
        network, request = self._simulation.state.network, self._dynamics.latest_request
        return forest_for(self.topology, network, request, forest, forest.size)

    def _shown_by(self, action: int) -> tuple[Any, ...]:
        self._acted_on = self.event, self.failed_links
        return super()._shown_by(action)

    def _completed(self, scene: "Scene") -> "Scene":
        event, failed = self._acted_on if self._latest else (self.event, self.failed_links)
        backup = self._established(self._dynamics.latest_backup) if self._latest else None
        used = scene.occupancy.copy()
        used[[self.topology.link_indices[link] for link in self.failed_links]] = False
        interrupted = int(self._engine.arrays.outcomes[self._sub_env]["interrupted"])
        about = ""
        if event and event.kind != "arrival":
            about = f"{event.kind} of {', '.join(map(str, event.destinations))}"
            about += f" ({interrupted} interrupted)" * (interrupted > 0)
        backups = backup.trees if backup else ()
        return dataclasses.replace(
            scene, occupancy=used, event=about, failed=failed, backups=backups
        )
