"""Runs trials on a Dask cluster, whose workers share no file with the user."""

import concurrent.futures
import contextlib
import dataclasses
import logging
import pickle
import site
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

import eon_gym
from eon_baselines.agents.models import SavedModel, is_live_sb3
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial, run_numbered
from eon_gym.errors import InputError, quote, require

_CONNECT_SECONDS = 10
_GO_ON = "With --out, the same command goes on from the runs that had finished."


class Cluster:
    def __init__(self, address: str, progress: bool) -> None:
        require("cluster", "distributed")
        self._address, self._progress = address, progress
        self._client: Any = None  # connects when there is work to do

    def _connect(self) -> Any:
        from distributed import Client
        from distributed.comm.addressing import resolve_address

        try:
            resolve_address(self._address)  # a Client with no port would hang as it is dropped
            client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = f"No Dask cluster answers at {quote(self._address)}: {error}"
            raise InputError(cause) from None
        if self._progress and not client.nthreads():
            print("The cluster has no worker yet. Waiting for one...", file=sys.stderr)
        return client

    def run(self, trials: dict[int, Trial]) -> Iterator[tuple[int, Tally]]:
        """Each trial's number and tally, as they finish."""
        from distributed import KilledWorker, as_completed

        parcels = _pack(trials)
        client = self._client = self._client or self._connect()
        trace = next(iter(trials.values())).setup.scenario.trace
        # As a task, unlike scattered data, the trace outlives the worker that holds it.
        content = client.submit(bytes, trace.path.read_bytes()) if trace else None
        release = eon_gym.__version__
        futures = [client.submit(_open, release, one, content, pure=False) for one in parcels]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except KilledWorker:
            cause = "A run killed several workers in turn. See their logs."
            raise InputError(f"{cause} {_GO_ON}") from None
        except concurrent.futures.CancelledError:
            raise InputError(f"The cluster at {quote(self._address)} is gone. {_GO_ON}") from None

    def close(self) -> None:
        if self._client is not None:
            # Dask logs a traceback when closing cuts short its search for a lost scheduler.
            logger = logging.getLogger("distributed.client")
            was_disabled, logger.disabled = logger.disabled, True
            try:
                self._client.close()
            finally:
                logger.disabled = was_disabled


def _pack(trials: dict[int, Trial]) -> list[bytes]:
    """Each trial with its number, its model, and the code that it takes from the user's files."""
    players = {trial.player: trial.player for trial in trials.values()}
    for player in players:
        if is_live_sb3(player.model):
            saved = SavedModel.of(player.name, player.model)
            players[player] = dataclasses.replace(player, model=saved)
    with contextlib.ExitStack() as registered:
        for module in _users_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return [
                cloudpickle.dumps((at, dataclasses.replace(trial, player=players[trial.player])))
                for at, trial in trials.items()
            ]
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"An agent or setting cannot go to a cluster: {error}.") from None


def _users_modules() -> list[ModuleType]:
    """The imported source files that lie outside Python's own folders and are not eon-gym's."""
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    chosen_already = cloudpickle.list_registry_pickle_by_value()
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name not in chosen_already
        and name.partition(".")[0] not in ("eon_gym", "eon_baselines")
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and Path(file).is_file()
        and not file.startswith(installed)
    ]


def _open(release: str, parcel: bytes, trace_content: bytes | None) -> tuple[int, Tally]:
    """Runs on a worker."""
    if release != eon_gym.__version__:
        raise InputError(f"A worker has eon-gym {eon_gym.__version__}, not {release}.")
    try:
        number, trial = pickle.loads(parcel)
    except ImportError as error:
        raise InputError(f"A worker lacks a package that an agent needs: {error}.") from None
    if trace_content is None:
        return run_numbered(number, trial)
    with tempfile.TemporaryDirectory() as folder:
        trace = dataclasses.replace(trial.setup.scenario.trace, path=Path(folder) / "trace.csv")
        trace.path.write_bytes(trace_content)
        scenario = dataclasses.replace(trial.setup.scenario, replacement=trace)
        setup = dataclasses.replace(trial.setup, scenario=scenario)
        return run_numbered(number, dataclasses.replace(trial, setup=setup))
