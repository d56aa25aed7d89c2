"""Random numbers within kernels, by SplitMix64 (Steele, Lea and Flood, 2014).

Joins, leaves and cuts are drawn one at a time, since their rates follow the state of the network.
A stream is one word of an array.
"""

import math

import numpy as np

from eon_gym.compiled import Words, inline, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def uniform(streams: Words, stream: int) -> float:
    """Draw a number strictly between 0 and 1 from one of the streams."""
    mixed = streams[stream] = streams[stream] + _STEP
    mixed = (mixed ^ (mixed >> 30)) * _FIRST_MIX
    mixed = (mixed ^ (mixed >> 27)) * _SECOND_MIX
    return (np.int64((mixed ^ (mixed >> 31)) >> 12) + 0.5) * 2.0**-52


@inline
def below(streams: Words, stream: int, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1."""
    return min(int(uniform(streams, stream) * count), count - 1)


@kernel
def waiting_time(streams: Words, stream: int, rate: float) -> float:
    """Draw the time until the next event of a Poisson process. At a rate of 0 it is infinite."""
    return -math.log(uniform(streams, stream)) / rate if rate > 0 else math.inf
