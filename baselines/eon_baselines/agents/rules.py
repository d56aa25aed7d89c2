"""Agents that run as kernels: one fixed action, a random one that fits, or the best by a scorer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eon_baselines.agents.scorer import Scorer, Weights, best_scored, linear_weights
from eon_gym.compiled import Floats2, Ints, Singles, Singles2, Struct, Words, entry, inline, kernel
from eon_gym.envs.engine import Engine
from eon_gym.envs.insertion import Insertion, step_insertion
from eon_gym.envs.kinds import InsertionEngine, SelectionEngine
from eon_gym.envs.seat import Seat
from eon_gym.envs.selection import Selection, step_selection
from eon_gym.interrupts import Pace

_SCORED, _RANDOM = -1, -2  # in place of a fixed action
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@dataclass(frozen=True, eq=False)
class RuleSpec:
    """A rule for any environment. With neither an action nor weights, it is random."""

    action: int | None = None
    weights: Weights | None = None


class Rule(Struct):
    action: int
    actions: int  # besides `reject`, which comes after them
    may_reject: bool
    scorer: Scorer
    random_state: Words  # [1] of a linear congruential generator (Knuth's constants)

    def __init__(self, spec: RuleSpec, engine: Engine, seed: int) -> None:
        self.action = (
            spec.action if spec.action is not None else _SCORED if spec.weights else _RANDOM
        )
        self.actions, self.may_reject = len(engine.action_names) - 1, engine.settings.allow_reject
        self.scorer = Scorer(spec.weights or linear_weights(), engine.layout)
        self.random_state = np.random.PCG64([seed, 1]).random_raw(1)


@kernel
def _random_action(rule: Rule, seen: Singles) -> int:
    fits, fitting = seen[rule.scorer.fits_at :], 0
    for action in range(rule.actions):
        fitting += fits[action] > 0
    rule.random_state[0] = rule.random_state[0] * _MULTIPLIER + _INCREMENT
    skip = np.int64(rule.random_state[0] >> 33) * fitting >> 31
    for action in range(rule.actions):
        skip -= fits[action] > 0
        if fits[action] > 0 and skip < 0:
            return action
    return rule.actions


@kernel
def _choose(rule: Rule, seen: Singles) -> int:
    if rule.action == _RANDOM:
        return _random_action(rule, seen)
    if rule.action == _SCORED:
        action, score = best_scored(rule.scorer, seen, rule.actions)
        return rule.actions if rule.may_reject and rule.scorer.reject > score else action
    return rule.action


@entry
def choose_all(rule: Rule, observations: Singles2, actions: Ints) -> None:
    for row in range(len(actions)):
        actions[row] = _choose(rule, observations[row])


@inline
def _give_order(rule: Rule, seat: Seat) -> None:
    seat.board.orders[seat.copy] = _choose(rule, seat.board.observations[seat.copy])


@entry
def _play_selection(rule: Rule, selection: Selection, until: int) -> None:
    while selection.simulation.concluded < until:
        _give_order(rule, selection)
        step_selection(selection)


@entry
def _play_insertion(rule: Rule, insertion: Insertion, until: int) -> None:
    while insertion.simulation.concluded < until:
        _give_order(rule, insertion)
        step_insertion(insertion)


def play_until(rule: Rule, engine: Engine, concluded: int) -> None:
    """Let a rule act in an engine's first copy, in one compiled loop, within the present batch."""
    if isinstance(engine, InsertionEngine):
        _play_insertion(rule, engine.copies.copies[0], concluded)
    elif isinstance(engine, SelectionEngine) and not engine.needs_python:
        _play_selection(rule, engine.copies.copies[0], concluded)
    else:
        while engine.runners[0].simulation.concluded < concluded:
            choose_all(rule, engine.board.observations, engine.board.orders)
            engine.step()


def play(rule: Rule, engine: Engine, count: int) -> Iterator[Floats2]:
    """Conclude the first `count` requests, or as many as there are, and yield the log in pieces."""
    runner = engine.runners[0]
    for _, stop in Pace().pieces(0, count):
        while (before := runner.simulation.concluded) < stop:
            if not runner.job.demand.size:
                return
            play_until(rule, engine, min(stop, before + max(runner.available(), 1)))
            yield runner.log_since(before)
