"""Baselines from other papers."""
