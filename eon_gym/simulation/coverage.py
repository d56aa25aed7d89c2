"""Warnings for runs that are too short to show the traffic as it is in the long run."""

from eon_gym.errors import warn_once
from eon_gym.simulation.scenario import Scenario

_MOST_MISSING = 0.02  # of the load, in a network that is still filling
_MOST_LEFT_OVER = 0.05  # of a run, beyond or short of whole periods of a load profile


def period_requests(scenario: Scenario) -> float:
    """Return the mean number of requests in a period of the load profile, or 0 if there is none."""
    settings = scenario.settings
    return (scenario.load or 0) * settings.load_period if settings.load_profile else 0


def whole_periods(scenario: Scenario, requests: int) -> int:
    """Round a run's length to one or more whole periods of the load profile, if there is one."""
    if not (period := period_requests(scenario)):
        return requests
    return max(round(max(round(requests / period), 1) * period), 1)


def warn_about_coverage(scenario: Scenario, requests: int, setting: str) -> None:
    """Warn if the requests after the warm-up misrepresent a load profile or long holding times.

    `setting` is the name of the argument that gave their number.
    """
    load, suited = scenario.load, whole_periods(scenario, requests)
    if not load:
        return
    is_episode = setting == "episode_length"  # which needs only to show the whole period
    if requests < 0.95 * period_requests(scenario) or (
        not is_episode and abs(requests - suited) > _MOST_LEFT_OVER * requests
    ):
        warn_once(
            f"At {load:g} Erlang, a period of load_profile has about "
            f"{period_requests(scenario):,.0f} requests, so a run of {requests:,} sees only a part "
            f"of one, or some parts more often than others. Give {setting}={suited}"
            f"{'' if is_episode else ', or ten periods or more'}."
        )
    missing = scenario.poisson.holding.load_to_come((scenario.warm_up + requests / 2) / load)
    if missing > _MOST_MISSING and scenario.settings.warm_up != 0:
        warn_once(
            f"With this holding_distribution the network fills slowly. Halfway through a run it "
            f"still lacks {missing:.0%} of its load, so blocking comes out too low. Raise warm_up, "
            "or cut the longest times off with max_holding."
        )
