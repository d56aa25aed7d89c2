"""Comparisons of agents, and searches for their capacity."""
