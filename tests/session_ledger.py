"""A slow ledger of changing sessions, which sees only the public names of the environment.

It keeps each member's path and slots, and checks that a step changes no more than it may.
"""

import itertools

import networkx as nx
import numpy as np


def paths_in(forest):
    """Each destination's links, with its tree's format and slots."""
    found = {}
    for tree in forest.trees if forest else ():
        graph = nx.DiGraph(tree.links)
        for node in tree.destinations:
            assert node not in found
            nodes = nx.shortest_path(graph, tree.links[0][0], node)
            found[node] = tuple(itertools.pairwise(nodes)), tree.modulation, tree.first_slot
    return found


def pairs_of(path):
    return {frozenset(link) for link in path[0]}


class Ledger:
    def __init__(self, env, checker):
        """`checker` is a `FibreChecker` with the environment's settings."""
        self.env, self.checker, self.sessions = env, checker, env.sessions
        self.check_network()

    def check_network(self):
        """No slot is held twice or leaked, and every member has a sound path."""
        env, checker, trees = self.env, self.checker, []
        held = np.zeros(env.occupancy.shape, int)
        held[[env.topology.link_indices[link] for link in env.failed_links]] = 1
        for session in self.sessions.values():
            working, backup = paths_in(session.forest), paths_in(session.backup)
            assert set(session.members) == working.keys() | backup.keys()
            for node in working.keys() & backup.keys():
                assert not pairs_of(working[node]) & pairs_of(backup[node])
            for tree in session.forest.trees + (session.backup.trees if session.backup else ()):
                checker.check_tree(session.request, tree)
                graph = nx.DiGraph(tree.links)
                forks = {one for one in graph if graph.out_degree(one) > 1}
                allowed = graph if checker.splitters is None else checker.splitters
                assert forks <= {*allowed, session.request.source}
                held[checker.cells(tree)] += 1
                trees.append(tree)
        assert np.array_equal(held, env.occupancy)
        assert sorted(map(repr, trees)) == sorted(map(repr, env.standing))
        assert checker.are_quiet(trees)
        assert not checker.is_actual or checker.admits([], trees)
        senders = [tree.links[0][0] for tree in trees]
        assert max(map(senders.count, senders), default=0) <= (checker.transmitters or len(trees))

    def step(self, action):
        """Take an action, and check it and all that happened before the next decision."""
        env, name = self.env, self.env.action_names[action]
        event, offered = env.event, env.candidates[action]
        assert (offered is not None) == (name != "reject" and env.action_masks()[action])
        before = {
            number: (paths_in(one.forest), paths_in(one.backup))
            for number, one in self.sessions.items()
        }
        result = env.step(action)
        info, self.sessions = result[4], env.sessions
        assert env.last_forest == offered
        assert info["refused"] == (offered is None)
        assert info["request_done"] == (event.kind == "arrival")
        interrupted = 0
        if offered:
            working, backup = before.get(event.session, ({}, {}))
            old, new = backup | working, paths_in(offered)
            if name.startswith("graft"):
                (added,) = new.keys() - working.keys()
                assert added in event.destinations
                assert working.items() <= new.items()
            else:
                assert new.keys() == old.keys() | set(event.destinations)
                interrupted = sum(new[node] != path for node, path in old.items())
                backup = None if event.kind == "arrival" else {}
            before[event.session] = new, backup
        assert info["interrupted"] == interrupted
        for number, session in self.sessions.items():  # leaves and cuts only take paths away
            working, backup = before[number]
            assert paths_in(session.forest).items() <= working.items()
            assert backup is None or paths_in(session.backup).items() <= backup.items()
        self.check_network()
        return result
