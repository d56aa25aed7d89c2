"""Helpers that `eon_baselines` shares with `eon_gym`, so that neither writes them again."""

from eon_gym.compiled import *  # noqa: F403
from eon_gym.envs.vector import MAX_COPIES
from eon_gym.errors import (
    one_of,
    positive,
    printable,
    quote,
    real,
    require,
    several,
    takes,
    unknown,
    warn_once,
    whole,
)
from eon_gym.files.policies import (
    POLICY_FOLDER,
    Profile,
    StoredPolicy,
    load_policy,
    policy_folder,
    save_policy,
)
from eon_gym.files.stored import read_arrays, read_versioned
from eon_gym.files.text import error_at
from eon_gym.files.writing import (
    atomic,
    check_new,
    check_new_folder,
    check_new_named,
    check_writable,
    write_json,
    write_rows,
    write_text,
)
from eon_gym.fingerprint import (
    IMPORTED_SOURCE,
    PACKAGE_FOLDER,
    code_within,
    global_names,
    package_of,
    source_digest,
)
from eon_gym.forests.light_forest import tree_as_json
from eon_gym.interrupts import Threads, allowed_cores, as_finished, check_stop, stop_when
from eon_gym.limits import MAX_LOAD
from eon_gym.network.loading import network_title, save_topology
from eon_gym.optics.modulation import format_name
from eon_gym.optics.reach import share_beyond_reach
from eon_gym.planning.planner import METHODS
from eon_gym.planning.plans import FIGURES
from eon_gym.settings.fields import whole_from
from eon_gym.terminal import PLAIN_SIGNS, for_stdout
