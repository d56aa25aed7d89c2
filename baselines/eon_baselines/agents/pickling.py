"""Pickles users' agents, builders and traffic so that every run can have a copy of its own.

A deep copy would share closures, class attributes and globals. So the user's functions, classes and
modules are pickled whole, as they are in memory, and only libraries go by name.
"""

import contextlib
import copy
import functools
import io
import marshal
import pickle
import sys
import threading
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from eon_baselines.agents import sb3
from eon_baselines.agents.libraries import imported_by, is_library
from eon_baselines.agents.randomness import numpy_generator, python_generator
from eon_gym import InputError
from eon_gym.compiled.fingerprint import code_within, global_names, package_of
from eon_gym.errors import warn_once
from eon_gym.interface import SingleEnv

#: Code that calls these may read any global, so what it needs cannot be told.
_OPAQUE_CALLS = {"globals", "eval", "exec"}
_HARMLESS_TO_SHARE = (io.IOBase, type(threading.Lock()), type(threading.RLock()))
_LIVE_STATE = "request", "occupancy", "candidates", "action_masks", "standing", "forest", "fork"
_CACHED = type(functools.cache(len))
_importing = threading.RLock()


@dataclass(frozen=True)
class Pickled:
    """A pickled object, with any parts of it that could not be pickled."""

    content: bytes | None  # None if nothing could be pickled
    kept: tuple[Any, ...] = ()  # parts that cannot be pickled, and so cannot leave this process
    pickling_error: str | None = None  # why those parts cannot be pickled

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        """Yield a fresh copy. In the block, user modules that it imports are copies too."""
        kept = [_copy_if_possible(part) for part in self.kept]

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> Any:
                return kept[number]

        thing, late = Unpickler(io.BytesIO(self.content)).load() if self.content else (kept[0], {})
        with _importing if late else contextlib.nullcontext():
            originals = {name: sys.modules[name] for name in late if name in sys.modules}
            sys.modules.update(late)
            try:
                yield thing
            finally:
                for name in late:
                    sys.modules.pop(name, None)
                sys.modules.update(originals)


def pack(name: str, thing: object) -> Pickled:
    """Pickle an object as far as possible, and warn of what its copies will share.

    `name` is that of the agent, for messages.
    """
    try:
        return _Pickler.pack(thing)
    except Exception as error:  # pickling fails in many ways
        pickling_error = str(error)
    try:
        pickled = _PartialPickler.pack(thing, pickling_error)
    except Exception:
        warn_once(
            f"{name} cannot be copied whole ({pickling_error}), so its runs may share some state."
        )
        return Pickled(None, (thing,), pickling_error)
    for part in pickled.kept:
        if isinstance(part, _HARMLESS_TO_SHARE) or _copy_if_possible(part) is not part:
            continue
        kind = type(part).__name__
        if isinstance(part, Iterator):
            raise InputError(
                f"The runs of {name} cannot each have a copy of its {kind}, so each would start "
                "where another stopped. Make it inside the agent's class or the traffic function."
            )
        warn_once(
            f"The runs of {name} share its {kind}, which cannot be copied, and any state in it."
        )
    return pickled


def _copy_if_possible(part: object) -> object:
    """Return a deep copy of an object, or the object itself if it cannot be copied."""
    try:
        return copy.deepcopy(part)
    except Exception:  # copying fails in many ways
        return part


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that stores the user's code by value, so that copies share no state."""

    kept: list[Any]
    late: dict[str, Any]  # the user's modules that functions import as they run

    @classmethod
    def pack(cls, thing: object, pickling_error: str | None = None, /, **late: Any) -> Pickled:
        """Pickle an object with the modules that its functions import, and check that it loads."""
        pickler = cls(content := io.BytesIO())
        pickler.kept, pickler.late = [], dict(late)
        with _users_modules_by_value():
            pickler.dump((thing, late))
        if pickler.late.keys() - late.keys():
            return cls.pack(thing, pickling_error, **pickler.late)
        pickled = Pickled(content.getvalue(), tuple(pickler.kept), pickling_error)
        with pickled.opened():  # some things pickle, and then do not load
            return pickled

    def reducer_override(self, thing: Any) -> Any:
        """Say how to pickle the objects that cloudpickle would share, refuse or store too fully."""
        kind = type(thing)
        if kind is types.CodeType:  # with its file's name, for tracebacks
            if _OPAQUE_CALLS.intersection(global_names(thing)) and thing.co_filename[0] != "<":
                raise pickle.PicklingError(f"{thing.co_name} looks up globals as it runs")
            return marshal.loads, (marshal.dumps(thing),)
        if kind is types.FunctionType and not is_library(thing.__globals__.get("__name__", "")):
            for code in code_within(thing.__code__):
                found = {package_of(one.__name__) for one in imported_by(code, thing.__globals__)}
                for name in sys.modules if found - {"__main__"} else ():
                    self.late |= {name: sys.modules[name]} if package_of(name) in found else {}
        if kind is types.ModuleType and not is_library(thing.__name__):
            scope = self.globals_ref.setdefault(id(vars(thing)), {})
            machinery = ("__builtins__", "__loader__", "__spec__")
            return _Module, (scope,), {k: v for k, v in vars(thing).items() if k not in machinery}
        if kind is _CACHED and not is_library(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if kind is type(Path()):  # a worker on another system cannot make this system's kind
            return Path, (thing.as_posix(),)
        if kind is functools.cached_property:
            return kind, (thing.func,), {"attrname": thing.attrname}
        if sb3.is_model(thing) or sb3.is_normaliser(thing):
            return _with_state, (kind, sb3.state_for_acting(thing))
        if issubclass(kind, SingleEnv):
            return _captured_env, (kind,), thing.__getstate__()
        for generator in (python_generator, numpy_generator):
            if thing is generator():
                return generator, ()
        reduced = super().reducer_override(thing)
        is_class = issubclass(kind, type) and not issubclass(thing, BaseException)
        if is_class and reduced is not NotImplemented and len(reduced[1]) > 5:
            # By this id, cloudpickle would find the user's own class again, and write into it.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


class _PartialPickler(_Pickler):
    """A pickler that keeps aside the parts that cannot be pickled."""

    def persistent_id(self, thing: Any) -> int | None:
        """Keep aside an object that cannot be pickled and return its index; else return None."""
        kind = type(thing)
        is_plain = kind.__module__ == "builtins" and not isinstance(thing, Iterator)
        if is_plain or isinstance(thing, type | pickle.PickleBuffer):
            return None
        try:
            if self.reducer_override(thing) is NotImplemented:
                self.dispatch_table.get(kind, lambda one: one.__reduce_ex__(4))(thing)
        except Exception:
            if not any(thing is part for part in self.kept):
                self.kept.append(thing)
            return next(at for at, part in enumerate(self.kept) if part is thing)
        return None


@contextlib.contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Make cloudpickle store the user's modules by value, and not by name, within the block."""
    chosen_already = cloudpickle.list_registry_pickle_by_value()
    is_library_package = functools.cache(is_library)  # each look costs a call to the file system
    with contextlib.ExitStack() as registered:
        for name, module in list(sys.modules.items()):
            is_new = type(module) is types.ModuleType and name not in chosen_already
            if is_new and name == module.__name__ and not is_library_package(package_of(name)):
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _Module:
    """A copy of a user's module. Its attributes are the globals of the copies of its functions."""

    def __init__(self, scope: dict[str, Any]) -> None:
        self.__dict__ = scope


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    """Rebuild an `lru_cache` function, with an empty cache."""
    return functools.lru_cache(**parameters)(function)


def _with_state(kind: type, state: dict[str, Any]) -> object:
    """Rebuild an object from its attributes, without calling its `__init__`."""
    thing: object = object.__new__(kind)
    vars(thing).update(state)
    return thing


def _captured_env(kind: type[SingleEnv]) -> SingleEnv:
    """Rebuild an environment that an agent holds, so that reading its stale state is an error.

    The copy is not the environment that the agent is run in. It becomes an ordinary one once the
    agent resets or steps it.
    """

    def look_up(env: SingleEnv, name: str) -> Any:
        if name in ("reset", "step"):
            env.__class__ = kind
        elif name in _LIVE_STATE:
            raise InputError(
                f"An agent reads {name} of an environment of its own, not of the one it is run "
                "in. Give its class, which is called with that, or let it take action_masks."
            )
        return object.__getattribute__(env, name)

    return object.__new__(type(kind.__name__, (kind,), {"__getattribute__": look_up}))
