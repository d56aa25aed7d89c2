"""The points of a sweep: each combination of the swept settings' values, and its loads."""

import itertools
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.env_resolution import EnvResolver
from eon_gym import InputError
from eon_gym.errors import quote, warn_once
from eon_gym.errors.checks import positive, several
from eon_gym.errors.limits import MAX_LOAD
from eon_gym.interface import declared_settings
from eon_gym.settings.fields import unknown_setting

MAX_POINTS = 10_000
_NETWORK = ("topology", "preset")  # each value of these has a default load of its own
#: Beside a trace or a traffic function, these are accepted but change no request. Other settings
#: of the traffic are refused there, or have a warning of their own.
_ONLY_DESCRIBE = ("rate_gbps", "max_destinations", "symmetric_traffic")
_LONGEST_LABEL = 60

#: How a swept value appears in a report: text, a finite number, a bool or None.
Label = str | float | None


@dataclass(frozen=True)
class Point:
    """One combination of the swept values."""

    labels: dict[str, Label]  # of the swept settings, but for the load
    settings: dict[str, Any]  # all of the study's, with its first load
    loads: list[float | None]  # [None] stands for the default of its settings


class Sweep:
    """The checked arguments `sweep` and `load` of `compare`. With no sweep there is one point."""

    def __init__(self, sweep: object, load: object, env: str, settings: Mapping[str, Any]) -> None:
        self._values = _checked(sweep, {**settings, "load": load})
        self._loads = _loads(self._values.pop("load", load))
        self._env, self._settings = env, dict(settings)
        self._default_loads: dict[tuple[Label, ...], float | None] = {}
        self._labelled = {name: _labelled(name, values) for name, values in self._values.items()}

    def points(self) -> list[Point]:
        """Return the points. The last of the swept settings changes fastest."""
        points = []
        for chosen in itertools.product(*self._labelled.values()):
            labels = dict(zip(self._labelled, (label for label, _ in chosen), strict=True))
            swept = dict(zip(self._labelled, (value for _, value in chosen), strict=True))
            settings, loads = self._settings | swept, self._loads
            self._warn_if_replaced(settings)
            if settings.get("trace") is not None:
                if loads != [None]:
                    raise InputError("trace gives the requests, so load would have no effect.")
            elif swept and loads == [None]:
                loads = [self._default_load(labels, swept)]
            points.append(Point(labels, settings | {"load": loads[0]}, loads))
        return points

    def env_of(self, points: Sequence[Point]) -> str:
        """Return the one environment id in which all these points are run.

        A setting such as `failures` brings its environment, but not where its value is None. So the
        point that has the fewest such values decides.
        """
        nones = [[*point.labels.values()].count(None) for point in points]
        if not any(nones):
            return self._env
        fullest = points[nones.index(min(nones))]
        return EnvResolver(self._env, fullest.settings).requested.settings.env_id

    def _warn_if_replaced(self, settings: Mapping[str, Any]) -> None:
        """Warn of a swept setting that describes requests, at a point that does not draw them."""
        for source in (one for one in ("trace", "traffic") if settings.get(one) is not None):
            for name in (one for one in _ONLY_DESCRIBE if self._labelled.get(one, [])[1:]):
                warn_once(
                    f"{source} gives the requests, so they are the same for every value of {name} "
                    "in the sweep."
                )

    def _default_load(self, labels: dict[str, Label], swept: dict[str, Any]) -> float | None:
        """Return the load of a point's network, which the other swept settings must not move."""
        if (key := tuple(map(labels.get, _NETWORK))) not in self._default_loads:
            network = {name: swept[name] for name in _NETWORK if name in swept}
            try:
                scenario = EnvResolver(self._env, self._settings | network).requested
            except InputError:  # the settings may be valid only together with the swept ones
                scenario = EnvResolver(self._env, self._settings | swept).requested
            scenario.warn_about_load()
            self._default_loads[key] = scenario.load
        return self._default_loads[key]

    def describe(self) -> dict[str, Any]:
        """Return what a report records of the sweep: its values, and how the load was set."""
        if not self._values:
            return {}
        by_network = self._loads == [None] and self._values.keys() & _NETWORK
        return {
            "sweep": {name: [label for label, _ in one] for name, one in self._labelled.items()},
            "load_is": "swept" if self._loads[1:] else "by network" if by_network else "fixed",
        }


def shared_description(each: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Merge the points' descriptions. What differs becomes None, and is listed under "points"."""
    keys = dict.fromkeys(key for one in each for key in one)
    differing = [key for key in keys if any(one.get(key) != each[0].get(key) for one in each)]
    points = [{key: one.get(key) for key in differing} for one in each]
    return each[0] | dict.fromkeys(differing) | ({"points": points} if differing else {})


def _checked(sweep: object, given: Mapping[str, Any]) -> dict[str, tuple[object, ...]]:
    """Check the names in the argument `sweep`, and return the values of each."""
    if sweep is None:
        return {}
    if not isinstance(sweep, Mapping):
        raise InputError(f'sweep is a dict such as {{"alpha": [0, 0.2]}}, not {quote(sweep)}.')
    for name in sweep:
        if name not in declared_settings():
            raise InputError(f"sweep: {unknown_setting(str(name), declared_settings())}")
        if given.get(name) is not None:
            raise InputError(f"{name} is both given and swept. Leave one of them out.")
    values = {name: several(f"sweep[{quote(name)}]", one) for name, one in sweep.items()}
    if (count := math.prod(map(len, values.values()))) > MAX_POINTS:
        raise InputError(f"The sweep has {count:,} points, and the limit is {MAX_POINTS:,}.")
    return values


def _loads(load: object) -> list[float | None]:
    """Check the `load` argument, and return its distinct loads, or [None] for the default."""
    if load is None:
        return [None]
    is_list = isinstance(load, Sequence) or getattr(load, "ndim", 0) > 0
    given = several("load", load) if is_list else (load,)
    return list(dict.fromkeys(positive("load", one, MAX_LOAD) for one in given))


def _labelled(name: str, values: Sequence[object]) -> list[tuple[Label, object]]:
    """Pair a setting's values with distinct labels. A number or name that repeats is run once."""
    found: dict[Label, object] = {}
    separator = ":" if declared_settings()[name][0].metavar == "NAME:X" else ","
    for number, value in enumerate(values, 1):
        if (label := _label(value, separator)) in found:
            if all(isinstance(one, str | numbers.Real) for one in (value, found[label])):
                continue
            label = f"{label} #{number}"
        found[label] = value
    return [*found.items()]


def _label(value: Any, separator: str = ":") -> Label:
    """Return a setting's value as a number or a short text, as the command line would have it.

    `separator` parts the items of a list. Colons part those of a list within it, such as a cut.
    """
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, list | tuple):
        if len(value) == 1:
            return _label(value[0])
        text = separator.join(label_text(_label(one)) for one in value) or "none"
    elif isinstance(value, dict):
        text = ",".join(":".join(label_text(_label(one)) for one in pair) for pair in value.items())
    else:
        text = str(getattr(value, "name", None) or getattr(value, "__name__", None) or value)
    return type(value).__name__ if len(text) > _LONGEST_LABEL or " at 0x" in text else text


def label_text(label: object) -> str:
    """Return a label as text, in which a float has no needless digits."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)
