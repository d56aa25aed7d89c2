"""Policies that run as kernels, and the loop in which they act."""

from collections.abc import Callable, Iterator

from eon_gym.compiled import Flags, Runnable, Singles, Struct, entry
from eon_gym.envs.core.dynamics import Dynamics
from eon_gym.envs.core.engine import Engine
from eon_gym.simulation.loop import needs_python
from eon_gym.simulation.outcomes import Log
from eon_gym.system.interrupts import ChunkSizer


class Policy(Runnable):
    def run(self, observation: Singles, mask: Flags) -> int:
        """Return the action for a flat observation. A subclass makes this an entry kernel."""
        raise NotImplementedError


class FixedAction(Policy):
    """A policy that takes one action, unless it has a preferred one and the mask allows that."""

    action: int
    preferred: int

    def __init__(self, action: int, preferred: int = 0) -> None:
        self.action, self.preferred = action, preferred or action

    @entry
    def run(self, observation: Singles, mask: Flags) -> int:
        return self.preferred if mask[self.preferred] else self.action


class _Match(Struct):
    policy: Policy
    dynamics: Dynamics


@entry
def _play_until(match: _Match, concluded: int) -> None:
    arrays, simulation = match.dynamics.arrays, match.dynamics.simulation
    while simulation.concluded < concluded:
        arrays.commands[0] = match.policy.run(arrays.observations[0], arrays.masks[0])
        match.dynamics.run()
        if needs_python(simulation):
            return


def play(
    engine: Engine, policy: Policy, count: int, step: Callable[[int], object]
) -> Iterator[Log]:
    """Let a policy conclude the first `count` requests of an engine, and yield the log in pieces.

    `step` takes one action from Python. It is used only where a step calls the user's functions.
    """
    match, simulation, arrays = _Match(), engine.simulations[0], engine.arrays
    match.policy, match.dynamics = policy, engine.sub_envs[0]
    _play_until(match, 0)  # so that its kernel is loaded before any clock starts
    is_in_python = engine.has_python_candidates or engine.settings.calls_python
    observation, mask = arrays.observations[0], arrays.masks[0]

    def pieces() -> Iterator[Log]:
        for _, stop in ChunkSizer().pieces(0, count):
            while (before := simulation.concluded) < stop and engine.has_request(0):
                last = min(stop, before + max(simulation.available(), 1))
                while is_in_python and simulation.concluded < last:
                    step(policy.run(observation, mask))
                _play_until(match, last)
                yield simulation.log_since(before)
            if not engine.has_request(0):
                return

    return pieces()
