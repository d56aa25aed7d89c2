"""The physical network: topology, routes, modulation and spectrum."""
