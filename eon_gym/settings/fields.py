"""How a setting is declared. Its check, its flag and its place in a profile follow from that."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

from eon_gym.errors import InputError, UnknownKeywordError, quote, unknown
from eon_gym.errors.checks import one_of, whole
from eon_gym.settings.other_simulators import answer_for

#: From a setting's name and value, the value in the form that the code uses.
Check = Callable[[str, Any], Any]


class Setting(NamedTuple):
    group: str
    help: str
    check: Check | None
    metavar: str | None  # None if it has no flag, and "" if its flag takes no value
    shown: str  # its default, for people
    recorded: bool = True  # whether a profile gets it, unless it has its default


def setting(
    default: Any,
    group: str,
    help: str,
    check: Check | None = None,
    metavar: str | None = None,
    *,
    shown: str = "",
    recorded: bool = True,
) -> Any:
    """A field of a `Settings` class. A default of None is not checked."""
    if not shown and default is not None and not isinstance(default, bool):
        parts = default if isinstance(default, tuple) else [default]
        shown = ",".join(part if isinstance(part, str) else f"{part:g}" for part in parts)
    declared = Setting(group, help, check, metavar, shown, recorded)
    return dataclasses.field(default=default, metadata={Setting: declared})


def with_default(kind: type["Settings"], name: str, default: Any) -> Any:
    """The field of a class above, with another default."""
    return dataclasses.field(default=default, metadata={Setting: kind.declared()[name]})


def whole_from(least: int, most: float = math.inf) -> Check:
    return partial(whole, least=least, most=most)


def among(*choices: str) -> Check:
    return partial(one_of, choices=choices)


def function(name: str, value: object) -> object:
    if not callable(value):
        raise InputError(f"{name} is {quote(value)}, which is not a function.")
    return value


def in_tuples(value: Any) -> Any:
    """The value with each list as a tuple, as it was before JSON held it."""
    return tuple(map(in_tuples, value)) if isinstance(value, list) else value


def unknown_setting(name: str, declared: Iterable[str]) -> InputError:
    """The error for a keyword that is no setting. It suggests one only for a likely typing slip."""
    if answer := answer_for(name):
        return UnknownKeywordError(f"Unknown setting {quote(name)}. {answer}")
    error = unknown("setting", name, declared, likeness=0.8)
    if "Did you mean" in str(error):
        return error
    return UnknownKeywordError(f"{error} (Got an unexpected keyword argument {name!r}.)")


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            if declared.check and not (value is None and getattr(type(self), name) is None):
                vars(self)[name] = declared.check(name, value)

    def is_default(self, name: str) -> bool:
        """Whether a setting has its default value, however that was given."""
        value, default = getattr(self, name), getattr(type(self), name)
        if default is None:
            return value is None
        check = self.declared()[name].check
        return value == (check(name, default) if check else default)

    @classmethod
    def declared(cls) -> dict[str, Setting]:
        return {field.name: field.metadata[Setting] for field in dataclasses.fields(cls)}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        for name in keywords:
            if name not in cls.declared():
                raise unknown_setting(name, cls.declared())
        return cls(**keywords)

    def recorded(self, kind: type["Settings"]) -> dict[str, Any]:
        """Those settings of this class, or of one above it, that a profile gets."""
        names = (name for name, one in kind.declared().items() if one.recorded)
        return {name: getattr(self, name) for name in names if not self.is_default(name)}
