"""EONRouteSlot-v0, where an action is a route and a first slot."""
