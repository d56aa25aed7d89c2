"""Gymnasium environments for all-optical multicast in elastic optical networks.

Importing this registers their ids. The names here are the public ones; all modules below are
internal.
"""

from eon_gym.builders.catalogue import BUILDERS, DEFAULT_CANDIDATES
from eon_gym.builders.composed import custom_builder
from eon_gym.builders.custom import NetworkState, TreeProposal
from eon_gym.builders.priced.learned import load_builder
from eon_gym.envs.insertion import InsertionEnv
from eon_gym.envs.reconfiguration.env import ReconfigurationEnv
from eon_gym.envs.route_slot.env import RouteSlotEnv
from eon_gym.envs.selection import MulticastEnv
from eon_gym.envs.sessions.env import Event, Session, SessionEnv
from eon_gym.envs.single import register
from eon_gym.errors import AssumptionWarning, InputError
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.loading import load_topology
from eon_gym.network.topology import Topology
from eon_gym.optics.bands import Band
from eon_gym.optics.cores import Cores
from eon_gym.optics.fibre import Fibre
from eon_gym.optics.modulation import Modulation
from eon_gym.optics.segments import Segment
from eon_gym.planning.planner import plan
from eon_gym.planning.plans import Plan, Proof, load_plan
from eon_gym.simulation.outcomes import CAUSES
from eon_gym.simulation.recording import record_trace
from eon_gym.simulation.single import build_forest
from eon_gym.traffic.request import Request

__version__ = "0.2.0"
__all__ = [
    "BUILDERS",
    "CAUSES",
    "DEFAULT_CANDIDATES",
    "AssumptionWarning",
    "Band",
    "Cores",
    "Event",
    "Fibre",
    "InputError",
    "InsertionEnv",
    "LightForest",
    "LightTree",
    "Modulation",
    "MulticastEnv",
    "NetworkState",
    "Plan",
    "Proof",
    "ReconfigurationEnv",
    "Request",
    "RouteSlotEnv",
    "Segment",
    "Session",
    "SessionEnv",
    "Topology",
    "TreeProposal",
    "build_forest",
    "custom_builder",
    "load_builder",
    "load_plan",
    "load_topology",
    "plan",
    "record_trace",
]

register(MulticastEnv)
register(InsertionEnv)
register(RouteSlotEnv)
register(ReconfigurationEnv)
register(SessionEnv)
