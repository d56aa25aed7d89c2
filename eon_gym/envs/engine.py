"""Any number of copies of an environment. Single and vector environments all wrap this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from eon_gym.compiled.structs import bytes_in
from eon_gym.envs.board import BEGIN, GO_ON, IDLE, Board
from eon_gym.envs.observations import flat_layout
from eon_gym.envs.settings import EnvSettings
from eon_gym.errors import InputError, warn_once
from eon_gym.forests.forest import Forest
from eon_gym.forests.light_forest import LightForest
from eon_gym.forests.profiles import warn_about_builder
from eon_gym.forests.runner import Runner
from eon_gym.forests.scenario import Scenario
from eon_gym.interrupts import Pace, Threads
from eon_gym.memory import free_bytes
from eon_gym.traffic.sources import UserTraffic

_BYTES_BESIDE_STRUCTS = 140_000  # of a copy: its batch of requests, and Python's objects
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


class Engine(ABC):
    env_id: ClassVar[str]
    settings_class: ClassVar[type[EnvSettings]]
    copies: Any  # a struct whose own `copies` are those that kernels step

    def __init__(
        self, settings: EnvSettings, scenario: Scenario, copies: int, threads: int = 1
    ) -> None:
        self.settings, self.scenario = settings, scenario
        self._check_trace()
        self._warn_about_builders(scenario)
        if copies > 2:
            self._check_memory(copies)
        self.scenarios = [scenario] * copies  # each at its copy's present load
        self.action_names = settings.action_names
        actions = len(self.action_names) - 1
        self.layout = flat_layout(scenario.topology, actions, self._extra_parts())
        self.board = Board(settings, scenario, copies, max(s.stop for s in self.layout.values()))
        builders = *settings.builders, settings.warm_up_rule
        if any(map(callable, builders)) or isinstance(scenario.traffic, UserTraffic):
            threads = 1  # all copies call the user's one function, so the order must not vary
        self._threads, self._pace = Threads(min(threads, copies) - 1), Pace()
        self._shares = list(_shares(copies, self._threads.count + 1))
        self.runners: list[Runner] = []
        for start, stop in self._shares:
            first = scenario.runner()
            self.runners += [first, *map(first.sibling, range(1, stop - start))]
        self._warmers = [runner.prepare(settings.warm_up_rule) for runner in self.runners]
        self._drained = True
        self._unready = set(range(copies))  # never reset, or stopped within a reset
        self._make_copies()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], copies: int, threads: int = 1) -> "Engine":
        settings = cls.settings_class.from_keywords(keywords)
        return cls(settings, Scenario.of(settings), copies, threads)

    def _check_trace(self) -> None:
        trace, length = self.scenario.trace, self.settings.episode_length or math.inf
        if (
            trace
            and not self.settings.continue_trace
            and length < trace.size - self.scenario.warm_up
        ):
            warn_once(_REPLAYED)

    def _warn_about_builders(self, scenario: Scenario) -> None:
        profile = scenario.profile()
        for builder in (*self.settings.builders, scenario.warm_up and self.settings.warm_up_rule):
            warn_about_builder(builder, profile)

    def _check_memory(self, copies: int) -> None:
        pair = type(self)(self.settings, self.scenario, 2)
        each = bytes_in(pair.copies) - bytes_in(pair.copies.copies[0]) + _BYTES_BESIDE_STRUCTS
        each += bytes_in(pair.board)  # its row, and what a step returns of it
        if (needed := copies * each) > (free := free_bytes()):
            raise InputError(
                f"{copies:,} copies need about {needed / 2**30:,.1f} GiB of memory, and "
                f"{free / 2**30:,.1f} GiB are free. That holds about {int(free / each):,}."
            )

    def _extra_parts(self) -> dict[str, int]:
        return {}

    @abstractmethod
    def _make_copies(self) -> None: ...

    @abstractmethod
    def _run(self, start: int, stop: int) -> int:
        """Carry out the orders of some copies, and return how many have drained their batch."""

    @abstractmethod
    def _forest(self, copy: int, action: int) -> Forest: ...

    def candidate(self, copy: int, action: int) -> LightForest | None:
        """The forest that an action leads to, or None if it blocks the request."""
        if action == len(self.action_names) - 1:
            return None
        return self.runners[copy].placed(self._forest(copy, action))

    def is_waiting(self, copy: int) -> bool:
        """Whether a copy has a request to act on."""
        return copy not in self._unready and self.runners[copy].job.demand.size > 0

    def at_load(self, load: Any) -> Scenario:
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
            if any(self.board.concluded[copy] >= _A_GLANCE for copy in within):
                warn_once(_REPLAYED)
            within.clear()

        def warm_up(start: int, stop: int) -> int:
            for copy in range(start, stop):
                if copy in seeds and copy not in within:
                    runner, scenario = self.runners[copy], self.scenarios[copy]
                    runner.start(scenario.traffic.batches(seeds[copy]))
                    for _ in runner.serve_all(self._warmers[copy], scenario.warm_up):
                        pass
                    if not runner.available():
                        raise InputError("The traffic ends before a request follows the warm-up.")
            return 0

        self._unready.update(seeds)
        self._in_threads(warm_up)
        self.board.concluded[list(seeds)] = self.board.blocked[list(seeds)] = 0
        self.board.orders[:] = IDLE
        self.board.orders[list(seeds)] = BEGIN
        self.board.orders[list(within)] = GO_ON
        self._carry_out_orders()
        self._unready.difference_update(seeds)

    def check_reset(self, besides: Container[int] = ()) -> None:
        if any(copy not in besides for copy in self._unready):
            raise gym.error.ResetNeeded("Call reset() first, for all copies.")

    def check_forkable(self) -> None:
        if self.scenario.replacement is not None:
            source = "a trace" if self.scenario.trace else "a traffic function"
            raise InputError(
                f"fork cannot draw the future of {source} anew: it knows neither the arrivals to "
                "come nor how long standing traffic has left. A deep copy meets the same future."
            )
        self.check_reset()

    def redraw_future(self, copy: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])  # not the stream of the episode with that seed
        self.runners[copy].redraw_future(self.scenarios[copy].poisson, rng)
        self._drained = True

    def step(self) -> None:
        """Carry out `board.orders`."""
        if self._unready:
            self.check_reset()
        self._carry_out_orders()

    def _carry_out_orders(self) -> None:
        if self._drained:
            for runner in self.runners:
                runner.available()
        self._drained = True  # in case a user's builder raises
        drained = self._run(0, 1) if len(self.runners) == 1 else self._in_threads(self._run_paced)
        self._drained = drained > 0

    def _run_paced(self, start: int, stop: int) -> int:
        return sum(self._run(*piece) for piece in self._pace.pieces(start, stop))

    def _in_threads(self, work: Callable[[int, int], int]) -> int:
        """The sum of the work on each share of the copies. A thread that is free takes the next."""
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
        return vars(self) | {"_drained": True}
