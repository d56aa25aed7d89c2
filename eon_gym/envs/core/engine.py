"""The engine steps any number of sub-environments. Single and vector environments wrap it."""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any, Self

import gymnasium as gym
import numpy as np

from eon_gym.builders.catalogue import calls_user_code
from eon_gym.compiled import Struct, entry
from eon_gym.compiled.copying import CopyPlan, copied, copy_attributes
from eon_gym.compiled.kernels import direct
from eon_gym.compiled.structs import bytes_in
from eon_gym.envs.core.arrays import BEGIN, GO_ON, IDLE, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import EPISODE_LENGTH, Dynamics, command_of
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.errors import InputError, warn_once
from eon_gym.forests.light_forest import LightForest
from eon_gym.simulation.coverage import warn_about_coverage
from eon_gym.simulation.loop import Simulation, needs_python
from eon_gym.simulation.profiles import warn_about_builder
from eon_gym.system.interrupts import ChunkSizer, Threads
from eon_gym.system.memory import free_bytes

_BYTES_BESIDE_STRUCTS = 140_000  # for each sub-environment: its requests and Python objects
_BYTES_OF_SESSION = 400  # its rows in the table of connections, which grows by doubling
_A_GLANCE = 10  # requests; a reset after so few, as by Gymnasium's checker, gives no warning
_REPLAYED = (
    "Episodes end before the trace does, so each replays its start and the rest is never reached. "
    "Give continue_trace=True to go on through it."
)


def _shares(sub_envs: int, threads: int) -> Iterator[tuple[int, int]]:
    """Split the sub-environments into shrinking ranges, so that threads finish together."""
    start = 0
    while start < sub_envs:
        stop = start + math.ceil((sub_envs - start) / (1.5 * threads if threads > 1 else 1))
        yield start, stop
        start = stop


class _SubEnvs(Struct):
    each: tuple[Dynamics, ...]


@entry
def _step(sub_envs: _SubEnvs, start: int, stop: int) -> int:
    """Step some sub-environments, and return how many need more requests or table rows."""
    drained = 0
    for sub_env in range(start, stop):
        if command_of(sub_envs.each[sub_env]) != IDLE:
            sub_envs.each[sub_env].run()
        drained += needs_python(sub_envs.each[sub_env].simulation)
    return drained


class Engine:
    def __init__(
        self, kind: type[Dynamics], scenario: EnvScenario, sub_envs: int = 1, threads: int = 1
    ) -> None:
        settings = self.settings = scenario.settings
        self.scenario, self.action_names = scenario, scenario.action_names
        self._check_trace()
        scenario.warn_about_load()
        if (length := settings.episode_length or EPISODE_LENGTH) < 2**62:  # else a study has warned
            warn_about_coverage(scenario, length, "episode_length")
        self._warn_about_builders(scenario)
        if sub_envs > 2:
            self._check_memory(kind, sub_envs)
        self.scenarios = [scenario] * sub_envs  # each at its sub-environment's load
        self.arrays = StepArrays(sub_envs, scenario.observation_size, len(self.action_names))
        builders = *settings.builders, settings.warm_up_rule
        if any(map(calls_user_code, builders)) or settings.traffic:
            threads = 1  # all call the user's one function, so the order must not vary
        self._threads, self._sizer = Threads(min(threads, sub_envs) - 1), ChunkSizer()
        self._shares = list(_shares(sub_envs, self._threads.count + 1))
        self.simulations: list[Simulation] = []
        for start, stop in self._shares:
            first = scenario.simulation()
            self.simulations += [first, *map(first.sibling, range(1, stop - start))]
        self.sub_envs = [kind(scenario, self.arrays, *one) for one in enumerate(self.simulations)]
        self._sub_envs, self._drained = _SubEnvs(), True
        self._sub_envs.each = tuple(self.sub_envs)
        self.has_python_candidates = bool(self.sub_envs[0].python_candidates())
        self._unready = set(range(sub_envs))  # never reset, or stopped within a reset
        self._copy_plan: CopyPlan | None = None
        self._make_shortcuts()

    def _make_shortcuts(self) -> None:
        """Cache what each step would otherwise look up. None of it can be copied or pickled."""
        self.rows, self._commands = (
            self.arrays.rows(self.settings.info_keys),
            self.arrays.commands.data,
        )
        self._kernel = direct(_step)
        asked = self.sub_envs if self.has_python_candidates else ()
        self._python_candidates = [one.python_candidates() for one in asked]

    def _check_trace(self) -> None:
        trace, length = self.scenario.trace, self.settings.episode_length or math.inf
        if (
            trace
            and not self.settings.continue_trace
            and length < trace.size - self.scenario.warm_up
        ):
            warn_once(_REPLAYED)

    def _warn_about_builders(self, scenario: EnvScenario) -> None:
        profile = scenario.profile()
        for builder in (*self.settings.builders, scenario.warm_up and self.settings.warm_up_rule):
            warn_about_builder(builder, profile)

    def _check_memory(self, kind: type[Dynamics], sub_envs: int) -> None:
        pair = Engine(kind, self.scenario, 2)
        each = bytes_in(pair._sub_envs) - bytes_in(pair.sub_envs[0]) + _BYTES_BESIDE_STRUCTS
        most = len(self.scenario.topology.links) * self.scenario.optics.link_slots
        each += _BYTES_OF_SESSION * int(min(self.scenario.load or most, most))
        each += bytes_in(pair.arrays)  # its row, and what a step returns of it
        if (needed := sub_envs * each) > (free := free_bytes()):
            raise InputError(
                f"{sub_envs:,} copies need about {needed / 2**30:,.1f} GiB of memory, and "
                f"{free / 2**30:,.1f} GiB are free. That holds about {int(free / each):,}."
            )

    def candidate(self, sub_env: int, action: int) -> LightForest | None:
        """Return the forest that an action leads to, or None if it blocks the request."""
        return (
            self.sub_envs[sub_env].leads_to(action) if action < len(self.action_names) - 1 else None
        )

    def has_request(self, sub_env: int) -> bool:
        """Return whether a sub-environment has a request to act on."""
        return sub_env not in self._unready and self.simulations[sub_env].state.request.size > 0

    def at_load(self, load: float) -> EnvScenario:
        """Return the scenario at another load, to be stored in `scenarios`."""
        if self.scenario.trace:
            raise InputError("trace gives the requests, so load would have no effect.")
        scenario = self.scenario.at(load)
        self._warn_about_builders(scenario)
        return scenario

    def reset(self, seeds: Mapping[int, int], from_start: Container[int] = ()) -> None:
        """Start an episode in some sub-environments, each from its seed, and leave the others.

        With `continue_trace`, only those in `from_start` rewind a trace that has not ended.
        """
        within = {
            sub_env
            for sub_env in (seeds if self.scenario.trace else ())
            if sub_env not in from_start and self.has_request(sub_env)
        }
        if not self.settings.continue_trace:
            if any(self.arrays.concluded[sub_env] >= _A_GLANCE for sub_env in within):
                warn_once(_REPLAYED)
            within.clear()

        def warm_up(start: int, stop: int) -> int:
            for sub_env in range(start, stop):
                if sub_env in seeds and sub_env not in within:
                    simulation, scenario = self.simulations[sub_env], self.scenarios[sub_env]
                    scenario.start(simulation, seeds[sub_env])
                    for _ in simulation.serve_all(self.settings.warm_up_rule, scenario.warm_up):
                        pass
                    if not simulation.available():
                        raise InputError("The traffic ends before a request follows the warm-up.")
            return 0

        self._unready.update(seeds)
        self._in_threads(warm_up)
        self.arrays.concluded[list(seeds)] = self.arrays.blocked[list(seeds)] = 0
        self.arrays.commands[:] = IDLE
        self.arrays.commands[list(seeds)] = BEGIN
        self.arrays.commands[list(within)] = GO_ON
        self._run_commands()
        self._unready.difference_update(seeds)

    def check_reset(self, besides: Container[int] = ()) -> None:
        if any(sub_env not in besides for sub_env in self._unready):
            raise gym.error.ResetNeeded("Call reset() first, for all copies.")

    def memo_for_fork(self) -> dict[int, Any]:
        """Return a memo that makes `deepcopy` quick, and leaves out the future requests."""
        if self.scenario.replacement is not None:
            source = "a trace" if self.scenario.trace else "a traffic function"
            raise InputError(
                f"fork cannot draw the future of {source} anew: it knows neither the arrivals to "
                "come nor how long standing traffic has left. A deep copy meets the same future."
            )
        self.check_reset()
        memo: dict[int, Any] = {id(one.batches): iter(()) for one in self.simulations}
        settings = self.settings
        calls_python = settings.calls_python or calls_user_code(settings.warm_up_rule)
        if self.has_python_candidates or calls_python:
            return memo  # a user's object may have a state of its own
        constants = settings, self.scenario, *self.scenarios, self.action_names, self._shares
        memo.update({id(one): one for one in constants})
        while not (self._copy_plan and self._copy_plan.copy_into(memo)):
            self._copy_plan = CopyPlan(self._sub_envs)
        return memo

    def redraw_future(self, sub_env: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])  # not the stream of the episode with that seed
        scenario, simulation = self.scenarios[sub_env], self.simulations[sub_env]
        if not self.settings.sees_holding_times:
            simulation.redraw_departures(scenario.poisson.holding, rng)
        simulation.take_from(scenario.batches_after(simulation.state.request.instant, rng))
        self._drained = True

    def step(self, sub_env: int | None = None) -> None:
        """Carry out `arrays.commands` in all sub-environments, or in one."""
        if self._unready:
            self.check_reset()
        self._run_commands(sub_env)

    def act(self, sub_env: int, action: int) -> None:
        """Step one sub-environment. The usual case goes straight to the kernel."""
        self._commands[sub_env] = action
        if self._drained or self._unready or self.has_python_candidates:
            if not self.simulations[sub_env].state.request.size:
                raise gym.error.ResetNeeded("No request is waiting: call reset() first.")
            self.step(sub_env)
        else:
            self._drained = True  # in case of Ctrl-C
            self._drained = self._kernel(self._sub_envs, sub_env, sub_env + 1) > 0

    def _run_commands(self, sub_env: int | None = None) -> None:
        if self._drained:
            for simulation in self.simulations:
                simulation.available()
        self._drained = True  # in case a user's builder raises
        drained = (
            self._in_threads(self._run_in_chunks)
            if sub_env is None
            else self._run(sub_env, sub_env + 1)
        )
        self._drained = drained > 0

    def _run(self, start: int, stop: int) -> int:
        drained = self._kernel(self._sub_envs, start, stop)
        if self.has_python_candidates:
            commands = self._commands
            moved = [
                sub_env for sub_env in range(start, stop) if commands[sub_env] not in (GO_ON, IDLE)
            ]
            try:
                for sub_env in moved:
                    if (state := self.simulations[sub_env].state).request.size:
                        for builder, forest in self._python_candidates[sub_env]:
                            builder.fill(state, forest)
            finally:
                for sub_env in moved:
                    commands[sub_env] = OBSERVE
                self._kernel(self._sub_envs, start, stop)
        return drained

    def _run_in_chunks(self, start: int, stop: int) -> int:
        return sum(self._run(*piece) for piece in self._sizer.pieces(start, stop))

    def _in_threads(self, work: Callable[[int, int], int]) -> int:
        """Run the work on ranges of sub-environments in threads, and return the results' sum."""
        if not self._threads.count:
            return work(*self._shares[0])
        waiting = iter(self._shares)

        def take_shares() -> int:
            return sum(work(*share) for share in waiting)

        try:
            others = [self._threads.submit(take_shares) for _ in range(self._threads.count)]
            return take_shares() + sum(other.result() for other in others)
        except BaseException:
            self._threads.stop()
            raise

    def close(self) -> None:
        self._threads.stop()

    def __getstate__(self) -> dict[str, Any]:
        unkept = dict.fromkeys(("_copy_plan", "rows", "_commands", "_kernel", "_python_candidates"))
        return vars(self) | unkept | {"_drained": True}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_shortcuts()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        for each in (self.scenarios, self.simulations, self.sub_envs):
            memo[id(each)] = copied(each, memo)
        memo[id(self._unready)] = self._unready.copy()
        memo[id(self._threads)], memo[id(self._sizer)] = Threads(self._threads.count), ChunkSizer()
        other = copy_attributes(self, memo, self.__getstate__())
        other._make_shortcuts()
        return other
