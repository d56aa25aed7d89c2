"""The engine of each environment id."""

from eon_gym.envs.board import GO_ON, IDLE, OBSERVE
from eon_gym.envs.engine import Engine
from eon_gym.envs.insertion import Insertion, Insertions, step_insertions
from eon_gym.envs.selection import Selection, Selections, step_selections
from eon_gym.envs.settings import InsertionSettings, SelectionSettings
from eon_gym.forests.forest import Forest


class SelectionEngine(Engine):
    env_id = "EONMulticast-v0"
    settings_class = SelectionSettings
    settings: SelectionSettings

    def _make_copies(self) -> None:
        self._prepared = [
            [*map(runner.prepare, self.settings.candidates)] for runner in self.runners
        ]
        self.needs_python = any(prepared.in_python for prepared in self._prepared[0])
        self.copies = Selections()
        self.copies.copies = tuple(Selection(self.board, *one) for one in enumerate(self.runners))
        for selection, candidates in zip(self.copies.copies, self._prepared, strict=True):
            selection.builders = tuple(prepared.builder for prepared in candidates)

    def _run(self, start: int, stop: int) -> int:
        drained = step_selections(self.copies, start, stop)
        if self.needs_python:
            self._add_python_candidates(start, stop)
        return drained

    def _add_python_candidates(self, start: int, stop: int) -> None:
        orders = self.board.orders
        moved = [copy for copy in range(start, stop) if orders[copy] not in (GO_ON, IDLE)]
        try:
            for copy in moved:
                job = self.runners[copy].job
                for prepared in self._prepared[copy]:
                    if prepared.in_python and job.demand.size:
                        prepared.in_python(job, prepared.builder.forest)
        finally:
            orders[moved] = OBSERVE
            step_selections(self.copies, start, stop)

    def _forest(self, copy: int, action: int) -> Forest:
        return self.copies.copies[copy].builders[action].forest


class InsertionEngine(Engine):
    env_id = "EONMulticastInsertion-v0"
    settings_class = InsertionSettings

    def _extra_parts(self) -> dict[str, int]:
        nodes = len(self.scenario.topology.nodes)
        return {"next_destination": nodes, "waiting_destinations": nodes, "placing": 1}

    def _make_copies(self) -> None:
        self.copies = Insertions()
        self.copies.copies = tuple(Insertion(self.board, *one) for one in enumerate(self.runners))

    def _run(self, start: int, stop: int) -> int:
        return step_insertions(self.copies, start, stop)

    def _forest(self, copy: int, action: int) -> Forest:
        return self.copies.copies[copy].results[action]


ENGINES: dict[str, type[Engine]] = {
    kind.env_id: kind for kind in (SelectionEngine, InsertionEngine)
}
