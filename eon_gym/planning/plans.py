"""A plan: a forest for each request of a fixed set. Spectrum is unlimited and nothing departs."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from eon_gym.files.stored import read_versioned
from eon_gym.files.text import error_at
from eon_gym.files.writing import write_json
from eon_gym.forests.light_forest import LightForest, LightTree, tree_as_json
from eon_gym.optics.modulation import format_name
from eon_gym.traffic.request import Request, for_file

#: Version 2 adds each tree's snr_db, and 3 its format's name. A plan takes the oldest that will do.
FORMAT = 3


@dataclass(frozen=True)
class Proof:
    """What the exact solver proved about a plan. MSI is the maximum slot index, `Plan.msi`.

    Attributes:
        optimal: Whether it proved that no plan has a lower MSI, or the same MSI and fewer slots in
            total. It is False if time ran out first.
        msi_lower_bound: No plan has an MSI below this.
        max_trees: The cap on each request's trees under which the proof holds, or None for no cap.
    """

    optimal: bool
    msi_lower_bound: int
    max_trees: int | None


@dataclass(frozen=True)
class Plan:
    """A light-forest for each of a fixed set of requests, from `plan` or `load_plan`.

    Attributes:
        method: The name of the builder that made the plan, or "optimised" or "exact".
        settings: The network's settings and the seed, by name.
        requests: The requests, without arrival or holding times.
        forests: Each request's forest, in the order of `requests`.
        proof: What the solver proved if the method was "exact", and otherwise None.
    """

    method: str
    settings: dict[str, Any]
    requests: tuple[Request, ...]
    forests: tuple[LightForest, ...]
    proof: Proof | None = None

    @property
    def _trees(self) -> list[LightTree]:
        """The trees of all the forests, in one list."""
        return [tree for forest in self.forests for tree in forest.trees]

    @property
    def msi(self) -> int:
        """The maximum slot index (MSI): the highest slot used on any link, counted from 1."""
        return max(tree.first_slot + tree.width for tree in self._trees)

    @property
    def total_fs(self) -> int:
        """The frequency slots (FS) taken, summed over all links, guard slots included."""
        return sum(tree.cost for tree in self._trees)

    @property
    def guard_fs(self) -> int:
        """The guard slots taken, summed over all links."""
        return self.settings["guard_slots"] * sum(len(tree.links) for tree in self._trees)

    @property
    def trees_per_request(self) -> float:
        """The mean number of light-trees in a request's forest."""
        return len(self._trees) / len(self.requests)

    @property
    def mean_modulation(self) -> float:
        """The mean modulation level of the trees, where 1 is BPSK."""
        return sum(tree.modulation for tree in self._trees) / len(self._trees)

    def to_dict(self) -> dict[str, Any]:
        """Convert the plan to plain values that JSON can hold.

        Returns:
            A dict with the file's version as "format", the method, settings, summary figures and
            proof, and under "requests" each request with its trees.
        """
        with_names = "modulations" in self.settings
        assignment = [
            {
                "source": request.source,
                "destinations": request.destinations,
                "rate_gbps": request.rate_gbps,
                "trees": [tree_as_json(tree, with_names) for tree in forest.trees],
            }
            for request, forest in zip(map(for_file, self.requests), self.forests, strict=True)
        ]
        version = 3 if with_names else 1 + any(tree.snr_db for tree in self._trees)
        content = {"format": version, "method": self.method, "settings": self.settings}
        content |= {name: getattr(self, name) for name in FIGURES}
        content |= {"proof": self.proof and asdict(self.proof), "requests": assignment}
        return json.loads(json.dumps(content, default=str))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan to a new JSON file, which `load_plan` can read.

        Args:
            path: The file to create.

        Raises:
            InputError: If the file exists already or cannot be written.
        """
        write_json(Path(path), self.to_dict())


FIGURES = ("msi", "trees_per_request", "total_fs", "guard_fs", "mean_modulation")


def numbered(forests: Iterable[LightForest]) -> tuple[LightForest, ...]:
    """Return the forests with each one's position as the `request_number` of its trees."""
    return tuple(
        LightForest(tuple(replace(tree, request_number=number) for tree in forest.trees))
        for number, forest in enumerate(forests)
    )


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan that `Plan.save` or `eon-gym plan --out` wrote.

    Args:
        path: The JSON file.

    Returns:
        The plan, with its requests, forests and proof.

    Raises:
        InputError: If the file cannot be read, is not a plan, is damaged, or needs a newer release.
    """
    content = read_versioned(Path(path), "plan", FORMAT)
    try:
        served = content["requests"]
        return Plan(
            content["method"],
            content["settings"],
            tuple(Request(one["source"], one["destinations"], one["rate_gbps"]) for one in served),
            numbered(LightForest(tuple(map(_tree, one["trees"]))) for one in served),
            content["proof"] and Proof(**content["proof"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise error_at(path, None, f"the plan is damaged ({error!r}).") from None


def _tree(stored: dict[str, Any]) -> LightTree:
    """Rebuild a LightTree from the dict that `tree_as_json` returned."""
    links, destinations = tuple(map(tuple, stored["links"])), tuple(stored["destinations"])
    snr = dict(zip(destinations, stored["snr_db"], strict=True)) if "snr_db" in stored else None
    block = stored["modulation"], stored["width"], stored["first_slot"]
    name = stored.get("modulation_name") or format_name(block[0])
    return LightTree(links, destinations, *block, snr, modulation_name=name)
