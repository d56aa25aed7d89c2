"""The flags that stand for the environments' settings. Each is declared once, for all commands."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from eon_baselines.agents.importing import imported, is_import
from eon_baselines.training.hyperparameters import PPO, SEARCH
from eon_gym.errors import InputError, quote
from eon_gym.forests.catalogue import DEFAULT_CANDIDATES
from eon_gym.forests.learned import load_builder
from eon_gym.forests.policy_files import policy_folder
from eon_gym.forests.runner import BuilderSpec
from eon_gym.network.loading import BUNDLED_LOADS
from eon_gym.planning.planner import METHODS

Command = Callable[..., None]


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag}: {quote(text)} is not a number.") from None


def numbers(flag: str, text: str) -> list[float]:
    return [number(flag, part) for part in text.split(",")]


def _rates(flag: str, text: str) -> object:
    if ":" not in text:
        return numbers(flag, text)
    pairs = (part.partition(":") for part in text.split(","))
    return {number(flag, rate): number(flag, weight or "1") for rate, _, weight in pairs}


def builder(text: str) -> BuilderSpec:
    """A builder's name, the folder of a trained one, or module:object."""
    if is_import(text) and not os.path.lexists(text):
        return imported(text)
    return load_builder(text) if text not in METHODS and policy_folder(text) else text


def _candidates(flag: str, text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    return [one for name in names for one in (DEFAULT_CANDIDATES if name == "default" else [name])]


class _Flag(NamedTuple):
    kind: type
    metavar: str
    help: str
    default: str = ""
    parse: Callable[[str, Any], Any] | None = None


_NAMES = ", ".join(BUNDLED_LOADS).replace("six-node", "six-node (constructed)")
GROUPS = {
    "Network": {
        "topology": _Flag(str, "NAME|FILE", f"A file, or one of {_NAMES}.", "nsfnet"),
        "link_km": _Flag(float, "KM", "The length of links for which the file gives none."),
        "slots": _Flag(int, "N", "Slots on each link.", "358"),
        "alpha": _Flag(float, "SHARE", "The share of reach that splitting costs.", "0.12"),
        "guard_slots": _Flag(int, "N", "Guard slots of each tree.", "1"),
        "reach_km": _Flag(
            str, "KM,...", "Reach from BPSK up; inf is allowed.", "5000,2500,1250,625", numbers
        ),
    },
    "Requests": {
        "rate_gbps": _Flag(
            str, "RATES", "A range LOW,HIGH, or weighted rates as 100:5,400:1.", "12.5,125", _rates
        ),
        "mean_destinations": _Flag(float, "N", "The mean size of a group.", "3"),
        "max_destinations": _Flag(int, "N", "The largest size of a group.", "13"),
        "traffic_matrix": _Flag(str, "FILE", "Weights of source and destination pairs."),
        "node_weights": _Flag(str, "FILE", "A weight for each node."),
    },
    "Time": {
        "trace": _Flag(str, "FILE", "Replay this CSV of requests."),
        "continue_trace": _Flag(bool, "", "Let each episode go on where the last left the trace."),
        "time_step": _Flag(float, "SHARE", "Time slots of this share of the mean holding time."),
        "warm_up": _Flag(int, "N", "Requests served first, and not counted.", "10 × load"),
    },
    "Builders": {
        "fragmentation_weight": _Flag(str, "hop|km", "What the f- heuristics weigh.", "hop"),
    },
    "Environment": {
        "candidates": _Flag(
            str,
            "NAME,...",
            'The builders to choose among; "default" stands for the usual 15.',
            "",
            _candidates,
        ),
        "offers": _Flag(int, "N", "Actions of the insertion environment, besides reject.", "8"),
        "info": _Flag(str, "named|numeric", "How info gives the cause of blocking.", "named"),
        "allow_reject": _Flag(bool, "", "Offer reject while a candidate fits."),
    },
}
#: Only `train` takes these.
HYPERPARAMETERS = {
    heading: {
        name: _Flag(one.kind, "N" if one.kind is int else "X", one.help, one.default)
        for name, one in known.items()
    }
    for heading, known in (
        ("Hyperparameters of ppo", PPO),
        ("Hyperparameters of the searches", SEARCH),
    )
}


def with_settings(*groups: str) -> Callable[[Command], Command]:
    """Give a command these groups of flags. Those that are used reach its `settings` argument."""
    known = GROUPS | HYPERPARAMETERS
    flags = {
        name: (group, flag) for group in groups or GROUPS for name, flag in known[group].items()
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            settings = {}
            for name, (_, flag) in flags.items():
                if (value := arguments.pop(name)) is not None:
                    settings[name] = flag.parse(_spelt(name), value) if flag.parse else value
            command(settings=settings, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        added = [_parameter(name, group, flag) for name, (group, flag) in flags.items()]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
        return run

    return decorate


def _spelt(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str, group: str, flag: _Flag) -> inspect.Parameter:
    option = typer.Option(
        _spelt(name),
        metavar=flag.metavar or None,
        help=flag.help,
        show_default=flag.default or False,
        rich_help_panel=group,
    )
    annotation: Any = Annotated[flag.kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
