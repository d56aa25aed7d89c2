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
from eon_gym.traffic.request import Request, for_file

FORMAT = 2  # which adds each tree's snr_db, and is written only where trees have it


@dataclass(frozen=True)
class Proof:
    """What the exact solver has shown."""

    optimal: bool  # no plan has a lower MSI, nor the same MSI and a lower total
    msi_lower_bound: int
    max_trees: int | None  # the cap on a request's trees under which this holds, if any


@dataclass(frozen=True)
class Plan:
    """A forest for each of a fixed set of requests, as `plan` makes and `load_plan` reads it."""

    method: str
    settings: dict[str, Any]
    requests: tuple[Request, ...]
    forests: tuple[LightForest, ...]  # in the order of the requests
    proof: Proof | None = None

    @property
    def _trees(self) -> list[LightTree]:
        return [tree for forest in self.forests for tree in forest.trees]

    @property
    def msi(self) -> int:
        """The highest slot used on any link, counted from 1."""
        return max(tree.first_slot + tree.width for tree in self._trees)

    @property
    def total_fs(self) -> int:
        """Slots taken, over all links."""
        return sum(tree.cost for tree in self._trees)

    @property
    def guard_fs(self) -> int:
        """Those of them that are guard slots."""
        return self.settings["guard_slots"] * sum(len(tree.links) for tree in self._trees)

    @property
    def trees_per_request(self) -> float:
        return len(self._trees) / len(self.requests)

    @property
    def mean_modulation(self) -> float:
        """The mean level per tree."""
        return sum(tree.modulation for tree in self._trees) / len(self._trees)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the whole assignment, fit for JSON."""
        assignment = [
            {
                "source": request.source,
                "destinations": request.destinations,
                "rate_gbps": request.rate_gbps,
                "trees": [tree_as_json(tree) for tree in forest.trees],
            }
            for request, forest in zip(map(for_file, self.requests), self.forests, strict=True)
        ]
        version = FORMAT if any(tree.snr_db for tree in self._trees) else 1
        content = {"format": version, "method": self.method, "settings": self.settings}
        content |= {name: getattr(self, name) for name in FIGURES}
        content |= {"proof": self.proof and asdict(self.proof), "requests": assignment}
        return json.loads(json.dumps(content, default=str))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, to a new file."""
        write_json(Path(path), self.to_dict())


FIGURES = ("msi", "trees_per_request", "total_fs", "guard_fs", "mean_modulation")


def numbered(forests: Iterable[LightForest]) -> tuple[LightForest, ...]:
    """The forests, with each one's position as the `request_number` of its trees."""
    return tuple(
        LightForest(tuple(replace(tree, request_number=number) for tree in forest.trees))
        for number, forest in enumerate(forests)
    )


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """A plan that `Plan.save` or `eon-gym plan --out` wrote."""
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
    links, destinations = tuple(map(tuple, stored["links"])), tuple(stored["destinations"])
    snr = dict(zip(destinations, stored["snr_db"], strict=True)) if "snr_db" in stored else None
    block = stored["modulation"], stored["width"], stored["first_slot"]
    return LightTree(links, destinations, *block, snr)
