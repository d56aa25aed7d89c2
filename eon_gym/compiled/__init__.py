"""How the engine is compiled: the kernel decorators and the structs that kernels work on."""

from eon_gym.compiled.groups import KernelGroup
from eon_gym.compiled.kernels import entry, inline, kernel
from eon_gym.compiled.structs import (
    Fixed,
    Flags,
    Flags2,
    Floats,
    Floats2,
    Floats3,
    Indices2,
    Ints,
    Ints2,
    Runnable,
    Shorts,
    Shorts2,
    Singles,
    Singles2,
    Struct,
    Words,
    Words2,
    Words3,
    floats,
    ints,
    words,
)

__all__ = [  # noqa: RUF022 (by kind)
    "entry", "inline", "kernel", "Fixed", "KernelGroup", "Runnable", "Struct",
    "floats", "ints", "words",
    "Flags", "Flags2", "Floats", "Floats2", "Floats3", "Indices2", "Ints", "Ints2",
    "Shorts", "Shorts2", "Singles", "Singles2", "Words", "Words2", "Words3",
]  # fmt: skip
