"""How a setting is declared. Its check, its flag and how it is recorded follow from that."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

from eon_gym.errors import InputError, UnknownKeywordError, quote, unknown
from eon_gym.errors.checks import one_of, whole
from eon_gym.settings.other_simulators import answer_for

#: From a setting's name and value, the value in the form that the code uses.
Check = Callable[[str, Any], Any]
Record = TypeVar("Record")
#: An unknown name that is this similar to a known one, from 0 to 1, is taken as a typo.
TYPO_LIKENESS = 0.8


class Setting(NamedTuple):
    """The declaration of one setting holds its help text, its check and its flag's form."""

    group: str
    help: str
    check: Check | None
    metavar: str | None  # None if it has no flag, and "" if its flag takes no value
    shown: str  # its default, as the help shows it
    recorded: bool = True  # whether results and policies store it, unless it has its default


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
    """Declare a field of a `Settings` class. A default of None is not checked."""
    if not shown and default is not None and not isinstance(default, bool):
        parts = default if isinstance(default, tuple) else [default]
        shown = ",".join(part if isinstance(part, str) else f"{part:g}" for part in parts)
    declared = Setting(group, help, check, metavar, shown, recorded)
    return dataclasses.field(default=default, metadata={Setting: declared})


def with_default(kind: type["Settings"], name: str, default: Any) -> Any:
    """Declare a base class's setting again, with another default."""
    return dataclasses.field(default=default, metadata={Setting: kind.declared()[name]})


def whole_from(least: int, most: float = math.inf) -> Check:
    """Return a check that accepts whole numbers from `least` to `most`."""
    return partial(whole, least=least, most=most)


def among(*choices: str) -> Check:
    """Return a check that accepts only the given strings."""
    return partial(one_of, choices=choices)


def function(name: str, value: object) -> object:
    """Return a setting's value, or raise unless it can be called."""
    if not callable(value):
        raise InputError(f"{name} is {quote(value)}, which is not a function.")
    return value


def in_tuples(value: Any) -> Any:
    """Turn nested lists back into the tuples that they were before JSON stored them."""
    return tuple(map(in_tuples, value)) if isinstance(value, list) else value


def rebuilt(kind: type[Record], name: str, value: object) -> Record:
    """Return a checked copy of a dataclass, which Gymnasium's `to_json` may have made a dict."""
    if not isinstance(value, kind | Mapping):
        raise InputError(f"{name} must be an eon_gym.{kind.__name__}, not {quote(value)}.")
    given, fields = value if isinstance(value, Mapping) else vars(value), kind.__annotations__
    for key in () if isinstance(value, kind) else given:
        one_of(f"field of {kind.__name__}", key, fields)
    return kind(**{key: given.get(key, getattr(kind, key, None)) for key in fields})


def unknown_setting(name: str, declared: Iterable[str]) -> InputError:
    """Return the error for an unknown keyword, with a suggestion only for a likely typo."""
    if answer := answer_for(name):
        return UnknownKeywordError(f"Unknown setting {quote(name)}. {answer}")
    error = unknown("setting", name, declared, likeness=TYPO_LIKENESS)
    if "Did you mean" in str(error):
        return error
    return UnknownKeywordError(f"{error} (Got an unexpected keyword argument {name!r}.)")


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """A subclass is a frozen group of settings, each of which is checked on construction."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            if declared.check and not (value is None and getattr(type(self), name) is None):
                vars(self)[name] = declared.check(name, value)

    def is_default(self, name: str) -> bool:
        """Return whether a setting has its default value, in whatever form it was given."""
        value, default = getattr(self, name), getattr(type(self), name)
        if default is None:
            return value is None
        check = self.declared()[name].check
        return value == (check(name, default) if check else default)

    @classmethod
    @functools.cache
    def declared(cls) -> Mapping[str, Setting]:
        """Return the declaration of each setting, by name."""
        return {field.name: field.metadata[Setting] for field in dataclasses.fields(cls)}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Make the settings from a user's keywords, and refuse any unknown name."""
        for name in keywords:
            if name not in cls.declared():
                raise unknown_setting(name, cls.declared())
        return cls(**keywords)

    def recorded(self, kind: type["Settings"]) -> dict[str, Any]:
        """Return the settings of `kind` that are stored with results and are not at defaults."""
        names = (name for name, one in kind.declared().items() if one.recorded)
        return {name: getattr(self, name) for name in names if not self.is_default(name)}
