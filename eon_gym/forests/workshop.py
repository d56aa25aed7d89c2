"""Makes the structs of compiled builders, so that builders with a part in common share its work."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from eon_gym.forests.builder import Method
from eon_gym.forests.catalogue import PUBLISHED, RECIPES
from eon_gym.forests.growth import Grower
from eon_gym.forests.job import Job
from eon_gym.forests.loss import Values
from eon_gym.forests.paper import Heuristic, Router
from eon_gym.forests.placement import Placer
from eon_gym.forests.prices import Prices
from eon_gym.forests.recipes import Placement, Pricing, Recipe, Valuation
from eon_gym.forests.spectrum_aware import Chooser
from eon_gym.network.network import unicast_paths

Part = TypeVar("Part")


class Workshop:
    """Its parts keep nothing from one request to the next, so jobs that run in turn can share them.

    That keeps them in the processor's cache. The jobs must number their requests differently.
    """

    def __init__(self, job: Job, fragmentation_by_km: bool = False) -> None:
        self.job, self._by_km = job, fragmentation_by_km
        self._parts: dict[Hashable, Any] = {}

    def _shared(self, key: Hashable, make: Callable[[], Part]) -> Part:
        if key not in self._parts:
            self._parts[key] = make()
        return self._parts[key]

    def method(self, name: str | Recipe) -> Method:
        return self._shared(("method", name), lambda: self._method(name))

    def _method(self, name: str | Recipe) -> Method:
        if name == "ksp-ff":
            return Method(unicast_paths(self.job.network.by_km))
        if isinstance(name, str) and name in PUBLISHED:
            rule = PUBLISHED[name]
            router = self._shared(
                ("router", rule.aware), lambda: Router(self.job, rule.aware, self._by_km)
            )
            return Method(Heuristic(router, rule.kind, rule.steiner))
        recipe = RECIPES[name] if isinstance(name, str) else name
        growers = tuple(map(self._grower, recipe.pricings))
        placer = self.placer(recipe.placement) if recipe.placement else None
        return Method(Chooser(growers, placer, recipe.choice))

    def prices(self, pricing: Pricing) -> Prices:
        return self._shared(pricing, lambda: Prices(self.job, pricing))

    def _grower(self, pricing: Pricing) -> Grower:
        return self._shared(
            ("grower", pricing), lambda: Grower(self.job, self.prices(pricing), pricing.orders)
        )

    def values(self, valuation: Valuation) -> Values:
        return self._shared(valuation, lambda: Values(self.job, valuation))

    def placer(self, placement: Placement) -> Placer:
        values = self.values(placement.valuation) if placement.valuation else None
        return self._shared(placement, lambda: Placer(placement, values))
