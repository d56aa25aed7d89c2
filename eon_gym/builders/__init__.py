"""Builders: RMSA heuristics that route a request and assign its slots. `catalogue` names them."""
