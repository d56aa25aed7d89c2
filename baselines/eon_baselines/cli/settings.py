"""The flags that stand for the environments' settings. Each follows from its declaration."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any

from eon_baselines.agents.importing import imported, is_import
from eon_baselines.cli.options import option
from eon_baselines.training.hyperparameters import PPO, SEARCH, STAGES
from eon_gym import DEFAULT_CANDIDATES, InputError, load_builder
from eon_gym.errors import quote
from eon_gym.errors.checks import one_of, whole
from eon_gym.files.policies import policy_folder
from eon_gym.interface import (
    ENVIRONMENTS,
    BuilderSpec,
    Setting,
    declared_settings,
    is_builder_name,
    settings_class,
)
from eon_gym.planning.planner import METHODS
from eon_gym.settings.fields import unknown_setting

Command = Callable[..., None]


def number(flag: str, text: str) -> float:
    """Parse a flag's value as a number."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag}: {quote(text)} is not a number.") from None


def numbers(flag: str, text: str) -> list[float]:
    """Parse a flag's value as numbers separated by commas."""
    return [number(flag, part) for part in text.split(",")]


def _rates(flag: str, text: str) -> object:
    """Parse bit rates, given as a list "50,100" or with weights as "50:3,100:1"."""
    if ":" not in text:
        return numbers(flag, text)
    pairs = (part.partition(":") for part in text.split(","))
    return {number(flag, rate): number(flag, weight or "1") for rate, _, weight in pairs}


def _values(flag: str, text: str) -> object:
    """Parse --request-values: "trace", or values that may each have a weight after a colon."""
    return text if text == "trace" else _rates(flag, text if ":" in text else f"{text}:1")


def _with_parameter(flag: str, text: str) -> object:
    """Parse a name that may have a number after a colon, such as "pareto:2.5"."""
    name, colon, parameter = text.partition(":")
    return (name, number(flag, parameter)) if colon else name


def builder(text: str) -> BuilderSpec:
    """Return the builder that text names: a built-in one, a trained folder, or module:object."""
    if is_builder_name(text):
        return text
    if is_import(text) and not os.path.lexists(text):
        return imported(text)
    return load_builder(text) if text not in METHODS and policy_folder(text) else text


def _candidates(flag: str, text: str) -> list[str]:
    """Parse builder names separated by commas, where "default" stands for the default ones."""
    names = [name.strip() for name in text.split(",")]
    return [one for name in names for one in (DEFAULT_CANDIDATES if name == "default" else [name])]


def nodes(flag: str, text: str) -> list[str]:
    """Parse node names separated by commas, or by "|" if the names hold commas."""
    names = [name.strip() for name in text.split("|" if "|" in text else ",")]
    return [] if names == ["none"] else names


def _cuts(flag: str, text: str) -> object:
    """Parse scripted cuts such as "10:1:2:0.5", each a time, two nodes and a duration."""
    cuts = [part.split(":") for part in text.split(",")]
    if any(len(cut) != 4 for cut in cuts):
        raise InputError(f"{flag}: write each cut as TIME:U:V:DURATION, not as in {quote(text)}.")
    return [(number(flag, time), (u, v), number(flag, lasts)) for time, u, v, lasts in cuts]


_PARSERS = {
    "TIME:U:V:DURATION,...": _cuts,
    "KM,...": numbers,
    "FACTOR,...": numbers,
    "NAME:X": _with_parameter,
    "NODE,...": nodes,
    "RATES": _rates,
    "VALUES": _values,
    "NAME,...": _candidates,
}
_PLAIN_PARSERS: dict[type, Callable[[str, str], object]] = {
    float: number,
    int: lambda flag, text: whole(flag, number(flag, text), 0),
    bool: lambda flag, text: one_of(f"value of {flag}", text.lower(), ("true", "false")) == "true",
    str: lambda flag, text: text,
}
#: Each hyperparameter's declaration, and the type of its value.
HYPERPARAMETERS = {
    name: (one, int if one.metavar == "N" else float)
    for name, one in (PPO | SEARCH | STAGES).items()
}
#: The reward's weights have flags of a group of their own, since studies report the reward too.
_WEIGHTS: dict[str, dict[str, Any]] = {
    "blocking_weight": {"help": "The penalty for a blocked request."},
    "cost_weight": {"help": "The weight of a forest's FS cost.", "shown": "0.5; 0 with sessions"},
    "move_weight": {"help": "The penalty for retuning a tree."},
}
_DECLARED = HYPERPARAMETERS | {
    name: (
        one._replace(group="Reward", metavar="X", **_WEIGHTS[name]) if name in _WEIGHTS else one,
        hint,
    )
    for name, (one, hint) in declared_settings().items()
}
ALL_GROUPS = {one.group for one, _ in _DECLARED.values()}
STUDY_GROUPS = {one.group for one, _ in declared_settings().values()} - {"Episodes"}


def with_settings(*groups: str) -> Callable[[Command], Command]:
    """Give a command the flags of these groups, and pass it their values as `settings`.

    The default is the groups that matter in any study: all but "Episodes", "Reward" and the
    hyperparameters.
    """
    flags = {
        name: (one, hint)
        for name, (one, hint) in _DECLARED.items()
        if one.metavar is not None and one.group in (groups or STUDY_GROUPS)
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            settings = {}
            for name, (one, _) in flags.items():
                if (value := arguments.pop(name)) is not None:
                    parse = _PARSERS.get(one.metavar or "")
                    settings[name] = parse(_flag_name(name), value) if parse else value
            command(settings=settings, **arguments)

        added = [_parameter(name, *declared) for name, declared in flags.items()]
        return signed(run, [*parameters(command, but="settings"), *added])

    return decorate


def swept_values(name: str, text: str) -> list[object]:
    """Parse a setting's values, which commas part, or semicolons if a value holds commas."""
    if name not in (declared := declared_settings()):
        raise InputError(f"--sweep: {unknown_setting(name, declared)}")
    (one, hint), flag = declared[name], f"--sweep {name}"
    if one.metavar is None and _kind(hint) is not float:
        raise InputError(f"{name} has no flag, so it can be swept only from Python.")
    parse = _PARSERS.get(one.metavar or "") or _PLAIN_PARSERS[_kind(hint)]
    has_parts = ":" in text and (name in ("request_values", "rate_gbps") or "=" in text)
    is_listing = ";" in text or has_parts or str(one.metavar).endswith(",...")
    parts = [part.strip() for part in text.split(";" if is_listing else ",")]
    # For a list of nodes, "none" is the empty list, as it is for the setting's flag.
    takes_none = parse is not nodes and any(
        getattr(settings_class(env), name, "") is None for env in ENVIRONMENTS
    )
    if not all(parts):
        way_out = " Write none to leave the setting out." * takes_none
        raise InputError(f"{flag}: {quote(text)} has an empty value.{way_out}")
    return [None if takes_none and part.lower() == "none" else parse(flag, part) for part in parts]


def _kind(hint: Any) -> type:
    """Return the type as which a setting's flag is read."""
    return next((kind for kind in (int, float, bool) if hint in (kind, kind | None)), str)


def parameters(command: Callable[..., Any], but: str) -> list[inspect.Parameter]:
    """Return a function's parameters, except the one named `but`."""
    return [one for one in inspect.signature(command).parameters.values() if one.name != but]


def signed(command: Command, shown: list[inspect.Parameter]) -> Command:
    """Give a command these parameters as its signature, from which Typer makes its flags."""
    command.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in shown}
    return command


def _flag_name(name: str) -> str:
    """Return the flag for a setting, such as --guard-slots for guard_slots."""
    return "--" + name.replace("_", "-")


def _parameter(name: str, one: Setting, hint: Any) -> inspect.Parameter:
    """Make the keyword parameter from which Typer builds a setting's flag."""
    kind = _kind(hint)
    names = _flag_name(name) + f"/{_flag_name(f'no_{name}')}" * (
        kind is bool
    )  # to override a preset
    flag = option(one.metavar, one.help, one.shown, names, rich_help_panel=one.group)
    typed: Any = Annotated[kind | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=typed)
