"""Any number of copies of an environment. Single and vector environments all wrap this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

from eon_gym.envs.board import BEGIN, IDLE, Board
from eon_gym.envs.observations import flat_layout
from eon_gym.envs.settings import EnvSettings
from eon_gym.errors import InputError
from eon_gym.forests.forest import Forest
from eon_gym.forests.light_forest import LightForest
from eon_gym.forests.profiles import warn_about_builder
from eon_gym.forests.runner import Runner
from eon_gym.forests.scenario import Scenario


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

    def __init__(
        self, settings: EnvSettings, scenario: Scenario, copies: int, threads: int = 1
    ) -> None:
        self.settings, self.scenario = settings, scenario
        self.action_names = settings.action_names
        actions = len(self.action_names) - 1
        self.layout = flat_layout(scenario.topology, actions, self._extra_parts())
        self.board = Board(settings, scenario, copies, max(s.stop for s in self.layout.values()))
        self._threads = min(threads, copies)
        self._shares = list(_shares(copies, self._threads))
        self.runners: list[Runner] = []
        for start, stop in self._shares:
            first = scenario.runner()
            self.runners += [first, *map(first.sibling, range(1, stop - start))]
        self._warmers = [runner.prepare(settings.warm_up_rule) for runner in self.runners]
        if scenario.warm_up:
            warn_about_builder(settings.warm_up_rule, scenario.profile())
        self._pool: ThreadPoolExecutor | None = None
        self._drained = True
        self._make_copies()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], copies: int, threads: int = 1) -> "Engine":
        settings = cls.settings_class.from_keywords(keywords)
        return cls(settings, Scenario.of(settings), copies, threads)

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

    def reset(self, seeds: Mapping[int, int]) -> None:
        """Start an episode in some copies, each from its episode seed, and leave the others."""

        def warm_up(start: int, stop: int) -> int:
            for copy in filter(seeds.__contains__, range(start, stop)):
                runner = self.runners[copy]
                runner.start(self.scenario.traffic.batches(seeds[copy]))
                for _ in runner.serve_all(self._warmers[copy], self.scenario.warm_up):
                    pass
                if not runner.available():
                    raise InputError("The traffic ends before a request follows the warm-up.")
                self.board.remaining[copy] = self.settings.requests_per_episode
            return 0

        self._in_threads(warm_up)
        self.board.orders[:] = IDLE
        self.board.orders[list(seeds)] = BEGIN
        self.step()

    def step(self) -> None:
        """Carry out `board.orders`."""
        if self._drained:
            for runner in self.runners:
                runner.available()
        self._drained = True  # in case a user's builder raises
        self._drained = self._in_threads(self._run) > 0

    def _in_threads(self, work: Callable[[int, int], int]) -> int:
        """The sum of the work on each share of the copies. A thread that is free takes the next."""
        if self._threads == 1:
            return work(*self._shares[0])
        waiting = iter(self._shares)

        def take_shares() -> int:
            return sum(work(*share) for share in waiting)

        self._pool = self._pool or ThreadPoolExecutor(self._threads - 1, "eon-gym")
        others = [self._pool.submit(take_shares) for _ in range(self._threads - 1)]
        try:
            return take_shares() + sum(other.result() for other in others)
        finally:
            for other in others:
                other.exception()  # waits, so that no kernel outlives an error

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
        self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None, "_drained": True}
