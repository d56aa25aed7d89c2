"""The kernels that only noise, splitters, transmitters, bands or cores need.

The `State` of a network that has any of those loads them, so that a plain one starts sooner.
"""

from eon_gym.compiled import KernelGroup

OPTIONAL = KernelGroup()
