"""Agents: how they are named, loaded, checked against an environment, and copied for a run."""
