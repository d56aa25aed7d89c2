"""The scenario of EONMulticastSession-v0: a network and its arrivals, with all other events."""

from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from eon_gym.envs.core.settings import EnvScenario
from eon_gym.envs.sessions.settings import SessionSettings
from eon_gym.errors import InputError
from eon_gym.errors.limits import MAX_EVENTS
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.profiles import for_json
from eon_gym.simulation.sessions.loop import SessionModel, SessionSimulation
from eon_gym.simulation.sessions.protection import warn_about_backups
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.failures import pair_between


@dataclass(frozen=True, eq=False)
class SessionScenario(EnvScenario):
    settings: SessionSettings
    simulation_class = SessionSimulation

    @classmethod
    def of(cls, settings: ScenarioSettings, *, needs_load: bool = True) -> Self:
        """Make the scenario, and check the scripted cuts and the backups against its network."""
        scenario = super().of(settings, needs_load=needs_load)
        for _, ends, _ in scenario.settings.failures or ():
            pair_between(scenario.topology, ends)
        if scenario.settings.protection:
            warn_about_backups(scenario.topology, scenario.optics)
        return scenario

    def at(self, load: float | None) -> Self:
        """Return this scenario at another load, or refuse one that brings too many events."""
        scenario, settings = super().at(load), self.settings
        if load is not None:
            holding, gap = scenario._mean_times()
            cuts = settings.failure_rate * sum(self.topology.lengths_km) / 2000 * gap
            if (events := settings.join_rate * holding + cuts) > MAX_EVENTS:
                raise InputError(
                    f"join_rate and failure_rate would bring {events:,.0f} joins and cuts for each "
                    f"arrival, and the limit is {MAX_EVENTS:,}."
                )
        return scenario

    def _mean_times(self) -> tuple[float, float]:
        """Return how long a session lasts, and the gap between arrivals, in mean holding times."""
        if not self.trace:
            return 1.0, 1 / self.poisson.load
        end = max(batch.begins[-1] for batch in self.trace.batches(0))
        held = sum((np.minimum(one.ends, end) - one.begins).sum() for one in self.trace.batches(0))
        return held / self.trace.size / self.time_unit, end / self.trace.size / self.time_unit

    def simulation(self, max_destinations: int | None = None) -> SessionSimulation:
        """Return an empty network in which these settings' events happen."""
        simulation = cast(SessionSimulation, super().simulation(max_destinations))
        settings, unit = self.settings, self.time_unit
        model = SessionModel(
            (settings.join_rate / unit, settings.leave_rate / unit),
            self.poisson.traffic_matrix,
            (settings.failure_rate / 1000 / unit, 1 / settings.repair_time / unit),
            settings.failures or (),
            settings.protection is not None,
            settings.interruption_weight,
            settings.time_step,
        )
        simulation.follow(model)
        if self.event_sink:
            simulation.log_events(self.event_sink)
        return simulation

    def start(self, simulation: Simulation, seed: int) -> None:
        """Begin the episode with this seed, which also gives the joins, leaves and cuts."""
        cast(SessionSimulation, simulation).start(self.batches(seed), seed)

    def profile(self) -> dict[str, Any]:
        """Return the settings that decide a seed's events, fit for JSON."""
        given = {name: getattr(self.settings, name) for name in self.settings.problem_settings}
        return super().profile() | {name: for_json(value) for name, value in given.items()}
