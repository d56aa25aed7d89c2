"""Agents and wrappers as the command line names them."""

import glob
import os
from typing import Any

from eon_baselines.agents.importing import imported, is_import
from eon_baselines.agents.registry import AGENT_NAMES, NEWER_NAMES, is_saved
from eon_gym import InputError
from eon_gym.errors import quote


def named_agents(arguments: list[str]) -> dict[str, Any]:
    """Parse the agent arguments for `compare`.

    A name that is given several agents stands for that group of training runs.
    """
    agents: dict[str, list[str]] = {}
    for text in arguments:
        name, _, given = text.partition("=")
        is_named = "=" in text and not is_saved(text)
        name, runs = (name, _runs(given)) if is_named else (text, [text])
        if not name or not all(runs):
            raise InputError(f"{quote(text)} lacks a name or an agent. Write mine=runs/ppo.")
        if name in AGENT_NAMES and name not in NEWER_NAMES and runs != [name]:
            raise InputError(f"{name} is the name of a built-in agent. Choose another for {given}.")
        listed = agents[name] = agents.get(name, []) + runs
        if len(set(listed)) < len(listed):
            raise InputError(f"Two agents are named {quote(runs[-1])}. Give each only once.")
    return {name: runs if runs[1:] else runs[0] for name, runs in agents.items()}


def _runs(text: str) -> list[str]:
    """Expand a glob pattern of runs, which the shell leaves alone after `name=`."""
    parts = [text] if is_saved(text) else text.split(",")
    return [
        run
        for part in map(os.path.expanduser, parts)
        for run in ([] if is_saved(part) else sorted(glob.glob(part))) or [part]  # noqa: PTH207
    ]


def named_wrappers(arguments: list[str] | None) -> Any:
    """Parse the wrapper arguments into one list for all models, or one for each name."""
    by_name: dict[str, list[Any]] = {}
    for text in arguments or ():
        name, _, given = ("", "", text) if is_saved(text) else text.rpartition("=")
        found = imported(given) if is_import(given) and not is_saved(given) else given
        by_name.setdefault(name, []).extend(found if isinstance(found, list | tuple) else [found])
    if "" in by_name and len(by_name) > 1:
        raise InputError("Give every --wrappers an agent's name, or none of them.")
    return by_name.get("", by_name or None)
