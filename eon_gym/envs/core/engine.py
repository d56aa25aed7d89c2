"""Any number of copies of an environment. Single and vector environments all wrap this."""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any, Self

import gymnasium as gym
import numpy as np

from eon_gym.compiled import Struct, entry
from eon_gym.compiled.copying import Blueprint, copied, copy_attributes
from eon_gym.compiled.kernels import direct
from eon_gym.compiled.structs import bytes_in
from eon_gym.envs.core.arrays import BEGIN, GO_ON, IDLE, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import Dynamics, order_of
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.errors import InputError, warn_once
from eon_gym.forests.light_forest import LightForest
from eon_gym.interrupts import Pace, Threads
from eon_gym.memory import free_bytes
from eon_gym.simulation.loop import Simulation, needs_python
from eon_gym.simulation.profiles import warn_about_builder

_BYTES_BESIDE_STRUCTS = 140_000  # of a copy: its batch of requests, and Python's objects
_BYTES_OF_SESSION = 400  # its rows in the table of connections, which grows by doubling
_A_GLANCE = 10  # requests; Gymnasium's checker takes a few and resets, which is no short episode
_REPLAYED = (
    "Episodes end before the trace does, so each replays its start and the rest is never reached. "
    "Give continue_trace=True to go on through it."
)


def _shares(copies: int, threads: int) -> Iterator[tuple[int, int]]:
    """Ranges of copies that get smaller, so that the threads finish at nearly the same time."""
    start = 0
    while start < copies:
        stop = start + math.ceil((copies - start) / (1.5 * threads if threads > 1 else 1))
        yield start, stop
        start = stop


class _Copies(Struct):
    each: tuple[Dynamics, ...]


@entry
def _step(copies: _Copies, start: int, stop: int) -> int:
    """Step some copies. Returns how many of them need more requests or table rows."""
    drained = 0
    for copy in range(start, stop):
        if order_of(copies.each[copy]) != IDLE:
            copies.each[copy].run()
        drained += needs_python(copies.each[copy].simulation)
    return drained


class Engine:
    def __init__(
        self, kind: type[Dynamics], scenario: EnvScenario, copies: int = 1, threads: int = 1
    ) -> None:
        settings = self.settings = scenario.settings
        self.scenario, self.action_names = scenario, scenario.action_names
        self._check_trace()
        self._warn_about_builders(scenario)
        if copies > 2:
            self._check_memory(kind, copies)
        self.scenarios = [scenario] * copies  # each at its copy's present load
        self.arrays = StepArrays(copies, scenario.observation_size, len(self.action_names))
        builders = *settings.builders, settings.warm_up_rule
        if any(map(callable, builders)) or settings.traffic:
            threads = 1  # all copies call the user's one function, so the order must not vary
        self._threads, self._pace = Threads(min(threads, copies) - 1), Pace()
        self._shares = list(_shares(copies, self._threads.count + 1))
        self.simulations: list[Simulation] = []
        for start, stop in self._shares:
            first = scenario.simulation()
            self.simulations += [first, *map(first.sibling, range(1, stop - start))]
        self.copies = [kind(scenario, self.arrays, *one) for one in enumerate(self.simulations)]
        self._copies, self._drained = _Copies(), True
        self._copies.each = tuple(self.copies)
        self.has_python_candidates = bool(self.copies[0].python_candidates())
        self._unready = set(range(copies))  # never reset, or stopped within a reset
        self._blueprint: Blueprint | None = None
        self._make_shortcuts()

    def _make_shortcuts(self) -> None:
        """What each step would else look up. None of it can be copied or pickled."""
        self.rows, self._orders = self.arrays.rows(self.settings.info_keys), self.arrays.orders.data
        self._kernel = direct(_step, _Copies, int, int)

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

    def _check_memory(self, kind: type[Dynamics], copies: int) -> None:
        pair = Engine(kind, self.scenario, 2)
        each = bytes_in(pair._copies) - bytes_in(pair.copies[0]) + _BYTES_BESIDE_STRUCTS
        most = len(self.scenario.topology.links) * self.scenario.optics.slots
        each += _BYTES_OF_SESSION * int(min(self.scenario.load or most, most))
        each += bytes_in(pair.arrays)  # its row, and what a step returns of it
        if (needed := copies * each) > (free := free_bytes()):
            raise InputError(
                f"{copies:,} copies need about {needed / 2**30:,.1f} GiB of memory, and "
                f"{free / 2**30:,.1f} GiB are free. That holds about {int(free / each):,}."
            )

    def candidate(self, copy: int, action: int) -> LightForest | None:
        """The forest that an action leads to, or None if it blocks the request."""
        return self.copies[copy].leads_to(action) if action < len(self.action_names) - 1 else None

    def is_waiting(self, copy: int) -> bool:
        """Whether a copy has a request to act on."""
        return copy not in self._unready and self.simulations[copy].state.demand.size > 0

    def at_load(self, load: float) -> EnvScenario:
        """For `scenarios`."""
        if self.scenario.trace:
            raise InputError("trace gives the requests, so load would have no effect.")
        scenario = self.scenario.at(load)
        self._warn_about_builders(scenario)
        return scenario

    def reset(self, seeds: Mapping[int, int], from_start: Container[int] = ()) -> None:
        """Start an episode in some copies, each from its episode seed, and leave the others.

        With `continue_trace`, only copies in `from_start` go back on a trace that has not ended.
        """
        within = {
            copy
            for copy in (seeds if self.scenario.trace else ())
            if copy not in from_start and self.is_waiting(copy)
        }
        if not self.settings.continue_trace:
            if any(self.arrays.concluded[copy] >= _A_GLANCE for copy in within):
                warn_once(_REPLAYED)
            within.clear()

        def warm_up(start: int, stop: int) -> int:
            for copy in range(start, stop):
                if copy in seeds and copy not in within:
                    simulation, scenario = self.simulations[copy], self.scenarios[copy]
                    simulation.start(scenario.traffic.batches(seeds[copy]))
                    for _ in simulation.serve_all(self.settings.warm_up_rule, scenario.warm_up):
                        pass
                    if not simulation.available():
                        raise InputError("The traffic ends before a request follows the warm-up.")
            return 0

        self._unready.update(seeds)
        self._in_threads(warm_up)
        self.arrays.concluded[list(seeds)] = self.arrays.blocked[list(seeds)] = 0
        self.arrays.orders[:] = IDLE
        self.arrays.orders[list(seeds)] = BEGIN
        self.arrays.orders[list(within)] = GO_ON
        self._carry_out_orders()
        self._unready.difference_update(seeds)

    def check_reset(self, besides: Container[int] = ()) -> None:
        if any(copy not in besides for copy in self._unready):
            raise gym.error.ResetNeeded("Call reset() first, for all copies.")

    def memo_for_fork(self) -> dict[int, Any]:
        """With it, `deepcopy` is quick, and leaves out the requests to come."""
        if self.scenario.replacement is not None:
            source = "a trace" if self.scenario.trace else "a traffic function"
            raise InputError(
                f"fork cannot draw the future of {source} anew: it knows neither the arrivals to "
                "come nor how long standing traffic has left. A deep copy meets the same future."
            )
        self.check_reset()
        memo: dict[int, Any] = {id(one.batches): iter(()) for one in self.simulations}
        settings = self.settings
        if (
            self.has_python_candidates
            or settings.reward_function
            or callable(settings.warm_up_rule)
        ):
            return memo  # a user's object may have a state of its own
        constants = settings, self.scenario, *self.scenarios, self.action_names, self._shares
        memo.update({id(one): one for one in constants})
        while not (self._blueprint and self._blueprint.copy_into(memo)):
            self._blueprint = Blueprint(self._copies)
        return memo

    def redraw_future(self, copy: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])  # not the stream of the episode with that seed
        traffic, are_known = self.scenarios[copy].poisson, self.settings.sees_holding_times
        self.simulations[copy].redraw_future(traffic, rng, keep_times=are_known)
        self._drained = True

    def step(self, copy: int | None = None) -> None:
        """Carry out `arrays.orders`: of all copies, or of one."""
        if self._unready:
            self.check_reset()
        self._carry_out_orders(copy)

    def act(self, copy: int, action: int) -> None:
        """Step one copy. The usual case goes straight to the kernel."""
        self._orders[copy] = action
        if self._drained or self._unready or self.has_python_candidates:
            if not self.simulations[copy].state.demand.size:
                raise gym.error.ResetNeeded("No request is waiting: call reset() first.")
            self.step(copy)
        else:
            self._drained = True  # in case of Ctrl-C
            self._drained = self._kernel(self._copies, copy, copy + 1) > 0

    def _carry_out_orders(self, copy: int | None = None) -> None:
        if self._drained:
            for simulation in self.simulations:
                simulation.available()
        self._drained = True  # in case a user's builder raises
        drained = self._in_threads(self._run_paced) if copy is None else self._run(copy, copy + 1)
        self._drained = drained > 0

    def _run(self, start: int, stop: int) -> int:
        drained = _step(self._copies, start, stop)
        if self.has_python_candidates:
            orders = self.arrays.orders
            moved = [copy for copy in range(start, stop) if orders[copy] not in (GO_ON, IDLE)]
            try:
                for one in map(self.copies.__getitem__, moved):
                    for builder, forest in one.python_candidates():
                        if one.simulation.state.demand.size:
                            builder.fill(one.simulation.state, forest)
            finally:
                orders[moved] = OBSERVE
                _step(self._copies, start, stop)
        return drained

    def _run_paced(self, start: int, stop: int) -> int:
        return sum(self._run(*piece) for piece in self._pace.pieces(start, stop))

    def _in_threads(self, work: Callable[[int, int], int]) -> int:
        """The sum of the work on each share of the copies. A thread that is free takes the next."""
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
        unkept = dict.fromkeys(("_blueprint", "rows", "_orders", "_kernel"))
        return vars(self) | unkept | {"_drained": True}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_shortcuts()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        for each in (self.scenarios, self.simulations, self.copies):
            memo[id(each)] = copied(each, memo)
        memo[id(self._unready)] = self._unready.copy()
        memo[id(self._threads)], memo[id(self._pace)] = Threads(self._threads.count), Pace()
        other = copy_attributes(self, memo, self.__getstate__())
        other._make_shortcuts()
        return other
